"""A grid of characters to draw on. Text goes in as text: nothing is parsed as markup."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from rich.cells import cell_len
from rich.segment import Segment
from rich.style import Style

from ...base.arrays import Bools
from ...base.text import printable

STYLES = {
    "plain": Style(),
    "bold": Style(bold=True),
    "dim": Style(color="grey62"),
    "stale": Style(color="grey50", dim=True),
    "bar": Style(reverse=True),
    "ecg": Style(color="#5fff87"),
    "rate": Style(color="#5fff87", bold=True),
    "pressure": Style(color="#ff87d7", bold=True),
    "guide": Style(color="#ffffff", bgcolor="#005f87", bold=True),
    "trend": Style(color="#5fd7ff"),
    "level": Style(color="#ffaf5f"),
    "load": Style(color="#afafff", bold=True),
    "band": Style(color="grey42"),
    "marker": Style(color="#d7afff"),
    "high": Style(color="#ff5f5f", bold=True),
    "medium": Style(color="#ffd700", bold=True),
    "low": Style(color="#5fd7ff", bold=True),
    "banner_high": Style(color="#ff5f5f", bold=True, reverse=True),
    "banner_medium": Style(color="#ffd700", bold=True, reverse=True),
    "banner_low": Style(color="#5fd7ff", bold=True, reverse=True),
}
_STYLE_NUMBERS = {name: number for number, name in enumerate(STYLES)}
_STYLE_LIST = list(STYLES.values())
DOTS_ACROSS, DOTS_DOWN = 2, 4
_BRAILLE_BITS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]], np.uint32)
_BRAILLE_BLANK = 0x2800
# By which of a cell's four rows of dots are lit, the top row being the lowest bit.
_ASCII_DOTS = np.frombuffer(b" '-'-|-|_|||.|||", np.uint8).astype(np.uint32)
_SECOND_HALF = 0
"""Fills the second cell of a wide character."""


class Box(NamedTuple):
    x: int
    y: int
    width: int
    height: int


class Canvas:
    def __init__(self, width: int, height: int, is_ascii: bool) -> None:
        self.width, self.height, self.is_ascii = width, height, is_ascii
        self.chars = np.full((height, width), ord(" "), np.uint32)
        self.styles = np.zeros((height, width), np.uint8)

    def glyph(self, fancy: str, plain: str) -> str:
        return plain if self.is_ascii else fancy

    def text(self, x: int, y: int, text: str, style: str = "plain", width: int | None = None) -> int:
        """Write one line, cut to fit. Returns the column after it."""
        room = min(self.width - x, self.width if width is None else width)
        if room <= 0 or x < 0 or not 0 <= y < self.height:
            return x
        text = printable(text[: 4 * room])  # More than the room, since some characters take no cell.
        if self.is_ascii or text.isascii():
            codes = list(text.encode("ascii", "replace")[:room])
        else:
            codes = []
            for char in text:
                cells = [ord(char), _SECOND_HALF][: cell_len(char)]
                if len(codes) + len(cells) > room:
                    break
                codes += cells
        self.chars[y, x : x + len(codes)] = codes
        self.styles[y, x : x + len(codes)] = _STYLE_NUMBERS[style]
        return x + len(codes)

    def fill(self, box: Box, char: str = " ", style: str = "plain") -> None:
        area = np.s_[max(box.y, 0) : box.y + box.height, max(box.x, 0) : box.x + box.width]
        self.chars[area], self.styles[area] = ord(char), _STYLE_NUMBERS[style]

    def rule(self, y: int) -> None:
        self.fill(Box(0, y, self.width, 1), self.glyph("\N{BOX DRAWINGS LIGHT HORIZONTAL}", "-"), "band")

    def dots(self, box: Box, lit: Bools, style: str, is_behind: bool = False) -> None:
        """Draw a grid of DOTS_DOWN x DOTS_ACROSS dots to a cell. Cells without a dot keep what they had.

        Dots that are behind go only where nothing has been drawn.
        """
        cells = lit.reshape(box.height, DOTS_DOWN, box.width, DOTS_ACROSS)
        if self.is_ascii:
            bits = (cells.any(axis=3) << np.arange(DOTS_DOWN)[:, None]).sum(axis=1)
            codes = _ASCII_DOTS[bits]
        else:
            bits = np.einsum("ydxa,da->yx", cells, _BRAILLE_BITS)
            codes = bits + _BRAILLE_BLANK
        area = np.s_[box.y : box.y + box.height, box.x : box.x + box.width]
        drawn = bits > 0
        if is_behind:
            drawn &= (self.chars[area] == ord(" ")) & (self.styles[area] == _STYLE_NUMBERS["plain"])
        self.chars[area][drawn] = codes[drawn]
        self.styles[area][drawn] = _STYLE_NUMBERS[style]

    def paste(self, other: "Canvas", x: int, y: int) -> None:
        area = np.s_[y : y + other.height, x : x + other.width]
        self.chars[area], self.styles[area] = other.chars, other.styles

    def segments(self, y: int) -> list[Segment]:
        text, styles = self.chars[y].tobytes().decode("utf-32-le"), self.styles[y]
        cuts = [0, *(np.flatnonzero(styles[1:] != styles[:-1]) + 1).tolist(), self.width]
        return [
            Segment(text[start:end].replace(chr(_SECOND_HALF), ""), _STYLE_LIST[styles[start]])
            for start, end in pairwise(cuts)
        ]
