"""The short-term exponent of detrended fluctuation analysis (Peng et al., 1995) over a sliding span of time.

The profile y is the running sum of the intervals less their mean. For each n from 4 to 16 it is cut into
boxes of n beats that do not overlap, from the oldest beat on. F(n) is the root mean square distance of y from
each box's least-squares line, and alpha 1 is the least-squares slope of log F(n) against log n.

With boxes this small, white noise gives 0.58, not 0.5.
"""

import functools
import math

import numpy as np

from ..base.arrays import Bytes, Floats
from ..base.columns import Column, Shown
from ..base.compiling import helper, kernel
from ..base.records import Memory
from ..config.beats import HrvSettings
from .index import Index
from .time_window import SAME_MS, TimeWindow, admit, is_usable, open_window, release, rewind, why_unusable

SMALLEST_BOX, LARGEST_BOX = 4, 16
MIN_BOXES = 3
MIN_BEATS = MIN_BOXES * LARGEST_BOX
# Columns of the table of prefix sums: of y, of i times y, and of y squared.
SUM_Y, SUM_IY, SUM_YY = 0, 1, 2


@functools.cache
def _slope_weights(smallest: int, largest: int) -> Floats:
    log_boxes = np.log(np.arange(smallest, largest + 1))
    return np.asarray((log_boxes - log_boxes.mean()) / (log_boxes.var() * len(log_boxes)))


SLOPE_WEIGHTS = _slope_weights(SMALLEST_BOX, LARGEST_BOX)


class DfaWindow(TimeWindow):
    alpha: float = math.nan
    refresh_beats: int
    beats_to_hold: int  # Until alpha is computed again.


@helper
def _fill_prefix(nn_ms: Floats, mean_ms: float, prefix: Floats) -> None:
    """Row i of `prefix` gets the sums over the profile's first i values."""
    y = sum_y = sum_iy = sum_yy = 0.0
    for i in range(len(nn_ms)):
        y += nn_ms[i] - mean_ms
        sum_y += y
        sum_iy += i * y
        sum_yy += y * y
        prefix[i + 1, SUM_Y] = sum_y
        prefix[i + 1, SUM_IY] = sum_iy
        prefix[i + 1, SUM_YY] = sum_yy


@helper
def _residual(prefix: Floats, length: int, n: int) -> tuple[float, int]:
    """The sum of squares about the lines of the boxes of n beats, and how many beats those hold."""
    levels = tilts = sum_y = sum_iy = 0.0
    end, middle = 0, 0.5 * (n - 1)
    while end + n <= length:
        end += n
        sums = prefix[
            np.uint64(end)
        ]  # With an unsigned index, numba need not test for one that counts from the end.
        level = sums[SUM_Y] - sum_y
        tilt = sums[SUM_IY] - sum_iy - middle * level
        levels += level * level
        tilts += tilt * tilt
        sum_y, sum_iy, middle = sums[SUM_Y], sums[SUM_IY], middle + n
    return prefix[end, SUM_YY] - levels / n - tilts * 12 / (n * (n * n - 1)), end


@helper
def _alpha(window: DfaWindow, buffer: Floats, prefix: Floats) -> float:
    length = window.end - window.oldest
    _fill_prefix(buffer[window.oldest : window.end], window.filled_us * 1e-3 / length, prefix)
    alpha = 0.0
    for n in range(SMALLEST_BOX, LARGEST_BOX + 1):
        squares, beats = _residual(prefix, length, n)
        f_squared = squares / beats
        if not f_squared > SAME_MS**2 + 1e-12 * prefix[length, SUM_YY] / length:
            return math.nan
        alpha += 0.5 * SLOPE_WEIGHTS[n - SMALLEST_BOX] * math.log(f_squared)
    return alpha


@kernel
def add_residuals(nn_ms: Floats, mean_ms: float, prefix: Floats, sums: Floats) -> None:
    """For a whole series: add each box size's sum of squares and its beats to that column of `sums`."""
    _fill_prefix(nn_ms, mean_ms, prefix)
    for n in range(SMALLEST_BOX, sums.shape[1]):
        squares, beats = _residual(prefix, len(nn_ms), n)
        sums[0, n] += squares
        sums[1, n] += beats


def slope(sums: Floats, smallest: int, largest: int) -> float | None:
    """The exponent over these box sizes, from what `add_residuals` gathered."""
    squares, beats = sums[:, smallest : largest + 1]
    if not (squares > SAME_MS**2 * beats).all():
        return None
    return float(0.5 * _slope_weights(smallest, largest) @ np.log(squares / beats))


@kernel
def _update(memory: Memory[DfaWindow], buffer: Floats, prefix: Floats, nn_ms: Floats, out: Floats) -> None:
    window = memory[0]
    for row in range(len(nn_ms)):
        if window.end == len(buffer):
            rewind(window, buffer)
        if admit(window, buffer, nn_ms[row]):
            while release(window, buffer):
                pass
        if window.end - window.oldest < MIN_BEATS or not is_usable(window, buffer):
            window.alpha = math.nan
            window.beats_to_hold = 0
        elif window.beats_to_hold == 0:
            window.alpha = _alpha(window, buffer, prefix)
            window.beats_to_hold = window.refresh_beats - 1
        else:
            window.beats_to_hold -= 1
        out[row, 0] = window.alpha


class Dfa(Index):
    """The `Index` of DFA alpha 1. It needs an unbroken series, so mended intervals count as any other."""

    columns = (
        Column(
            "dfa_alpha1",
            4,
            "DFA a1",
            shown=Shown.FIGURE | Shown.BASELINE | Shown.PHASE_TABLE | Shown.PHASE_MEAN | Shown.REPORT_PLOT,
        ),
    )

    def __init__(self, settings: HrvSettings) -> None:
        self._window = DfaWindow()
        self._window.refresh_beats = settings.dfa_refresh_beats
        self._buffer = open_window(self._window, settings.dfa_window_s)
        self._prefix = np.zeros((len(self._buffer) // 2 + 1, 3))

    def fill(self, nn_ms: Floats, flags: Bytes, rows: Floats) -> None:
        _update(self._window.memory, self._buffer, self._prefix, nn_ms, rows)

    def remark(self, column: str) -> str:
        window = self._window
        if not math.isnan(window.alpha):
            return ""
        length = window.end - window.oldest
        return why_unusable(window, self._buffer) or (
            f"too few beats {length}/{MIN_BEATS}" if length < MIN_BEATS else "constant intervals"
        )
