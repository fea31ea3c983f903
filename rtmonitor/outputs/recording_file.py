"""One .rtm file while it is recorded. Everything here may block."""

import os
import sqlite3
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from ..base.events import Alert
from ..base.inputs import Gap, Input, end_of
from ..base.text import free_name
from ..base.version import VERSION
from ..config.settings import Config, analysis_settings
from ..recording.format import JOURNAL_ENDING, database_uri
from ..recording.writer import Writer, initialise
from ..sources.kinds import SourceInfo
from .safe_files import Drafts

_RUINED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def create_recording(path: Path, meta: Mapping[str, Any]) -> None:
    with Drafts(overwrite=False) as drafts:
        initialise(drafts.create(path).name, meta)


def is_taken(path: Path) -> bool:
    """A journal that an earlier file left behind takes the name too, since SQLite would apply it to a new file."""
    return os.path.lexists(path) or os.path.lexists(f"{path}{JOURNAL_ENDING}")


def unused_path(path: Path) -> Path:
    return path.with_stem(free_name(path.stem, lambda stem: is_taken(path.with_stem(stem))))


def date_stamp(moment: datetime) -> str:
    return f"{moment:%Y%m%d-%H%M%S}"


def dated_path(path: Path, moment: datetime) -> Path:
    return path.with_name(f"{path.stem}-{date_stamp(moment)}{path.suffix}")


def settle_journals(path: Path) -> None:
    """Undoes the commits that a kill cut short in the dated files of this name, so that each can be copied alone."""
    for journal in path.parent.glob(f"*{JOURNAL_ENDING}"):
        if journal.name.startswith(f"{path.stem}-"):
            uri = database_uri(Path(str(journal).removesuffix(JOURNAL_ENDING)).absolute())
            with suppress(sqlite3.Error), closing(sqlite3.connect(uri, uri=True, timeout=0)) as database:
                # SQLite removes an incomplete journal only at the next write, so begin one and take it back.
                database.executescript("BEGIN IMMEDIATE; DELETE FROM meta; ROLLBACK")


def start_fields(start: datetime) -> dict[str, Any]:
    """The entries of `meta` for a start that is given in the zone where it was recorded."""
    offset = start.utcoffset()
    return {"start": start.astimezone(UTC), "utc_offset_s": round(offset.total_seconds()) if offset else 0}


class RecordingFile:
    def __init__(
        self,
        path: Path,
        subject: str,
        config: Config,
        info: Callable[[], SourceInfo],
        on_named: Callable[[Path], None] | None = None,
    ) -> None:
        """`info()` describes the source, with this file's start.

        `on_named` is for daily files. Such a file takes the first free name and reports it there, and it is
        made anew if it is removed or damaged.
        """
        self.path, self.exists = path, False
        self.written_end_s = 0.0
        self._subject, self._config, self._info, self._on_named = subject, config, info, on_named
        self._wanted_path = path
        self._writer: Writer | None = None
        self._lacks_beginning = False

    def _changing_meta(self) -> dict[str, Any]:
        """A source may learn its start, its unit and its signals only once it has connected."""
        info = self._info()
        assert info.start
        zone = {"time_zone": info.time_zone} if info.time_zone else {}
        signals = {"signals": [asdict(signal) for signal in info.signals]} if info.signals else {}
        return {"unit": info.unit, **start_fields(info.start), **zone, **signals}

    def create(self) -> None:
        info = self._info()
        meta = {
            "version": VERSION,
            "subject": self._subject,
            "is_replay": info.is_replay,
            "source": info.describe(),
            "settings": analysis_settings(self._config),
        }
        if self._on_named:
            self.path = unused_path(self._wanted_path)
        create_recording(self.path, meta | self._changing_meta())
        self.exists = True
        if self._on_named:
            self._on_named(self.path)

    def commit(self, batch: Sequence[Input | Alert]) -> None:
        if not self.exists:
            self.create()
        inputs = [item for item in batch if not isinstance(item, Alert)]
        if self._lacks_beginning:
            inputs.insert(0, Gap(0.0, "the file that held this was removed or damaged"))
        end_s = max([self.written_end_s, *map(end_of, inputs)])
        alerts = [item for item in batch if isinstance(item, Alert)]
        try:
            self._writer = self._writer or Writer(self.path)
            self._writer.append(inputs, alerts, {"duration_s": end_s, **self._changing_meta()})
        except sqlite3.Error as error:
            # A daily file that can never be written again would hold up all the later days.
            if self._on_named and (error.sqlite_errorcode in _RUINED or not self.path.exists()):
                self.close()
                self.exists, self._lacks_beginning = False, True
            raise
        self.written_end_s, self._lacks_beginning = end_s, False

    def close(self) -> None:
        if self._writer:
            self._writer.close()
            self._writer = None
