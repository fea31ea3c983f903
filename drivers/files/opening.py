"""From a reader's description of its channels to the source that the user asked for."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from rtmonitor.base.arrays import Floats
from rtmonitor.base.errors import InputError
from rtmonitor.base.signals import ECG, INTERVALS, Series, Signal, Waveform
from rtmonitor.sources import SourceOptions, StoredSource
from rtmonitor.sources.choosing.channel_info import ChannelInfo, Choice
from rtmonitor.sources.choosing.further import choose_further
from rtmonitor.sources.choosing.heart import choose_heart
from rtmonitor.sources.choosing.pressure import (
    JUDGED_PRESSURE_S,
    PressureChoice,
    choose_pressure,
    choose_pressure_alone,
    is_pressure,
)
from rtmonitor.sources.choosing.row_channels import add_row_channels
from rtmonitor.sources.choosing.shapes import JUDGED_S
from rtmonitor.sources.merging import Merged
from rtmonitor.sources.refusals import OptionNeeded

from .base import first_values
from .beside import Opener, with_further
from .flags import FLAGS, flagged_beats
from .pressure import PulseSource, refusal_without_beats

_JUDGED_READINGS = 200


def _values(source: StoredSource) -> Iterator[np.ndarray]:
    parts = (item for item in source.read() if isinstance(item, Waveform | Series))
    return (item.samples if isinstance(item, Waveform) else item.values for item in parts)


def _first_readings(open_one: Opener, index: int) -> Floats:
    parts = _values(open_one(index, Signal("trial", "load")))
    return first_values((part[np.isfinite(part) & (part != 0)] for part in parts), _JUDGED_READINGS)


def _first_samples(open_one: Opener, index: int, channel: ChannelInfo) -> Floats:
    if not is_pressure(channel):
        source = open_one(index, Signal("trial"))
        chunks = (item.samples for item in source.read() if isinstance(item, Waveform))
        return first_values(chunks, JUDGED_S * (source.info.rate_hz or 0))
    values = _values(open_one(index, Signal("trial", "pressure")))
    return first_values(values, JUDGED_PRESSURE_S * max(channel.rate_hz, 1))


def with_first_values(channels: Sequence[ChannelInfo], open_one: Opener) -> list[ChannelInfo]:
    """The channels with functions that read their first values, which are called only if a choice needs them."""
    return [
        replace(
            each,
            first_values=cache(each.first_values or partial(_first_samples, open_one, index, each)),
            first_readings=partial(_first_readings, open_one, index),
        )
        for index, each in enumerate(channels)
    ]


def open_pulses(
    channels: Sequence[ChannelInfo],
    choice: PressureChoice,
    options: SourceOptions,
    open_one: Opener,
) -> StoredSource:
    """The chosen pressure wave as the main signal, with any further signals."""
    assert choice.wave is not None
    wave = channels[choice.wave]
    source = PulseSource(open_one(choice.wave, choice.signals[choice.wave]), wave.title)
    source.info.rate_hz = wave.rate_hz
    if options.rate_hz and abs(wave.rate_hz / options.rate_hz - 1) > 1e-4:
        source.info.warn(f"--rate is not used: its pressure is read at the file's own {wave.rate_hz:g} Hz")
    return with_further(
        source, channels, add_row_channels(channels, options, choice), [choice.wave], open_one
    )


def _beside(channels: Sequence[ChannelInfo], options: SourceOptions, heart: int, empty: list[int]) -> Choice:
    """The pressure, load and breathing among the other channels."""
    choice = add_row_channels(channels, options, choose_pressure(channels, options, heart), [heart, *empty])
    stated_hz = channels[heart].rate_hz
    if choice.signals and options.rate_hz and abs(stated_hz / options.rate_hz - 1) > 1e-4:
        roles = dict.fromkeys(signal.role for signal in choice.signals.values())
        return Choice(
            {}, [f"its {role} is not used, since --rate says that its clock is wrong" for role in roles]
        )
    return choice


def open_channels(channels: Sequence[ChannelInfo], options: SourceOptions, open_one: Opener) -> StoredSource:
    """For --with, all that can be carried. Otherwise the heart's signal, with any pressure, load and breathing."""
    channels = with_first_values(channels, open_one)
    source: StoredSource
    if options.is_further:
        warnings: list[str] = []
        signals = choose_further(channels, options, warnings.append)
        source = Merged([open_one(index, signal) for index, signal in signals.items()])
        source.info.warnings += warnings
        return source
    asked = choose_pressure_alone(channels, options) if options.channel else PressureChoice()
    if asked.wave is not None:
        return open_pulses(channels, asked, options, open_one)
    try:
        reading = choose_heart(channels, options)
    except InputError as error:
        choice = asked if options.channel else choose_pressure_alone(channels, options)
        # If an option may yet give an ECG or intervals, those are the better source of beats.
        if choice.wave is None or isinstance(error, OptionNeeded):
            raise refusal_without_beats(error, choice) from None
        return open_pulses(channels, choice, options, open_one)
    heart = reading.indexes[0]
    if reading.kind == "flags of beats":
        source = flagged_beats(open_one(heart, FLAGS), reading.label)
    else:
        source = open_one(heart, ECG if reading.kind == "ECG" else INTERVALS)
    source.info.warnings += reading.warnings + asked.warnings
    empty = [at for at, each in enumerate(channels) if not (each.rate_hz or each.has_stamps)]
    return with_further(source, channels, _beside(channels, options, heart, empty), [heart, *empty], open_one)
