"""Cutting a block of lines into cells and reading its numbers, a whole column at a time.

A day of ECG is tens of millions of rows, so the usual cell never becomes a Python object.
"""

import math
import re
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path

import numpy as np

from rtmonitor.base.arrays import Bools, Bytes, Floats, Ints
from rtmonitor.base.errors import InputError
from rtmonitor.base.text_files import COMMENT, decode_text, line_blocks
from rtmonitor.sources.table_text import BLANKS, number

from ..limits import MAX_CHANNELS

MAX_CELL_BYTES = 40
"""The longest number or timestamp."""

_BLOCK_BYTES = 1 << 18
_LINE_FEED, _QUOTE, _MINUS, _ZERO = b'\n"-0'
_COMMENT = re.compile(f"(?m)^{COMMENT}.*\n".encode())
_ROW_COMMENTS = re.compile(rb'[\t,; "](#(?:\*|\d+)[ \x1f\xc2\xa0].*)')
_BEATSCOPE_REMARK = re.compile(rb"\[Res\]( .*)")
_BLANK_RUN = re.compile(rb"[ \t]+")
_INDENT = re.compile(rb"\n +")
_SPLIT_NUMBER = r"-?[1-9][, ]\d{3}([.,]\d+)?"
_POWERS_OF_TEN = 10.0 ** np.arange(MAX_CELL_BYTES + 1)


def _join_digits(digits: Bytes, is_digit: Bools) -> Floats:
    """Each cell's digits as one number. Neighbours are joined in pairs, in the narrowest type that fits."""
    values: np.ndarray = digits * is_digit
    scales: np.ndarray = is_digit.view(np.uint8) * np.uint8(9) + np.uint8(1)
    for dtype in (np.uint8, np.uint16, np.uint32):
        values, scales = values.astype(dtype, copy=False), scales.astype(dtype, copy=False)
        values, scales = values[::2] * scales[1::2] + values[1::2], scales[::2] * scales[1::2]
    total: Floats = values[0].astype(np.float64)
    for value, scale in zip(values[1:], scales[1:], strict=True):
        total = total * scale + value
    return total


def as_strings(chars: Bytes) -> np.ndarray:
    return np.ascontiguousarray(chars.T).view(f"S{len(chars)}").ravel()


class CellColumn:
    """One cell from each row of a block."""

    def __init__(self, block: bytes, starts: Ints, ends: Ints) -> None:
        self._block, self._starts = block, starts
        self.lengths = ends - starts

    def text(self, row: int) -> str:
        start = self._starts[row]
        return decode_text(self._block[start : start + self.lengths[row]]).strip().replace('""', '"')

    @cached_property
    def characters(self) -> Bytes:
        """The cells' first bytes: `[i, n]` is byte i of cell n, or zero. They are fetched eight at a time."""
        lengths = np.minimum(self.lengths, MAX_CELL_BYTES).astype(np.uint8)
        words = np.ndarray(len(self._block) - 7, np.uint64, self._block, strides=(1,))
        width = 8 * math.ceil(max(int(lengths.max(initial=0)), 1) / 8)
        chars = np.empty((width, len(lengths)), np.uint8)
        for at in range(0, width, 8):
            chars[at : at + 8] = words[at:][self._starts].view(np.uint8).reshape(-1, 8).T
        chars *= np.arange(width, dtype=np.uint8)[:, None] < lengths
        return chars

    def keys(self) -> np.ndarray:
        """The cells' first bytes as strings, for comparing."""
        return as_strings(self.characters)

    def numbers(self, whole: bool = False) -> Floats:
        """As `number` reads each cell. Plain ones, with at most a minus and a decimal mark, are read together."""
        chars = self.characters
        digits = chars - np.uint8(_ZERO)
        is_digit = digits < 10
        is_mark = (chars == ord(".")) | (chars == ord(","))
        negative = chars[0] == _MINUS
        count = is_digit.sum(axis=0, dtype=np.uint8)
        marks = is_mark.sum(axis=0, dtype=np.uint8)
        values = _join_digits(digits, is_digit)
        if marks.any():
            mark_at = (is_mark * np.arange(len(chars), dtype=np.uint8)[:, None]).max(axis=0)
            values /= _POWERS_OF_TEN.take(((count + negative - mark_at) * (marks == 1)), mode="clip")
        values *= 1 - 2 * negative.view(np.int8)
        plain = (count + marks + negative == self.lengths) & (count > 0) & (marks <= (not whole))
        if not plain.all():
            values[~plain] = np.nan
            unusual = np.flatnonzero(~plain & (count > 0) & (self.lengths <= MAX_CELL_BYTES))
            values[unusual] = self._unusual(chars[:, unusual], whole)
        return values

    @staticmethod
    def _unusual(chars: Bytes, whole: bool) -> Floats:
        cells = as_strings(chars)
        if not whole and not (chars == ord("_")).any():
            try:
                with np.errstate(over="ignore"):
                    values = cells.astype(np.float64)  # Exponents and padding.
                return np.where(np.isfinite(values), values, np.nan)
            except ValueError:
                pass
        distinct, places = np.unique(cells, return_inverse=True)  # Samples take few different values.
        return np.array([number(decode_text(cell), whole) for cell in distinct.tolist()], np.float64)[places]


def _tidied(block: bytes, separator: bytes) -> bytes:
    """Without comment lines, and without the spaces that pad cells."""
    if b"#" in block:
        block = _COMMENT.sub(b"", block)
    if b"[Res]" in block:  # It becomes a comment in one cell, so that a number in it is no value.
        block = _BEATSCOPE_REMARK.sub(lambda match: b"#*" + match[1].replace(b" ", b"\x1f"), block)
    if separator == BLANKS.encode() and (b"  " in block or b"\t" in block):
        block = _BLANK_RUN.sub(b" ", block)
    if b" " in block:
        quote = b'"' if b'"' in block else b""  # Inside quotes, a space after the delimiter is text.
        block = block.replace(separator + b" " + quote, separator + quote).lstrip(b" ")
        block = _INDENT.sub(b"\n", block)
    return block


class Cells:
    """The rows of a block of lines, without comments and blank rows. Rows may differ in length."""

    def __init__(self, block: bytes, delimiter: str | None) -> None:
        separator = (delimiter or "\n").encode()
        block = _tidied(block, separator)
        is_quoted = b'"' in block
        data = np.frombuffer(block, np.uint8)
        ends = np.flatnonzero((data == _LINE_FEED) | (data == separator[0]))
        ends_row = data[ends] == _LINE_FEED
        if is_quoted:  # A delimiter after an odd number of its row's quotes is text.
            quotes = np.searchsorted(np.flatnonzero(data == _QUOTE), ends)
            before_row = np.maximum.accumulate(np.where(ends_row, quotes, 0))
            outside = (quotes - before_row) % 2 == 0
            ends, ends_row = ends[outside], ends_row[outside]
        self._block = block + bytes(MAX_CELL_BYTES + 8)
        self._bounds = np.concatenate(([-1], ends))
        """Cell n lies between the bytes at `_bounds[n]` and `_bounds[n + 1]`."""
        row_ends = np.concatenate(([0], np.flatnonzero(ends_row) + 1))
        self._firsts, self.widths = row_ends[:-1], np.diff(row_ends)
        """The number of each row's first cell, and how many cells the row has."""
        filled = np.diff(self._bounds[row_ends]) > self.widths
        if not filled.all():
            self._firsts, self.widths = self._firsts[filled], self.widths[filled]
        self._is_quoted = is_quoted
        if delimiter in (",", BLANKS):
            self._check_unsplit(delimiter)

    def _check_unsplit(self, delimiter: str) -> None:
        """A row that gains a cell just where 987 is followed by 1,012 has had a number cut in two."""
        wider = np.flatnonzero(np.diff(self.widths) > 0) + 1
        for index in range(min(self.widths[wider].max(initial=0), MAX_CHANNELS) - 1):
            own, following = self.column(index), self.column(index + 1)
            for row in wider[(own.lengths[wider] <= 2) & (following.lengths[wider] >= 3)].tolist():
                text = f"{own.text(row)}{delimiter}{following.text(row)}"
                if re.fullmatch(_SPLIT_NUMBER, text) and 300 <= abs(number(own.text(row - 1))) < 1000:
                    raise InputError(
                        f"'{text}' may be one number or two cells; save it without separators of thousands"
                    )

    def __len__(self) -> int:
        return len(self._firsts)

    def keep(self, rows: Bools) -> None:
        self._firsts, self.widths = self._firsts[rows], self.widths[rows]

    def comments(self) -> list[tuple[int, str]]:
        """Row and text of LabChart's comments. They end a row, each led by # and its channel or a star."""
        if b"#" not in self._block or not len(self):
            return []
        starts, ends = self._bounds[self._firsts] + 1, self._bounds[self._firsts + self.widths]
        found = []
        for match in _ROW_COMMENTS.finditer(self._block):
            row = int(np.searchsorted(starts, match.start(), "right")) - 1
            if row >= 0 and match.start() < ends[row]:
                texts = re.split(r"(?:^|\s)#(?:\*|\d+)\s", decode_text(match[1]).replace("\x1f", " "))
                found += [(row, bare) for text in texts if (bare := text.strip(' \t",;'))]
        return found

    def column(self, index: int) -> CellColumn:
        present = self.widths > index
        if present.all():
            starts, ends = self._bounds[index:][self._firsts] + 1, self._bounds[index + 1 :][self._firsts]
        else:
            at = np.where(present, self._firsts + index, 0)
            starts = self._bounds[at] + 1
            ends = np.where(present, self._bounds[at + 1], starts)
        if self._is_quoted:
            data = np.frombuffer(self._block, np.uint8)
            quoted = (data[starts] == _QUOTE) & (data[ends - 1] == _QUOTE) & (ends - starts > 1)
            return CellColumn(self._block, starts + quoted, ends - quoted)
        return CellColumn(self._block, starts, ends)


def cell_blocks(
    path: Path, delimiter: str | None, above: int, rewrite: Callable[[bytes], bytes] | None = None
) -> Iterator[tuple[Cells, int]]:
    """The rows that follow so many lines, and about how many bytes of the file each block took."""
    for block in line_blocks(path, _BLOCK_BYTES):
        size = len(block)
        if above:
            *dropped, block = block.split(b"\n", above)
            above -= len(dropped)
        if len(cells := Cells(rewrite(block) if rewrite else block, delimiter)):
            yield cells, size


def listed_numbers(text: str, separators: str) -> Floats:
    """The whole numbers between the matches of a pattern."""
    return Cells(re.sub(separators, "\n", text).encode() + b"\n", None).column(0).numbers(whole=True)
