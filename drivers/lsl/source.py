"""`lsl:[NAME][,KEY=VALUE...]`: chooses one stream and one channel of it, as ECG or as intervals."""

import asyncio
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing
from typing import Literal

from rtmonitor.base.errors import ConfigError, DeviceError, InputError
from rtmonitor.base.inputs import Input
from rtmonitor.sources import Candidate, LiveSource, SourceInfo, SourceOptions, channels
from rtmonitor.sources.listing import listing
from rtmonitor.sources.units import MS_IN, chosen_unit, known_unit

from ..live.feed import Feed, in_thread
from .heart import EcgReceiver, IntervalReceiver
from .inlet import Follower, Receiver
from .markers import MarkerReader
from .selector import parse_selector
from .streams import Stream, candidates, choose, find_streams

# By themselves, "uS" and "nS" are more likely skin conductance, and "min" a clock.
_INTERVAL_UNITS = MS_IN.keys() - {"us", "ns", "min"}


def open_source(address: str, options: SourceOptions) -> LiveSource:
    return LslSource(address, options)


async def scan(options: SourceOptions) -> list[Candidate]:
    streams = await asyncio.to_thread(find_streams, options.config.lsl.scan_s)
    return candidates(streams, streams)


class LslSource(LiveSource):
    def __init__(self, address: str, options: SourceOptions) -> None:
        selector = parse_selector(address)
        self.info = SourceInfo(selector.properties.get("name", "lsl"), "LSL stream")
        self._address, self._properties = address, selector.properties
        self._settings = options.config.lsl
        self._rate_hz = options.rate_hz
        self._wanted_channel = selector.channel or options.channel
        self._selects_channel = bool(selector.channel)
        try:
            self._unit = chosen_unit(selector.unit or options.unit or None)
        except InputError as error:
            raise ConfigError(str(error)) from None
        self._markers = MarkerReader(self._settings, selector.markers)
        self._streams: list[Stream] = []
        self._chosen: tuple[Stream, int] | None = None

    async def prepare(self) -> None:
        self._streams = await asyncio.to_thread(find_streams, self._settings.scan_s)
        stream = self._choose_stream()
        channel = self._choose_channel(stream)
        kind = self._kind(stream, channel)
        declared = known_unit(stream.channels[channel].unit)
        self.info.name, self.info.kind = stream.name, kind
        self.info.unit = self._unit or (declared if (declared in MS_IN) == (kind == "rr") else None)
        self.info.rate_hz = (self._rate_hz or stream.rate_hz or None) if kind == "ecg" else None
        if len(stream.channels) > 1:
            self.info.channel = stream.channels[channel].label or str(channel)
        self._chosen = stream, channel
        await self._markers.prepare(self._streams)

    async def stream(self) -> AsyncGenerator[Input, None]:
        if self._chosen is None:
            await self.prepare()
        assert self._chosen is not None
        stream, channel = self._chosen
        feed = Feed()
        feed.set_state("connecting", stream.name)
        receiver: Receiver = (
            EcgReceiver(feed, self.info, channel)
            if self.info.kind == "ecg"
            else IntervalReceiver(feed, self.info, channel, self._settings.watchdog_s)
        )
        follower = Follower(stream, self._streams, receiver, feed, self._settings.batch_ms / 1000)
        async with aclosing(feed.drain(in_thread(follower.run), self._markers.run(feed))) as items:
            async for item in items:
                yield item

    def _choose_stream(self) -> Stream:
        preferences: list[Callable[[Stream], bool]] = [lambda stream: stream.content in ("ecg", "rr")]
        if self._properties:
            preferences.append(lambda stream: not stream.is_text)
        elif self._wanted_channel:
            # The channel may be meant for an amplifier whose channels have no labels.
            preferences = [lambda stream: stream.content in ("ecg", "rr", "signal")]
        if stream := choose(self._streams, self._properties, *preferences):
            return stream
        wanted = f"matches '{self._address}'" if self._properties else "holds ECG or intervals"
        if self._streams:
            found = candidates(self._streams, self._streams)
            raise DeviceError(listing(f"no LSL stream {wanted}; choose among:", found))
        raise DeviceError(
            "no LSL stream was found; start the sender first, on this network, "
            "and let TCP and UDP ports 16571-16604 through the firewall"
        )

    def _choose_channel(self, stream: Stream) -> int:
        labels = [channel.label or channel.sensor for channel in stream.channels]
        if self._wanted_channel:
            try:
                return channels.named_channel(labels, self._wanted_channel)
            except InputError as error:
                # The address outranks --channel, so a wrong channel must be mended there.
                how = "channel= in its address" if self._selects_channel else "--channel"
                raise DeviceError(f"{stream.name}: {str(error).replace('--channel', how)}") from None
        if len(labels) == 1:
            return 0
        content = "rr" if self._unit in MS_IN else stream.content
        labelled = [index for index, channel in enumerate(stream.channels) if channel.holds == content]
        if content == "ecg":
            labelled = (
                labelled or [index for index, label in enumerate(labels) if channels.is_lead(label)][:1]
            )
        if len(labelled) == 1:
            return labelled[0]
        # One amplifier often carries two people, so even among labelled channels there is no guessing.
        problem = (
            "several channels hold a heart" if labelled else "no channel is labelled as ECG or intervals"
        )
        raise DeviceError(f"in {stream.name}, {problem}; name one with --channel: {channels.listing(labels)}")

    def _kind(self, stream: Stream, channel: int) -> Literal["ecg", "rr"]:
        if stream.content == "bpm" and self._unit not in MS_IN:
            raise DeviceError(
                f"{stream.name} holds a heart rate, from which no intervals can be had; "
                "use the sender's RR stream, which `rtmonitor scan` lists"
            )
        if self._unit:
            return "rr" if self._unit in MS_IN else "ecg"
        if kind := stream.channels[channel].holds:
            return kind
        if stream.content == "rr" or known_unit(stream.channels[channel].unit) in _INTERVAL_UNITS:
            return "rr"
        if stream.content in ("ecg", "signal") or self._rate_hz:
            return "ecg"
        raise DeviceError(
            f"{stream.name} is not marked as ECG or intervals; give --unit uV if it is ECG, or --unit ms"
        )
