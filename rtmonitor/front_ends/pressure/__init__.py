"""The front ends for blood pressure, and the filter that makes its pulses a second witness."""
