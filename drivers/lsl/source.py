"""`lsl:[NAME][,KEY=VALUE...]`: one stream, as the heart's with any further signals, or for --with."""

import asyncio
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing
from dataclasses import replace

from rtmonitor.base.errors import ConfigError, DeviceError, InputError
from rtmonitor.base.inputs import Input
from rtmonitor.base.pressure import MIN_PRESSURE_HZ
from rtmonitor.base.signals import Signal
from rtmonitor.sources import Candidate, LiveSource, SourceInfo, SourceOptions
from rtmonitor.sources.channels import is_anonymous
from rtmonitor.sources.choosing.further import choose_further
from rtmonitor.sources.choosing.heart import choose_heart
from rtmonitor.sources.choosing.pressure import (
    PressureChoice,
    choose_pressure,
    choose_pressure_alone,
    is_pressure,
)
from rtmonitor.sources.choosing.row_channels import add_row_channels
from rtmonitor.sources.listing import listing
from rtmonitor.sources.load_forms import usual_signal
from rtmonitor.sources.units import MICROVOLTS_IN, MS_IN, chosen_unit, known_unit

from ..live.feed import Feed, in_thread
from .further import FurtherReceiver, PulseReceiver, WithFurther
from .heart import EcgReceiver, IntervalReceiver
from .inlet import Follower, Receiver
from .markers import MarkerReader
from .selector import parse_selector
from .streams import Stream, candidates, choose, find_streams

_NO_WAVE = (
    "it holds blood pressures and no wave for the beats; name the heart's source, and add this with --with"
)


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
        self._options = replace(
            options,
            channel=selector.channel or options.channel or None,
            unit=selector.unit or options.unit or None,
        )
        self._selects_channel = bool(selector.channel)
        try:
            self._unit = chosen_unit(self._options.unit)
        except InputError as error:
            raise ConfigError(str(error)) from None
        self._markers = MarkerReader(self._settings, selector.markers)
        self._streams: list[Stream] = []
        self._stream: Stream | None = None
        self._channel, self._ecg_scale = 0, 1.0
        self._further: dict[int, Signal] = {}
        self._pulse_wave: Signal | None = None

    async def prepare(self) -> None:
        self._streams = await asyncio.to_thread(find_streams, self._settings.scan_s)
        stream = self._choose_stream()
        try:
            if self._options.is_further:
                self._further = choose_further(stream.describe_channels(), self._options, self.info.warn)
                self.info.rate_hz = stream.rate_hz or None
            else:
                self._choose_main(stream)
        except InputError as error:
            # The address outranks --channel, so a wrong channel must be mended there.
            how = "channel= in its address" if self._selects_channel else "--channel"
            raise DeviceError(f"{stream.name}: {str(error).replace('--channel', how)}") from None
        self.info.name, self._stream = stream.name, stream
        signals = map(usual_signal, self._further.values())
        self.info.signals[:0] = [each for each in signals if each not in self.info.signals]
        if not self._options.is_further:
            await self._markers.prepare(self._streams)

    async def stream(self) -> AsyncGenerator[Input, None]:
        if self._stream is None:
            await self.prepare()
        assert self._stream is not None
        feed = Feed()
        feed.set_state("connecting", self._stream.name)
        receiver = self._receiver(feed, self._stream)
        # Waking for each packet of a further wave would cost more than all the rest of a subject.
        is_urgent = not (self._options.is_further and self._stream.rate_hz)
        batch_ms = self._settings.batch_ms if is_urgent else self._settings.further_batch_ms
        follower = Follower(self._stream, self._streams, receiver, feed, batch_ms / 1000, is_urgent)
        markers = [] if self._options.is_further else [self._markers.run(feed)]
        async with aclosing(feed.drain(in_thread(follower.run), *markers)) as items:
            async for item in items:
                yield item

    def _receiver(self, feed: Feed, stream: Stream) -> Receiver:
        if self._options.is_further:
            return FurtherReceiver(feed, stream, self._further)
        main = self._main_receiver(feed, stream)
        return WithFurther(main, feed, stream, self._further, self.info.warn) if self._further else main

    def _main_receiver(self, feed: Feed, stream: Stream) -> Receiver:
        if self._pulse_wave:
            return PulseReceiver(feed, stream, self._channel, self._pulse_wave)
        if self.info.kind == "ecg":
            return EcgReceiver(feed, self.info, self._channel, self._ecg_scale)
        return IntervalReceiver(feed, self.info, self._channel, self._settings.watchdog_s)

    def _choose_stream(self) -> Stream:
        preferences: list[Callable[[Stream], bool]] = [
            lambda stream: stream.content in ("ecg", "rr"),
            lambda stream: stream.content == "pressure" and stream.rate_hz >= MIN_PRESSURE_HZ,
        ]
        if self._options.is_further:
            preferences = [
                lambda stream: (
                    stream.content in ("pressure", "signal", "other") or stream.holds_load_or_breathing
                )
            ]
        if self._properties:
            preferences.append(lambda stream: not stream.is_text)
        elif self._options.channel and not self._options.is_further:
            # The channel may be meant for an amplifier whose channels have no labels.
            preferences = [lambda stream: stream.content in ("ecg", "rr", "pressure", "signal")]
        if stream := choose(self._streams, self._properties, *preferences):
            return stream
        holding = "holds a further signal" if self._options.is_further else "holds ECG or intervals"
        wanted = f"matches '{self._address}'" if self._properties else holding
        if self._streams:
            found = candidates(self._streams, self._streams)
            raise DeviceError(listing(f"no LSL stream {wanted}; choose among:", found))
        raise DeviceError(
            "no LSL stream was found; start the sender first, on this network, "
            "and let TCP and UDP ports 16571-16604 through the firewall"
        )

    def _choose_main(self, stream: Stream) -> None:
        channels, options = stream.describe_channels(), self._options
        # Beside channels that say nothing of themselves, one of which may be an ECG, the user must choose.
        is_unclear = any(is_anonymous(each.label) and not is_pressure(each) for each in channels)
        is_alone = options.channel or (stream.content == "pressure" and not (is_unclear or options.unit))
        pressure = choose_pressure_alone(channels, options) if is_alone else PressureChoice()
        if pressure.wave is not None:
            self._channel, self._pulse_wave = pressure.wave, pressure.signals[pressure.wave]
            self.info.rate_hz, self.info.channel = stream.rate_hz, channels[pressure.wave].label or None
            self.info.take_beats_from_pressure()
        elif is_alone and (pressure.signals or pressure.warnings) and stream.content == "pressure":
            raise InputError("; ".join(pressure.warnings) or _NO_WAVE)
        else:
            self._choose_channel(stream)
            pressure = choose_pressure(channels, options, self._channel)
        choice = add_row_channels(channels, options, pressure, [self._channel])
        self._further = {at: signal for at, signal in choice.signals.items() if at != self._channel}
        used = (self._channel, *self._further)
        self.info.unused = [each.title for at, each in enumerate(channels) if each.title and at not in used]
        for warning in choice.warnings:
            self.info.warn(warning)

    def _choose_channel(self, stream: Stream) -> None:
        options = self._options
        if len(stream.channels) == 1:
            options = replace(options, channel=options.channel or "0")
        reading = choose_heart(stream.describe_channels(), options, is_live=True)
        self._channel, is_ecg = reading.indexes[0], reading.kind == "ECG"
        channel = stream.channels[self._channel]
        if stream.content == "bpm" and self._unit not in MS_IN:
            raise DeviceError(
                f"{stream.name} holds a heart rate, from which no intervals can be had; "
                "use the sender's RR stream, which `rtmonitor scan` lists"
            )
        is_marked = (
            self._unit or options.rate_hz or channel.holds or stream.content in ("ecg", "pressure", "signal")
        )
        if is_ecg and not is_marked:
            raise DeviceError(
                f"{stream.name} is not marked as ECG or intervals; give --unit uV if it is ECG, or --unit ms"
            )
        declared = known_unit(channel.unit)
        self.info.kind = "ecg" if is_ecg else "rr"
        self.info.unit = self._unit or (declared if (declared in MS_IN) != is_ecg else None)
        if is_ecg and self.info.unit in MICROVOLTS_IN:
            self._ecg_scale, self.info.unit = MICROVOLTS_IN[self.info.unit], "uV"
        self.info.rate_hz = (options.rate_hz or stream.rate_hz or None) if is_ecg else None
        if len(stream.channels) > 1:
            self.info.channel = channel.label or str(self._channel)
