import asyncio
import math
import time

from rtmonitor.runtime import ticks
from rtmonitor.runtime.ticks import Ticker


def test_only_the_idle_are_ticked_whoever_else_fails_or_leaves(monkeypatch):
    monkeypatch.setattr(ticks, "TICK_EVERY_S", 0.001)
    ticked = []
    failing = Ticker(lambda: 1 / 0)
    gone, busy, idle = (Ticker(lambda name=name: ticked.append(name)) for name in ("gone", "busy", "idle"))
    failing.data_came_at_s = gone.data_came_at_s = idle.data_came_at_s = time.monotonic() - 2
    busy.data_came_at_s = math.inf

    async def run():
        asyncio.get_running_loop().set_exception_handler(lambda *_: None)
        first = gone.running()
        first.__enter__()
        with failing.running(), busy.running(), idle.running():
            first.__exit__(None, None, None)
            while len(ticked) < 3:
                await asyncio.sleep(0.001)

    asyncio.run(asyncio.wait_for(run(), 10))
    assert set(ticked) == {"idle"} and not ticks._RUNNING
