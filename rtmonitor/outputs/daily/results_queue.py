"""Events on their way into the days' folders. A thread writes, and waits for room if the disk is full."""

import asyncio
import threading
from collections.abc import Callable, Sequence
from typing import Any
from weakref import WeakSet

from ...base.inputs import OutputStatus
from ...base.summaries import Totals
from ..file_sink import FileSink
from ..safe_files import is_disk_full
from ..writer_thread import WriterThread
from .cutting import DayEvent
from .day_folder import DayFolder
from .summary import DayEnd

# Some five hours of live beats, in about 40 MB.
MAX_WAITING_BLOCKS = 20_000
RETRY_S = 1.0
# All subjects' days end at once. One at a time, they leave the event loop its share of the computer.
_COMPLETING = threading.Lock()


class ResultsQueue:
    """A day that fails is given up, and the next one is tried anew."""

    def __init__(
        self, report: Callable[[OutputStatus], None], on_complete: Callable[[DayFolder, Totals], None]
    ) -> None:
        self._report, self._on_complete = report, on_complete
        self._thread = WriterThread()
        self._given_up: WeakSet[DayFolder] = WeakSet()
        self._losses: list[str] = []
        self._is_waiting_for_room = False
        self._closing = threading.Event()

    def begin(self, folder: DayFolder) -> None:
        def open_folder() -> None:
            folder.open(lambda action: self._retry_while_full(folder, action))
            self._tell("")

        self._submit(folder, open_folder)

    def offer(self, folder: DayFolder, events: Sequence[DayEvent]) -> None:
        if self._thread.unfinished > MAX_WAITING_BLOCKS:
            self._give_up(folder, "the disk was full, or did not answer, for too long")
        elif folder not in self._given_up:
            self._submit(folder, lambda: folder.add(events))

    def end(self, folder: DayFolder, end: DayEnd) -> None:
        def complete() -> None:
            # A subject that waits for room on its disk must not hold up the others for good.
            is_alone = _COMPLETING.acquire(timeout=RETRY_S * 30)
            try:
                self._on_complete(folder, folder.complete(end))
            finally:
                if is_alone:
                    _COMPLETING.release()

        self._submit(folder, complete)
        self._thread.submit(folder.close)

    def _submit(self, folder: DayFolder, action: Callable[[], None]) -> None:
        def attempt() -> None:
            try:
                if folder not in self._given_up:
                    action()
            except Exception as error:
                self._give_up(folder, str(getattr(error, "strerror", None) or error))

        self._thread.submit(attempt)

    def _retry_while_full(self, folder: DayFolder, action: Callable[[], Any]) -> Any:
        while True:
            try:
                outcome = action()
            except OSError as error:
                if not is_disk_full(error) or self._closing.is_set() or folder in self._given_up:
                    raise
                self._is_waiting_for_room = True
                self._tell(f"cannot write {folder.path}: {error.strerror}")
                self._closing.wait(RETRY_S)
            else:
                if self._is_waiting_for_room and folder not in self._given_up:
                    self._is_waiting_for_room = False
                    self._tell("")
                return outcome

    def _give_up(self, folder: DayFolder, cause: str) -> None:
        if folder not in self._given_up:
            self._given_up.add(folder)
            self._losses.append(f"the results in {folder.path} are not whole ({cause})")
            self._tell(f"{self._losses[-1]}; the next day begins anew")

    def _tell(self, problem: str) -> None:
        self._report(OutputStatus(FileSink.name, not problem, problem))

    async def ready(self) -> None:
        while self._thread.is_behind and not self._is_waiting_for_room:
            await asyncio.sleep(0.005)

    async def close(self) -> str | None:
        """Returns what was lost."""
        self._closing.set()
        await self._thread.finish()
        return "; ".join(self._losses) or None
