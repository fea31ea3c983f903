"""The columns of a table as further signals, for --with."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from rtmonitor.base.arrays import Floats
from rtmonitor.base.breathing import BREATHING_COLUMN
from rtmonitor.base.errors import InputError
from rtmonitor.base.inputs import Input
from rtmonitor.base.signals import Series, Signal, held_in_order
from rtmonitor.sources import SourceOptions, StoredSource
from rtmonitor.sources.channels import numbered_labels, role_of
from rtmonitor.sources.choosing.channel_info import MIN_WAVEFORM_HZ, ChannelInfo
from rtmonitor.sources.choosing.pressure import is_pressure
from rtmonitor.sources.clocks import shifted
from rtmonitor.sources.dates import unix_scales_s
from rtmonitor.sources.units import MS_IN, unit_in, written_unit

from ..base import FileSource, annotation_markers, first_values
from ..limits import MAX_DURATION_S, check_limit
from ..opening import open_channels
from ..stamped_samples import FIT_SAMPLES, StampClock, StampFollower, fit_clock
from .columns import Columns
from .delimiters import CellKind
from .names import is_marker
from .tables import Rows, Table

NO_FURTHER_SIGNAL = "it needs a column of times and columns of plain numbers, as in time_s,sbp_mmhg"
_JITTER_S = 1.0
"""A stamp that steps back by no more than this is taken for the one before."""
_EMPTY_CELLS = ("", "-", "na", "n/a", "nan", "null", "none")


@dataclass(frozen=True)
class RowTimes:
    """How the rows of a table are timed: by a column, or else by a stated rate."""

    index: int | None
    scale_s: float
    origin_s: float = 0.0
    """What the column reads at time 0. Times that count from the start of the recording stay as they are."""

    def of(self, rows: Rows, rows_before: int) -> Floats:
        counted = rows_before + np.arange(len(rows)) if self.index is None else rows.values(self.index)
        return counted * self.scale_s - self.origin_s


def row_times(columns: Columns) -> RowTimes | None:
    table, hints = columns.table, columns.table.hints
    index = next((index for index in columns.clocks if len(columns.known(index))), None)
    if index is None:
        return RowTimes(None, 1 / hints.rate_hz) if hints.rate_hz else None
    first = float(columns.known(index)[0])
    if table.kinds[index] is CellKind.STAMP:
        return RowTimes(index, 1.0, first if table.is_time_of_day(index) else 0.0)
    if dated := unix_scales_s(first):
        return RowTimes(index, dated[0], first * dated[0])
    return RowTimes(index, MS_IN.get(unit_in(table.names[index]) or "s", 1000.0) / 1000)


def warn_of_text(source: FileSource, rows: Rows, index: int) -> None:
    """The last load holds over a cell that cannot be read, which the user should know."""
    if source.signal.role == "load" and (is_lost := np.isnan(rows.values(index))).any():
        texts = np.unique(rows.texts(index)[is_lost]).tolist()
        if any(text.casefold() not in _EMPTY_CELLS for text in texts):
            source.info.warn(
                f"its {source.signal.name} has cells that are no numbers; the load before each holds"
            )


class TableSignal(FileSource):
    def __init__(
        self, table: Table, index: int, times: RowTimes, signal: Signal, gives_markers: bool = True
    ) -> None:
        super().__init__(table.path, table.hints.format, signal)
        self._table, self._index, self._times = table, index, times
        self._gives_markers = gives_markers
        self.describe_channel(table.label(index), signal.unit)
        self.info.start, self.info.origin_s = table.hints.start, times.origin_s
        if times.index is not None:
            table.date(self.info, times.index)

    def _blocks(self) -> Iterator[tuple[Floats, Floats]]:
        count, self.info.skipped = 0, self._table.skipped
        for rows in self._table.rows():
            times_s, values = self._times.of(rows, count), rows.values(self._index)
            is_timed, count = np.isfinite(times_s), count + len(rows)
            warn_of_text(self, rows, self._index)
            is_lost = ~(is_timed & np.isfinite(values))
            if is_lost.any():  # An empty cell is only a row without a reading.
                is_filled = np.isfinite(values) | (rows.texts(self._index) != "")
                self.info.skipped += int(np.count_nonzero(is_lost & is_filled))
            if is_timed.any():
                check_limit(float(np.abs(times_s[is_timed]).max()), MAX_DURATION_S, "seconds")
                yield times_s[is_timed], values[is_timed]

    def _markers(self) -> Iterator[Input]:
        count = 0
        for rows in self._table.rows():
            times_s, count = self._times.of(rows, count), count + len(rows)
            for row, text in rows.marks():
                yield from annotation_markers(float(times_s[row]), text) if np.isfinite(times_s[row]) else ()

    def _known_blocks(self) -> Iterator[tuple[Floats, Floats]]:
        return (
            (times_s[np.isfinite(values)], values[np.isfinite(values)]) for times_s, values in self._blocks()
        )

    @cached_property
    def _sampling(self) -> tuple[StampClock, Callable[[], Iterator[tuple[Floats, Floats]]]] | None:
        """The clock and the samples of a waveform, which may fill only every so many rows. None for a series."""
        pairs = (np.column_stack(block).ravel() for block in self._blocks())
        times_s, values = first_values(pairs, 2 * FIT_SAMPLES).reshape(-1, 2).T
        is_sparse = len(values) and np.isfinite(values).mean() <= 0.5
        clock = fit_clock(times_s[np.isfinite(values)] if is_sparse else times_s)
        if not (clock and clock.step <= 1 / MIN_WAVEFORM_HZ):
            return None
        return clock.scaled(1.0), self._known_blocks if is_sparse else self._blocks

    @property
    def rate_hz(self) -> float:
        return 1 / self._sampling[0].step if self._sampling else 0.0

    def _read(self) -> Iterator[Input]:
        yield from self._markers() if self._gives_markers else ()
        if self._sampling:
            clock, blocks = self._sampling
            follower = StampFollower(clock, self.rate_hz, self.info.warn, self.signal)
            yield from (shifted(item, follower.origin_s) for item in follower.inputs(blocks()))
        else:
            yield from self._series()

    def _series(self) -> Iterator[Series]:
        last_s = -np.inf
        for times_s, values in self._blocks():
            if len(back := np.flatnonzero(np.diff(times_s, prepend=last_s) < -_JITTER_S)):
                raise InputError(f"its times go back, to {times_s[back[0]]:g} s; sort its rows by time")
            times_s = held_in_order(times_s, last_s)
            last_s, is_known = times_s[-1], np.isfinite(values)
            yield Series(values[is_known], times_s[is_known], self.signal)


def describe_column(table: Table, index: int, times: RowTimes | None) -> ChannelInfo:
    """Fitting a rate is slow, so it is done only for a pressure or breathing, whose choice depends on it."""
    channel = ChannelInfo(table.label(index), written_unit(table.names[index]))
    if table.is_own_beats and channel.label == BREATHING_COLUMN.name:
        # It is a result and no measurement, so its name is not to choose it.
        return replace(channel, label="", full_label=channel.label)
    if times and (is_pressure(channel) or role_of(channel.label, channel.unit) == "breathing"):
        return replace(channel, rate_hz=TableSignal(table, index, times, Signal("trial")).rate_hz)
    return channel


def open_further(columns: Columns, options: SourceOptions) -> StoredSource | None:
    """None for a table whose rows have no times, or that has nothing but times."""
    table, times = columns.table, row_times(columns)
    if times is None or not columns.carried:
        return None
    channels = [describe_column(table, index, times) for index in columns.carried]
    source = open_channels(channels, options, partial(_open_column, columns, times))
    used = {*columns.carried, *columns.clocks, *columns.counters}
    if unused := [
        at for at, name in enumerate(table.names) if name and at not in used and not is_marker(name)
    ]:
        source.info.warn(f"these columns hold no values to carry: {numbered_labels(table.names, unused)}")
    return source


def _open_column(columns: Columns, times: RowTimes, channel: int, signal: Signal) -> FileSource:
    return TableSignal(columns.table, columns.carried[channel], times, signal)
