"""A table of intervals or of beat times."""

import math
import re
from contextlib import suppress
from datetime import datetime, timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rtmonitor.base.arrays import Floats, Ints
from rtmonitor.base.errors import InputError
from rtmonitor.base.medians import median
from rtmonitor.base.signals import held_in_order, sum_intervals
from rtmonitor.sources.channels import squashed
from rtmonitor.sources.kinds import PULSE_INTERVALS
from rtmonitor.sources.pressure_names import part_in
from rtmonitor.sources.table_text import number
from rtmonitor.sources.units import MS_IN, SAMPLES
from rtmonitor.sources.wall_time import whole_ms

from ..base import annotation_markers
from ..intervals import OPTICAL, IntervalFile
from ..limits import MAX_BEATS, MAX_MARKERS, check_limit
from . import beatscope, series
from .beat_labels import Label, labels_of
from .delimiters import CellKind
from .readings import TableReading


class _Mark(NamedTuple):
    value_index: int
    """That of its row's first value, or else of the next."""
    clock: float
    """What the time column reads, if its row has no value; otherwise NaN."""
    text: str


class TableBeats(IntervalFile):
    def __init__(self, reading: TableReading) -> None:
        table = self._table = reading.columns.table
        super().__init__(table.path, table.hints.format)
        self._reading = reading
        self._holds_intervals = reading.kind in ("intervals", "intervals in samples")
        self._marks: list[_Mark] = []
        self.info.channel = reading.label if table.names[reading.indexes[0]] else None
        self.info.start, self.info.skipped = table.hints.start, table.skipped
        self._row_parts: list[Floats] = []
        """For each block of rows: the index of each row's first value, or else of the next, and the row's time."""
        values, clock, labels = self._load()
        is_no_beat = self._no_beats(labels)
        if is_beatscope := table.hints.format == beatscope.FORMAT and self._holds_intervals:
            self._drop_calibration(values)
        if self._holds_intervals:
            self._set_from_intervals(_joined_over(values, is_no_beat), clock)
        else:
            self._set_from_times(np.where(is_no_beat, np.nan, values))
        if table.is_own_beats and "clock" in table.names:
            self._date_own_beats(table.first_row[0], table.first_row[table.names.index("clock")])
        self.info.skipped -= int(is_no_beat.sum())
        self.break_at(np.flatnonzero(labels == Label.FAULT))
        if is_beatscope:
            self._break_where_cuff_starts()
        self._place_marks()

    def _break_where_cuff_starts(self) -> None:
        if systolic := [at for at, name in enumerate(self._table.names) if part_in(name) == "sbp"]:
            sbp_mmhg = np.concatenate([rows.values(systolic[0]) for rows in self._table.rows()])
            self.break_at(beatscope.starting_rows(sbp_mmhg))

    def _place_marks(self) -> None:
        """Each is at its row's beat. One on a row without a beat is at that row's own time, if that is known."""
        beats_s = self.times_of(np.array([mark.value_index for mark in self._marks], np.int64))
        timed = self._reading.clock if self.time_s is not None else None
        for time_s, mark in zip(beats_s.tolist(), self._marks, strict=True):
            if timed and math.isfinite(mark.clock):
                time_s = mark.clock * timed.scale_s - self.info.origin_s
            self.markers += annotation_markers(time_s, mark.text)
        self.markers += self._table.hints.markers

    @cached_property
    def row_times_s(self) -> Floats:
        """When each row's other values were measured: at its own time, if the beats are on that clock too."""
        firsts, clock = np.concatenate(self._row_parts, axis=1)
        # Summed as a monitor does: by a rounding error, a row's value would miss its beat.
        beats_s = sum_intervals(0.0, self.rr_ms) if self.time_s is None else self.time_s
        times_s = beats_s[np.minimum(np.searchsorted(self.rows, firsts), len(beats_s) - 1)]
        if (timed := self._reading.clock) and self._holds_intervals and not timed.is_even:
            own_s = np.round(clock * timed.scale_s - self.info.origin_s, 6)
            # Rows without a beat would otherwise all fall on the next one, however long the strap was lost.
            is_own = (
                self.has_exact_clock | ~np.isin(firsts, self.rows) | (np.diff(firsts, append=np.inf) == 0)
            )
            latest_s = np.inf if self.has_exact_clock else np.where(firsts > self.rows[-1], np.inf, times_s)
            times_s = np.where(is_own & np.isfinite(own_s), np.minimum(own_s, latest_s), times_s)
        return held_in_order(times_s, -np.inf)

    def _date_own_beats(self, time_s: str, clock: str) -> None:
        """Our beats.csv is timed by `time_s`, and its `clock` says when that was."""
        with suppress(ValueError, OverflowError):
            first_ms = whole_ms(number(time_s) - self.info.origin_s)
            self.info.start = datetime.fromisoformat(clock) - timedelta(milliseconds=first_ms)

    def _load(self) -> tuple[Floats, Floats, Ints]:
        """The values, with the time and the label of each."""
        reading, labelled = self._reading, self._reading.columns.labels
        parts, count = [], 0
        for rows in self._table.rows():
            if self._holds_intervals:
                values, places = rows.intervals(reading.indexes)
            else:
                values, places = rows.values(reading.indexes[0]), np.arange(len(rows))
            clock = rows.values(reading.clock.index) if reading.clock else np.zeros(len(rows))
            labels = np.zeros(len(rows)) if labelled is None else labels_of(rows.texts(labelled))
            parts.append(np.array([values, clock[places], labels[places]]))
            self._row_parts.append(np.array([count + np.searchsorted(places, np.arange(len(rows))), clock]))
            marks = rows.marks(labelled)
            # A row that only holds a marker is no lost beat, and has a time of its own.
            bare = {row for row, _ in marks} - set(places[np.isfinite(values)].tolist()) if marks else set()
            self.info.skipped -= int(np.isin(places, list(bare)).sum()) if bare else 0
            self._marks += [
                _Mark(
                    count + int(np.searchsorted(places, row)), clock[row] if row in bare else math.nan, text
                )
                for row, text in marks
            ]
            count += len(values)
            check_limit(count, MAX_BEATS, "rows")
            check_limit(len(self._marks), MAX_MARKERS, "markers")
        if not count:
            raise InputError(f"'{reading.label}' holds no beats; turn on RR logging and record again")
        values, clock, labels = np.concatenate(parts, axis=1)
        return values, clock, labels.astype(np.int64)

    def _drop_calibration(self, intervals: Floats) -> None:
        """The interval in which the arm cuff stops the pulses ends at no beat."""
        rows = beatscope.return_to_flow_rows([(row, text) for row, _, text in self._marks])
        rows = rows[intervals[rows] > 1.5 * median(intervals[intervals > 0])]
        intervals[rows] = np.nan
        self.info.skipped -= len(rows)

    def _no_beats(self, labels: Ints) -> np.ndarray:
        """Which values are labelled as something else than a beat. The user is told what became of the labels."""
        is_no_beat = np.isin(labels, (Label.FAULT, Label.MARK))
        # Above rows that all have a label, one without is a heading.
        is_no_beat[0] |= len(labels) > 1 and not labels[0] and bool(labels[1:].all())
        if count := int(is_no_beat.sum()):
            self.info.warn(f"rows that are not labelled as beats are left out: {count:,}")
        if (count := int((labels == Label.UNKNOWN).sum())) and not self._table.is_own_beats:
            self.info.warn(f"rows with a label of unknown meaning are counted as beats: {count:,}")
        for index in set(self._reading.columns.validity_flags) - {self._reading.columns.labels}:
            self.info.warn(f"its column '{self._table.names[index]}' is not used: every row counts as a beat")
        return is_no_beat

    def _set_from_intervals(self, values: Floats, clock: Floats) -> None:
        series.restore_thousands(values)
        if rate_hz := self._reading.rate_hz:
            values, self.info.rate_hz = values * 1000 / rate_hz, rate_hz
        unit, timed = self._reading.unit or "ms", self._reading.clock
        if _ends_in_no_interval(values, clock, unit):
            values[-1] = np.nan
        self.set_intervals(values, unit)
        self.info.unit = SAMPLES if rate_hz else unit
        if self._table.hints.is_optical or squashed(self._reading.label).startswith("pp"):
            self.info.warn(OPTICAL)
        elif self._are_pulse_intervals():
            self.info.warn(PULSE_INTERVALS)
        if not timed or timed.is_even:
            return
        clock_s = clock * timed.scale_s
        if _starts_again(clock_s[self.rows]):
            raise InputError(f"{timed.name} starts again part-way; save each recording in a file of its own")
        self.set_clock(clock_s, self._table.hints.has_beat_times, self._counts_from_start(timed.index))
        self._table.date(self.info, timed.index)

    def _set_from_times(self, values: Floats) -> None:
        (index,), unit, rate_hz = self._reading.indexes, self._reading.unit, self._reading.rate_hz
        self.info.unit, self.info.rate_hz = unit, rate_hz
        scale_s = 1 / rate_hz if rate_hz else MS_IN[unit or "s"] / 1000
        self.set_beat_times(values * scale_s, self._counts_from_start(index))
        self.info.format += " of beat times"
        self._table.date(self.info, index)

    def _are_pulse_intervals(self) -> bool:
        label, names = squashed(self._reading.label), self._table.names
        is_named = label.startswith("pulse") and any(map(part_in, names))
        is_finapres = label.startswith("ibi") and any(squashed(name).startswith("fisys") for name in names)
        return is_named or is_finapres or self._table.hints.format == beatscope.FORMAT

    def _counts_from_start(self, index: int) -> bool:
        """Whether this time column counts from the start of the recording, as a time of day does not."""
        is_stamp = self._table.kinds[index] is CellKind.STAMP
        return not is_stamp or bool(re.match(r"0+:0", self._table.first_row[index]))


def _ends_in_no_interval(values: Floats, clock: Floats, unit: str) -> bool:
    """The last row may be cut short, or be a total or another summary that has no time."""
    is_cut = values[-1] * MS_IN[unit] < 100 < median(values[values > 0]) * MS_IN[unit] / 2
    is_total = len(values) > 5 and abs(values[-1] - np.nansum(values[:-1])) < 1e-4 * values[-1]
    is_summary = len(values) > 5 and np.flatnonzero(np.isnan(clock)).tolist() == [len(clock) - 1]
    return bool(is_cut or is_total or is_summary)


def _starts_again(clock_s: Floats) -> bool:
    """Whether a stopwatch falls back by much of its range, as where two recordings are in one file."""
    known_s = clock_s[np.isfinite(clock_s)]
    if len(known_s) < 2 or known_s.min() >= 1e6:
        return False
    return bool(np.diff(known_s).min() < -max(60, np.ptp(known_s) / 2))


def _joined_over(values: Floats, is_no_beat: np.ndarray) -> Floats:
    """The time up to a row that is no beat belongs to the interval after it."""
    for row in np.flatnonzero(is_no_beat).tolist():
        if row + 1 < len(values) and values[row] > 0:
            values[row + 1] += values[row]
        values[row] = np.nan
    return values
