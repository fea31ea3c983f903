"""What the ECG trace looks like. This module imports nothing heavy, so that any stage may name a state."""

from enum import IntEnum


class Signal(IntEnum):
    GOOD = 0
    NOISY = 1
    """Noise rivals the beats, or there is nothing but noise."""
    FLAT = 2
    """The trace does not move at all: a detached lead, or asystole."""
    SATURATED = 3
    """The trace rests against the limits of the amplifier."""
    MISSING = 4
    """The samples are NaN or infinite, for too long to be bridged."""
    OSCILLATING = 5
    """A continuous wave has replaced the beats, as in ventricular flutter or fibrillation."""
