"""The trends as a pyplot figure, which a Python user can change. The report draws its own."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from ..alarms.history import Episode
from ..base.events import Table
from ..base.summaries import Summary
from ..base.text import printable
from .report.course import HOLE_S
from .report.gravity import lanes
from .report.plotted import levels, plots
from .report.trends import LOG_SCALE_FROM_MS, MAX_NAMED_PHASES

WIDTH_IN = 9.0
INK = "#1f5fa8"
# For the lines that share a panel. They differ in width and darkness too, for a grey print.
LINE_STYLES: tuple[dict[str, Any], ...] = (
    {"color": INK, "linewidth": 0.7, "zorder": 3},
    {"color": "#eeab55", "linewidth": 2.4},
)
PRIORITY_COLOURS = {"high": "#c62828", "medium": "#e69f00", "low": "#3d8fbf"}


def tidy(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=8)
    axes.xaxis.label.set_fontsize(9)
    axes.yaxis.label.set_fontsize(9)


def _pyplot_figure(**options: Any) -> Figure:
    """A figure that `pyplot.show` shows."""
    from matplotlib import pyplot

    class ShownOnce(Figure):
        def _repr_html_(self) -> None:
            pyplot.close(self)  # A notebook is showing it as a cell's value, and would show it again as open.

    return pyplot.figure(FigureClass=ShownOnce, **options)


def trends_figure(summary: Summary, beats: Table, alarms: list[Episode]) -> Figure:
    end_s = max(summary["totals"]["duration_s"], 1.0)
    unit, unit_s = ("h", 3600) if end_s > 4 * 3600 else ("min", 60)
    alarm_lanes = lanes(alarms)
    plotted = plots(beats.columns, summary, beats.__getitem__)
    heights = [0.2 * len(alarm_lanes) + 0.3, *[1.0] * (len(plotted) - 1), 0.6]
    figure = _pyplot_figure(figsize=(WIDTH_IN, sum(heights) + 0.9), layout="constrained")
    top, *panels = figure.subplots(len(heights), sharex=True, height_ratios=heights)

    time_s = beats["time_s"]
    breaks = np.flatnonzero(np.diff(time_s) > HOLE_S) + 1
    x = np.insert(time_s, breaks, np.nan) / unit_s
    for axes, columns in zip(panels, plotted, strict=True):
        for column, style in zip(columns, LINE_STYLES, strict=False):
            values = np.insert(beats[column.name], breaks, np.nan)
            axes.plot(x, values, label=column.unit, **style)
        if columns[0].name in summary["baseline"]:
            axes.axhline(summary["baseline"][columns[0].name], color="0.4", linewidth=0.7, linestyle="--")
        for level in levels(columns[0], summary):
            axes.axhline(level, color="#6a3fa0", linewidth=0.9, linestyle=":")
        if len(columns) > 1:
            axes.legend(fontsize=7, ncols=2, loc="lower left", framealpha=0.6)
        title = columns[0].title if len(columns) > 1 else columns[0].caption.replace(" (", "\n(")
        axes.set_ylabel(title, parse_math=False)
    if np.nanmax(beats["rr_ms"], initial=0) > LOG_SCALE_FROM_MS:
        panels[0].set_yscale("log")
        panels[0].yaxis.set(
            major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:.0f}", minor_locator=NullLocator()
        )
    panels[-1].set(xlabel=f"Time ({unit})", xlim=(0, end_s / unit_s))
    panels[-1].set_ylim(0, max(panels[-1].get_ylim()[1], 0.1))

    for lane, episodes in enumerate(alarm_lanes.values()):
        bars_s = [(e.alert.time_s, max(min(e.end_s, end_s) - e.alert.time_s, end_s / 400)) for e in episodes]
        colour = PRIORITY_COLOURS[episodes[0].alert.priority]
        top.broken_barh(
            [(start / unit_s, length / unit_s) for start, length in bars_s], (lane - 0.35, 0.7), color=colour
        )
    top.set_yticks(range(len(alarm_lanes)), list(alarm_lanes))
    top.set_ylim(max(len(alarm_lanes), 1) - 0.4, -0.6)
    phases = summary["phases"] if len(summary["phases"]) <= MAX_NAMED_PHASES else []
    for number, phase in enumerate(phases, 1):
        start, end = phase["start_s"] / unit_s, phase["end_s"] / unit_s
        for axes in (top, *panels) if number % 2 == 0 else ():
            axes.axvspan(start, end, color="0.93", zorder=0)
        room = int(130 * (phase["end_s"] - phase["start_s"]) / end_s)
        label = f"{number} {printable(phase['label'])}"
        label = label if len(label) <= room and label.isascii() else str(number)
        if room <= len(label):
            continue
        top.text(start, 1.03, label, transform=top.get_xaxis_transform(), fontsize=7, parse_math=False)
    for axes in (top, *panels):
        tidy(axes)
    figure.align_ylabels(panels)
    return figure
