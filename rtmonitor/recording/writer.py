"""Writing a .rtm file, one transaction at a time, so that it is whole whenever the process dies."""

import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import astuple
from pathlib import Path
from typing import Any

from ..base.events import Alert
from ..base.inputs import Input
from ..base.json_text import encode, well_formed
from ..base.signals import EcgChunk
from .format import SCHEMA, database_uri
from .wire import Packed, pack

# Far tighter than the monitor's own test of continuity, so joining chunks cannot change a result.
JOIN_TOLERANCE_S = 1e-9
MAX_JOINED_BYTES = 1 << 18


def _put_meta(database: sqlite3.Connection, meta: Mapping[str, Any]) -> None:
    rows = [(key, encode(value).decode()) for key, value in meta.items()]
    database.executemany("INSERT OR REPLACE INTO meta VALUES (?, ?)", rows)


def initialise(empty_file: str, meta: Mapping[str, Any]) -> None:
    with closing(sqlite3.connect(empty_file)) as database:
        database.executescript(f"PRAGMA journal_mode = OFF; BEGIN; {SCHEMA}")
        _put_meta(database, meta)
        database.commit()


def _continues(run: Packed, item: Input) -> bool:
    if run.kind != "ecg" or not isinstance(item, EcgChunk) or item.rate_hz != run.fields["rate_hz"]:
        return False
    end_s: float = run.fields["start_s"] + len(run.data) // item.samples.itemsize / item.rate_hz
    return abs(item.start_s - end_s) <= JOIN_TOLERANCE_S


def _joined(inputs: Sequence[Input]) -> Iterator[Packed]:
    """A sender of single samples would otherwise cost a row for each."""
    run: Packed | None = None
    for item in inputs:
        packed = pack(item)
        if run and packed and len(run.data) < MAX_JOINED_BYTES and _continues(run, item):
            run = run._replace(data=run.data + packed.data)
            continue
        if run:
            yield run
        run = packed
    if run:
        yield run


class Writer:
    def __init__(self, path: Path) -> None:
        # A rollback journal, unlike a write-ahead log, leaves everything committed in the one file.
        self._database = sqlite3.connect(database_uri(path.absolute()), uri=True)
        self._database.executescript("PRAGMA synchronous = NORMAL; PRAGMA cache_size = 16")

    def append(self, inputs: Sequence[Input], alerts: Sequence[Alert], meta: Mapping[str, Any]) -> None:
        with self._database as database:
            rows = ((kind, encode(fields).decode(), data) for kind, fields, data in _joined(inputs))
            database.executemany("INSERT INTO inputs VALUES (NULL, ?, ?, ?)", rows)
            database.executemany(
                "INSERT INTO alerts VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)",
                well_formed([astuple(a) for a in alerts]),
            )
            _put_meta(database, meta)

    def close(self) -> None:
        self._database.close()
