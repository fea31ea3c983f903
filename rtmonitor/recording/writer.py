"""Writing a .rtm file, one transaction at a time, so that it is whole whenever the process dies."""

import os
import sqlite3
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import astuple
from pathlib import Path
from typing import Any

from ..events import Alert
from ..inputs import EcgChunk, Input
from ..messages import encode
from ..wire import Packed, pack
from .format import SCHEMA

# Far tighter than the monitor's own test of continuity, so joining chunks cannot change a result.
JOIN_TOLERANCE_S = 1e-9
MAX_JOINED_BYTES = 1 << 18


def _put_meta(database: sqlite3.Connection, meta: Mapping[str, Any]) -> None:
    rows = [(key, encode(value).decode()) for key, value in meta.items()]
    database.executemany("INSERT OR REPLACE INTO meta VALUES (?, ?)", rows)


def create(path: Path, meta: Mapping[str, Any]) -> None:
    """Make an empty recording, readable by its owner only. It appears whole, and replaces nothing."""
    path.parent.mkdir(parents=True, exist_ok=True)
    descriptor, draft = tempfile.mkstemp(dir=path.parent, prefix=".", suffix=".part")
    os.close(descriptor)
    try:
        with closing(sqlite3.connect(draft)) as database:
            database.executescript(f"PRAGMA journal_mode = OFF; BEGIN; {SCHEMA}")
            _put_meta(database, meta)
            database.commit()
        try:
            os.link(draft, path)
        except FileExistsError:
            raise
        except OSError:  # Memory cards and some shares have no hard links.
            os.close(os.open(path, os.O_CREAT | os.O_EXCL, 0o600))
            os.replace(draft, path)
    finally:
        Path(draft).unlink(missing_ok=True)


def _joined(inputs: Sequence[Input]) -> Iterator[Packed]:
    """A sender of single samples would otherwise cost a row for each."""
    run: Packed | None = None
    for item in inputs:
        packed = pack(item)
        if (
            run
            and packed
            and isinstance(item, EcgChunk)
            and run.kind == "ecg"
            and len(run.data) < MAX_JOINED_BYTES
        ):
            end_s = run.fields["start_s"] + len(run.data) // item.samples.itemsize / run.fields["rate_hz"]
            if item.rate_hz == run.fields["rate_hz"] and abs(item.start_s - end_s) <= JOIN_TOLERANCE_S:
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
        self._database = sqlite3.connect(f"{path.resolve().as_uri()}?mode=rw", uri=True)
        self._database.executescript("PRAGMA synchronous = NORMAL; PRAGMA cache_size = 16")

    def append(self, inputs: Sequence[Input], alerts: Sequence[Alert], meta: Mapping[str, Any]) -> None:
        with self._database as database:
            rows = ((kind, encode(fields).decode(), data) for kind, fields, data in _joined(inputs))
            database.executemany("INSERT INTO inputs VALUES (NULL, ?, ?, ?)", rows)
            database.executemany(
                "INSERT INTO alerts VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)", map(astuple, alerts)
            )
            _put_meta(database, meta)

    def close(self) -> None:
        self._database.close()
