"""The rows of an exercise test, kept for the figures that need hindsight."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats
from ...base.events import Beats

# About ten hours of hard exercise. As many older rows are kept if they lie in or around a bout.
MAX_ROWS, _SPARE_ROWS = 100_000, 5_000
AROUND_BOUT_S = 1800.0

Bouts = Callable[[], Sequence[tuple[float, float]]]
"""Gives the start and the end of each bout so far."""


class LoggedBeats(NamedTuple):
    """Columns of beats.csv."""

    time_s: Floats
    label: Floats
    nn_ms: Floats
    dfa_alpha1: Floats
    breathing_per_min: Floats
    load: Floats

    def between(self, start_s: float, end_s: float) -> "LoggedBeats":
        first, stop = self.time_s.searchsorted((start_s, end_s))
        return LoggedBeats(*(column[first:stop] for column in self))


_COLUMNS = (*LoggedBeats._fields, "hr_bpm")


class _Kept:
    """Rows whose first column is the time: the newest, and of the older ones those that belong to a test."""

    def __init__(self, width: int, bouts_s: Bouts) -> None:
        self._bouts_s = bouts_s
        self._older, self._newest, self._count = np.empty((0, width)), list[Floats](), 0

    def add(self, rows: Floats) -> None:
        self._newest.append(rows)
        self._count += len(rows)
        if self._count > MAX_ROWS + _SPARE_ROWS:
            self._retire()

    def _retire(self) -> None:
        rows = np.concatenate([self._older[:0], *self._newest])
        old, self._newest, self._count = rows[:-MAX_ROWS], [rows[-MAX_ROWS:]], min(len(rows), MAX_ROWS)
        if len(old) and (bouts_s := self._bouts_s()):
            starts_s, ends_s = np.array(bouts_s).T
            following = np.minimum((ends_s + AROUND_BOUT_S).searchsorted(old[:, 0]), len(ends_s) - 1)
            is_wanted = (old[:, 0] >= starts_s[following] - AROUND_BOUT_S) & (
                old[:, 0] <= ends_s[-1] + AROUND_BOUT_S
            )
            self._older = np.concatenate((self._older, old[is_wanted]))[-MAX_ROWS:]

    def rows(self) -> Floats:
        self._retire()
        return np.concatenate((self._older, *self._newest))


class BeatLog:
    def __init__(self, bouts_s: Bouts) -> None:
        self._rows = _Kept(len(_COLUMNS), bouts_s)
        self._intervals = _Kept(2, bouts_s)
        """The times and the lengths of the NN intervals, of which a row may have none or several."""
        self._places: list[int] = []

    def add(self, beats: Beats) -> None:
        if not self._places:
            names = [column.name for column in beats.columns]
            self._places = [names.index(name) for name in _COLUMNS]
        self._rows.add(beats.values[:, self._places])
        self._intervals.add(np.array((beats.nn.time_s, beats.nn.nn_ms)).T)

    def beats(self) -> LoggedBeats:
        return LoggedBeats(*self._rows.rows().T[:-1])

    def rates_bpm(self) -> Floats:
        """The column `hr_bpm` of the same rows."""
        return self._rows.rows()[:, -1]

    def intervals_ms(self, start_s: float, end_s: float) -> Floats:
        """The NN intervals that end in this time."""
        time_s, nn_ms = self._intervals.rows().T
        return np.asarray(nn_ms[(time_s >= start_s) & (time_s < end_s)])
