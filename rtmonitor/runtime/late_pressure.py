"""A pressure wave that a run could not foresee, as a gateway's, may need its kernels compiled first.

That takes a few seconds, once after an installation. Only the wave waits for it, and the alarms go on.
"""

import asyncio
import functools
from collections.abc import AsyncIterator, Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import asynccontextmanager

from ..base.inputs import Gap, Input
from ..base.signals import PULSE_WAVE, Waveform
from ..sources.kinds import SourceInfo
from ..sources.pressure_forms import is_pressure_wave
from .warmup import compile_pressure, load_pressure_if_cached

Feed = Callable[[Input], None]
CAME_LATE = "the code for blood pressure had to be compiled first, so the first few seconds of it came late"


@functools.cache
def _loading() -> Future[None]:
    """The first call begins it, for all subjects. From the cache it is done at once, so that no input is overtaken."""
    if not load_pressure_if_cached():
        return ThreadPoolExecutor(1, "pressure kernels").submit(compile_pressure)
    done: Future[None] = Future()
    done.set_result(None)
    return done


async def load_pressure_kernels() -> None:
    await asyncio.shield(asyncio.wrap_future(_loading()))


class _Hold:
    def __init__(self, feed: Feed, info: SourceInfo) -> None:
        self._feed, self._info = feed, info
        self._held: list[Input] = []
        self._held_signals: set[str] = set()
        self.releasing: asyncio.Task[None] | None = None

    def feed(self, item: Input) -> None:
        if self._must_wait(item):
            self._held.append(item)
            self.releasing = self.releasing or asyncio.create_task(self._release())
        else:
            self._feed(item)

    def _must_wait(self, item: Input) -> bool:
        if PULSE_WAVE.name in self._held_signals:
            return True  # The beats come from this wave, so nothing may overtake it.
        if (
            isinstance(item, Waveform)
            and is_pressure_wave(item.signal)
            and (self._held or not _loading().done())
        ):
            self._held_signals.add(item.signal.name)
            return True
        return isinstance(item, Gap) and item.signal in self._held_signals

    async def _release(self) -> None:
        self._info.warn(CAME_LATE)
        try:
            await load_pressure_kernels()
        finally:
            held, self._held, self._held_signals = self._held, [], set()
        for item in held:
            self._feed(item)


@asynccontextmanager
async def holding_pressure(feed: Feed, info: SourceInfo) -> AsyncIterator[Feed]:
    """Gives a `feed` that holds pressure waves back until their kernels are loaded. None of them is lost."""
    hold = _Hold(feed, info)
    try:
        yield hold.feed
    finally:
        if hold.releasing:
            await hold.releasing
