"""Lets time pass for the live subjects whose data has stopped. One timer serves them all."""

import asyncio
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..sources.pacing import TICK_EVERY_S

# Straps send about once a second, so ticks would add nothing sooner.
IDLE_BEFORE_TICKS_S = 1.0


class Ticker:
    def __init__(self, tick: Callable[[], None]) -> None:
        self.tick = tick
        self.data_came_at_s = time.monotonic()

    @contextmanager
    def running(self) -> Iterator[None]:
        loop = asyncio.get_running_loop()
        if loop not in _RUNNING:
            tickers: list[Ticker] = []
            _RUNNING[loop] = tickers, loop.create_task(_tick_the_idle(tickers))
        tickers, task = _RUNNING[loop]
        tickers.append(self)
        try:
            yield
        finally:
            tickers.remove(self)
            if not tickers:
                task.cancel()
                del _RUNNING[loop]


_RUNNING: dict[asyncio.AbstractEventLoop, tuple[list[Ticker], asyncio.Task[None]]] = {}


async def _tick_the_idle(tickers: list[Ticker]) -> None:
    loop = asyncio.get_running_loop()
    while True:
        asleep_at_s = time.monotonic()
        await asyncio.sleep(TICK_EVERY_S)
        idle_since_s = time.monotonic() - IDLE_BEFORE_TICKS_S
        if asleep_at_s < idle_since_s:
            # This process was held up, not the sources: let the data that is waiting come in first.
            await asyncio.sleep(TICK_EVERY_S)
        for ticker in tickers:
            if ticker.data_came_at_s <= idle_since_s:
                loop.call_soon(ticker.tick)
