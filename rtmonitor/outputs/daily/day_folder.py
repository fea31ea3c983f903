"""One day's folder of results. Its tables grow in place, and summary.json comes last. Everything here may block."""

import io
import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, Any

from ...base.summaries import Totals
from ...base.text import free_name
from ...monitor.pipeline import Monitor
from ...sources.wall_time import Clock
from ..folder_lock import FolderLock
from ..result_tables import BEATS_NAMES, ResultTables
from ..results import results_of, summary_json
from ..safe_files import Drafts, make_folder
from .cutting import DayEvent, event_since
from .summary import DayEnd, DayTally

Patience = Callable[[Callable[[], Any]], Any]
"""Calls a function, and calls it again for as long as it fails because the disk is full."""


class _PatientFile(io.FileIO):
    def __init__(self, path: Path, patiently: Patience) -> None:
        super().__init__(path, "x+", opener=lambda name, flags: os.open(name, flags, 0o600))
        self._patiently = patiently

    def write(self, content: Any) -> int:
        write = super().write
        return int(self._patiently(lambda: write(content)))


def _new_folder(wanted: Path) -> Path:
    """Makes a folder under the first free name. Making it tests the name, so two runs never take the same one."""

    def is_taken(name: str) -> bool:
        with suppress(FileExistsError):
            wanted.with_name(name).mkdir()
            return False
        return True

    make_folder(wanted.parent)
    return wanted.with_name(free_name(wanted.name, is_taken))


class DayFolder:
    """Raises OSError and OutputError."""

    def __init__(
        self, path: Path, subject: str, monitor: Monitor, start_s: float, clock: Callable[[], Clock | None]
    ) -> None:
        self.path = path
        self._subject, self._monitor, self._start_s, self._clock = subject, monitor, start_s, clock
        self._growing: list[IO[bytes]] = []
        self._drafts = Drafts(overwrite=False)
        self._cleanup = ExitStack()

    def open(self, patiently: Patience) -> None:
        monitor, self._patiently = self._monitor, patiently
        # `patiently` and the tables refer back to this object. A live run seldom collects such cycles, so
        # closing breaks them.
        self._cleanup.callback(delattr, self, "_patiently")
        self.path = patiently(lambda: _new_folder(self.path))
        self._cleanup.callback(FolderLock(self.path).release)
        self._cleanup.callback(self._drafts.discard)
        self._tally = DayTally(monitor.config, monitor.columns)
        # A Parquet file can be read only once it is whole, so until then there is a beats.csv.
        self._is_parquet = monitor.config.tables.beats == "parquet"
        self._tables = ResultTables(
            monitor.config,
            self._subject,
            self._clock,
            lambda: monitor.written_columns,
            self.path,
            self._create,
            ("csv", "parquet") if self._is_parquet else (),
        )
        self._cleanup.callback(delattr, self, "_tables")
        self._flush()

    def _create(self, name: str) -> IO[bytes]:
        path = self.path / name
        if name == BEATS_NAMES["parquet"]:
            draft: IO[bytes] = self._patiently(lambda: self._drafts.create(path))
            return draft
        self._growing.append(io.BufferedRandom(self._patiently(lambda: _PatientFile(path, self._patiently))))
        return self._growing[-1]

    def _flush(self) -> None:
        for file in self._growing:
            file.flush()

    def add(self, events: Sequence[DayEvent]) -> None:
        """The events have the run's times, and are written with the day's."""
        own = [event_since(event, self._start_s) for event in events]
        self._tables.add(own)
        self._flush()
        for event in own:
            self._tally.add(event, self._monitor.has_pressure)

    def complete(self, end: DayEnd) -> Totals:
        results = results_of(self._subject, end.info, self._tally.summary(end), self._monitor.config)
        self._tables.finish(results["totals"], end.gap_log)
        self._close_tables()
        self._drafts.publish()
        if self._is_parquet:
            with suppress(OSError):  # Windows keeps a file that another program has open.
                (self.path / BEATS_NAMES["csv"]).unlink()

        def write_summary() -> None:
            with Drafts(overwrite=False) as drafts:
                drafts.create(self.path / "summary.json").write(summary_json(results))

        self._patiently(write_summary)
        return results["totals"]

    def _close_tables(self) -> None:
        while self._growing:
            self._growing.pop().close()

    def close(self) -> None:
        """What has been written stays."""
        while self._growing:
            with suppress(OSError):
                self._close_tables()
        self._cleanup.close()
