"""Publishes one subject. It has a connection of its own, since a connection carries only one last will."""

import asyncio
import itertools
import random
import time
import uuid
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import aiomqtt

from ...alarms.board import AlarmBoard
from ...base.events import Alert, Beats, Event
from ...base.inputs import DeviceStatus, Input, Marker, OutputStatus
from ...base.json_text import encode
from ...base.text import safe_name
from ...config.outputs import MqttSettings
from ...mqtt.bodies import AlarmsBody, RawBody, ShowingAlert
from ...mqtt.broker import TOPIC_ROOT, Backoff, Broker, RetainRefused, cancel, until_first_ends
from ...mqtt.causes import explain_refusal
from ...mqtt.connection import Connection
from ...mqtt.messages import Message, Messages, alert_fields
from ...mqtt.outbox import Outbox
from ...recording.wire import pack, pieces
from ..sink import Sink, SinkContext
from .inbox import Inbox
from .spool import Spool

# Beats are trend data: the newest wait for the broker, and older ones are dropped and counted.
MAX_WAITING_BEATS = 4096
MAX_BEATS_WHILE_DOWN = 120
COMFORTABLE_BACKLOG = 200
SPOOL_EVERY_S = 0.2
# Subjects report in so many groups. Singly each costs several times as much; all at once, alerts would wait.
STATUS_SLOTS = 32
# Brokers limit a message's size, and under MQTT 3.1.1 they hang up without saying so.
MAX_RAW_BYTES = 8192
NO_RETAIN = "{} keeps no retained messages, so a screen that starts late shows nothing until the next status"


class MqttSink(Sink):
    name = "MQTT"

    def __init__(
        self,
        broker: Broker,
        settings: MqttSettings,
        recording: Path | None = None,
        warn: Callable[[str], None] = lambda _: None,
    ) -> None:
        self.state = "connecting"
        self._broker, self._settings, self._recording = broker, settings, recording
        self._run_id = uuid.uuid4().hex[:12]
        self._alerts, self._raw = Outbox(settings.max_waiting), Outbox(settings.max_waiting)
        self._alert_numbers, self._raw_numbers = itertools.count(), itertools.count()
        self._new_beats: list[Beats] = []
        self._beats: deque[bytes] = deque()
        self._beats_sent = self._beats_dropped = 0
        self._board = AlarmBoard()
        self._device = DeviceStatus("connecting")
        self._stale_topics: set[str] = set()
        self._has_beats, self._has_stale, self._has_alerts = asyncio.Event(), asyncio.Event(), asyncio.Event()
        self._leaving = False
        self._warn = warn
        self._retains, self._is_down = True, False
        self._link_problem = self._problem = self._last_refusal = ""
        self._refusals: dict[str, str] = {}
        self._reported: dict[str, str] = {}
        self._spool: Spool | None = None

    async def open(self, context: SinkContext) -> None:
        self._context = context
        self._topic = f"{TOPIC_ROOT}/{safe_name(context.subject)}/"
        self._messages = Messages(context.subject, context.utc)
        self._inbox = Inbox(self._run_id, self._topic, self._board, self._settings, context, self._refresh)
        if self._recording:
            self._spool = Spool(self._recording, str(self._broker), context.subject)
            for letter in await asyncio.to_thread(self._spool.adopt):
                self._alerts.put(letter)
            self._has_alerts.set()
            self._spooling = asyncio.create_task(self._keep_spool(self._spool))
        self._connecting = asyncio.create_task(self._keep_connected())

    def offer(self, fed: Input | None, events: Sequence[Event]) -> None:
        if self._settings.raw and fed:
            self._forward(fed)
        for event in events if self._settings.results else ():
            if isinstance(event, Beats):
                self._new_beats.append(event)
                if len(self._new_beats) == 1:
                    self._context.when_convenient(self._queue_beats)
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

    def _queue_beats(self) -> None:
        events, self._new_beats = self._new_beats, []
        for event in events:
            self._beats.extend(map(encode, self._messages.of(event)))
        while len(self._beats) > (MAX_BEATS_WHILE_DOWN if self._problem else MAX_WAITING_BEATS):
            self._beats.popleft()
            self._beats_dropped += 1
        self._has_beats.set()

    def _forward(self, fed: Input) -> None:
        for kind, fields, data in filter(None, map(pack, pieces(fed, MAX_RAW_BYTES))):
            seq, start = next(self._raw_numbers), self._context.start
            body = RawBody(run=self._run_id, seq=seq, start=start, kind=kind, fields=fields, data=data)
            message = self._messages.make("raw", self._messages.time_s, body)
            self._raw.put((self._topic + "raw", encode(message)))

    def _refresh(self, *topics: str) -> None:
        self._stale_topics.update(topics)
        self._has_stale.set()

    def _retained(self, topic: str) -> Message:
        if topic == "status":
            status = self._messages.status(self._device, online=not self._leaving)
            return {
                **status,
                **self._context.status(),
                "beats_dropped": self._beats_dropped,
                "run": self._run_id,
                "every_s": self._broker.timeout_s,
                "remote_acknowledge": self._settings.remote_acknowledge,
            }
        lists = AlarmsBody(alarms=[], latched=[], run=self._run_id)
        for entry in self._board.showing():
            showing = ShowingAlert(**alert_fields(entry.raised), acknowledged=entry.acknowledged)
            (lists["alarms"] if entry.active else lists["latched"]).append(showing)
        return self._messages.make("alarms", self._messages.time_s, lists)

    def _will(self) -> aiomqtt.Will | None:
        if not self._settings.results:
            return None
        status = self._messages.status(DeviceStatus("failed", "the monitor stopped answering"), online=False)
        payload = encode(status | {"run": self._run_id})
        return aiomqtt.Will(self._topic + "status", payload, qos=1, retain=self._retains)

    async def _keep_connected(self) -> None:
        backoff = Backoff(self._broker)
        while True:
            try:
                async with self._broker.connect(f"rtmonitor-{self._run_id}", self._will()) as client:
                    backoff.connected()
                    self._is_down = False
                    await self._use(client)
                    return
            except RetainRefused:
                self._retains = False
                self._warn(NO_RETAIN.format(self._broker))
            except Exception as error:  # Whatever it is, it must ring and be tried again.
                self._link_problem, self._is_down = str(error) or type(error).__name__, True
                self._report_problem()
                self._alerts.link_lost()
                self._raw.link_lost()
            await backoff.wait()

    async def _use(self, client: Connection) -> None:
        """Until the last status has been sent."""
        self._refresh("alarms", "status")
        await until_first_ends(
            self._inbox.listen(client),
            self._alerts.send(client, self._answered, self._broker.retry_s),
            self._raw.send(client, self._answered, self._broker.retry_s),
            self._send_retained(client),
            self._send_beats(client),
            self._end_outage(),
        )

    async def _end_outage(self) -> None:
        """Only once the backlog has gone or the link has lasted, since the backlog may be what breaks it."""
        lasted_at_s = time.monotonic() + self._broker.timeout_s
        while self._link_problem and time.monotonic() < lasted_at_s:
            await asyncio.sleep(0.02)
            if not self._backlog:
                break
        self._link_problem = ""
        self._report_problem()
        await asyncio.Event().wait()

    def _answered(self, topic: str, refusal: str) -> None:
        if refusal:
            self._refusals[topic] = self._last_refusal = explain_refusal(topic, refusal)
        if refusal or self._refusals.pop(topic, ""):
            self._report_problem()

    def _report_problem(self) -> None:
        """A lost link and a refusal are told apart, so that the alarm names the one that holds."""
        problems = {
            self.name: self._link_problem,
            f"{self.name} topic": next(iter(self._refusals.values()), ""),
        }
        for name, problem in problems.items():
            if bool(problem) != bool(self._reported.get(name)):
                self._context.report(OutputStatus(name, not problem, f"{self._broker}: {problem}"))
        self._reported, self._problem = problems, next(filter(None, problems.values()), "")
        self.state = f"DOWN: {self._problem}" if self._problem else f"{self._broker.host}:{self._broker.port}"

    async def _send_retained(self, client: Connection) -> None:
        """The status is repeated: it tells a screen that we live, and its answer that the broker does."""
        loop, due_s = asyncio.get_running_loop(), 0.0
        slot_s, slots = self._broker.timeout_s / STATUS_SLOTS, random.randint(1, STATUS_SLOTS)
        while True:
            self._has_stale.clear()
            is_last, topics, self._stale_topics = self._leaving, self._stale_topics, set()
            if loop.time() >= due_s or not topics:
                due_s, slots = (round(loop.time() / slot_s) + slots) * slot_s, STATUS_SLOTS
                self._inbox.expire_clash()
                topics.add("status")
                # The broker may keep none, or have had them replaced by a namesake's.
                if self._board.showing() or self._refusals:
                    topics.add("alarms")
            for kind in sorted(topics) if self._settings.results else ():
                topic, payload = self._topic + kind, encode(self._retained(kind))
                self._answered(topic, await client.deliver(topic, payload, retain=True))
            if is_last:
                return
            with suppress(TimeoutError):
                async with asyncio.timeout_at(due_s):
                    await self._has_stale.wait()

    async def _send_beats(self, client: Connection) -> None:
        while True:
            self._has_beats.clear()
            while self._beats:
                await client.send(self._topic + "beat", self._beats.popleft())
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
        self._queue_beats()
        await self._drain()
        self._leaving = True
        self._refresh("alarms", "status")
        await asyncio.wait((self._connecting,), timeout=0 if self._is_down else self._settings.exit_wait_s)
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
            return f"{self._broker}: {self._problem}" if self._refusals else None
        what = " and ".join(f"{name} ({count})" for name, count in counts.items() if count)
        cause = self._problem or self._last_refusal or "it was down or too slow"
        text = f"{what} were not delivered to {self._broker} ({cause})"
        if is_spooled and self._spool and self._alerts.undelivered:
            text += (
                f"; the waiting alerts are kept in {self._spool.path} for this subject's next recorded run"
            )
        return text
