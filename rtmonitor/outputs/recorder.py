"""Records a run in one file."""

import asyncio
import sqlite3
from collections.abc import Sequence
from pathlib import Path

from ..base.errors import OutputError
from ..base.events import Event
from ..base.inputs import Input, OutputStatus
from ..config.settings import Config
from ..sources.kinds import SourceInfo
from .recording_file import RecordingFile
from .recording_queue import NAME, RecordingQueue
from .safe_files import is_disk_full
from .sink import Sink, SinkContext, SinkRequest


class Recorder(Sink):
    name = NAME

    def __init__(self, path: Path, info: SourceInfo, config: Config) -> None:
        self.path, self._info, self._config = path, info, config

    async def open(self, context: SinkContext) -> None:
        def report(status: OutputStatus) -> None:
            self.trouble = "" if status.ok else "FAILED"
            context.report(status)

        config = self._config
        self._file = RecordingFile(
            self.path, context.subject, config, lambda: context.dated(self._info, config.tables.time_zone)
        )
        try:
            await asyncio.to_thread(self._file.create)
        except sqlite3.Error:
            pass  # The disk is full. The thread keeps trying, and says so.
        except OSError as error:
            if not is_disk_full(error):
                raise OutputError(
                    f"cannot record to {self.path}: {error.strerror}; use --record FILE or --no-record"
                ) from None
        self.state, self.first_words = "on", f"Recording {context.subject} to {self.path}"
        self._queue = RecordingQueue(self._info, config.recording, report)
        self._queue.begin(self._file)

    def offer(self, fed: Input | None, events: Sequence[Event]) -> None:
        self._queue.offer(self._file, fed, events)

    async def ready(self) -> None:
        await self._queue.ready()

    async def close(self) -> str | None:
        loss = await self._queue.close()
        self.last_words = f"Recording: {self.path}" * self._file.exists
        return loss


def sink_for(request: SinkRequest) -> Sink | None:
    if not request.recording or request.config.recording.daily:
        return None
    return Recorder(request.recording, request.source.info, request.config)
