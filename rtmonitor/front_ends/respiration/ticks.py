"""Brings a wave of any sampling rate down to ticks of a tenth of a second."""

import math

import numpy as np

from ...base.arrays import Floats
from .breaths import RATE_HZ

ROUNDING_TICKS = 1e-4
TICK, MEAN, VARIANCE = range(3)


class TickAverager:
    """Each tick's sums run on from chunk to chunk, so they round alike wherever the wave is cut."""

    def __init__(self) -> None:
        self.open_tick = -math.inf
        """That of the newest sample. A sample for an earlier one is dropped."""
        self._open: Floats = np.zeros(3)

    def feed(self, time_s: Floats, values: Floats) -> Floats | None:
        """The ticks that these samples close, in rows TICK, MEAN and VARIANCE. One without a sample is left out."""
        ticks = np.floor(time_s * RATE_HZ + ROUNDING_TICKS)
        is_new = ticks >= self.open_tick
        ticks, values = np.append(self.open_tick, ticks[is_new]), values[is_new]
        begins_tick = np.append(True, ticks[1:] > ticks[:-1])
        places, ticks = begins_tick.cumsum() - 1, ticks[begins_tick]
        terms = np.empty((3, len(places)))
        terms[:, 0], terms[0, 1:], terms[1, 1:], terms[2, 1:] = self._open, 1, values, values * values
        sums = np.array([np.bincount(places, own) for own in terms], float)
        closed = slice(int(self.open_tick == -math.inf), -1)
        self.open_tick, self._open = ticks.item(-1), sums[:, -1].copy()
        count, total, squares = sums[:, closed]
        if not len(count):
            return None
        return np.array([ticks[closed], total / count, squares / count - (total / count) ** 2])
