"""The short-term exponent of detrended fluctuation analysis (Peng et al., 1995) over a sliding span of time.

The profile y is the running sum of the intervals less their mean. For each n from 4 to 16 it is cut into
boxes of n beats that do not overlap, from the oldest beat on. F(n) is the root mean square distance of y from
each box's least-squares line, and alpha 1 is the least-squares slope of log F(n) against log n.
"""

import math
from typing import Any

import numpy as np

from ..arrays import Bytes, Floats, Records
from ..compiled import helper, kernel
from ..config.beats import HrvSettings
from .base import IndexColumn
from .time_window import SAME_MS, admit, is_usable, new_window, release, rewind, why_unusable

SMALLEST_BOX, LARGEST_BOX = 4, 16
MIN_BEATS = 3 * LARGEST_BOX
# Rows of the table of prefix sums.
SUM_Y, SUM_IY, SUM_YY = 0, 1, 2

_LOG_BOXES = np.log(np.arange(SMALLEST_BOX, LARGEST_BOX + 1))
SLOPE_WEIGHTS = (_LOG_BOXES - _LOG_BOXES.mean()) / (_LOG_BOXES.var() * len(_LOG_BOXES))


@helper
def _alpha(window: Any, buffer: Floats, prefix: Floats) -> float:
    length = window.end - window.oldest
    mean_ms = window.filled_us * 1e-3 / length
    y = sum_y = sum_iy = sum_yy = 0.0
    for i in range(length):
        y += buffer[window.oldest + i] - mean_ms
        sum_y += y
        sum_iy += i * y
        sum_yy += y * y
        prefix[i + 1, SUM_Y] = sum_y
        prefix[i + 1, SUM_IY] = sum_iy
        prefix[i + 1, SUM_YY] = sum_yy
    alpha = 0.0
    for n in range(SMALLEST_BOX, LARGEST_BOX + 1):
        levels = tilts = 0.0
        start = 0
        while start + n <= length:
            level = prefix[start + n, SUM_Y] - prefix[start, SUM_Y]
            tilt = prefix[start + n, SUM_IY] - prefix[start, SUM_IY] - (start + 0.5 * (n - 1)) * level
            levels += level * level
            tilts += tilt * tilt
            start += n
        f_squared = (prefix[start, SUM_YY] - levels / n - tilts * 12 / (n * (n * n - 1))) / start
        if not f_squared > SAME_MS**2 + 1e-12 * sum_yy / length:
            return math.nan
        alpha += 0.5 * SLOPE_WEIGHTS[n - SMALLEST_BOX] * math.log(f_squared)
    return alpha


@kernel
def _update(state: Records, buffer: Floats, prefix: Floats, nn_ms: Floats, out: Floats) -> None:
    window: Any = state[0]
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


class Dfa:
    """The `Index` of DFA alpha 1. It needs an unbroken series, so mended intervals count as any other."""

    columns: tuple[IndexColumn, ...] = (IndexColumn("dfa_alpha1", 4, 256),)

    def __init__(self, settings: HrvSettings) -> None:
        fields = [("alpha", "f8"), ("refresh_beats", "i8"), ("beats_to_hold", "i8")]
        self._state, self._buffer = new_window(settings.dfa_window_s, fields)
        self._state["alpha"] = math.nan
        self._state["refresh_beats"] = settings.dfa_refresh_beats
        self._prefix = np.zeros((len(self._buffer) // 2 + 1, 3))

    def update(self, nn_ms: Floats, flags: Bytes) -> Floats:
        out = np.empty((len(nn_ms), 1))
        _update(self._state, self._buffer, self._prefix, nn_ms, out)
        return out

    def remark(self, column: str) -> str:
        window = self._state[0]
        if not math.isnan(window["alpha"]):
            return ""
        length = window["end"] - window["oldest"]
        return why_unusable(self._state, self._buffer) or (
            f"too few beats {length}/{MIN_BEATS}" if length < MIN_BEATS else "constant intervals"
        )
