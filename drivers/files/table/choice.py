"""Opens a file's tables: lists the ways in which each column could be read, and has one of them decided on.

`as_waveform.py`, `as_intervals.py` and `as_times.py` each weigh a column in one way. `waveform.py` and `beats.py`
then read the chosen column, and `beside.py` adds any pressure, load and breathing.
"""

from collections.abc import Iterator
from dataclasses import replace

from rtmonitor.base.errors import InputError
from rtmonitor.base.signals import ECG
from rtmonitor.sources import SourceOptions, StoredSource
from rtmonitor.sources.channels import (
    interval_rank,
    is_ecg,
    named_channel,
    names_further,
    option,
)
from rtmonitor.sources.choosing.deciding import decide
from rtmonitor.sources.pressure_names import wave_in
from rtmonitor.sources.refusals import OptionNeeded
from rtmonitor.sources.units import MICROVOLTS_IN, chosen_unit, written_unit
from rtmonitor.sources.zones import zone_named

from ..base import FileSource
from ..flags import FLAGS, flagged_beats
from . import series
from .as_intervals import as_intervals
from .as_times import as_times
from .as_waveform import as_waveform
from .beats import TableBeats
from .beside import open_pressure_alone, with_table_signals
from .columns import Columns
from .delimiters import names_heart_signal
from .further import NO_FURTHER_SIGNAL, open_further
from .readings import TableReading, TableRequest
from .tables import Table
from .waveform import TableWaveform
from .wording import MOST_OFFERED, wording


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
        reading = decide(found, wording(found, requests))
    except InputError as error:
        if options.is_further:
            raise InputError(NO_FURTHER_SIGNAL) from None
        if requests[0].chosen:
            raise
        return open_pressure_alone([each.columns for each in requests], replace(options, channel=None), error)
    source, rows = _open_reading(reading, options)
    same_column = [each for each in found if each.indexes == reading.indexes and each.kind != "ECG"]
    if reading.kind == "ECG" and any(not each.objection and each.may_be_offered for each in same_column):
        source.info.warn("its numbers are read as ECG samples; if they are intervals, give their --unit")
    beside = _further_parts(tables, requests, reading.columns, options)
    if len(requests) > 1 + len(beside) and options.channel is None:
        source.info.warn(f"only the part with {reading.columns.table.channel()} is read")
    return source if options.is_further else with_table_signals(source, rows, reading, beside, options)


def _open_reading(
    reading: TableReading, options: SourceOptions
) -> tuple[FileSource, TableWaveform | TableBeats]:
    """The heart's source, and the reader of its column, which knows the time of each row."""
    source: FileSource
    rows: TableWaveform | TableBeats
    if reading.kind == "ECG":
        source = rows = TableWaveform(reading, options, ECG)
    elif reading.kind == "flags of beats":
        rows = TableWaveform(reading, options, FLAGS)
        source = flagged_beats(rows, reading.label)
    else:
        source = rows = TableBeats(reading)
    source.files = [*source.files, *reading.columns.table.hints.other_files]
    source.info.warnings += reading.warnings
    return source, rows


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
        and not any(map(names_heart_signal, columns.table.names))
    ]


def _requests(tables: list[Table], options: SourceOptions) -> Iterator[TableRequest]:
    """One for each table, or kind of row, that fits --channel, whose form is KEY=VALUE,KEY=VALUE,COLUMN."""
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
        except OptionNeeded as error:
            problems.append(str(error))
        else:
            yield TableRequest(columns, chosen, unit, options.rate_hz, is_kind)
    if len(problems) == len(parts):
        raise OptionNeeded(problems[0])


def _narrowed(tables: list[Table], key: str, value: str) -> list[Table]:
    """KEY=VALUE picks a sheet or a variable, or else the rows that have this value in the column KEY."""
    titles = [dict(table.selectors).get(key.lower()) for table in tables]
    if not any(titles):
        holders = [table for table in tables if key.lower() in map(str.lower, table.names)] or tables[:1]
        return [table.where(named_channel(table.names, key), value) for table in holders]
    if found := [
        table for table, own in zip(tables, titles, strict=True) if own and own.lower() == value.lower()
    ]:
        return found
    choices = " or ".join(option("channel", table.channel()) for table in tables[:MOST_OFFERED])
    raise OptionNeeded(f"there is no {key} '{value}'; give {choices}")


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
    """The column that --channel names, or several as in rr1+rr2."""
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
