"""A drawing in millimetres, which prints at its true size. Its looks are classes in templates/sheets.css."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from markupsafe import Markup

from ...base.arrays import Bools, Floats
from .measuring import SHEET_WIDTH_MM

COLUMN_MM = 0.1
"""A trace keeps its highest and its lowest value in each column this wide."""


def runs(is_known: Bools, starts_anew: Bools | None = None) -> Iterator[slice]:
    """The unbroken runs of known values."""
    is_edge = (
        np.diff(is_known, prepend=False)
        if starts_anew is None
        else np.diff(is_known, prepend=False) | starts_anew
    )
    for first, stop in pairwise([*np.flatnonzero(is_edge), len(is_known)]):
        if is_known[first]:
            yield slice(first, stop)


def thinned(x_mm: Floats, y_mm: Floats) -> tuple[Floats, Floats]:
    """The extremes of each column, in the order in which they came."""
    column = np.floor(x_mm / COLUMN_MM)
    by_height, firsts = np.lexsort((y_mm, column)), np.flatnonzero(np.diff(column, prepend=-np.inf))
    kept = np.union1d(by_height[firsts], by_height[np.append(firsts[1:], len(column)) - 1])
    return x_mm[kept], y_mm[kept]


def line_through(x_mm: Floats, y_mm: Floats) -> str:
    """As a path's data. A lone point becomes a dot."""
    points = np.rint(100 * np.array([x_mm, y_mm]).T)
    steps = np.diff(points, axis=0, append=points[-1:]).ravel() / 100
    return f"M{points[0, 0] / 100:g} {points[0, 1] / 100:g}l" + " ".join(
        f"{step:g}" for step in steps.tolist()
    )


class Drawing:
    def __init__(self, description: str, width_mm: float = SHEET_WIDTH_MM) -> None:
        self.width_mm, self.height_mm = width_mm, 0.0
        self._description = description
        self._parts: list[Markup] = []

    def path(self, look: str, data: str) -> None:
        if data:
            self._parts.append(Markup('<path class="{}" d="{}"/>').format(look, data))

    def line(self, look: str, *points_mm: tuple[float, float]) -> None:
        self.path(look, "M" + " ".join(f"{x:.2f} {y:.2f}" for x, y in points_mm))

    def box(self, look: str, left_mm: float, top_mm: float, right_mm: float, bottom_mm: float) -> None:
        self.path(look, f"M{left_mm:.2f} {top_mm:.2f}H{right_mm:.2f}V{bottom_mm:.2f}H{left_mm:.2f}z")

    def trace(self, look: str, x_mm: Floats, y_mm: Floats, longest_step_mm: float = np.inf) -> None:
        """It is broken at an unknown value, and at a longer step."""
        pieces = runs(np.isfinite(y_mm), np.diff(x_mm, prepend=x_mm[:1]) > longest_step_mm)
        self.path(look, "".join(line_through(*thinned(x_mm[run], y_mm[run])) for run in pieces))

    def text(self, look: str, x_mm: float, y_mm: float, text: str, rise_degrees: float = 0.0) -> None:
        place = f"translate({x_mm:.2f} {y_mm:.2f})" + f" rotate({-rise_degrees:g})" * bool(rise_degrees)
        self._parts.append(Markup('<text class="{}" transform="{}">{}</text>').format(look, place, text))

    def __html__(self) -> Markup:
        frame = Markup(
            '<div class="drawing"><svg role="img" aria-label="{}" viewBox="0 0 {:g} {:.1f}">{}</svg></div>'
        )
        return frame.format(self._description, self.width_mm, self.height_mm, Markup("\n").join(self._parts))
