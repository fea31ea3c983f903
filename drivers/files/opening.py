"""From a reader's description of its channels to the source that the user asked for."""

from collections.abc import Callable, Sequence

from rtmonitor.base.signals import ECG, INTERVALS, Signal
from rtmonitor.sources import SourceOptions, StoredSource
from rtmonitor.sources.chooser import ChannelInfo, choose_further, choose_heart
from rtmonitor.sources.merging import Merged


def open_channels(
    channels: Sequence[ChannelInfo], options: SourceOptions, open_one: Callable[[int, Signal], StoredSource]
) -> StoredSource:
    """`open_one` gives the source of one channel, as that signal."""
    warnings: list[str] = []
    source: StoredSource
    if options.is_further:
        signals = choose_further(channels, options, warnings.append)
        source = Merged([open_one(index, signal) for index, signal in signals.items()])
    else:
        reading = choose_heart(channels, options)
        source = open_one(reading.indexes[0], ECG if reading.kind == "ECG" else INTERVALS)
        warnings = reading.warnings
    source.info.warnings += warnings
    return source
