"""Writing a .rtm file, one transaction at a time, so that it is whole whenever the process dies."""

import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import astuple
from pathlib import Path
from typing import Any

from ..base.events import Alert
from ..base.inputs import Input, further_signal
from ..base.json_text import encode, well_formed
from ..base.signals import PULSE_WAVE, Waveform
from .format import FORMAT_VERSION, SAMPLE_BYTES, SCHEMA, ZERO_BYTES, database_uri, ending_zeros
from .wire import Packed, pack, pieces

# Far tighter than the monitor's own test of continuity, so joining chunks cannot change a result.
JOIN_TOLERANCE_S = 1e-9
MAX_ROW_BYTES = 3840
"""A row with this much data fits one page, so a damaged page costs at most 960 samples or 480 beats."""


def _put_meta(database: sqlite3.Connection, meta: Mapping[str, Any]) -> None:
    rows = [(key, encode(value).decode()) for key, value in meta.items()]
    database.executemany("INSERT OR REPLACE INTO meta VALUES (?, ?)", rows)


def initialise(empty_file: str, meta: Mapping[str, Any]) -> None:
    with closing(sqlite3.connect(empty_file)) as database:
        database.executescript(f"PRAGMA journal_mode = OFF; BEGIN; {SCHEMA}")
        _put_meta(database, {**meta, ZERO_BYTES: True})
        database.commit()


def _continues(run: Packed, packed: Packed) -> bool:
    if run.kind not in ("ecg", "waveform") or len(run.data) + len(packed.data) > MAX_ROW_BYTES:
        return False
    end_s: float = run.fields["start_s"] + len(run.data) // SAMPLE_BYTES / run.fields["rate_hz"]
    is_alike = packed.kind == run.kind and packed.fields | {"start_s": 0} == run.fields | {"start_s": 0}
    return is_alike and abs(packed.fields["start_s"] - end_s) <= JOIN_TOLERANCE_S


def _rows(inputs: Sequence[Input]) -> Iterator[Packed]:
    """Long chunks are cut. Short ones are joined, since a sender of single samples would cost a row for each."""
    run: Packed | None = None
    for packed in filter(None, (pack(piece) for item in inputs for piece in pieces(item, MAX_ROW_BYTES))):
        if run and _continues(run, packed):
            run = run._replace(data=run.data + packed.data)
            continue
        if run:
            yield run
        run = packed
    if run:
        yield run


def _stored(packed: Packed) -> tuple[str, str, bytes]:
    kind, fields, data = packed
    if zeros := ending_zeros(data):
        fields = fields | {ZERO_BYTES: zeros}
    return kind, encode(fields).decode(), data


def _is_pulse_wave(item: Input) -> bool:
    return isinstance(item, Waveform) and item.signal == PULSE_WAVE


class Writer:
    def __init__(self, path: Path) -> None:
        # A rollback journal, unlike a write-ahead log, leaves everything committed in the one file.
        self._database = sqlite3.connect(database_uri(path.absolute()), uri=True)
        self._database.executescript("PRAGMA synchronous = NORMAL; PRAGMA cache_size = 16")

    def append(self, inputs: Sequence[Input], alerts: Sequence[Alert], meta: Mapping[str, Any]) -> None:
        with self._database as database:
            database.executemany("INSERT INTO inputs VALUES (NULL, ?, ?, ?)", map(_stored, _rows(inputs)))
            database.executemany(
                "INSERT INTO alerts VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)",
                well_formed([astuple(a) for a in alerts]),
            )
            _put_meta(database, meta)
            if any(further_signal(item) or _is_pulse_wave(item) for item in inputs):
                database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")

    def close(self) -> None:
        self._database.close()
