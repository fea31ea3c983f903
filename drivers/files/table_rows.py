"""The rows of a table that belong to one recording, with their clocks unwound and their markers."""

from collections.abc import Iterator

import numpy as np

from rtmonitor.arrays import Bools, Floats
from rtmonitor.errors import InputError

from . import names
from .apps import Hints
from .cells import Cells, Column, number
from .delimiters import Kind
from .layout import Table


def _keys(column: Column) -> np.ndarray:
    chars, inside = column.characters()
    return np.ascontiguousarray((chars * inside).T).view(f"S{len(chars)}").ravel()


class Rows:
    """One pass over a table."""

    def __init__(self, table: Table, hints: Hints) -> None:
        self._table, self._only = table, hints.only_rows
        others = [index for index in range(len(table.names)) if not self._only or index != self._only[0]]
        self._subjects = [index for index in others if names.is_subject(table.names[index])]
        self._marker_columns = [index for index in others if names.is_marker(table.names[index])]
        self._last_key: dict[int, bytes] = {}
        self._last_time: dict[int, tuple[float, float]] = {}
        self._cells = Cells(b"", None)
        self._chosen: Bools | slice = slice(None)
        self.bytes_read = 0

    def __iter__(self) -> Iterator["Rows"]:
        """Step through the blocks; the other methods read from the present one."""
        for cells, size in self._table.blocks():
            self._cells = cells
            self.bytes_read += size
            if self._only:
                index, wanted = self._only
                column = self._cells.column(index)
                self._chosen = np.strings.lower(np.strings.strip(_keys(column))) == wanted.lower().encode()
                if number(wanted) == number(wanted):
                    self._chosen |= column.numbers() == number(wanted)
                if not self._chosen.any():
                    continue
            for index in self._subjects:
                self._check_one_subject(index)
            yield self

    def _check_one_subject(self, index: int) -> None:
        keys = _keys(self._cells.column(index))[self._chosen][(self._cells.widths > 1)[self._chosen]]
        keys = np.strings.strip(keys[keys != b""])
        is_repeated = keys[1:] == keys[:-1]
        keys = keys[1:][is_repeated]
        # An id that changes with every row numbers the rows, and a lone odd one is a stray line.
        if len(keys) and (others := keys[keys != self._last_key.setdefault(index, keys[0])]).size:
            first, second = (key.decode(errors="replace") for key in (self._last_key[index], others[0]))
            name = self._table.names[index]
            raise InputError(
                f"it holds several recordings: '{name}' is {first}, then {second}; "
                f"choose one with --channel {name}={first}"
            )

    def values(self, index: int) -> Floats:
        values = self._table.values(self._cells, index)[self._chosen]
        period = self._table.periods.get(index)
        if period and len(known := np.flatnonzero(np.isfinite(values))):
            last, added = self._last_time.get(index, (values[known[0]], 0.0))
            # A counter only ever goes on; a time of day may also jitter back.
            back = period / 2 if self._table.kinds[index] is Kind.STAMP else 0
            turns = added + period * np.cumsum(np.diff(values[known], prepend=last) < -back)
            self._last_time[index] = values[known[-1]], turns[-1]
            values[known] += turns
        return values

    def texts(self, index: int, rows: np.ndarray) -> list[str]:
        column = self._cells.column(index)
        return [column.text(row) for row in np.arange(len(self._cells))[self._chosen][rows].tolist()]

    def marks(self) -> list[tuple[int, str]]:
        """Row and text wherever a marker column changes to something."""
        found: list[tuple[int, str]] = []
        for index in self._marker_columns:
            keys = _keys(self._cells.column(index))[self._chosen]
            rows = np.flatnonzero(
                (keys != np.append(self._last_key.get(index, b""), keys[:-1])) & (keys != b"")
            )
            self._last_key[index] = keys[-1]
            found += [
                (row, text)
                for row, text in zip(rows.tolist(), self.texts(index, rows), strict=True)
                if number(text) != 0 and text.lower() not in ("nan", "na", "null", "none", "false", "-")
                if text != self._table.names[index]
            ]
        return sorted(found)
