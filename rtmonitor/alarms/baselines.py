"""The subject's resting level of each column that has a baseline."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..base.arrays import Floats
from ..base.compiling import helper
from ..base.records import Memory, Record
from ..base.summaries import Band

MIN_BASELINE_BEATS = 20
MAX_BASELINE_BEATS = 20_000
_FIRST_ROOM_BEATS = 128


class Collection(Record):
    """How far one column's values have been collected. They cover `span_s`, from the first that is not empty."""

    place: int  # Of the column in a row.
    span_s: float
    is_open: bool = True
    is_full: bool
    count: int
    first_s: float = math.inf
    last_s: float = -math.inf
    longest_s: float  # From the first value to the last, in this rest or an earlier one.


@helper
def collect(collections: Memory[Collection], collected: Floats, row: Floats) -> bool:
    """Adds a row, whose first column is the time. Returns False, and adds nothing, if `make_way` must come first."""
    time_s, must_wait = row[0], False
    for number in range(len(collected)):
        each = collections[number]
        is_over = time_s > each.first_s + each.span_s or each.count >= MAX_BASELINE_BEATS
        each.is_full = each.is_open and is_over and each.count >= MIN_BASELINE_BEATS
        must_wait |= each.is_full or each.count == collected.shape[1]
    if must_wait:
        return False
    for number in range(len(collected)):
        each = collections[number]
        if each.is_open and not math.isnan(row[each.place]):
            collected[number, each.count] = row[each.place]
            each.count, each.first_s, each.last_s = each.count + 1, min(each.first_s, time_s), time_s
            each.longest_s = max(each.longest_s, each.last_s - each.first_s)
    return True


class Baselines:
    """A kernel fills it, by calling `collect` with its `collections` and `collected`."""

    def __init__(self, places: dict[str, int], span_s: float) -> None:
        """`places` says where each column lies in a row."""
        self.bands: dict[str, Band] = {}
        """The 10th, 50th and 90th percentile of each baseline that is complete."""
        self._names = list(places)
        self.collections: Any = np.repeat(np.asarray(Collection().memory), len(places))
        self.collections["place"], self.collections["span_s"] = list(places.values()), span_s
        self.collected = np.empty((len(places), _FIRST_ROOM_BEATS))

    def _collection(self, name: str) -> Collection:
        return Collection.over(self.collections[self._names.index(name)])

    def longest_s(self, names: Sequence[str]) -> float:
        """The longest that any of these columns has been known in one rest."""
        return max(self._collection(name).longest_s for name in names)

    def make_way(self) -> None:
        """Close the baselines that are full, and enlarge `collected` if it has run out of room."""
        if (self.collections["count"] == self.collected.shape[1]).any():
            self.collected = np.hstack((self.collected, np.empty_like(self.collected)))
        for name in self._names:
            if self._collection(name).is_full:
                self._close(name)

    def end_rest(self, min_span_s: float) -> None:
        """A baseline that covers this much is closed early. The others start afresh with the next rest."""
        for name in self._names:
            each = self._collection(name)
            if each.is_open and each.count >= MIN_BASELINE_BEATS and each.last_s - each.first_s >= min_span_s:
                self._close(name)
            each.count, each.first_s = 0, math.inf

    def _close(self, name: str) -> None:
        each = self._collection(name)
        ordered = np.sort(self.collected[self._names.index(name), : each.count])
        low, middle, high = (ordered.item(round(share * (each.count - 1))) for share in (0.1, 0.5, 0.9))
        bands = self.bands | {name: (low, middle, high)}
        self.bands = {name: bands[name] for name in self._names if name in bands}
        each.is_open = False
