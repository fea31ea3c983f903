"""Runs live sources in real time. Tests wait for what they expect, so a slow machine only takes longer."""

import asyncio
import os
import time
from contextlib import aclosing, asynccontextmanager, contextmanager, suppress
from dataclasses import replace

import msgspec
import numpy as np
import pytest

from rtmonitor.base.events import Alert, Detections
from rtmonitor.base.inputs import DeviceStatus, Gap, Tick
from rtmonitor.base.signals import EcgChunk, RrChunk
from rtmonitor.config.settings import Config
from rtmonitor.monitor.pipeline import Monitor
from rtmonitor.outputs.sink import Sink
from rtmonitor.runtime.subject import Subject
from rtmonitor.sources import SourceOptions, open_source
from rtmonitor_simulators.lsl_loopback import confine_lsl
from rtmonitor_simulators.lsl_sender import STYLES, VirtualSender
from rtmonitor_simulators.rehearsal import Wearer
from tests.support.isolation import private_network

PATIENCE_S = 30


@contextmanager
def confined_lsl(folder):
    """liblsl reads its settings once, so they are never taken back. The session id keeps workers apart."""
    confine_lsl(folder, session=f"test{os.getpid()}")
    with private_network():
        yield


def wearer(mean_s=0.6):
    """Intervals that all differ, so that each can be recognised."""
    intervals_s = mean_s * (1 + 0.06 * np.sin(np.arange(400) * 0.9))
    return Wearer(np.cumsum(intervals_s))


def warm_up():
    """Compiling in the middle of a run would hold up the simulators, which share the event loop."""
    monitor = Monitor()
    monitor.feed(EcgChunk(wearer().ecg_uv(0, 2600, 130), 130, 0))
    monitor.finish()


def settings(ble=None, lsl=None):
    sections = {"ble": {"scan_s": 0.7} | (ble or {}), "lsl": {"scan_s": 0.7} | (lsl or {})}
    return msgspec.convert(sections, Config)


def source_for(text, ble=None, lsl=None, **options):
    return open_source(text, SourceOptions(config=settings(ble, lsl), **options))


async def until(condition, explain=lambda: ""):
    for _ in range(PATIENCE_S * 50):
        if condition():
            return
        await asyncio.sleep(0.02)
    raise AssertionError(f"waited in vain: {explain()}")


@asynccontextmanager
async def running(*work):
    tasks = [asyncio.create_task(each) for each in work]
    try:
        yield
    finally:
        for task in tasks:
            task.cancel()
        for task in tasks:
            with suppress(asyncio.CancelledError):
                await task


class Heard:
    def __init__(self, source):
        self.source, self.items = source, []

    def of(self, *kinds):
        return [item for item in self.items if isinstance(item, kinds)]

    @property
    def status(self):
        return (self.of(DeviceStatus) or [DeviceStatus("searching")])[-1]

    @property
    def gaps(self):
        return [gap.reason for gap in self.of(Gap)]

    async def until(self, condition):
        await until(condition, lambda: self.of(DeviceStatus, Gap))

    async def says(self, words):
        await self.until(lambda: words in self.status.detail)

    async def gets(self, kind, count=1):
        wanted = len(self.of(kind)) + count
        await self.until(lambda: len(self.of(kind)) >= wanted)

    async def gets_ecg(self, duration_s):
        start = len(self.of(EcgChunk))
        await self.until(lambda: sum(c.end_s - c.start_s for c in self.of(EcgChunk)[start:]) >= duration_s)

    def analysed(self):
        """The detected intervals and the alerts raised. A monitor refuses times that run backwards."""
        monitor = Monitor()
        events = [event for item in self.items for event in monitor.feed(item)]
        rr_ms = np.concatenate([[]] + [event["rr_ms"] for event in events if isinstance(event, Detections)])
        raised = [event for event in events if isinstance(event, Alert) and event.state == "raised"]
        return rr_ms[np.isfinite(rr_ms)], raised

    def intervals_ms(self):
        return np.concatenate([chunk.rr_ms for chunk in self.of(RrChunk)])


@asynccontextmanager
async def listening(text, **options):
    heard = Heard(source_for(text, **options))
    await heard.source.prepare()

    async def collect():
        began_s = time.monotonic()
        async with aclosing(heard.source.stream()) as items:
            async for item in items:
                if isinstance(item, DeviceStatus) and heard.status.state == "reconnecting":
                    # As in a run; without it, the time away would count as silence from a connected source.
                    heard.items.append(Tick(time.monotonic() - began_s))
                heard.items.append(item)

    async with running(collect()):
        yield heard


def errors_ms(rr_ms, heart):
    """Against the run of true intervals that fits best."""
    runs = np.lib.stride_tricks.sliding_window_view(1000 * np.diff(heart.beats_s[:60]), len(rr_ms))
    errors = np.abs(runs - rr_ms)
    return errors[errors.sum(axis=1).argmin()]


def side_by_side(*cases):
    """Cases mostly wait for the clock, so those of one test run at the same time."""

    async def run():
        return await asyncio.gather(*cases)

    return asyncio.run(run())


class Seen(Sink):
    """What a subject was fed, the alerts that it raised and the intervals that it detected."""

    name = "seen"

    def __init__(self):
        self.inputs, self.alerts, self.rr_ms = [], [], []

    def offer(self, fed, events):
        self.inputs.append(fed)
        self.alerts += [event for event in events if isinstance(event, Alert) and event.state == "raised"]
        self.rr_ms += [rr_ms for event in events if isinstance(event, Detections) for rr_ms in event["rr_ms"]]


@asynccontextmanager
async def monitored(text):
    source, seen = source_for(text, ble={"scan_s": 20}), Seen()
    await source.prepare()
    async with running(Subject(text, source, settings(), [seen]).run()):
        await until(lambda: seen.rr_ms)
        yield seen


async def silence_is_asystole(text, device):
    """A case for any running device that sends intervals."""
    async with monitored(text) as seen:
        beats_s = device.wearer.beats_s
        last = beats_s.searchsorted(device.wearer.now_s())
        beats_s[last + 1 :] += 10.5 - (beats_s[last + 1] - beats_s[last])
        await until(lambda: max(seen.rr_ms) > 2000, lambda: seen.alerts)
    alert = next(alert for alert in seen.alerts if alert.name == "asystole")
    assert (alert.priority, alert.kind) == ("high", "physiological")
    assert "no beats: pause or lost signal" in alert.message
    assert max(seen.rr_ms) == pytest.approx(10500, abs=1)


async def a_disconnect_is_no_asystole(text, device):
    async with monitored(text) as seen:
        before = len(seen.rr_ms)
        device.leave()
        await asyncio.sleep(9)
        device.come_back()
        await until(lambda: len(seen.rr_ms) > before + 2)
    assert [alert.name for alert in seen.alerts] == ["signal_lost"]


def lsl_sender(style, true_hz=None, heart=None, **changes):
    sending = VirtualSender(heart or wearer(), replace(STYLES[style], **changes), true_hz)
    sending.stamps_own_delay = False  # Late stamps are tested on the clock alone, where they repeat exactly.
    return sending
