"""BIOPAC's .acq files, which bioread unpacks."""

import logging
import math
import re
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from bioread.data_reader import DataReader
from bioread.header_reader import HeaderReader
from bioread.marker_reader import V2MarkerReader
from bioread.reader import Reader

from rtmonitor.base.edits import NOTE_PREFIX
from rtmonitor.base.errors import InputError
from rtmonitor.sources import SourceOptions, StoredSource

from ..base import library_errors
from ..limits import (
    MAX_ARRAY_BYTES,
    MAX_CHANNELS,
    MAX_RECORD_BYTES,
    check_complete,
    check_limit,
    check_unpacked,
)
from ..pcm import BLOCK_BYTES
from .signals import Channel, Recording, in_blocks, open_lab_recording, scaled, segments

_FOURTH_VERSION = 61
_APPEND = "apnd"
_BY_THE_OPERATOR = (None, "defl", "flag", "star", *(f"usr{count}" for count in range(1, 10)))
# What AcqKnowledge's own analysis of the ECG leaves on every beat.
_ON_EVERY_BEAT = re.compile("qrs[be]?|[pt](beg|end)?|q|s|u|pq|jpt|nrml")


def _headers(path: Path) -> Any:
    logging.getLogger("bioread").disabled = True  # It prints what we report ourselves.
    with library_errors("AcqKnowledge"):
        reader = Reader.read_headers(str(path))
    if reader.datafile is None or (reader.is_compressed and not reader.channel_compression_headers):
        raise InputError("this AcqKnowledge file is truncated or damaged; copy it again")
    channels, size = reader.datafile.channels, path.stat().st_size
    check_limit(len(channels), MAX_CHANNELS, "channels")
    if not 0 < reader.samples_per_second < math.inf or any(
        channel.frequency_divider < 1 or channel.point_count < 0 for channel in channels
    ):
        raise InputError("its AcqKnowledge header is damaged; copy it again")
    # bioread lays out one whole round of the channels' turns in memory.
    turns = math.lcm(*(channel.frequency_divider for channel in channels)) * len(channels)
    check_limit(8 * turns, MAX_RECORD_BYTES, "bytes in a round of samples")
    if reader.is_compressed:
        check_unpacked(max(channel.data_length for channel in channels), size, MAX_ARRAY_BYTES)
        end = max(
            part.compressed_data_offset + part.compressed_data_len
            for part in reader.channel_compression_headers
        )
    else:
        end = reader.data_start_offset + reader.data_length
    check_complete(size, end)
    return reader


def _markers(path: Path, reader: Any) -> list[Any] | None:
    """Before version 4, bioread drops the markers if their colours do not follow. So it is asked without those."""
    if reader.event_markers is None and reader.file_revision < _FOURTH_VERSION:
        with suppress(InputError), library_errors("AcqKnowledge"), path.open("rb") as file:
            plain = V2MarkerReader(
                HeaderReader(file, reader.byte_order_char, reader.file_revision, reader.encoding)
            )
            plain.file_revision = 0
            return list(
                plain.read_markers(
                    reader.data_start_offset + reader.data_length, reader.graph_header.sample_time
                )
            )
    return None if reader.event_markers is None else list(reader.event_markers)


def _stored(path: Path, reader: Any, index: int) -> Iterator[np.ndarray]:
    channel = reader.datafile.channels[index]
    with path.open("rb") as file, library_errors("AcqKnowledge"):
        if not reader.is_compressed:
            for buffers in DataReader(file, reader.datafile, reader.data_start_offset).stream([index]):
                yield buffers[index].buffer
            return
        # bioread would unpack whatever is there, beyond the size that the header gives.
        part = reader.channel_compression_headers[index]
        file.seek(part.compressed_data_offset)
        data = zlib.decompressobj().decompress(file.read(part.compressed_data_len), channel.data_length or 1)
        values = np.frombuffer(data, channel.dtype, channel.point_count)
        yield from (values[at : at + BLOCK_BYTES] for at in range(0, len(values), BLOCK_BYTES))


def _samples(path: Path, reader: Any, index: int, firsts: list[int]) -> Iterator[tuple[int, np.ndarray]]:
    channel = reader.datafile.channels[index]
    own_firsts = [-(-first // channel.frequency_divider) for first in firsts]
    for number, values in in_blocks(_stored(path, reader, index), own_firsts):
        yield number, scaled(values, float(channel.raw_scale_factor), channel.raw_offset)


def _text(marker: Any) -> str:
    """A segment is a phase only if the operator has named it."""
    text = marker.text.split("\0")[0].strip()
    if _ON_EVERY_BEAT.fullmatch((marker.type_code or "").strip()):
        return ""
    is_phase = marker.type_code in _BY_THE_OPERATOR or (marker.type_code == _APPEND and text)
    label = text or (marker.type if marker.type_code else "Marker")
    return label if is_phase and not text.startswith("Segment ") else NOTE_PREFIX + label


def open_acq(path: Path, options: SourceOptions) -> StoredSource:
    reader = _headers(path)
    file, rate_hz, stored = reader.datafile, reader.samples_per_second, _markers(path, reader)
    markers = stored or []
    # One before the first sample has a negative position, which bioread takes as unsigned.
    for marker in markers:
        if marker.sample_index >= 1 << 31:
            marker.sample_index -= 1 << 32
    length = max(channel.point_count * channel.frequency_divider for channel in file.channels)
    appended = {
        marker.sample_index: marker.date_created_utc
        for marker in markers
        if marker.type_code == _APPEND or (marker.type_code is None and marker.text.startswith("Segment "))
        if 0 <= marker.sample_index < length
    }
    comments = [(marker.sample_index, text) for marker in markers if (text := _text(marker))]
    blocks, firsts = segments({0: None} | appended, length, rate_hz, comments), sorted({0, *appended})
    channels = [
        Channel(
            channel.name.split("\0")[0],
            channel.units.split("\0")[0],
            [channel.samples_per_second] * len(blocks),
            partial(_samples, path, reader, index, firsts),
        )
        for index, channel in enumerate(file.channels)
    ]
    recording = Recording("AcqKnowledge", channels, blocks, appended.get(0))
    if stored is None:
        recording.warnings.append("its markers cannot be read; its end may be missing")
    return open_lab_recording(path, recording, options)
