"""Lines, scatter plots and large digits."""

import numpy as np
from numpy.typing import ArrayLike

from ...base.arrays import Bools, Floats
from .canvas import DOTS_ACROSS, DOTS_DOWN, Box, Canvas

Span = tuple[float, float]
DIGIT_ROWS, DIGIT_COLUMNS = 5, 3
_DIGITS = {
    "0": "### #.# #.# #.# ###",
    "1": ".#. ##. .#. .#. ###",
    "2": "### ..# ### #.. ###",
    "3": "### ..# ### ..# ###",
    "4": "#.# #.# ### ..# ..#",
    "5": "### #.. ### ..# ###",
    "6": "### #.. ### #.# ###",
    "7": "### ..# ..# ..# ..#",
    "8": "### #.# ### #.# ###",
    "9": "### #.# ### ..# ###",
    "-": "... ... ### ... ...",
}


def digits_width(scale: int) -> int:
    """Of three digits."""
    return 3 * (2 * DIGIT_COLUMNS + 1) * scale


def draw_digits(canvas: Canvas, x: int, y: int, text: str, scale: int, style: str) -> None:
    block = canvas.glyph("\N{FULL BLOCK}", "#")
    for place, char in enumerate(text.rjust(3)):
        for row, cells in enumerate(_DIGITS.get(char, "").split()):
            for column in (column for column, cell in enumerate(cells) if cell == "#"):
                left = x + (place * (2 * DIGIT_COLUMNS + 1) + 2 * column) * scale
                canvas.fill(Box(left, y + row * scale, 2 * scale, scale), block, style)


def value_span(values: Floats, least: float, also: tuple[float, ...] = ()) -> Span | None:
    """A range that holds the finite values, and is at least `least` wide."""
    finite = values[np.isfinite(values)]
    if not len(finite):
        return None
    low, high = min([float(finite.min()), *also]), max([float(finite.max()), *also])
    spare = max(least - (high - low), 0) / 2
    return low - spare, high + spare


def position(values: ArrayLike, span: Span, count: int) -> Floats:
    """Where values fall among `count` dots or cells, clipped to them."""
    share: Floats = np.subtract(values, span[0]) / (span[1] - span[0])
    return np.clip(np.floor(share * count), 0, count - 1)


def line_dots(box: Box, x: Floats, y: Floats, x_span: Span, y_span: Span, join_x: float) -> Bools:
    """Each column spans all its values, so no peak is lost. NaN, or a step over `join_x`, breaks the line."""
    across, down = box.width * DOTS_ACROSS, box.height * DOTS_DOWN
    edges = np.linspace(*x_span, across + 1)
    top, bottom = np.full(across, np.nan), np.full(across, np.nan)
    if len(x):
        heights = down - 1 - position(y, y_span, down)
        inside = (x >= x_span[0]) & (x <= x_span[1])
        columns = position(x[inside], x_span, across).astype(np.int64)
        np.fmin.at(top, columns, heights[inside])
        np.fmax.at(bottom, columns, heights[inside])
        at_edges = np.rint(np.interp(edges, x, heights, left=np.nan, right=np.nan))
        after = np.clip(np.searchsorted(x, edges), 1, len(x) - 1)
        at_edges[x[after] - x[after - 1] > join_x] = np.nan
        top = np.fmin(top, np.fmin(at_edges[:-1], at_edges[1:]))
        bottom = np.fmax(bottom, np.fmax(at_edges[:-1], at_edges[1:]))
    rows = np.arange(down)[:, None]
    return (rows >= top) & (rows <= bottom)


def level_dots(box: Box, levels: tuple[float, ...], span: Span) -> Bools:
    """A dotted line across the box at each level."""
    down = box.height * DOTS_DOWN
    lit = np.zeros((down, box.width * DOTS_ACROSS), np.bool_)
    lit[down - 1 - position(levels, span, down).astype(np.int64), :: 2 * DOTS_ACROSS] = True
    return lit


def scatter_dots(box: Box, x: Floats, y: Floats, span: Span) -> Bools:
    across, down = box.width * DOTS_ACROSS, box.height * DOTS_DOWN
    lit = np.zeros((down, across), np.bool_)
    known = np.isfinite(x) & np.isfinite(y)
    rows = down - 1 - position(y[known], span, down).astype(np.int64)
    lit[rows, position(x[known], span, across).astype(np.int64)] = True
    return lit
