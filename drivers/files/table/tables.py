"""A table of columns, whether it came as text, as a sheet or as arrays."""

import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from pathlib import Path

import numpy as np

from rtmonitor.base.arrays import Floats, Ints
from rtmonitor.base.errors import InputError
from rtmonitor.base.inputs import Marker
from rtmonitor.sources import SourceInfo
from rtmonitor.sources.dates import DAY_S, moment

from . import stamps
from .delimiters import CellKind
from .summer_time import WallStamps
from .thousands import ColumnReader

_LARGEST = 1e30
_STOPWATCH = re.compile(r"\W*(0?0:\d\d:\d\d|\d+:\d\d)([.,]\d+)?\W*")


def folded(text: str) -> str:
    """A cell's text without what may differ between two ways of typing it."""
    return unicodedata.normalize("NFKC", text).casefold().rstrip(". ")


@dataclass
class Hints:
    """What a file says outside its columns."""

    format: str = "text table"
    rate_hz: float | None = None
    unit: str | None = None
    start: datetime | None = None
    ecg_column: int | None = None
    counter_column: int | None = None
    """Counts the samples, and so shows the lost ones."""
    has_beat_times: bool = False
    is_optical: bool = False
    markers: list[Marker] = field(default_factory=list)
    other_files: list[Path] = field(default_factory=list)


class CarryOver:
    """What each block of rows leaves for the next, by column."""

    def __init__(self) -> None:
        self.turns: dict[int, tuple[float, float]] = {}
        """A clock's last value, and what its restarts add up to."""
        self.last_keys: dict[int, bytes] = {}
        """The last cell of a column of markers, and the id in a column of subjects."""
        self.readers: dict[int, ColumnReader] = {}
        self.wall_stamps: dict[int, WallStamps] = {}


class Rows(ABC):
    """A block of a table's rows."""

    def __init__(self, table: "Table", carry_over: CarryOver, share_read: float) -> None:
        self._table, self._carry_over = table, carry_over
        self._values: dict[int, Floats] = {}
        self.share_read = share_read
        """How much of the table lies in this block and those before it."""

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def _numbers(self, index: int) -> Floats: ...

    def values(self, index: int) -> Floats:
        """A column's numbers, or NaN. A clock that starts again from zero is unwound."""
        if index in self._values:
            return self._values[index]
        values = self._values[index] = self._numbers(index)
        values[np.abs(values) >= _LARGEST] = np.nan
        if period := self._table.periods.get(index):
            self._unwind(index, values, period)
        elif (zone := self._table.zone) and self._table.is_wall_time(index):
            is_known = np.isfinite(values)
            wall = self._carry_over.wall_stamps.setdefault(index, WallStamps(zone))
            values[is_known] = wall.evened(values[is_known])
        return values

    def _unwind(self, index: int, values: Floats, period: float) -> None:
        if not len(known := np.flatnonzero(np.isfinite(values))):
            return
        last, added = self._carry_over.turns.get(index, (values[known[0]], 0.0))
        # A counter only ever goes on; a time of day may also jitter back.
        back = period / 2 if self._table.kinds[index] is CellKind.STAMP else 0
        turns = added + period * np.cumsum(np.diff(values[known], prepend=last) < -back)
        self._carry_over.turns[index] = values[known[-1]], turns[-1]
        values[known] += turns

    def listed(self, index: int) -> tuple[Floats, Ints]:
        """A column whose cells may hold several intervals: all its values, and the row of each."""
        return self.values(index), np.arange(len(self))

    def intervals(self, indexes: tuple[int, ...]) -> tuple[Floats, Ints]:
        """The same for columns that take turns. Among those, an empty or zero cell is only an unused place."""
        if len(indexes) == 1:
            return self.listed(indexes[0])
        values = np.array([self.values(index) for index in indexes]).T
        return values[values > 0], np.nonzero(values > 0)[0]

    def texts(self, index: int) -> np.ndarray:
        return np.full(len(self), "")

    def marks(self, besides: int | None = None) -> list[tuple[int, str]]:
        """Row and text of the markers, leaving aside the column `besides`."""
        return []


@dataclass
class Table(ABC):
    """Named columns, each with the kind of its cells."""

    path: Path
    names: list[str]
    """One for each column; empty where it has none."""
    kinds: list[CellKind]
    hints: Hints
    first_row: list[str] = field(default_factory=list)
    periods: dict[int, float] = field(default_factory=dict)
    """Columns that count up to this and start again."""
    skipped: int = 0
    selectors: tuple[tuple[str, str], ...] = ()
    """What picks this table among its file's, such as ("sheet", "Tilt"), and then its rows."""
    zone: tzinfo | None = None
    """The time zone of stamps that name none."""

    @abstractmethod
    def rows(self) -> Iterator[Rows]: ...

    def where(self, index: int, value: str) -> "Table":
        """The rows that have this value in that column."""
        raise InputError("its rows cannot be chosen by a value; save each recording in a file of its own")

    @property
    def is_own_beats(self) -> bool:
        """Whether it is the beats.csv of our results."""
        return self.names[:2] == ["time_s", "emitted_s"]

    def label(self, index: int) -> str:
        return self.names[index] or f"column {index}"

    def key(self, index: int) -> str:
        """How --channel names a column."""
        name = self.names[index]
        is_plain = name.isidentifier() and [other.lower() for other in self.names].count(name.lower()) == 1
        return name if is_plain and name not in dict(self.selectors).values() else str(index)

    def channel(self, *parts: str) -> str:
        """The --channel that leads to this table, and on to these parts of it."""
        return ",".join([*map("=".join, self.selectors), *parts])

    def is_time_of_day(self, index: int) -> bool:
        """Stamps that start with an hour of zero are more likely those of a stopwatch."""
        return self.kinds[index] is CellKind.STAMP and not _STOPWATCH.fullmatch(self.first_row[index])

    def is_wall_time(self, index: int) -> bool:
        return self.kinds[index] is CellKind.STAMP and not stamps.has_zone(self.first_row[index])

    def date(self, info: SourceInfo, index: int) -> None:
        """Say when the recording began, if this column tells. `info.origin_s` is what it reads then."""
        info.start = moment(info.origin_s, self.is_wall_time(index)) or info.start
        if not info.start and self.is_time_of_day(index):
            info.start_of_day_s = info.origin_s % DAY_S

    def first_values(self, index: int, count: int) -> tuple[Floats, float]:
        """A column's first `count` values or more, and how many times as many rows the whole table has."""
        parts, held = [np.empty(0)], 0
        for rows in self.rows():
            parts.append(rows.values(index))
            held += len(rows)
            if held >= count or len(parts) > 32:
                return np.concatenate(parts), max(1 / rows.share_read, 1)
        return np.concatenate(parts), 1.0
