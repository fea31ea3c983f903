"""Ripoli's pattern fractal dimension: PFD = 1 + log(L / d) / log(n), with x in beats and y in milliseconds.

L is the length of the broken line through the n intervals, and d its farthest point from the first.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Bytes, Floats, Ints
from ..base.columns import GATE_WINDOWS, Column, Shown
from ..base.compiling import helper, kernel
from ..base.errors import InputError
from ..base.lanes import DOUBLES, bounds, greater, highest, load, spread
from ..base.signals import refuse_seconds
from .index import Index
from .ring import new_ring, ring_push

WINDOWS = GATE_WINDOWS
_SHOWN = (
    Shown.EVERYWHERE,
    Shown.TREND | Shown.PHASE_MEAN | Shown.BASELINE | Shown.REPORT_PLOT,
    Shown.TREND | Shown.PHASE_MEAN,
)
MIN_INTERVALS = 3
# Step lengths are summed as whole numbers of this many parts, so the running sum cannot drift.
_PARTS_PER_MS = 2.0**30
# Under this, the sums over a window of 1,024 steps fit in 63 bits.
_MAX_STEP_MS = 2.0**22
_BEATS_SQUARED = np.arange(max(WINDOWS), dtype=float) ** 2
_LOG_WINDOWS = tuple(map(math.log, WINDOWS))


@helper
def _diameter(window: Floats, reach_ms: float) -> float:
    """The greatest distance of a point from the first.

    No interval differs from the first by more than `reach_ms`. So early points must be nearer than the last, and
    are skipped.
    """
    earliest = int(math.sqrt(max((len(window) - 1) ** 2 - reach_ms**2, 0.0)))
    best = spread(0.0)
    for beat in range(earliest & -DOUBLES, len(window), DOUBLES):
        rise_ms = load(window, beat) - window[0]
        best = greater(best, load(_BEATS_SQUARED, beat) + rise_ms * rise_ms)
    return math.sqrt(highest(best))


@helper
def _has_pattern(window: Floats) -> bool:
    """A constant or strictly alternating series is an artefact of its source, and has no dimension to report."""
    beat = 2
    while beat < len(window) and window[beat] == window[beat - 2]:
        beat += 1
    return beat < len(window)


@helper
def _step_parts(before_ms: float, after_ms: float) -> int:
    return round(math.sqrt(1.0 + min((after_ms - before_ms) ** 2, _MAX_STEP_MS**2)) * _PARTS_PER_MS)


@kernel
def _slide(
    nn_ms: Floats, count: int, ring: Floats, length_parts: Ints, bounds_ms: Floats, out: Floats
) -> None:
    for row in range(len(nn_ms)):
        end = ring_push(ring, count, nn_ms[row])
        count += 1
        step = _step_parts(ring[end - 2], ring[end - 1]) if count > 1 else 0
        for column in range(len(WINDOWS)):
            size = WINDOWS[column]
            length_parts[column] += step
            if count > size:
                length_parts[column] -= _step_parts(ring[end - size - 1], ring[end - size])
            out[row, column] = np.nan
            if count < size:
                continue
            window = ring[end - size : end]
            # The bounds only widen between refreshes, so they always enclose the window.
            low, high = min(bounds_ms[column, 0], nn_ms[row]), max(bounds_ms[column, 1], nn_ms[row])
            if count % WINDOWS[0] == 0:
                low, high = bounds(window)
            bounds_ms[column, 0], bounds_ms[column, 1] = low, high
            if _has_pattern(window):
                diameter = _diameter(window, max(high - window[0], window[0] - low))
                out[row, column] = (
                    1 + math.log(length_parts[column] / _PARTS_PER_MS / diameter) / _LOG_WINDOWS[column]
                )


class Pfd(Index):
    columns = tuple(
        Column(f"pfd_{size}", 10, "PFD", f"{size} beats", shown, shown_decimals=3, gate_beats=size)
        for size, shown in zip(WINDOWS, _SHOWN, strict=True)
    )

    def __init__(self) -> None:
        self._count = 0
        self._ring = new_ring(max(WINDOWS) + 1)
        self._length_parts = np.zeros(len(WINDOWS), np.int64)
        self._bounds_ms = np.zeros((len(WINDOWS), 2))
        self._last_rows = np.full((1, len(WINDOWS)), np.nan)

    def fill(self, nn_ms: Floats, flags: Bytes, rows: Floats) -> None:
        _slide(nn_ms, self._count, self._ring, self._length_parts, self._bounds_ms, rows)
        self._count += len(nn_ms)
        if len(rows):
            self._last_rows = rows

    def remark(self, column: str) -> str:
        size = int(column.removeprefix("pfd_"))
        if self._count < size:
            return f"warming up {self._count}/{size}"
        return "constant or alternating" if math.isnan(self._last_rows[-1, WINDOWS.index(size)]) else ""


def pfd(rr_ms: ArrayLike) -> float:
    """The pattern fractal dimension of a whole series of intervals in milliseconds.

    >>> round(pfd([800, 810, 790, 805, 800]), 2)
    1.99
    """
    series = np.asarray(rr_ms, dtype=np.float64)
    if series.ndim != 1 or len(series) < MIN_INTERVALS or not np.isfinite(series).all():
        raise InputError(f"PFD needs a series of at least {MIN_INTERVALS} finite intervals")
    refuse_seconds(series)
    length = np.hypot(1.0, np.diff(series)).sum()
    diameter = np.hypot(np.arange(len(series)), series - series[0]).max()
    return 1 + math.log(length / diameter) / math.log(len(series))
