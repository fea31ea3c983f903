"""RMSSD and SDNN over a sliding span of time.

Both use measured intervals only: a mended one is smoother than the heart was, and would lower them. So a
successive difference counts only between two measured intervals with no break between them.
"""

import math
from typing import Any

import numpy as np

from ..arrays import Bytes, Floats, Records
from ..compiled import helper, kernel
from ..config.beats import HrvSettings
from .base import AFTER_BREAK, CORRECTED, IndexColumn
from .time_window import SAME_MS, admit, is_usable, new_window, release, rewind, why_unusable

MIN_TERMS = 5
RMSSD, SDNN = 0, 1

SUM_FIELDS = [
    ("origin_ms", "f8"),  # Sums are taken about this, to keep their digits.
    ("intervals", "i8"),
    ("sum_ms", "f8"),
    ("squares_ms2", "f8"),
    ("differences", "i8"),
    ("difference_squares_ms2", "f8"),
]


@helper
def _count_interval(sums: Any, nn_ms: float, mark: float, sign: int) -> None:
    if not int(mark) & CORRECTED:
        offset_ms = nn_ms - sums.origin_ms
        sums.intervals += sign
        sums.sum_ms += sign * offset_ms
        sums.squares_ms2 += sign * offset_ms * offset_ms


@helper
def _count_difference(sums: Any, buffer: Floats, marks: Floats, later: int, sign: int) -> None:
    if not (int(marks[later]) & (CORRECTED | AFTER_BREAK) or int(marks[later - 1]) & CORRECTED):
        difference_ms = buffer[later] - buffer[later - 1]
        sums.differences += sign
        sums.difference_squares_ms2 += sign * difference_ms * difference_ms


@helper
def _recount(window: Any, buffer: Floats, marks: Floats) -> None:
    window.origin_ms = buffer[window.oldest]
    window.intervals = window.differences = 0
    window.sum_ms = window.squares_ms2 = window.difference_squares_ms2 = 0.0
    for i in range(window.oldest, window.end):
        _count_interval(window, buffer[i], marks[i], 1)
        if i > window.oldest:
            _count_difference(window, buffer, marks, i, 1)


@kernel
def _update(state: Records, buffer: Floats, marks: Floats, nn_ms: Floats, flags: Bytes, out: Floats) -> None:
    window: Any = state[0]
    for row in range(len(nn_ms)):
        out[row, RMSSD] = out[row, SDNN] = math.nan
        if window.end == len(buffer):
            for i in range(window.end - window.oldest):
                marks[i] = marks[window.oldest + i]
            rewind(window, buffer)
            _recount(window, buffer, marks)  # Sheds the rounding errors of the running sums.
        if not admit(window, buffer, nn_ms[row]):
            continue
        newest = window.end - 1
        marks[newest] = flags[row]
        if newest == window.oldest:
            _recount(window, buffer, marks)
            continue
        _count_interval(window, buffer[newest], marks[newest], 1)
        _count_difference(window, buffer, marks, newest, 1)
        while release(window, buffer):
            _count_interval(window, buffer[window.oldest - 1], marks[window.oldest - 1], -1)
            _count_difference(window, buffer, marks, window.oldest, -1)
        if not is_usable(window, buffer):
            continue
        if window.differences >= MIN_TERMS:
            mean_square_ms2 = window.difference_squares_ms2 / window.differences
            if mean_square_ms2 > SAME_MS**2:
                out[row, RMSSD] = math.sqrt(mean_square_ms2)
        if window.intervals >= MIN_TERMS:
            scatter_ms2 = window.squares_ms2 - window.sum_ms * window.sum_ms / window.intervals
            variance_ms2 = scatter_ms2 / (window.intervals - 1)
            if variance_ms2 > SAME_MS**2:
                out[row, SDNN] = math.sqrt(variance_ms2)


class TimeDomain:
    """The `Index` of RMSSD and SDNN."""

    columns: tuple[IndexColumn, ...] = (IndexColumn("rmssd_ms", 2, 256), IndexColumn("sdnn_ms", 2, 256))

    def __init__(self, settings: HrvSettings) -> None:
        self._state, self._buffer = new_window(settings.window_s, SUM_FIELDS)
        self._marks = np.zeros_like(self._buffer)
        self._latest = [math.nan, math.nan]

    def update(self, nn_ms: Floats, flags: Bytes) -> Floats:
        if len(flags) != len(nn_ms):
            raise ValueError(f"{len(nn_ms)} intervals came with {len(flags)} flags")
        out = np.empty((len(nn_ms), 2))
        _update(self._state, self._buffer, self._marks, nn_ms, flags, out)
        if len(out):
            self._latest = out[-1].tolist()
        return out

    def remark(self, column: str) -> str:
        position, terms = (RMSSD, "differences") if column == "rmssd_ms" else (SDNN, "intervals")
        if not math.isnan(self._latest[position]):
            return ""
        too_few = self._state[terms][0] < MIN_TERMS
        return why_unusable(self._state, self._buffer) or (
            "too few normal beats" if too_few else "constant intervals"
        )
