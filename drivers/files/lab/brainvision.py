"""BrainVision: a .vhdr header, a .vmrk of markers, and samples in binary or as text.

The format is a short header and plain numbers, for which MNE would be a large install. The tests read what pybv
writes. Any of the three files may be named, and so may an .ahdr.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np

from rtmonitor.base.edits import NOTE_PREFIX
from rtmonitor.base.errors import InputError
from rtmonitor.base.text_files import read_text
from rtmonitor.sources import SourceOptions, StoredSource
from rtmonitor.sources.table_text import BLANKS, number

from ..base import annotation_markers
from ..limits import MAX_ANNOTATION_BYTES, MAX_CHANNELS, MAX_WORKOUT_BYTES, check_limit
from ..pcm import record_blocks
from ..table.cells import Cells, cell_blocks
from ..table.thousands import ColumnReader
from .brainvision_header import Header, header_of, read_header, sections
from .signals import Channel, Recording, in_blocks, open_lab_recording, scaled, segments

_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
_PHASE_TYPES = ("comment", "stimulus")
Reader = Callable[[int], Iterator[np.ndarray]]
"""Yields the stored values of the channel with this index."""


def _fields(text: str, count: int) -> list[str]:
    return [field.replace(r"\1", ",").strip() for field in [*text.split(","), *[""] * count][:count]]


def _binary(header: Header, path: Path, count: int, is_by_channel: bool) -> tuple[int, Reader]:
    name = header.text("binaryformat", "INT_16")
    if name not in _TYPES:
        raise InputError(f"'{name}' is not a BrainVision number format; export it as IEEE_FLOAT_32")
    dtype = np.dtype((">" if header.text("usebigendianorder") == "YES" else "<") + _TYPES[name])
    offset, size = header.count("dataoffset"), path.stat().st_size
    points, rest = divmod(max(size - offset - header.count("trailersize"), 0), count * dtype.itemsize)
    claimed = header.count("datapoints")
    if points < claimed or (rest and not claimed):
        whole = (
            "" if is_by_channel or claimed else f", or cut a copy of it to {size - rest} bytes to read those"
        )
        raise InputError(f"{path.name} is truncated after {points:,} samples; copy it again{whole}")
    points = claimed or points

    def read(index: int) -> Iterator[np.ndarray]:
        width, column = (1, 0) if is_by_channel else (count, index)
        start = offset + index * points * dtype.itemsize if is_by_channel else offset
        return (
            rows.view(dtype)[:, column] for rows in record_blocks(path, start, width * dtype.itemsize, points)
        )

    return points, read


def _text(header: Header, path: Path, count: int, is_by_channel: bool) -> tuple[int, Reader]:
    lines, columns = header.count("skiplines"), header.count("skipcolumns")
    check_limit(max(lines, columns), MAX_CHANNELS, "skipped lines or columns")

    def read(index: int) -> Iterator[np.ndarray]:
        reader = ColumnReader()
        if not is_by_channel:
            for cells, _ in cell_blocks(path, BLANKS, lines):
                yield reader.numbers(cells.column(columns + index))
            return
        with path.open("rb") as file:
            for _ in range(lines + index + 1):
                line = file.readline(MAX_WORKOUT_BYTES + 1)
                check_limit(len(line), MAX_WORKOUT_BYTES, "bytes in a channel's line")
        # The channel's name may hold spaces, so all that is no number is dropped from the start.
        line = b"".join(line.split(maxsplit=columns)[columns:])
        line = re.sub(rb"\A(?:[^\d\s+.,-]\S*\s+)*", b"", line)
        for part in re.finditer(rb"(?s).{1,262144}\S*", line):
            yield reader.numbers(Cells(b"\n".join(part[0].split()) + b"\n", None).column(0))

    points, last = (sum(map(len, read(index))) for index in (0, count - 1))
    if last != points or points < header.count("datapoints"):
        raise InputError(f"{path.name} is truncated after {min(points, last):,} samples; copy it again")
    return points, read


def _markers(path: Path, points: int) -> tuple[dict[int, datetime | None], list[tuple[int, str]]]:
    """When each segment started, and the other markers; both by sample."""
    starts: dict[int, datetime | None] = {0: None}
    comments = []
    for entry in sections(read_text(path, MAX_ANNOTATION_BYTES)).get("marker infos", {}).values():
        kind, text, position, _, _, date = _fields(entry, 6)
        if not re.fullmatch(r"-?[0-9]{1,15}", position):
            raise InputError(f"'{entry[:60]}' in {path.name} is not a marker; copy it again")
        at, text = max(int(position) - 1, 0), " ".join(text.split())
        if kind.lower() != "new segment":
            if annotation_markers(0, text or kind):
                comments.append((at, text if kind.lower() in _PHASE_TYPES else f"{NOTE_PREFIX}{kind} {text}"))
        elif at < points:
            starts[at] = None
            with suppress(ValueError):
                starts[at] = datetime.strptime(date, "%Y%m%d%H%M%S%f")
    return starts, comments


def open_brainvision(path: Path, options: SourceOptions) -> StoredSource:
    header = read_header(header_of(path) or path)
    if header.text("datatype", "TIMEDOMAIN") != "TIMEDOMAIN":
        raise InputError("it holds spectra or complex values, and no signal; export the raw data")
    count, interval_us = header.count("numberofchannels"), number(header.text("samplinginterval"))
    check_limit(count, MAX_CHANNELS, "channels")
    described = [header.channels.get(f"ch{index + 1}") for index in range(count)]
    if not count or not 1e-3 < interval_us < 1e12 or None in described:
        raise InputError("its BrainVision header is truncated or damaged; copy it again")
    if not (data := header.data_file):
        raise InputError("its data file is missing; put the .vhdr, .vmrk and .eeg in one folder")
    rate_hz, is_by_channel = 1e6 / interval_us, header.text("dataorientation") == "VECTORIZED"
    open_samples = _binary if header.text("dataformat", "ASCII") == "BINARY" else _text
    points, read = open_samples(header, data, count + header.hidden_channels, is_by_channel)
    starts, comments = _markers(header.marker_file, points) if header.marker_file else ({0: None}, [])
    blocks = segments(starts, points, rate_hz, comments)

    def samples(index: int, resolution: float) -> Iterator[tuple[int, np.ndarray]]:
        return in_blocks((scaled(values, resolution) for values in read(index)), sorted(starts))

    channels = []
    for index, entry in enumerate(described):
        label, _, resolution, unit = _fields(entry or "", 4)
        scale = number(resolution) if abs(number(resolution)) > 0 else 1.0
        channels.append(Channel(label, unit or "uV", [rate_hz] * len(blocks), partial(samples, index, scale)))
    recording = Recording("BrainVision", channels, blocks, starts[0])
    recording.other_files = [file for file in (data, header.marker_file) if file]
    if header.text("markerfile") and not header.marker_file:
        recording.warnings.append(
            "its .vmrk file is missing, so it has no markers, and any breaks are hidden"
        )
    return open_lab_recording(header.path, recording, options)
