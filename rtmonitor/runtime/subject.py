"""One subject: a source, its monitor and its sinks."""

import asyncio
import math
import time
from collections.abc import Sequence
from contextlib import aclosing
from dataclasses import replace
from datetime import UTC, datetime

from ..config.settings import Config
from ..errors import DeviceError, InputError
from ..events import Event
from ..inputs import Acknowledge, DeviceStatus, EcgChunk, Input, Marker, OutputStatus, RrChunk, Tick
from ..monitor import Monitor
from ..offline import with_markers
from ..sinks.base import Sink, SinkContext
from ..sources import LiveSource, StoredSource
from .pacing import TICK_EVERY_S, Pace, paced

# Straps send about once a second, so ticks would add nothing sooner.
IDLE_BEFORE_TICKS_S = 1.0
PREPARE_RETRY_S = 10.0


class Subject:
    def __init__(
        self,
        name: str,
        source: StoredSource | LiveSource,
        config: Config,
        sinks: Sequence[Sink],
        *,
        pace: Pace | None = None,
        markers: Sequence[Marker] = (),
        duration_s: float = math.inf,
        needs_preparing: bool = False,
    ) -> None:
        self.name, self.source, self.sinks = name, source, list(sinks)
        self.monitor = Monitor(config)
        self.pace = (pace or Pace()) if isinstance(source, StoredSource) else None
        self.opened = asyncio.Event()
        self.losses: list[str] = []
        """What the user must be told was lost."""
        self._markers = markers
        self._duration_s = duration_s
        self._needs_preparing = needs_preparing
        self._working: list[Sink] = []
        self._stopping = asyncio.Event()
        self._data_end_s, self._data_came_at_s = 0.0, time.monotonic()
        self._has_ended = False

    def stop(self) -> None:
        self._stopping.set()

    @property
    def now_s(self) -> float:
        """The time that a key pressed now should be given."""
        follows_wall_clock = isinstance(self.source, LiveSource) and not self.source.sends_ticks
        return self._live_time_s() if follows_wall_clock else self.monitor.time_s

    def mark(self, marker: Marker) -> None:
        self._feed(marker)

    def acknowledge(self) -> None:
        item = Acknowledge(self.monitor.time_s)
        if not self._has_ended:
            self._feed(item)
            return
        events = self.monitor.feed(item)
        for sink in (sink for sink in self._working if sink.outlives_run):
            sink.offer(item, events)

    async def run(self) -> None:
        """Until the source ends or `stop` is called. The sinks are closed whatever happens."""
        try:
            await self._open_sinks()
            self.opened.set()
            await self._follow_source()
        finally:
            self._has_ended = True
            outcomes = await asyncio.gather(*(sink.close() for sink in self._working), return_exceptions=True)
            self.losses += [str(outcome) for outcome in outcomes if outcome]

    async def _open_sinks(self) -> None:
        loop = asyncio.get_running_loop()

        def report(status: OutputStatus) -> None:
            if not self._has_ended:
                loop.call_soon_threadsafe(self._feed, status)

        start = (None if self.pace else self.source.info.start) or datetime.now(UTC)
        self._context = SinkContext(
            self.name, start, report, self.pace is None, self.monitor.status, self.monitor.columns
        )
        for sink in self.sinks:
            await sink.open(self._context)
            self._working.append(sink)

    async def _follow_source(self) -> None:
        source = self.source
        following = asyncio.create_task(
            self._play(source) if isinstance(source, StoredSource) else self._listen(source)
        )
        stopping = asyncio.create_task(self._stopping.wait())
        try:
            timeout_s = None if self.pace or math.isinf(self._duration_s) else self._duration_s
            await asyncio.wait((following, stopping), timeout=timeout_s, return_when=asyncio.FIRST_COMPLETED)
        finally:
            stopping.cancel()
            following.cancel()
            await asyncio.wait((following,))
            error = None if following.cancelled() else following.exception()
            if error:
                self._feed(DeviceStatus("failed", str(error) or type(error).__name__))
            self._has_ended = True
            self._offer(None, self.monitor.finish() + ([] if error else [DeviceStatus("ended")]))
        if error:
            raise error

    async def _play(self, source: StoredSource) -> None:
        assert self.pace
        self._offer(None, [DeviceStatus("replaying", source.info.describe())])
        async for item in paced(with_markers(source.read(), self._markers), self.pace, self._duration_s):
            self._feed(item)
            for sink in self._working if math.isinf(self.pace.speed) else ():
                await sink.ready()

    async def _listen(self, source: LiveSource) -> None:
        while self._needs_preparing:
            try:
                await source.prepare()
                self._needs_preparing = False
            except DeviceError as error:
                self._feed(DeviceStatus("stalled", str(error)))
                await asyncio.sleep(PREPARE_RETRY_S)
        for marker in self._markers:
            self._feed(marker)
        self._data_came_at_s = time.monotonic()
        ticking = asyncio.create_task(asyncio.sleep(0) if source.sends_ticks else self._tick())
        try:
            async with aclosing(source.stream()) as stream:
                async for item in stream:
                    self._feed_live(item)
        finally:
            ticking.cancel()

    def _feed_live(self, item: Input) -> None:
        self._context.start = self.source.info.start or self._context.start
        if isinstance(item, DeviceStatus) and item.kind is None:
            item = replace(item, kind=self.source.info.kind)
        try:
            self._feed(item)
        except InputError:
            self.source.info.skipped += 1
            return
        if isinstance(item, EcgChunk):
            self._data_end_s, self._data_came_at_s = item.end_s, time.monotonic()
        elif isinstance(item, RrChunk) and len(item.rr_ms):
            self._data_end_s, self._data_came_at_s = self.monitor.last_beat_s, time.monotonic()

    def _live_time_s(self) -> float:
        return self._data_end_s + time.monotonic() - self._data_came_at_s

    async def _tick(self) -> None:
        while True:
            idle_s = time.monotonic() - self._data_came_at_s
            if idle_s >= IDLE_BEFORE_TICKS_S:
                self._feed(Tick(self._live_time_s()))
            asleep_at_s = time.monotonic()
            await asyncio.sleep(max(IDLE_BEFORE_TICKS_S - idle_s, TICK_EVERY_S))
            if time.monotonic() - asleep_at_s > 2 * IDLE_BEFORE_TICKS_S:
                # This process was held up, not the source: let the data that is waiting come in first.
                await asyncio.sleep(TICK_EVERY_S)

    def _feed(self, item: Input) -> None:
        if not self._has_ended:
            self._offer(item, self.monitor.feed(item))

    def _offer(self, fed: Input | None, events: Sequence[Event]) -> None:
        failures = []
        for sink in tuple(self._working):
            try:
                sink.offer(fed, events)
            except Exception as error:
                self._working.remove(sink)
                self.losses.append(f"{sink.name} failed and was stopped: {error}")
                failures.append(OutputStatus(sink.name, False, str(error)))
        for failure in failures:
            self._feed(failure)
