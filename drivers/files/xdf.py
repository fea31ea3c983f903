"""XDF recordings of Lab Streaming Layer: one ECG or interval channel, and all marker streams."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from rtmonitor.errors import InputError
from rtmonitor.inputs import Input, Marker
from rtmonitor.sources import SourceOptions

from . import names
from .base import FileSource, annotation_markers, ecg_chunks
from .channels import is_ecg, is_lead, listing, named_channel
from .intervals import Intervals, unit_by_size
from .limits import MAX_BEATS, MAX_MARKERS, check_limit
from .timeline import FIT_SAMPLES, Timeline, fit_clock
from .xdf_chunks import Stream, read_streams

Channel = tuple[Stream, int]


def _label(stream: Stream, index: int) -> str:
    return stream.name if len(stream.labels) == 1 else f"{stream.name}/{stream.labels[index] or index}"


def _holds_intervals(stream: Stream, index: int) -> bool:
    own = [stream.labels[index]] + ([stream.type, stream.name] if len(stream.labels) == 1 else [])
    return stream.rate_hz < 10 and any(names.interval_rank(name) is not None for name in own)


def _choose(streams: list[Stream], wanted: str | None) -> Channel:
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
        if len({id(stream) for stream, _ in found}) > 1:
            raise InputError(
                f"several of its streams hold a heart's signal; give --channel: {listing(labels)}"
            )
        if found:
            return found[0]
    raise InputError(f"no stream is labelled as ECG or RR; if one is, give --channel: {listing(labels)}")


def _markers(streams: list[Stream], signal: Stream, origin_s: float) -> list[Marker]:
    """The marker streams, moved to the signal's clock."""
    markers: list[Marker] = []
    for stream in streams:
        events: Iterator[tuple[float, str]] = iter(())
        if stream.value_type is None and not stream.rate_hz:
            events = stream.texts()
        elif stream.value_type and not stream.rate_hz and stream.type.lower().startswith("marker"):
            pairs = (pair for part in stream.numbers(0) for pair in zip(*part, strict=True))
            events = ((time_s, f"{value:g}") for time_s, value in pairs)
        for time_s, text in events:
            shared_s = time_s + stream.offset_s(time_s)
            own_s = shared_s - signal.offset_s(shared_s - signal.offset_s(origin_s))
            markers += annotation_markers(float(own_s - origin_s), text)
            check_limit(len(markers), MAX_MARKERS, "markers")
    return sorted(markers, key=lambda marker: marker.time_s)


class _XdfEcg(FileSource):
    def __init__(self, streams: list[Stream], stream: Stream, index: int, options: SourceOptions) -> None:
        super().__init__(stream.path, "XDF")
        self._streams, self._stream, self._index = streams, stream, index
        parts, count = [np.empty(0)], 0
        for times, _ in stream.numbers(index):
            parts.append(times)
            count += len(times)
            if count >= FIT_SAMPLES:
                break
        self._head = np.concatenate(parts)
        clock = fit_clock(self._head)
        self._clock = clock and clock.scaled(1.0)
        own_hz = 1 / self._clock.step if self._clock else stream.rate_hz
        self._rate_hz = self.settle_rate(own_hz, options)
        if abs(own_hz / self._rate_hz - 1) > 0.01:
            self._clock = None
        elif stream.rate_hz and abs(own_hz / stream.rate_hz - 1) > 0.03:
            self.warn(
                f"its timestamps run at {own_hz:.6g} Hz, though the stream claims {stream.rate_hz:g} Hz"
            )
        self.info.kind, self.info.channel = "ecg", _label(stream, index)
        self.info.unit = names.unit_in(stream.units[index]) or stream.units[index] or None
        self.info.duration_s = stream.samples / self._rate_hz

    def _read(self) -> Iterator[Input]:
        blocks = self._stream.numbers(self._index)
        timeline = Timeline(self._clock, self._rate_hz, self.warn) if self._clock else None
        inputs = (
            timeline.inputs(blocks) if timeline else ecg_chunks((part for _, part in blocks), self._rate_hz)
        )
        for first in inputs:
            yield from _markers(self._streams, self._stream, timeline.origin_s if timeline else self._head[0])
            yield first
            yield from inputs


def open_xdf(path: Path, options: SourceOptions) -> FileSource:
    streams = read_streams(path)
    stream, index = _choose(streams, options.channel)
    unit = names.chosen_unit(options.unit)
    if unit not in names.MS_IN and not _holds_intervals(stream, index):
        return _XdfEcg(streams, stream, index, options)
    check_limit(stream.samples, MAX_BEATS, "intervals")
    times_s, values = np.concatenate([np.empty((2, 0)), *map(np.array, stream.numbers(index))], axis=1)
    source = Intervals(path, "XDF")
    if unit not in names.MS_IN:
        unit = unit_by_size(float(np.median(values[values > 0]))) if (values > 0).any() else "ms"
    if unit is None:
        raise InputError(f"'{_label(stream, index)}' does not hold intervals in ms or s; give --unit")
    source.set_intervals(values, unit)
    source.set_clock(times_s, counts_from_start=False)
    source.markers = _markers(streams, stream, source.origin_s)
    source.info.channel = _label(stream, index)
    return source
