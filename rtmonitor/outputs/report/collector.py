"""The indices' trends and the alarms beside them, gathered as it goes and in bounded memory."""

from collections.abc import Sequence

import numpy as np

from ...base.arrays import Floats
from ...base.columns import Column, Shown, shown_in
from ...base.events import Alert, Beats, Event

# The figure of PFD against LLE needs these.
_ALWAYS_KEPT = ("time_s", "pfd_256", "pfd_1024", "lle")
MAX_TREND_ROWS = 20_000
MAX_RESCALED = 200_000
MAX_ALERTS = 2000
_JOIN_BLOCKS = 256


class Collector:
    def __init__(self, columns: Sequence[Column]) -> None:
        self.columns = columns
        plotted = (column.name for column in shown_in(Shown.REPORT_PLOT, columns))
        self._names = list(dict.fromkeys([*_ALWAYS_KEPT, *plotted]))
        self.alerts: list[Alert] = []
        self.stride = 1
        """Trends keep every so-manyth beat."""
        self._rows: list[Floats] = [np.empty((0, len(self._names)))]
        self._rescaled: list[Floats] = [np.empty(0)]
        self._beats = self._kept = 0

    def trend(self, name: str) -> Floats:
        self._rows = [np.concatenate(self._rows)]
        return self._rows[0][:, self._names.index(name)]

    def rescaled(self) -> Floats:
        self._rescaled = [np.concatenate(self._rescaled)]
        return self._rescaled[0]

    def add(self, events: Sequence[Event]) -> None:
        for event in events:
            if isinstance(event, Beats):
                self._add_beats(event)
            elif isinstance(event, Alert) and len(self.alerts) < MAX_ALERTS:
                self.alerts.append(event)

    def _add_beats(self, beats: Beats) -> None:
        rows = np.array([beats[name] for name in self._names]).T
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
