"""A window of NN intervals that is measured in time: the fewest newest intervals that fill its span."""

import math

import numpy as np

from ..base.arrays import Floats
from ..base.compiling import helper
from ..base.records import Record

# Past 300 bpm the window is limited by its count of beats instead.
MAX_BEATS_PER_S = 5
# Anything longer is a dropout. It comes only with correction off, and starts the window afresh.
LONGEST_MS = 10_000.0
# Intervals computed from beat times differ by their rounding errors.
SAME_MS = 1e-3


class TimeWindow(Record):
    """An index extends this with fields of its own."""

    span_us: int
    filled_us: int  # Whole microseconds, so that the running sum cannot drift.
    oldest: int  # The window is buffer[oldest:end].
    end: int
    repeats: int  # Intervals in a row that equal the last but one.


def open_window(window: TimeWindow, span_s: float) -> Floats:
    """Set the window's span, and return a buffer for its intervals."""
    window.span_us = round(span_s * 1e6)
    return np.zeros(2 * math.ceil(span_s * MAX_BEATS_PER_S))


@helper
def rewind(window: TimeWindow, buffer: Floats) -> None:
    """Move the window to the start of a buffer that has run out."""
    length = window.end - window.oldest
    for i in range(length):
        buffer[i] = buffer[window.oldest + i]
    window.oldest = 0
    window.end = length


@helper
def admit(window: TimeWindow, buffer: Floats, nn_ms: float) -> bool:
    """Add an interval. If it is not one, empty the window and answer False."""
    if not 0.0 < nn_ms < LONGEST_MS:
        window.oldest = window.end = window.filled_us = window.repeats = 0
        return False
    is_new = window.end - window.oldest >= 2 and abs(nn_ms - buffer[window.end - 2]) > SAME_MS
    window.repeats = 0 if is_new else window.repeats + 1
    buffer[window.end] = nn_ms
    window.end += 1
    window.filled_us += int(nn_ms * 1e3 + 0.5)
    return True


@helper
def release(window: TimeWindow, buffer: Floats) -> bool:
    """Drop the oldest interval if the window is full without it, and say whether it was."""
    rest_us = window.filled_us - int(buffer[window.oldest] * 1e3 + 0.5)
    if rest_us < window.span_us and window.end - window.oldest <= len(buffer) // 2:
        return False
    window.filled_us = rest_us
    window.oldest += 1
    return True


@helper
def is_usable(window: TimeWindow, buffer: Floats) -> bool:
    """Full, and neither constant nor alternating between two values."""
    length = window.end - window.oldest
    is_full = window.filled_us >= window.span_us or length == len(buffer) // 2
    return is_full and window.repeats < length - 2


def why_unusable(window: TimeWindow, buffer: Floats) -> str:
    length = window.end - window.oldest
    if window.filled_us < window.span_us and length < len(buffer) // 2:
        return f"warming up {window.filled_us // 10**6}/{math.ceil(window.span_us / 1e6)} s"
    return "constant or alternating intervals" if window.repeats >= length - 2 else ""
