"""Raises `disk_low` before a disk that a run writes to is full."""

import itertools
import math
import shutil
import statistics
import threading
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ..alarms.general import DISK_LOW
from ..base.events import Event
from ..base.inputs import Input, OutputStatus
from ..config.alarms import DiskSettings
from ..sources.kinds import StoredSource
from .sink import Sink, SinkContext, SinkRequest

LOOK_EVERY_S = 10.0
RATE_OVER_S, RATE_KNOWN_AFTER_S = 3600.0, 600.0
RATE_PARTS = 5
"""The rate is the median of so many parts of that time, so that one large file, made or deleted, changes nothing."""
CLEARS_AT_TIMES_THE_LIMITS = 1.5


def free_bytes(folder: Path) -> int:
    """A folder that is not there yet will be made on the disk of its nearest parent."""
    folder = folder.absolute()
    return shutil.disk_usage(next(filter(Path.exists, (folder, *folder.parents)), folder)).free


def _size_text(size_mb: float) -> str:
    return f"{size_mb:.0f} MB" if size_mb < 10_000 else f"{size_mb / 1000:.0f} GB"


def _time_text(hours: float) -> str:
    if hours < 2:
        return f"{math.ceil(60 * hours)} min"
    return f"{hours:.0f} h" if hours < 100 else f"{hours / 24:.0f} days"


class Room:
    """The free space of one disk over time. Whatever fills the disk counts, and not only this run."""

    def __init__(self, settings: DiskSettings) -> None:
        self.is_low = False
        self._settings = settings
        self._looks: deque[tuple[float, float]] = deque()

    def add(self, now_s: float, free_mb: float) -> None:
        self._looks.append((now_s, free_mb))
        while now_s - self._looks[0][0] > RATE_OVER_S:
            self._looks.popleft()
        margin = CLEARS_AT_TIMES_THE_LIMITS if self.is_low else 1
        self.is_low = (
            free_mb < margin * self._settings.low_mb or self._lasts_h < margin * self._settings.low_h
        )

    @property
    def free_mb(self) -> float:
        return self._looks[-1][1]

    @property
    def _lasts_h(self) -> float:
        """Infinite unless the disk is known to be filling."""
        steps = len(self._looks) - 1
        if steps < RATE_PARTS or self._looks[-1][0] - self._looks[0][0] < RATE_KNOWN_AFTER_S:
            return math.inf
        edges = [self._looks[steps * part // RATE_PARTS] for part in range(RATE_PARTS + 1)]
        mb_per_h = statistics.median(
            3600 * (before_mb - after_mb) / (after_s - before_s)
            for (before_s, before_mb), (after_s, after_mb) in itertools.pairwise(edges)
        )
        return self.free_mb / mb_per_h if mb_per_h > 0 else math.inf

    def describe(self, holds: str) -> str:
        free = f"{_size_text(self.free_mb)} free for the {holds}"
        if math.isinf(self._lasts_h):
            return free
        return f"{free}, enough for {_time_text(self._lasts_h)} at the present rate"


class DiskWatch(Sink):
    """It looks from a thread of its own, since a network drive may never answer."""

    name = "disk"

    def __init__(self, folders: dict[str, Path], settings: DiskSettings) -> None:
        """Each folder is given under a word for what it holds."""
        self._rooms = [(holds, folder, Room(settings)) for holds, folder in folders.items()]
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_looking, name="disk", daemon=True)

    async def open(self, context: SinkContext) -> None:
        self._report = context.report

    def offer(self, fed: Input | None, events: Sequence[Event]) -> None:
        if not self._thread.ident:  # Only now are all the other outputs open, to hear of an alarm.
            self._thread.start()

    def _keep_looking(self) -> None:
        self._look()
        while not self._closing.wait(LOOK_EVERY_S):
            self._look()

    def _look(self) -> None:
        for _, folder, room in self._rooms:
            with suppress(OSError):  # Whoever writes there will say that the disk has failed.
                room.add(time.monotonic(), free_bytes(folder) / 1e6)
        low = {holds: room for holds, _, room in self._rooms if room.is_low}
        fullest = min(low.values(), key=lambda room: room.free_mb, default=None)
        was_low = bool(self.trouble)
        self.trouble = f"LOW: {_size_text(fullest.free_mb)}" if fullest else ""
        if bool(low) != was_low:
            why = fullest.describe(" and ".join(low)) if fullest else ""
            self._report(OutputStatus(self.name, not low, why, DISK_LOW.name))

    async def close(self) -> None:
        self._closing.set()


def sink_for(request: SinkRequest) -> Sink | None:
    """A replay that records nothing can be run again, and its results must not depend on the disk."""
    if isinstance(request.source, StoredSource) and not request.recording:
        return None
    folders = {"recordings": request.recording and request.recording.parent, "results": request.folder}
    used = {holds: folder for holds, folder in folders.items() if folder}
    return DiskWatch(used, request.config.disk) if used else None
