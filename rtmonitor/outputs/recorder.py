"""Records a run. A thread of its own writes; while the disk fails, input waits in memory."""

import asyncio
import errno
import sqlite3
import threading
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any

from ..base.errors import OutputError
from ..base.events import Alert, Event
from ..base.inputs import Input, OutputStatus, Reminder, Tick, end_of
from ..base.signals import Chunk
from ..base.version import VERSION
from ..config.settings import Config, analysis_settings
from ..recording.writer import Writer, initialise
from ..sources.clocks import utc_offset_s
from ..sources.kinds import SourceInfo
from .safe_files import Drafts
from .sink import Sink, SinkContext, SinkRequest

COMMIT_EVERY_S = 0.4
ITEMS_PER_COMMIT = 2000
CLOSE_WAIT_S = 30.0
_ITEM_OVERHEAD_BYTES = 200
# Markers, acknowledgements and alerts are few and precious, so they still wait after data has begun to be lost.
_SPARE_ITEMS = 100_000


def create_recording(path: Path, meta: Mapping[str, Any]) -> None:
    with Drafts(overwrite=False) as drafts:
        initialise(drafts.create(path).name, meta)


def _start_fields(start: datetime) -> dict[str, Any]:
    return {"start": start, "utc_offset_s": utc_offset_s(start)}


def _size_bytes(item: Input | Alert) -> int:
    return _ITEM_OVERHEAD_BYTES + (item.nbytes if isinstance(item, Chunk) else 0)


class Recorder(Sink):
    name = "recording"

    def __init__(self, path: Path, info: SourceInfo, config: Config) -> None:
        self.path = path
        self._info = info
        self._config = config
        self._limit_bytes = config.recording.max_waiting_mb * 1e6
        self._waiting: deque[Input | Alert] = deque()
        # Each of these two has one writing thread, so their difference needs no lock.
        self._taken_bytes = self._written_bytes = 0
        self._end_s = self._written_end_s = 0.0
        self._lost_since_s: float | None = None
        self._lost_s = 0.0
        self._exists = False
        self._problem = ""
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_writing, name="recorder", daemon=True)

    async def open(self, context: SinkContext) -> None:
        self._context, self._report = context, context.report
        self._meta = {
            "version": VERSION,
            "subject": context.subject,
            **_start_fields(context.start),
            "is_replay": not context.is_live,
            "source": self._info.describe(),
            "unit": self._info.unit,
            "settings": analysis_settings(self._config),
        }
        try:
            await asyncio.to_thread(create_recording, self.path, self._meta)
            self._exists = True
        except sqlite3.Error:
            pass  # The disk is full. The thread keeps trying, and says so.
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT):
                raise OutputError(
                    f"cannot record to {self.path}: {error.strerror}; use --record FILE or --no-record"
                ) from None
        self.state, self.first_words = "on", f"Recording {context.subject} to {self.path}"
        self._thread.start()

    @property
    def _waiting_bytes(self) -> int:
        return self._taken_bytes - self._written_bytes

    def offer(self, fed: Input | None, events: Sequence[Event]) -> None:
        if isinstance(fed, Chunk | Tick):
            self._offer_data(fed)
        elif fed is not None and not isinstance(fed, OutputStatus | Reminder):
            self._take(fed)
        for event in events:
            if isinstance(event, Alert):
                self._take(event)

    def _offer_data(self, item: Chunk | Tick) -> None:
        is_losing = self._lost_since_s is not None
        if self._waiting_bytes > self._limit_bytes * (0.5 if is_losing else 1):
            if not is_losing:
                self._lost_since_s = self._end_s
                for gap in self._info.gaps(self._end_s, "not recorded: the disk failed for too long"):
                    self._take(gap)
                self._report(OutputStatus(self.name, False, "the disk is not keeping up"))
        else:
            if is_losing:
                self._end_loss()
                self._report(OutputStatus(self.name, not self._problem, self._problem))
            self._take(item)
        self._end_s = max(self._end_s, end_of(item))

    def _end_loss(self) -> None:
        if self._lost_since_s is not None:
            self._lost_s, self._lost_since_s = self._lost_s + self._end_s - self._lost_since_s, None

    def _take(self, item: Input | Alert) -> None:
        if self._waiting_bytes < self._limit_bytes + _SPARE_ITEMS * _ITEM_OVERHEAD_BYTES:
            self._taken_bytes += _size_bytes(item)
            self._waiting.append(item)

    async def ready(self) -> None:
        while self._waiting_bytes > self._limit_bytes / 4 and not self._problem:
            await asyncio.sleep(0.01)

    def _keep_writing(self) -> None:
        writer: Writer | None = None
        is_last = False
        while not is_last:
            is_last = self._closing.wait(COMMIT_EVERY_S)
            problem = ""
            try:
                if not self._exists:
                    create_recording(self.path, self._meta)
                    self._exists = True
                writer = writer or Writer(self.path)
                while self._waiting:
                    self._commit(writer)
            except (sqlite3.Error, OSError, OutputError) as error:
                problem = f"cannot write {self.path.name}: {getattr(error, 'strerror', None) or error}"
            if problem != self._problem:
                self._problem, self.state = problem, "FAILED" if problem else "on"
                self._report(OutputStatus(self.name, not problem, problem))
        if writer:
            writer.close()

    def _commit(self, writer: Writer) -> None:
        batch = [self._waiting[index] for index in range(min(len(self._waiting), ITEMS_PER_COMMIT))]
        inputs = [item for item in batch if not isinstance(item, Alert)]
        end_s = max([self._written_end_s, *map(end_of, inputs)])
        # A source may learn its start and its unit only once it has connected.
        meta = {"duration_s": end_s, "unit": self._info.unit, **_start_fields(self._context.start)}
        if self._info.signals:
            meta["signals"] = [asdict(signal) for signal in self._info.signals]
        writer.append(inputs, [item for item in batch if isinstance(item, Alert)], meta)
        self._written_end_s = end_s
        for _ in batch:
            self._written_bytes += _size_bytes(self._waiting.popleft())

    async def close(self) -> str | None:
        self._closing.set()
        await asyncio.to_thread(self._thread.join, CLOSE_WAIT_S)
        self._end_loss()
        self.last_words = f"Recording: {self.path}" * self._exists
        if self._waiting:
            cause = self._problem or "the disk does not answer"
            return f"the recording ends at {self._written_end_s:.0f} s of {self._end_s:.0f} s ({cause})"
        return f"{self._lost_s:.0f} s are missing from {self.path}, marked as a gap" if self._lost_s else None


def sink_for(request: SinkRequest) -> Sink | None:
    return Recorder(request.recording, request.source.info, request.config) if request.recording else None
