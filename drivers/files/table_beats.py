"""A text table of intervals or of beat times."""

import re
from typing import Self

import numpy as np

from rtmonitor.arrays import Floats
from rtmonitor.errors import InputError

from . import names, series, stamps
from .apps import Hints
from .base import annotation_markers
from .cells import number
from .delimiters import Kind
from .intervals import OPTICAL, Intervals, is_usual, unit_by_size
from .layout import Table
from .limits import MAX_BEATS, MAX_MARKERS, check_limit
from .table_rows import Rows

_SEVERAL = re.compile(r"\[? *\d+(\.\d+)?([ ,;|]+\d+(\.\d+)?)*[ ,;|]*\]?")
_CLOCK_SCALES_S = (1.0, 1e-3, 1e-6, 1e-9, 60.0, stamps.DAY_S)
# Whole numbers this far apart are beat times in ms. Closer ones may as well be sample numbers.
_SURELY_MS = 600
_LONGEST_ALONE = 1e5
_JUDGED_CELLS = 200


def _are_lists(cells: list[str]) -> bool:
    """Whether commas part intervals, as in 822,846. Decimals would seldom resemble the number before them."""
    pairs = [
        [int(part) for part in cell.split(",")[:2]]
        for cell in cells
        if re.fullmatch(r"\d{1,4}(,\d{1,4})+", cell)
    ]
    alike = sum(is_usual(first) and 2 / 3 < second / first < 1.5 for first, second in pairs)
    return alike >= max(0.8 * len(pairs), 3)


def _restore_thousands(values: Floats) -> None:
    """Among intervals such as 894, one of 1.012 has a separator of thousands."""
    if (values >= 200).any() and not ((values > 0) & (values < 1)).any():
        small = np.flatnonzero((values >= 1) & (values < 10) & (values != np.round(values)))
        values[small] = np.round(values[small] * 1000, 6)


class TableBeats(Intervals):
    def __init__(self, table: Table, hints: Hints, index: int, unit: str | None) -> None:
        super().__init__(table.path, hints.format)
        self._table, self._hints, self._index, self._unit = table, hints, index, unit
        self._name = table.names[index]
        self._marks: list[tuple[int, str]] = []
        self.info.channel = self._name or None
        self.info.start, self.info.skipped = hints.start, table.skipped

    def _load(self, clocks: list[int]) -> tuple[Floats, list[Floats]]:
        parts, count = [], 0
        for rows in Rows(self._table, self._hints):
            part = np.array([rows.values(index) for index in (self._index, *clocks)])
            repeats = np.ones(part.shape[1], int)
            # Loggers of Bluetooth packets put the intervals of one packet in one cell.
            odd = np.flatnonzero((part[0] != np.round(part[0])) | (part[0] > _LONGEST_ALONE))
            if not _are_lists(rows.texts(self._index, odd[:_JUDGED_CELLS])):
                odd = np.flatnonzero(np.isnan(part[0]))
            lists = {
                row: re.findall(r"[\d.]+", text)
                for row, text in zip(odd.tolist(), rows.texts(self._index, odd), strict=True)
                if _SEVERAL.fullmatch(text) and len(self._table.names) > 1
            }
            repeats[list(lists)] = [len(cells) for cells in lists.values()]
            firsts = np.cumsum(repeats) - repeats
            part = np.repeat(part, repeats, axis=1)
            for row, cells in lists.items():
                part[0, firsts[row] : firsts[row] + len(cells)] = [number(cell) for cell in cells]
            self._marks += [(count + firsts[row], text) for row, text in rows.marks()]
            parts.append(np.where(np.abs(part) < 1e30, part, np.nan))
            count += part.shape[1]
            check_limit(count, MAX_BEATS, "rows")
            check_limit(len(self._marks), MAX_MARKERS, "markers")
        if not parts:
            index, value = self._hints.only_rows or (self._index, "a number")
            raise InputError(
                f"no row has {value} in '{self._table.label(index)}'; check the file or --channel"
            )
        values, *times = np.concatenate(parts, axis=1)
        return values, times

    def _finish(self) -> Self:
        times_s = self.times_of(np.array([row for row, _ in self._marks], np.int64))
        for time_s, (_, text) in zip(times_s.tolist(), self._marks, strict=True):
            self.markers += annotation_markers(time_s, text)
        return self

    def as_intervals(self, clocks: list[int]) -> Self:
        # A running sum of the intervals hides a dropout that a wall clock shows.
        clocks = sorted(clocks, key=lambda index: "since" in names.squashed(self._table.names[index]))[:3]
        values, times = self._load(clocks)
        _restore_thousands(values)
        positive = values[values > 0]
        median = float(np.median(positive)) if len(positive) else np.nan
        stated = names.unit_in(self._name)
        unit = self._unit or (stated if stated in names.MS_IN else unit_by_size(median))
        if len(positive) and not self._unit:
            if unit is None or not is_usual(median * names.MS_IN[unit]):
                raise InputError(
                    f"the values of '{self._table.label(self._index)}', around {median:g}, are not intervals "
                    f"between heartbeats in {unit or 'ms or s'}; if they are in another unit, give --unit"
                )
            if (
                series.looks_like_beat_times(positive)
                and len(positive) > 20
                and np.ptp(positive) > 3 * median
            ):
                raise InputError(f"'{self._name}' only rises, as times do; give --unit if it holds intervals")
        unit = unit or "ms"
        is_cut = values[-1] * names.MS_IN[unit] < 100 < median * names.MS_IN[unit] / 2
        is_total = len(values) > 5 and abs(values[-1] - np.nansum(values[:-1])) < 1e-4 * values[-1]
        is_summary = len(values) > 5 and any(
            np.flatnonzero(np.isnan(clock)).tolist() == [len(clock) - 1] for clock in times
        )
        if is_cut or is_total or is_summary:
            values[-1] = np.nan
        self.set_intervals(values, unit)
        if not is_usual(median * names.MS_IN[unit]):
            self.warn(f"the usual interval is {median * names.MS_IN[unit]:g} ms; check --unit")
        if self._hints.is_optical or names.squashed(self._name).startswith("pp"):
            self.warn(OPTICAL)
        if self._name and names.interval_rank(self._name) is None and not self._unit:
            self.warn(f"'{self._name}' is read as intervals because of its values")
        for index, clock in zip(clocks, times, strict=True):
            if self._use_clock(index, clock):
                break
        return self._finish()

    def _use_clock(self, index: int, clock: Floats) -> bool:
        stamped = np.isfinite(clock[self.rows])
        known, rr_s = clock[self.rows][stamped], self.rr_ms[stamped] / 1000
        steps = np.diff(known)
        if not (steps > 0).any():
            return False
        label = self._table.label(index)
        # Over a few rows, the clock must advance about as far as the intervals do.
        reach = max(min(len(steps) // 4, 200), 1)
        summed_s = np.cumsum(self.rr_ms / 1000)[stamped]
        pace = float(np.median((known[reach:] - known[:-reach]) / (summed_s[reach:] - summed_s[:-reach])))
        scales: tuple[float, ...] = _CLOCK_SCALES_S
        if self._table.kinds[index] is Kind.STAMP:
            scales = scales[:1]
        elif (stated := names.unit_in(label)) in names.MS_IN:
            scales = (names.MS_IN[stated] / 1000,)
        scale = next((scale for scale in scales if 0.2 < pace * scale < 10), scales[0])
        if len(steps) > 20 and np.ptp(steps) < 1e-3 * steps.max() and np.ptp(rr_s) > 0.005:
            is_named_otherwise = bool(self._name) and names.interval_rank(self._name) is None
            if (
                series.counts_rows(known)
                and known[0] <= 1
                and not (names.unit_in(label) or is_named_otherwise)
            ):
                return False
            if abs(pace * scale - 1) > 0.02 and not self._unit:
                raise InputError(
                    f"'{label}' advances evenly, so the rows are samples of a trend and not one beat each; "
                    "export the beat-to-beat intervals, or give --unit if these are they"
                )
            return False
        if not (0.2 < pace * scale < 10 or len(scales) == 1):
            return False
        if steps.min() * scale < -max(60, 0.5 * np.ptp(known) * scale) and known.min() * scale < 1e6:
            raise InputError(f"'{label}' starts again part-way; save each recording in a file of its own")
        self.set_clock(clock * scale, self._hints.has_beat_times, self._counts_from_start(index))
        self._set_start(index)
        return True

    def _counts_from_start(self, index: int) -> bool:
        """Not so a time of day."""
        return self._table.kinds[index] is not Kind.STAMP or bool(
            re.match(r"0+:0", self._table.first_row[index])
        )

    def _set_start(self, index: int) -> None:
        is_local = self._table.kinds[index] is Kind.STAMP and not stamps.has_zone(
            self._table.first_row[index]
        )
        self.info.start = stamps.moment(self.origin_s, is_local) or self.info.start

    def as_times(self, rate_hz: float | None) -> Self:
        values, _ = self._load([])
        known = values[np.isfinite(values)]
        label, steps = self._table.label(self._index), np.diff(known)
        step = float(np.median(steps)) if len(steps) else np.nan
        stated = "s" if self._table.kinds[self._index] is Kind.STAMP else names.unit_in(self._name)
        unit = self._unit or stated
        if unit not in names.MS_IN and rate_hz:
            scale_s, self.info.rate_hz = 1 / rate_hz, rate_hz
        else:
            if unit not in names.MS_IN:
                unit = self._unit_of_times(known, step)
            scale_s, self.info.unit = names.MS_IN[unit or "s"] / 1000, unit
        if not is_usual(1000 * step * scale_s) and not self._unit:
            raise InputError(
                f"the steps of '{label}', around {step:g}, are not those of heartbeats; name a column of "
                "intervals or ECG with --channel, or give the unit of these times with --unit"
            )
        if not self._unit and np.allclose(steps * scale_s, np.round(steps * scale_s), rtol=0, atol=1e-4):
            raise InputError(
                f"'{label}' counts whole seconds, which is too coarse for beat times; export the intervals "
                "or the ECG, or give --unit if these are beats"
            )
        self.set_beat_times(values * scale_s, self._counts_from_start(self._index))
        self.info.format += " of beat times"
        self._set_start(self._index)
        return self._finish()

    def _unit_of_times(self, known: Floats, step: float) -> str | None:
        unit = unit_by_size(step) or ("ns" if is_usual(step * names.MS_IN["ns"]) else None)
        is_whole = bool((known == np.round(known)).all())
        is_dated = (
            unit is not None and unit != "s" and stamps.is_unix_time(known[0] * names.MS_IN[unit] / 1000)
        )
        if not is_whole or is_dated:
            return unit
        is_counter = bool(self._name) and names.is_counter(self._name)
        if unit != "ms" or is_counter or (step < _SURELY_MS and not names.is_time(self._name)):
            raise InputError(
                f"'{self._table.label(self._index)}' rises in whole steps of about {step:g}; if these "
                "are the sample numbers of beats give --rate, and if they are beat times give --unit"
            )
        if not names.is_time(self._name):
            self.warn("its numbers are read as beat times in ms; if they are sample numbers, give --rate")
        return unit
