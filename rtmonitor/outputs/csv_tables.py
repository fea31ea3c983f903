"""CSV tables that grow row by row, with the time in their first column and its clock time in the last."""

import shutil
import tempfile
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import IO, Any

from ..base.columns import Column
from ..base.events import Table
from ..sources.wall_time import Clock
from .csv_rows import csv_line, csv_rows

CLOCK = "clock"
SUBJECT_AND_CLOCK = ("subject", CLOCK)
"""The last columns of every table but those that have a row for each beat."""


def _rewrite(file: IO[bytes], scratch_folder: Path, header: bytes, revised: Callable[[bytes], bytes]) -> None:
    """Gives an open file a new header, and passes each of its rows through `revised`."""
    with tempfile.TemporaryFile(dir=scratch_folder) as scratch:
        file.seek(0)
        file.readline()
        scratch.write(header)
        scratch.writelines(revised(line[:-1]) + b"\n" for line in iter(file.readline, b""))
        scratch.seek(0)
        file.seek(0)
        shutil.copyfileobj(scratch, file)
        file.truncate()


def _clock_cell(row: bytes, clock: Clock | None, has_ms: bool) -> bytes:
    return b"," + clock.text(float(row.partition(b",")[0]), has_ms).encode() if clock else b""


class NumberTable:
    """A table of numbers, such as beats.csv. It has a column `clock` only if the start is known."""

    def __init__(
        self, file: IO[bytes], scratch_folder: Path, columns: Sequence[Column], clock: Clock | None
    ) -> None:
        self._file, self._scratch_folder = file, scratch_folder
        self._columns, self._clock = tuple(columns), clock
        file.write(self._header())

    def _header(self) -> bytes:
        return csv_line([column.name for column in self._columns] + [CLOCK] * bool(self._clock))

    def add(self, rows: Table) -> None:
        self._file.write(csv_rows(rows.only(self._columns), self._clock))

    def revise(self, clock: Clock | None, columns: Sequence[Column] = ()) -> None:
        """The rows so far get this clock's times, and empty cells for further columns."""
        earlier, is_same_clock = self._clock, clock == self._clock
        added = [place for place, column in enumerate(columns) if column not in self._columns]
        self._columns, self._clock = tuple(columns or self._columns), clock

        def revised(row: bytes) -> bytes:
            numbers = row.rpartition(b",")[0] if earlier else row
            last = row[len(numbers) :] if is_same_clock else _clock_cell(row, clock, has_ms=True)
            cells = numbers.split(b",")
            for place in added:
                cells.insert(place, b"")
            return b",".join(cells) + last

        _rewrite(self._file, self._scratch_folder, self._header(), revised)

    def finish(self) -> None:
        """There is nothing left to write, unlike in a Parquet table."""


class TextTable:
    """A table with text in it, such as alerts.csv. Its `clock` is empty if the start is not known."""

    def __init__(
        self, file: IO[bytes], scratch_folder: Path, names: Iterable[str], subject: str, clock: Clock | None
    ) -> None:
        self._file, self._scratch_folder, self._subject, self._clock = file, scratch_folder, subject, clock
        self._header = csv_line([*names, *SUBJECT_AND_CLOCK])
        file.write(self._header)

    def add(self, cells: Sequence[Any]) -> None:
        self._file.write(csv_line([*cells, self._subject, self._clock and self._clock.text(cells[0])]))

    def revise(self, clock: Clock | None) -> None:
        self._clock = clock

        def revised(row: bytes) -> bytes:
            return row.rpartition(b",")[0] + (_clock_cell(row, clock, has_ms=False) or b",")

        _rewrite(self._file, self._scratch_folder, self._header, revised)
