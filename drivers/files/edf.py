"""EDF, EDF+ and BDF, streamed one block of data records at a time.

The reader is our own because edfio 0.4.18 held 1.2 GB for ten days of two leads, and pyedflib refuses
discontinuous files. The tests compare it with edfio.
"""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import BinaryIO

import numpy as np

from rtmonitor.base.arrays import Bytes, Floats, Samples
from rtmonitor.base.errors import InputError
from rtmonitor.base.inputs import Input, Marker, gap_in
from rtmonitor.base.signals import ECG, Signal
from rtmonitor.base.text_files import decode_text
from rtmonitor.sources import SourceOptions, StoredSource
from rtmonitor.sources.choosing.channel_info import ChannelInfo
from rtmonitor.sources.markers import GAP_TEXT

from .base import FileSource, annotation_markers, waveform_chunks
from .limits import MAX_CHANNELS, MAX_DURATION_S, MAX_MARKERS, MAX_RECORD_BYTES, check_limit, first_bytes
from .opening import open_channels
from .pcm import int24, physical, read_exactly, record_blocks

_FIXED = {"version": 8, "patient": 80, "recording": 80, "date": 8, "time": 8, "header_bytes": 8}
_FIXED |= {"reserved": 44, "records": 8, "record_s": 8, "signals": 4}
_PER_SIGNAL = {"label": 16, "transducer": 80, "unit": 8, "physical_min": 8, "physical_max": 8}
_PER_SIGNAL |= {"digital_min": 8, "digital_max": 8, "filters": 80, "samples": 8, "reserved": 32}
_HEADER_BYTES = 256
_ANNOTATION = re.compile(rb"([-+]\d{1,12}(?:\.\d*)?)(?:\x15(\d{1,12}(?:\.\d*)?))?\x14([^\0]*)")
_TEXT_END = 0x14
_LOWEST_RESTING_CODE = 128
# Up to this size all annotations are read first, since a writer may store them after their time.
_READ_AHEAD_BYTES = 1 << 28


def _fields(file: BinaryIO, widths: dict[str, int], count: int) -> list[dict[str, str]]:
    found: list[dict[str, str]] = [{} for _ in range(count)]
    for name, width in widths.items():
        for fields in found:
            fields[name] = decode_text(read_exactly(file, width).replace(b"\0", b" ")).strip()
    return found


def _number(fields: dict[str, str], name: str, low: float = -math.inf) -> float:
    with suppress(ValueError):
        if low <= (value := float(fields[name].replace(",", "."))) and math.isfinite(value):
            return value
    raise InputError(f"its header gives '{fields[name]}' as {name.replace('_', ' ')}; export it again")


def _start(header: dict[str, str]) -> datetime | None:
    with suppress(ValueError):
        day, month, year, *clock = map(int, re.findall(r"\d+", f"{header['date']} {header['time']}"))
        hour, minute, second = clock
        if not header["recording"].startswith("Startdate X"):
            return datetime(year + (1900 if year >= 85 else 2000), month, day, hour, minute, second)
    return None


@dataclass(frozen=True)
class _Note:
    onset_s: float
    duration_s: float
    text: str


class _Triggers:
    """BioSemi's: changes in the low 16 bits of its Status channel, to anything but zero or a high resting code."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn, self._room = warn, MAX_MARKERS
        self._resting, self._last = -1, 0

    def markers(self, status: np.ndarray, start_s: float, length_s: float) -> Iterator[Marker]:
        codes = status & 0xFFFF
        if self._resting < 0:
            usual = int(np.bincount(codes).argmax())
            self._resting = usual if usual >= _LOWEST_RESTING_CODE else 0
        changes = np.flatnonzero(
            (np.diff(codes, prepend=self._last) != 0) & (codes != self._resting) & (codes != 0)
        )
        if len(changes) > self._room:
            self._warn(f"only the first {MAX_MARKERS:,} triggers in its Status channel are read")
        for at in changes[: self._room].tolist():
            yield Marker(start_s + length_s * at / len(codes), str(codes[at]))
        self._last, self._room = int(codes[-1]), max(self._room - len(changes), 0)


class _Header:
    def __init__(self, path: Path) -> None:
        self.path, self.sample_bytes = path, 3 if first_bytes(path, 1) == b"\xff" else 2
        with path.open("rb") as file:
            (self.fields,) = _fields(file, _FIXED, 1)
            count = int(_number(self.fields, "signals", 1))
            check_limit(count, MAX_CHANNELS, "signals")
            signals = _fields(file, _PER_SIGNAL, count)
        bounds = np.cumsum(
            [0] + [int(_number(signal, "samples", 0)) * self.sample_bytes for signal in signals]
        )
        self.record_bytes, self.offset = int(bounds[-1]), _HEADER_BYTES * (count + 1)
        check_limit(self.record_bytes, MAX_RECORD_BYTES, "bytes in a data record")
        self.note_parts: list[slice] = []
        self.status_part: slice | None = None
        self.channels: list[tuple[dict[str, str], slice]] = []
        """The fields of each, and its bytes in a data record."""
        for signal, (start, stop) in zip(signals, pairwise(bounds.tolist()), strict=True):
            if signal["label"][1:] == "DF Annotations":
                self.note_parts.append(slice(start, stop))
            else:
                self.channels.append((signal, slice(start, stop)))
            if signal["label"].lower() == "status" and self.sample_bytes == 3 and stop > start:
                self.status_part = slice(start, stop)


def open_edf(path: Path, options: SourceOptions) -> StoredSource:
    header = _Header(path)
    if not header.channels:
        raise InputError("it holds annotations and no signal; name the file with the ECG")
    record_s = _number(header.fields, "record_s", 1e-9)
    channels = [
        ChannelInfo(each["label"], each["unit"], _number(each, "samples", 0) / record_s, each["transducer"])
        for each, _ in header.channels
    ]
    return open_channels(channels, options, lambda index, signal: EdfSignal(header, index, signal, options))


class EdfSignal(FileSource):
    def __init__(self, layout: _Header, index: int, signal: Signal, options: SourceOptions) -> None:
        header, self._sample_bytes = layout.fields, layout.sample_bytes
        is_plus = header["reserved"][1:4] == "DF+"
        name = "BDF" if self._sample_bytes == 3 else "EDF"
        super().__init__(layout.path, f"{name}+" if is_plus else name, signal)
        self._is_continuous = header["reserved"][1:5] != "DF+D"
        self._record_bytes, self._offset = layout.record_bytes, layout.offset
        own, self._part = layout.channels[index]
        self._note_parts, self._status_part, self._marked = layout.note_parts, layout.status_part, 0
        self._per_record = int(_number(own, "samples", 1))
        self._record_s = _number(header, "record_s", 1e-9)
        self._rate_hz = self.settle_rate(self._per_record / self._record_s, options)
        self._set_scale(own)
        self._records = self._count_records(int(_number(header, "records", -1)))
        if not self._is_continuous and not self._note_parts:
            raise InputError(
                "it is marked as discontinuous but lacks the times of its records; export it again"
            )
        first_s, last_s = (self._onsets(next(self._blocks(at, at + 1)))[0] for at in (0, self._records - 1))
        self._origin_s = float(first_s)
        self.describe_channel(own["label"], own["unit"])
        self.info.duration_s = self._records * self._per_record / self._rate_hz
        if not self._is_continuous:
            self.info.duration_s = max(self.info.duration_s, float(last_s - first_s) + self._record_s)
        check_limit(max(self.info.duration_s, abs(self._origin_s)), MAX_DURATION_S, "seconds")
        if start := _start(header):
            self.info.start = start + timedelta(seconds=self._origin_s)

    def _set_scale(self, own: dict[str, str]) -> None:
        low, high, digital_low, digital_high = (
            _number(own, name) for name in ("physical_min", "physical_max", "digital_min", "digital_max")
        )
        self._gain = (digital_high - digital_low) / (high - low) if high != low else 0.0
        self._baseline = digital_low - low * self._gain
        if not self._gain or not math.isfinite(self._baseline):
            self._gain, self._baseline = 1.0, 0.0
            self.info.warn(f"'{own['label']}' has no valid calibration; it is read in converter counts")

    def _count_records(self, claimed: int) -> int:
        held, rest = divmod(self.path.stat().st_size - self._offset, self._record_bytes)
        if held < 1:
            raise InputError("it is truncated: not one data record is whole; copy it again")
        if claimed > held and rest:
            raise InputError(
                f"it is truncated: it holds {held:,} of the {claimed:,} data records in its header; copy it "
                f"again, or cut a copy to {self._offset + held * self._record_bytes} bytes to read those"
            )
        if claimed > 0 and claimed != held:
            self.info.warn(f"its header claims {claimed:,} data records, but the file holds {held:,}")
        return min(claimed, held) if claimed > 0 else held

    def _blocks(self, start: int, stop: int) -> Iterator[Bytes]:
        offset = self._offset + start * self._record_bytes
        return record_blocks(self.path, offset, self._record_bytes, stop - start)

    def _onsets(self, records: Bytes) -> Floats:
        if not self._note_parts:
            return np.zeros(len(records))
        matches = [_ANNOTATION.match(row.tobytes()) for row in records[:, self._note_parts[0]][:, :64]]
        if not self._is_continuous and not all(matches):
            raise InputError("a data record lacks its time; export the file again")
        return np.array([float(match[1]) if match else 0.0 for match in matches])

    def _notes(self, records: Bytes) -> Iterator[_Note]:
        for part in self._note_parts:
            cells = records[:, part]
            # Most records hold only their own time, which no text follows.
            ends = cells == _TEXT_END
            has_text = (ends[:, :-1] & ~ends[:, 1:] & (cells[:, 1:] != 0)).any(axis=1)
            for onset, duration, texts in _ANNOTATION.findall(b"\0".join(map(bytes, cells[has_text]))):
                for text in filter(None, texts.split(b"\x14")):
                    yield _Note(float(onset) - self._origin_s, float(duration or 0), decode_text(text))

    def _markers(self, records: Bytes, blanks: list[_Note]) -> list[Marker]:
        """The stretches that an export filled in, where the ECG had a gap, are added to `blanks`."""
        markers = []
        for note in self._notes(records):
            if note.text != GAP_TEXT:
                markers += annotation_markers(note.onset_s, note.text)
            elif self.signal is ECG:
                blanks.append(note)
            check_limit(self._marked + len(markers), MAX_MARKERS, "annotations")
        self._marked += len(markers)
        return markers

    def _read(self) -> Iterator[Input]:
        blanks: list[_Note] = []
        self._marked = 0
        reads_ahead = self._records * self._record_bytes <= _READ_AHEAD_BYTES
        if reads_ahead and self._note_parts:
            for records in self._blocks(0, self._records):
                yield from self._markers(records, blanks)
        start_s, count, triggers = 0.0, 0, _Triggers(self.info.warn)
        for records in self._blocks(0, self._records):
            if not reads_ahead:
                yield from self._markers(records, blanks)
            for onset_s, run in self._runs(records):
                end_s = start_s + count / self._rate_hz
                if onset_s - end_s > 1 / self._rate_hz:
                    yield gap_in(self.signal, end_s, "not recorded")
                    start_s, count = onset_s, 0
                if self._status_part:
                    status = int24(np.ascontiguousarray(run[:, self._status_part]).ravel())
                    length_s = len(run) * self._per_record / self._rate_hz
                    yield from triggers.markers(status, start_s + count / self._rate_hz, length_s)
                samples = self._samples(run, start_s + count / self._rate_hz, blanks)
                yield from waveform_chunks(self.signal, [samples], self._rate_hz, start_s, count)
                count += len(samples)

    def _runs(self, records: Bytes) -> Iterator[tuple[float, Bytes]]:
        """Records that follow each other without a break, and when the first of them starts."""
        if self._is_continuous:
            yield 0.0, records
            return
        onsets_s = self._onsets(records) - self._origin_s
        breaks = np.flatnonzero(np.diff(onsets_s) - self._record_s > 1 / self._rate_hz) + 1
        for start, stop in pairwise([0, *breaks.tolist(), len(records)]):
            yield float(onsets_s[start]), records[start:stop]

    def _samples(self, records: Bytes, start_s: float, blanks: list[_Note]) -> Samples:
        data = np.ascontiguousarray(records[:, self._part]).ravel()
        samples = physical(
            int24(data) if self._sample_bytes == 3 else data.view("<i2"), self._baseline, self._gain
        )
        blanks[:] = [blank for blank in blanks if blank.onset_s + blank.duration_s > start_s]
        for blank in blanks:
            first = round((blank.onset_s - start_s) * self._rate_hz)
            samples[max(first, 0) : max(first + round(blank.duration_s * self._rate_hz), 0)] = np.nan
        return samples
