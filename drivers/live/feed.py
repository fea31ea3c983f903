"""The bounded queue between a device's callbacks or threads and whoever reads its stream."""

import asyncio
import threading
import time
from collections import deque
from collections.abc import AsyncGenerator, Callable, Coroutine, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from rtmonitor.base.inputs import DeviceStatus, Gap, Input, Marker, SourceState, further_signal
from rtmonitor.base.signals import Chunk
from rtmonitor.sources.clocks import start_of
from rtmonitor.sources.kinds import HeartKind

from .timeline import Timeline

CAPACITY = 4096


class Feed:
    """Time 0 is its creation. Every method but `drain` is safe from any thread."""

    def __init__(self) -> None:
        self.timeline = Timeline()
        self._origin_s = time.monotonic()
        self._loop = asyncio.get_running_loop()
        self._ready = asyncio.Event()
        self._lock = threading.RLock()
        self._queue: deque[Input] = deque()
        self._status = DeviceStatus("searching")
        self._detail = ""
        self._notes: dict[str, str] = {}

    def now_s(self) -> float:
        return time.monotonic() - self._origin_s

    def put(self, items: Iterable[Input]) -> None:
        with self._lock:
            for item in items:
                if len(self._queue) >= CAPACITY:
                    self._shed()
                self._queue.append(item)
                if len(self._queue) == 1:
                    with suppress(RuntimeError):  # A thread may outlive the loop.
                        self._loop.call_soon_threadsafe(self._ready.set)

    def set_state(self, state: SourceState, detail: str, kind: HeartKind | None = None) -> None:
        with self._lock:
            if (state, detail) == (self._status.state, self._detail) and kind in (None, self._status.kind):
                return
            self._detail = detail
            contact = self._status.contact if state == "connected" else None
            self.update(state=state, contact=contact, kind=kind or self._status.kind)

    def set_note(self, topic: str, note: str) -> None:
        """Add to the detail, whatever the state, until the topic's note is set to nothing."""
        with self._lock:
            if self._notes.get(topic, "") != note:
                self._notes[topic] = note
                self.update()

    def update(self, **changes: Any) -> None:
        with self._lock:
            detail = "; ".join(part for part in (self._detail, *self._notes.values()) if part)
            status = replace(self._status, detail=detail, **changes)
            if status != self._status:
                self._status = status
                self.put([status])

    def _shed(self) -> None:
        """The reader has stalled. Old data gives way to a gap; markers and the state are kept."""
        markers = [item for item in self._queue if isinstance(item, Marker)]
        gaps: dict[str, Gap] = {}
        for item in self._queue:
            if isinstance(item, Chunk | Gap) and (start_s := start_of(item)) is not None:
                signal = further_signal(item)
                gaps.setdefault(signal, Gap(start_s, "the monitor fell behind", signal))
        self._queue = deque([*gaps.values(), *markers[-CAPACITY // 2 :], self._status])

    async def drain(self, *producers: Coroutine[Any, Any, None]) -> AsyncGenerator[Input, None]:
        """Run the producers and yield what they put. Closing cancels them and waits for their clean-up."""
        tasks = [asyncio.create_task(producer) for producer in producers]
        for task in tasks:
            task.add_done_callback(lambda _: self._ready.set())
        try:
            while True:
                self._ready.clear()
                while self._queue:
                    with self._lock:
                        item = self._queue.popleft()
                    yield item
                for task in tasks:
                    if task.done():
                        task.result()
                await self._ready.wait()
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)


async def in_thread(work: Callable[[threading.Event], None]) -> None:
    """Run blocking work, which ends when its event is set, in a thread that no other source waits for."""
    loop = asyncio.get_running_loop()
    stop = threading.Event()
    ended = asyncio.Event()
    errors: list[Exception] = []

    def run() -> None:
        try:
            work(stop)
        except Exception as error:
            errors.append(error)
        with suppress(RuntimeError):
            loop.call_soon_threadsafe(ended.set)

    threading.Thread(target=run, name="rtmonitor source", daemon=True).start()
    try:
        await ended.wait()
    finally:
        stop.set()
        await ended.wait()
    if errors:
        raise errors[0]
