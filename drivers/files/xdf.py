"""XDF recordings of Lab Streaming Layer: the channels of its numeric streams, and all marker streams."""

import re
from collections.abc import Iterator
from functools import cache
from itertools import islice
from pathlib import Path

import numpy as np

from rtmonitor.base.errors import InputError
from rtmonitor.base.inputs import Input, Marker
from rtmonitor.base.signals import ECG, INTERVALS, Series, Signal, held_in_order
from rtmonitor.sources import SourceOptions, StoredSource
from rtmonitor.sources.channels import interval_rank, is_ecg, names_further
from rtmonitor.sources.choosing.channel_info import MIN_WAVEFORM_HZ, ChannelInfo
from rtmonitor.sources.choosing.heart import choose_heart
from rtmonitor.sources.choosing.shapes import JUDGED_S
from rtmonitor.sources.clocks import shifted
from rtmonitor.sources.units import MS_IN, chosen_unit, known_unit, unit_in

from .base import FileSource, annotation_markers, first_values
from .intervals import IntervalFile
from .limits import MAX_BEATS, MAX_MARKERS, check_limit
from .opening import open_channels
from .stamped_samples import FIT_SAMPLES, StampFollower, fit_clock
from .xdf_chunks import XdfStream, read_streams

_MARKERS = re.compile(r"marker|trig|event|(?<![a-z])stim", re.IGNORECASE)
_FEWEST_ECG_SAMPLES = 500
_MOST_MARKERS_HZ, _MOST_MARKER_CHANNELS = 5, 8


def _label(stream: XdfStream, index: int) -> str:
    return stream.name if len(stream.labels) == 1 else f"{stream.name}/{stream.labels[index] or index}"


def _describe(stream: XdfStream, index: int) -> ChannelInfo:
    # One that is typed as ECG and claims no rate may still have one, if it is long.
    is_too_short = not stream.rate_hz and stream.samples <= _FEWEST_ECG_SAMPLES
    count = JUDGED_S * max(stream.rate_hz, MIN_WAVEFORM_HZ)
    return ChannelInfo(
        stream.labels[index],
        stream.units[index],
        stream.rate_hz,
        stream=tuple(name for name in (stream.type, stream.name) if not (is_too_short and is_ecg(name))),
        part=stream,
        full_label=_label(stream, index),
        has_stamps=True,
        first_values=cache(lambda: first_values((values for _, values in stream.numbers(index)), count)),
    )


def _holds_intervals(stream: XdfStream) -> bool:
    return any(interval_rank(name) is not None for name in (stream.labels[0], stream.type, stream.name))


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


def _marker_events(stream: XdfStream) -> list[tuple[float, str]] | None:
    """None unless it is a stream of markers."""
    if not _holds_markers(stream) or (not stream.rate_hz and stream.samples > MAX_MARKERS):
        return None
    events = list(islice(_events(stream), MAX_MARKERS + 1))
    span_s = events[-1][0] - events[0][0] if events else 0.0
    # A measurement that changes with every sample is no stream of markers, whatever its name.
    return None if stream.rate_hz and len(events) > max(_MOST_MARKERS_HZ * span_s, 100) else events


def _is_measurement(stream: XdfStream) -> bool:
    names = [stream.type, stream.name, *stream.labels]
    is_known = stream.rate_hz or _holds_intervals(stream) or any(map(names_further, names))
    return bool(is_known) and not _holds_markers(stream)


def _markers(
    streams: list[XdfStream], signal: XdfStream, origin_s: float, source: FileSource
) -> list[Marker]:
    """The marker streams, moved to the signal's clock."""
    markers: list[Marker] = []
    for stream in streams:
        if stream is signal or not stream.samples:
            continue
        events = _marker_events(stream)
        if events is None and not _is_measurement(stream):
            source.info.warn(f"the stream '{stream.name}' is left out: it does not seem to hold markers")
        for time_s, text in events or ():
            shared_s = _shared_s(stream, time_s)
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
        self.describe_channel(_label(stream, index), unit_in(stream.units[index]) or stream.units[index])
        self.info.duration_s = stream.samples / self._rate_hz

    def _read(self) -> Iterator[Input]:
        follower = StampFollower(self._clock, self._rate_hz, self.info.warn)
        inputs = follower.inputs(self._stream.numbers(self._index))
        for first in inputs:  # Time 0, which the markers need, is known only once the first has come.
            yield from _markers(self._streams, self._stream, follower.origin_s, self)
            yield first
            yield from inputs


class _XdfFurther(FileSource):
    """`origin_s` is time 0 on the recording computer's clock. `others` are the streams whose markers it gives."""

    def __init__(
        self, stream: XdfStream, index: int, signal: Signal, origin_s: float, others: list[XdfStream]
    ) -> None:
        super().__init__(stream.path, "XDF", signal)
        self._stream, self._index, self._origin_s, self._others = stream, index, origin_s, others
        self.describe_channel(_label(stream, index), signal.unit)

    def _read(self) -> Iterator[Input]:
        stream = self._stream
        yield from _markers(self._others, stream, float(next(stream.numbers(0))[0][0]), self)
        clock = fit_clock(first_values((times for times, _ in stream.numbers(self._index)), FIT_SAMPLES))
        if clock and stream.rate_hz >= MIN_WAVEFORM_HZ:
            follower = StampFollower(clock, 1 / clock.step, self.info.warn, self.signal)
            for item in follower.inputs(stream.numbers(self._index)):
                yield shifted(item, _shared_s(stream, follower.origin_s) - self._origin_s)
            return
        last_s = -np.inf
        for own_s, values in stream.numbers(self._index):
            times_s = own_s + stream.offset_s(float(own_s[0])) - self._origin_s
            times_s = held_in_order(times_s, last_s)
            last_s = times_s[-1]
            yield Series(values, times_s, self.signal)


def _shared_s(stream: XdfStream, own_s: float) -> float:
    """A time of the stream's own clock on that of the recording computer."""
    return float(own_s + stream.offset_s(own_s))


def _first_stamp_s(stream: XdfStream) -> float:
    return _shared_s(stream, next(stream.numbers(0))[0][0])


def _open_intervals(
    streams: list[XdfStream], stream: XdfStream, index: int, unit: str | None
) -> IntervalFile:
    check_limit(stream.samples, MAX_BEATS, "intervals")
    times_s, values = np.concatenate([np.empty((2, 0)), *map(np.array, stream.numbers(index))], axis=1)
    source = IntervalFile(stream.path, "XDF")
    stated = known_unit(stream.units[index])
    source.set_intervals(values, next((each for each in (unit, stated) if each in MS_IN), None))
    source.set_clock(times_s, counts_from_start=False)
    source.markers = _markers(streams, stream, source.info.origin_s, source)
    source.info.channel = _label(stream, index)
    return source


def _origin_s(streams: list[XdfStream], channels: list[tuple[XdfStream, int]]) -> float:
    """Where the file's own heart signal starts, so that the file can be joined to itself. Else its first sample."""
    try:
        reading = choose_heart([_describe(*channel) for channel in channels], SourceOptions())
    except InputError:
        return min(_first_stamp_s(stream) for stream, _ in channels)
    stream, index = channels[reading.indexes[0]]
    if reading.kind == "ECG":
        return _first_stamp_s(stream)
    return _shared_s(stream, _open_intervals(streams, stream, index, None).info.origin_s)


def open_xdf(path: Path, options: SourceOptions) -> StoredSource:
    streams = read_streams(path)
    numeric = [stream for stream in streams if stream.value_type and stream.samples]
    channels = [(stream, index) for stream in numeric for index in range(len(stream.labels))]
    if not channels:
        raise InputError("none of its streams holds samples; record it again with the ECG stream selected")
    origin_s = _origin_s(streams, channels) if options.is_further else None

    def open_one(at: int, signal: Signal) -> FileSource:
        """The main signal is opened first, and sets time 0 for the others."""
        nonlocal origin_s
        stream, index = channels[at]
        if origin_s is not None and signal.is_further:
            return _XdfFurther(stream, index, signal, origin_s, [])
        if signal is INTERVALS:
            source = _open_intervals(streams, stream, index, chosen_unit(options.unit))
            origin_s = _shared_s(stream, source.info.origin_s)
            return source
        origin_s = _first_stamp_s(stream)
        if signal is ECG:
            return _XdfEcg(streams, stream, index, options)
        return _XdfFurther(stream, index, signal, origin_s, streams)

    return open_channels([_describe(*channel) for channel in channels], options, open_one)
