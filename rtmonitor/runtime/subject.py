"""One subject: a source, its monitor and its sinks."""

import asyncio
import math
import time
from collections.abc import Sequence
from contextlib import AbstractContextManager, aclosing, nullcontext
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from ..alarms.general import FALLING_BEHIND
from ..base.errors import DeviceError, InputError
from ..base.events import Event
from ..base.inputs import Acknowledge, DeviceStatus, Gap, Input, Marker, OutputStatus, Reminder, Tick
from ..base.signals import RrChunk, Waveform
from ..base.text import clock_text
from ..config.settings import Config
from ..monitor.pipeline import Monitor
from ..outputs.sink import Sink, SinkContext
from ..sources.clocks import LONGEST_SLEEP_S, WallClock, is_plausible, shifted
from ..sources.kinds import LiveSource, SourceInfo, StoredSource
from ..sources.marker_times import GivenMarkers, placed
from ..sources.pacing import Pace, paced
from ..sources.pressure_forms import is_pressure_wave
from ..sources.replay import warn_at_end, with_markers
from ..sources.wall_time import live_info
from .further import PREPARE_RETRY_S, FurtherSource, following
from .missing_pressure import warn_at_start
from .ticks import Ticker
from .turns import SubjectsLoop
from .warmup import warm_up_pressure, waves_of

_GATEWAY_KNOWN_AFTER_S = 5.0


class Subject:
    def __init__(
        self,
        name: str,
        source: StoredSource | LiveSource,
        config: Config,
        sinks: Sequence[Sink],
        *,
        pace: Pace | None = None,
        markers: GivenMarkers = (),
        duration_s: float = math.inf,
        needs_preparing: bool = False,
        further: Sequence[FurtherSource] = (),
    ) -> None:
        self.name, self.source, self.sinks = name, source, list(sinks)
        self.monitor = Monitor(config)
        self.pace = (pace or Pace()) if isinstance(source, StoredSource) else None
        self.opened = asyncio.Event()
        self.losses: list[str] = []
        """What its outputs lost, for the user."""
        self.further = further
        self._markers = markers
        self._placed_markers: list[Marker] = []
        self._duration_s = duration_s
        self.needs_preparing = needs_preparing
        self._working: list[Sink] = []
        self._stopping = asyncio.Event()
        self._stop_cause = self._source_state = ""
        self._data_end_s, self._ticker = 0.0, Ticker(self._tick)
        self._has_ended = False
        self._reminder: asyncio.TimerHandle | None = None
        self._wall = WallClock()
        # A device does. A gateway sends its own ticks, and a replay has its pace.
        self._follows_wall_clock = isinstance(source, LiveSource) and not source.sends_ticks
        self._gateway_known_s = math.inf
        self._has_checked_gateway = False
        self._stated_start: datetime | None = None

    def stop(self, cause: str = "") -> None:
        """Without a cause the end is on purpose. With one, a central screen rings."""
        self._stop_cause = cause
        self._stopping.set()

    @property
    def now_s(self) -> float:
        """The time that a key pressed now should be given."""
        return self._live_time_s() if self._follows_wall_clock else self.monitor.time_s

    def mark(self, marker: Marker) -> None:
        self._feed(marker)

    def acknowledge(self, by: str = "") -> None:
        self._feed_even_after_end(Acknowledge(self.monitor.time_s, by))
        # The monitor times the reminder by its input. This timer is for a source that has stalled or failed.
        reminder_s = self.monitor.config.alarms.reminder_s
        if self._reminder:
            self._reminder.cancel()
        self._reminder = asyncio.get_running_loop().call_later(
            reminder_s, self._feed_even_after_end, Reminder()
        )

    def _feed_even_after_end(self, item: Input) -> None:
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
            with self._keeping_up():
                await self._follow_source()
        finally:
            self._has_ended = True
            outcomes = await asyncio.gather(*(sink.close() for sink in self._working), return_exceptions=True)
            self.losses += [str(outcome) for outcome in outcomes if outcome]

    def _keeping_up(self) -> AbstractContextManager[None]:
        """A replay that was asked to be faster than life may take as long as it needs."""
        loop = asyncio.get_running_loop()
        if not isinstance(loop, SubjectsLoop) or (self.pace and self.pace.speed > 1):
            return nullcontext()
        return loop.keeping_up(self._tell_delay)

    def _tell_delay(self, waited_s: float) -> None:
        if not (waited_s and self.pace and self.pace.speed > 1):  # The keys can change the speed.
            why = f"it has not caught up with its input for {waited_s:.0f} s, so alarms may be late"
            self._feed(OutputStatus("this computer", not waited_s, why, FALLING_BEHIND.name))

    async def _open_sinks(self) -> None:
        loop = asyncio.get_running_loop()

        def report(status: OutputStatus) -> None:
            if not self._has_ended:
                loop.call_soon_threadsafe(self._feed, status)

        start = (None if self.pace else self.source.info.start) or datetime.now(UTC)
        if not is_plausible(now := datetime.now(UTC)):
            self.source.info.warnings.append(
                f"this computer's clock says {now:%Y-%m-%d}, so `utc` is wrong; set it"
            )
        self._wall = WallClock()
        self._context = SinkContext(
            self.name,
            start,
            report,
            self.pace is None,
            self.monitor.status,
            self.monitor.columns,
            self.acknowledge,
            lambda: self.monitor.time_s,
            absent_columns=lambda: self.monitor.absent_columns,
        )
        if isinstance(loop, SubjectsLoop):
            self._context.when_convenient = loop.when_convenient
        for sink in self.sinks:
            await sink.open(self._context)
            self._working.append(sink)

    async def _follow_source(self) -> None:
        source = self.source
        reading = asyncio.create_task(
            self._play(source) if isinstance(source, StoredSource) else self._listen(source)
        )
        stopping = asyncio.create_task(self._stopping.wait())
        cause = "the monitor broke off"
        try:
            timeout_s = None if self.pace or math.isinf(self._duration_s) else self._duration_s
            await asyncio.wait((reading, stopping), timeout=timeout_s, return_when=asyncio.FIRST_COMPLETED)
            has_run_dry = reading.done() and not self.pace and self._source_state != "ended"
            cause = "its live source has stopped" if has_run_dry else self._stop_cause
        finally:
            stopping.cancel()
            reading.cancel()
            await asyncio.wait((reading,))
            error = None if reading.cancelled() else reading.exception()
            if error:
                self._feed(DeviceStatus("failed", str(error) or type(error).__name__))
            self._has_ended = True
            # The monitor is not fed this, so results and recordings are the same however the run ends.
            ending = DeviceStatus("failed" if cause else "ended", cause)
            self._offer(None, self.monitor.finish() + ([] if error else [ending]))
            warn_at_end(source.info, self.monitor, self._placed_markers)
        if error:
            raise error

    def _place_markers(self, source: StoredSource | SourceInfo) -> list[Marker]:
        self._placed_markers = placed(self._markers, source, self.monitor.config.protocol.marker_times)
        if not (isinstance(self.source, LiveSource) and self.source.sends_ticks):
            warn_at_start(self.source.info, self.monitor.config, self._placed_markers)
        return self._placed_markers

    def _check_gateways_pressure(self) -> None:
        """Warns if it sends none. A gateway's signals are known only a few seconds after its first data."""
        self._gateway_known_s = min(self._gateway_known_s, self._data_end_s + _GATEWAY_KNOWN_AFTER_S)
        self._has_checked_gateway = self._data_end_s >= self._gateway_known_s
        if self._has_checked_gateway and not self.monitor.has_pressure:
            warn_at_start(self.source.info, self.monitor.config, self._placed_markers)

    async def _play(self, source: StoredSource) -> None:
        assert self.pace
        self._offer(None, [DeviceStatus("replaying", source.info.describe())])
        markers = self._place_markers(source)
        async with following(self.further, self._feed, self.pace.position_s):
            async for item in paced(with_markers(source.read(), markers), self.pace, self._duration_s):
                self._feed(item)
                for sink in self._working if math.isinf(self.pace.speed) else ():
                    await sink.ready()

    async def _listen(self, source: LiveSource) -> None:
        while self.needs_preparing:
            try:
                await source.prepare()
                if "pressure" in waves_of(source.info):
                    await asyncio.to_thread(warm_up_pressure)
                self.needs_preparing = False
                # Time 0 is when the stream starts, however long the device was looked for.
                self._context.start, self._wall = datetime.now(UTC), WallClock()
            except DeviceError as error:
                self._feed(DeviceStatus("stalled", str(error)))
                await asyncio.sleep(PREPARE_RETRY_S)
        # A gateway's time 0 is its own, and not yet known. The copy shares the list of warnings.
        start = source.info.start if source.sends_ticks else datetime.now(UTC)
        zone = self.monitor.config.tables.time_zone
        for marker in self._place_markers(live_info(source.info, start, zone) if start else source.info):
            self._feed(marker)
        self._ticker.data_came_at_s = time.monotonic()
        with nullcontext() if source.sends_ticks else self._ticker.running():
            async with (
                aclosing(source.stream()) as stream,
                following(self.further, self._feed, self._live_time_s),
            ):
                # A gateway announces no signal. Its input carries its own ticks, so it can safely wait for a compile.
                may_surprise = source.sends_ticks
                async for item in stream:
                    if may_surprise and isinstance(item, Waveform) and is_pressure_wave(item.signal):
                        may_surprise = False
                        await asyncio.to_thread(warm_up_pressure)
                    self._feed_live(item)

    def _feed_live(self, item: Input) -> None:
        if self.source.info.start != self._stated_start:
            self._stated_start = self.source.info.start
            self._context.start = self._stated_start or self._context.start
        if self._follows_wall_clock:
            self._absorb_leap()
            item = shifted(item, self._context.slept_s)
        if isinstance(item, DeviceStatus):
            item, self._source_state = replace(item, kind=item.kind or self.source.info.kind), item.state
        try:
            self._feed(item)
        except InputError:
            self.source.info.skipped += 1
            return
        if isinstance(item, Waveform) and not item.signal.is_further:
            self._data_end_s, self._ticker.data_came_at_s = item.end_s, time.monotonic()
        elif isinstance(item, RrChunk) and len(item.rr_ms):
            self._data_end_s, self._ticker.data_came_at_s = self.monitor.last_beat_s, time.monotonic()
        if self._data_end_s and not (self._follows_wall_clock or self._has_checked_gateway):
            self._check_gateways_pressure()

    def _absorb_leap(self) -> None:
        """Keeps `utc` true when the wall clock leaps. Time slept becomes a gap, so earlier times stay as they are."""
        if not (leap_s := self._wall.leap_s()):
            return
        if 0 < leap_s < LONGEST_SLEEP_S:
            what = f"the computer slept for {clock_text(leap_s)}, or its clock was put forward"
            self._feed(Gap(self._data_end_s, what))
            self._data_end_s += leap_s
            self._feed(Tick(self._data_end_s))
            self._context.slept_s += leap_s
        else:
            what = f"the computer's clock was set, and `utc` moved by {leap_s:+,.0f} s"
            self._context.start += timedelta(seconds=leap_s)
        self.source.info.warnings.append(what)

    def _live_time_s(self) -> float:
        return self._data_end_s + time.monotonic() - self._ticker.data_came_at_s

    def _tick(self) -> None:
        self._absorb_leap()
        self._feed(Tick(self._live_time_s()))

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
