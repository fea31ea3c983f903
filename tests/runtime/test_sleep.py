"""A wall clock that leaps while the monotonic one does not, as on waking or on being set."""

import asyncio
import time
from datetime import timedelta

import pytest

from rtmonitor import Gap, RrChunk
from rtmonitor.outputs.lsl import _SourceClock
from tests.support.live import until
from tests.support.ward import Scripted, monitoring


@pytest.mark.parametrize(("leap_s", "is_sleep"), [(3600, True), (-3600, False), (1e9, False)])
def test_utc_follows_the_wall_clock(monkeypatch, leap_s, is_sleep):
    async def run():
        async with monitoring(None, source=Scripted(sends_ticks=False)) as bed:
            monitor = bed.subject.monitor
            bed.send(RrChunk([1000], [1]))
            await until(lambda: monitor.last_beat_s == 1)
            before, real = bed.context.utc(1), time.time
            monkeypatch.setattr(time, "time", lambda: real() + leap_s)
            bed.send(RrChunk([1000], [2]))
            await until(lambda: monitor.last_beat_s > 1)
            assert (bed.context.utc(monitor.last_beat_s) - before) / timedelta(seconds=1) == pytest.approx(
                leap_s + 1, abs=0.5
            )
            assert ["slept for" in item.reason for item in bed.fed if isinstance(item, Gap)] == [
                True
            ] * is_sleep
            assert bed.context.utc(1) == before or not is_sleep
            assert bed.context.slept_s == pytest.approx(leap_s * is_sleep, abs=0.5)
            assert len(bed.subject.source.info.warnings) == 1
            assert not bed.named("asystole") and not bed.named("pause")

    asyncio.run(run())


def test_a_clock_that_was_never_set_is_warned_about(monkeypatch):
    monkeypatch.setattr("rtmonitor.sources.clocks.EARLIEST_YEAR", 9999)

    async def run():
        async with monitoring(None) as bed:
            assert "this computer's clock says" in bed.subject.source.info.warnings[0]

    asyncio.run(run())


def test_lsl_stamps_leave_out_the_time_slept():
    clock = _SourceClock(origin_s=100)
    clock.slept_s = 3600
    assert clock.stamp_s(3610, now_s=112) == 110
