"""Publishes one subject. It has a connection of its own, since a connection carries only one last will."""

import asyncio
import itertools
import time
import uuid
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import aiomqtt

from ..alarms.board import AlarmBoard
from ..config.outputs import MqttSettings
from ..events import Alert, Beats, Event
from ..inputs import DeviceStatus, Input, Marker, OutputStatus
from ..messages import Message, Messages, alert_fields, encode
from ..mqtt.broker import TOPIC_ROOT, Broker, BrokerDown, cancel, retry_delays_s, until_first_ends
from ..mqtt.outbox import Outbox
from ..mqtt.spool import Spool
from ..safe_text import safe_name
from ..wire import pack
from .base import Sink, SinkContext

# Beats are trend data: the newest wait for the broker, and older ones are dropped and counted.
MAX_WAITING_BEATS = 4096
MAX_BEATS_WHILE_DOWN = 120
COMFORTABLE_BACKLOG = 200
SPOOL_EVERY_S = 0.2


class MqttSink(Sink):
    name = "MQTT"

    def __init__(self, broker: Broker, settings: MqttSettings, recording: Path | None = None) -> None:
        self.state = "connecting"
        self._broker, self._settings, self._recording = broker, settings, recording
        self._run_id = uuid.uuid4().hex[:12]
        self._alerts, self._raw = Outbox(settings.max_waiting), Outbox(settings.max_waiting)
        self._alert_numbers, self._raw_numbers = itertools.count(), itertools.count()
        self._beats: deque[bytes] = deque()
        self._beats_sent = self._beats_dropped = 0
        self._board = AlarmBoard()
        self._device = DeviceStatus("connecting")
        self._stale_topics: set[str] = set()
        self._has_beats, self._has_stale, self._has_alerts = asyncio.Event(), asyncio.Event(), asyncio.Event()
        self._leaving = False
        self._problem = ""
        self._spool: Spool | None = None

    async def open(self, context: SinkContext) -> None:
        self._context = context
        self._topic = f"{TOPIC_ROOT}/{safe_name(context.subject)}/"
        self._messages = Messages(context.subject, context.utc)
        if self._recording:
            self._spool = Spool(self._recording, str(self._broker), context.subject)
            for letter in await asyncio.to_thread(self._spool.adopt):
                self._alerts.put(letter)
            self._has_alerts.set()
            self._spooling = asyncio.create_task(self._keep_spool(self._spool))
        self._connecting = asyncio.create_task(self._keep_connected())

    def offer(self, fed: Input | None, events: Sequence[Event]) -> None:
        if self._settings.raw and (packed := pack(fed)):
            fields = {"run": self._run_id, "seq": next(self._raw_numbers), "start": self._context.start}
            message = self._messages.make("raw", self._messages.time_s, fields | packed._asdict())
            self._raw.put((self._topic + "raw", encode(message)))
        for event in events if self._settings.results else ():
            if isinstance(event, Beats):
                self._beats.extend(map(encode, self._messages.of(event)))
                while len(self._beats) > (MAX_BEATS_WHILE_DOWN if self._problem else MAX_WAITING_BEATS):
                    self._beats.popleft()
                    self._beats_dropped += 1
                self._has_beats.set()
            elif isinstance(event, Alert | Marker):
                (message,) = self._messages.of(event)
                payload = encode(message | {"seq": next(self._alert_numbers)})
                self._alerts.put((self._topic + message["type"], payload))
                self._has_alerts.set()
                if isinstance(event, Alert):
                    self._board.apply(event)
                self._refresh("alarms" if isinstance(event, Alert) else "status")
            elif isinstance(event, DeviceStatus):
                self._device = event
                self._refresh("status")

    def _refresh(self, *topics: str) -> None:
        self._stale_topics.update(topics)
        self._has_stale.set()

    def _retained(self, topic: str) -> Message:
        if topic == "status":
            status = self._messages.status(self._device, online=not self._leaving)
            return status | self._context.status() | {"beats_dropped": self._beats_dropped}
        lists: dict[str, list[Message]] = {"alarms": [], "latched": []}
        for entry in self._board.showing():
            fields = alert_fields(entry.raised) | {"acknowledged": entry.acknowledged}
            lists["alarms" if entry.active else "latched"].append(fields)
        return self._messages.make("alarms", self._messages.time_s, lists)

    async def _keep_connected(self) -> None:
        delays_s = retry_delays_s()
        while True:
            last_words = self._messages.status(
                DeviceStatus("failed", "the monitor stopped answering"), online=False
            )
            will = aiomqtt.Will(self._topic + "status", encode(last_words), qos=1, retain=True)
            try:
                identifier = f"rtmonitor-{self._run_id}"
                async with self._broker.connect(
                    identifier, will if self._settings.results else None
                ) as client:
                    self._set_problem("")
                    delays_s = retry_delays_s()
                    self._refresh("alarms", "status")
                    await until_first_ends(
                        self._alerts.send(client),
                        self._raw.send(client),
                        self._send_retained(client),
                        self._send_beats(client),
                        _until_disconnected(client),
                    )
                    return
            except BrokerDown as error:
                self._set_problem(str(error))
                self._alerts.link_lost()
                self._raw.link_lost()
            await asyncio.sleep(next(delays_s))

    def _set_problem(self, problem: str) -> None:
        self.state = f"DOWN: {problem}" if problem else f"{self._broker.host}:{self._broker.port}"
        if bool(problem) != bool(self._problem):
            self._context.report(OutputStatus(self.name, not problem, f"{self._broker}: {problem}"))
        self._problem = problem

    async def _send_retained(self, client: aiomqtt.Client) -> None:
        """Repeats the status when idle: only an acknowledged message shows that a broker has not frozen."""
        while True:
            self._has_stale.clear()
            is_last, topics, self._stale_topics = (
                self._leaving,
                sorted(self._stale_topics or {"status"}),
                set(),
            )
            for topic in topics if self._settings.results else ():
                await client.publish(self._topic + topic, encode(self._retained(topic)), qos=1, retain=True)
            if is_last:
                return
            with suppress(TimeoutError):
                async with asyncio.timeout(self._broker.timeout_s):
                    await self._has_stale.wait()

    async def _send_beats(self, client: aiomqtt.Client) -> None:
        while True:
            self._has_beats.clear()
            while self._beats:
                await client.publish(self._topic + "beat", self._beats.popleft())
                self._beats_sent += 1
            await self._has_beats.wait()

    async def _keep_spool(self, spool: Spool) -> None:
        while await self._has_alerts.wait() and not self._leaving:
            self._has_alerts.clear()
            saved = -1
            while not self._leaving and (self._alerts.waiting or saved != self._alerts.changes):
                await asyncio.sleep(SPOOL_EVERY_S)
                if saved != self._alerts.changes:
                    saved = self._alerts.changes
                    await asyncio.to_thread(spool.save, list(self._alerts.waiting))

    @property
    def _backlog(self) -> int:
        return len(self._beats) + len(self._alerts.waiting) + len(self._raw.waiting)

    async def ready(self) -> None:
        while self._backlog > COMFORTABLE_BACKLOG and not self._problem:
            await asyncio.sleep(0.005)

    async def _drain(self) -> None:
        progress, deadline_s = -1, 0.0
        while self._backlog:
            if progress != (progress := self._beats_sent + self._alerts.delivered + self._raw.delivered):
                deadline_s = time.monotonic() + self._settings.exit_wait_s
            if time.monotonic() > deadline_s:
                return
            await asyncio.sleep(0.01)

    async def close(self) -> str | None:
        await self._drain()
        self._leaving = True
        self._refresh("alarms", "status")
        await asyncio.wait((self._connecting,), timeout=0 if self._problem else self._settings.exit_wait_s)
        await cancel(self._connecting)
        is_spooled = False
        if self._spool:
            self._has_alerts.set()
            await self._spooling
            is_spooled = await asyncio.to_thread(self._spool.save, list(self._alerts.waiting))
        return self._describe_losses(is_spooled)

    def _describe_losses(self, is_spooled: bool) -> str | None:
        counts = {
            "alerts and markers": self._alerts.undelivered + self._alerts.lost,
            "raw messages": self._raw.undelivered + self._raw.lost,
        }
        if not any(counts.values()):
            return None
        what = " and ".join(f"{name} ({count})" for name, count in counts.items() if count)
        text = f"{what} were not delivered to {self._broker} ({self._problem or 'it was down or too slow'})"
        if is_spooled and self._spool and self._alerts.undelivered:
            text += (
                f"; the waiting alerts are kept in {self._spool.path} for this subject's next recorded run"
            )
        return text


async def _until_disconnected(client: aiomqtt.Client) -> None:
    """Nothing is subscribed to; the iterator is here because it raises as soon as the link is lost."""
    async for _ in client.messages:
        pass
