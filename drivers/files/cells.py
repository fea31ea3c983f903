"""Cutting a block of lines into cells and reading its numbers, a whole column at a time.

A day of ECG is tens of millions of rows, so the usual cell never becomes a Python object.
"""

import math
import re

import numpy as np

from rtmonitor.arrays import Bools, Bytes, Floats, Ints
from rtmonitor.text_files import COMMENT, decode_text

BLANKS = " "
"""The delimiter that stands for any run of spaces and tabs."""
MAX_CELL_BYTES = 40
"""The longest number or timestamp."""
PADDING = " \t\"'\xa0"

_LINE_FEED, _QUOTE, _MINUS, _ZERO = b'\n"-0'
_COMMENT = re.compile(f"(?m)^{COMMENT}.*\n".encode())
_BLANK_RUN = re.compile(rb"[ \t]+")
_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE | re.ASCII)
_GROUPED = re.compile(r"[-+]?(?:\d{1,2}( )|\d{1,3}([,.'\u2019\xa0\u202f]))\d{3}(\2\d{3})*((?!\2)[.,]\d+)?")
_POWERS_OF_TEN = 10.0 ** np.arange(MAX_CELL_BYTES + 1)
MAY_BE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")


def number(text: str, whole: bool = False) -> float:
    """A cell's value, or NaN. A lone comma or point marks decimals, except in a column of `whole` numbers."""
    text = text.strip(PADDING).replace("\u2212", "-").removesuffix("ms").rstrip()
    if whole and MAY_BE_THOUSANDS.fullmatch(text):
        text = text[:-4] + text[-3:]
    if not _PLAIN.fullmatch(text):
        if not (match := _GROUPED.fullmatch(text)):
            return math.nan
        text = text.replace(match[1] or match[2], "")
    value = float(text.replace(",", "."))
    return value if math.isfinite(value) else math.nan


def _join_digits(digits: Bytes, is_digit: Bools) -> Floats:
    """Each column's digits as one number. Neighbours are joined in pairs, in the narrowest type that fits."""
    values: np.ndarray = digits * is_digit
    scales: np.ndarray = is_digit.view(np.uint8) * np.uint8(9) + np.uint8(1)
    for dtype in (np.uint8, np.uint16, np.uint32):
        values, scales = values.astype(dtype, copy=False), scales.astype(dtype, copy=False)
        values, scales = values[::2] * scales[1::2] + values[1::2], scales[::2] * scales[1::2]
    total: Floats = values[0].astype(np.float64)
    for value, scale in zip(values[1:], scales[1:], strict=True):
        total = total * scale + value
    return total


class Column:
    """One cell from each row of a block."""

    def __init__(self, block: bytes, starts: Ints, ends: Ints) -> None:
        self._block, self._starts = block, starts
        self.lengths = ends - starts

    def text(self, row: int) -> str:
        start = self._starts[row]
        return decode_text(self._block[start : start + self.lengths[row]]).strip().replace('""', '"')

    def characters(self) -> tuple[Bytes, Bools]:
        """The cells' first bytes, one cell in each column, and which of them lie inside their cell."""
        lengths = np.minimum(self.lengths, MAX_CELL_BYTES).astype(np.uint8)
        words = np.ndarray(len(self._block) - 7, np.uint64, self._block, strides=(1,))
        width = 8 * math.ceil(max(int(lengths.max(initial=0)), 1) / 8)
        chars = np.empty((width, len(lengths)), np.uint8)
        for at in range(0, width, 8):
            chars[at : at + 8] = words[at:][self._starts].view(np.uint8).reshape(-1, 8).T
        return chars, np.arange(width, dtype=np.uint8)[:, None] < lengths

    def numbers(self, whole: bool = False) -> Floats:
        chars, inside = self.characters()
        digits = chars - np.uint8(_ZERO)
        is_digit = (digits < 10) & inside
        is_mark = ((chars == ord(".")) | (chars == ord(","))) & inside
        negative = (chars[0] == _MINUS) & inside[0]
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
            values[unusual] = self._unusual((chars * inside)[:, unusual], whole)
        return values

    @staticmethod
    def _unusual(chars: Bytes, whole: bool) -> Floats:
        cells = np.ascontiguousarray(chars.T).view(f"S{len(chars)}").ravel()
        if not whole and not (chars == ord("_")).any():
            try:
                with np.errstate(over="ignore"):
                    values = cells.astype(np.float64)  # Exponents and padding.
                return np.where(np.isfinite(values), values, np.nan)
            except ValueError:
                pass
        return np.array([number(decode_text(cell), whole) for cell in cells.tolist()], np.float64)


class Cells:
    """The rows of a block of lines, without comments and blank rows. Rows may differ in length."""

    def __init__(self, block: bytes, delimiter: str | None) -> None:
        if b"#" in block:
            block = _COMMENT.sub(b"", block)
        if delimiter == BLANKS and (b"  " in block or b"\t" in block):
            block = _BLANK_RUN.sub(b" ", block)
        separator = (delimiter or "\n").encode()
        is_quoted = b'"' in block
        if b" " in block:
            kept = b'"' * is_quoted  # Inside quotes, a space after the delimiter is text.
            block = (
                block.replace(separator + b" " + kept, separator + kept).replace(b"\n ", b"\n").lstrip(b" ")
            )
        data = np.frombuffer(block, np.uint8)
        ends = np.flatnonzero((data == _LINE_FEED) | (data == separator[0]))
        ends_row = data[ends] == _LINE_FEED
        if is_quoted:
            quotes = np.searchsorted(np.flatnonzero(data == _QUOTE), ends)
            before_row = np.maximum.accumulate(np.where(ends_row, quotes, 0))
            outside = (quotes - before_row) % 2 == 0
            ends, ends_row = ends[outside], ends_row[outside]
        self._block = block + bytes(MAX_CELL_BYTES + 8)
        self._bounds = np.concatenate(([-1], ends))
        row_ends = np.concatenate(([0], np.flatnonzero(ends_row) + 1))
        self._firsts, self.widths = row_ends[:-1], np.diff(row_ends)
        filled = np.diff(self._bounds[row_ends]) > self.widths
        if not filled.all():
            self._firsts, self.widths = self._firsts[filled], self.widths[filled]
        self._is_quoted = is_quoted

    def __len__(self) -> int:
        return len(self._firsts)

    def column(self, index: int) -> Column:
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
            return Column(self._block, starts + quoted, ends - quoted)
        return Column(self._block, starts, ends)
