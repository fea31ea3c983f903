"""The exercise test: its stages and steps, the target rate, the thresholds and the recovery."""

from .protocol import Exercise

__all__ = ["PROTOCOL", "Exercise"]

PROTOCOL = Exercise
