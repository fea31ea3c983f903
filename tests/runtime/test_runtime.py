import asyncio
import math
import os
import time

import numpy as np
import pytest

from rtmonitor import Alert, Config, DeviceStatus, EcgChunk, RrChunk, Tick
from rtmonitor.base.errors import DeviceError
from rtmonitor.outputs import jsonl
from rtmonitor.outputs.dashboard.sink import ScreenSink
from rtmonitor.outputs.dashboard.view import View
from rtmonitor.outputs.sink import Sink
from rtmonitor.runtime.subject import Subject
from rtmonitor.sources import LiveSource, SourceInfo, SourceOptions, open_stored, pacing
from rtmonitor.sources.pacing import Pace, paced
from tests.support.running import play, simulated


@pytest.fixture
def late_clock(monkeypatch):
    """A clock on which every sleep overshoots by 30 ms."""
    clock, real_sleep = [0.0], asyncio.sleep

    async def sleep(seconds):
        clock[0] += seconds + 0.03 * (seconds > 0)
        await real_sleep(0)

    monkeypatch.setattr(pacing, "time", type("Clock", (), {"monotonic": lambda: clock[0]}))
    monkeypatch.setattr(asyncio, "sleep", sleep)
    return clock


def collect(inputs, pace, clock, end_s=math.inf):
    async def run():
        return [(clock[0], item) async for item in paced(iter(inputs), pace, end_s)]

    return asyncio.run(run())


@pytest.mark.parametrize("scenario", ["noisy", "noisy?kind=rr", "syncope?kind=rr"])
def test_a_paced_replay_does_not_drift_and_equals_the_unpaced_one(late_clock, scenario):
    inputs = simulated(scenario)
    played = collect(inputs, Pace(3), late_clock)
    for at_s, item in played:
        if isinstance(item, EcgChunk | RrChunk):
            due_s = (item.end_s if isinstance(item, EcgChunk) else item.time_s[-1]) / 3
            assert -1e-6 <= at_s - due_s < 0.1
    assert any(isinstance(item, Tick) for _, item in played)
    replayed, direct = play(item for _, item in played), play(inputs)
    np.testing.assert_array_equal(replayed.beats.values, direct.beats.values)
    assert replayed.alerts_without_ids == direct.alerts_without_ids


def test_a_replay_can_start_late_and_end_early(late_clock):
    played = collect([RrChunk([1000] * 100)], Pace(1, start_s=50), late_clock, end_s=60.5)
    assert sum(len(item.rr_ms) for at_s, item in played if isinstance(item, RrChunk) and at_s == 0) == 50
    assert played[-1][1] == Tick(60.5)


class Collect(Sink):
    name = "collect"

    def __init__(self):
        self.alerts = []

    def offer(self, fed, events):
        self.alerts += [event for event in events if isinstance(event, Alert)]


class Broken(Sink):
    name = "broken"

    def offer(self, fed, events):
        raise OSError("out of paper")


def test_a_failing_sink_touches_no_other():
    good = Collect()
    subject = Subject(
        "s",
        open_stored("sim:syncope?kind=rr", SourceOptions()),
        Config(),
        [Broken(), good],
        pace=Pace(math.inf),
    )
    asyncio.run(subject.run())
    assert (good.alerts[0].name, good.alerts[0].message) == ("output_down", "broken: out of paper")
    assert "asystole" in {alert.name for alert in good.alerts}
    assert "out of paper" in subject.losses[0]


class FallsSilent(LiveSource):
    info = SourceInfo("strap", "test", kind="rr")

    async def stream(self):
        yield DeviceStatus("connected")
        yield RrChunk([500, 500], [0.5, 1.0])
        await asyncio.Event().wait()


def test_a_silent_live_source_is_ticked_into_asystole():
    sink = Collect()

    async def run():
        subject = Subject("s", FallsSilent(), Config().changed({"alarms.asystole_without_ecg_s": 2}), [sink])
        running = asyncio.create_task(subject.run())
        async with asyncio.timeout(30):
            while not sink.alerts:
                await asyncio.sleep(0.05)
        subject.stop()
        await running

    asyncio.run(run())
    assert [(alert.name, alert.time_s) for alert in sink.alerts] == [("asystole", 3.0)]


class Dies(FallsSilent):
    async def stream(self):
        yield RrChunk([1000] * 10 + [6000] + [1000] * 10)
        raise DeviceError("unplugged")


def test_a_failed_source_alarms_and_can_still_be_acknowledged():
    subject = Subject("s", Dies(), Config(), [])
    view = View("s", subject.monitor.columns)
    subject.sinks.append(ScreenSink(view, subject.monitor))
    with pytest.raises(DeviceError):
        asyncio.run(subject.run())
    assert [entry.raised.name for entry in view.alarms] == ["pause", "signal_lost"]

    async def press_the_key():
        subject.acknowledge()

    asyncio.run(press_the_key())
    assert [(entry.raised.name, entry.acknowledged) for entry in view.alarms] == [("signal_lost", True)]


def test_a_reader_that_stops_reading_costs_beats_but_no_alerts(monkeypatch):
    monkeypatch.setattr(jsonl, "DROP_BEATS_AT_BYTES", 20_000)
    monkeypatch.setattr(jsonl, "COMFORTABLE_BYTES", 10_000)
    reading, writing = os.pipe()
    good, text = Collect(), bytearray()
    lines = jsonl.JsonLines(jsonl.LineWriter(writing, lambda: None))
    subject = Subject(
        "s", open_stored("sim:syncope?kind=rr", SourceOptions()), Config(), [lines, good], pace=Pace(2000)
    )

    def read_once_the_alarm_is_raised():
        while "asystole" not in {alert.name for alert in good.alerts}:
            time.sleep(0.01)
        while b'"offline"' not in text:
            text.extend(os.read(reading, 65536))

    async def run():
        await asyncio.gather(subject.run(), asyncio.to_thread(read_once_the_alarm_is_raised))

    asyncio.run(run())
    assert text.count(b'"type":"alert"') == len(good.alerts)
    assert b"output_down" in text
    assert "lines dropped" in subject.losses[0]
