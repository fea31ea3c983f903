"""BIDS physiological recordings: rows with no header, described by a .json, with events in a table beside them."""

import json
import math
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from rtmonitor.base.arrays import Floats
from rtmonitor.base.errors import InputError
from rtmonitor.base.text_files import read_text
from rtmonitor.sources import SourceOptions, StoredSource
from rtmonitor.sources.channels import is_ecg
from rtmonitor.sources.table_text import BLANKS, number, split_rows

from ..limits import MAX_CHANNELS, MAX_HEADER_BYTES, check_limit
from ..table.cells import Cells, cell_blocks
from ..table.delimiters import split
from ..table.layout import head_lines
from ..table.thousands import ColumnReader
from ..unpacking import gunzip, is_gzip, open_unpacked
from .bids_names import inherited
from .signals import Block, Channel, Recording, open_lab_recording


def _description(path: Path) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for file in inherited(path, ".json"):
        try:
            found |= json.loads(read_text(file, MAX_HEADER_BYTES))
        except (ValueError, TypeError, RecursionError):
            raise InputError(f"{file.name} is truncated or damaged; copy it again") from None
    return found


def _events(path: Path, start_s: float, warnings: list[str]) -> list[tuple[float, str]]:
    """Events count from the start of the scan or task, and `start_s` is the first sample on that clock."""
    files = inherited(path, ".tsv", "events")
    rows = (
        [cells for _, cells in split_rows(read_text(files[-1]).split("\n"), "\t") if cells] if files else []
    )
    events = []
    for cells in rows[1:]:
        row = {name: cell for name, cell in zip(rows[0], cells, strict=False) if cell != "n/a"}
        if abs(onset_s := number(row.get("onset", ""))) < 1e9:
            events.append((onset_s - start_s, row.get("trial_type") or row.get("value") or "event"))
    if missed := len(rows[1:]) - len(events):
        warnings.append(f"events in {files[-1].name} that have no onset are left out: {missed:,}")
    return events


def _samples(rows: Callable[[], Iterator[tuple[Cells, int]]], index: int) -> Iterator[tuple[int, Floats]]:
    reader = ColumnReader()
    return ((0, reader.numbers(cells.column(index))) for cells, _ in rows())


def _open(path: Path, rows_path: Path, options: SourceOptions) -> StoredSource:
    about = _description(path)
    names, rate_hz = about.get("Columns"), number(str(about.get("SamplingFrequency")))
    start_s = number(str(about.get("StartTime", 0)))
    if not (isinstance(names, list) and names and 0 < rate_hz < math.inf and abs(start_s) < 1e9):
        raise InputError("its .json lacks valid Columns, SamplingFrequency or StartTime; correct it")
    check_limit(len(names), MAX_CHANNELS, "columns")
    line = "".join(head_lines(rows_path)[:1])
    delimiter = "\t" if "\t" in line else BLANKS
    first = split(line, delimiter) or [""]
    if len(first) != len(names):
        raise InputError(
            f"its rows have {len(first)} cells, but its .json names {len(names)} columns; correct it"
        )
    has_header = bool(re.match(r"(?i)(?!n/a|nan)[a-z]", first[0]))
    rows = partial(cell_blocks, rows_path, delimiter, int(has_header))
    channels = []
    for index, name in enumerate(map(str, names)):
        own = found if isinstance(found := about.get(name), dict) else {}
        # The standard's `cardiac` may as well be a pulse, unless its description says otherwise.
        label = f"{name} (ECG)" if name == "cardiac" and is_ecg(str(own.get("Description"))) else name
        channels.append(Channel(label, str(own.get("Units", "")), [rate_hz], partial(_samples, rows, index)))
    warnings: list[str] = []
    block = Block(sum(len(cells) for cells, _ in rows()) / rate_hz, None, _events(path, start_s, warnings))
    others = inherited(path, ".json") + inherited(path, ".tsv", "events")[-1:]
    return open_lab_recording(
        rows_path, Recording("BIDS", channels, [block], None, warnings, others, start_s), options
    )


def open_bids(path: Path, options: SourceOptions) -> StoredSource:
    if not is_gzip(path):
        return _open(path, path, options)
    return open_unpacked(path, lambda folder: _open(path, gunzip(path, folder), options), is_folder=False)
