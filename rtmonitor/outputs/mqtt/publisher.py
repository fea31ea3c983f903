"""Publishes one subject. It has a connection of its own, since a connection carries only one last will."""

import asyncio
import itertools
import math
import random
import time
import uuid
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from pathlib import Path

import aiomqtt

from ...alarms.board import AlarmBoard
from ...base.events import Alert, Beats, Detections, Event
from ...base.inputs import DeviceStatus, Input, Marker
from ...base.json_text import encode
from ...base.pressure import PressureReading
from ...base.text import safe_name
from ...config.outputs import MqttSettings
from ...mqtt.bodies import WILL_DETAIL, AlarmsBody, ShowingAlert
from ...mqtt.broker import TOPIC_ROOT, Backoff, Broker, RetainRefused, cancel, until_first_ends
from ...mqtt.connection import Connection
from ...mqtt.messages import Message, Messages, alert_fields, pressure_fields
from ...mqtt.outbox import Outbox
from ..sink import Sink, SinkContext
from .beat_queue import BeatQueue
from .forwarder import Forwarder
from .inbox import Inbox
from .last_beats import LastBeats
from .problems import Problems
from .spool import Spool, SpoolKeeper

COMFORTABLE_BACKLOG = 200
# The subjects of one process repeat their statuses in so many groups, spread over the period. Waking the event loop
# for each alone costs several times as much, and if all went at once, alerts would have to wait for them.
STATUS_SLOTS = 32
ALERTS_HEAD_START_S = 0.5
NO_RETAIN = "{} keeps no retained messages, so a screen that starts late shows nothing until the next status"


async def _until(condition: Callable[[], bool], at_most_s: float) -> None:
    end_s = time.monotonic() + at_most_s
    while not condition() and time.monotonic() < end_s:
        await asyncio.sleep(0.01)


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
        self._alert_numbers = itertools.count()
        self._board = AlarmBoard()
        self._device = DeviceStatus("connecting")
        self._cuff: Message = {}
        self._guide_ends_s = math.inf
        self._due_kinds: set[str] = set()
        """Which of the two retained messages, "status" and "alarms", must be published anew."""
        self._has_due = asyncio.Event()
        self._leaving = False
        self._warn = warn
        self._retains, self._is_down = True, False
        self._spool: SpoolKeeper | None = None

    async def open(self, context: SinkContext) -> None:
        self._context = context
        self._topic = f"{TOPIC_ROOT}/{safe_name(context.subject)}/"
        self._messages = Messages(context.subject, context.utc, context.absent_columns)
        self._problems = Problems(self._broker, context.report, self._warn, self._show_state)
        self._beats = BeatQueue(self._topic, self._messages, self._problems, context)
        self._last_beats = LastBeats(context)
        self._forwarder = Forwarder(self._run_id, self._topic + "raw", self._raw, self._messages, context)
        self._inbox = Inbox(self._run_id, self._topic, self._board, self._settings, context, self._refresh)
        if self._recording:
            spool = Spool(self._recording, str(self._broker), context.subject)
            self._spool = SpoolKeeper(spool, self._alerts)
            await self._spool.open()
        self._connecting = asyncio.create_task(self._keep_connected())

    def offer(self, fed: Input | None, events: Sequence[Event]) -> None:
        try:
            self._take(fed, events)
        except Exception as error:  # No more will be offered, so the status must not go on saying "online".
            self._device, self._leaving = DeviceStatus("failed", f"its MQTT output failed: {error}"), True
            self._refresh("status")
            raise

    def _take(self, fed: Input | None, events: Sequence[Event]) -> None:
        if self._settings.raw and fed:
            self._forwarder.forward(fed)
        for event in events:
            if isinstance(event, DeviceStatus):
                self._device = event
                self._refresh("status")
            elif not self._settings.results:
                continue
            elif isinstance(event, Detections):
                self._last_beats.add_detections(event)
            elif isinstance(event, Beats):
                self._last_beats.add_rows(event)
                self._beats.put(event)
            elif isinstance(event, PressureReading):
                self._beats.put(event)
                if event.is_spot:  # Unlike the next pulse, the next reading may be minutes away.
                    self._cuff = {"cuff": pressure_fields(event)}
                    self._refresh("status")
            elif isinstance(event, Alert):
                self._put_numbered(event)
                self._board.apply(event)
                self._refresh("alarms")
            elif isinstance(event, Marker):
                self._put_numbered(event)
                self._refresh("status")
        # A protocol's next instruction to the subject must not wait until the status is repeated.
        if self._context.time_s() >= self._guide_ends_s:
            self._guide_ends_s = math.inf
            self._refresh("status")

    def _put_numbered(self, event: Alert | Marker) -> None:
        (message,) = self._messages.of(event)
        payload = encode(message | {"seq": next(self._alert_numbers)})
        self._alerts.put((self._topic + message["type"], payload))
        if self._spool:
            self._spool.wake()

    def _show_state(self, blockage: str) -> None:
        self.state = f"{self._broker.host}:{self._broker.port}"
        self.trouble = f"DOWN: {blockage}" if blockage else ""

    def _refresh(self, *kinds: str) -> None:
        self._due_kinds.update(kinds)
        self._has_due.set()

    def _retained(self, kind: str) -> Message:
        """The status lists the alarms too, so that a screen that is denied either topic still has them."""
        lists = AlarmsBody(alarms=[], latched=[], run=self._run_id)
        for entry in self._board.showing():
            showing = ShowingAlert(**alert_fields(entry.raised), acknowledged=entry.acknowledged)
            (lists["alarms"] if entry.active else lists["latched"]).append(showing)
        if kind == "alarms":
            return self._messages.make("alarms", self._messages.time_s, lists)
        status = self._context.status()
        end_s = guide["end_s"] if (guide := status.get("guide")) else None
        self._guide_ends_s = end_s if end_s and end_s > self._context.time_s() else math.inf
        return {
            **self._messages.status(self._device, online=not self._leaving),
            **status,
            **self._cuff,
            **self._last_beats.fields(),
            "beats_dropped": self._beats.too_old + self._beats.too_large,
            "every_s": self._broker.timeout_s,
            "remote_acknowledge": self._settings.remote_acknowledge,
            **lists,
        }

    def _will(self) -> aiomqtt.Will | None:
        if not self._settings.results:
            return None
        status = self._messages.status(DeviceStatus("failed", WILL_DETAIL), online=False)
        payload = encode(status | {"run": self._run_id})
        return aiomqtt.Will(self._topic + "status", payload, qos=1, retain=self._retains)

    async def _keep_connected(self) -> None:
        backoff, client = Backoff(self._broker), None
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
                self._is_down = True
                self._problems.set_link(str(error) or type(error).__name__)
                for outbox in (self._alerts, self._raw):
                    outbox.link_lost(client.lived_until_s if client else 0.0)
            await backoff.wait()

    async def _use(self, client: Connection) -> None:
        """Until the last status has been sent."""
        problems, retry_s = self._problems, self._broker.retry_s
        problems.connected(client.max_packet_bytes)
        self._forwarder.follow(client.max_packet_bytes)
        self._refresh("alarms", "status")

        async def after_alerts(work: Callable[[Connection], Awaitable[None]]) -> None:
            """After an outage the alerts go first, since another message may be what keeps breaking the link."""
            await _until(lambda: not self._alerts.waiting, ALERTS_HEAD_START_S if problems.link else 0.0)
            await work(client)

        await until_first_ends(
            self._inbox.listen(client),
            self._alerts.send(client, problems.limit, problems.answered, retry_s),
            after_alerts(lambda _: self._raw.send(client, problems.limit, problems.answered, retry_s)),
            *map(after_alerts, (self._send_retained, self._beats.send, self._end_outage)),
        )

    async def _end_outage(self, client: Connection) -> None:
        """An outage is over only when the backlog has gone or the link has lasted, since the backlog may break it."""
        if self._problems.link:
            await _until(lambda: not self._backlog, self._broker.timeout_s)
            await self._retain(client, "status")
        self._problems.set_link("")
        await asyncio.Event().wait()  # Returning would end the connection.

    async def _retain(self, client: Connection, kind: str) -> None:
        topic = self._topic + kind
        if self._settings.results and (
            payload := self._problems.limit.fit(topic, encode(self._retained(kind)))
        ):
            self._problems.answered(topic, await client.deliver(topic, payload, retain=True))

    async def _send_retained(self, client: Connection) -> None:
        """Repeating the status tells a screen that this monitor lives. The answer tells it that the broker does."""
        loop, due_s = asyncio.get_running_loop(), 0.0
        slot_s = self._broker.timeout_s / STATUS_SLOTS
        slots_ahead = random.randint(1, STATUS_SLOTS)  # The first wait chooses this subject's group.
        while True:
            self._has_due.clear()
            is_last, kinds, self._due_kinds = self._leaving, self._due_kinds, set()
            if loop.time() >= due_s or not kinds:
                due_s, slots_ahead = (round(loop.time() / slot_s) + slots_ahead) * slot_s, STATUS_SLOTS
                self._inbox.expire_clash()
                kinds.add("status")
                # The broker may retain no list of alarms, or a namesake may have replaced ours.
                if self._board.showing() or self._problems.refusals:
                    kinds.add("alarms")
            for kind in sorted(kinds):
                await self._retain(client, kind)
            if is_last:
                return
            with suppress(TimeoutError):
                async with asyncio.timeout_at(due_s):
                    await self._has_due.wait()

    @property
    def _backlog(self) -> int:
        return len(self._beats.waiting) + len(self._alerts.waiting) + len(self._raw.waiting)

    async def ready(self) -> None:
        while self._backlog > COMFORTABLE_BACKLOG and not self._problems.blockage:
            await asyncio.sleep(0.005)

    async def _drain(self) -> None:
        """Waits for the backlog to go, for as long as the broker keeps taking messages."""
        sent_before, deadline_s = -1, 0.0
        while self._backlog:
            sent = self._beats.sent + self._alerts.delivered + self._raw.delivered
            if sent != sent_before:
                sent_before, deadline_s = sent, time.monotonic() + self._settings.exit_wait_s
            if time.monotonic() > deadline_s:
                return
            await asyncio.sleep(0.01)

    async def close(self) -> str | None:
        self._beats.encode_new()
        if self._settings.raw:
            self._forwarder.end(self._device)
        await self._drain()
        self._leaving = True
        self._refresh("alarms", "status")
        await asyncio.wait((self._connecting,), timeout=0 if self._is_down else self._settings.exit_wait_s)
        await cancel(self._connecting)
        is_spooled = await self._spool.close() if self._spool else False
        return self._describe_losses(is_spooled)

    def _describe_losses(self, is_spooled: bool) -> str | None:
        counts = {
            "alerts and markers": self._alerts.undelivered + self._alerts.lost,
            "raw messages": max(self._raw.undelivered - 1, 0) + self._raw.lost,  # The last is the ending.
            "beats": self._beats.too_large,
        }
        problems = self._problems
        if not any(counts.values()):
            return f"{self._broker}: {problems.blockage}" if problems.refusals else None
        what = " and ".join(f"{name} ({count})" for name, count in counts.items() if count)
        cause = problems.blockage or problems.last_refusal or "it was down or too slow"
        text = f"{what} were not delivered to {self._broker} ({cause})"
        if is_spooled and self._spool and self._alerts.undelivered:
            text += (
                f"; the waiting alerts are kept in {self._spool.path} for this subject's next recorded run"
            )
        return text
