"""A .rtm file as a source."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from ..config.settings import Config
from ..errors import InputError
from ..inputs import EcgChunk, Input
from ..sources import SourceInfo, StoredSource
from ..wire import Packed, unpack
from .format import APPLICATION_ID, FORMAT_VERSION

# Short reads hold no lock for long, so a file that is still being recorded can be read.
ROWS_PER_READ = 64


class RecordedSource(StoredSource):
    def __init__(self, path: Path) -> None:
        self._path = Path(path)
        with self._open() as database:
            if database.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
                raise InputError(f"{path} is an SQLite database, but not an rtmonitor recording")
            version = database.execute("PRAGMA user_version").fetchone()[0]
            if version > FORMAT_VERSION:
                raise InputError(
                    f"{path} has recording format version {version}, from a newer rtmonitor; "
                    f"this one reads up to version {FORMAT_VERSION}, so upgrade it"
                )
            meta = {key: json.loads(value) for key, value in database.execute("SELECT key, value FROM meta")}
            self.recorded_settings = dict(meta["settings"])
            self.info = SourceInfo(
                str(meta["subject"]),
                f"rtmonitor recording (version {version})",
                duration_s=float(meta.get("duration_s", 0)),
                start=datetime.fromisoformat(meta["start"]),
            )
            query = "SELECT kind, fields, data FROM inputs WHERE kind IN ('ecg', 'rr') LIMIT 1"
            for kind, fields, data in database.execute(query):
                first = unpack(Packed(kind, json.loads(fields), data))
                rate_hz = first.rate_hz if isinstance(first, EcgChunk) else None
                self.info = replace(self.info, kind=kind, rate_hz=rate_hz, unit=meta.get("unit"))

    @property
    def config(self) -> Config:
        return Config().changed(self.recorded_settings or {})

    @contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        """Opened for writing where that is allowed: undoing a commit that a crash cut short needs it."""
        try:
            uri = f"{self._path.resolve().as_uri()}?mode=rw"
            with closing(sqlite3.connect(uri, uri=True, check_same_thread=False)) as database:
                yield database
        except InputError:
            raise
        except (sqlite3.Error, KeyError, TypeError, ValueError) as error:
            raise InputError(f"{self._path}: the recording is damaged or unreadable ({error})") from None

    def read(self) -> Iterator[Input]:
        with self._open() as database:
            query, last = "SELECT seq, kind, fields, data FROM inputs WHERE seq > ? ORDER BY seq LIMIT ?", 0
            while rows := database.execute(query, (last, ROWS_PER_READ)).fetchall():
                last = rows[-1][0]
                for _, kind, fields, data in rows:
                    yield unpack(Packed(kind, json.loads(fields), data))
