"""Monitors and a central screen in one event loop, for tests that wait for what they expect."""

import asyncio
import threading
from contextlib import asynccontextmanager

from rtmonitor import Alert, Config, DeviceStatus, Monitor, RrChunk, Tick
from rtmonitor.base.json_text import encode
from rtmonitor.mqtt.broker import parse_broker
from rtmonitor.mqtt.messages import Messages, alert_fields
from rtmonitor.outputs.dashboard.remote import RemoteViews
from rtmonitor.outputs.dashboard.screen import Screen
from rtmonitor.outputs.mqtt.publisher import MqttSink
from rtmonitor.runtime.subject import Subject
from rtmonitor.runtime.watching import Watch
from rtmonitor.sources import LiveSource, SourceInfo
from tests.support.broker_trials import Witness
from tests.support.live import until

QUICK = {"mqtt.retry_s": 0.1, "mqtt.exit_wait_s": 1}
BEATS = RrChunk([1000] * 20)
ASYSTOLE = BEATS, Tick(40)


class Scripted(LiveSource):
    def __init__(self, sends_ticks=True):
        self.info, self.sends_ticks = SourceInfo("scripted", "scripted"), sends_ticks
        self.queue = asyncio.Queue()

    async def stream(self):
        while True:
            yield await self.queue.get()


class Bed(Witness):
    def __init__(self):
        super().__init__()
        self.fed, self.warnings = [], []

    async def open(self, context):
        self.context = context

    def offer(self, fed, events):
        self.fed.append(fed)
        super().offer(fed, events)

    def send(self, *items):
        for item in items:
            self.subject.source.queue.put_nowait(item)

    def named(self, name, state="raised"):
        return [alert for alert in self.alerts if (alert.name, alert.state) == (name, state)]

    async def raises(self, name, state="raised"):
        await until(lambda: self.named(name, state), lambda: self.alerts)
        return self.named(name, state)[-1]


@asynccontextmanager
async def monitoring(url, source=None, sinks=(), name="bed", config=None, **mqtt):
    """A subject, which publishes if it is given a broker."""
    config = (config or Config()).changed(QUICK | {f"mqtt.{key}": value for key, value in mqtt.items()})
    bed = Bed()
    sinks = [bed, *sinks]
    if url:
        sinks.append(MqttSink(parse_broker(url, config.mqtt), config.mqtt, warn=bed.warnings.append))
    bed.subject = Subject(name, source or Scripted(), config, sinks)
    running = asyncio.create_task(bed.subject.run())
    await bed.subject.opened.wait()
    try:
        yield bed
    finally:
        bed.subject.stop()
        await running


def status(state="online", source="connected", time_s=0, **fields):
    message = Messages("bed").status(DeviceStatus(source), state == "online")
    return encode(message | {"time_s": time_s} | fields)


def alarms(*alerts, **fields):
    return encode(Messages("bed").make("alarms", 0, {"alarms": list(map(alert_fields, alerts))} | fields))


def alert(name, priority, state="raised"):
    return Alert(1, f"one-{len(name)}", name, state, priority, "physiological", None, "")


class Timeline:
    """Messages at chosen times, without a broker."""

    def __init__(self, max_subjects=1):
        self.now_s = 0.0
        self.remote = RemoteViews(max_subjects, (), clock=lambda: self.now_s)

    def at(self, now_s, problem="", subject="bed", is_retained=False, **payloads):
        self.now_s = now_s
        for kind, payload in payloads.items():
            self.remote.receive(subject, kind, payload, is_retained)
        self.remote.review(problem)
        return [entry.raised.name for view in self.remote.views for entry in view.alarms]


class Central:
    def __init__(self, url, config):
        self.watch = Watch(parse_broker(url, config.mqtt), config, Monitor().columns, None)
        self.screen = Screen(
            self.watch.remote.views, config.display, True, self.watch.notice, self.watch.remote.link
        )

    @property
    def text(self):
        return "\n".join("".join(map(chr, row)).rstrip() for row in self.screen.draw(200, 24, True).chars)

    @property
    def rings(self):
        self.screen._rang_at_s = float("-inf")
        return self.screen.should_ring()

    async def shows(self, words):
        await until(lambda: words in self.text, lambda: self.text)

    async def drops(self, words):
        await until(lambda: words not in self.text, lambda: self.text)

    async def acknowledge(self):
        self.screen.press("a", "a")
        await until(lambda: not self.watch.remote.pressed)


@asynccontextmanager
async def watching(url, **mqtt):
    config = Config().changed(QUICK | {f"mqtt.{key}": value for key, value in mqtt.items()})
    central, stopping = Central(url, config), threading.Event()
    running = asyncio.create_task(central.watch.run(stopping, float("inf"), print))
    try:
        await until(lambda: central.watch.subscription.state != "connecting")
        yield central
    finally:
        stopping.set()
        await running
