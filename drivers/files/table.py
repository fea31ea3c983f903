"""The one reader for text tables: it decides which column is what, or says why it cannot."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from rtmonitor.arrays import Floats
from rtmonitor.errors import InputError
from rtmonitor.sources import SourceOptions

from . import names, series, stamps
from .apps import Hints, apply_hints
from .base import FileSource
from .channels import is_ecg, is_lead, is_something_else, listing, named_channel
from .delimiters import Kind, names_signal
from .layout import NO_TABLE, Table, read_layout
from .table_beats import TableBeats
from .table_ecg import TableEcg, find_clock

_SAMPLE_ROWS = 8000
_BPM = (25, 200)
_EMPATICA_RATES_HZ = (1, 4, 32, 64)
_NOT_INTERVALS = "beats per minute are averages, not intervals between beats; export the RR or ECG file"


@dataclass
class _Columns:
    """The columns that hold numbers or times, with their first values."""

    values: dict[int, Floats]
    clocks: list[int]
    counters: list[int]
    data: list[int]


def _sort_columns(table: Table) -> _Columns:
    blocks, rows = [], 0
    for cells, _ in table.blocks():
        blocks.append(cells)
        rows += len(cells)
        if rows >= _SAMPLE_ROWS or len(blocks) > 8:
            break
    columns = _Columns({}, [], [], [])
    for index, (name, kind) in enumerate(zip(table.names, table.kinds, strict=True)):
        if kind is Kind.TEXT or not blocks:
            continue
        values = np.concatenate([table.values(cells, index) for cells in blocks])
        values = columns.values[index] = values[np.abs(values) < 1e30]
        if not len(values) or names.is_subject(name) or names.is_marker(name):
            continue
        is_first = len(columns.values) == 1 and any(kind is Kind.NUMBER for kind in table.kinds[index + 1 :])
        if kind is Kind.STAMP or (names.is_time(name) and names.interval_rank(name) is None):
            columns.clocks.append(index)
        elif names.interval_rank(name) is not None or is_ecg(name) or not series.rises(values):
            columns.data.append(index)
        elif name and names.is_counter(name):
            columns.counters.append(index)
        elif is_first or (not name and columns.data and series.looks_like_beat_times(values)):
            columns.clocks.append(index)
        else:
            columns.data.append(index)
    return columns


def open_table(path: Path, options: SourceOptions) -> FileSource:
    table = read_layout(path)
    hints = apply_hints(table)
    unit = names.chosen_unit(options.unit)
    wanted = _take_row_filter(table, hints, options.channel)
    columns = _sort_columns(table)
    labels = [table.label(index) for index in range(len(table.names))]
    index = _choose(table, hints, columns, unit) if wanted is None else named_channel(labels, wanted)
    values = columns.values.get(index, np.empty(0))
    if not len(values):
        raise InputError(f"'{labels[index]}' holds no numbers; give --channel one of {listing(labels)}")
    if len(values) > 1 and stamps.is_unix_time(values[0]) and values[1] in _EMPATICA_RATES_HZ:
        raise InputError(
            "it opens with a start time and a rate, as Empatica's other signals do; its beats are in IBI.csv"
        )
    name = table.names[index]
    clocks = [clock for clock in columns.clocks if clock != index]
    if names.is_heart_rate(name) and unit is None:
        raise InputError(f"'{name}' is a heart rate: {_NOT_INTERVALS}")

    def beats() -> TableBeats:
        return TableBeats(table, hints, index, unit)

    is_named_rr = names.interval_rank(name) is not None
    if index in columns.clocks + columns.counters or (
        not is_named_rr and series.looks_like_beat_times(values)
    ):
        return beats().as_times(options.rate_hz)
    is_named_ecg = index == hints.ecg_column or is_ecg(name) or is_lead(name)
    if unit in names.MS_IN or (is_named_rr and unit is None):
        return beats().as_intervals(clocks)

    ecg_clock = cache(lambda: find_clock(table, hints, clocks))
    in_volts = (unit or names.unit_in(name) or hints.unit) in names.VOLTS
    is_like_intervals = series.looks_like_intervals(values)
    if not (is_named_ecg or in_volts or options.rate_hz):
        found = ecg_clock()
        if is_like_intervals and not (found and found.is_sure):
            source = beats().as_intervals(clocks)
            if series.looks_like_ecg(values, even_faintly=True):
                source.warn("its numbers are read as intervals; if they are ECG samples, give --rate")
            return source
        if not (hints.rate_hz or series.looks_like_ecg(values) or (found and found.is_sure)):
            raise InputError(_why_not(labels[index], values))
    source_ecg = TableEcg(table, hints, index, ecg_clock(), options)
    source_ecg.info.unit = unit or names.unit_in(name) or hints.unit
    if not (is_named_ecg or in_volts or series.looks_like_ecg(values)):
        advice = "; if it holds intervals, give --unit and no --rate" if is_like_intervals else ""
        source_ecg.warn(f"nothing shows that '{labels[index]}' is an ECG, but it is read as one{advice}")
    return source_ecg


def _take_row_filter(table: Table, hints: Hints, channel: str | None) -> str | None:
    """`--channel ID=3` chooses rows, and leaves the choice of column to the reader."""
    if channel is None or "=" not in channel or channel in table.names:
        return channel
    name, _, value = channel.partition("=")
    hints.only_rows = named_channel(table.names, name), value.strip()
    return None


def _choose(table: Table, hints: Hints, columns: _Columns, unit: str | None) -> int:
    if hints.ecg_column is not None:
        return hints.ecg_column
    named = [(index, table.names[index]) for index in columns.data]
    ecg = [index for looks_right in (is_ecg, is_lead) for index, name in named if looks_right(name)]
    ranked = sorted((rank, index) for index, name in named if (rank := names.interval_rank(name)) is not None)
    if ecg and not (ranked and unit in names.MS_IN):
        return ecg[0]
    labels = [table.label(index) for index in range(len(table.names))]
    for index, name in enumerate(table.names):
        is_wanted = (is_ecg(name) and table.kinds[index] is Kind.TEXT) or (not ranked and names_signal(name))
        if is_wanted and not len(columns.values.get(index, ())):
            raise InputError(f"its column '{name}' holds no plain numbers; record or export it again")
    if ranked:
        return ranked[0][1]
    unknown = [index for index, name in named if not (is_something_else(name) or names.is_heart_rate(name))]
    if any(map(names.is_heart_rate, table.names)) and not any(
        series.looks_like_ecg(columns.values[index]) for index in unknown
    ):
        raise InputError(
            f"it holds heart rates and no column named as intervals or ECG: {_NOT_INTERVALS}, "
            f"or name a column with --channel: {listing(labels)}"
        )
    if len(unknown) > 1 and not any(table.names):
        likely = [index for index in unknown if series.looks_like_intervals(columns.values[index])]
        unknown = likely if len(likely) == 1 and columns.clocks else unknown
    if len(unknown) == 1:
        return unknown[0]
    if not columns.data:
        if times := columns.clocks or columns.counters:
            return min(times, key=lambda index: table.kinds[index] is Kind.STAMP)
        raise InputError(NO_TABLE)
    raise InputError(f"no column is named as intervals or ECG; if one is, give --channel: {listing(labels)}")


def _why_not(label: str, values: Floats) -> str:
    median = float(np.median(values))
    if _BPM[0] <= median < _BPM[1] and values.min() >= 0:
        return (
            f"the values of '{label}', around {median:g}, look like a heart rate: {_NOT_INTERVALS}. "
            "If they are ECG samples give --rate; if intervals, --unit"
        )
    return (
        f"the values of '{label}', around {median:g}, are not intervals in ms or s; "
        "if they are ECG samples give --rate, and if intervals give --unit"
    )
