"""RMSSD and SDNN over a sliding span of time.

Both use measured intervals only: a mended one is smoother than the heart was, and would lower them. So a
successive difference counts only between two measured intervals with no break between them.
"""

import math

import numpy as np

from ..base.arrays import Bytes, Floats
from ..base.columns import Column, Shown
from ..base.compiling import helper, kernel
from ..base.events import AFTER_BREAK, CORRECTED
from ..base.records import Memory
from ..config.beats import HrvSettings
from .index import Index
from .time_window import SAME_MS, TimeWindow, admit, is_usable, open_window, release, rewind, why_unusable

MIN_TERMS = 5
RMSSD, SDNN = 0, 1
_SHOWN = Shown.FIGURE | Shown.PHASE_MEAN | Shown.PHASE_TABLE


class SummedWindow(TimeWindow):
    origin_ms: float  # Sums are taken about this, to keep their digits.
    intervals: int
    sum_ms: float
    squares_ms2: float
    differences: int
    difference_squares_ms2: float


@helper
def _count_interval(sums: SummedWindow, nn_ms: float, flag: float, sign: int) -> None:
    """`sign` is 1 for an interval that enters the window, and -1 for one that leaves it."""
    if not int(flag) & CORRECTED:
        offset_ms = nn_ms - sums.origin_ms
        sums.intervals += sign
        sums.sum_ms += sign * offset_ms
        sums.squares_ms2 += sign * offset_ms * offset_ms


@helper
def _count_difference(sums: SummedWindow, buffer: Floats, kept_flags: Floats, later: int, sign: int) -> None:
    if not (int(kept_flags[later]) & (CORRECTED | AFTER_BREAK) or int(kept_flags[later - 1]) & CORRECTED):
        difference_ms = buffer[later] - buffer[later - 1]
        sums.differences += sign
        sums.difference_squares_ms2 += sign * difference_ms * difference_ms


@helper
def _recount(window: SummedWindow, buffer: Floats, kept_flags: Floats) -> None:
    window.origin_ms = buffer[window.oldest]
    window.intervals = window.differences = 0
    window.sum_ms = window.squares_ms2 = window.difference_squares_ms2 = 0.0
    for i in range(window.oldest, window.end):
        _count_interval(window, buffer[i], kept_flags[i], 1)
        if i > window.oldest:
            _count_difference(window, buffer, kept_flags, i, 1)


@kernel
def _update(
    memory: Memory[SummedWindow], buffer: Floats, kept_flags: Floats, nn_ms: Floats, flags: Bytes, out: Floats
) -> None:
    window = memory[0]
    for row in range(len(nn_ms)):
        out[row, RMSSD] = out[row, SDNN] = math.nan
        if window.end == len(buffer):
            for i in range(window.end - window.oldest):
                kept_flags[i] = kept_flags[window.oldest + i]
            rewind(window, buffer)
            _recount(window, buffer, kept_flags)  # Sheds the rounding errors of the running sums.
        if not admit(window, buffer, nn_ms[row]):
            continue
        newest = window.end - 1
        kept_flags[newest] = flags[row]
        if newest == window.oldest:
            _recount(window, buffer, kept_flags)
            continue
        _count_interval(window, buffer[newest], kept_flags[newest], 1)
        _count_difference(window, buffer, kept_flags, newest, 1)
        while release(window, buffer):
            _count_interval(window, buffer[window.oldest - 1], kept_flags[window.oldest - 1], -1)
            _count_difference(window, buffer, kept_flags, window.oldest, -1)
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


class TimeDomain(Index):
    """The `Index` of RMSSD and SDNN."""

    columns = (
        Column("rmssd_ms", 2, "RMSSD", "ms", _SHOWN | Shown.BASELINE, shown_decimals=0),
        Column("sdnn_ms", 2, "SDNN", "ms", _SHOWN, shown_decimals=0),
    )

    def __init__(self, settings: HrvSettings) -> None:
        self._window = SummedWindow()
        self._buffer = open_window(self._window, settings.window_s)
        self._kept_flags = np.zeros_like(self._buffer)
        self._last_rows = np.full((1, len(self.columns)), np.nan)

    def fill(self, nn_ms: Floats, flags: Bytes, rows: Floats) -> None:
        _update(self._window.memory, self._buffer, self._kept_flags, nn_ms, flags, rows)
        if len(rows):
            self._last_rows = rows

    def remark(self, column: str) -> str:
        window = self._window
        position, terms = (RMSSD, window.differences) if column == "rmssd_ms" else (SDNN, window.intervals)
        if not math.isnan(self._last_rows[-1, position]):
            return ""
        return why_unusable(window, self._buffer) or (
            "too few normal beats" if terms < MIN_TERMS else "constant intervals"
        )
