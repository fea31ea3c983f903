"""A column, or several that take turns, weighed as intervals between beats."""

from collections.abc import Iterator

import numpy as np

from rtmonitor.base.arrays import Floats
from rtmonitor.base.medians import median
from rtmonitor.sources.channels import interval_rank, is_heart_rate
from rtmonitor.sources.deciding import Standing
from rtmonitor.sources.units import BLUETOOTH_UNIT, MS_IN, unit_in

from ..intervals import is_usual
from . import series
from .as_ecg import shows_qrs
from .layout import NO_TABLE
from .readings import Question, TableReading
from .witnesses import Witness, beat_clock, other_columns

# The likeliest first. Size alone can show only the plain ones.
_PLAIN_UNITS = ("ms", "s", "us")
_UNITS = (*_PLAIN_UNITS, BLUETOOTH_UNIT, "1/256s")
_FASTEST_LIKELY_MS = 270
NOT_INTERVALS = "beats per minute are averages, not intervals between beats; export the RR or ECG file"


def as_intervals(question: Question, indexes: tuple[int, ...]) -> Iterator[TableReading]:
    """One reading; or one for each unit, if the witnesses differ."""
    columns, name = question.columns, question.columns.table.names[indexes[0]]
    is_numbered = any(indexes[0] in group for group in columns.numbered)
    rank = 0 if is_numbered and (name or len(indexes) > 1) else interval_rank(name)
    is_named = rank is not None
    if question.rate_hz and not (is_named or question.unit):
        return
    everything, rows = columns.intervals(indexes)
    series.restore_thousands(everything)
    values, rows = everything[everything > 0], rows[everything > 0]
    usual = median(values, 0.0)
    stated = unit if (unit := unit_in(name)) in MS_IN else None
    sized = [unit for unit in dict.fromkeys((*_UNITS, stated or "ms")) if is_usual(usual * MS_IN[unit])]
    units = [question.unit] if question.unit else sized

    def reading(unit: str | None) -> TableReading:
        # Of two columns with one name, that which states its unit is the surer.
        own_rank = 2 * (rank or 0) + (is_named and not stated)
        standing = Standing.NAMED if is_named else Standing.POSSIBLE
        found = question.reading(indexes, "intervals", standing, own_rank, unit)
        if unit and len(values):
            found.clock = beat_clock(columns, values, rows, [unit], bool(name) and not is_named)
        return found

    clock = beat_clock(columns, values, rows, units, bool(name) and not is_named) if units and usual else None
    heard = list(other_columns(columns, indexes, values, rows, units))
    if clock and (clock.is_exact or (is_named and not clock.is_even)):
        heard.append(clock)
    if stated and not question.unit:
        heard.insert(0, Witness("its name", [stated] if stated in sized else []))
    plain = [unit for unit in units if unit in _PLAIN_UNITS[: 3 if is_named else 2] or question.unit]
    sure = [witness for witness in heard if witness.units and (is_named or witness is clock or stated)]
    agreed = [unit for unit in units if all(unit in witness.units for witness in sure)] if sure else plain

    if is_named and (not agreed or (stated and stated not in sized and not question.unit)):
        said = " and ".join(f"{witness.name} shows {witness.units[0]}" for witness in sure)
        if not sure or stated not in (None, *sized):
            said = f"its values, around {usual:g}, are not those of heartbeats in {stated or 'ms or s'}"
        for unit in agreed or list(dict.fromkeys(each.units[0] for each in sure)) or plain or sized or [""]:
            doubtful = reading(unit)
            doubtful.objection = f"'{doubtful.label}' is named as intervals, but {said}"
            doubtful.is_refuted = not unit
            yield doubtful
        return
    found = reading(agreed[0] if agreed else None)
    others = [witness for witness in heard if witness is not clock]
    if not is_named:
        _judge_unnamed(question, found, everything, others)
    if is_numbered and is_named and not question.chosen:
        _judge_numbered(found)
    if found.clock and found.clock.is_even and abs(found.clock.pace - 1) > 0.02 and not question.unit:
        found.refute(
            f"{found.clock.name} advances evenly, so the rows are samples of a trend and not one beat each; "
            "export the beat-to-beat intervals"
        )
    found.warnings += _doubts(question, found, others)
    if found.unit and not (question.unit or stated):
        if found.unit not in _PLAIN_UNITS:
            found.warnings.append(f"the intervals are read in {found.unit}, as {sure[0].name} shows")
        elif not sure and usual * MS_IN[found.unit] < _FASTEST_LIKELY_MS:
            found.warnings.append(
                "the heart rate is very high; if the file counts 1/256 s, give --unit 1/256s"
            )
    yield found


def _doubts(question: Question, reading: TableReading, others: list[Witness]) -> Iterator[str]:
    """What the user should know of the other columns, though it bars nothing."""
    columns, names = question.columns, question.columns.table.names
    for witness in others:
        if not witness.units:
            yield f"{witness.name} disagrees with the intervals; check what the columns hold"
    if not reading.clock and (untimed := [names[at] for at in columns.clocks if names[at]]):
        yield f"'{untimed[0]}' does not time the beats, so gaps cannot be seen"
    is_one_of_group = any(
        reading.indexes == (at,) and names[at] for group in columns.numbered for at in group
    )
    if question.chosen and is_one_of_group:
        yield f"only '{reading.label}' is read; beats are missing if the columns beside it take turns with it"


def _judge_unnamed(question: Question, reading: TableReading, values: Floats, others: list[Witness]) -> None:
    columns, clock, label = question.columns, reading.clock, reading.label
    name = columns.table.names[reading.indexes[0]]
    is_exact = bool(clock and clock.is_exact)
    is_alone = question.is_alone(reading.indexes)
    if question.unit and is_alone:
        reading.standing = Standing.ALONE
        return
    if name:
        reading.warnings.append(f"'{label}' is read as intervals because of its values")
    if is_heart_rate(name):
        reading.refute(f"'{label}' is a heart rate: {NOT_INTERVALS}")
    elif len(columns.table.names) == 1 and len(values) < max(columns.count / 2, 3 * bool(name)):
        reading.refute(NO_TABLE)
    elif not reading.unit or not (series.are_alike if is_exact else series.looks_like_intervals)(values):
        around = f"the values of '{label}', around {median(values, 0.0):g},"
        if series.looks_like_rates(values) and not series.looks_like_ecg(values):
            reading.refute(f"{around} look like a heart rate: {NOT_INTERVALS}")
        else:
            reading.refute(f"{around} are not intervals in ms or s")
    elif clock and clock.is_close and not clock.is_even:
        reading.standing = Standing.CONFIRMED
    elif clock and not (clock.units or 0.75 < clock.pace < 1.5):
        reading.objection = f"the values of '{label}' do not add up to the time that {clock.name} shows"
        reading.is_refuted = clock.pace < 0.1 or not is_alone
    elif others and not question.chosen:
        reading.is_refuted = not all(witness.units for witness in others)
    elif is_alone and not shows_qrs(columns, reading.indexes[0], None):
        reading.standing = Standing.ALONE
        if series.looks_like_ecg(values, even_faintly=True):
            reading.warnings.append("its numbers are read as intervals; if they are ECG samples, give --rate")
    else:
        reading.is_refuted = is_alone or reading.indexes[0] not in columns.unknown
        is_nameless = columns.clocks and not any(columns.table.names) and not question.is_one_of_several
        reading.standing = Standing.ALONE if is_nameless else Standing.POSSIBLE


def _judge_numbered(reading: TableReading) -> None:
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
