"""A text table of ECG samples, streamed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from rtmonitor.arrays import Floats
from rtmonitor.errors import InputError
from rtmonitor.inputs import MAX_RATE_HZ, MIN_RATE_HZ, RATE_TOLERANCE, Input, Marker
from rtmonitor.sources import SourceOptions

from . import names, series, stamps
from .apps import Hints
from .base import FileSource, annotation_markers, ecg_chunks
from .delimiters import Kind
from .layout import Table
from .limits import MAX_MARKERS, check_limit
from .table_rows import Rows
from .timeline import FIT_SAMPLES, Clock, Timeline, fit_clock

_SCALES_S = (1.0, 1e-3, 1e-6, 1e-9)
_FIT_BYTES = 1 << 23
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


def _is_ecg_rate(rate_hz: float) -> bool:
    return MIN_RATE_HZ * (1 - RATE_TOLERANCE) <= rate_hz <= MAX_RATE_HZ * (1 + RATE_TOLERANCE)


def _sample(table: Table, hints: Hints, index: int) -> tuple[Floats, float]:
    """A column's first values, and how many times as long the file is."""
    parts, count = [np.empty(0)], 0
    rows = Rows(table, hints)
    for _ in rows:
        parts.append(rows.values(index))
        count += len(parts[-1])
        if count >= FIT_SAMPLES or rows.bytes_read >= _FIT_BYTES:
            return np.concatenate(parts), max(table.path.stat().st_size / rows.bytes_read, 1)
    return np.concatenate(parts), 1.0


def _fit_column(table: Table, hints: Hints, index: int) -> ClockColumn | None:
    times, factor = _sample(table, hints, index)
    times = times[np.abs(times) < 1e30]
    if not (clock := fit_clock(times)):
        return None
    is_text, stated = table.kinds[index] is Kind.STAMP, names.unit_in(table.names[index])
    dated = [scale for scale in _SCALES_S if stamps.is_unix_time(times[0] * scale)]
    fitting = [scale for scale in _SCALES_S if _is_ecg_rate(1 / (clock.step * scale))]
    is_sure = True
    if index == hints.counter_column and hints.rate_hz:
        if not series.counts_rows(times):
            return None
        scale_s, clock = 1 / hints.rate_hz, Clock(1.0, 1.5, 0.5, is_exact=True)
    elif is_text or stated in names.MS_IN:
        scale_s = 1.0 if is_text else names.MS_IN[stated or "s"] / 1000
    elif series.counts_rows(times) and abs(clock.step - 1) < 0.01:
        return None
    elif fitting:
        scale_s, is_sure = fitting[0], fitting[0] == 1 or fitting == dated
    else:
        scale_s = (dated or _SCALES_S)[0]
    clock = clock.scaled(scale_s)
    span_s = max(float(np.median(times[-3:]) - times[0]) * scale_s + 2 * clock.step, len(times) * clock.step)
    return ClockColumn(
        index,
        scale_s,
        clock,
        is_sure and _is_ecg_rate(1 / clock.step),
        span_s + (factor - 1) * len(times) * clock.step,
        stamps.moment(times[0] * scale_s, is_text and not stamps.has_zone(table.first_row[index])),
    )


def find_clock(table: Table, hints: Hints, clocks: list[int]) -> ClockColumn | None:
    """The best time column: the sensor's numbers before the phone's text, and exact before jittery."""
    if hints.counter_column is not None:
        clocks = [hints.counter_column]
    found = []
    for index in sorted(clocks, key=lambda index: table.kinds[index] is Kind.STAMP)[:4]:
        if column := _fit_column(table, hints, index):
            if column.clock.is_exact and _is_ecg_rate(1 / column.clock.step):
                return column
            found.append(column)
    return max(found, key=lambda column: _is_ecg_rate(1 / column.clock.step), default=None)


class TableEcg(FileSource):
    def __init__(
        self, table: Table, hints: Hints, index: int, timed: ClockColumn | None, options: SourceOptions
    ) -> None:
        super().__init__(table.path, hints.format)
        self._table, self._hints, self._index = table, hints, index
        own_hz = 1 / timed.clock.step if timed else 0.0
        if timed and hints.rate_hz and not _is_ecg_rate(own_hz):
            timed, own_hz = None, 0.0
        if not (own_hz or hints.rate_hz or options.rate_hz):
            raise InputError(
                f"'{table.label(index)}' holds ECG samples, with no stated rate and no steady time column "
                "(sample numbers are not times); give --rate, or --unit if they are intervals"
            )
        self._rate_hz = self.settle_rate(own_hz or hints.rate_hz or 0.0, options)
        self._timed = timed if abs(own_hz / self._rate_hz - 1) < 0.01 else None
        self.info.kind, self.info.channel = "ecg", table.names[index] or None
        self.info.start = self._written_start() or (timed and timed.start) or hints.start
        if self._timed:
            self.info.duration_s = self._timed.duration_s
        else:
            values, factor = _sample(table, hints, index)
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
        for rows in Rows(self._table, self._hints):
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
        blocks = self._blocks(marks)
        timeline = Timeline(self._timed.clock, self._rate_hz, self.warn) if self._timed else None
        inputs = (
            timeline.inputs(blocks) if timeline else ecg_chunks((part for _, part in blocks), self._rate_hz)
        )
        for item in inputs:
            yield from self._markers(marks, timeline.origin_s if timeline else 0.0)
            yield item

    @staticmethod
    def _markers(marks: list[tuple[float, str]], origin_s: float) -> Iterator[Marker]:
        for time_s, text in marks:
            yield from annotation_markers(float(time_s - origin_s), text)
        marks.clear()
