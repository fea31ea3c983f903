"""The whole rows of a recording that SQLite cannot be trusted with.

SQLite reads the missing part of a page as zeros, which look like a flat ECG, and it refuses a file that lacks a
page. Its own recovery is not in Python's module. So this reads the tables' leaf pages one by one, as
https://www.sqlite.org/fileformat.html lays them out, and needs none of the pages that point to them.
"""

import sqlite3
import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from .format import SCHEMA

_TABLE_LEAF = 0x0D
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8}
_CONSTANTS = {0: None, 8: 0, 9: 1}
_FLOAT = 7
_TABLE_OF_WIDTH = {2: "meta", 4: "inputs", 9: "alerts"}
_MALFORMED = (IndexError, ValueError, struct.error)


def _varint(data: bytes, at: int) -> tuple[int, int]:
    """The number, and where it ends. None in a recording needs the ninth byte."""
    value = 0
    for end in range(at + 1, at + 9):
        value = value << 7 | data[end - 1] & 0x7F
        if data[end - 1] < 0x80:
            return value, end
    raise ValueError("a number is too long")


def _values(record: bytes) -> Iterator[Any]:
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


class _Pages:
    def __init__(self, file: IO[bytes]) -> None:
        self._file, header = file, file.read(100)
        self._size = max(int.from_bytes(header[16:18]), 512)
        self._count = file.seek(0, 2) // self._size
        self.version = int.from_bytes(header[60:64])
        self.application_id = int.from_bytes(header[68:72])

    def _page(self, number: int) -> bytes:
        if not 1 <= number <= self._count:
            raise IndexError(number)
        self._file.seek((number - 1) * self._size)
        return self._file.read(self._size)

    def rows(self) -> Iterator[tuple[int, list[Any]]]:
        for page in map(self._page, range(2, self._count + 1)):
            for cell in range(int.from_bytes(page[3:5]) if page[0] == _TABLE_LEAF else 0):
                with suppress(*_MALFORMED):
                    yield self._row(page, struct.unpack_from(">H", page, 8 + 2 * cell)[0])

    def _row(self, page: bytes, at: int) -> tuple[int, list[Any]]:
        size, at = _varint(page, at)
        row_id, at = _varint(page, at)
        if size > self._count * self._size:
            raise ValueError("a row is longer than the file")
        most, least = self._size - 35, (self._size - 12) * 32 // 255 - 23
        spilling = least + (size - least) % (self._size - 4)
        local = size if size <= most else spilling if spilling <= most else least
        record, onward = bytearray(page[at : at + local]), page[at + local : at + local + 4]
        while len(record) < size:
            page = self._page(int.from_bytes(onward))
            record, onward = record + page[4:], page[:4]
        return row_id, list(_values(bytes(record[:size])))


def salvage(path: Path) -> sqlite3.Connection:
    """A temporary recording with every row that is whole. The file is left as it is."""
    database = sqlite3.connect("", check_same_thread=False)
    database.executescript(SCHEMA)
    with path.open("rb") as file, database:
        pages = _Pages(file)
        database.execute(f"PRAGMA application_id = {pages.application_id}")
        database.execute(f"PRAGMA user_version = {pages.version}")
        for row_id, values in pages.rows():
            if table := _TABLE_OF_WIDTH.get(len(values)):
                row = values if table == "meta" else [row_id, *values[1:]]
                database.execute(f"INSERT OR IGNORE INTO {table} VALUES ({', '.join('?' * len(row))})", row)
    return database
