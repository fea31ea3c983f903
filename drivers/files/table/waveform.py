"""A table's column of samples, streamed."""

import math
from collections.abc import Iterator
from datetime import datetime

import numpy as np

from rtmonitor.base.arrays import Floats
from rtmonitor.base.inputs import Input
from rtmonitor.base.signals import Signal, is_ecg_rate
from rtmonitor.sources import SourceOptions

from ..base import FileSource, annotation_markers
from ..limits import MAX_MARKERS, check_limit
from ..stamped_samples import FIT_SAMPLES, StampFollower
from .delimiters import CellKind
from .readings import TableReading

_STRAY_ROWS = 8


class TableWaveform(FileSource):
    def __init__(self, reading: TableReading, options: SourceOptions, signal: Signal) -> None:
        table, (index,), timed = reading.columns.table, reading.indexes, reading.columns.ecg_clock
        super().__init__(table.path, table.hints.format, signal)
        self._table, self._index, hints = table, index, table.hints
        own_hz = 1 / timed.clock.step if timed else 0.0
        if timed and hints.rate_hz and not is_ecg_rate(own_hz):
            timed, own_hz = None, 0.0
        self._rate_hz = self.settle_rate(own_hz or hints.rate_hz or 0.0, options)
        self._timed = timed if abs(own_hz / self._rate_hz - 1) < 0.01 else None
        self.describe_channel(table.names[index], reading.unit)
        self.info.start = hints.start
        if timed and timed.index != hints.counter_column:
            self.info.origin_s = timed.origin_s
            table.date(self.info, timed.index)
        self.info.start = self._written_start() or self.info.start
        if self._timed:
            self.info.duration_s = self._timed.duration_s
        else:
            values, factor = table.first_values(index, FIT_SAMPLES)
            self.info.duration_s = len(values) * factor / self._rate_hz

    @property
    def row_clock(self) -> tuple[int | None, float, float]:
        """The column that times the rows, if any, the seconds in its unit, and what it reads at time 0."""
        if self._timed:
            return self._timed.index, self._timed.scale_s, self._timed.origin_s
        return None, 1 / self._rate_hz, 0.0

    def _written_start(self) -> datetime | None:
        """A sensor's own clock is seldom set; a date in text is the phone's."""
        for cell, kind in zip(self._table.first_row, self._table.kinds, strict=False):
            if kind is CellKind.STAMP:
                try:
                    return datetime.fromisoformat(cell)
                except ValueError:
                    continue
        return None

    def _blocks(self, marks: list[tuple[float, str]]) -> Iterator[tuple[Floats, Floats]]:
        """Stamps and samples. An unreadable sample keeps its place as NaN, unless it ends the file."""
        self.info.skipped = self._table.skipped
        count = marked = 0
        held = (np.empty(0), np.empty(0))
        for rows in self._table.rows():
            samples = rows.values(self._index)
            if self._timed:
                times = rows.values(self._timed.index) * self._timed.scale_s
            else:
                times = (count + np.arange(len(samples))) / self._rate_hz
            count += len(samples)
            found = [(times[row], text) for row, text in rows.marks() if math.isfinite(times[row])]
            marks += found
            marked += len(found)
            check_limit(marked, MAX_MARKERS, "markers")
            stamped = np.abs(times) < 1e30
            self.info.skipped += len(samples) - int(np.count_nonzero(stamped & ~np.isnan(samples)))
            if not stamped.all():
                times, samples = times[stamped], samples[stamped]
            if len(held[0]):
                times, samples = np.concatenate((held[0], times)), np.concatenate((held[1], samples))
            stop = len(samples)
            while stop > max(len(samples) - _STRAY_ROWS, 0) and math.isnan(samples[stop - 1]):
                stop -= 1
            held = times[stop:], samples[stop:]
            yield times[:stop], samples[:stop]

    def _read(self) -> Iterator[Input]:
        marks: list[tuple[float, str]] = []
        follower = StampFollower(
            self._timed.clock if self._timed else None, self._rate_hz, self.info.warn, self.signal
        )
        for item in follower.inputs(self._blocks(marks)):
            for time_s, text in marks:
                yield from annotation_markers(float(time_s - follower.origin_s), text)
            marks.clear()
            yield item
