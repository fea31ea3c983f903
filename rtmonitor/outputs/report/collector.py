"""What a report needs of a run, gathered as it goes and in bounded memory."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...alarms.board import PRIORITY_RANK
from ...base.arrays import Floats
from ...base.columns import Column, Shown, shown_in
from ...base.events import Alert, Beats, Event
from ...base.inputs import Input
from ...base.signals import EcgChunk

# The strips need the first two, and the figure of PFD against LLE the others.
_ALWAYS_KEPT = ("time_s", "label", "pfd_256", "pfd_1024", "lle")
MAX_TREND_ROWS = 20_000
MAX_RESCALED = 200_000
MAX_ALERTS = 2000
MAX_STRIPS = 8
STRIP_BEFORE_S, STRIP_AFTER_S = 12.0, 6.0
_JOIN_BLOCKS = 256


@dataclass
class Strip:
    alert: Alert
    chunks: list[EcgChunk] = field(default_factory=list)
    beats: list[tuple[float, int]] = field(default_factory=list)
    """Times and labels."""

    @property
    def span_s(self) -> tuple[float, float]:
        return self.alert.time_s - STRIP_BEFORE_S, self.alert.time_s + STRIP_AFTER_S

    def take_ecg(self, chunk: EcgChunk) -> None:
        first, last = (max(round((edge_s - chunk.start_s) * chunk.rate_hz), 0) for edge_s in self.span_s)
        if len(samples := chunk.samples[first:last]):
            self.chunks.append(EcgChunk(samples.copy(), chunk.rate_hz, chunk.start_s + first / chunk.rate_hz))

    def take_beats(self, rows: Floats) -> None:
        inside = rows[slice(*rows[:, 0].searchsorted(self.span_s))]
        self.beats += zip(inside[:, 0].tolist(), inside[:, 1].astype(int), strict=True)


class Collector:
    def __init__(self, columns: Sequence[Column]) -> None:
        self.columns = columns
        plotted = (column.name for column in shown_in(Shown.REPORT_PLOT, columns))
        self._names = list(dict.fromkeys([*_ALWAYS_KEPT, *plotted]))
        self.alerts: list[Alert] = []
        self.strips: list[Strip] = []
        self.stride = 1
        """Trends keep every so-manyth beat."""
        self._rows: list[Floats] = [np.empty((0, len(self._names)))]
        self._rescaled: list[Floats] = [np.empty(0)]
        self._beats = self._kept = 0
        self._recent_ecg: deque[EcgChunk] = deque()
        self._recent_rows = self._rows[0]

    def trend(self, name: str) -> Floats:
        self._rows = [np.concatenate(self._rows)]
        return self._rows[0][:, self._names.index(name)]

    def rescaled(self) -> Floats:
        self._rescaled = [np.concatenate(self._rescaled)]
        return self._rescaled[0]

    def add(self, fed: Input | None, events: Sequence[Event]) -> None:
        if isinstance(fed, EcgChunk):
            self._recent_ecg.append(fed)
            while self._recent_ecg[0].end_s < fed.start_s - 2 * STRIP_BEFORE_S:
                self._recent_ecg.popleft()
            for strip in self.strips:
                strip.take_ecg(fed)
        for event in events:
            if isinstance(event, Beats):
                self._add_beats(event)
            elif isinstance(event, Alert):
                self._add_alert(event)

    def _add_beats(self, beats: Beats) -> None:
        rows = np.array([beats[name] for name in self._names]).T
        for strip in self.strips:
            strip.take_beats(rows)
        self._recent_rows = np.concatenate((self._recent_rows[-100:], rows))
        self._rows.append(rows[-self._beats % self.stride :: self.stride].copy())
        if self._beats < MAX_RESCALED:
            self._rescaled.append(beats["rescaled"][: MAX_RESCALED - self._beats].copy())
        self._beats, self._kept = self._beats + len(rows), self._kept + len(self._rows[-1])
        if len(self._rows) > _JOIN_BLOCKS:
            self.trend("time_s")
            self.rescaled()
        while self._kept > MAX_TREND_ROWS:
            self._rows, self.stride = [np.concatenate(self._rows)[::2].copy()], 2 * self.stride
            self._kept = len(self._rows[0])

    def _add_alert(self, alert: Alert) -> None:
        if len(self.alerts) < MAX_ALERTS:
            self.alerts.append(alert)
        if alert.state != "raised" or alert.kind != "physiological" or not self._recent_ecg:
            return
        rank = PRIORITY_RANK[alert.priority]
        if any(alert.time_s < s.span_s[1] and PRIORITY_RANK[s.alert.priority] <= rank for s in self.strips):
            return  # A strip already shows it.
        strip = Strip(alert)
        for chunk in self._recent_ecg:
            strip.take_ecg(chunk)
        strip.take_beats(self._recent_rows)
        if strip.chunks:
            ranked = sorted(
                [*self.strips, strip], key=lambda s: (PRIORITY_RANK[s.alert.priority], s.alert.time_s)
            )
            self.strips = ranked[:MAX_STRIPS]
