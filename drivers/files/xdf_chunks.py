"""The streams of an XDF file. They are read chunk by chunk, where `pyxdf` would load them whole.

In one trial, pyxdf 1.17.5 needed 274 MB and 6 s for two hours of ECG, and this reader 62 MB and 0.4 s.
"""

import math
import struct
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

import numpy as np
from defusedxml import ElementTree

from rtmonitor.base.arrays import Floats
from rtmonitor.base.errors import InputError
from rtmonitor.base.medians import median
from rtmonitor.base.text_files import decode_text

from .limits import MAX_CHANNELS, MAX_HEADER_BYTES, MAX_RECORD_BYTES, check_limit
from .pcm import read_exactly

_MAGIC_BYTES = 4
_STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET = 2, 3, 4
_TYPES = {"float32": "<f4", "double64": "<f8", "int8": "i1", "int16": "<i2", "int32": "<i4", "int64": "<i8"}
_STAMP_BYTES = 8
_DAMAGED = "it is damaged near byte {:,}; copy it again"


@dataclass(eq=False)
class XdfStream:
    path: Path
    name: str
    type: str
    rate_hz: float
    value_type: str | None
    """None for text."""
    labels: list[str]
    units: list[str]
    samples: int = 0
    chunk_starts: "array[int]" = field(default_factory=lambda: array("q"))
    chunk_sizes: "array[int]" = field(default_factory=lambda: array("q"))
    offset_times_s: "array[float]" = field(default_factory=lambda: array("d"))
    offsets_s: "array[float]" = field(default_factory=lambda: array("d"))

    def _chunks(self) -> Iterator[tuple[int, bytes]]:
        with self.path.open("rb") as file:
            for start, size in zip(self.chunk_starts, self.chunk_sizes, strict=True):
                file.seek(start)
                yield start, read_exactly(file, size)

    def numbers(self, channel: int) -> Iterator[tuple[Floats, Floats]]:
        """The stamps, on the stream's own clock, and one channel's values, for each chunk."""
        values = ("values", self.value_type or "", (len(self.labels),))
        stamped = np.dtype([("flag", "u1"), ("time", "<f8"), values])
        bare = np.dtype([("flag", "u1"), values])
        step_s, last_s = 1 / self.rate_hz if self.rate_hz else 0.0, 0.0
        for start, data in self._chunks():
            count, at = _count(data, 0)
            if len(data) - at == count * stamped.itemsize:
                rows = np.frombuffer(data, stamped, count, at)
                times, samples = rows["time"].astype(np.float64), rows["values"][:, channel]
            else:
                times, samples, done = np.empty(count), np.empty(count), 0
                for rows in _runs_of_rows(data, at, count, stamped, bare, start):
                    own = slice(done, done := done + len(rows))
                    # A sample without a stamp follows the one before it at the nominal rate.
                    has_stamp = rows.dtype == stamped
                    times[own] = rows["time"] if has_stamp else last_s + step_s * np.arange(1, len(rows) + 1)
                    samples[own], last_s = rows["values"][:, channel], times[done - 1]
            if count:
                last_s = times[-1]
                known = np.abs(times) < 1e12
                with np.errstate(invalid="ignore"):
                    yield times[known], samples[known].astype(np.float64)

    def texts(self) -> Iterator[tuple[float, str]]:
        time_s = 0.0
        for start, data in self._chunks():
            count, at = _count(data, 0)
            try:
                for _ in range(count):
                    if data[at]:
                        (time_s,) = struct.unpack_from("<d", data, at + 1)
                    elif self.rate_hz:
                        time_s += 1 / self.rate_hz
                    at += 1 + _STAMP_BYTES * bool(data[at])
                    cells = []
                    for _ in self.labels:
                        size, at = _count(data, at)
                        cells.append(decode_text(data[at : at + size]))
                        at += size
                    yield time_s, " ".join(filter(None, cells))
            except (IndexError, struct.error):
                raise InputError(_DAMAGED.format(start)) from None

    def offset_s(self, time_s: float) -> float:
        """What to add to this stream's clock to get the recorder's: the median of the nearest measures."""
        if not self.offsets_s:
            return 0.0
        nearest = np.argsort(np.abs(np.frombuffer(self.offset_times_s) - time_s))[:5]
        return median(np.frombuffer(self.offsets_s)[nearest])


def _runs_of_rows(
    data: bytes, at: int, count: int, stamped: np.dtype, bare: np.dtype, chunk_start: int
) -> Iterator[np.ndarray]:
    """A chunk's `count` samples from byte `at`: each stamped one alone, and those between them together."""
    while count:
        has_stamp = data[at : at + 1] != b"\0"
        if at + (stamped if has_stamp else bare).itemsize > len(data):
            raise InputError(_DAMAGED.format(chunk_start))
        if has_stamp:
            rows = np.frombuffer(data, stamped, 1, at)
        else:
            flags = data[at : len(data) - bare.itemsize + 1 : bare.itemsize][:count]
            rows = np.frombuffer(data, bare, len(flags) - len(flags.lstrip(b"\0")), at)
        yield rows
        count, at = count - len(rows), at + rows.nbytes


def _count(data: bytes, at: int) -> tuple[int, int]:
    """A number led by its own length in bytes, and where it ends."""
    if data[at : at + 1] not in (b"\1", b"\4", b"\x08"):
        raise InputError("it is damaged: a length in it cannot be read; copy it again")
    end = at + 1 + data[at]
    return int.from_bytes(data[at + 1 : end], "little"), end


def _stream(path: Path, file: BinaryIO, size: int) -> XdfStream:
    check_limit(size, MAX_HEADER_BYTES, "bytes in a stream's header")
    try:
        info = ElementTree.fromstring(decode_text(read_exactly(file, size)))
        count, rate_hz = int(info.findtext("channel_count")), float(info.findtext("nominal_srate") or 0)
        layout = info.findtext("channel_format").strip()
        value_type = None if layout == "string" else _TYPES[layout]
        if count < 1 or not (rate_hz == 0 or 1e-9 < rate_hz < math.inf):
            raise ValueError
    except (ElementTree.ParseError, ValueError, TypeError, KeyError, AttributeError):
        raise InputError("the header of one of its streams is damaged; copy it again") from None
    check_limit(count, MAX_CHANNELS, "channels in a stream")
    channels = info.findall("desc/channels/channel")
    labels = [channel.findtext("label") or channel.findtext("name") or "" for channel in channels]
    units = [channel.findtext("unit") or "" for channel in channels]
    name, kind = info.findtext("name") or "", info.findtext("type") or ""
    return XdfStream(
        path, name, kind, rate_hz, value_type, (labels + [""] * count)[:count], (units + [""] * count)[:count]
    )


def read_streams(path: Path) -> list[XdfStream]:
    """Walk the chunks once, noting where each stream's samples lie."""
    streams: dict[bytes, XdfStream] = {}
    file_size, at = path.stat().st_size, _MAGIC_BYTES
    with path.open("rb") as file:
        while at < file_size:
            file.seek(at)
            head = file.read(32)
            # A chunk is its length, a tag of two bytes, the stream's key of four, and its body.
            size, tag_at = _count(head, 0)
            end = at + tag_at + size
            if end > file_size:
                raise InputError(
                    f"it is truncated; copy it again, or cut a copy to {at} bytes to read that part"
                )
            tag, key = int.from_bytes(head[tag_at : tag_at + 2], "little"), head[tag_at + 2 : tag_at + 6]
            body_at = tag_at + 6
            start = at + body_at
            if size < 2 or (tag in (_STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET) and start > end):
                raise InputError(_DAMAGED.format(at))
            if tag == _STREAM_HEADER:
                file.seek(start)
                streams[key] = _stream(path, file, end - start)
                check_limit(len(streams), MAX_CHANNELS, "streams")
            elif tag == _SAMPLES and (stream := streams.get(key)):
                check_limit(size, MAX_RECORD_BYTES, "bytes in a chunk")
                count, _ = _count(head, body_at)
                if count * (1 + len(stream.labels)) > size:
                    raise InputError(_DAMAGED.format(at))
                stream.samples += count
                stream.chunk_starts.append(start)
                stream.chunk_sizes.append(end - start)
            elif tag == _CLOCK_OFFSET and (stream := streams.get(key)) and end - start >= 16:
                time_s, offset_s = struct.unpack_from("<dd", head, body_at)
                if abs(time_s) < 1e12 and abs(offset_s) < 1e12:
                    stream.offset_times_s.append(time_s)
                    stream.offsets_s.append(offset_s)
            at = end
    return list(streams.values())
