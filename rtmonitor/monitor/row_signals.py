"""Further signals that say nothing about the heart. They pass the heartbeat stream by, and each fills a column."""

import math
from abc import ABC, abstractmethod

import numpy as np

from ..base.columns import Column
from ..base.events import Beats
from ..base.inputs import Gap
from ..base.load import SAME_MOMENT_S, LoadTrace
from ..base.row_layout import HELD_SIGNALS, TIME_S, place_of
from ..base.signals import Chunk, Role, Series, Waveform
from ..protocols.protocol import Protocol

VALUES_PER_S = 4
# A live waveform may lag behind the heart. One that has been silent for longer is unknown.
WAVE_HOLD_S = 5.0


class RowSignal(ABC):
    """It is fed every signal of one role. `now_s` is how far the heart's signal has come."""

    column: Column

    @property
    @abstractmethod
    def has_values(self) -> bool:
        """Whether its column belongs in files and messages yet."""

    @abstractmethod
    def feed(self, chunk: Chunk, now_s: float) -> None: ...

    @abstractmethod
    def lose(self, gap: Gap, now_s: float) -> None:
        """It is told of the gaps of every signal."""

    @abstractmethod
    def fill(self, beats: Beats) -> None:
        """Write its column into finished rows."""

    @abstractmethod
    def warnings(self) -> list[str]:
        """What it was given and did not use."""


class HeldSignal(RowSignal):
    """Each beat gets the last value before it, from the first signal of the role that came."""

    def __init__(self, role: Role) -> None:
        self._role = role
        self.column, self._hold_s = HELD_SIGNALS[role]
        self.trace: LoadTrace | None = None
        self._name = ""
        self._last_cell = -math.inf
        self._unused: list[str] = []

    @property
    def has_values(self) -> bool:
        return self.trace is not None

    def feed(self, chunk: Chunk, now_s: float) -> None:
        if self.trace is None:
            self.trace, self._name = LoadTrace(chunk.signal.unit), chunk.signal.name
        if chunk.signal.name != self._name:
            if chunk.signal.name not in self._unused:
                self._unused.append(chunk.signal.name)
        elif isinstance(chunk, Series) and chunk.count:
            self._hold(chunk, self.trace)
        elif isinstance(chunk, Waveform) and chunk.count:
            self._thin(chunk, self.trace)
        self.trace.forget_old(now_s)

    def _hold(self, series: Series, trace: LoadTrace) -> None:
        """Puts in an unknown value wherever the next one comes too late."""
        ends_s = np.append(trace.known_until_s, series.time_s + self._hold_s)
        late = np.flatnonzero(ends_s[:-1] < series.time_s)
        trace.add(np.insert(series.time_s, late, ends_s[late]), np.insert(series.values, late, math.nan))
        trace.known_until_s = ends_s[-1]

    def _thin(self, wave: Waveform, trace: LoadTrace) -> None:
        """Keeps the first sample of each quarter of a second. Times are rounded, so that no cut can change them."""
        time_s = np.round(wave.start_s + np.arange(wave.count) / wave.rate_hz, 6)
        if time_s[0] > trace.known_until_s:
            trace.add([trace.known_until_s], [math.nan])
        cells = np.floor(time_s * VALUES_PER_S)
        is_kept = np.diff(cells, prepend=self._last_cell) > 0
        # Samples are single floats, which hold 12.3 as 12.30000019.
        trace.add(time_s[is_kept], np.round(wave.samples[is_kept].astype(float), 3))
        self._last_cell, trace.known_until_s = cells[-1], round(wave.end_s + WAVE_HOLD_S, 6)

    def lose(self, gap: Gap, now_s: float) -> None:
        if self.trace and gap.signal == self._name:
            self.trace.add([min(gap.time_s, self.trace.known_until_s)], [math.nan])
            self._last_cell = -math.inf

    def fill(self, beats: Beats) -> None:
        if self.trace:
            beats.values[:, place_of(self.column)] = self.trace.at(beats.values[:, TIME_S] + SAME_MOMENT_S)

    def warnings(self) -> list[str]:
        return [
            f"the {self._role} is read from '{self._name}', so '{name}' is not used" for name in self._unused
        ]


class LoadSignal(HeldSignal):
    """The protocol follows the load, and gives the rows theirs, since markers may state a load too."""

    def __init__(self, protocol: Protocol) -> None:
        super().__init__("load")
        self._protocol = protocol

    @property
    def has_values(self) -> bool:
        return self._protocol.load is not None

    def feed(self, chunk: Chunk, now_s: float) -> None:
        super().feed(chunk, now_s)
        assert self.trace
        self._protocol.measure_load(self.trace)

    def fill(self, beats: Beats) -> None:
        if self._protocol.load:
            loads = self._protocol.load_at(beats.values[:, TIME_S] + SAME_MOMENT_S)
            beats.values[:, place_of(self.column)] = loads
