"""The appendix's plots: PFD against LLE, and the fit of the point-process model."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats
from .model_fit import MAX_LAG, ModelFit
from .pfd_lle import Link, link
from .scales import Scale, draw_levels, scale_around
from .svg import NARROW_MM, Drawing

MIN_LONG_WINDOW_BEATS = 100
_LEFT_MM, _RIGHT_MM, _TOP_MM, _BOTTOM_MM, _HEIGHT_MM = 14.0, NARROW_MM - 3, 6.0, 54.0, 62.0
_QUARTERS = ("1st", "2nd", "3rd", "4th")
_DOTS_APART_MM = 0.5


class _Plot(Drawing):
    """It is narrow enough for a phone, and two stand side by side on paper."""

    def __init__(self, across_title: str, across: Scale, up_title: str, up: Scale) -> None:
        super().__init__(f"{up_title} against {across_title}", NARROW_MM)
        self.height_mm = _HEIGHT_MM
        for x_mm, text in across.ticks(10.0):
            self.line("rule", (x_mm, _TOP_MM), (x_mm, _BOTTOM_MM + 1))
            self.text("middle", x_mm, _BOTTOM_MM + 3.6, text)
        draw_levels(self, across, up, up.ticks(6.0))
        self.text("middle", (_LEFT_MM + _RIGHT_MM) / 2, _BOTTOM_MM + 7, across_title)
        self.text("middle", 2.6, (_TOP_MM + _BOTTOM_MM) / 2, up_title, 90)


class Scatter(NamedTuple):
    plot: Drawing
    link: Link | None


def pfd_against_lle(values: Mapping[str, Floats], lle_beats: int) -> Scatter | None:
    window = 1024 if np.isfinite(values["pfd_1024"] + values["lle"]).sum() > MIN_LONG_WINDOW_BEATS else 256
    is_known = np.isfinite(values[f"pfd_{window}"] + values["lle"])
    if not is_known.any():
        return None
    pfd, lle = values[f"pfd_{window}"][is_known], values["lle"][is_known]
    across, up = scale_around(pfd, 0.01, _LEFT_MM, _RIGHT_MM), scale_around(lle, 0.01, _BOTTOM_MM, _TOP_MM)
    plot = _Plot(f"PFD over {window} beats", across, "LLE (bits/beat)", up)
    plot.text("faint", _LEFT_MM, 3.5, "Quarter of the beats:")
    quarters = np.array_split(np.array([across.mm(pfd), up.mm(lle)]), len(_QUARTERS), axis=1)
    for number, (name, (x_mm, y_mm)) in enumerate(zip(_QUARTERS, quarters, strict=True)):
        key_mm = _LEFT_MM + 29 + 10 * number
        plot.dots(f"quarter-{name}", x_mm, y_mm, _DOTS_APART_MM)
        plot.line(f"dots key quarter-{name}", (key_mm, 2.6), (key_mm, 2.6))
        plot.text("faint", key_mm + 1.8, 3.5, name)
    if found := link(pfd, lle, max(window, lle_beats)):
        line_pfd = np.linspace(pfd.min(), pfd.max())
        _draw_within(plot, "regression", across.mm(line_pfd), up.mm(found.intercept + found.slope * line_pfd))
    return Scatter(plot, found)


def _draw_within(plot: Drawing, css_class: str, x_mm: Floats, y_mm: Floats) -> None:
    plot.trace(css_class, x_mm, np.where((y_mm >= _TOP_MM) & (y_mm <= _BOTTOM_MM), y_mm, np.nan))


def quantiles_plot(fit: ModelFit) -> Drawing:
    across, up = Scale(0.0, 1.0, _LEFT_MM, _RIGHT_MM), Scale(0.0, 1.0, _BOTTOM_MM, _TOP_MM)
    plot = _Plot("Uniform quantile", across, "Rescaled interval", up)
    plot.text("title", _LEFT_MM, 3.5, f"KS plot of {fit.beats:,} beats")
    x_mm = across.mm(fit.uniform)
    for sign in (-1, 1):
        _draw_within(plot, "reference", x_mm, up.mm(fit.uniform + sign * fit.ks_bound))
    plot.trace("trend first", x_mm, up.mm(fit.quantiles))
    return plot


def autocorrelation_plot(fit: ModelFit) -> Drawing:
    bounds = np.array([-fit.autocorrelation_bound, fit.autocorrelation_bound])
    across = Scale(0.0, MAX_LAG + 1.0, _LEFT_MM, _RIGHT_MM)
    up = scale_around(np.append(fit.autocorrelation, bounds), 0.0, _BOTTOM_MM, _TOP_MM)
    plot = _Plot("Lag (beats)", across, "Autocorrelation", up)
    plot.text("title", _LEFT_MM, 3.5, "Independence of the rescaled intervals")
    for y_mm in up.mm(bounds):
        plot.line("reference", (_LEFT_MM, y_mm), (_RIGHT_MM, y_mm))
    plot.dots("lags", across.mm(np.arange(1.0, MAX_LAG + 1)), up.mm(fit.autocorrelation))
    return plot
