"""A slow signal as the rows see it: each value holds from its time until the next."""

import math

import numpy as np

from ..base.arrays import Floats


class HeldValues:
    """Values come in time order, and may come ahead of the rows that ask for them."""

    def __init__(self, longest_hold_s: float = math.inf) -> None:
        self._longest_hold_s = longest_hold_s
        self._time_s, self._values = np.array([-math.inf]), np.array([math.nan])

    def add(self, time_s: Floats, values: Floats) -> None:
        self._time_s, self._values = np.append(self._time_s, time_s), np.append(self._values, values)

    def at(self, time_s: Floats) -> Floats:
        """NaN where none is known. Nothing before the last of these times can be asked for again."""
        places = np.maximum(self._time_s.searchsorted(time_s, side="right") - 1, 0)
        values = np.where(time_s - self._time_s[places] <= self._longest_hold_s, self._values[places], np.nan)
        self._time_s, self._values = self._time_s[places[-1] :], self._values[places[-1] :]
        return values
