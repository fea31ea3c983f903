"""The unit of an interval stream that does not state it."""

import asyncio

import numpy as np
import pytest

from rtmonitor.sources import SourceInfo
from rtmonitor_drivers.live.feed import Feed
from rtmonitor_drivers.lsl.heart import IntervalReceiver


def understood(mean_s, units_per_s, unit=None, first_delay_s=0.0):
    async def run():
        info = SourceInfo("RR", "LSL stream", unit=unit)
        receiver = IntervalReceiver(Feed(), info, 0, 12)
        intervals_s = mean_s * (1 + 0.04 * np.sin(np.arange(int(300 / mean_s))))
        for interval_s, beat_s in zip(intervals_s, np.cumsum(intervals_s), strict=True):
            stamp_s = max(np.ceil(beat_s), first_delay_s)
            receiver.receive(np.array([[interval_s * units_per_s]]), np.array([stamp_s]))
        return info

    return asyncio.run(run())


@pytest.mark.parametrize("mean_s", [0.4, 0.8, 0.99, 1.0, 1.01, 1.02, 1.4])
@pytest.mark.parametrize(("units_per_s", "unit"), [(1000, "ms"), (1024, "1/1024s"), (1, "s")])
def test_the_unit_is_found_from_the_clock(mean_s, units_per_s, unit):
    info = understood(mean_s, units_per_s, first_delay_s=4)
    assert info.unit == unit
    assert bool(info.warnings) == (units_per_s == 1024)


def test_a_given_unit_stands():
    assert understood(0.8, 1024, "ms").unit == "ms"
