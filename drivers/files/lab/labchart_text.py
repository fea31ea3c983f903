"""LabChart's text export: blocks of rows, each under its own lines of `Keyword=` settings."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import timedelta
from functools import partial
from itertools import accumulate, pairwise
from pathlib import Path

import numpy as np

from rtmonitor.base.arrays import Floats
from rtmonitor.base.errors import InputError
from rtmonitor.base.text_files import decode_text, line_blocks
from rtmonitor.sources import SourceOptions, StoredSource
from rtmonitor.sources.dates import DAY_S, SPREADSHEET_EPOCH
from rtmonitor.sources.table_text import number
from rtmonitor.sources.units import MS_IN, known_unit, unit_in

from ..limits import MAX_BLOCKS, MAX_CHANNELS, MAX_MARKERS, check_limit
from ..table.cells import Cells
from ..table.delimiters import CellKind, kind_of, split
from ..table.thousands import ColumnReader
from .signals import Block, Channel, Recording, distinct, in_blocks, open_lab_recording
from .text_columns import after_columns, leading_columns, times_in

_SETTING = re.compile(rb'(?m)^[ "]*([A-Za-z]+)=[ "]*([\t,;]?)(.*)\n')
_TIME_SCALES_S = (1.0, 1e-3, 60.0, 3600.0)
_JUDGED_ROWS = 200
_JUMP_S, _MOST_JUMPS = 0.05, 100


@dataclass
class _Block:
    settings: dict[str, list[str]]
    rows: int = 0
    comments: list[tuple[int, str]] = field(default_factory=list)
    first_channel: int = 0
    time_column: int | None = None
    step_s: float = 0.0
    """Between rows: a multiple of the interval, if the export kept only some samples."""
    time_scale_s: float = 1.0
    runs: list[tuple[int, float]] = field(default_factory=lambda: [(0, 0.0)])
    """The first row and its time, and the same wherever the time jumps."""

    def setting(self, key: str, at: int = 0) -> str:
        return "".join(self.settings.get(key, [])[at : at + 1])

    @property
    def interval_s(self) -> float:
        value, _, unit = self.setting("interval").partition(" ")
        interval_s = number(value) * MS_IN.get(known_unit(unit or "s") or "", np.nan) / 1000
        if not 1e-9 < interval_s < 1e9:
            raise InputError("a block has no valid 'Interval=' line; export it again, with block headers")
        return interval_s

    @property
    def titles(self) -> list[str]:
        titles = self.settings.get("channeltitle", [])
        return distinct([title or f"Channel {at + 1}" for at, title in enumerate(titles)])

    def start_s(self, time_s: float) -> float | None:
        """When a row with this time was taken. An exported selection starts some way into its block."""
        days = number(self.setting("exceldatetime"))
        counts_from = "".join(self.settings.get("timeformat", [])).lower()
        if not 0 < days < 1e6:
            return None if self.time_column is None else time_s
        return days * DAY_S + time_s - (0 if counts_from == "startofblock" else self.runs[0][1])

    def unit(self, title: str) -> str:
        """A channel with no unit of its own is in that of its range."""
        at = self.titles.index(title)
        own, span = self.setting("unitname", at), self.setting("range", at)
        return own if own.strip("*") else unit_in(span) or ""

    def add(self, cells: Cells) -> None:
        if not self.rows:
            self._find_columns(cells)
        if self.time_column is not None:
            # The last row may be cut short.
            self._follow(times_in(cells, self.time_column)[: len(cells) - 1 or 1] * self.time_scale_s)
        self.comments += [(self.rows + row, text) for row, text in cells.comments()]
        if cells.widths.max() > (end := self.first_channel + len(self.titles)):
            # An edited file may have comments that lack LabChart's #.
            extra = cells.column(end)
            texts = ((row, extra.text(row)) for row in np.flatnonzero(extra.lengths).tolist())
            self.comments += [
                (self.rows + row, text)
                for row, text in texts
                if text[:1] != "#" and kind_of(text) is CellKind.TEXT
            ]
        check_limit(len(self.comments), MAX_MARKERS, "markers")
        self.rows += len(cells)

    def _find_columns(self, cells: Cells) -> None:
        check_limit(len(self.titles), MAX_CHANNELS, "channels")
        if not self.titles:
            raise InputError("a block has no 'ChannelTitle=' line; export it again, with block headers")
        self.step_s = self.interval_s
        self.first_channel, self.time_column = leading_columns(cells, len(self.titles), (self.step_s,))
        if self.time_column is None:
            return
        times = times_in(cells, self.time_column)[:_JUDGED_ROWS]
        if len(known := np.flatnonzero(np.abs(times) < 1e12)) > 2:
            ratio = (times[known[-2]] - times[known[0]]) / (known[-2] - known[0]) / self.step_s
            self.time_scale_s = next(
                (scale for scale in _TIME_SCALES_S if abs(ratio * scale - 1) < 0.02), 1.0
            )
            if (every := round(ratio * self.time_scale_s)) > 1 and abs(ratio / every - 1) < 0.02:
                self.step_s *= every
        if len(known):
            self.runs = [(0, float(times[known[0]] * self.time_scale_s - known[0] * self.step_s))]

    def _follow(self, times_s: Floats) -> None:
        """Note where the time column parts from the count of rows."""
        rows = self.rows + np.flatnonzero(np.abs(times_s) < 1e12)
        times_s = times_s[rows - self.rows]
        while len(rows):
            first, first_s = self.runs[-1]
            expected_s = first_s + (rows - first) * self.step_s
            off_s = (times_s - expected_s + DAY_S / 2) % DAY_S - DAY_S / 2
            tolerance_s = _JUMP_S + 1e-5 * np.abs(times_s)
            if not len(parted := np.flatnonzero(np.abs(off_s) > tolerance_s)):
                return
            at = int(parted[0])
            if (at and abs(off_s[at] - off_s[at - 1]) < _JUMP_S / 2) or len(self.runs) > _MOST_JUMPS:
                raise InputError("its time column disagrees with its 'Interval=' line; export it again")
            self.runs.append((int(rows[at]), float(expected_s[at] + off_s[at])))
            rows, times_s = rows[at + 1 :], times_s[at + 1 :]

    def stretches(self) -> Iterator[Block]:
        for (first, time_s), (stop, _) in pairwise([*self.runs, (self.rows, 0.0)]):
            own = [((row - first) * self.step_s, text) for row, text in self.comments if first <= row < stop]
            yield Block((stop - first) * self.step_s, self.start_s(time_s), own)


def _rows(path: Path) -> Iterator[tuple[int, dict[str, list[str]], Cells]]:
    """The rows, a few at a time, with the number and the settings of their block."""
    block_number, delimiter, has_rows = -1, "\t", False
    settings: dict[str, list[str]] = {}
    for lines in line_blocks(path):
        # The split gives the rows before each setting, and then that setting's key, delimiter and values.
        *parts, last = _SETTING.split(lines) if b"=" in lines else [lines]
        for at, data in enumerate([*parts[::4], last]):
            if settings and data and len(cells := Cells(data, delimiter)):
                if not has_rows:
                    block_number, has_rows = block_number + 1, True
                check_limit(block_number, MAX_BLOCKS, "blocks")
                yield block_number, settings, cells
            if setting := parts[4 * at + 1 : 4 * at + 4]:
                key, mark, values = map(decode_text, setting)
                if has_rows:  # A new block starts from the settings of the last.
                    settings, has_rows = dict(settings), False
                if key.lower() == "interval":
                    delimiter = mark or "\t"
                    settings.pop("exceldatetime", None)
                settings[key.lower()] = split(values, delimiter)


def _samples(path: Path, blocks: list[_Block], title: str) -> Iterator[tuple[int, np.ndarray]]:
    def column() -> Iterator[Floats]:
        reader = ColumnReader()
        for at, _, cells in _rows(path):
            if title in (titles := blocks[at].titles):
                yield reader.numbers(cells.column(blocks[at].first_channel + titles.index(title)))
            else:
                yield np.full(len(cells), np.nan)

    before = accumulate((block.rows for block in blocks), initial=0)
    return in_blocks(
        column(), [rows + row for block, rows in zip(blocks, before, strict=False) for row, _ in block.runs]
    )


def open_labchart(path: Path, options: SourceOptions) -> StoredSource:
    blocks: list[_Block] = []
    for at, settings, cells in _rows(path):
        if at == len(blocks):
            blocks.append(_Block(settings))
        blocks[at].add(cells)
    if not blocks:
        raise InputError("it is truncated: it has LabChart's header and no rows; export it again")
    first_with: dict[str, _Block] = {}
    for block in blocks:
        first_with |= {title: block for title in block.titles if title not in first_with}
        check_limit(len(first_with), MAX_CHANNELS, "channels")
    timed = [stretch for block in blocks for stretch in block.stretches()]
    check_limit(len(timed), MAX_BLOCKS, "blocks")
    held = [(round(1 / block.step_s, 9), set(block.titles)) for block in blocks for _ in block.runs]
    channels = [
        Channel(
            title,
            first.unit(title),
            [rate_hz if title in titles else 0.0 for rate_hz, titles in held],
            partial(_samples, path, blocks, title),
        )
        for title, first in first_with.items()
    ]
    start_s = timed[0].start_s or 0
    start = SPREADSHEET_EPOCH + timedelta(seconds=round(start_s, 3)) if 1e9 < start_s < 1e10 else None
    channels = after_columns(blocks[0].first_channel, channels)
    recording = Recording("LabChart text", channels, timed, start, origin_s=blocks[0].runs[0][1])
    return open_lab_recording(path, recording, options)
