"""`ble:[NAME or ADDRESS]`: chooses one strap, and keeps connecting to that one alone."""

import asyncio
from collections.abc import AsyncGenerator
from contextlib import aclosing

from rtmonitor.base.errors import DeviceError
from rtmonitor.base.inputs import Input
from rtmonitor.sources import Candidate, LiveSource, SourceInfo, SourceOptions
from rtmonitor.sources.listing import listing

from ..live.feed import Feed
from ..lsl.markers import MarkerReader
from .frame_clock import FrameClock
from .link import Link
from .radio import RETRY_S, SCAN_ROUND_S, Radio, Strap, explain, shared_radio

# The longest wait leaves time to be streaming within 5 s of a strap's return.
FIRST_BACKOFF_S, MAX_BACKOFF_S = 0.1, 2.0
# ECG is blamed for a link that ends sooner than this, if the strap is then heard at once and so is in range.
STEADY_LINK_S = 60.0
IN_RANGE_S = 2.0
WAKE_IT = "wet its electrodes and put it on, and close any app or watch that is connected to it"
TAKE_IT = f"name yours after ble: if this computer is still connected to it; otherwise {WAKE_IT}"


def open_source(address: str, options: SourceOptions) -> LiveSource:
    return BleSource(address.strip(), options)


async def scan(options: SourceOptions) -> list[Candidate]:
    settings = options.config.ble
    return _candidates(await shared_radio(settings).find(settings.scan_s))


def _candidates(straps: list[Strap]) -> list[Candidate]:
    return [
        Candidate(f"ble:{strap.address}", f"{strap.name}, {_reception(strap)}")
        for strap in sorted(straps, key=lambda strap: (strap.name, strap.address))
    ]


def _reception(strap: Strap) -> str:
    return "already connected to this computer" if strap.rssi_dbm is None else f"{strap.rssi_dbm} dBm"


def _choose(wanted: str, straps: list[Strap]) -> Strap:
    text = wanted.casefold()
    exact = [strap for strap in straps if text in (strap.address.casefold(), strap.name.casefold())]
    # A connected strap may be another monitor's subject, so it is taken only when asked for.
    eligible = straps if wanted else [strap for strap in straps if strap.rssi_dbm is not None]
    matches = exact or [strap for strap in eligible if text in strap.name.casefold()]
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise DeviceError(listing("several straps were found; choose one:", _candidates(matches)))
    if wanted:
        message = f"no strap matches '{wanted}'; {WAKE_IT}"
    else:
        message = f"no free strap was found; {TAKE_IT if straps else WAKE_IT}"
    raise DeviceError(listing(f"{message}. Found:", _candidates(straps)) if straps else message)


class BleSource(LiveSource):
    def __init__(self, wanted: str, options: SourceOptions) -> None:
        self.info = SourceInfo(wanted or "strap", "Bluetooth strap")
        self._wanted = wanted
        self._settings = options.config.ble
        self._markers = MarkerReader(options.config.lsl)
        self._chosen: tuple[Radio, Strap] | None = None
        self._ecg_drops = 0

    async def prepare(self) -> None:
        await self._markers.prepare()
        radio = shared_radio(self._settings)
        strap = _choose(self._wanted, await radio.find(self._settings.scan_s, self._wanted))
        self._claim(radio, strap)
        self._chosen = radio, strap
        self.info.name = strap.name

    def _claim(self, radio: Radio, strap: Strap) -> None:
        if radio.users.setdefault(strap.address, self) is not self:
            raise DeviceError(f"{strap.name} is another subject's strap; give each its own ble:ADDRESS")

    async def stream(self) -> AsyncGenerator[Input, None]:
        if self._chosen is None:
            await self.prepare()
        assert self._chosen is not None
        radio, strap = self._chosen
        self._claim(radio, strap)  # An earlier stream has let go of it.
        feed = Feed()
        try:
            producers = self._keep_connected(radio, strap, feed), self._markers.run(feed)
            async with aclosing(feed.drain(*producers)) as items:
                async for item in items:
                    yield item
        finally:
            radio.users.pop(strap.address, None)

    async def _keep_connected(self, radio: Radio, strap: Strap, feed: Feed) -> None:
        frames = FrameClock(feed.timeline)
        backoff_s, has_worked = FIRST_BACKOFF_S, False
        feed.set_state("connecting", strap.name)
        while True:
            link = Link(strap, radio.bluez, self._settings, feed, frames, self.info)
            began_s = feed.now_s()
            try:
                await link.run(self._no_ecg_reason(), has_worked)
                reason = link.end_reason
            except DeviceError as error:
                reason = str(error)
            except Exception as error:  # bleak lets through the errors of each system's own library.
                reason = explain(error)
            feed.set_state("reconnecting", reason)
            ended_s = feed.now_s()
            worked = link.sent_ecg or link.sent_intervals
            has_worked |= worked
            backoff_s = FIRST_BACKOFF_S if worked else min(2 * backoff_s, MAX_BACKOFF_S)
            await asyncio.sleep(backoff_s)
            strap = await self._find_again(radio, strap, feed)
            self._count_ecg_drops(link, ended_s - began_s, away_s=feed.now_s() - ended_s - backoff_s)

    def _no_ecg_reason(self) -> str:
        if not self._settings.ecg:
            return "ble.ecg is off"
        if self._ecg_drops >= self._settings.ecg_drops:
            return "ECG kept dropping the link; pair the strap with this computer, or change its battery"
        return ""

    def _count_ecg_drops(self, link: Link, lasted_s: float, away_s: float) -> None:
        """Counts the links in a row that the ECG seems to have broken. After `ble.ecg_drops` it is left off."""
        steady = lasted_s > STEADY_LINK_S
        if link.wants_ecg:
            blamed = not link.sent_ecg or (not steady and away_s < IN_RANGE_S)
            self._ecg_drops = self._ecg_drops + 1 if blamed else 0
        elif link.sent_intervals and not steady:
            # The link drops without ECG too, so ECG deserves another try.
            self._ecg_drops = 0

    async def _find_again(self, radio: Radio, strap: Strap, feed: Feed) -> Strap:
        while True:
            try:
                for found in await radio.find(SCAN_ROUND_S, strap.address):
                    if found.address == strap.address:
                        return found
                feed.set_state("reconnecting", f"{strap.name} cannot be heard; move closer, {WAKE_IT}")
            except DeviceError as error:
                feed.set_state("reconnecting", str(error))
                await asyncio.sleep(RETRY_S)
