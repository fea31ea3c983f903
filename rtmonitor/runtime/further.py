"""Follows a subject's further sources while it runs. Whatever happens to one, the heart is still monitored."""

import asyncio
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import aclosing, asynccontextmanager

from ..base.errors import DeviceError, RtmonitorError
from ..base.inputs import DeviceStatus, Gap, Input
from ..base.pressure import MIN_PRESSURE_HZ
from ..base.signals import Waveform
from ..sources.clocks import LONGEST_SLEEP_S, WallClock, shifted
from ..sources.guest import Guest
from ..sources.kinds import LiveSource, SourceInfo, StoredSource
from ..sources.merging import Backlog
from ..sources.pacing import TICK_EVERY_S
from ..sources.pressure_forms import is_pressure_wave
from .warmup import warm_up_pressure

PREPARE_RETRY_S = 10.0


class FurtherSource:
    """A live source, or a file that is played along with a live main source."""

    def __init__(self, source: StoredSource | LiveSource, host: SourceInfo) -> None:
        self.source = source
        self._guest = Guest(host, source.info)
        self._is_prepared = False

    async def prepare(self) -> None:
        """Raises DeviceError if its device is not there."""
        if isinstance(self.source, LiveSource):
            await self.source.prepare()
        self._is_prepared = True
        self._guest.announce()
        self._guest.pass_on_warnings()

    async def follow(self, feed: Callable[[Input], None], now_s: Callable[[], float]) -> None:
        """`now_s` gives the subject's time."""
        while not self._is_prepared:
            try:
                await self.prepare()
                if any(map(is_pressure_wave, self._guest.signals)):
                    await asyncio.to_thread(warm_up_pressure)
            except DeviceError as error:
                self._guest.warn(f"{error}; still looking for it")
                await asyncio.sleep(PREPARE_RETRY_S)
        try:
            if isinstance(self.source, LiveSource):
                await self._listen(self.source, feed, now_s())
            else:
                await self._play(self.source, feed, now_s)
        except Exception as error:
            cause = error if isinstance(error, RtmonitorError) else f"{type(error).__name__}: {error}"
            self._guest.warn(f"it has stopped: {cause}")
            for signal in self._guest.signals:
                feed(Gap(now_s(), "its source failed", signal.name))

    async def _listen(self, source: LiveSource, feed: Callable[[Input], None], start_s: float) -> None:
        # An empty chunk promises a wave, so that one that never sends is missed too.
        for signal in filter(is_pressure_wave, self._guest.signals):
            feed(Waveform([], source.info.rate_hz or MIN_PRESSURE_HZ, start_s, signal))
        wall = WallClock()
        async with aclosing(source.stream()) as stream:
            async for item in stream:
                if 0 < (leap_s := wall.leap_s()) < LONGEST_SLEEP_S:
                    start_s += leap_s
                if isinstance(item, DeviceStatus) and item.state == "reconnecting":
                    self._guest.warn(f"{item.detail or 'the link was lost'}; it is followed when it returns")
                elif adopted := self._guest.adopt(item):
                    feed(shifted(adopted, start_s))
                self._guest.pass_on_warnings()

    async def _play(
        self, source: StoredSource, feed: Callable[[Input], None], now_s: Callable[[], float]
    ) -> None:
        backlog = Backlog(self._guest.adopt_stored(source))
        while backlog.next_s < float("inf"):
            for item in backlog.until(now_s()):
                feed(item)
            await asyncio.sleep(TICK_EVERY_S)


@asynccontextmanager
async def following(
    sources: Sequence[FurtherSource], feed: Callable[[Input], None], now_s: Callable[[], float]
) -> AsyncIterator[None]:
    tasks = [asyncio.create_task(source.follow(feed, now_s)) for source in sources]
    try:
        yield
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
