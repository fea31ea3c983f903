"""The rows of a text table that belong to one recording, with their lists of intervals and their markers."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from rtmonitor.base.arrays import Bools, Floats, Ints
from rtmonitor.base.pressure import typed_pressure_mmhg
from rtmonitor.base.text_files import decode_text
from rtmonitor.sources.channels import is_ecg, is_lead, option
from rtmonitor.sources.choosing.plausibility import is_usual
from rtmonitor.sources.pressure_names import part_in
from rtmonitor.sources.refusals import OptionNeeded
from rtmonitor.sources.table_text import number

from . import beatscope, names, stamps
from .cells import Cells, cell_blocks
from .delimiters import SEVERAL, CellKind
from .layout import Layout
from .tables import CarryOver, Rows, Table, folded
from .thousands import ColumnReader

_LONGEST_ALONE = 1e5
_JUDGED_CELLS = 200


def _are_lists(cells: list[str]) -> bool:
    """Whether commas part intervals, as in 822,846. Decimals would seldom resemble the number before them."""
    pairs = [
        [int(part) for part in cell.split(",")[:2]]
        for cell in cells
        if re.fullmatch(r"\d{1,4}(,\d{1,4})+", cell)
    ]
    alike = sum(is_usual(first) and 2 / 3 < second / first < 1.5 for first, second in pairs)
    return alike >= max(0.8 * len(pairs), 3)


@dataclass
class TextTable(Table):
    """A table that is read from a text file."""

    layout: Layout = field(kw_only=True)
    only: tuple[tuple[int, str], ...] = ()
    """Columns, and the value that a row must have in each."""
    halves: dict[int, tuple[int, int]] = field(default_factory=dict)
    """Columns that hold one half of another's cells, such as 120/80: that column, and the half."""

    def where(self, index: int, value: str) -> "TextTable":
        selectors = (*self.selectors, (self.key(index), value))
        return replace(self, only=(*self.only, (index, value)), selectors=selectors)

    def rows(self) -> Iterator[Rows]:
        carry_over, layout = CarryOver(), self.layout
        size, bytes_read = layout.path.stat().st_size, 0
        for cells, block_bytes in cell_blocks(
            layout.path, layout.delimiter, len(layout.preamble), layout.rewrite
        ):
            bytes_read += block_bytes
            for index, wanted in self.only:
                cells.keep(_have(cells, index, wanted))
            if len(cells):
                rows = _TextRows(self, carry_over, bytes_read / size, cells)
                rows.check_one_subject()
                yield rows


def _texts(cells: Cells, index: int) -> np.ndarray:
    column = cells.column(index)
    _, firsts, places = np.unique(column.keys(), return_index=True, return_inverse=True)
    return np.array([column.text(row)[:200] for row in firsts.tolist()], str)[places]


def _have(cells: Cells, index: int, wanted: str) -> Bools:
    """Which rows have this value, as a text or as a number."""
    texts, places = np.unique(_texts(cells, index), return_inverse=True)
    is_alike = np.array([folded(text) == folded(wanted) for text in texts.tolist()], bool)
    return np.asarray(is_alike[places] | (cells.column(index).numbers() == number(wanted)))


class _TextRows(Rows):
    def __init__(self, table: TextTable, carry_over: CarryOver, share_read: float, cells: Cells) -> None:
        super().__init__(table, carry_over, share_read)
        self._layout, self._cells, self._last_keys = table.layout, cells, carry_over.last_keys
        self._halves = table.halves
        # The names of the columns that --channel has not used to pick the rows.
        self._free = {index: name for index, name in enumerate(table.names) if index not in dict(table.only)}

    def __len__(self) -> int:
        return len(self._cells)

    def _numbers(self, index: int) -> Floats:
        if index in self._halves:
            whole, half = self._halves[index]
            texts, places = np.unique(self.texts(whole), return_inverse=True)
            return np.array([(typed_pressure_mmhg(text) or (np.nan, np.nan))[half] for text in texts])[places]
        values = self._written_numbers(index)
        if self._table.hints.format == beatscope.FORMAT and part_in(self._table.names[index]):
            parts = {part: at for at, name in enumerate(self._table.names) if (part := part_in(name))}
            written = {part: self._cells.column(at).numbers() for part, at in parts.items()}
            values[beatscope.are_unmeasured(written)] = 0
        return values

    def _written_numbers(self, index: int) -> Floats:
        column = self._cells.column(index)
        if self._layout.kinds[index] is CellKind.STAMP:
            return stamps.seconds(column)
        if index not in (readers := self._carry_over.readers):
            name = self._table.names[index]
            readers[index] = ColumnReader(may_list=not (is_ecg(name) or is_lead(name) or names.is_time(name)))
        return readers[index].numbers(column)

    def texts(self, index: int) -> np.ndarray:
        return _texts(self._cells, self._halves[index][0] if index in self._halves else index)

    def _lists_in(self, index: int) -> dict[int, list[str]]:
        """By row, the numbers of each cell that holds a list. A list may be empty."""
        values, column = self.values(index), self._cells.column(index)
        # A cell such as 822,846 has been read as a fraction, or as one huge number.
        odd = np.flatnonzero((values != np.round(values)) | (values > _LONGEST_ALONE))
        if not _are_lists([column.text(row) for row in odd[:_JUDGED_CELLS].tolist()]):
            odd = np.flatnonzero(np.isnan(values))
        if self._layout.kinds[index] is not CellKind.LIST:
            odd = odd[column.lengths[odd] > 0]
        return {
            row: re.findall(r"[\d.]+", text)
            for row in odd.tolist()
            if len(self._table.names) > 1 and (not (text := column.text(row)) or SEVERAL.fullmatch(text))
        }

    def listed(self, index: int) -> tuple[Floats, Ints]:
        """Loggers of Bluetooth packets put the intervals of one packet in one cell."""
        values, lists = self.values(index), self._lists_in(index)
        repeats = np.ones(len(values), int)
        repeats[list(lists)] = [len(cells) for cells in lists.values()]
        firsts, values = np.cumsum(repeats) - repeats, np.repeat(values, repeats)
        for row, cells in lists.items():
            values[firsts[row] : firsts[row] + len(cells)] = [number(cell) for cell in cells]
        return values, np.repeat(np.arange(len(repeats)), repeats)

    def check_one_subject(self) -> None:
        for index in (index for index, name in self._free.items() if names.is_subject(name)):
            keys = self._cells.column(index).keys()[self._cells.widths > 1]
            keys = np.strings.strip(keys[keys != b""])
            keys = keys[1:][keys[1:] == keys[:-1]]
            # An id that changes with every row numbers the rows, and a lone odd one is a stray line.
            if len(keys) and (keys != self._last_keys.setdefault(index, keys[0])).any():
                found = list(map(decode_text, dict.fromkeys([self._last_keys[index], *keys.tolist()])))
                key = self._table.key(index)
                choices = [option("channel", self._table.channel(f"{key}={each}")) for each in found[:8]]
                raise OptionNeeded(
                    f"it holds several recordings, told apart by '{self._table.names[index]}'; "
                    f"choose one, as with {' or '.join(choices)}"
                )

    def marks(self, besides: int | None = None) -> list[tuple[int, str]]:
        """Wherever a marker column changes to something, and LabChart's comments."""
        found = self._cells.comments()
        for index, name in self._free.items():
            if index == besides or not names.is_marker(name):
                continue
            column = self._cells.column(index)
            keys = column.keys()
            changed = (keys != np.append(self._last_keys.get(index, b""), keys[:-1])) & (keys != b"")
            self._last_keys[index] = keys[-1]
            found += [
                (row, text)
                for row in np.flatnonzero(changed).tolist()
                if number(text := column.text(row)) != 0 and text != name and not text.startswith("#* ")
                if text.lower() not in ("nan", "na", "null", "none", "false", "-")
            ]
        return sorted(found)
