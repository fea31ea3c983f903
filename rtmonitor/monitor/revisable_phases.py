"""Phases for a protocol that tells of a stage some time after it began, and may take that back."""

import bisect
import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from ..base.columns import Column
from ..base.events import Beats, NnSeries
from ..base.row_layout import TIME_S
from ..protocols.protocol import Protocol
from .phases import MAX_WAITING_BLOCKS, Phases
from .segments import joined_beats

# Over four hours of hard exercise. In a longer phase, rows stay where they were first counted.
KEPT_ROWS = 50_000


class _Start(NamedTuple):
    time_s: float
    label: str
    stage: str
    is_baseline: bool = False
    is_inferred: bool = False


def _from(start_s: float, beats: Beats) -> Beats:
    row, interval = beats.values[:, TIME_S].searchsorted(start_s), beats.nn.time_s.searchsorted(start_s)
    nn = NnSeries(beats.nn.time_s[interval:], beats.nn.nn_ms[interval:], beats.nn.flags[interval:])
    return Beats(beats.columns, beats.values[row:], nn, beats.breathing_from[row:])


class RevisablePhases(Phases):
    """It keeps the rows and counts them again, so the figures are those that markers on time would give."""

    def __init__(self, columns: Sequence[Column], protocol: Protocol) -> None:
        super().__init__(columns, protocol)
        self._row_columns = columns
        self._starts = [_Start(-math.inf, self.current.label, protocol.stage, is_baseline=True)]
        self._kept: deque[Beats] = deque()
        self._newest: list[Beats] = []
        self._kept_rows, self._last_row_s = 0, -math.inf
        self._revisable_from_s = -math.inf
        """A phase that began earlier cannot be counted again."""

    def add(self, beats: Beats, has_pressure: bool = False) -> None:
        super().add(beats, has_pressure)
        self._newest.append(beats)
        self._kept_rows, self._last_row_s = self._kept_rows + len(beats), beats.values.item(-1, TIME_S)
        if len(self._newest) >= MAX_WAITING_BLOCKS:
            self._kept.append(joined_beats(self._newest))
            self._newest = []
        while self._kept and self._kept_rows - len(self._kept[0]) >= KEPT_ROWS:
            self._kept_rows -= len(self._kept.popleft())

    def begin(self, label: str, start_s: float, is_baseline: bool) -> None:
        start = _Start(max(start_s, self.current.start_s), label, self._protocol.stage, is_baseline)
        self._replace(len(self._starts), [start])

    def infer(self, stage: str, start_s: float) -> None:
        """The phases that markers have begun since then belong to this stage too."""
        number = bisect.bisect_right(self._starts, start_s, key=lambda start: start.time_s)
        later = [start._replace(stage=stage) for start in self._starts[number:]]
        self._replace(number, [_Start(start_s, stage, stage, is_inferred=True), *later])

    def withdraw(self) -> None:
        """The last phase that was inferred becomes part of the one before it."""
        if number := max((n for n, start in enumerate(self._starts) if start.is_inferred), default=0):
            stage = self._starts[number - 1].stage
            self._replace(number, [start._replace(stage=stage) for start in self._starts[number + 1 :]])

    def _replace(self, number: int, starts: list[_Start]) -> None:
        """These take the place of the phases from this number on."""
        if number == len(self._starts) and starts[0].time_s > self._last_row_s:
            self._append(starts)
        elif self._has_rows_from(self._starts[number - 1].time_s):
            self._count_again(number - 1, [self._starts[number - 1], *starts])
        else:
            self._revisable_from_s = math.nextafter(self._last_row_s, math.inf)
            if self._protocol.stage != self.current.stage or number == len(self._starts):
                start = starts[0] if starts else self._starts[number - 1]
                self._append([start._replace(time_s=max(start.time_s, self.current.start_s))])

    def _has_rows_from(self, start_s: float) -> bool:
        """Counted in rows, since what is kept beyond KEPT_ROWS depends on how the input was cut."""
        rows = sum(int(phase.labels.sum()) for phase in self._phases if phase.start_s >= start_s)
        return start_s >= self._revisable_from_s and rows < KEPT_ROWS

    def _append(self, starts: Sequence[_Start]) -> None:
        for start in starts:
            super().begin(start.label, start.time_s, start.is_baseline)
            self.current.stage = start.stage
            self._starts.append(start)

    def _count_again(self, number: int, starts: list[_Start]) -> None:
        has_pressure = self._has_pressure
        self._share_out()
        if number:
            del self._phases[number:], self._starts_s[number:], self._starts[number:]
            if self._gathering >= number:
                self._gathering, self._stretch = number, self._new_stretch()
            self._append(starts)
        else:
            Phases.__init__(self, self._row_columns, self._protocol)
            del self._starts[1:]
            self.current.stage = starts[0].stage
            self._append(starts[1:])
        for block in (*self._kept, *self._newest):
            if block.values.item(-1, TIME_S) >= starts[0].time_s:
                super().add(_from(starts[0].time_s, block), has_pressure)
