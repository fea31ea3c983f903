"""XDF recordings of Lab Streaming Layer: one ECG or interval channel, and all marker streams."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from rtmonitor.base.errors import InputError
from rtmonitor.base.inputs import Input, Marker
from rtmonitor.base.signals import is_ecg_rate
from rtmonitor.sources import SourceOptions
from rtmonitor.sources.channels import interval_rank, is_ecg, is_lead, listing, named_channel
from rtmonitor.sources.units import MS_IN, chosen_unit, known_unit, unit_in

from .base import FileSource, annotation_markers, first_values
from .intervals import IntervalFile, unit_by_size
from .limits import MAX_BEATS, MAX_MARKERS, check_limit
from .medians import median
from .stamped_ecg import FIT_SAMPLES, StampFollower, fit_clock
from .xdf_chunks import XdfStream, read_streams

_MARKERS = re.compile(r"marker|trig|event|(?<![a-z])stim", re.IGNORECASE)
_MOST_MARKERS_HZ, _MOST_MARKER_CHANNELS = 5, 8


def _label(stream: XdfStream, index: int) -> str:
    return stream.name if len(stream.labels) == 1 else f"{stream.name}/{stream.labels[index] or index}"


def _holds_intervals(stream: XdfStream, index: int) -> bool:
    own = [stream.labels[index]] + ([stream.type, stream.name] if len(stream.labels) == 1 else [])
    return stream.rate_hz < 10 and any(interval_rank(name) is not None for name in own)


def _choose(streams: list[XdfStream], wanted: str | None) -> tuple[XdfStream, int]:
    channels = [
        (stream, index)
        for stream in streams
        if stream.value_type and stream.samples
        for index in range(len(stream.labels))
    ]
    labels = [_label(*channel) for channel in channels]
    if not channels:
        raise InputError("none of its streams holds samples; record it again with the ECG stream selected")
    if wanted is not None:
        own = [stream.labels[index].casefold() for stream, index in channels]
        is_own = own.count(wanted.casefold()) == 1 and not wanted.isdecimal()
        return channels[own.index(wanted.casefold()) if is_own else named_channel(labels, wanted)]
    fast = [(stream, index) for stream, index in channels if stream.rate_hz >= 10]
    for found in (
        [(stream, index) for stream, index in fast if is_ecg(stream.labels[index])],
        [(stream, index) for stream, index in fast if is_ecg(stream.type) or is_ecg(stream.name)],
        [(stream, index) for stream, index in fast if is_lead(stream.labels[index])],
        [channel for channel in channels if _holds_intervals(*channel)],
        [(stream, index) for stream, index in channels if is_ecg(stream.type) and stream.samples > 500],
    ):
        if len({stream for stream, _ in found}) > 1:
            among = [at for at, channel in enumerate(channels) if channel in found]
            raise InputError(
                f"several of its streams hold a heart's signal; give --channel: {listing(labels, among)}"
            )
        if found:
            return found[0]
    offers = [
        f"--channel {at} --unit {unit} to read '{labels[at]}' as intervals"
        for at, (stream, index) in enumerate(channels)
        if not stream.rate_hz and (unit := _unit_by_size(stream, index))
    ]
    if fast_enough := [at for at, (stream, _) in enumerate(channels) if is_ecg_rate(stream.rate_hz)]:
        offers.append(f"the ECG with --channel: {listing(labels, fast_enough)}")
    remedy = f"; give {', or '.join(offers)}" if offers else f": {listing(labels)}"
    raise InputError(f"no stream is labelled as ECG or RR{remedy}")


def _unit_by_size(stream: XdfStream, index: int) -> str | None:
    values = np.concatenate([np.empty(0), *(values for _, values in islice(stream.numbers(index), 50))])
    return unit_by_size(median(values[values > 0]))


def _events(stream: XdfStream) -> Iterator[tuple[float, str]]:
    """Each sample; but where a stream is sampled steadily, as a trigger line is, each change to something."""
    events = stream.texts() if stream.value_type is None else _numbers_as_texts(stream)
    last_s, last = -np.inf, ""
    for time_s, text in events:
        is_held = stream.rate_hz and text == last and time_s - last_s < 1.5 / stream.rate_hz
        if not is_held and not (stream.rate_hz and not text.strip("0 ")):
            yield time_s, text
        last_s, last = time_s, text


def _numbers_as_texts(stream: XdfStream) -> Iterator[tuple[float, str]]:
    for parts in zip(*map(stream.numbers, range(len(stream.labels))), strict=True):
        times_s, rows = parts[0][0], np.array([values for _, values in parts]).T
        if stream.rate_hz and not rows.any():
            times_s, rows = times_s[-1:], rows[-1:]
        for time_s, row in zip(times_s.tolist(), rows.tolist(), strict=True):
            yield time_s, " ".join(f"{value:.10g}" for value in row)


def _holds_markers(stream: XdfStream) -> bool:
    is_named = _MARKERS.search(stream.type) or _MARKERS.search(stream.name)
    return stream.value_type is None or bool(is_named and len(stream.labels) <= _MOST_MARKER_CHANNELS)


def _markers(
    streams: list[XdfStream], signal: XdfStream, origin_s: float, source: FileSource
) -> list[Marker]:
    """The marker streams, moved to the signal's clock."""
    markers: list[Marker] = []
    for stream in streams:
        if stream is signal or not stream.samples:
            continue
        is_marker = _holds_markers(stream) and (stream.rate_hz or stream.samples <= MAX_MARKERS)
        events = list(islice(_events(stream), MAX_MARKERS + 1)) if is_marker else []
        span_s = events[-1][0] - events[0][0] if events else 0.0
        # A measurement that changes with every sample is no stream of markers, whatever its name.
        if stream.rate_hz and len(events) > max(_MOST_MARKERS_HZ * span_s, 100):
            is_marker, events = False, []
        if not is_marker and (_holds_markers(stream) or not (stream.rate_hz or _holds_intervals(stream, 0))):
            source.info.warn(f"the stream '{stream.name}' is left out: it does not seem to hold markers")
        for time_s, text in events:
            shared_s = time_s + stream.offset_s(time_s)
            own_s = shared_s - signal.offset_s(shared_s - signal.offset_s(origin_s))
            markers += annotation_markers(float(own_s - origin_s), text)
            check_limit(len(markers), MAX_MARKERS, "markers")
    return sorted(markers, key=lambda marker: marker.time_s)


class _XdfEcg(FileSource):
    def __init__(
        self, streams: list[XdfStream], stream: XdfStream, index: int, options: SourceOptions
    ) -> None:
        super().__init__(stream.path, "XDF")
        self._streams, self._stream, self._index = streams, stream, index
        clock = fit_clock(first_values((times for times, _ in stream.numbers(index)), FIT_SAMPLES))
        self._clock = clock and clock.scaled(1.0)
        own_hz = 1 / self._clock.step if self._clock else stream.rate_hz
        self._rate_hz = self.settle_rate(own_hz, options)
        if abs(own_hz / self._rate_hz - 1) > 0.01:
            self._clock = None
        elif stream.rate_hz and abs(own_hz / stream.rate_hz - 1) > 0.03:
            self.info.warn(
                f"its timestamps run at {own_hz:.6g} Hz, though the stream claims {stream.rate_hz:g} Hz"
            )
        self.info.kind, self.info.channel = "ecg", _label(stream, index)
        self.info.unit = unit_in(stream.units[index]) or stream.units[index] or None
        self.info.duration_s = stream.samples / self._rate_hz

    def _read(self) -> Iterator[Input]:
        follower = StampFollower(self._clock, self._rate_hz, self.info.warn)
        inputs = follower.inputs(self._stream.numbers(self._index))
        for first in inputs:
            yield from _markers(self._streams, self._stream, follower.origin_s, self)
            yield first
            yield from inputs


def open_xdf(path: Path, options: SourceOptions) -> FileSource:
    streams = read_streams(path)
    stream, index = _choose(streams, options.channel)
    unit = chosen_unit(options.unit)
    if unit not in MS_IN and not _holds_intervals(stream, index):
        return _XdfEcg(streams, stream, index, options)
    check_limit(stream.samples, MAX_BEATS, "intervals")
    times_s, values = np.concatenate([np.empty((2, 0)), *map(np.array, stream.numbers(index))], axis=1)
    source = IntervalFile(path, "XDF")
    stated = known_unit(stream.units[index])
    source.set_intervals(values, unit if unit in MS_IN else stated if stated in MS_IN else None)
    source.set_clock(times_s, counts_from_start=False)
    source.markers = _markers(streams, stream, source.origin_s, source)
    source.info.channel = _label(stream, index)
    return source
