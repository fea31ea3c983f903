"""A column, or several that take turns, weighed as intervals between beats."""

from collections.abc import Iterator

import numpy as np

from rtmonitor.base.arrays import Floats
from rtmonitor.base.medians import median
from rtmonitor.sources.channels import interval_rank, is_heart_rate
from rtmonitor.sources.choosing.deciding import Standing
from rtmonitor.sources.choosing.plausibility import (
    LIKELY_MS,
    Outcome,
    are_alike,
    counted_ms,
    fit_samples,
    is_usual,
)
from rtmonitor.sources.units import BLUETOOTH_UNIT, MS_IN, SAMPLES, unit_in

from . import names, series
from .layout import NO_TABLE
from .readings import TableReading, TableRequest
from .witnesses import BeatClock, Witness, beat_clock, other_columns

# The likeliest first. The size of the values tells the plain units apart; the others need a witness.
_PLAIN_UNITS = ("ms", "s", "us")
_UNITS = (*_PLAIN_UNITS, BLUETOOTH_UNIT, "1/256s")
_FEWEST_SAMPLES_PER_BEAT = 40
_SLOW_HOUR_BEATS = 2700
"""An hour at 45 bpm."""
_HEART_RATES_BPM = (25, 200)
NOT_INTERVALS = "beats per minute are averages, not intervals between beats; export the RR or ECG file"


def _are_too_fast(values: Floats) -> bool:
    """Whether as milliseconds they would keep a heart over 200 bpm, so that they are more likely samples."""
    usual = median(values, 0.0)
    are_counts = usual >= _FEWEST_SAMPLES_PER_BEAT and np.ptp(values) and not (values % 1).any()
    return bool(are_counts and usual < 0.9 * LIKELY_MS[0] and (values < LIKELY_MS[0]).mean() > 0.9)


def _counts_samples(request: TableRequest, indexes: tuple[int, ...], values: Floats, is_named: bool) -> bool:
    name = request.columns.table.names[indexes[0]]
    if request.unit or unit_in(name) in MS_IN:
        return request.unit == SAMPLES
    if is_named and names.mentions_samples(name):
        return True
    is_asked = request.rate_hz and request.is_alone(indexes) and not is_named
    return fit_samples(values, request.stated_hz) and bool(is_asked or _are_too_fast(values))


def as_intervals(request: TableRequest, indexes: tuple[int, ...]) -> Iterator[TableReading]:
    """One reading; or one for each possible unit, if the file contradicts itself about that."""
    column = _Candidate(request, indexes)
    if request.rate_hz and not (column.is_named or request.unit or column.counts_samples):
        return  # --rate is meant for an ECG.
    unit = _Unit(column)
    is_too_fast = unit.is_guessed and _are_too_fast(column.values) and bool(column.is_named or unit.agreed)
    if column.is_named and not is_too_fast and (not unit.agreed or unit.contradicts_name):
        yield from _contradicted(column, unit)
        return
    found = column.reading(unit.agreed[0] if unit.agreed else None)
    if column.counts_samples or is_too_fast:
        found.kind, found.rate_hz, found.lacks_rate = (
            "intervals in samples",
            column.rate_hz,
            not column.rate_hz,
        )
        if not column.rate_hz:
            found.first_values = lambda: counted_ms(column.all_values, None)
    if not (column.is_named or found.is_refuted):
        _weigh_unnamed(request, found, column.values, unit.other_columns)
    if column.is_numbered and column.is_named and not request.chosen:
        _weigh_numbered(found)
    found.warnings += _doubts(request, found, unit.other_columns)
    found.warnings += _doubts_of_unit(column, unit, found)
    yield found


class _Candidate:
    """The column, or the columns that take turns, with their first values."""

    def __init__(self, request: TableRequest, indexes: tuple[int, ...]) -> None:
        self.request, self.indexes, columns = request, indexes, request.columns
        self.name = columns.table.names[indexes[0]]
        self.is_numbered = any(indexes[0] in group for group in columns.numbered)
        self._rank = 0 if self.is_numbered and (self.name or len(indexes) > 1) else interval_rank(self.name)
        self.is_named = self._rank is not None
        self.stated_unit = unit if (unit := unit_in(self.name)) in MS_IN else None
        values, rows = columns.intervals(indexes)
        series.restore_thousands(values)
        self.counts_samples = _counts_samples(request, indexes, values[values > 0], self.is_named)
        self.rate_hz = request.stated_hz if self.counts_samples else None
        self.all_values = values * (1000 / self.rate_hz) if self.rate_hz else values
        """In ms if they count samples at a known rate, and otherwise as they are written."""
        self.values, self.rows = self.all_values[values > 0], rows[values > 0]
        """The positive ones, and the row of each."""
        self.median = median(self.values, 0.0)

    def clock(self, units: list[str]) -> BeatClock | None:
        """The time column, and in which of these units the intervals add up to it."""
        if not (units and len(self.values)):
            return None
        return beat_clock(self.request.columns, self.values, self.rows, units, self.is_named, bool(self.name))

    def reading(self, unit: str | None) -> TableReading:
        # Of two columns with one name, that which states its unit is the surer.
        rank = 2 * (self._rank or 0) + (self.is_named and not self.stated_unit)
        standing = Standing.NAMED if self.is_named else Standing.POSSIBLE
        found = self.request.reading(self.indexes, "intervals", standing, rank, unit)
        found.first_values = lambda: self.all_values * MS_IN[unit or "ms"]
        found.tolerated = Outcome.SOMETHING_ELSE if self.is_named or self.request.unit else Outcome.BEATS
        clock = found.clock = self.clock([unit] if unit else [])
        found.is_borne_out = bool(clock and clock.is_exact and are_alike(self.values))
        if clock and clock.is_even and (abs(clock.pace - 1) > 0.02 or not self.is_named):
            found.refute(
                f"{clock.name} advances evenly, so the rows are samples of a trend and not one beat each; "
                "export the beat-to-beat intervals"
            )
        return found


class _Unit:
    """What the user, the size of the values, the column's name and the other columns say about its unit."""

    def __init__(self, column: _Candidate) -> None:
        stated = column.stated_unit
        self.given = "ms" if column.counts_samples else column.request.unit
        tried = dict.fromkeys((*_UNITS, stated or "ms"))
        self.fitting = [unit for unit in tried if is_usual(column.median * MS_IN[unit])]
        """The units in which the values have the size of a heart's intervals."""
        units = [self.given] if self.given else self.fitting
        by_size_alone = _PLAIN_UNITS if column.is_named else ("ms", "s")
        self.plain = [unit for unit in units if self.given or unit in by_size_alone]
        """Those that may be taken without a witness."""
        self.other_columns = list(
            other_columns(column.request.columns, column.indexes, column.values, column.rows, units)
        )
        if stated and not self.given:
            self.other_columns.insert(0, Witness("its name", [stated] if stated in self.fitting else []))
        self.sure = [each for each in self.other_columns if each.units and (column.is_named or stated)]
        """The witnesses that decide."""
        clock = column.clock(units)
        if clock and clock.units and (clock.is_exact or (column.is_named and not clock.is_even)):
            self.sure.append(clock)
        confirmed = [unit for unit in units if all(unit in witness.units for witness in self.sure)]
        self.agreed = confirmed if self.sure else self.plain
        self.is_guessed = not (self.sure or self.given or stated)
        self.contradicts_name = bool(stated and stated not in self.fitting and not self.given)


def _contradicted(column: _Candidate, unit: _Unit) -> Iterator[TableReading]:
    """A column that is named as intervals, in each unit that something speaks for. None is taken unasked."""
    if unit.sure and column.stated_unit in (None, *unit.fitting):
        said = " and ".join(f"{witness.name} shows {witness.units[0]}" for witness in unit.sure)
    else:
        expected = column.stated_unit or "ms or s"
        said = f"its values, around {column.median:g}, are not those of heartbeats in {expected}"
    witnessed = list(dict.fromkeys(witness.units[0] for witness in unit.sure))
    for each in unit.agreed or witnessed or unit.plain or unit.fitting or [""]:
        reading = column.reading(each)
        if not reading.is_refuted:
            reading.objection = f"'{reading.label}' is named as intervals, but {said}"
        yield reading


def _doubts_of_unit(column: _Candidate, unit: _Unit, reading: TableReading) -> Iterator[str]:
    if reading.unit and reading.unit not in _PLAIN_UNITS and not (unit.given or column.stated_unit):
        yield f"the intervals are read in {reading.unit}, as {unit.sure[0].name} shows"
    if not unit.is_guessed:
        return
    stated_hz = column.request.stated_hz
    if fit_samples(column.values, stated_hz) and stated_hz != 1000:
        yield "the intervals are read as ms; if they count samples at the rate, give --unit samples"
    elif reading.kind == "intervals" and reading.unit == "ms" and column.median < LIKELY_MS[0]:
        yield "the heart rate is over 200 bpm; if the intervals count samples, give --rate"


def _doubts(request: TableRequest, reading: TableReading, others: list[Witness]) -> Iterator[str]:
    """What the user should know of the other columns, though it bars nothing."""
    columns, names = request.columns, request.columns.table.names
    for witness in others:
        if not witness.units:
            yield f"{witness.name} disagrees with the intervals; check what the columns hold"
    if not reading.clock and (untimed := [names[at] for at in columns.clocks if names[at]]):
        yield f"'{untimed[0]}' does not time the beats, so gaps cannot be seen"
    is_one_of_group = any(
        reading.indexes == (at,) and names[at] for group in columns.numbered for at in group
    )
    if request.chosen and is_one_of_group:
        yield f"only '{reading.label}' is read; beats are missing if the columns beside it take turns with it"


def _why_no_intervals(reading: TableReading, values: Floats) -> str:
    """By the column's name, and by the number and size of its values. Empty if they may be intervals."""
    columns, label = reading.columns, reading.label
    name = columns.table.names[reading.indexes[0]]
    if is_heart_rate(name):
        return f"'{label}' is a heart rate: {NOT_INTERVALS}"
    fewest = columns.count / (2 if len(columns.table.names) == 1 else 50)
    if len(values) < max(fewest, 3 if name else 0):
        return NO_TABLE
    if reading.unit:
        return ""
    usual = median(values, 0.0)
    is_rate = _HEART_RATES_BPM[0] <= usual < _HEART_RATES_BPM[1] and len(values) == columns.count
    what = f"look like a heart rate: {NOT_INTERVALS}" if is_rate else "are not intervals in ms or s"
    return f"the values of '{label}', around {usual:g}, {what}"


def _weigh_unnamed(
    request: TableRequest, reading: TableReading, values: Floats, others: list[Witness]
) -> None:
    """Any steady measurement could pass for intervals, so it must stand alone or agree with a clock."""
    columns, clock, label = request.columns, reading.clock, reading.label
    table, name = columns.table, columns.table.names[reading.indexes[0]]
    is_alone = request.is_alone(reading.indexes) or names.is_variability(name)
    if request.unit and is_alone:
        reading.standing = Standing.BY_VALUES
        return
    if name or reading.rate_hz:
        reading.warnings.append(f"'{label}' is read as {reading.kind} because of its values")
    is_mask = 0 < len(values) < len(columns.known(reading.indexes[0])) and (values == 1).all()
    if is_mask and not is_heart_rate(name):
        reading.is_refuted = True
    elif objection := _why_no_intervals(reading, values):
        reading.refute(objection)
    elif clock and clock.is_close:
        reading.standing, reading.tolerated = Standing.CONFIRMED, Outcome.UNCLEAR
    elif clock and not (clock.units or (is_alone and 0.75 < clock.pace < 1.5)):
        reading.objection = f"the values of '{label}' do not add up to the time that {clock.name} shows"
        reading.is_refuted = not (is_alone and 0.1 < clock.pace < 10)
    elif others and not request.chosen:
        reading.is_refuted = not all(witness.units for witness in others)
    elif is_alone:
        reading.standing = Standing.BY_VALUES
        if len(values) > _SLOW_HOUR_BEATS and median(reading.values) > 0.9 * LIKELY_MS[1]:
            reading.warnings.append("as intervals it is an hour under 45 bpm; check that it is no waveform")
        if interval_rank(table.path.suffix) in (0, 1):
            reading.tolerated = Outcome.SOMETHING_ELSE
    elif reading.indexes[0] not in columns.may_hold_heart:
        reading.is_refuted = True
    elif columns.clocks and not any(table.names) and not request.is_one_of_several:
        reading.standing = Standing.BY_VALUES


def _weigh_numbered(reading: TableReading) -> None:
    """rr1, rr2 and rr3 are the places of one packet, or else the intervals of several hearts."""
    columns = reading.columns
    group = next(group for group in columns.numbered if reading.indexes[0] in group)
    used = sum(columns.values(index) > 0 for index in group)
    are_packets = bool((np.diff(used) > 0).sum() > 1)
    if reading.clock and reading.clock.units:
        reading.standing = Standing.NAMED if len(reading.indexes) > 1 else Standing.CONFIRMED
    elif are_packets:
        reading.is_refuted = len(reading.indexes) == 1
    else:
        reading.standing = Standing.POSSIBLE
        reading.objection = f"'{reading.label}' may be the intervals of one heart, or of several"
    if reading.is_refuted:
        reading.standing = Standing.POSSIBLE
