"""The whole rows of a recording that SQLite cannot be trusted with.

SQLite reads the missing part of a page as zeros, which look like a flat ECG, and it refuses a file that lacks a
page. Its own recovery is not in Python's module. So this reads the tables' leaf pages one by one, as
https://www.sqlite.org/fileformat.html lays them out, and needs none of the pages that point to them.

A copy that was given its full length first, or a disk that lost power, leaves a tail of zeros. The row in which
that tail begins looks sound, and is known only by where it lies.
"""

import json
import sqlite3
import struct
from collections.abc import Iterator
from contextlib import suppress
from enum import Enum
from pathlib import Path
from typing import IO, Any, NamedTuple

from .format import SAMPLE_BYTES, SCHEMA, ZERO_BYTES, ending_zeros

_TABLE_LEAF = 0x0D
# By the "serial type" that a record's header gives for each value. From 12 on, even is a blob and odd is text.
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8}
_CONSTANTS = {0: None, 8: 0, 9: 1}
_FLOAT = 7
# A leaf does not name its table, so the number of columns tells. `_JSON_AT` is the column that holds JSON.
_TABLE_OF_WIDTH = {2: "meta", 4: "inputs", 9: "alerts"}
_JSON_AT = {"meta": 1, "inputs": 2}
_MALFORMED = (LookupError, ValueError, struct.error)
# A real ECG often ends in a few samples of exactly 0.
_MOST_UNREMARKED_BYTES = 16 * SAMPLE_BYTES
_SEARCH_BYTES = 1 << 16


def _varint(data: bytes, at: int) -> tuple[int, int]:
    """The number, and where it ends. None in a recording needs the ninth byte."""
    value = 0
    for end in range(at + 1, at + 9):
        value = value << 7 | data[end - 1] & 0x7F
        if data[end - 1] < 0x80:
            return value, end
    raise ValueError("a number is too long")


def _values(record: bytes) -> Iterator[Any]:
    """The columns of one row, from SQLite's record format."""
    header_end, header_at = _varint(record, 0)
    at = header_end
    while header_at < header_end:
        kind, header_at = _varint(record, header_at)
        size = (kind - 12) // 2 if kind >= 12 else 8 if kind == _FLOAT else _INTEGER_BYTES.get(kind, 0)
        data, at = record[at : at + size], at + size
        if kind >= 12:
            yield data.decode() if kind % 2 else data
        elif size:
            yield struct.unpack(">d", data)[0] if kind == _FLOAT else int.from_bytes(data, signed=True)
        else:
            yield _CONSTANTS.get(kind)
    if at != len(record):
        raise ValueError("a record does not fill its cell")


def _zeros_from(file: IO[bytes]) -> int:
    """Where the zeros that end the file begin."""
    at = file.seek(0, 2)
    while at:
        start = file.seek(max(at - _SEARCH_BYTES, 0))
        if (at := at - ending_zeros(file.read(at - start))) > start:
            break
    return at


class _Row(NamedTuple):
    table: str
    row_id: int
    values: list[Any]
    zeroed_bytes: int
    """How far it reaches into the zeros that end the file."""

    def is_whole(self, may_end_flat: bool = False) -> bool:
        """A row that reaches into those zeros is whole only if it is an input that says it ends in so many.

        An older recording does not count its zeros. There, `may_end_flat` lets whole samples of zero pass.
        """
        try:
            fields = json.loads(self.values[_JSON_AT[self.table]]) if self.table in _JSON_AT else {}
        except (TypeError, ValueError):
            return False
        if not self.zeroed_bytes or self.table != "inputs":
            return not self.zeroed_bytes
        if may_end_flat and "rate_hz" in fields:
            return not self.zeroed_bytes % SAMPLE_BYTES
        return bool(self.zeroed_bytes == fields.get(ZERO_BYTES))


class _Pages:
    def __init__(self, file: IO[bytes]) -> None:
        self._file, header = file, file.read(100)
        self._size = max(int.from_bytes(header[16:18]), 512)
        self._count = file.seek(0, 2) // self._size
        self._zeros_from = _zeros_from(file)
        self.version = int.from_bytes(header[60:64])
        self.application_id = int.from_bytes(header[68:72])

    def _page(self, number: int) -> bytes:
        if not 1 <= number <= self._count:
            raise IndexError(number)
        self._file.seek((number - 1) * self._size)
        return self._file.read(self._size)

    def zeroed_rows(self) -> Iterator[_Row]:
        """The rows that reach into the final zeros. Unless those begin in a leaf, any earlier row may spill there."""
        number = min(self._zeros_from // self._size + 1, self._count)
        rows = self.rows(number) if self._page(number)[0] == _TABLE_LEAF else self.rows()
        return (row for row in rows if row.zeroed_bytes)

    def rows(self, first_page: int = 2) -> Iterator[_Row]:
        for number in range(first_page, self._count + 1):
            page = self._page(number)
            for cell in range(int.from_bytes(page[3:5]) if page[0] == _TABLE_LEAF else 0):
                with suppress(*_MALFORMED):
                    yield self._row(number, page, struct.unpack_from(">H", page, 8 + 2 * cell)[0])

    def _bytes_in_leaf(self, size: int) -> int:
        """How much of a row of this size lies in its leaf, by SQLite's rule. The rest is in overflow pages."""
        most, least = self._size - 35, (self._size - 12) * 32 // 255 - 23
        if size <= most:
            return size
        remainder = least + (size - least) % (self._size - 4)
        return remainder if remainder <= most else least

    def _row(self, number: int, page: bytes, at: int) -> _Row:
        """The row whose cell begins at `at` in this page."""
        size, at = _varint(page, at)
        row_id, at = _varint(page, at)
        if size > self._count * self._size:
            raise ValueError("a row is longer than the file")
        local = self._bytes_in_leaf(size)
        record, onward = bytearray(page[at : at + local]), page[at + local : at + local + 4]
        end = (number - 1) * self._size + at + local
        while len(record) < size:  # Each overflow page begins with the number of the next.
            page = self._page(number := int.from_bytes(onward))
            end = max(end, min((number - 1) * self._size + 4 + size - len(record), number * self._size))
            record, onward = record + page[4:], page[:4]
        values = list(_values(bytes(record[:size])))
        return _Row(_TABLE_OF_WIDTH[len(values)], row_id, values, max(end - self._zeros_from, 0))


class Tail(Enum):
    SOUND, ZEROED = range(2)
    FLAT_OR_ZEROED = 2
    """Only an ECG's samples are zero, in a recording that does not count its zeros."""


def tail_of(path: Path, database: sqlite3.Connection) -> Tail:
    """A sound recording can end in zeros too: in an empty page, or in a flat ECG."""
    with path.open("rb") as file:
        file.seek(-1, 2)
        if file.read(1) != b"\0":
            return Tail.SOUND
        if database.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
            return Tail.ZEROED
        counts_zeros = database.execute("SELECT 1 FROM meta WHERE key = ?", (ZERO_BYTES,)).fetchone()
        file.seek(0)
        rows = list(_Pages(file).zeroed_rows())
    if not all(row.is_whole(may_end_flat=not counts_zeros) for row in rows):
        return Tail.ZEROED
    is_remarkable = not counts_zeros and any(row.zeroed_bytes >= _MOST_UNREMARKED_BYTES for row in rows)
    return Tail.FLAT_OR_ZEROED if is_remarkable else Tail.SOUND


def salvage(path: Path) -> sqlite3.Connection:
    """A temporary recording with every row that is whole. The file is left as it is."""
    database = sqlite3.connect("", check_same_thread=False)
    database.executescript(SCHEMA)
    with path.open("rb") as file, database:
        pages = _Pages(file)
        database.execute(f"PRAGMA application_id = {pages.application_id}")
        database.execute(f"PRAGMA user_version = {pages.version}")
        for table, row_id, values, _ in filter(_Row.is_whole, pages.rows()):
            row = values if table == "meta" else [row_id, *values[1:]]
            database.execute(f"INSERT OR IGNORE INTO {table} VALUES ({', '.join('?' * len(row))})", row)
    return database
