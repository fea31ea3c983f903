"""A table of ECG samples, streamed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from rtmonitor.base.arrays import Floats
from rtmonitor.base.inputs import Input
from rtmonitor.base.medians import median
from rtmonitor.base.signals import is_ecg_rate
from rtmonitor.sources import SourceOptions
from rtmonitor.sources.units import MS_IN, unit_in

from ..base import FileSource, annotation_markers
from ..dates import SECOND_SCALES_S, moment, unix_scales_s
from ..limits import MAX_MARKERS, check_limit
from ..stamped_ecg import FIT_SAMPLES, Clock, StampFollower, fit_clock
from . import series, stamps
from .delimiters import Kind
from .tables import Table

_STRAY_ROWS = 8


@dataclass(frozen=True)
class ClockColumn:
    index: int
    scale_s: float
    clock: Clock
    is_sure: bool
    """Its unit did not have to be guessed, and it runs at the rate of an ECG."""
    duration_s: float
    start: datetime | None


def _fit_column(table: Table, index: int) -> ClockColumn | None:
    times, factor = table.first_values(index, FIT_SAMPLES)
    times, hints = times[np.isfinite(times)], table.hints
    if len(times) > 2 and times[-1] < times[-2]:
        times = times[:-1]  # The last row was cut short.
    if not (clock := fit_clock(times)):
        return None
    is_text, stated = table.kinds[index] is Kind.STAMP, unit_in(table.names[index])
    dated = unix_scales_s(times[0])
    fitting = [scale for scale in SECOND_SCALES_S if is_ecg_rate(1 / (clock.step * scale))]
    is_sure = True
    if index == hints.counter_column and hints.rate_hz:
        if not series.counts_rows(times):
            return None
        scale_s, clock = 1 / hints.rate_hz, Clock(1.0, 1.5, 0.5, is_exact=True)
    elif is_text or stated in MS_IN:
        scale_s = 1.0 if is_text else MS_IN[stated or "s"] / 1000
    elif series.counts_rows(times) and abs(clock.step - 1) < 0.01:
        return None
    elif fitting:
        scale_s, is_sure = fitting[0], fitting[0] == 1 or fitting == dated
    else:
        scale_s = (dated or SECOND_SCALES_S)[0]
    clock = clock.scaled(scale_s)
    span_s = max((median(times[-3:]) - float(times[0])) * scale_s + 2 * clock.step, len(times) * clock.step)
    return ClockColumn(
        index,
        scale_s,
        clock,
        is_sure and is_ecg_rate(1 / clock.step),
        span_s + (factor - 1) * len(times) * clock.step,
        moment(times[0] * scale_s, is_text and not stamps.has_zone(table.first_row[index])),
    )


def find_clock(table: Table, clocks: list[int]) -> ClockColumn | None:
    """The best time column: the sensor's numbers before the phone's text, and exact before jittery."""
    if table.hints.counter_column is not None:
        clocks = [table.hints.counter_column]
    found = []
    for index in sorted(clocks, key=lambda index: table.kinds[index] is Kind.STAMP)[:4]:
        if column := _fit_column(table, index):
            if column.clock.is_exact and is_ecg_rate(1 / column.clock.step):
                return column
            found.append(column)
    return max(found, key=lambda column: is_ecg_rate(1 / column.clock.step), default=None)


class TableEcg(FileSource):
    def __init__(self, table: Table, index: int, timed: ClockColumn | None, options: SourceOptions) -> None:
        super().__init__(table.path, table.hints.format)
        self._table, self._index, hints = table, index, table.hints
        own_hz = 1 / timed.clock.step if timed else 0.0
        if timed and hints.rate_hz and not is_ecg_rate(own_hz):
            timed, own_hz = None, 0.0
        self._rate_hz = self.settle_rate(own_hz or hints.rate_hz or 0.0, options)
        self._timed = timed if abs(own_hz / self._rate_hz - 1) < 0.01 else None
        self.info.kind, self.info.channel = "ecg", table.names[index] or None
        self.info.start = self._written_start() or (timed and timed.start) or hints.start
        if self._timed:
            self.info.duration_s = self._timed.duration_s
        else:
            values, factor = table.first_values(index, FIT_SAMPLES)
            self.info.duration_s = len(values) * factor / self._rate_hz

    def _written_start(self) -> datetime | None:
        """A sensor's own clock is seldom set; a date in text is the phone's."""
        for cell, kind in zip(self._table.first_row, self._table.kinds, strict=False):
            if kind is Kind.STAMP:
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
            self.info.skipped += len(samples) - int(np.count_nonzero(stamped & (samples == samples)))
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
        follower = StampFollower(self._timed.clock if self._timed else None, self._rate_hz, self.info.warn)
        for item in follower.inputs(self._blocks(marks)):
            for time_s, text in marks:
                yield from annotation_markers(float(time_s - follower.origin_s), text)
            marks.clear()
            yield item
