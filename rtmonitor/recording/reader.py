"""A .rtm file as a source."""

import json
import sqlite3
import weakref
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import datetime, timedelta, timezone
from pathlib import Path
from typing import Any

import msgspec

from ..alarms.history import AlarmHistory
from ..base.errors import InputError
from ..base.events import Alert
from ..base.inputs import Input, end_of
from ..base.signals import PULSE_WAVE, EcgChunk, RrChunk, Signal
from ..base.text import clock_text
from ..sources.identity import Identity
from ..sources.kinds import LiveAlerts, SourceInfo, StoredSource
from .format import APPLICATION_ID, FORMAT_VERSION, database_uri
from .salvage import Tail, salvage, tail_of
from .wire import Packed, unpack

# Short reads hold no lock for long, so a file that is still being recorded can be read.
ROWS_PER_READ = 64


def _start(meta: dict[str, Any]) -> datetime:
    """In the zone where it was recorded, if the file says."""
    start = datetime.fromisoformat(meta["start"])
    if "utc_offset_s" not in meta:
        return start
    offset = timedelta(seconds=meta["utc_offset_s"])
    # With a name, an offset of zero is told from an unknown one, which is `UTC` itself.
    return start.astimezone(timezone(offset, str(timezone(offset))))


def _end_after(item: Input, end_s: float) -> float:
    if isinstance(item, RrChunk) and item.time_s is None:
        return end_s + float(item.rr_ms.sum()) / 1000
    return max(end_s, end_of(item))


def _rounded_s(end_s: float) -> float:
    """A sum of packets can fall just short of 900 s, which would be shown as 0:14:59."""
    return round(end_s, 6)


class RecordedSource(StoredSource):
    def __init__(self, path: Path) -> None:
        self._path = Path(path)
        self._salvaged: sqlite3.Connection | None = None
        self._tail = Tail.SOUND
        if damage := self._damage():
            self._salvage()
        with self._open() as database:
            version = self._format_version(database)
            meta = {key: json.loads(value) for key, value in database.execute("SELECT key, value FROM meta")}
            self._version = str(meta.get("version", ""))
            # A recording is known by its subject and start, since its bytes change all over as it grows.
            self.identity = Identity(path.name, json.dumps([meta["subject"], meta["start"]]).encode())
            self.recorded_settings = dict(meta["settings"])
            self.info = SourceInfo(
                str(meta["subject"]),
                f"rtmonitor recording (version {version})",
                duration_s=_rounded_s(float(meta.get("duration_s", 0))),
                start=_start(meta),
                time_zone=msgspec.convert(meta.get("time_zone"), str | None),
                is_replay=bool(meta.get("is_replay")),
                signals=msgspec.convert(meta.get("signals", []), list[Signal]),
            )
            self._find_heart_signal(database, meta.get("unit"))
        if damage:
            self._warn_of_loss(damage)
        elif self._tail is Tail.FLAT_OR_ZEROED:
            self.info.warn("its ECG is flat near the end, as it would also be in an unfinished copy")

    def _format_version(self, database: sqlite3.Connection) -> int:
        """Raises InputError unless this program can read the file."""
        if database.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
            raise InputError(f"{self._path} is an SQLite database, but not an rtmonitor recording")
        version: int = database.execute("PRAGMA user_version").fetchone()[0]
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self._path} has recording format version {version}, from a newer rtmonitor; "
                f"this one reads up to version {FORMAT_VERSION}, so upgrade it"
            )
        return version

    def _find_heart_signal(self, database: sqlite3.Connection, unit: str | None) -> None:
        """Sets the source's kind and rate from its first ECG or intervals, or else from a pulse wave."""
        query = "SELECT kind, fields, data FROM inputs WHERE kind IN ('ecg', 'rr') LIMIT 1"
        if row := database.execute(query).fetchone():
            kind, text, data = row
            first = unpack(Packed(kind, json.loads(text), data))
            rate_hz = first.rate_hz if isinstance(first, EcgChunk) else None
            self.info = replace(self.info, kind=kind, rate_hz=rate_hz, unit=unit)
            return
        for (text,) in database.execute("SELECT fields FROM inputs WHERE kind = 'waveform' LIMIT 1000"):
            if (fields := json.loads(text))["signal"]["name"] == PULSE_WAVE.name:
                self.info.rate_hz = float(fields["rate_hz"])
                self.info.take_beats_from_pressure()
                return

    def _damage(self) -> str:
        """What is wrong with the file's end, if anything."""
        with self._open() as database:
            try:
                database.execute("BEGIN")  # So that a recorder cannot lengthen it in between.
                query = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
                if database.execute(query).fetchone()[0] > self._path.stat().st_size:
                    return "truncated"
                if database.execute("PRAGMA application_id").fetchone()[0] == APPLICATION_ID:
                    self._tail = tail_of(self._path, database)
                return "damaged, and ends in zeros" if self._tail is Tail.ZEROED else ""
            except sqlite3.DatabaseError as error:
                if error.sqlite_errorcode != sqlite3.SQLITE_CORRUPT:
                    raise
                return "truncated or damaged"

    def _salvage(self) -> None:
        try:
            self._salvaged = salvage(self._path)
        except OSError as error:
            raise InputError(f"{self._path} cannot be read: {error.strerror}") from None
        weakref.finalize(self, self._salvaged.close)
        if not self._salvaged.execute("SELECT 1 FROM inputs").fetchone():
            raise InputError(
                f"{self._path}: the recording is truncated or damaged, and none of its input is left"
            )

    def _warn_of_loss(self, what: str) -> None:
        stated_s, end_s = self.info.duration_s or 0.0, 0.0
        for item in self.read():
            end_s = _end_after(item, end_s)
        self.info.duration_s = _rounded_s(end_s)
        of_stated = f" of {clock_text(stated_s)}" * (stated_s > self.info.duration_s)
        self.info.warnings.append(
            f"the recording is {what}: what is intact reaches {clock_text(self.info.duration_s)}{of_stated}, "
            "and the rest is a gap; copy it again from where it was made"
        )

    @contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        """Opened for writing where that is allowed: undoing a commit that a crash cut short needs it."""
        try:
            if self._salvaged:
                yield self._salvaged
                return
            uri = database_uri(self._path.absolute())
            with closing(sqlite3.connect(uri, uri=True, check_same_thread=False)) as database:
                yield database
        except InputError:
            raise
        except (sqlite3.Error, OSError, KeyError, TypeError, ValueError, msgspec.ValidationError) as error:
            raise InputError(f"{self._path}: the recording is damaged or unreadable ({error})") from None

    def live_alerts(self) -> LiveAlerts:
        query = "SELECT time_s, id, name, state, priority, kind, value, message FROM alerts ORDER BY seq"
        with self._open() as database:
            cursor = database.cursor()
            cursor.row_factory = sqlite3.Row
            rows = map(dict, cursor.execute(query))
            return LiveAlerts(AlarmHistory(msgspec.convert(row, Alert) for row in rows), self._version)

    def _rows_after(self, database: sqlite3.Connection, seq: int) -> list[tuple[int, Packed]]:
        """If a row turns out to be damaged, the file is salvaged, and reading goes on in the salvaged copy."""
        query = "SELECT seq, kind, fields, data FROM inputs WHERE seq > ? ORDER BY seq LIMIT ?"
        try:
            rows = (self._salvaged or database).execute(query, (seq, ROWS_PER_READ)).fetchall()
            return [(number, Packed(kind, json.loads(fields), data)) for number, kind, fields, data in rows]
        except (TypeError, ValueError):  # SQLite does not notice every row that is damaged.
            if self._salvaged:
                raise
        except sqlite3.DatabaseError as error:
            if self._salvaged or error.sqlite_errorcode != sqlite3.SQLITE_CORRUPT:
                raise
        self._salvage()
        self._warn_of_loss("damaged or truncated")
        return self._rows_after(database, seq)

    def read(self) -> Iterator[Input]:
        last, end_s = 0, 0.0
        with self._open() as database:
            while rows := self._rows_after(database, last):
                for seq, packed in rows:
                    if self._salvaged and seq > last + 1:
                        yield from self.info.gaps(end_s, "the recording is damaged")
                    item = unpack(packed)
                    last, end_s = seq, _end_after(item, end_s)
                    yield item
        if self._salvaged:
            yield from self.info.gaps(end_s, "the recording is truncated")
