"""The tilt protocol: a warning before the faint, and each tilt's response."""

from .protocol import Tilt

__all__ = ["PROTOCOL", "Tilt"]

PROTOCOL = Tilt
