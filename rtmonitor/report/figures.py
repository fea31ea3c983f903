"""The plots of a test's report."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from ..events import LABEL_NAMES, Alert, Label
from ..safe_text import printable
from .collector import Collector, Strip

WIDTH_IN = 9.0
INK, SECOND_INK = "#1f5fa8", "#e08a1e"
PRIORITY_COLOURS = {"high": "#c62828", "medium": "#e69f00", "low": "#3d8fbf"}
MAX_NAMED_PHASES = 30
BREAK_S = 10.0
# On a linear scale, a pause would flatten the rest of the tachogram.
LOG_SCALE_FROM_MS = 3000
_PANELS = (
    ("RR (ms)", ("rr_ms",)),
    ("Rate (bpm)", ("hr_bpm",)),
    ("PFD", ("pfd_64", "pfd_256")),
    ("IDLE\n(nats/beat)", ("idle",)),
    ("LLE\n(bits/beat)", ("lle",)),
    ("DFA alpha 1", ("dfa_alpha1",)),
    ("Corrected\nshare", ("corrected_256",)),
)


def _tidy(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=8)
    axes.xaxis.label.set_fontsize(9)
    axes.yaxis.label.set_fontsize(9)


def episodes(alerts: list[Alert]) -> list[tuple[Alert, float | None, float | None]]:
    """Each raised alert, with when it was cleared and when it was acknowledged."""
    times_s = {(alert.id, alert.state): alert.time_s for alert in alerts}
    return [
        (alert, times_s.get((alert.id, "cleared")), times_s.get((alert.id, "acknowledged")))
        for alert in alerts
        if alert.state == "raised"
    ]


def trends_figure(summary: dict[str, Any], collected: Collector) -> Figure:
    end_s = max(summary["totals"]["duration_s"], 1.0)
    unit, unit_s = ("h", 3600) if end_s > 4 * 3600 else ("min", 60)
    names = list(dict.fromkeys(alert.name for alert in collected.alerts))
    heights = [0.2 * len(names) + 0.3, *[1.0] * (len(_PANELS) - 1), 0.6]
    figure = Figure((WIDTH_IN, sum(heights) + 0.9), layout="constrained")
    lanes, *panels = figure.subplots(len(heights), sharex=True, height_ratios=heights)

    time_s = collected.trend("time_s")
    breaks = np.flatnonzero(np.diff(time_s) > BREAK_S * collected.stride) + 1
    x = np.insert(time_s, breaks, np.nan) / unit_s
    for axes, (title, columns) in zip(panels, _PANELS, strict=True):
        for column, colour in zip(columns, (INK, SECOND_INK), strict=False):
            values = np.insert(collected.trend(column), breaks, np.nan)
            axes.plot(x, values, color=colour, linewidth=0.7, label=f"{column.rpartition('_')[2]} beats")
        if columns[0] in summary["baseline"]:
            axes.axhline(summary["baseline"][columns[0]], color="0.4", linewidth=0.7, linestyle="--")
        if len(columns) > 1:
            axes.legend(fontsize=7, ncols=2, loc="lower left", framealpha=0.6)
        axes.set_ylabel(title)
    if np.nanmax(collected.trend("rr_ms"), initial=0) > LOG_SCALE_FROM_MS:
        panels[0].set_yscale("log")
        panels[0].yaxis.set(
            major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:.0f}", minor_locator=NullLocator()
        )
    panels[-1].set(xlabel=f"Time ({unit})", xlim=(0, end_s / unit_s))
    panels[-1].set_ylim(0, max(panels[-1].get_ylim()[1], 0.1))

    for alert, cleared_s, _ in episodes(collected.alerts):
        length_s = max((end_s if cleared_s is None else cleared_s) - alert.time_s, end_s / 400)
        colour = PRIORITY_COLOURS[alert.priority]
        lanes.barh(names.index(alert.name), length_s / unit_s, 0.7, alert.time_s / unit_s, color=colour)
    lanes.set_yticks(range(len(names)), [name.replace("_", " ") for name in names])
    lanes.set_ylim(max(len(names), 1) - 0.4, -0.6)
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
        _tidy(axes)
    figure.align_ylabels(panels)
    return figure


def strip_figure(strip: Strip) -> Figure:
    figure = Figure((WIDTH_IN, 1.7), layout="constrained")
    axes = figure.subplots()
    time_s = np.concatenate([c.start_s + np.arange(len(c.samples)) / c.rate_hz for c in strip.chunks])
    samples = np.concatenate([chunk.samples for chunk in strip.chunks])
    breaks = np.flatnonzero(np.diff(time_s) > 2 / strip.chunks[0].rate_hz) + 1
    axes.plot(
        np.insert(time_s, breaks, np.nan), np.insert(samples, breaks, np.nan), color="0.1", linewidth=0.6
    )
    axes.axvline(strip.alert.time_s, color=PRIORITY_COLOURS[strip.alert.priority], linewidth=1.5)
    for beat_s, label in strip.beats:
        text = "\N{BULLET}" if label == Label.NORMAL else LABEL_NAMES[label].replace("post_ectopic", "after")
        axes.text(beat_s, 1.0, text, transform=axes.get_xaxis_transform(), fontsize=6, ha="center", color=INK)
    axes.set(xlim=strip.span_s, xlabel="Time (s)")
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.grid(axis="x", color="#f3d0d0", linewidth=0.5)
    _tidy(axes)
    return figure


def pfd_lle_figure(collected: Collector) -> Figure | None:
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
    _tidy(axes)
    return figure
