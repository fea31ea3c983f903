"""What the Bluetooth and LSL drivers share: a queue, a time axis, and the timing of intervals."""
