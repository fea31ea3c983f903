"""The pressure, load and breathing among a table's columns, and among the other tables of its file."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rtmonitor.base.errors import InputError
from rtmonitor.base.inputs import Input
from rtmonitor.base.signals import Series, Signal
from rtmonitor.sources import SourceOptions, StoredSource
from rtmonitor.sources.channels import role_of
from rtmonitor.sources.choosing.channel_info import ChannelInfo, Choice
from rtmonitor.sources.choosing.pressure import PressureChoice, choose_pressure, choose_pressure_alone
from rtmonitor.sources.choosing.row_channels import ROW_ROLES, add_row_channels
from rtmonitor.sources.refusals import OptionNeeded
from rtmonitor.sources.units import written_unit

from ..base import FileSource
from ..beside import with_further
from ..opening import open_pulses, with_first_values
from ..pressure import refusal_without_beats
from .beats import TableBeats
from .columns import Columns
from .delimiters import CellKind
from .further import RowTimes, TableSignal, describe_column, row_times, warn_of_text
from .readings import TableReading
from .tables import Table
from .waveform import TableWaveform

_NO_WAVE = "that column is no pressure wave with a time column or a --rate"


class _BeatColumn(FileSource):
    """A column beside the intervals. Its values take the times that the beats have been given."""

    def __init__(self, table: Table, index: int, beats: TableBeats, signal: Signal) -> None:
        super().__init__(table.path, table.hints.format, signal)
        self._table, self._index, self._beats = table, index, beats

    def _read(self) -> Iterator[Input]:
        first = 0
        for rows in self._table.rows():
            values, time_s = rows.values(self._index), self._beats.row_times_s[first : first + len(rows)]
            first += len(rows)
            warn_of_text(self, rows, self._index)
            # Elsewhere an empty cell is a row without a reading, and the last load holds.
            is_kept = np.isfinite(values) | (self._table.is_own_beats and self.signal.role == "load")
            yield Series(values[is_kept], time_s[is_kept], self.signal)


class _ColumnChannels:
    """Columns of data as channels. Each is timed by its table's rows, or by the beats that these hold."""

    def __init__(self, gives_markers: bool) -> None:
        self._gives_markers = gives_markers
        self.channels: list[ChannelInfo] = []
        self.places: list[tuple[Table, int, RowTimes | TableBeats]] = []

    def add(self, columns: Columns, times: RowTimes | TableBeats | None) -> None:
        if times is None:
            return
        for index in columns.carried:
            row_clock = times if isinstance(times, RowTimes) else None
            self.channels.append(replace(describe_column(columns.table, index, row_clock), part=columns))
            self.places.append((columns.table, index, times))

    def open(self, channel: int, signal: Signal) -> FileSource:
        table, index, times = self.places[channel]
        if isinstance(times, TableBeats):
            return _BeatColumn(table, index, times, signal)
        return TableSignal(table, index, times, signal, self._gives_markers)


def _unreadable(columns: Columns, reading: TableReading, choice: Choice) -> list[str]:
    """Columns of text that are named as a load or breathing, where no other gives that."""
    missing = set(ROW_ROLES) - {signal.role for signal in choice.signals.values()}
    return [
        f"'{name}' is not used as the {role}: it holds no plain numbers"
        for index, name in enumerate(columns.table.names)
        if columns.table.kinds[index] in (CellKind.TEXT, CellKind.STAMP)
        and index not in (*reading.indexes, *columns.clocks)
        and (role := role_of(name, written_unit(name))) in missing
    ]


def with_table_signals(
    heart: StoredSource,
    rows: TableBeats | TableWaveform,
    reading: TableReading,
    others: Sequence[Columns],
    options: SourceOptions,
) -> StoredSource:
    """`rows` reads the heart's column. `others` are the file's tables that hold no heart's signal."""
    found, own = _ColumnChannels(gives_markers=False), reading.columns
    found.add(own, rows if isinstance(rows, TableBeats) else RowTimes(*rows.row_clock))
    used = [at for at, (_, index, _) in enumerate(found.places) if index in reading.indexes]
    for columns in others:
        times = row_times(columns)
        if times and columns.clocks and heart.info.origin_s:
            times = replace(times, origin_s=heart.info.origin_s)
        found.add(columns, times)
    channels = with_first_values(found.channels, found.open)
    pressure = choose_pressure(channels, options, used[0] if used else None)
    choice = add_row_channels(channels, options, pressure, used)
    choice.warnings += _unreadable(own, reading, choice)
    unnamed = [at for at, (table, index, _) in enumerate(found.places) if not table.names[index]]
    skipped = used + [at for at in unnamed if at not in choice.signals]
    return with_further(heart, channels, choice, skipped, found.open)


def open_pressure_alone(
    parts: Sequence[Columns], options: SourceOptions, refusal: InputError | None = None
) -> StoredSource:
    """A pressure wave as the main signal: because --channel names it, or because of the `refusal` of all else."""
    found = _ColumnChannels(gives_markers=True)
    for columns in parts:
        times = RowTimes(None, 1 / options.rate_hz) if options.rate_hz else row_times(columns)
        # As with an ECG, time 0 is the first sample.
        if times and times.index is not None:
            times = replace(times, origin_s=float(columns.known(times.index)[0]) * times.scale_s)
        found.add(columns, times)
    channels = with_first_values(found.channels, found.open)
    choice = choose_pressure_alone(channels, options) if channels else PressureChoice()
    if choice.wave is None or isinstance(refusal, OptionNeeded):
        raise refusal_without_beats(refusal or OptionNeeded(_NO_WAVE), choice) from None
    return open_pulses(channels, choice, options, found.open)
