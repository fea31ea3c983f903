"""WFDB signals. The usual formats are decoded here, since importing `wfdb` alone takes most of a second."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtmonitor.base.arrays import Samples
from rtmonitor.base.errors import InputError
from rtmonitor.base.inputs import Input, gap_in
from rtmonitor.base.signals import Signal
from rtmonitor.base.text_files import is_text
from rtmonitor.sources import SourceOptions, StoredSource
from rtmonitor.sources.channels import quoted
from rtmonitor.sources.choosing.channel_info import ChannelInfo
from rtmonitor.sources.markers import GAP_TEXT

from ..base import CHUNK_SAMPLES, FileSource, waveform_chunks
from ..limits import MAX_DURATION_S, MAX_RECORD_BYTES, check_limit, first_bytes
from ..opening import open_channels
from ..pcm import BLOCK_BYTES, int12, int24, physical, read_exactly
from .annotations import beat_files, comments_in, note_files
from .header import Header, header_naming, read_header


@dataclass(frozen=True)
class _Packing:
    bits: int
    decode: Callable[[np.ndarray], np.ndarray]


_DIFFERENCES = 8
_PACKINGS = {
    _DIFFERENCES: _Packing(8, lambda data: data.view(np.int8)),
    16: _Packing(16, lambda data: data.view("<i2")),
    24: _Packing(24, int24),
    32: _Packing(32, lambda data: data.view("<i4")),
    61: _Packing(16, lambda data: data.view(">i2")),
    80: _Packing(8, lambda data: (data ^ 0x80).view(np.int8)),
    160: _Packing(16, lambda data: (data.view("<u2") ^ 0x8000).view(np.int16)),
    212: _Packing(12, int12),
}
_LEFT_TO_WFDB = (310, 311, 508, 516, 524)


class _Channel:
    """One signal of a single-segment record."""

    def __init__(self, header: Header, index: int) -> None:
        self.header, self.index, self.signal = header, index, header.signals[index]
        self.file = header.path.with_name(self.signal.file_name)
        in_file = [other.per_frame * (other.file_name == self.file.name) for other in header.signals]
        self.width, self.column = sum(in_file), sum(in_file[:index])
        check_limit(4 * self.width, MAX_RECORD_BYTES, "bytes in a frame")
        if not self.file.is_file():
            raise InputError(f"its signal file {self.file.name} is missing; {_remedy(header.path)}")
        self.frames = header.frames
        if self.signal.format in _PACKINGS:
            self.packing = _PACKINGS[self.signal.format]
            held_bits = 8 * max(self.file.stat().st_size - self.signal.byte_offset, 0)
            held = held_bits // (self.packing.bits * self.width)
            if held < self.frames:
                raise InputError(
                    f"{self.file.name} is truncated: it holds {held:,} of the {self.frames:,} samples in its "
                    "header; copy it again, or correct the count on the header's first line"
                )
            self.frames = self.frames or held
        elif self.signal.format not in _LEFT_TO_WFDB:
            raise InputError(f"{self.signal.format} is not a WFDB signal format; convert it to format 16")
        if self.frames <= self.signal.skew:
            raise InputError(f"{self.file.name} holds no samples; copy the record again")
        if self.signal.format in _LEFT_TO_WFDB:
            self._by_wfdb(self.frames - 1, self.frames)

    def blocks(self) -> Iterator[Samples]:
        signal = self.signal
        if signal.format in _LEFT_TO_WFDB:
            for at in range(0, self.frames, CHUNK_SAMPLES):
                yield self._by_wfdb(at, min(at + CHUNK_SAMPLES, self.frames))
            return
        # An even number of frames ends on a whole byte in every format.
        step = 2 * max(min(CHUNK_SAMPLES, BLOCK_BYTES // self.width) // 2, 1)
        missing = None if signal.format == _DIFFERENCES else -(1 << self.packing.bits - 1)
        level = float(signal.first_value)
        with self.file.open("rb") as file:
            file.seek(signal.byte_offset)
            for at in range(0, self.frames, step):
                count = min(step, self.frames - at) * self.width
                data = read_exactly(file, (count * self.packing.bits + 7) // 8)
                frames = self.packing.decode(np.frombuffer(data, np.uint8))[:count].reshape(-1, self.width)
                digital = frames[:, self.column : self.column + signal.per_frame].ravel()
                if signal.format == _DIFFERENCES:
                    digital = level + np.cumsum(digital)
                    level = digital[-1]
                skewed = max(signal.skew - at, 0) * signal.per_frame
                yield physical(digital[skewed:], signal.baseline, signal.gain, missing)

    def _by_wfdb(self, start: int, stop: int) -> Samples:
        import wfdb

        name = str(self.header.path.resolve().with_suffix(""))
        try:
            record = wfdb.rdrecord(name, start, stop, channels=[self.index], smooth_frames=False)
        except Exception as error:  # wfdb has no error type of its own
            raise InputError(f"{self.file.name} is truncated or damaged ({error}); copy it again") from None
        return np.asarray(record.e_p_signal[0], np.float32)


def _remedy(header_path: Path) -> str:
    beats = beat_files(header_path)
    return (
        f"for its beats, name {quoted(str(beats[0]))} instead"
        if beats
        else "put the record's files in one folder"
    )


class _Record:
    def __init__(self, path: Path) -> None:
        self.header = read_header(path)
        self.parts: list[tuple[int, Header | None]] = [
            (frames, None if name == "~" else read_header(path.with_name(f"{name}.hea")))
            for name, frames in self.header.segments
        ] or [(self.header.frames, self.header)]
        self.signals = next((part.signals for _, part in self.parts if part), ())
        if not self.signals:
            raise InputError(f"this WFDB record has no signals; {_remedy(path)}")


class WfdbSignal(FileSource):
    def __init__(self, record: _Record, index: int, signal: Signal, options: SourceOptions) -> None:
        header, parts, path = record.header, record.parts, record.header.path
        super().__init__(path, "WFDB", signal)
        labels, chosen = [line.label for line in record.signals], record.signals[index]
        self._rate_hz = self.settle_rate(header.rate_hz * chosen.per_frame, options)
        frame_s = chosen.per_frame / self._rate_hz

        self._channels: list[tuple[int, _Channel | None]] = []
        for frames, part in parts:
            own = [line.label for line in part.signals] if part else []
            if header.segments and not frames:
                continue  # A layout segment only lists the signals.
            if part and chosen.label in own:
                channel = _Channel(part, index if own == labels else own.index(chosen.label))
                self._channels.append((channel.frames * chosen.per_frame, channel))
            else:
                self._channels.append((frames * chosen.per_frame, None))
        if not any(channel for _, channel in self._channels):
            raise InputError(f"no segment holds '{chosen.label}'; it is only listed in the layout")
        notes, headers = note_files(path), (part.path for _, part in parts if part)
        signal_files = (channel.file for _, channel in self._channels if channel)
        self.files = list(dict.fromkeys([path, *headers, *signal_files, *notes]))
        self._markers = [marker for marker in comments_in(notes, 1 / frame_s) if marker.label != GAP_TEXT]
        self.describe_channel(chosen.label, chosen.unit)
        self.info.duration_s = sum(count for count, _ in self._channels) / self._rate_hz
        check_limit(self.info.duration_s, MAX_DURATION_S, "seconds")
        header.date(self.info)

    def _read(self) -> Iterator[Input]:
        yield from self._markers
        index = 0
        for count, channel in self._channels:
            if channel:
                yield from waveform_chunks(
                    self.signal, channel.blocks(), self._rate_hz, index / self._rate_hz
                )
            else:
                yield gap_in(self.signal, index / self._rate_hz, "not recorded")
            index += count


def open_signal(path: Path, options: SourceOptions) -> StoredSource:
    header = header_naming(path) or (path if is_text(first_bytes(path, 4096)) else None)
    if header is None:
        raise InputError(f"a WFDB signal needs its header; put {path.stem}.hea beside it, and name that")
    record = _Record(header)
    channels = [
        ChannelInfo(line.label, line.unit, record.header.rate_hz * line.per_frame) for line in record.signals
    ]
    return open_channels(channels, options, lambda index, signal: WfdbSignal(record, index, signal, options))
