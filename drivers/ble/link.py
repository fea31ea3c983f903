"""One connection to a strap: ECG while frames come, intervals otherwise, and a watchdog over both."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from bleak import BleakClient
from bleak.exc import BleakError

from rtmonitor.errors import DeviceError
from rtmonitor.sources import SourceInfo

from ..feed import Feed, Kind
from ..interval_clock import IntervalClock
from . import packets
from .frame_clock import FrameClock
from .radio import Strap, in_time, wait_at_most

CONNECT_TIMEOUT_S = 15.0
POLL_S = 0.25
BATTERY_EVERY_S = 300.0
# Packets can be 4 s late. Silent ECG hides no pause, so it need not wait for the alarm as intervals do.
ECG_WATCHDOG_S = 6.0
# ECG is missing, and not just late, once this many heart-rate packets have come without a frame.
PACKETS_WITHOUT_ECG = 5
PACKETS_WITHOUT_INTERVALS = 5
NO_INTERVALS = (
    "this sensor sends a heart rate but no intervals, as most optical ones do; "
    "use a chest strap, or switch on its HRV mode"
)


class Link:
    def __init__(self, strap: Strap, bluez: Any, feed: Feed, frames: FrameClock, info: SourceInfo) -> None:
        self._client = BleakClient(strap.device, self._dropped, timeout=CONNECT_TIMEOUT_S, bluez=bluez)
        self._feed, self._frames, self._info = feed, frames, info
        self._intervals = IntervalClock(feed.timeline)
        self._ended = asyncio.Event()
        self._mode: Kind | None = None
        self._detail = ""
        self._heard_s = 0.0
        self._packets_since_frame = 0
        self._rates_without_intervals = 0
        self._ecg_written = False
        self.wants_ecg = False
        """ECG was asked for, and the strap has not said no while keeping the link."""
        self.sent_ecg = False
        self.sent_intervals = False
        self.end_reason = ""

    async def run(self, no_ecg_reason: str, watchdog_s: float) -> None:
        """Stream until the link is lost. ECG is asked for unless there is a reason not to."""
        try:
            await self._client.connect()
            await self._subscribe(no_ecg_reason)
            await self._watch(watchdog_s)
        finally:
            self._end("the connection failed")
            await self._release()

    async def _subscribe(self, no_ecg_reason: str) -> None:
        if not self._has(packets.HEART_RATE):
            raise DeviceError("the device has no heart-rate measurement; switch on its broadcast mode")
        await self._notify(packets.HEART_RATE, self._on_heart_rate)
        if not self._has(packets.PMD_CONTROL) or not self._has(packets.PMD_DATA):
            self._use_intervals("the strap offers no ECG")
        elif no_ecg_reason:
            self._use_intervals(no_ecg_reason)
        else:
            await self._start_ecg()
        self._heard_s = self._feed.now_s()
        location = await self._read_optional(packets.SENSOR_LOCATION)
        if location and (place := packets.OPTICAL_LOCATIONS.get(location[0])):
            self._feed.set_note(
                "optical", f"a sensor on the {place} smooths its intervals and so the indices"
            )
        with suppress(BleakError, TimeoutError):
            await self._notify(packets.BATTERY_LEVEL, self._on_battery)

    async def _start_ecg(self) -> None:
        self.wants_ecg = True
        try:
            if not packets.offers_ecg(await self._read(packets.PMD_CONTROL)):
                self._use_intervals("the strap offers no ECG")
                return
            await self._notify(packets.PMD_CONTROL, self._on_control)
            await self._notify(packets.PMD_DATA, self._on_frame)
            self._ecg_written = True
            await self._command(packets.START_ECG)
        except (BleakError, TimeoutError) as error:
            # The error of a dropped link can come just ahead of the news that it has dropped.
            await wait_at_most(POLL_S, self._ended)
            cause = error.args[-1] if error.args else "no answer"
            self._use_intervals(f"ECG could not start ({cause}); pair the strap with this computer")

    async def _watch(self, watchdog_s: float) -> None:
        battery_due_s = 0.0
        while not self._ended.is_set():
            now_s = self._feed.now_s()
            self._feed.put(self._intervals.poll(now_s))
            limit_s = watchdog_s if self._mode == "rr" else ECG_WATCHDOG_S
            if now_s - self._heard_s > limit_s:
                if self._mode is None:
                    self._use_intervals("the strap sent no ECG")
                else:
                    self._end(f"the strap sent nothing for {limit_s:g} s")
            elif now_s >= battery_due_s:
                battery_due_s = now_s + BATTERY_EVERY_S
                if level := await self._read_optional(packets.BATTERY_LEVEL):
                    self._on_battery(level)
            await wait_at_most(POLL_S, self._ended)

    async def _release(self) -> None:
        # Each step must be tried whatever became of the link, and nothing more can be done if it fails.
        try:
            if self._ecg_written and self._client.is_connected:
                with suppress(Exception):
                    await self._command(packets.STOP_ECG)
        finally:
            with suppress(Exception):
                await in_time(self._client.disconnect())

    def _dropped(self, _: BleakClient) -> None:
        # While connecting, bleak retries by itself after a link that failed at once.
        if self._mode is not None or self.wants_ecg:
            self._end("the strap disconnected")

    def _end(self, reason: str) -> None:
        if not self._ended.is_set():
            self._ended.set()
            self.end_reason = reason
            self._feed.put(self._intervals.flush() + self._feed.timeline.cut(reason))
            if self._mode is not None:
                self._feed.set_state("reconnecting", reason)

    def _use_intervals(self, reason: str) -> None:
        if not self._ended.is_set():
            self.wants_ecg = False
            self._switch("rr", f"intervals, since {reason}")
            self._info.kind, self._info.rate_hz = "rr", None

    def _switch(self, mode: Kind, detail: str) -> None:
        if mode != self._mode:
            self._feed.put(self._intervals.flush() + self._feed.timeline.cut("ECG started or stopped"))
            self._mode, self._detail = mode, detail
            self._feed.set_state("connected", detail, mode)

    def _on_heart_rate(self, packet: bytes) -> None:
        reading = packets.parse_heart_rate(packet)
        self._packets_since_frame += 1
        if self._mode != "rr" and self._packets_since_frame >= PACKETS_WITHOUT_ECG:
            self._use_intervals("the strap's ECG stopped" if self.sent_ecg else "the strap sent no ECG")
        self._feed.update(contact=reading.contact)
        if self._mode != "rr":
            return
        if reading.rr_ms:
            self.sent_intervals = True
            self._feed.set_state("connected", self._detail)
            self._feed.put(self._intervals.add(reading.rr_ms, self._heard_s))
        elif reading.bpm and reading.contact is not False and not self.sent_intervals:
            self._rates_without_intervals += 1
            if self._rates_without_intervals >= PACKETS_WITHOUT_INTERVALS:
                self._feed.set_state("connected", NO_INTERVALS)

    def _on_frame(self, packet: bytes) -> None:
        if (frame := packets.parse_ecg_frame(packet)) is None:
            return
        self._packets_since_frame = 0
        self.sent_ecg = True
        self._switch("ecg", "ECG")
        self._feed.put(self._frames.add(frame, self._heard_s))
        self._info.kind, self._info.rate_hz = "ecg", round(self._frames.rate_hz, 2)

    def _on_control(self, packet: bytes) -> None:
        match packets.parse_control(packet):
            case packets.StartReply(status) if status not in (packets.OK, packets.ALREADY_STARTED):
                self._use_intervals(f"the strap refused ECG ({packets.REFUSALS.get(status, status)})")
            case packets.EcgStopped():
                self._use_intervals("the strap's ECG stopped")

    def _on_battery(self, level: bytes) -> None:
        if len(level) == 1 and level[0] <= 100:
            self._feed.update(battery_pct=level[0])
        else:
            self._info.skipped += 1

    def _has(self, uuid: str) -> bool:
        return self._client.services.get_characteristic(uuid) is not None

    async def _notify(self, uuid: str, handle: Callable[[bytes], None]) -> None:
        def receive(_: object, packet: bytearray) -> None:
            if self._ended.is_set():
                return
            self._heard_s = self._feed.now_s()
            try:
                handle(bytes(packet))
            except packets.MalformedPacket:
                self._info.skipped += 1
                self._feed.set_note("skipped", "some packets were malformed and skipped")

        await in_time(self._client.start_notify(uuid, receive))

    async def _read(self, uuid: str) -> bytes:
        return bytes(await in_time(self._client.read_gatt_char(uuid)))

    async def _read_optional(self, uuid: str) -> bytes:
        try:
            return await self._read(uuid)
        except (BleakError, TimeoutError):
            return b""

    async def _command(self, command: bytes) -> None:
        writing = self._client.write_gatt_char(packets.PMD_CONTROL, command, response=True)
        await in_time(writing)
