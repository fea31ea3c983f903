"""The load of an exercise test, and the signals that hold it."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats
from .columns import Column

LOAD_COLUMN = Column("load", 2, "Load", shown_decimals=0, least_span=10)
"""Its unit is its signal's, such as W or km/h."""

SAME_MOMENT_S = 1e-6
"""A table's load belongs to the beat of its row, however the two times were rounded."""
# Ten hours of a load that changes four times a second.
KEPT_CHANGES = 150_000
# More is a device's code for no value.
GREATEST_LOAD = 1e6
WHOLE_LOADS_FROM = 50.0
KM_H_IN = {"mph": 1.609344, "m/s": 3.6, "m/min": 0.06}


def load_decimals(load: float, unit: str | None) -> int:
    """Watts are whole, and a speed has a decimal."""
    return int(unit != "W" and load < WHOLE_LOADS_FROM)


def load_text(load: float, unit: str | None) -> str:
    return f"{load:.{load_decimals(load, unit)}f} {unit or ''}".strip()


class LoadTrace:
    """A load over time. Each value holds until the next, and NaN is unknown. Values may come ahead of their time."""

    def __init__(self, unit: str) -> None:
        self.unit = unit
        self.first_s = math.inf
        self.known_until_s = math.inf
        """The last value holds no longer than this."""
        self._time_s, self._values = np.array([-math.inf]), np.array([math.nan])

    def add(self, time_s: ArrayLike, values: ArrayLike) -> None:
        """A time that steps back counts as the latest one before it."""
        times_s = np.maximum.accumulate(np.append(self._time_s[-1], time_s))[1:]
        loads = np.append(self._values[-1], np.where(np.abs(values) < GREATEST_LOAD, values, np.nan))
        is_change = (loads[1:] != loads[:-1]) & ~(np.isnan(loads[1:]) & np.isnan(loads[:-1]))
        if is_change.any():
            self.first_s = min(self.first_s, times_s[is_change].item(0))
            self._time_s = np.append(self._time_s, times_s[is_change])
            self._values = np.append(self._values, loads[1:][is_change])

    def end(self, time_s: float) -> None:
        """It is unknown from this time on, whatever was added for later."""
        count = self._time_s.searchsorted(time_s)
        self._time_s, self._values = self._time_s[:count], self._values[:count]
        self.add([time_s], [math.nan])

    def forget_old(self, now_s: float) -> None:
        if len(self._time_s) > KEPT_CHANGES and (old := self._place(now_s) - KEPT_CHANGES) > 0:
            self._time_s, self._values = self._time_s[old:], self._values[old:]
            self._time_s[0], self._values[0] = -math.inf, math.nan

    def _place(self, time_s: float) -> int:
        return int(self._time_s.searchsorted(time_s, side="right")) - 1

    def at(self, time_s: Floats) -> Floats:
        values = self._values[self._time_s.searchsorted(time_s, side="right") - 1]
        return np.where(time_s < self.known_until_s, values, np.nan)

    def value_at(self, time_s: float) -> float:
        return float(self._values[self._place(time_s)]) if time_s < self.known_until_s else math.nan

    def last_change_s(self, time_s: float) -> float:
        """When the value of this time began."""
        return float(self._time_s[self._place(time_s)])

    def next_change_s(self, time_s: float) -> float:
        """Of those that are known so far."""
        following = self._place(time_s) + 1
        next_s = float(self._time_s[following]) if following < len(self._time_s) else math.inf
        return min(next_s, self.known_until_s) if time_s < self.known_until_s else next_s
