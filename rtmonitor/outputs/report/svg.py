"""A drawing in millimetres, which prints at its true size. Its CSS classes are in templates/sheets.css."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np
from markupsafe import Markup

from ...base.arrays import Bools, Floats, Ints
from .measuring import SHEET_WIDTH_MM

COLUMN_MM = 0.1
"""A trace keeps its highest and its lowest value in each column this wide."""
LEAST_BAR_MM = 0.3
NARROW_MM = 85.0
"""The width of a drawing for a phone, on which its text is then 11 px high."""
FILE_START = b'<svg xmlns="http://www.w3.org/2000/svg" id="rtmonitor-figure" '


def runs(is_known: Bools, starts_anew: Bools) -> Iterator[slice]:
    """The unbroken runs of known values."""
    is_edge = np.diff(is_known, prepend=False) | starts_anew
    for first, stop in pairwise([*np.flatnonzero(is_edge), len(is_known)]):
        if is_known[first]:
            yield slice(first, stop)


def column_starts(x_mm: Floats, column_mm: float) -> Ints:
    """The first point of each column that has any."""
    return np.flatnonzero(np.diff(np.floor(x_mm / column_mm), prepend=-np.inf))


def extremes(y_mm: Floats, starts: Ints) -> Ints:
    """The highest and the lowest point from each start to the next, in the order in which they came."""
    lengths, is_kept = np.diff(starts, append=len(y_mm)), np.zeros(len(y_mm), np.bool_)
    for extreme in (np.minimum, np.maximum):
        reaching = np.flatnonzero(y_mm == extreme.reduceat(y_mm, starts).repeat(lengths))
        is_kept[reaching[reaching.searchsorted(starts)]] = True
    return np.flatnonzero(is_kept)


def thinned(x_mm: Floats, y_mm: Floats) -> tuple[Floats, Floats]:
    kept = extremes(y_mm, column_starts(x_mm, COLUMN_MM))
    return x_mm[kept], y_mm[kept]


def lines_through(x_mm: Floats, y_mm: Floats, starts: Sequence[int] = (0,)) -> str:
    """As a path's data, with a new line from each start. A lone point becomes a dot."""
    points = np.rint(100 * np.array([x_mm, y_mm]).T).astype(np.int64)
    steps = np.diff(points, axis=0, prepend=0)
    steps[list(starts)] = points[list(starts)]
    form = "".join(
        "M%g %gl" + "%g %g " * (stop - start - 1) + "0 0" for start, stop in pairwise([*starts, len(points)])
    )
    return form % tuple((steps.ravel() / 100).tolist())


class Drawing:
    def __init__(self, description: str, width_mm: float = SHEET_WIDTH_MM) -> None:
        self.width_mm, self.height_mm = width_mm, 0.0
        self.description = description
        self._parts: list[Markup] = []

    def path(self, css_class: str, data: str, tooltip: str = "") -> None:
        if data and tooltip:
            self._parts.append(
                Markup('<path class="{}" d="{}"><title>{}</title></path>').format(css_class, data, tooltip)
            )
        elif data:
            self._parts.append(Markup('<path class="{}" d="{}"/>').format(css_class, data))

    def line(self, css_class: str, *points_mm: tuple[float, float]) -> None:
        self.path(css_class, "M" + " ".join(f"{x:.2f} {y:.2f}" for x, y in points_mm))

    def box(self, css_class: str, left_mm: float, top_mm: float, right_mm: float, bottom_mm: float) -> None:
        self.path(css_class, f"M{left_mm:.2f} {top_mm:.2f}H{right_mm:.2f}V{bottom_mm:.2f}H{left_mm:.2f}z")

    def bars(
        self, css_class: str, edges_mm: Iterable[tuple[float, float]], top_mm: float, bottom_mm: float
    ) -> None:
        """Each is wide enough to be seen. They are one shape, so that a day's many do not add up to hide a trace."""
        joined: list[list[float]] = []
        for left_mm, right_mm in sorted(edges_mm):
            if not joined or left_mm > joined[-1][1]:
                joined.append([left_mm, left_mm])
            joined[-1][1] = max(joined[-1][1], right_mm, left_mm + LEAST_BAR_MM)
        bars = (f"M{left:.1f} {top_mm:.1f}H{right:.1f}V{bottom_mm:.1f}H{left:.1f}z" for left, right in joined)
        self.path(css_class, "".join(bars))

    def dots(self, css_class: str, x_mm: Floats, y_mm: Floats, apart_mm: float = COLUMN_MM) -> None:
        """Of those that would cover each other, one is drawn."""
        cells = np.rint(x_mm / apart_mm) * 1e6 + np.rint(y_mm / apart_mm)
        kept = np.unique(cells, return_index=True)[1]
        self.path(f"dots {css_class}", lines_through(x_mm[kept], y_mm[kept], range(len(kept))))

    def trace(
        self,
        css_class: str,
        x_mm: Floats,
        y_mm: Floats,
        longest_step_mm: float = np.inf,
        column_mm: float = COLUMN_MM,
    ) -> None:
        """It is broken at a longer step, and where values are unknown for over a column's width."""
        if not len(known := np.flatnonzero(np.isfinite(y_mm))):
            return
        x_mm, y_mm = x_mm[known], y_mm[known]
        allowed_mm = np.where(np.diff(known) > 1, column_mm, max(longest_step_mm, column_mm))
        starts = np.append(0, np.flatnonzero(np.diff(x_mm) > allowed_mm) + 1)
        kept = extremes(y_mm, column_starts(x_mm, column_mm))
        self.path(css_class, lines_through(x_mm[kept], y_mm[kept], kept.searchsorted(starts).tolist()))

    def text(self, css_class: str, x_mm: float, y_mm: float, text: str, rise_degrees: float = 0.0) -> None:
        place = f"translate({x_mm:.2f} {y_mm:.2f})" + f" rotate({-rise_degrees:g})" * bool(rise_degrees)
        self._parts.append(Markup('<text class="{}" transform="{}">{}</text>').format(css_class, place, text))

    def __html__(self) -> Markup:
        frame = Markup(
            '<div class="drawing"><svg role="img" aria-label="{}" viewBox="0 0 {:g} {:.1f}">{}</svg></div>'
        )
        return frame.format(self.description, self.width_mm, self.height_mm, Markup("\n").join(self._parts))

    def as_file(self, css: str) -> bytes:
        """An SVG that opens by itself. It takes from `css` the lines that start with `.drawing` and concern it."""
        body = Markup("\n").join(self._parts)
        css_classes = {"drawing", *" ".join(re.findall(r'<\w+ class="([^"]*)"', body)).split()}
        rules = [
            f"{selectors}{{{rule}}}"
            for selectors, rule in re.findall(r"^(\.drawing [^{]*)\{([^}]*)\}", css, re.MULTILINE)
            if any(css_classes.issuperset(re.findall(r"\.([\w-]+)", one)) for one in selectors.split(","))
        ]
        frame = Markup(
            'width="{0:g}mm" height="{1:.1f}mm" viewBox="0 0 {0:g} {1:.1f}" role="img">\n<title>{2}</title>\n'
            '<style>\n{3}\n</style>\n<rect width="100%" height="100%" fill="#fff"/>\n'
            '<g class="drawing" font-family="Arial, Liberation Sans, Helvetica, sans-serif">\n{4}\n</g>\n</svg>\n'
        )
        content = frame.format(self.width_mm, self.height_mm, self.description, "\n".join(rules), body)
        # XML refuses a whole file for one control character.
        return FILE_START + re.sub("[\0-\b\v-\x1f\ufffe\uffff]", "\ufffd", content).encode(errors="replace")
