"""A stored source through the pipeline at full speed, without the runtime."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .arrays import Floats
from .beats.labels import Labeller
from .config.settings import Config
from .events import Beats, Event
from .inputs import EcgChunk, Gap, Input, Marker, RrChunk
from .intake import NO_BEATS, QUALITY, RR_MS, SHAPE, TIME_S, EcgIntake, interval_beats
from .monitor import Monitor
from .rows import nn_times_s
from .sources import SourceOptions, StoredSource, open_stored


def with_markers(inputs: Iterable[Input], markers: Sequence[Marker]) -> Iterator[Input]:
    """The user's markers, if any, divide the test; the file's own then stay as notes."""
    yield from markers
    for item in inputs:
        yield replace(item, is_note=True) if markers and isinstance(item, Marker) else item


def replay(
    source: StoredSource, monitor: Monitor, markers: Sequence[Marker] = ()
) -> Iterator[tuple[Input | None, list[Event]]]:
    """Each input with the events that it caused, and last None with those of the end."""
    for item in with_markers(source.read(), markers):
        yield item, monitor.feed(item)
    yield None, monitor.finish()


def read_beats(path: str, config: Config | None = None, options: SourceOptions | None = None) -> Beats:
    """Every row of a file's beats.csv, as one block."""
    monitor = Monitor(config)
    source = open_stored(str(path), options or SourceOptions(config=monitor.config))
    blocks = [
        event.values for _, events in replay(source, monitor) for event in events if isinstance(event, Beats)
    ]
    return Beats(monitor.columns, np.concatenate([np.empty((0, len(monitor.columns))), *blocks]))


class Intervals(NamedTuple):
    time_s: Floats
    rr_ms: Floats
    """As measured; NaN after a gap."""
    nn_time_s: Floats
    nn_ms: Floats
    """The whole corrected series."""


def read_intervals(source: StoredSource, config: Config) -> Intervals:
    """A source's beats and its NN series, without the cost of the indices."""
    ecg, blocks, clock_s = EcgIntake(), [NO_BEATS], 0.0
    for item in source.read():
        if isinstance(item, Gap | RrChunk) or (isinstance(item, EcgChunk) and ecg.is_broken_by(item)):
            blocks.append(ecg.interrupt()[0])
        if isinstance(item, EcgChunk):
            blocks.append(ecg.feed(item)[0])
        elif isinstance(item, RrChunk) and len(item.rr_ms):
            blocks.append(interval_beats(item, clock_s, 1.0))
            clock_s = blocks[-1][-1, TIME_S]
    beats = np.concatenate([*blocks, ecg.interrupt()[0]]).T.copy()
    labeller = Labeller(config.labels)
    most, last = labeller.feed(beats[RR_MS], beats[QUALITY], beats[SHAPE]), labeller.flush()
    nn_count, nn_ms = np.append(most.nn_count, last.nn_count), np.append(most.nn_ms, last.nn_ms)
    return Intervals(beats[TIME_S], beats[RR_MS], nn_times_s(beats[TIME_S], nn_count, nn_ms), nn_ms)
