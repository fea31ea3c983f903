"""One connection to a strap: ECG while frames come, intervals otherwise, and a watchdog over both."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any, TypeVar

from bleak import BleakClient
from bleak.exc import BleakError

from rtmonitor.base.errors import DeviceError
from rtmonitor.base.inputs import Input
from rtmonitor.config.devices import BleSettings
from rtmonitor.sources import SourceInfo
from rtmonitor.sources.kinds import HeartKind

from ..live.feed import Feed
from ..live.interval_clock import IntervalClock
from . import packets
from .ecg_gate import EcgGate
from .frame_clock import FrameClock
from .radio import Strap
from .waiting import in_time, until_answered, wait_at_most, with_prompt

T = TypeVar("T")

POLL_S = 0.25
BATTERY_EVERY_S = 300.0
# Packets can be 4 s late. Silent ECG hides no pause, so it need not wait for the alarm as intervals do.
ECG_WATCHDOG_S = 6.0
# ECG is missing, and not just late, once this many heart-rate packets have come without a frame.
PACKETS_WITHOUT_ECG = 5
PACKETS_WITHOUT_INTERVALS = 5
ACCEPT_PAIRING = "accept the pairing request, if this computer shows one"
# Each system words a strap's demand for pairing in its own way.
_PAIRING_WORDS = ("authenticat", "authoriz", "encryption", "not paired", "access denied")
NO_BEATS = "the strap reports no beats: check the patient, then the strap's contact"
NO_INTERVALS = (
    "this sensor sends a heart rate but no intervals, as most optical ones do; "
    "check the patient, then use a chest strap or switch on its HRV mode"
)


class Link:
    def __init__(
        self,
        strap: Strap,
        bluez: Any,
        settings: BleSettings,
        feed: Feed,
        frames: FrameClock,
        info: SourceInfo,
    ) -> None:
        self._client = BleakClient(strap.device, self._dropped, timeout=settings.connect_s, bluez=bluez)
        self._settings = settings
        self._feed, self._frames, self._info = feed, frames, info
        self._gate = EcgGate()
        self._intervals = IntervalClock(feed.timeline)
        self._ended = asyncio.Event()
        self._mode: HeartKind | None = None
        self._detail = ""
        self._heard_s = 0.0
        self._packets_since_frame = 0
        self._packets_since_interval = PACKETS_WITHOUT_INTERVALS
        self._rates_without_intervals = 0
        self._ecg_written = self._is_subscribed = self._is_known_strap = False
        self.wants_ecg = False
        """ECG was asked for, and the strap has not said no while keeping the link."""
        self.sent_ecg = False
        self.sent_intervals = False
        self.end_reason = ""

    async def run(self, no_ecg_reason: str, has_worked: bool) -> None:
        """Stream until the link is lost. ECG is asked for unless there is a reason not to.

        `has_worked` says that this strap gave beats on an earlier link.
        """
        self._is_known_strap = has_worked
        try:
            await self._connect()
            # The set-up can wait minutes for a person, and the subject is watched meanwhile.
            setting_up = asyncio.create_task(self._set_up(no_ecg_reason))
            try:
                await self._watch(setting_up)
            finally:
                setting_up.cancel()
                await asyncio.gather(setting_up, return_exceptions=True)
        finally:
            self._end("the connection failed")
            await self._release()

    async def _connect(self) -> None:
        limit_s = self._settings.connect_s
        try:
            async with asyncio.timeout(limit_s):  # On macOS, bleak's own does not cover the services.
                await self._client.connect()
        except TimeoutError:
            raise DeviceError(
                f"the strap was heard, but had not connected and listed its services after {limit_s:g} s; "
                "raise ble.connect_s, or switch Bluetooth off and on"
            ) from None
        if not self._has(packets.HEART_RATE):
            raise DeviceError("the device has no heart-rate measurement; switch on its broadcast mode")
        await self._paired(lambda: self._notify(packets.HEART_RATE, self._on_heart_rate))
        self._heard_s, self._is_subscribed = self._feed.now_s(), True

    async def _set_up(self, no_ecg_reason: str) -> None:
        if not self._has(packets.PMD_CONTROL) or not self._has(packets.PMD_DATA):
            self._use_intervals("the strap offers no ECG")
        elif no_ecg_reason:
            self._use_intervals(no_ecg_reason)
        else:
            await self._start_ecg()
        location = await self._read_optional(packets.SENSOR_LOCATION)
        if location and (place := packets.OPTICAL_LOCATIONS.get(location[0])):
            self._feed.set_note(
                "optical", f"a sensor on the {place} smooths its intervals and so the indices"
            )
        with suppress(BleakError, TimeoutError):
            await in_time(self._notify(packets.BATTERY_LEVEL, self._on_battery))
        while True:
            if level := await self._read_optional(packets.BATTERY_LEVEL):
                self._on_battery(level)
            await asyncio.sleep(BATTERY_EVERY_S)

    async def _start_ecg(self) -> None:
        self.wants_ecg = True
        try:
            if not packets.offers_ecg(await self._paired(lambda: self._read(packets.PMD_CONTROL))):
                self._use_intervals("the strap offers no ECG")
                return
            self._is_known_strap = True
            await self._paired(lambda: self._notify(packets.PMD_CONTROL, self._on_control))
            await self._paired(lambda: self._notify(packets.PMD_DATA, self._on_frame))
            self._ecg_written = True
            await self._paired(lambda: self._command(packets.START_ECG))
            if self.wants_ecg and self._mode == "rr":
                self._switch("rr", "intervals, since the strap has sent no ECG yet")
        except (BleakError, OSError) as error:
            # The error of a dropped link can come just ahead of the news that it has dropped.
            await wait_at_most(POLL_S, self._ended)
            cause = (error.args[-1] if error.args else "") or "no answer"
            self._use_intervals(f"ECG could not start ({cause}); pair the strap with this computer")

    async def _paired(self, call: Callable[[], Awaitable[T]]) -> T:
        """Waits for a person to answer a pairing prompt. If the strap demands pairing, pairs and calls again."""
        limit_s = self._settings.prompt_s
        try:
            return await with_prompt(call(), limit_s, self._announce_prompt)
        except (BleakError, OSError) as error:
            if not any(words in str(error).lower() for words in _PAIRING_WORDS):
                raise
        with suppress(NotImplementedError):  # macOS pairs by itself, on the next call.
            await with_prompt(self._client.pair(), limit_s, self._announce_prompt)
        return await with_prompt(call(), limit_s, self._announce_prompt)

    def _announce_prompt(self) -> None:
        if not self._is_subscribed:
            self._feed.set_state("connecting", ACCEPT_PAIRING)
        elif self._mode != "ecg":
            self._switch("rr", f"intervals until ECG can start; {ACCEPT_PAIRING}")

    async def _watch(self, setting_up: "asyncio.Task[None]") -> None:
        while not self._ended.is_set():
            if setting_up.done():
                setting_up.result()
            now_s = self._feed.now_s()
            self._feed.put(self._intervals.poll(now_s))
            self._put_ecg(self._frames.poll(now_s))
            limit_s = self._settings.watchdog_s if self._mode == "rr" else ECG_WATCHDOG_S
            if now_s - self._heard_s > limit_s:
                if self._mode is None:
                    self._use_intervals("the strap sent no ECG")
                else:
                    self._end(f"the strap sent nothing for {limit_s:g} s")
            await wait_at_most(POLL_S, self._ended)

    async def _release(self) -> None:
        # Each step must be tried whatever became of the link, and nothing more can be done if it fails.
        try:
            if self._ecg_written and self._client.is_connected:  # A running ECG would drain the battery.
                with suppress(Exception):
                    await in_time(self._command(packets.STOP_ECG))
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
            self._cut(reason)
            if self._mode is not None:
                self._feed.set_state("reconnecting", reason)

    @property
    def _strap_finds_beats(self) -> bool:
        """Intervals may take over only then. Otherwise even a broken ECG tells more."""
        return self._packets_since_interval < PACKETS_WITHOUT_INTERVALS

    def _cut(self, reason: str) -> None:
        self._feed.put(self._frames.flush() + self._intervals.flush() + self._feed.timeline.cut(reason))

    def _use_intervals(self, reason: str) -> None:
        if not self._ended.is_set():
            if self._mode == "ecg" and self._strap_finds_beats:
                self._gate.close()
            self.wants_ecg = False
            self._switch("rr", f"intervals, since {reason}")
            self._info.kind, self._info.rate_hz, self._info.unit = "rr", None, None

    def _switch(self, mode: HeartKind, detail: str) -> None:
        if (mode, detail) != (self._mode, self._detail) and not self._ended.is_set():
            if mode != self._mode:
                self._cut("ECG started or stopped")
            self._mode, self._detail = mode, detail
            self._feed.set_state("connected", detail, mode)

    def _on_heart_rate(self, packet: bytes) -> None:
        reading = packets.parse_heart_rate(packet)
        self._packets_since_frame += 1
        self._packets_since_interval = 0 if reading.rr_ms else self._packets_since_interval + 1
        if self._mode != "rr" and self._packets_since_frame >= PACKETS_WITHOUT_ECG:
            self._use_intervals("the strap's ECG stopped" if self.sent_ecg else "the strap sent no ECG")
        self._feed.update(contact=reading.contact)
        if self._mode != "rr":
            return
        if reading.rr_ms:
            self.sent_intervals = self._is_known_strap = True
            self._rates_without_intervals = 0
            self._feed.set_state("connected", self._detail)
            self._feed.put(self._intervals.add(reading.rr_ms, self._heard_s))
        elif reading.bpm and reading.contact is not False:
            self._rates_without_intervals += 1
            if self._rates_without_intervals >= PACKETS_WITHOUT_INTERVALS:
                self._feed.set_state("connected", NO_BEATS if self._is_known_strap else NO_INTERVALS)

    def _on_frame(self, packet: bytes) -> None:
        if (frame := packets.parse_ecg_frame(packet)) is None:
            return
        self._packets_since_frame = 0
        self.sent_ecg = True
        if self._gate.admits(frame, self._heard_s):
            self._switch("ecg", "ECG")
            items = self._frames.add(frame, self._heard_s)
            self._info.kind, self._info.rate_hz = "ecg", round(self._frames.rate_hz, 2)
            self._info.unit = "uV"
            self._put_ecg(items)

    def _put_ecg(self, items: list[Input]) -> None:
        self._feed.put(items)
        if self._gate.keeps_breaking(items) and self._strap_finds_beats:
            self._use_intervals("the ECG keeps breaking off; move the computer closer to the strap")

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

        await self._client.start_notify(uuid, receive)

    async def _read(self, uuid: str) -> bytes:
        return bytes(await until_answered(lambda: self._client.read_gatt_char(uuid)))

    async def _read_optional(self, uuid: str) -> bytes:
        try:
            return await in_time(self._read(uuid))
        except (BleakError, TimeoutError):
            return b""

    async def _command(self, command: bytes) -> None:
        await self._client.write_gatt_char(packets.PMD_CONTROL, command, response=True)
