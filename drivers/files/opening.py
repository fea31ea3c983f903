"""From a reader's description of its channels to the source that the user asked for."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial

from rtmonitor.base.arrays import Floats
from rtmonitor.base.signals import ECG, INTERVALS, Signal, Waveform
from rtmonitor.sources import SourceOptions, StoredSource
from rtmonitor.sources.chooser import ChannelInfo, choose_further, choose_heart
from rtmonitor.sources.merging import Merged
from rtmonitor.sources.shapes import JUDGED_S

from .base import FileSource, first_values
from .flags import FLAGS, flagged_beats

Opener = Callable[[int, Signal], FileSource]
"""Gives the source of one channel, as that signal."""


def _first_samples(open_one: Opener, index: int) -> Floats:
    source = open_one(index, Signal("trial"))
    chunks = (item.samples for item in source.read() if isinstance(item, Waveform))
    return first_values(chunks, JUDGED_S * (source.info.rate_hz or 0))


def open_channels(channels: Sequence[ChannelInfo], options: SourceOptions, open_one: Opener) -> StoredSource:
    warnings: list[str] = []
    source: StoredSource
    if options.is_further:
        signals = choose_further(channels, options, warnings.append)
        source = Merged([open_one(index, signal) for index, signal in signals.items()])
    else:
        channels = [
            replace(each, first_values=cache(each.first_values or partial(_first_samples, open_one, index)))
            for index, each in enumerate(channels)
        ]
        reading = choose_heart(channels, options)
        if reading.kind == "flags of beats":
            source = flagged_beats(open_one(reading.indexes[0], FLAGS), reading.label)
        else:
            source = open_one(reading.indexes[0], ECG if reading.kind == "ECG" else INTERVALS)
        warnings = reading.warnings
    source.info.warnings += warnings
    return source
