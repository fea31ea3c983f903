"""A reviewer's corrections to one recording. docs/reference/edits.md says what each one does."""

from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, TypedDict

import numpy as np

from .arrays import Bools, Floats
from .inputs import Marker
from .text import printable

Action = Literal["add", "remove", "exclude", "mark", "unmark"]
NOTE_PREFIX = "note: "
"""In a file, a label that starts with this is a note: it starts no phase."""
MATCH_S = 0.075
"""An edit names the nearest beat or marker within this. It is under half of the shortest interval in an ECG."""
_ROUNDING_S = 1e-6


@dataclass(frozen=True, slots=True)
class Edit:
    """One row of edits.csv."""

    time_s: float
    action: Action
    end_s: float | None = None
    label: str = ""
    place: str = ""
    """The file and line, for errors."""
    recording: str = ""
    """The name of the recording that it was made on, if the file says."""

    @property
    def row(self) -> tuple[float, Action, float | None, str]:
        """All that decides what it does, as a file holds it."""
        return self.time_s, self.action, self.end_s, printable(self.label)


class AppliedEdit(TypedDict):
    time_s: float
    action: Action
    end_s: float | None
    label: str
    matched_s: float | None
    """The time of the detected beat or the marker that it took away or replaced."""


def marker_from(time_s: float, written: str) -> Marker:
    return Marker(time_s, written.removeprefix(NOTE_PREFIX), written.startswith(NOTE_PREFIX))


class Exclusions:
    """The stretches that a reviewer has left out of the indices."""

    def __init__(self, edits: Iterable[Edit]) -> None:
        self.edits = [edit for edit in edits if edit.action == "exclude"]
        self._from_s = np.array([edit.time_s for edit in self.edits], float) - _ROUNDING_S
        self._to_s = np.array([edit.end_s for edit in self.edits], float) + _ROUNDING_S
        self.used: set[Edit] = set()
        """Those that have touched a beat."""
        in_order = self._from_s.argsort()
        self._starts_s: list[float] = self._from_s[in_order].tolist()
        self._latest_ends_s: list[float] = np.maximum.accumulate(self._to_s[in_order]).tolist()

    def overlap(self, from_s: float, to_s: float) -> bool:
        """Whether any stretch reaches into this span. It is far cheaper than `touch`."""
        begun = bisect_right(self._starts_s, to_s)
        return begun > 0 and self._latest_ends_s[begun - 1] >= from_s

    def touch(self, time_s: Floats, rr_ms: Floats) -> Bools:
        """The beats whose interval lies at least partly in an excluded stretch."""
        start_s, touched = time_s - np.nan_to_num(rr_ms) / 1000, np.zeros(len(time_s), np.bool_)
        is_near = (self._from_s <= time_s.max(initial=-np.inf)) & (self._to_s >= start_s.min(initial=np.inf))
        for near in np.flatnonzero(is_near):
            if (touches := (time_s >= self._from_s[near]) & (start_s <= self._to_s[near])).any():
                touched |= touches
                self.used.add(self.edits[near])
        return touched
