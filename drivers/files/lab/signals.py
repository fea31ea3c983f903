"""A recording of several channels, in blocks with breaks between them."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path

import numpy as np

from rtmonitor.base.errors import InputError
from rtmonitor.base.inputs import Input, gap_in
from rtmonitor.base.signals import ECG, Signal, is_ecg_rate
from rtmonitor.sources import SourceOptions, StoredSource
from rtmonitor.sources.choosing.channel_info import ChannelInfo
from rtmonitor.sources.units import known_unit

from ..base import FileSource, annotation_markers, waveform_chunks
from ..limits import MAX_BLOCKS, MAX_CHANNELS, MAX_DURATION_S, MAX_MARKERS, check_limit
from ..opening import open_channels

_UNKNOWN_BREAK_S = 1.0


@dataclass(frozen=True)
class Block:
    """A stretch that was recorded without a break."""

    duration_s: float
    start_s: float | None = None
    """On any clock that the file's blocks share; None if the file does not say."""
    comments: Sequence[tuple[float, str]] = ()
    """Seconds into the block, and text."""


@dataclass(frozen=True)
class Channel:
    label: str
    unit: str
    rates_hz: Sequence[float]
    """In each block; 0 where it was switched off."""
    read: Callable[[], Iterable[tuple[int, np.ndarray]]]
    """Yields its samples in order, a few at a time, each time with the number of their block."""
    warning: str = ""

    @property
    def rate_hz(self) -> float:
        return next((rate for rate in self.rates_hz if rate), 0.0)


@dataclass
class Recording:
    format: str
    channels: list[Channel]
    blocks: list[Block]
    start: datetime | None = None
    warnings: list[str] = field(default_factory=list)
    other_files: list[Path] = field(default_factory=list)
    origin_s: float = 0.0
    """What its own times read at the first sample."""


def open_lab_recording(path: Path, recording: Recording, options: SourceOptions) -> StoredSource:
    check_limit(len(recording.channels), MAX_CHANNELS, "channels")
    check_limit(sum(len(block.comments) for block in recording.blocks), MAX_MARKERS, "markers")
    if not any(block.duration_s > 0 for block in recording.blocks):
        raise InputError("it holds no samples; export the recording again")
    own = [channel for channel in recording.channels if channel.rate_hz or not options.is_further]
    channels = [ChannelInfo(each.label, each.unit, each.rate_hz, is_general_purpose=True) for each in own]
    return open_channels(
        channels, options, lambda index, signal: LabSignal(path, recording, own[index], signal, options)
    )


class LabSignal(FileSource):
    def __init__(
        self, path: Path, recording: Recording, channel: Channel, signal: Signal, options: SourceOptions
    ) -> None:
        super().__init__(path, recording.format, signal)
        self.info.warnings += recording.warnings
        self._blocks, self._channel, self.files = recording.blocks, channel, [path, *recording.other_files]
        if not channel.rate_hz:
            raise InputError(f"'{channel.label}' holds no signal")
        # --rate says that the file's clock is wrong, so it moves the markers with the samples.
        self._speed = self.settle_rate(channel.rate_hz, options) / channel.rate_hz
        self._starts_s = self._place_blocks()
        if not all(self._can_read(rate * self._speed) for rate in channel.rates_hz):
            self.info.warn(
                f"'{channel.label}' is off, or not at an ECG's rate, in some blocks; they are gaps"
            )
        if any(time_s > self._blocks[-1].duration_s + 1 for time_s, _ in self._blocks[-1].comments):
            self.info.warn("some markers lie beyond the last sample; its data may be truncated")
        if channel.warning:
            self.info.warn(channel.warning)
        self.describe_channel(channel.label, known_unit(channel.unit) or channel.unit)
        self.info.start, self.info.origin_s = recording.start, recording.origin_s
        self.info.duration_s = self._starts_s[-1] + self._blocks[-1].duration_s / self._speed
        check_limit(self.info.duration_s, MAX_DURATION_S, "seconds")

    def _can_read(self, rate_hz: float) -> bool:
        return is_ecg_rate(rate_hz) if self.signal is ECG else rate_hz > 0

    def _place_blocks(self) -> list[float]:
        starts_s = [0.0]
        for before, block in pairwise(self._blocks):
            is_dated = block.start_s is not None and before.start_s is not None
            later_s = (block.start_s or 0) - (before.start_s or 0) if is_dated else -np.inf
            length_s = before.duration_s / self._speed
            # Dates are rounded, so blocks that touch may seem to overlap a little.
            if not later_s > length_s - _UNKNOWN_BREAK_S:
                self.info.warn(
                    f"the breaks between its blocks are of unknown length, and count as {_UNKNOWN_BREAK_S:g} s"
                )
                later_s = length_s + _UNKNOWN_BREAK_S
            starts_s.append(starts_s[-1] + max(later_s, length_s))
        return starts_s

    def _read(self) -> Iterator[Input]:
        for start_s, block in zip(self._starts_s, self._blocks, strict=True):
            for time_s, text in sorted(block.comments):
                yield from annotation_markers(start_s + time_s / self._speed, text)
        present, count, start_s, end_s = -1, 0, 0.0, 0.0
        self.info.skipped, has_numbers = 0, False
        for number, samples in self._channel.read():
            rate_hz = self._channel.rates_hz[number] * self._speed
            if not self._can_read(rate_hz):
                continue
            if number != present:
                if present >= 0 or self._starts_s[number]:
                    yield gap_in(self.signal, end_s, "not recorded")
                present, count, start_s = number, 0, max(self._starts_s[number], end_s)
            with np.errstate(over="ignore", invalid="ignore"):
                samples = samples.astype(np.float32)
            known = int(np.isfinite(samples).sum())
            self.info.skipped += len(samples) - known
            has_numbers |= known > 0
            yield from waveform_chunks(self.signal, [samples], rate_hz, start_s, count)
            count += len(samples)
            end_s = start_s + count / rate_hz
        if not has_numbers and self.signal is ECG:
            raise InputError(f"'{self._channel.label}' holds no plain numbers; export the recording again")


def in_blocks(parts: Iterable[np.ndarray], firsts: Sequence[int]) -> Iterator[tuple[int, np.ndarray]]:
    """Cuts the samples where each block starts, at the sample numbers `firsts`, and numbers them by block."""
    at = 0
    for part in parts:
        while len(part):
            number = bisect_right(firsts, at) - 1
            room = firsts[number + 1] - at if number + 1 < len(firsts) else len(part)
            yield number, part[:room]
            at, part = at + len(part[:room]), part[room:]


def segments(
    starts: dict[int, datetime | None], length: int, rate_hz: float, comments: Iterable[tuple[int, str]]
) -> list[Block]:
    """The blocks of a file that stores all its samples in a row. Starts and comments are given by sample number."""
    firsts = sorted(starts)
    check_limit(len(firsts), MAX_BLOCKS, "segments")
    own: dict[int, list[tuple[float, str]]] = {first: [] for first in firsts}
    for at, text in comments:
        first = firsts[max(bisect_right(firsts, at) - 1, 0)]
        own[first].append(((at - first) / rate_hz, text))
    return [
        Block((stop - first) / rate_hz, clock_s(starts[first]), own[first])
        for first, stop in pairwise([*firsts, length])
    ]


def clock_s(start: datetime | None) -> float | None:
    """A block's date as its `start_s`."""
    return start.replace(tzinfo=start.tzinfo or UTC).timestamp() if start else None


def distinct(labels: list[str]) -> list[str]:
    """A label that repeats is numbered, so that it can be chosen."""
    return [f"{label} ({at + 1})" if label in labels[:at] else label for at, label in enumerate(labels)]


def scaled(values: np.ndarray, scale: float, offset: float = 0.0) -> np.ndarray:
    with np.errstate(over="ignore", invalid="ignore"):
        return np.asarray(values * scale + offset)
