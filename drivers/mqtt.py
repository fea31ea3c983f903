"""`mqtt://HOST:PORT/SUBJECT`: the raw input that a gateway forwards. `+`, `#` or `ward-*` takes many subjects."""

import asyncio
import time
from collections import deque
from collections.abc import AsyncGenerator
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from typing import Annotated, Any

import msgspec

from rtmonitor.errors import InputError
from rtmonitor.inputs import DeviceStatus, EcgChunk, Gap, Input, OutputStatus, RrChunk, end_of
from rtmonitor.messages import SCHEMA
from rtmonitor.mqtt.broker import Broker, cancel, parse_broker
from rtmonitor.mqtt.subscription import Subscription, is_wildcard
from rtmonitor.sources import LiveSource, SourceGroup, SourceInfo, SourceOptions
from rtmonitor.wire import Packed, unpack

MAX_WAITING_BYTES = 64 << 20
REMEMBERED_RUNS = 16
POLL_S = 0.5


class _Raw(msgspec.Struct):
    schema: int
    run: Annotated[str, msgspec.Meta(max_length=64)]
    seq: Annotated[int, msgspec.Meta(ge=0)]
    start: Annotated[datetime, msgspec.Meta(tz=True)]
    kind: str
    fields: dict[str, Any]
    data: bytes


def _decode(payload: bytes) -> tuple[_Raw, Input]:
    try:
        raw = msgspec.json.decode(payload, type=_Raw)
    except msgspec.DecodeError as error:
        raise InputError(str(error)) from None
    if raw.schema != SCHEMA or not 1970 <= raw.start.year < 3000:
        raise InputError("not a raw message of this version")
    return raw, unpack(Packed(raw.kind, raw.fields, raw.data))


def _shifted(item: Input, offset_s: float) -> Input:
    if not offset_s:
        return item
    if isinstance(item, EcgChunk):
        return EcgChunk(item.samples, item.rate_hz, item.start_s + offset_s)
    if isinstance(item, RrChunk):
        return item if item.time_s is None else RrChunk(item.rr_ms, item.time_s + offset_s)
    if isinstance(item, DeviceStatus | OutputStatus):
        return item
    return replace(item, time_s=item.time_s + offset_s)


class Forwarded(LiveSource):
    """One gateway's subject. It keeps the gateway's times and ticks, and so gives the gateway's results."""

    sends_ticks = True

    def __init__(self, name: str, broker: Broker, subscription: Subscription, listens: bool) -> None:
        self.info = SourceInfo(
            name, f"raw input from {broker}", warnings=broker.warnings() if listens else []
        )
        self._subscription, self._listens, self._timeout_s = subscription, listens, broker.timeout_s
        self._waiting: deque[tuple[Input, int]] = deque()
        self._waiting_bytes = 0
        self._wake = asyncio.Event()
        self._runs: deque[str] = deque(maxlen=REMEMBERED_RUNS)
        self._next_seq = 0
        self._offset_s = self._end_s = 0.0
        self._heard_at_s = time.monotonic()
        self._device = DeviceStatus("connected", kind="ecg")
        self._owes_status, self._joined_late = True, False

    def receive(self, raw: _Raw, item: Input, size_bytes: int) -> None:
        if self._waiting_bytes > MAX_WAITING_BYTES:
            raise InputError("too much input is waiting")  # The hole in the sequence becomes a gap.
        if raw.run not in self._runs:
            if self._runs:
                self._waiting.append((Gap(self._end_s, "the gateway restarted"), 0))
                self._offset_s = self._end_s + time.monotonic() - self._heard_at_s
            else:
                self.info.start, self._joined_late = raw.start.astimezone(UTC), raw.seq > 0
            self._runs.append(raw.run)
        elif raw.run != self._runs[-1] or raw.seq < self._next_seq:
            return
        elif raw.seq > self._next_seq:
            self._waiting.append((Gap(self._end_s, "messages from the gateway were lost"), 0))
        item = _shifted(item, self._offset_s)
        self._next_seq, self._heard_at_s = raw.seq + 1, time.monotonic()
        self._end_s = max(self._end_s, end_of(item))
        if isinstance(item, DeviceStatus):
            self._device = item
            # Joined in mid-run, the clock is still at 0, and "connected" would start a wait for beats there.
            self._owes_status = not self._end_s and self._joined_late
            if self._owes_status:
                return
        self._waiting.append((item, size_bytes))
        self._waiting_bytes += size_bytes
        if self._owes_status and self._end_s:
            self._waiting.append((self._device, 0))
            self._owes_status = False
        self._wake.set()

    async def stream(self) -> AsyncGenerator[Input, None]:
        def receive(_subject: str, _kind: str, payload: bytes) -> None:
            self.receive(*_decode(payload), len(payload))

        listening = asyncio.create_task(
            self._subscription.run(receive) if self._listens else asyncio.sleep(0)
        )
        silence = ""
        try:
            while True:
                self._wake.clear()
                while self._waiting:
                    item, size_bytes = self._waiting.popleft()
                    self._waiting_bytes -= size_bytes
                    silence = ""
                    yield item
                with suppress(TimeoutError):
                    async with asyncio.timeout(POLL_S):
                        await self._wake.wait()
                if self._listens:
                    self.info.skipped = max(self.info.skipped, self._subscription.skipped)
                if not self._waiting and time.monotonic() - self._heard_at_s > self._timeout_s:
                    link = self._subscription.state
                    if silence != (silence := "the gateway sends nothing" if link == "connected" else link):
                        # No gap and no ticks: the gateway holds its input, and may yet deliver all of it.
                        self._owes_status = True
                        yield replace(self._device, state="stalled", detail=silence)
        finally:
            await cancel(listening)


class Gateways(SourceGroup):
    def __init__(self, broker: Broker, subscription: Subscription, max_subjects: int) -> None:
        self.info = SourceInfo(broker.path or "+", f"raw input from {broker}", warnings=broker.warnings())
        self._broker, self._subscription, self._max_subjects = broker, subscription, max_subjects
        self._members: dict[str, Forwarded] = {}
        self._new: asyncio.Queue[Forwarded] = asyncio.Queue()
        self._too_many = (
            f"more than {max_subjects} subjects are sending; to take the rest, raise mqtt.max_subjects"
        )

    def _receive(self, subject: str, _kind: str, payload: bytes) -> None:
        raw, item = _decode(payload)
        if subject not in self._members:
            if len(self._members) >= self._max_subjects:
                if self._too_many not in self.info.warnings:
                    self.info.warnings.append(self._too_many)
                raise InputError(self._too_many)
            self._members[subject] = Forwarded(subject, self._broker, self._subscription, listens=False)
            self._new.put_nowait(self._members[subject])
        self._members[subject].receive(raw, item, len(payload))

    async def members(self) -> AsyncGenerator[LiveSource, None]:
        listening = asyncio.create_task(self._subscription.run(self._receive))
        try:
            while True:
                try:
                    async with asyncio.timeout(self._broker.timeout_s):
                        member = await self._new.get()
                    yield member
                except TimeoutError:
                    link = self._subscription.state
                    if (
                        link != "connected"
                        and (warning := f"{self._broker}: {link}") not in self.info.warnings
                    ):
                        self.info.warnings.append(warning)
        finally:
            self.info.skipped = self._subscription.skipped
            await cancel(listening)


def open_source(address: str, options: SourceOptions) -> Forwarded | Gateways:
    settings = options.config.mqtt
    broker = parse_broker(address, settings)
    if is_wildcard(broker.path):
        return Gateways(broker, Subscription(broker, ["raw"], keep_session=True), settings.max_subjects)
    return Forwarded(broker.path, broker, Subscription(broker, ["raw"], keep_session=True), listens=True)
