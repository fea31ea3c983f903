"""Input on its way into recordings. A thread of its own writes; while the disk fails, input waits in memory."""

import asyncio
import itertools
import sqlite3
import threading
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..base.errors import OutputError
from ..base.events import Alert, Event
from ..base.inputs import Input, OutputStatus, Reminder, Tick, end_of
from ..base.signals import Chunk
from ..config.outputs import RecordingSettings
from ..sources.kinds import SourceInfo
from .recording_file import RecordingFile

NAME = "recording"
COMMIT_EVERY_S = 0.4
ITEMS_PER_COMMIT = 2000
CLOSE_WAIT_S = 30.0
_ITEM_OVERHEAD_BYTES = 200
# Markers, acknowledgements and alerts are few and precious, so they still wait after data has begun to be lost.
_SPARE_ITEMS = 100_000


def _size_bytes(item: Input | Alert | None) -> int:
    return _ITEM_OVERHEAD_BYTES + (item.nbytes if isinstance(item, Chunk) else 0)


@dataclass
class _Offered:
    """How far one file's data has run, and since when it has been dropped, if it is being dropped."""

    end_s: float = 0.0
    lost_since_s: float | None = None


class RecordingQueue:
    """One subject's daily files share one queue, so a new day needs no further thread or memory."""

    def __init__(
        self, info: SourceInfo, settings: RecordingSettings, report: Callable[[OutputStatus], None]
    ) -> None:
        self.problem = ""
        self._info, self._report = info, report
        self._limit_bytes = settings.max_waiting_mb * 1e6
        self._waiting: deque[tuple[RecordingFile, Input | Alert | None]] = deque()
        """An item of None stands for the end of its file."""
        # Each count is raised by only one thread, so their difference needs no lock.
        self._taken_bytes = self._written_bytes = 0
        self._offered: dict[RecordingFile, _Offered] = {}
        self._is_losing = False
        self._losses_s: list[tuple[RecordingFile, float]] = []
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_writing, name="recorder", daemon=True)
        self._thread.start()

    @property
    def _waiting_bytes(self) -> int:
        return self._taken_bytes - self._written_bytes

    def begin(self, file: RecordingFile) -> None:
        self._offered[file] = _Offered()

    def offer(self, file: RecordingFile, fed: Input | None, events: Sequence[Event]) -> None:
        if isinstance(fed, Chunk | Tick):
            self._offer_data(file, fed)
        elif fed is not None and not isinstance(fed, OutputStatus | Reminder):
            self._take(file, fed)
        for event in events:
            if isinstance(event, Alert):
                self._take(file, event)

    def _offer_data(self, file: RecordingFile, item: Chunk | Tick) -> None:
        """Past the limit, data is dropped until half of what waits has been written."""
        offered, was_losing = self._offered[file], self._is_losing
        self._is_losing = self._waiting_bytes > self._limit_bytes * (0.5 if was_losing else 1)
        if not self._is_losing:
            self._end_loss(file)
            self._take(file, item)
        elif offered.lost_since_s is None:
            offered.lost_since_s = offered.end_s
            for gap in self._info.gaps(offered.end_s, "not recorded: the disk failed for too long"):
                self._take(file, gap)
        if self._is_losing != was_losing:
            problem = "the disk is not keeping up" if self._is_losing else self.problem
            self._report(OutputStatus(NAME, not problem, problem))
        offered.end_s = max(offered.end_s, end_of(item))

    def _end_loss(self, file: RecordingFile) -> None:
        offered = self._offered[file]
        if offered.lost_since_s is not None:
            lost_s, offered.lost_since_s = offered.end_s - offered.lost_since_s, None
            if self._losses_s and self._losses_s[-1][0] is file:
                lost_s += self._losses_s.pop()[1]
            self._losses_s.append((file, lost_s))

    def _take(self, file: RecordingFile, item: Input | Alert | None) -> None:
        if item is None or self._waiting_bytes < self._limit_bytes + _SPARE_ITEMS * _ITEM_OVERHEAD_BYTES:
            self._taken_bytes += _size_bytes(item)
            self._waiting.append((file, item))

    def end(self, file: RecordingFile) -> None:
        self._end_loss(file)
        self._take(file, None)
        del self._offered[file]

    async def ready(self) -> None:
        while self._waiting_bytes > self._limit_bytes / 4 and not self.problem:
            await asyncio.sleep(0.01)

    def _keep_writing(self) -> None:
        is_last = False
        while not is_last:
            is_last = self._closing.wait(COMMIT_EVERY_S)
            problem = ""
            try:
                while self._waiting:
                    self._commit()
            except (sqlite3.Error, OSError, OutputError) as error:
                name = self._waiting[0][0].path.name
                problem = f"cannot write {name}: {getattr(error, 'strerror', None) or error}"
            if problem != self.problem:
                self.problem = problem
                self._report(OutputStatus(NAME, not problem, problem))
        for file in {file for file, _ in self._waiting}:
            file.close()

    def _commit(self) -> None:
        """Writes the oldest items that belong to one file. They leave the queue only once that has worked."""
        file = self._waiting[0][0]
        # By index, since the event loop may append meanwhile, which would break an iterator.
        coming = (self._waiting[index] for index in range(min(len(self._waiting), ITEMS_PER_COMMIT)))
        batch = [item for _, item in itertools.takewhile(lambda entry: entry[0] is file, coming)]
        file.commit([item for item in batch if item is not None])
        if batch[-1] is None:
            file.close()
        for _ in batch:
            self._written_bytes += _size_bytes(self._waiting.popleft()[1])

    async def close(self) -> str | None:
        """Returns what was lost."""
        ends_s = {file: offered.end_s for file, offered in self._offered.items()}
        for file in ends_s:
            self.end(file)
        self._closing.set()
        await asyncio.to_thread(self._thread.join, CLOSE_WAIT_S)
        if unwritten := list(dict.fromkeys(file for file, item in self._waiting.copy() if item is not None)):
            first, cause = unwritten[0], self.problem or "the disk does not answer"
            where = f"of {ends_s[first]:.0f} s" if first in ends_s else f"of {first.path.name}"
            later = f", and {len(unwritten) - 1} later files were not written" * (len(unwritten) > 1)
            return f"the recording ends at {first.written_end_s:.0f} s {where}{later} ({cause})"
        missing = (
            f"{lost_s:.0f} s are missing from {file.path}, marked as a gap"
            for file, lost_s in self._losses_s
            if lost_s
        )
        return "; ".join(missing) or None
