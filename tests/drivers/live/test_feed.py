import asyncio
from contextlib import aclosing

import pytest

from rtmonitor.base.inputs import DeviceStatus, Gap, Marker
from rtmonitor.base.signals import RrChunk
from rtmonitor_drivers.live.feed import CAPACITY, Feed, in_thread


def test_a_stalled_reader_loses_old_data_to_a_gap_but_no_marker():
    async def run():
        feed = Feed()
        feed.set_state("connected", "intervals", "rr")
        feed.put([Marker(0, "upright")])
        feed.put(RrChunk([1000], [second]) for second in range(1, 3 * CAPACITY))
        items = []
        async with aclosing(feed.drain(asyncio.sleep(60))) as stream:
            async for item in stream:
                items.append(item)
                if isinstance(item, RrChunk) and item.time_s[0] == 3 * CAPACITY - 1:
                    break
        return items

    items = asyncio.run(run())
    assert len(items) <= CAPACITY
    assert items[:3] == [
        Gap(1, "the monitor fell behind"),
        Marker(0, "upright"),
        DeviceStatus("connected", "intervals", kind="rr"),
    ]


def test_an_error_in_a_thread_reaches_the_reader_and_stops_the_others():
    stopped = []

    async def run():
        producers = in_thread(lambda stop: stopped.append(stop.wait(30))), in_thread(lambda _: 1 / 0)
        await anext(Feed().drain(*producers))

    with pytest.raises(ZeroDivisionError):
        asyncio.run(run())
    assert stopped == [True]
