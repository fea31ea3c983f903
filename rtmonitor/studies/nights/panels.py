"""Plots one above another, with a slot across for each night or hour: first the time, and then the figures."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats
from ...outputs.report.measuring import SMALL_MM, width_mm
from ...outputs.report.scales import Scale, draw_levels, scale_around
from ...outputs.report.svg import Drawing
from .sums import HOUR_S, known_mean
from .tracks import PLOTTED, Track

MOST_DRAWN_SUBJECTS = 100
SHARES = {
    "night-usable": "usable",
    "night-worn": "worn, but not usable",
    "night-unworn": "no heart signal",
    "night-gap": "gap: no data",
}
"""The CSS classes and the names of a track's shares of time."""
_LINE_MM = 4.5
_LEFT_MM, _RIGHT_MM = 12.0, 2.0
_TITLE_MM, _PLOT_MM, _GAPS_MM, _TICKS_APART_MM = 6.5, 17.0, 8.0, 3.0
_WIDEST_BAR_MM, _LEAST_DOT_SLOT_MM = 14.0, 1.5


class Series(NamedTuple):
    name: str
    css_class: str
    tracks: Sequence[Track]


class Axis(NamedTuple):
    title: str
    labels: Sequence[str]
    is_hours: bool = False


def boxes(edges_mm: Iterable[Iterable[float]]) -> str:
    """A path of those that can be seen, each given by its left, top, right and bottom."""
    return "".join(
        f"M{left:.2f} {top:.2f}H{right:.2f}V{bottom:.2f}H{left:.2f}z"
        for left, top, right, bottom in edges_mm
        if min(right - left, bottom - top) > 0.01
    )


def draw_key(drawing: Drawing, keys: Iterable[tuple[str, str]], is_line: bool = False) -> None:
    x_mm = math.inf
    for css_class, name in keys:
        length_mm = 9 + width_mm(name, SMALL_MM)
        if x_mm + length_mm > drawing.width_mm:
            x_mm, drawing.height_mm = _LEFT_MM, drawing.height_mm + _LINE_MM
        y_mm = drawing.height_mm - 1.5
        if is_line:
            drawing.line(f"night-mean {css_class}", (x_mm, y_mm - 0.9), (x_mm + 4, y_mm - 0.9))
        else:
            drawing.box(css_class, x_mm, y_mm - 2.2, x_mm + 4, y_mm + 0.4)
        drawing.text("", x_mm + 5, y_mm, name)
        x_mm += length_mm


def draw_axis(drawing: Drawing, across: Scale, axis: Axis) -> None:
    slot_mm, top_mm = across.mm(1.0) - across.mm(0.0), drawing.height_mm
    needed = (max(width_mm(label, SMALL_MM) for label in axis.labels) + 2) / slot_mm
    step = next((step for step in (1, 2, 7, 14, 28) if step >= needed), math.ceil(needed))
    for slot in range(0, len(axis.labels), step):
        x_mm = across.mm(slot + 0.5)
        drawing.line("axis", (x_mm, top_mm), (x_mm, top_mm + 0.8))
        if x_mm + width_mm(axis.labels[slot], SMALL_MM) / 2 < drawing.width_mm:
            drawing.text("middle", x_mm, top_mm + 3.6, axis.labels[slot])
    drawing.text("middle", (across.low_mm + across.high_mm) / 2, top_mm + 7.2, axis.title)
    drawing.height_mm += 8.5


class _Panels:
    def __init__(self, description: str, axis: Axis) -> None:
        self.drawing = Drawing(description)
        self.across = Scale(0, len(axis.labels), _LEFT_MM, self.drawing.width_mm - _RIGHT_MM)
        self._x_mm = self.across.mm(np.arange(0.5, len(axis.labels), dtype=float))
        self._slot_mm = self.across.mm(1.0) - self.across.mm(0.0)

    def _room(self, title: str, height_mm: float) -> tuple[float, float]:
        """Its bottom and its top."""
        self.drawing.text("title", _LEFT_MM, self.drawing.height_mm + _TITLE_MM - 2, title)
        self.drawing.height_mm += _TITLE_MM + height_mm
        return self.drawing.height_mm, self.drawing.height_mm - height_mm

    def bars(self, title: str, css_classes: Iterable[str], layers: Floats, height_mm: float) -> None:
        tops = np.nan_to_num(layers).cumsum(axis=0)
        up = Scale(0.0, max(float(tops.max()), 1.0), *self._room(title, height_mm))
        whole = [tick for tick in up.ticks(_TICKS_APART_MM) if float(tick[1]).is_integer()]
        draw_levels(self.drawing, self.across, up, [(y_mm, text.partition(".")[0]) for y_mm, text in whole])
        half_mm, bottoms_mm = (
            min(0.8 * self._slot_mm, _WIDEST_BAR_MM) / 2,
            np.full(len(self._x_mm), up.low_mm),
        )
        for css_class, tops_mm in zip(css_classes, up.mm(tops), strict=True):
            edges_mm = np.array([self._x_mm - half_mm, tops_mm, self._x_mm + half_mm, bottoms_mm])
            self.drawing.path(css_class, boxes(edges_mm.T.tolist()))
            bottoms_mm = tops_mm

    def _line(self, css_class: str, y_mm: Floats, has_dots: bool) -> None:
        self.drawing.trace(css_class, self._x_mm, y_mm)
        is_known = np.isfinite(y_mm)
        is_alone = is_known & ~np.append(is_known[1:], False) & ~np.append(False, is_known[:-1])
        if (is_dot := is_known if has_dots else is_alone).any():
            self.drawing.dots(css_class, self._x_mm[is_dot], y_mm[is_dot])

    def lines(self, name: str, series: Sequence[Series]) -> None:
        title, least_span = PLOTTED[name]
        values = [np.array([track[name] for track in each.tracks]) for each in series]
        if not np.isfinite(every := np.concatenate(values)).any():
            self._room(f"{title}: too few good segments", 0.0)
            return
        up = scale_around(every, least_span, *self._room(title, _PLOT_MM * (1 + 0.4 * (len(every) > 3))))
        room = 0.05 * (up.high - up.low)  # For the dots.
        up = up._replace(low=up.low - room, high=up.high + room)
        draw_levels(self.drawing, self.across, up, up.ticks(_TICKS_APART_MM))
        for each, own in zip(series, values, strict=True):
            for subject in own if 1 < len(own) <= MOST_DRAWN_SUBJECTS else ():
                self._line(f"night-subject {each.css_class}", up.mm(subject), has_dots=False)
        for each, own in zip(series, values, strict=True):
            self._line(
                f"night-mean {each.css_class}", up.mm(known_mean(own)), self._slot_mm >= _LEAST_DOT_SLOT_MM
            )


def panels(description: str, axis: Axis, times: Sequence[Track], series: Sequence[Series]) -> Drawing:
    """The bars are the means of `times`. An hour's are those of one day."""
    plots = _Panels(description, axis)
    draw_key(plots.drawing, SHARES.items())
    lengths_s, gaps = (np.array([track[name] for track in times]) for name in ("length_s", "gaps"))
    shares = np.array([track.shares_s for track in times]) / HOUR_S
    if axis.is_hours:
        days = lengths_s / HOUR_S
        shares, gaps = 60 * shares / days[:, None], gaps / np.maximum(days, 1.0)
    mean = ", mean of the subjects" * (len({track.subject for track in times}) > 1)
    title = "Minutes of the hour" if axis.is_hours else "Hours of the night"
    plots.bars(title + mean, SHARES, known_mean(shares), _PLOT_MM)
    plots.bars(f"Number of gaps{mean}", ["night-gap"], known_mean(gaps)[None], _GAPS_MM)
    if len(series) > 1:
        plots.drawing.height_mm += 2
        draw_key(plots.drawing, [(each.css_class, each.name) for each in series], is_line=True)
    for name in PLOTTED:
        plots.lines(name, series)
    draw_axis(plots.drawing, plots.across, axis)
    return plots.drawing
