"""`mqtt://HOST:PORT/SUBJECT`: the raw input that a gateway forwards. `+`, `#` or `ward-*` takes many subjects."""

import asyncio
import time
from collections import deque
from collections.abc import AsyncGenerator
from contextlib import suppress
from dataclasses import replace
from typing import Literal, NamedTuple

import msgspec

from rtmonitor.alarms.general import SUBJECT_CLASH
from rtmonitor.base.errors import InputError
from rtmonitor.base.inputs import DeviceStatus, Gap, Input, OutputStatus
from rtmonitor.base.signals import PULSE_WAVE, Chunk, Signal
from rtmonitor.mqtt.bodies import MISSED_STATUSES, RawBody
from rtmonitor.mqtt.broker import Broker, cancel, parse_broker
from rtmonitor.mqtt.gateway_clock import GatewayClock, refuse_leaps
from rtmonitor.mqtt.subscription import Subscription, is_wildcard
from rtmonitor.recording.wire import Packed, unpack
from rtmonitor.sources import LiveSource, SourceGroup, SourceInfo, SourceOptions

MAX_WAITING_BYTES = 64 << 20
REMEMBERED_RUNS = 16
MAX_LISTED_SIGNALS = 256
MAX_NAMED_SUBJECTS = 100
POLL_S = 0.5
# A gateway that lives sends data or a tick at least once a second.
TAKEOVER_S = 3.0
CLASH = "a second one uses this name, and is not analysed; give each its own --subject"


class _Raw(RawBody):
    schema: Literal[1]


def _decode(payload: bytes) -> tuple[RawBody, Input]:
    try:
        raw = msgspec.json.decode(payload, type=_Raw)
    except msgspec.DecodeError as error:
        raise InputError(str(error)) from None
    item = unpack(Packed(raw["kind"], raw["fields"], raw["data"]))
    refuse_leaps(item)
    return raw, item


def _ending_status(cause: str) -> DeviceStatus:
    if cause:
        return DeviceStatus("stalled", f"the gateway has stopped: {cause}")
    return DeviceStatus("ended", "the gateway was ended on purpose")


class _Received(NamedTuple):
    raw: RawBody
    item: Input
    size_bytes: int
    at_s: float


class Forwarded(LiveSource):
    """One gateway's subject. It keeps the gateway's times and ticks, and so gives the gateway's results.

    Another run of that name is a restart if the first has fallen silent, and a clash if both go on.
    Its messages are held until that is known.
    """

    sends_ticks = True

    def __init__(self, name: str, broker: Broker, subscription: Subscription, listens: bool) -> None:
        self.info = SourceInfo(
            name, f"raw input from {broker}", warnings=broker.warnings() if listens else []
        )
        self._subscription, self._listens, self._timeout_s = subscription, listens, broker.timeout_s
        self._waiting: deque[tuple[Input | None, int]] = deque()
        self._waiting_bytes = 0
        self._wake = asyncio.Event()
        self._run: str | None = None
        self._next_seqs: dict[str, int] = {}
        self._devices: dict[str, DeviceStatus] = {}
        self._held: list[_Received] = []
        self._clashed_at_s: float | None = None
        self._clock = GatewayClock(self.info.warn)
        self._heard_at_s = time.monotonic()
        self._owes_status = True
        """The monitor has not been told the device's present status, and will be with the next data."""
        self._joined_late = False
        self._ending: DeviceStatus | None = None
        """The gateway's own word that it has stopped, until more comes."""
        self._is_released = False

    @property
    def has_finished(self) -> bool:
        return self._ending is not None and self._ending.state == "ended"

    @property
    def silent_s(self) -> float:
        """Silence counts only while its messages could have come."""
        since_s = max(self._heard_at_s, self._subscription.connected_at_s)
        return 0.0 if self._held else time.monotonic() - since_s

    def release(self) -> None:
        """Ends the stream, after what is waiting."""
        self._is_released = True
        self._wake.set()

    @property
    def _device(self) -> DeviceStatus:
        return self._devices.get(self._run or "", DeviceStatus("connected", kind="ecg"))

    def receive(self, raw: RawBody, item: Input, size_bytes: int) -> None:
        if self._waiting_bytes > MAX_WAITING_BYTES:
            raise InputError("too much input is waiting")  # The hole in the sequence becomes a gap.
        run, now_s = raw["run"], time.monotonic()
        if self._run is None:
            self._run, self._joined_late = run, raw["seq"] > 0
            self.info.start = self._clock.join(raw["start"], self._joined_late)
            self._next_seqs[run], self._heard_at_s = raw["seq"], now_s
        if (missed := raw["seq"] - self._next_seqs.get(run, 0)) < 0:
            return
        self._remember(raw, item)
        self._waiting_bytes += size_bytes
        if run != self._run:
            self._held.append(_Received(raw, item, size_bytes, now_s))
            self._settle(now_s)
            return
        if self._held:
            self._drop_held(now_s)
        self._take(_Received(raw, item, size_bytes, now_s), missed > 0)

    def _remember(self, raw: RawBody, item: Input) -> None:
        self._next_seqs[raw["run"]] = raw["seq"] + 1
        if isinstance(item, DeviceStatus):
            self._devices[raw["run"]] = item
        if len(self._next_seqs) > REMEMBERED_RUNS:
            oldest = next(run for run in self._next_seqs if run != self._run)
            del self._next_seqs[oldest]
            self._devices.pop(oldest, None)

    def _put(self, *items: Input) -> None:
        self._waiting.extend((item, 0) for item in items)
        self._wake.set()

    def _drop_held(self, now_s: float) -> None:
        """Our run has gone on, so the held messages are another gateway's."""
        self._waiting_bytes -= sum(held.size_bytes for held in self._held)
        if self._clashed_at_s is None:
            self._put(OutputStatus("gateway", False, CLASH, SUBJECT_CLASH.name))
        self._held, self._clashed_at_s = [], now_s

    def _settle(self, now_s: float) -> None:
        """Follows the held run if ours has fallen silent, and ends a clash that has not recurred."""
        if self._held and (self._ending or now_s - self._heard_at_s > min(TAKEOVER_S, self._timeout_s)):
            self._follow_held()
        if self._clashed_at_s is not None and now_s - self._clashed_at_s > MISSED_STATUSES * self._timeout_s:
            self._clashed_at_s = None
            self._put(OutputStatus("gateway", True, alarm=SUBJECT_CLASH.name))

    def _follow_held(self) -> None:
        self._run = self._held[-1].raw["run"]
        own = [held for held in self._held if held.raw["run"] == self._run]
        self._waiting_bytes -= sum(held.size_bytes for held in self._held if held.raw["run"] != self._run)
        self._held, next_seq = [], own[0].raw["seq"]
        self._put(
            Gap(self._clock.end_s, "another gateway took over" if next_seq else "the gateway restarted")
        )
        self._clock.change_run(own[0].at_s - self._heard_at_s, is_in_mid_run=next_seq > 0)
        self._owes_status |= next_seq > 0
        for held in own:
            self._take(held, held.raw["seq"] > next_seq)
            next_seq = held.raw["seq"] + 1

    def _take(self, received: _Received, follows_hole: bool) -> None:
        # The bytes are counted off when this place in the queue is reached.
        self._waiting.append((None, received.size_bytes))
        if follows_hole:
            self._put(Gap(self._clock.end_s, "messages from the gateway were lost"))
        waited_s, self._heard_at_s = received.at_s - self._heard_at_s, received.at_s
        if (cause := received.raw.get("ending")) is not None:
            self._ending, self._owes_status = _ending_status(cause), True
            self._put(self._ending)
            return
        self._ending = None
        try:
            items = self._clock.place(received.item, waited_s)
        except InputError:
            self.info.skipped += 1
            return
        if isinstance(received.item, Chunk):
            self._learn(received.item.signal)
        if isinstance(received.item, DeviceStatus):
            # Joined in mid-run, the clock is still at 0, and "connected" would start a wait for beats there.
            self._owes_status = not self._clock.end_s and self._joined_late
            if self._owes_status:
                return
        self._put(*items)
        if self._owes_status and self._clock.end_s:
            self._put(self._device)
            self._owes_status = False

    def _learn(self, signal: Signal) -> None:
        if signal == PULSE_WAVE:
            self.info.take_beats_from_pressure()
        is_new = signal.is_further and signal not in self.info.signals
        if is_new and len(self.info.signals) < MAX_LISTED_SIGNALS:
            self.info.signals.append(signal)

    async def stream(self) -> AsyncGenerator[Input, None]:
        def receive(_subject: str, _kind: str, payload: bytes, _is_retained: bool) -> None:
            self.receive(*_decode(payload), len(payload))

        listening = asyncio.create_task(
            self._subscription.run(receive) if self._listens else asyncio.sleep(0)
        )
        told_cause = ""
        try:
            while True:
                self._wake.clear()
                while self._waiting:
                    item, size_bytes = self._waiting.popleft()
                    self._waiting_bytes -= size_bytes
                    if item is not None:
                        told_cause = ""
                        yield item
                if self._is_released:
                    return
                with suppress(TimeoutError):
                    async with asyncio.timeout(POLL_S):
                        await self._wake.wait()
                self._settle(time.monotonic())
                if self._listens:
                    self.info.skipped = max(self.info.skipped, self._subscription.skipped)
                is_awaited = not self._waiting and not self._ending
                if is_awaited and time.monotonic() - self._heard_at_s > self._timeout_s:
                    link = self._subscription.state
                    cause = "the gateway sends nothing" if link == "connected" else link
                    if cause != told_cause:
                        # No gap and no ticks: the gateway holds its input, and may yet deliver all of it.
                        told_cause, self._owes_status = cause, True
                        yield replace(self._device, state="stalled", detail=cause)
        finally:
            self._owes_status = True  # To the next stream, if its subject is begun again.
            await cancel(listening)


class Gateways(SourceGroup):
    def __init__(self, broker: Broker, subscription: Subscription, max_subjects: int) -> None:
        self.info = SourceInfo(broker.path or "+", f"raw input from {broker}", warnings=broker.warnings())
        self._broker, self._subscription, self._max_subjects = broker, subscription, max_subjects
        self._members: dict[str, Forwarded] = {}
        self._new: asyncio.Queue[Forwarded] = asyncio.Queue()

    def _receive(self, subject: str, _kind: str, payload: bytes, _is_retained: bool) -> None:
        raw, item = _decode(payload)
        if subject not in self._members:
            if "ending" in raw:  # There is nothing left to analyse.
                return
            if len(self._members) >= self._max_subjects and not self._make_room():
                self._name_left_out(subject)
                raise InputError("too many subjects")
            self._members[subject] = Forwarded(subject, self._broker, self._subscription, listens=False)
            self._new.put_nowait(self._members[subject])
        self._members[subject].receive(raw, item, len(payload))

    def _make_room(self) -> bool:
        """A gateway that has finished gives up its place, or else the one that has long been silent."""
        name, member = max(self._members.items(), key=lambda pair: (pair[1].has_finished, pair[1].silent_s))
        if not member.has_finished and member.silent_s <= MISSED_STATUSES * self._broker.timeout_s:
            return False
        self._members.pop(name).release()
        return True

    def _name_left_out(self, subject: str) -> None:
        who = subject if len(self.info.warnings) < MAX_NAMED_SUBJECTS else "at least one more subject"
        self.info.warn(
            f"{who} is NOT ANALYSED: more than {self._max_subjects} subjects are sending; "
            "to take the rest, raise mqtt.max_subjects"
        )

    async def members(self) -> AsyncGenerator[LiveSource, None]:
        listening = asyncio.create_task(self._subscription.run(self._receive))
        try:
            while True:
                try:
                    async with asyncio.timeout(self._broker.timeout_s):
                        member = await self._new.get()
                    yield member
                except TimeoutError:
                    if (link := self._subscription.state) != "connected":
                        self.info.warn(f"{self._broker}: {link}")
        finally:
            self.info.skipped = self._subscription.skipped
            await cancel(listening)


def open_source(address: str, options: SourceOptions) -> Forwarded | Gateways:
    settings = options.config.mqtt
    broker = parse_broker(address, settings)
    subscription = Subscription(broker, ["raw"], keep_session=True)
    if is_wildcard(broker.path):
        return Gateways(broker, subscription, settings.max_subjects)
    return Forwarded(broker.path, broker, subscription, listens=True)
