"""What a report needs of every second, gathered as it goes and in bounded memory: beats, pressures and alerts."""

from collections.abc import Sequence

import numpy as np

from ...alarms.history import AlarmHistory
from ...base.arrays import Floats
from ...base.breathing import BREATHING_COLUMN
from ...base.columns import Column, Shown, shown_in
from ...base.events import Alert, Beats, Event
from ...base.load import LOAD_COLUMN
from ...base.pressure import PressureReading
from ...base.summaries import Totals
from .packing import PackedBeats, PackedTable
from .waves import Waves

MAX_BEATS = 1_500_000
"""A report keeps no more beats than this, and no more pressure readings."""
OCCASIONAL_TRENDS = (BREATHING_COLUMN, LOAD_COLUMN)
"""These get a plot only if they have a value. An index gets one anyway, which shows that it has none."""


class Tape:
    """All that a report needs of an analysis, beyond its summary. `waves` is fed apart, since no edit changes it."""

    def __init__(self, waves: Waves, columns: Sequence[Column]) -> None:
        self.waves, self.columns = waves, columns
        self.beats = PackedBeats(columns, {"time_s": 6, "rr_ms": 1, "nn_ms": 1, "label": 0})
        self.rates = PackedBeats(columns, {"hr_bpm": 1})
        """One for each beat, apart from the trends so that it is quick to read."""
        plotted = [column for column in shown_in(Shown.REPORT_PLOT, columns) if column.name != "rr_ms"]
        decimals = {column.name: min(column.decimals, column.shown_decimals + 1) for column in plotted}
        self.trends = PackedBeats(columns, decimals | {c.name: c.decimals for c in OCCASIONAL_TRENDS})
        """What can be plotted under the tachogram, at each beat."""
        self._unpacked_trends = np.empty((len(self.trends.names), 0))
        self.model_checks = PackedBeats(columns, {"pfd_1024": 3, "rescaled": 4})
        """What the appendix needs beside those."""
        self.pressures = PackedTable(
            {"measured_s": 3, "sbp_mmhg": 1, "dbp_mmhg": 1, "map_mmhg": 1, "is_spot": 0}
        )
        self.alarms = AlarmHistory()

    def holds_every_beat(self, totals: Totals) -> bool:
        return self.beats.count >= totals["beats"]

    def trend(self, name: str) -> Floats:
        if self._unpacked_trends.shape[1] != self.trends.count:
            self._unpacked_trends = self.trends.columns()
        return np.asarray(self._unpacked_trends[self.trends.names.index(name)])

    def add(self, events: Sequence[Event]) -> None:
        for event in events:
            if isinstance(event, Beats) and self.beats.count < MAX_BEATS:
                for table in (self.beats, self.rates, self.trends, self.model_checks):
                    table.add(np.array([event[name] for name in table.names]))
            elif isinstance(event, PressureReading) and self.pressures.count < MAX_BEATS:
                self.pressures.add(np.array([[getattr(event, name)] for name in self.pressures.names]))
            elif isinstance(event, Alert):
                self.alarms.add(event)
