"""The ways in which a file's tables could be read, with the option that selects each."""

from collections.abc import Iterator
from dataclasses import replace

from rtmonitor.base.errors import InputError
from rtmonitor.base.signals import ECG
from rtmonitor.sources import SourceOptions, StoredSource
from rtmonitor.sources.channels import (
    interval_rank,
    is_ecg,
    is_heart_rate,
    named_channel,
    names_further,
    numbered_labels,
    option,
)
from rtmonitor.sources.choosing.deciding import Standing, decide
from rtmonitor.sources.choosing.plausibility import Outcome
from rtmonitor.sources.pressure_names import wave_in
from rtmonitor.sources.units import MICROVOLTS_IN, chosen_unit, written_unit
from rtmonitor.sources.zones import zone_named

from ..base import FileSource
from ..flags import FLAGS, flagged_beats
from . import series
from .as_intervals import NOT_INTERVALS, as_intervals
from .as_times import as_times
from .as_waveform import as_waveform
from .beats import TableBeats
from .beside import open_pressure_alone, with_table_signals
from .columns import Columns
from .delimiters import CellKind, names_signal
from .further import NO_FURTHER_SIGNAL, open_further
from .layout import NO_TABLE
from .readings import TableReading, TableRequest
from .tables import Table
from .waveform import TableWaveform

_MOST_OFFERED = 8


def open_tables(tables: list[Table], options: SourceOptions) -> StoredSource:
    """The heart's signal among the tables of one file, or the further signals in the first."""
    for table in tables:
        table.zone = zone_named(options.config.tables.time_zone or options.local_zone)
    requests = list(_requests(tables, options))
    if options.is_further and (further := open_further(requests[0].columns, options)):
        if len(requests) > 1:
            further.info.warn(f"only the part with {requests[0].columns.table.channel()} is read")
        return further
    if asked := _asked_pressure(requests, options):
        return asked
    found = [reading for request in requests for reading in _readings(request)]
    try:
        reading = decide(found, lambda: _why_none(found, requests), _remedy, _empty_signal(requests))
    except InputError as error:
        if options.is_further:
            raise InputError(NO_FURTHER_SIGNAL) from None
        if requests[0].chosen:
            raise
        return open_pressure_alone([each.columns for each in requests], replace(options, channel=None), error)
    source: FileSource
    rows: TableWaveform | TableBeats
    if reading.kind == "ECG":
        source = rows = TableWaveform(reading, options, ECG)
        others = (each for each in found if each.indexes == reading.indexes and each.kind != "ECG")
        if any(not each.objection and each.may_be_offered for each in others):
            reading.warnings.append(
                "its numbers are read as ECG samples; if they are intervals, give their --unit"
            )
    elif reading.kind == "flags of beats":
        rows = TableWaveform(reading, options, FLAGS)
        source = flagged_beats(rows, reading.label)
    else:
        source = rows = TableBeats(reading)
    source.files = [*source.files, *reading.columns.table.hints.other_files]
    source.info.warnings += reading.warnings
    beside = _further_parts(tables, requests, reading.columns, options)
    if len(requests) > 1 + len(beside) and options.channel is None:
        source.info.warn(f"only the part with {reading.columns.table.channel()} is read")
    return source if options.is_further else with_table_signals(source, rows, reading, beside, options)


def _asked_pressure(requests: list[TableRequest], options: SourceOptions) -> StoredSource | None:
    """The pulses of the pressure wave that --channel names, if it names one."""
    columns, chosen = requests[0].columns, requests[0].chosen
    if not (chosen and len(requests) == 1 and chosen[0] in columns.carried) or options.unit:
        return None
    if wave_in(name := columns.table.names[chosen[0]], written_unit(name)) is None:
        return None
    return open_pressure_alone([columns], replace(options, channel=str(columns.carried.index(chosen[0]))))


def _further_parts(
    tables: list[Table], requests: list[TableRequest], own: Columns, options: SourceOptions
) -> list[Columns]:
    """The file's other tables that hold further signals. One with a heart's signal too may be another person's."""
    if "=" in (options.channel or ""):
        return []
    parts = [each.columns for each in requests]
    parts += [Columns(table) for table in tables if options.channel and table is not own.table]
    return [
        columns
        for columns in parts
        if columns.table.selectors != own.table.selectors
        and any(map(names_further, columns.table.names))
        and not any(map(names_signal, columns.table.names))
    ]


def _requests(tables: list[Table], options: SourceOptions) -> Iterator[TableRequest]:
    """One for each table, or kind of row, that --channel leaves. It reads KEY=VALUE,KEY=VALUE,COLUMN."""
    unit, wanted = chosen_unit(options.unit, may_count_samples=True), options.channel
    while wanted and "=" in wanted and not any(wanted in table.names for table in tables):
        key, _, rest = wanted.partition("=")
        value, _, wanted = rest.partition(",")
        tables, wanted = _narrowed(tables, key.strip(), value.strip()), wanted or None
    parts = [part for table in tables for part in _parts(table)]
    problems = []
    for columns, is_kind in parts:
        try:
            chosen = None if wanted is None else _chosen(columns.table, wanted)
        except InputError as error:
            problems.append(str(error))
        else:
            yield TableRequest(columns, chosen, unit, options.rate_hz, is_kind)
    if len(problems) == len(parts):
        raise InputError(problems[0])


def _narrowed(tables: list[Table], key: str, value: str) -> list[Table]:
    titles = [dict(table.selectors).get(key.lower()) for table in tables]
    if not any(titles):
        holders = [table for table in tables if key.lower() in map(str.lower, table.names)] or tables[:1]
        return [table.where(named_channel(table.names, key), value) for table in holders]
    if found := [
        table for table, own in zip(tables, titles, strict=True) if own and own.lower() == value.lower()
    ]:
        return found
    choices = " or ".join(option("channel", table.channel()) for table in tables[:_MOST_OFFERED])
    raise InputError(f"there is no {key} '{value}'; give {choices}")


def _parts(table: Table) -> Iterator[tuple[Columns, bool]]:
    """The table; or, if its rows are of several kinds, a table for each, with its values named by the kind."""
    columns = Columns(table)
    if not (split := columns.kinds_of_row()):
        yield columns, False
        return
    index, kinds = split
    for kind in kinds:
        own = Columns(replace(table.where(index, kind), names=list(table.names)))
        if len(own.data) == 1:
            own.table.names[own.data[0]] = kind
        yield own, len(kinds) > 1


def _chosen(table: Table, wanted: str) -> tuple[int, ...]:
    labels = [table.label(index) for index in range(len(table.names))]
    is_one = any(wanted.casefold() in label.casefold() for label in labels)
    return tuple(named_channel(labels, part) for part in ([wanted] if is_one else wanted.split("+")))


def _readings(request: TableRequest) -> Iterator[TableReading]:
    columns, unit = request.columns, request.unit
    everything = [(index,) for index in sorted(columns.data + columns.clocks + columns.counters)]
    for indexes in [request.chosen] if request.chosen else columns.numbered + everything:
        index, name = indexes[0], columns.table.names[indexes[0]]
        is_clock = index in columns.clocks + columns.counters
        if len(indexes) == 1 and (is_clock or series.looks_like_beat_times(columns.known(index))):
            yield from as_times(request, index, is_clock)
            continue
        if unit not in MICROVOLTS_IN and (request.chosen or not is_ecg(name)):
            yield from as_intervals(request, indexes)
        if unit in (None, *MICROVOLTS_IN) and len(indexes) == 1 and (unit or interval_rank(name) is None):
            yield as_waveform(request, index)


def _empty_signal(requests: list[TableRequest]) -> str:
    """Says so if a column that is chosen, or named as a heart's signal, has nothing to read."""
    for request in requests:
        columns, table = request.columns, request.columns.table
        if not columns.count and table.selectors:
            return f"no row has {table.selectors[-1][1]} in '{table.selectors[-1][0]}'"
        numbered = {index for group in columns.numbered for index in group}
        for index in request.chosen[:1] if request.chosen else range(len(table.names)):
            name, kind = table.names[index], table.kinds[index]
            has_nothing = (
                kind is not CellKind.LIST and index not in numbered and not len(columns.known(index))
            )
            if has_nothing and (request.chosen or names_signal(name) or is_ecg(name)):
                return f"its column '{table.label(index)}' holds no plain numbers"
    return ""


def _is_another_waveform(reading: TableReading) -> bool:
    if reading.kind != "ECG" or reading.is_refuted:
        return reading.kind == "flags of beats"
    return reading.verdict.outcome is Outcome.SOMETHING_ELSE


def _why_none(found: list[TableReading], requests: list[TableRequest]) -> str:
    """The cause to give when no reading stands."""
    table = requests[0].columns.table
    for each in found:
        if each.objection and not each.is_refuted:
            return each.objection
    # Where only one column comes into question, what is wrong with that one is the cause.
    suspects = [(index,) for request in requests for index in request.columns.unknown]
    is_plain = requests[0].chosen or not any(request.columns.data for request in requests)
    has_rates = any(is_heart_rate(name) for request in requests for name in request.columns.table.names)
    own = [each for each in found if is_plain or ([each.indexes] == suspects and not has_rates)]
    # What a waveform turns out to be says more than that it is no list of intervals.
    telling = [each for each in (own if suspects else found) if _is_another_waveform(each)]
    if cause := next(filter(None, (each.objection or each.finding for each in telling + own)), ""):
        return cause
    if has_rates:
        return f"it holds heart rates and no column named as intervals or ECG: {NOT_INTERVALS}"
    if not found:
        return NO_TABLE
    labels = [table.label(index) for index in range(len(table.names))]
    return f"none of its columns is named as intervals or ECG, or is clearly such: {numbered_labels(labels)}"


def _remedy(candidates: list[TableReading]) -> str:
    candidates = sorted(candidates, key=lambda each: -len(each.indexes))
    offers = list(
        dict.fromkeys(f"{_options(each)} to read '{each.label}' as {each.kind}" for each in candidates)
    )
    return f"give {', or '.join(offers[:_MOST_OFFERED])}" + ", and so on" * (len(offers) > _MOST_OFFERED)


def _options(reading: TableReading) -> str:
    """What selects this reading."""
    table = reading.columns.table
    found = []
    if len(table.names) > 1 or table.selectors or reading.standing is Standing.POSSIBLE:
        found.append(option("channel", table.channel("+".join(map(table.key, reading.indexes)))))
    if reading.lacks_rate:
        found.append(option("rate", "HZ"))
    elif reading.kind in ("intervals", "beat times"):
        found.append(option("unit", reading.unit or "ms"))
    return " ".join(found)
