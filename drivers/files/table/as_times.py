"""A rising column weighed as the times of beats, or as their sample numbers."""

from collections.abc import Iterator

import numpy as np

from rtmonitor.base.medians import median
from rtmonitor.sources.channels import interval_rank, is_heart_rate
from rtmonitor.sources.choosing.deciding import ReadingKind, Standing
from rtmonitor.sources.choosing.plausibility import Outcome, counted_ms, fit_samples, is_usual, unit_by_size
from rtmonitor.sources.dates import is_unix_time
from rtmonitor.sources.units import MICROVOLTS_IN, MS_IN, SAMPLES, unit_in

from . import names, series
from .delimiters import CellKind
from .readings import TableReading, TableRequest

# Whole numbers this far apart are beat times in ms. Closer ones may as well be sample numbers.
_SURELY_MS = 600


def as_times(request: TableRequest, index: int, is_clock: bool) -> Iterator[TableReading]:
    """`is_clock` says that the column could also be the table's clock or its count of rows."""
    column = _RisingColumn(request, index, is_clock)
    times, numbers = column.as_times(), column.as_sample_numbers()
    if request.unit in MICROVOLTS_IN or (column.standing is Standing.POSSIBLE and column.may_time_reports):
        yield times.refute(column.not_beats if column.is_alone else "")
    elif request.unit == SAMPLES or (numbers.rate_hz and not column.given_unit):
        numbers.lacks_rate = not numbers.rate_hz
        yield numbers if numbers.may_be_offered else numbers.refute(column.not_beats)
    elif request.unit:
        if not is_clock and interval_rank(column.name) is not None:
            times.standing = Standing.NAMED
        yield times
    else:
        yield from column.weigh_without_options(times, numbers)


class _RisingColumn:
    def __init__(self, request: TableRequest, index: int, is_clock: bool) -> None:
        columns, table = request.columns, request.columns.table
        self._request, self._index = request, index
        self.name, self._label = table.names[index], table.label(index)
        self._values = columns.beat_times(index)
        self._steps = np.diff(self._values)
        self._step = median(self._steps, 0.0)
        self._is_even = series.are_even(self._steps, within=0.005)
        self.not_beats = f"the steps of '{self._label}', around {self._step:g}, are not those of heartbeats"

        is_stamp = table.kinds[index] is CellKind.STAMP
        stated = "s" if is_stamp else unit_in(self.name)
        self.given_unit = next((unit for unit in (request.unit, stated) if unit in MS_IN), None)

        self.is_alone = len(table.names) == 1 or (
            bool(request.chosen or not columns.data) if is_clock else request.is_alone((index,))
        )
        self.standing = Standing.BY_VALUES if self.is_alone else Standing.POSSIBLE
        if is_clock and columns.labels is not None and not self._is_even:
            self.standing = Standing.CONFIRMED  # Another column labels each row as a beat.
        # Data comes first; then, each from the left, clocks in numbers, clocks in text, and counters.
        group = is_stamp + 2 * (index in columns.counters)
        self._rank = 1 + index + len(table.names) * group if is_clock else 0

    @property
    def may_time_reports(self) -> bool:
        """Whether the rows may be reports that a device sends at a steady pace, and not beats."""
        has_rates = any(map(is_heart_rate, self._request.columns.table.names))
        return self._is_even or has_rates or self._request.is_one_of_several or not series.wander(self._steps)

    def _reading(self, kind: ReadingKind) -> TableReading:
        reading = self._request.reading((self._index,), kind, self.standing, self._rank)
        is_asked = self._request.unit or self._request.chosen
        reading.tolerated = Outcome.SOMETHING_ELSE if is_asked else Outcome.UNCLEAR
        return reading

    def as_times(self) -> TableReading:
        times = self._reading("beat times")
        in_ns = "ns" if is_usual(self._step * MS_IN["ns"]) else None
        times.unit = self.given_unit or unit_by_size(self._step) or in_ns
        times.first_values = lambda: np.round(1000 * _scale_s(times) * self._steps, 3)
        if self._is_even:
            times.warnings.append(f"'{self._label}' is read as beat times, though its steps are all alike")
        return times

    def as_sample_numbers(self) -> TableReading:
        request, numbers = self._request, self._reading("sample numbers of beats")
        # A header's rate is that of the recording, so whole numbers count its samples unless named as times.
        is_by_header = not (request.rate_hz or names.is_time(self.name)) and fit_samples(
            self._steps, request.columns.table.hints.rate_hz
        )
        says_samples = request.unit == SAMPLES or names.mentions_samples(self.name)
        numbers.rate_hz = request.stated_hz if is_by_header or says_samples else request.rate_hz
        numbers.first_values = lambda: counted_ms(self._steps, numbers.rate_hz)
        if is_by_header and not says_samples and numbers.rate_hz != 1000:
            numbers.warnings.append(
                "its numbers are read as samples at its stated rate; if they are ms, give --unit ms"
            )
        return numbers

    def weigh_without_options(self, times: TableReading, numbers: TableReading) -> Iterator[TableReading]:
        """Whole numbers in no stated unit may be either, and then the user must say which."""
        name, label, step, scale_s = self.name, self._label, self._step, _scale_s(times)
        is_dated = (
            times.unit not in (None, "s") and len(self._values) and is_unix_time(self._values[0] * scale_s)
        )
        may_count_samples = not (self.given_unit or is_dated or (self._values % 1).any())
        steps_s = self._steps * scale_s
        if not is_usual(1000 * step * scale_s):
            times.refute(self.not_beats)
        elif np.allclose(steps_s, np.round(steps_s), rtol=0, atol=1e-4):
            times.refute(f"'{label}' counts whole seconds, which is too coarse for beat times")
        elif interval_rank(name) is not None:
            times.objection = f"'{label}' is named as intervals, but only rises, as times do"
        elif may_count_samples and not names.is_time(name):
            times.warnings.append(
                "its numbers are read as beat times in ms; if they are samples, give --rate"
            )
        is_counter = bool(name) and names.is_counter(name)
        is_surely_ms = times.unit == "ms" and not is_counter and (step >= _SURELY_MS or names.is_time(name))
        if may_count_samples and not is_surely_ms and 20 <= step <= 60_000:
            numbers.lacks_rate = True
            numbers.objection = f"'{label}' rises in whole steps of about {step:g}, in no stated unit"
            times.objection = numbers.objection
            yield numbers
        yield times


def _scale_s(times: TableReading) -> float:
    return MS_IN[times.unit or "s"] / 1000
