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


class BeatLog:
    def __init__(self) -> None:
        self._blocks: deque[Floats] = deque()
        self._count = 0
        self._places: list[int] = []

    def add(self, beats: Beats) -> None:
        if not self._places:
            names = [column.name for column in beats.columns]
            self._places = [names.index(name) for name in LoggedBeats._fields]
        self._blocks.append(beats.values[:, self._places])
        self._count += len(beats)
        while self._count - len(self._blocks[0]) >= MAX_ROWS:
            self._count -= len(self._blocks.popleft())

    def beats(self) -> LoggedBeats:
        rows = np.concatenate([np.empty((0, len(LoggedBeats._fields))), *self._blocks])
        return LoggedBeats(*rows[-MAX_ROWS:].T)
