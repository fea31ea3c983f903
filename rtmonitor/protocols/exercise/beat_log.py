"""The rows of an exercise test, kept for the figures that need hindsight."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats
from ...base.events import Beats

# About ten hours of hard exercise. Older rows are forgotten.
MAX_ROWS = 100_000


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


class BeatLog:
    def __init__(self) -> None:
        self._blocks: deque[Floats] = deque()
        self._intervals: deque[Floats] = deque()
        """Of each block: the times and the lengths of its NN intervals, of which a row may have none or several."""
        self._count = 0
        self._places: list[int] = []

    def add(self, beats: Beats) -> None:
        if not self._places:
            names = [column.name for column in beats.columns]
            self._places = [names.index(name) for name in _COLUMNS]
        self._blocks.append(beats.values[:, self._places])
        self._intervals.append(np.array((beats.nn.time_s, beats.nn.nn_ms)))
        self._count += len(beats)
        while self._count - len(self._blocks[0]) >= MAX_ROWS:
            self._count -= len(self._blocks.popleft())
            self._intervals.popleft()

    def _rows(self) -> Floats:
        return np.concatenate([np.empty((0, len(_COLUMNS))), *self._blocks])[-MAX_ROWS:]

    def beats(self) -> LoggedBeats:
        return LoggedBeats(*self._rows().T[:-1])

    def rates_bpm(self) -> Floats:
        """The column `hr_bpm` of the same rows."""
        return self._rows()[:, -1]

    def intervals_ms(self, start_s: float, end_s: float) -> Floats:
        """The NN intervals that end in this time."""
        time_s, nn_ms = np.concatenate([np.empty((2, 0)), *self._intervals], axis=1)
        return np.asarray(nn_ms[(time_s >= start_s) & (time_s < end_s)])
