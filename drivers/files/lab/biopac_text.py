"""AcqKnowledge's text export: the rate, then a name and a unit for each channel, then the rows."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path

from rtmonitor.base.arrays import Floats
from rtmonitor.base.errors import InputError
from rtmonitor.base.text_files import COMMENT, decode_text, line_blocks
from rtmonitor.sources import SourceOptions, StoredSource
from rtmonitor.sources.dates import stated_start
from rtmonitor.sources.table_text import PADDING, number
from rtmonitor.sources.units import MS_IN, known_unit

from ..limits import MAX_BLOCKS, MAX_CHANNELS, check_limit
from ..table.cells import Cells
from ..table.delimiters import find_delimiter, split
from ..table.thousands import ColumnReader
from .signals import Block, Channel, Recording, clock_s, distinct, open_lab_recording
from .text_columns import after_columns, leading_columns

_STEP = re.compile(r"([\d.,e+-]+) *(\w+)/sample", re.IGNORECASE)
# The file's name and its dates stand above the rate.
_HEADER = re.compile(rb"(?im)^(?:(?:.*\.(?:acq|gtl)|\W*[a-z]).*\n){0,4}.*/sample")
_HEADER_BYTES, _HEADER_LINES = 1 << 17, 2 * MAX_CHANNELS + 10
_JUDGED_LINES = 100
_PADDING = PADDING + ",;"
_DAMAGED = "its AcqKnowledge header is truncated or damaged; export it again"


@dataclass
class _Block:
    """The rows under one header. Exports that were appended to one file have one each."""

    delimiter: str | None
    rate_hz: float
    labels: list[str]
    units: list[str]
    claimed: list[int]
    """How many samples each channel has, if the header says."""
    start: datetime | None
    rows: int = 0
    first_channel: int = 0


def _past_remarks(lines: list[str], first: int) -> int:
    """The next line with codes or numbers. Were a remark taken for a row, so would the header below it be."""
    has_data = (
        at
        for at in range(first, len(lines))
        if re.search(r'(?i)(^|[\s,;"])(ch|[-+]?[.,]?)\d', lines[at]) and not re.match(COMMENT, lines[at])
    )
    return next(has_data, first)


def _header(lines: list[str]) -> tuple[_Block, int]:
    """The block that these lines start, and how many of them are its header."""
    bare = [line.strip(_PADDING) for line in lines]
    at = next((at for at, line in enumerate(bare[:-1]) if _STEP.match(line)), 0)
    step, count = _STEP.match(bare[at]), re.match(r"(?i)([0-9]{1,9}) channel", "".join(bare[at + 1 : at + 2]))
    if not (step and count):
        raise InputError(_DAMAGED)
    check_limit(int(count[1]), MAX_CHANNELS, "channels")
    step_s = number(step[1]) * MS_IN.get(known_unit(step[2]) or "", 0) / 1000
    described, at = bare[at + 2 : at + 2 + 2 * int(count[1])], at + 2 + 2 * int(count[1])
    if not (1e-9 < step_s < 1e9 and described and at < len(lines)):
        raise InputError(_DAMAGED)
    labels, claimed, after = described[::2], [], _past_remarks(lines, at)
    # Two optional lines follow: the columns' codes, such as CH2, and the number of samples in each.
    if codes := re.findall(r"(?i)ch\d+", lines[after]):
        if len(codes) != len(labels):
            raise InputError(_DAMAGED)
        labels = [f"{label} ({code})" for label, code in zip(labels, codes, strict=True)]
        delimiter = next((mark for mark in "\t;, " if mark in lines[after].strip(" ")), None)
        at, after = after + 1, _past_remarks(lines, after + 1)
        line = "".join(lines[after : after + 1])
        cells = filter(None, split(re.sub("(?i) samples", "", line), delimiter))
        counts = [number(cell, whole=True) for cell in cells]
        if len(counts) == len(labels) and all(10 <= count < 1e15 and count.is_integer() for count in counts):
            claimed, at = list(map(int, counts)), after + 1
    else:
        delimiter = find_delimiter(list(filter(None, lines[at : at + _JUDGED_LINES])), [])
    start = stated_start("".join(line for line in bare[:at] if line.lower().startswith("recording on")))
    return _Block(delimiter, round(1 / step_s, 9), distinct(labels), described[1::2], claimed, start), at


def _rows(path: Path) -> Iterator[tuple[int, _Block, Cells]]:
    """The rows, a few at a time, with their block and its number."""
    block_number, block, rest = -1, None, b""
    pieces = line_blocks(path)
    for piece in pieces:
        rest += piece
        while rest:
            found = _HEADER.search(rest) if b"/sample" in rest.lower() else None
            stop = found.start() if found else len(rest)
            if block and stop and len(cells := Cells(rest[:stop], block.delimiter)):
                yield block_number, block, cells
            rest = rest[stop:]
            if found:
                # The header may run on into the next piece.
                rest += next(pieces, b"") if len(rest) < _HEADER_BYTES else b""
                *lines, rest = rest.split(b"\n", _HEADER_LINES)
                block, length = _header(decode_text(b"\n".join(lines)).split("\n"))
                block_number, rest = block_number + 1, b"\n".join([*lines[length:], rest])
                check_limit(block_number, MAX_BLOCKS, "blocks")


def _samples(path: Path, blocks: list[_Block], label: str) -> Iterator[tuple[int, Floats]]:
    reader = ColumnReader()
    for at, block, cells in _rows(path):
        if label in block.labels:
            yield at, reader.numbers(cells.column(blocks[at].first_channel + block.labels.index(label)))


def open_biopac_text(path: Path, options: SourceOptions) -> StoredSource:
    blocks: list[_Block] = []
    for at, block, cells in _rows(path):
        if at > len(blocks):
            raise InputError(_DAMAGED)
        if at == len(blocks):
            steps = tuple(per_second / block.rate_hz for per_second in (1, 1000, 1 / 60, 1 / 3600))
            block.first_channel, _ = leading_columns(cells, len(block.labels), steps)
            blocks.append(block)
        block.rows += len(cells)
    if not blocks:
        raise InputError(_DAMAGED)
    first, channels = blocks[0], []
    for at, (label, unit) in enumerate(zip(first.labels, first.units, strict=True)):
        is_short = first.claimed and first.claimed[at] < 0.9 * max(first.claimed)
        warning = f"'{label}' has fewer samples than the others; check the heart rate, or read the .acq file"
        rates_hz = [block.rate_hz if label in block.labels else 0.0 for block in blocks]
        channels.append(
            Channel(
                label, unit, rates_hz, partial(_samples, path, blocks, label), warning if is_short else ""
            )
        )
    timed = [Block(each.rows / each.rate_hz, clock_s(each.start)) for each in blocks]
    recording = Recording(
        "AcqKnowledge text", after_columns(first.first_channel, channels), timed, first.start
    )
    for block in blocks:
        if block.rows < (claimed := max(block.claimed, default=0)) - 1:
            recording.warnings.append(
                f"it may be truncated: it holds {block.rows:,} of the {claimed:,} rows in its header"
            )
    return open_lab_recording(path, recording, options)
