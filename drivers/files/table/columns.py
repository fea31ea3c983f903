"""What each column of a table is, by its name and its first values."""

import re
from collections import defaultdict
from functools import cached_property

import numpy as np

from rtmonitor.base.arrays import Floats, Ints
from rtmonitor.base.medians import median
from rtmonitor.sources.channels import interval_rank, is_ecg, is_heart_rate, is_something_else, names_further
from rtmonitor.sources.load_names import load_in
from rtmonitor.sources.pressure_names import part_in

from . import names, series
from .beat_labels import Label, are_beat_labels, labels_of
from .clock import ClockColumn, find_clock
from .delimiters import CellKind, names_heart_signal
from .tables import Rows, Table, folded

_SAMPLE_ROWS, _SAMPLE_BLOCKS = 8000, 8
_MOST_KINDS = 32


def _concerns_heart(kind: str) -> bool:
    return names_heart_signal(kind) or is_heart_rate(kind) or names.is_variability(kind)


def _runs_like_a_clock(name: str, values: Floats) -> bool:
    return series.are_even(np.diff(values)) or (not name and series.looks_like_beat_times(values))


class Columns:
    """Sorts a table's columns into clocks, counters and data, by its first rows. Columns are given by index."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._blocks: list[Rows] = []
        for rows in table.rows():
            self._blocks.append(rows)
            if sum(map(len, self._blocks)) >= _SAMPLE_ROWS or len(self._blocks) > _SAMPLE_BLOCKS:
                break
        self.count = sum(map(len, self._blocks))
        """How many rows are judged."""
        self.clocks: list[int] = []
        self.counters: list[int] = []
        self.data: list[int] = []
        self._ramps: list[int] = []
        """Loads that rise as a clock does."""
        for index, kind in enumerate(table.kinds):
            if kind is not CellKind.TEXT and self.count:
                self._classify(index)

    def _classify(self, index: int) -> None:
        name, kinds, values = self.table.names[index], self.table.kinds, self.known(index)
        is_empty = not len(values) and kinds[index] is not CellKind.LIST
        is_pace = kinds[index] is CellKind.STAMP and load_in(name)  # As in 5:30, which is no clock.
        if is_empty or is_pace or names.is_subject(name) or names.is_marker(name):
            return
        is_first = not (self.clocks or self.counters or self.data) and CellKind.NUMBER in kinds[index + 1 :]
        if kinds[index] is CellKind.STAMP or (names.is_time(name) and interval_rank(name) is None):
            self.clocks.append(index)
        elif index == self.table.hints.counter_column:
            self.counters.append(index)
        elif interval_rank(name) is not None or is_ecg(name) or part_in(name) or not series.rises(values):
            self.data.append(index)
        elif name and names.is_counter(name):
            self.counters.append(index)
        elif is_first or (self.data and _runs_like_a_clock(name, values)):
            (self._ramps if load_in(name) else self.clocks).append(index)
        else:
            self.data.append(index)

    def values(self, index: int) -> Floats:
        return np.concatenate([np.empty(0), *(rows.values(index) for rows in self._blocks)])

    def known(self, index: int) -> Floats:
        """The first values of a column, without its empty cells."""
        values = self.values(index)
        return values[np.isfinite(values)]

    @cached_property
    def carried(self) -> list[int]:
        """The columns that may be further signals: all data, and named ones that are empty in the first rows."""
        late = [
            index
            for index, name in enumerate(self.table.names)
            if self.table.kinds[index] is not CellKind.TEXT
            and names_further(name)
            and not len(self.known(index))
            and any(np.isfinite(rows.values(index)).any() for rows in self.table.rows())
        ]
        return sorted(self.data + self._ramps + late)

    def are_same(self, first: int, second: int) -> bool:
        return np.array_equal(self.values(first), self.values(second), equal_nan=True)

    def intervals(self, indexes: tuple[int, ...]) -> tuple[Floats, Ints]:
        """The numbers of these columns with their lists opened, and the row of each."""
        values, places, first = [np.empty(0)], [np.empty(0, np.int64)], 0
        for rows in self._blocks:
            own, own_places = rows.intervals(indexes)
            values.append(own[np.isfinite(own)])
            places.append(first + own_places[np.isfinite(own)])
            first += len(rows)
        return np.concatenate(values), np.concatenate(places)

    def beat_times(self, index: int) -> Floats:
        values = self.values(index)
        if self.labels is not None:
            values = values[~np.isin(labels_of(self._texts[self.labels]), (Label.FAULT, Label.MARK))]
        return values[np.isfinite(values)]

    @cached_property
    def _texts(self) -> dict[int, np.ndarray]:
        """The cells of each column that has no numbers."""
        return {
            index: np.concatenate([rows.texts(index) for rows in self._blocks])
            for index, kind in enumerate(self.table.kinds)
            if kind in (CellKind.TEXT, CellKind.EMPTY) and self.count and not len(self.known(index))
        }

    @cached_property
    def labels(self) -> int | None:
        """The column that tells beats from other rows."""
        for index, texts in self._texts.items():
            if are_beat_labels(texts, may_be_sparse=not names.is_marker(self.table.names[index])):
                return index
        return None

    @cached_property
    def may_hold_heart(self) -> list[int]:
        """The columns of data that are not named as something else."""
        named = ((index, self.table.names[index]) for index in self.data)
        return [index for index, name in named if not (is_something_else(name) or is_heart_rate(name))]

    @cached_property
    def ecg_clock(self) -> ClockColumn | None:
        return find_clock(self.table, self.clocks)

    @property
    def ecg_clock_is_sure(self) -> bool:
        return bool(self.ecg_clock and self.ecg_clock.is_sure)

    def _holds_intervals(self, index: int) -> bool:
        return series.have_interval_size(self.known(index))

    @cached_property
    def validity_flags(self) -> list[int]:
        """Columns such as `valid`, in which the file casts doubt on some of its rows."""
        named = [index for index, name in enumerate(self.table.names) if names.is_validity_flag(name)]
        return [
            index
            for index in named
            if len({text for rows in self._blocks for text in np.unique(rows.texts(index))}) > 1
        ]

    @cached_property
    def numbered(self) -> list[tuple[int, ...]]:
        """Groups such as rr1, rr2, rr3; or columns with no names that all hold like intervals."""
        if not any(self.table.names) and len(alike := tuple(filter(self._holds_intervals, self.data))) > 1:
            medians = [median(self.intervals((index,))[0]) for index in alike]
            take_turns = max(medians) < 1.1 * min(medians) and not self.are_same(*alike[:2])
            return [alike] if take_turns and not self.ecg_clock_is_sure else []
        groups: dict[str, dict[int, int]] = defaultdict(dict)
        for index, name in enumerate(self.table.names):
            match = re.fullmatch(r"(\D+)(\d\d?)(\D*)", name)
            if match and interval_rank(stem := f"{match[1]} {match[3]}") is not None:
                groups[stem][int(match[2])] = index
        return [
            tuple(group[number] for number in sorted(group))
            for group in groups.values()
            if len(group) > 1 and min(group) <= 1 and max(group) - min(group) < len(group)
        ]

    def kinds_of_row(self) -> tuple[int, list[str]] | None:
        """For a long table, as of `event,value`: the column that says what each row holds, and its usual texts."""
        if not self.data or any(names_heart_signal(self.table.names[index]) for index in self.data):
            return None
        chosen = {key for key, _ in self.table.selectors}
        for index, texts in self._texts.items():
            if index == self.labels or self.table.key(index) in chosen:
                continue
            kinds, counts = np.unique(texts, return_counts=True)
            # A kind that has only a row or two is a slip.
            frequent = [
                str(kinds[at]) for at in np.argsort(-counts)[:_MOST_KINDS] if counts[at] > 2 and kinds[at]
            ]
            common = list({folded(kind): kind for kind in reversed(frequent)}.values())[::-1]
            if (texts == "").mean() > 0.1 or len(kinds) > len(texts) / 2:
                continue
            take_turns = len(kinds) <= _MOST_KINDS and (texts[1:] != texts[:-1]).mean() > 0.2
            if common and (take_turns or any(map(_concerns_heart, common))):
                return index, common
        return None
