"""What the drawings need of a subject's rows, as arrays with a slot for each night or hour."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from ...base.arrays import Floats
from .sums import Row, has_figures, numbers

PLOTTED = {
    "hr_bpm": ("Heart rate (bpm)", 6.0),
    "hrv_rmssd_ms": ("RMSSD (ms)", 6.0),
    "hrv_pfd": ("PFD", 0.04),
    "idle": ("Sliding IDLE (nats/beat)", 0.04),
}
"""Each one's title, and the least that its plot spans, so that a steady value looks steady."""
HOURS_FROM_NOON = (*range(12, 24), *range(12))
"""So that the night is in one piece."""
_NAMES = ("length_s", "wear_s", "usable_s", "gaps_s", "gaps", *PLOTTED)


@dataclass(frozen=True, slots=True)
class Track:
    """One subject's nights or hours. `values` has a row for each of `_NAMES`, and a column for each slot."""

    subject: str
    group: str
    conditions: Sequence[str | None]
    """None in a slot that has no figures."""
    values: Floats

    @staticmethod
    def of(slots: Sequence[Row | None]) -> "Track":
        first = next(filter(None, slots))
        conditions = [str(row["condition"] or "") if row and has_figures(row) else None for row in slots]
        values = np.array([numbers(slots, name) for name in _NAMES])
        return Track(str(first["subject"]), str(first["group"] or ""), conditions, values)

    def __getitem__(self, name: str) -> Floats:
        values: Floats = self.values[_NAMES.index(name)]
        return values

    @property
    def shares_s(self) -> Floats:
        """A row each for the time that is usable, only worn, without a heart signal, and in gaps."""
        length_s, wear_s, usable_s, gaps_s = self.values[:4]
        shares_s: Floats = np.maximum([usable_s, wear_s - usable_s, length_s - wear_s - gaps_s, gaps_s], 0.0)
        return shares_s

    @property
    def usable_share(self) -> float:
        return float(np.nansum(self["usable_s"]) / max(np.nansum(self["length_s"]), 1.0))

    def only(self, condition: str) -> "Track":
        is_own = [each == condition for each in self.conditions]
        return self if all(is_own) else replace(self, values=np.where(is_own, self.values, np.nan))


def _day(night: Row) -> int:
    return date.fromisoformat(str(night["night"])).toordinal()


def night_days(nights: Sequence[Row]) -> range:
    """As ordinals, from the first night to the last. A diary's nights may lie apart from the others."""
    return range(_day(nights[0]), _day(nights[-1]) + 1) if nights else range(0)


def night_track(nights: Sequence[Row], slots: int) -> Track:
    by_slot = {_day(night) - _day(nights[0]): night for night in nights}
    return Track.of([by_slot.get(slot) for slot in range(slots)])


def hour_tracks(hours: Iterable[Row]) -> list[Track]:
    """One subject's, for each condition."""
    by_condition: dict[object, dict[object, Row]] = defaultdict(dict)
    for row in hours:
        by_condition[row["condition"]][row["hour"]] = row
    return [Track.of([rows.get(hour) for hour in HOURS_FROM_NOON]) for rows in by_condition.values()]
