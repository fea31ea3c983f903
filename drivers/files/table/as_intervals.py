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
from .witnesses import Witness, beat_clock, other_columns

# The likeliest first. Size alone can show only the plain ones.
_PLAIN_UNITS = ("ms", "s", "us")
_UNITS = (*_PLAIN_UNITS, BLUETOOTH_UNIT, "1/256s")
_FEWEST_SAMPLES = 40
_MANY = 2700
_BPM = (25, 200)
NOT_INTERVALS = "beats per minute are averages, not intervals between beats; export the RR or ECG file"


def _are_too_fast(values: Floats) -> bool:
    """Whether as milliseconds they would keep a heart over 200 bpm, so that they are more likely samples."""
    usual = median(values, 0.0)
    are_counts = usual >= _FEWEST_SAMPLES and np.ptp(values) and not (values % 1).any()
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
    """One reading; or one for each unit, if the witnesses differ."""
    columns, name = request.columns, request.columns.table.names[indexes[0]]
    is_numbered = any(indexes[0] in group for group in columns.numbered)
    rank = 0 if is_numbered and (name or len(indexes) > 1) else interval_rank(name)
    is_named = rank is not None
    everything, rows = columns.intervals(indexes)
    series.restore_thousands(everything)
    is_counted = _counts_samples(request, indexes, everything[everything > 0], is_named)
    if request.rate_hz and not (is_named or request.unit or is_counted):
        return
    rate_hz = request.stated_hz if is_counted else None
    everything *= 1000 / rate_hz if rate_hz else 1
    values, rows = everything[everything > 0], rows[everything > 0]
    usual, given = median(values, 0.0), "ms" if is_counted else request.unit
    stated = unit if (unit := unit_in(name)) in MS_IN else None
    sized = [unit for unit in dict.fromkeys((*_UNITS, stated or "ms")) if is_usual(usual * MS_IN[unit])]
    units = [given] if given else sized

    def reading(unit: str | None) -> TableReading:
        # Of two columns with one name, that which states its unit is the surer.
        own_rank = 2 * (rank or 0) + (is_named and not stated)
        standing = Standing.NAMED if is_named else Standing.POSSIBLE
        found = request.reading(indexes, "intervals", standing, own_rank, unit)
        found.first_values = lambda: everything * MS_IN[unit or "ms"]
        found.tolerated = Outcome.SOMETHING_ELSE if is_named or request.unit else Outcome.BEATS
        if unit and len(values):
            found.clock = beat_clock(columns, values, rows, [unit], is_named, bool(name))
        found.is_borne_out = bool(found.clock and found.clock.is_exact and are_alike(values))
        if found.clock and found.clock.is_even and (abs(found.clock.pace - 1) > 0.02 or not is_named):
            found.refute(
                f"{found.clock.name} advances evenly, so the rows are samples of a trend and not one beat each; "
                "export the beat-to-beat intervals"
            )
        return found

    clock = beat_clock(columns, values, rows, units, is_named, bool(name)) if units and usual else None
    heard = list(other_columns(columns, indexes, values, rows, units))
    if clock and (clock.is_exact or (is_named and not clock.is_even)):
        heard.append(clock)
    if stated and not given:
        heard.insert(0, Witness("its name", [stated] if stated in sized else []))
    plain = [unit for unit in units if unit in _PLAIN_UNITS[: 3 if is_named else 2] or given]
    sure = [witness for witness in heard if witness.units and (is_named or witness is clock or stated)]
    agreed = [unit for unit in units if all(unit in witness.units for witness in sure)] if sure else plain
    is_unit_guessed = not (sure or given or stated)

    if is_unit_guessed and _are_too_fast(values) and (is_named or agreed):
        is_counted = True
    elif is_named and (not agreed or (stated and stated not in sized and not given)):
        said = " and ".join(f"{witness.name} shows {witness.units[0]}" for witness in sure)
        if not sure or stated not in (None, *sized):
            said = f"its values, around {usual:g}, are not those of heartbeats in {stated or 'ms or s'}"
        for unit in agreed or list(dict.fromkeys(each.units[0] for each in sure)) or plain or sized or [""]:
            doubtful = reading(unit)
            if not doubtful.is_refuted:
                doubtful.objection = f"'{doubtful.label}' is named as intervals, but {said}"
            yield doubtful
        return
    found = reading(agreed[0] if agreed else None)
    others = [witness for witness in heard if witness is not clock]
    if is_counted:
        found.kind, found.rate_hz, found.lacks_rate = "intervals in samples", rate_hz, not rate_hz
        if not rate_hz:
            found.first_values = lambda: counted_ms(everything, None)
    if not (is_named or found.is_refuted):
        _weigh_unnamed(request, found, values, others)
    if is_numbered and is_named and not request.chosen:
        _weigh_numbered(found)
    found.warnings += _doubts(request, found, others)
    if found.unit and found.unit not in _PLAIN_UNITS and not (given or stated):
        found.warnings.append(f"the intervals are read in {found.unit}, as {sure[0].name} shows")
    if is_unit_guessed and fit_samples(values, request.stated_hz) and request.stated_hz != 1000:
        found.warnings.append(
            "the intervals are read as ms; if they count samples at the rate, give --unit samples"
        )
    elif is_unit_guessed and found.unit == "ms" and usual < LIKELY_MS[0] and not is_counted:
        found.warnings.append("the heart rate is over 200 bpm; if the intervals count samples, give --rate")
    yield found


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


def _weigh_unnamed(
    request: TableRequest, reading: TableReading, values: Floats, others: list[Witness]
) -> None:
    """Any steady measurement passes for intervals, so they must stand alone or be borne out by a clock."""
    columns, clock, label = request.columns, reading.clock, reading.label
    table, name = columns.table, columns.table.names[reading.indexes[0]]
    is_alone = request.is_alone(reading.indexes) or names.is_variability(name)
    if request.unit and is_alone:
        reading.standing = Standing.BY_VALUES
        return
    if name or reading.rate_hz:
        reading.warnings.append(f"'{label}' is read as {reading.kind} because of its values")
    if is_heart_rate(name):
        reading.refute(f"'{label}' is a heart rate: {NOT_INTERVALS}")
    elif 0 < len(values) < len(columns.known(reading.indexes[0])) and (values == 1).all():  # A mask.
        reading.is_refuted = True
    elif len(values) < max(columns.count / (2 if len(table.names) == 1 else 50), 3 * bool(name)):
        reading.refute(NO_TABLE)
    elif not reading.unit:
        is_rate = _BPM[0] <= (usual := median(values, 0.0)) < _BPM[1] and len(values) == columns.count
        what = f"look like a heart rate: {NOT_INTERVALS}" if is_rate else "are not intervals in ms or s"
        reading.refute(f"the values of '{label}', around {usual:g}, {what}")
    elif clock and clock.is_close:
        reading.standing, reading.tolerated = Standing.CONFIRMED, Outcome.UNCLEAR
    elif clock and not (clock.units or (is_alone and 0.75 < clock.pace < 1.5)):
        reading.objection = f"the values of '{label}' do not add up to the time that {clock.name} shows"
        reading.is_refuted = not (is_alone and 0.1 < clock.pace < 10)
    elif others and not request.chosen:
        reading.is_refuted = not all(witness.units for witness in others)
    elif is_alone:
        reading.standing = Standing.BY_VALUES
        if len(values) > _MANY and median(reading.values) > 0.9 * LIKELY_MS[1]:
            reading.warnings.append("as intervals it is an hour under 45 bpm; check that it is no waveform")
        if interval_rank(table.path.suffix) in (0, 1):
            reading.tolerated = Outcome.SOMETHING_ELSE
    elif reading.indexes[0] not in columns.unknown:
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
