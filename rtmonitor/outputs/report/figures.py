"""The plots of a test's report."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from ...base.columns import Shown, by_title, shown_in
from ...base.summaries import Summary
from ...base.text import printable
from ..alarm_titles import alarm_title
from .alarm_history import episodes
from .collector import Collector
from .pfd_lle import Link, link

WIDTH_IN = 9.0
INK = "#1f5fa8"
# For the lines that share a panel. They differ in width and darkness too, for a grey print.
LINE_STYLES: tuple[dict[str, Any], ...] = (
    {"color": INK, "linewidth": 0.7, "zorder": 3},
    {"color": "#eeab55", "linewidth": 2.4},
)
PRIORITY_COLOURS = {"high": "#c62828", "medium": "#e69f00", "low": "#3d8fbf"}
MAX_NAMED_PHASES = 30
BREAK_S = 10.0
# On a linear scale, a pause would flatten the rest of the tachogram.
LOG_SCALE_FROM_MS = 3000


def tidy(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=8)
    axes.xaxis.label.set_fontsize(9)
    axes.yaxis.label.set_fontsize(9)


def pyplot_figure(**options: Any) -> Figure:
    """A figure that `pyplot.show` shows."""
    from matplotlib import pyplot

    class ShownOnce(Figure):
        def _repr_html_(self) -> None:
            pyplot.close(self)  # A notebook is showing it as a cell's value, and would show it again as open.

    return pyplot.figure(FigureClass=ShownOnce, **options)


def trends_figure(
    summary: Summary, collected: Collector, new_figure: Callable[..., Figure] = Figure
) -> Figure:
    end_s = max(summary["totals"]["duration_s"], 1.0)
    unit, unit_s = ("h", 3600) if end_s > 4 * 3600 else ("min", 60)
    titles = list(dict.fromkeys(map(alarm_title, collected.alerts)))
    plotted = by_title(shown_in(Shown.REPORT_PLOT, collected.columns))
    heights = [0.2 * len(titles) + 0.3, *[1.0] * (len(plotted) - 1), 0.6]
    figure = new_figure(figsize=(WIDTH_IN, sum(heights) + 0.9), layout="constrained")
    lanes, *panels = figure.subplots(len(heights), sharex=True, height_ratios=heights)

    time_s = collected.trend("time_s")
    breaks = np.flatnonzero(np.diff(time_s) > BREAK_S * collected.stride) + 1
    x = np.insert(time_s, breaks, np.nan) / unit_s
    for axes, columns in zip(panels, plotted, strict=True):
        for column, style in zip(columns, LINE_STYLES, strict=False):
            values = np.insert(collected.trend(column.name), breaks, np.nan)
            axes.plot(x, values, label=column.unit, **style)
        if columns[0].name in summary["baseline"]:
            axes.axhline(summary["baseline"][columns[0].name], color="0.4", linewidth=0.7, linestyle="--")
        if len(columns) > 1:
            axes.legend(fontsize=7, ncols=2, loc="lower left", framealpha=0.6)
        axes.set_ylabel(columns[0].title if len(columns) > 1 else columns[0].caption.replace(" (", "\n("))
    if np.nanmax(collected.trend("rr_ms"), initial=0) > LOG_SCALE_FROM_MS:
        panels[0].set_yscale("log")
        panels[0].yaxis.set(
            major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:.0f}", minor_locator=NullLocator()
        )
    panels[-1].set(xlabel=f"Time ({unit})", xlim=(0, end_s / unit_s))
    panels[-1].set_ylim(0, max(panels[-1].get_ylim()[1], 0.1))

    for alert, cleared_s, _ in episodes(collected.alerts):
        length_s = max((end_s if cleared_s is None else cleared_s) - alert.time_s, end_s / 400)
        lane, colour = titles.index(alarm_title(alert)), PRIORITY_COLOURS[alert.priority]
        lanes.barh(lane, length_s / unit_s, 0.7, alert.time_s / unit_s, color=colour)
    lanes.set_yticks(range(len(titles)), titles)
    lanes.set_ylim(max(len(titles), 1) - 0.4, -0.6)
    phases = summary["phases"] if len(summary["phases"]) <= MAX_NAMED_PHASES else []
    for number, phase in enumerate(phases, 1):
        start, end = phase["start_s"] / unit_s, phase["end_s"] / unit_s
        for axes in (lanes, *panels) if number % 2 == 0 else ():
            axes.axvspan(start, end, color="0.93", zorder=0)
        room = int(130 * (phase["end_s"] - phase["start_s"]) / end_s)
        label = f"{number} {printable(phase['label'])}"
        label = label if len(label) <= room and label.isascii() else str(number)
        if room <= len(label):
            continue
        lanes.text(start, 1.03, label, transform=lanes.get_xaxis_transform(), fontsize=7, parse_math=False)
    for axes in (lanes, *panels):
        tidy(axes)
    figure.align_ylabels(panels)
    return figure


def pfd_lle_figure(collected: Collector, lle_beats: int) -> tuple[Figure, Link | None] | None:
    lle = collected.trend("lle")
    window = 1024 if np.isfinite(collected.trend("pfd_1024") + lle).sum() > 100 else 256
    pfd = collected.trend(f"pfd_{window}")
    known = np.isfinite(pfd + lle)
    if not known.any():
        return None
    figure = Figure((5.2, 3.3), layout="constrained")
    axes = figure.subplots()
    points = axes.scatter(pfd[known], lle[known], s=5, c=collected.trend("time_s")[known] / 60)
    figure.colorbar(points, label="Time (min)").ax.tick_params(labelsize=8)
    axes.set(xlabel=f"PFD over {window} beats", ylabel="LLE (bits/beat)")
    if found := link(pfd[known], lle[known], max(window, lle_beats) / collected.stride):
        ends = np.array([pfd[known].min(), pfd[known].max()])
        axes.plot(ends, found.intercept + found.slope * ends, color="0.2", linewidth=1)
        interval = " ({:.2f} to {:.2f})".format(*found.interval) if found.interval else ""
        axes.set_title(f"Spearman {found.spearman:.2f}, slope {found.slope:.2f}{interval}", fontsize=9)
    tidy(axes)
    return figure, found
