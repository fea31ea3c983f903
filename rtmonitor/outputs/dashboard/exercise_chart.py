"""An exercise test on one time axis: the rate, DFA alpha 1 with its levels, the load, and what else has room."""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats
from ...base.breathing import BREATHING_COLUMN
from ...base.load import LOAD_COLUMN
from ...protocols.exercise.load_labels import stated_load
from .canvas import Box, Canvas
from .chart import Labels, draw_pressures, draw_scale, row_of, shown_markers
from .plots import Span, level_dots, line_dots, value_span
from .trends import shown_times
from .view import EXERCISE_COLUMNS, EXERCISE_EVERY_S, EXERCISE_KEPT_S, View

AXIS_WIDTH = 5
SPANS_S = range(120, EXERCISE_KEPT_S + 1, 60)
JOIN_S = 4 * EXERCISE_EVERY_S
LEVEL_NAMES = ("first", "second")
LEVEL_MARGIN = 0.1
LOAD_PLACE = 2
"""The load's plot is the third from the top."""
ROWS_FOR_ANOTHER_PLOT = 5
"""Pressure and breathing are plotted only if that leaves so many rows for each plot, with the rule above it."""


class _Plot(NamedTuple):
    column: str
    caption: str
    style: str
    weight: int
    """Its share of the rows."""
    least_span: float = 0.0


ALPHA1 = _Plot("dfa_alpha1", "DFA a1", "trend", 6, 0.5)
PRESSURE = _Plot("", "Pressure", "pressure", 3)
BREATHING = _Plot(BREATHING_COLUMN.name, "Breathing, /min", "plain", 2, BREATHING_COLUMN.least_span)


def _plots(view: View, rows: Floats, times: Span, height: int) -> list[_Plot]:
    """From the top down. A signal that has not come gets no plot."""
    rate = f"{'Pulse' if view.beats_are_pulses else 'Rate'}, last {(times[1] - times[0]) / 60:.0f} min"
    plots = [_Plot("hr_bpm", rate, "ecg", 3, 30), ALPHA1]
    if (unit := view.status.get("load_unit")) is not None:
        caption = f"Load, {unit[:10]}" if unit else "Load"
        plots.append(_Plot(LOAD_COLUMN.name, caption, "load", 2, LOAD_COLUMN.least_span))
    has_breathing = bool(np.isfinite(rows[:, EXERCISE_COLUMNS.index(BREATHING.column)]).any())
    further = [PRESSURE] * view.has_pressure + [BREATHING] * has_breathing
    return plots + further[: max(height // ROWS_FOR_ANOTHER_PLOT - len(plots), 0)]


def _boxes(canvas: Canvas, plots: list[_Plot]) -> dict[_Plot, Box]:
    """Each lies under a rule. Alpha 1 takes the rows that are left over."""
    rows, weight = canvas.height - len(plots), sum(plot.weight for plot in plots)
    heights = {plot: max(round(rows * plot.weight / weight), 1) for plot in plots}
    heights[ALPHA1] += rows - sum(heights.values())
    boxes, y = {}, 1
    for plot, height in heights.items():
        boxes[plot] = Box(AXIS_WIDTH, y, canvas.width - AXIS_WIDTH, height)
        y += height + 1
    return boxes


def _levels(view: View) -> tuple[float, ...]:
    return tuple(view.status.get("alpha1_levels", ()))


def _span(view: View, plot: _Plot, values: Floats) -> Span | None:
    """The scale of alpha 1 holds its two levels, even before it has a value. A load's scale begins at zero."""
    if plot is ALPHA1:
        values = np.append(values, np.add.outer(_levels(view), (-LEVEL_MARGIN, LEVEL_MARGIN)))
    elif plot.column == LOAD_COLUMN.name:
        values = np.append(values, (0, plot.least_span))
    return value_span(values, plot.least_span)


def _draw_trend(canvas: Canvas, box: Box, view: View, rows: Floats, plot: _Plot, times: Span) -> Span | None:
    values = rows[:, EXERCISE_COLUMNS.index(plot.column)]
    if span := _span(view, plot, values):
        is_fine_load = plot.column == LOAD_COLUMN.name and span[1] < 100 and span[1] % 1 > 0
        draw_scale(canvas, box, span, 2 if plot is ALPHA1 else int(is_fine_load))
        lit = line_dots(box, rows[:, 0], values, times, span, JOIN_S)
        canvas.dots(box, lit, "stale" if view.is_stale else plot.style)
    return span


def _name_levels(canvas: Canvas, labels: Labels, box: Box, span: Span, view: View) -> None:
    """Names each level on its line, or on the rule above if the curve or the other level leaves no room."""
    rows = [row_of(level, span, box) for level in _levels(view)]
    for name, level, y in zip(LEVEL_NAMES, _levels(view), rows, strict=False):
        if has_own_row := rows.count(y) == 1:
            canvas.text(0, y, f"{level:.2f}", "level", box.x - 1)
        if not (has_own_row and labels.caption(y, f"{name} level", "level", box.x)):
            labels.caption(box.y - 1, f"{name} {level:.2f}", "level")


def _draw_markers(labels: Labels, view: View, times: Span, rules: list[int]) -> None:
    """Steps are many, so they get no lines, and only the room that is left over the load's plot."""
    markers = shown_markers(view, times)
    steps = [marker for marker in markers if not marker.is_note and stated_load(marker.label)]
    # A phase that the load began has no marker.
    marked_s = np.array([marker.time_s for marker in view.markers])
    phases = [p for p in view.phases if p.time_s >= times[0] and not (abs(marked_s - p.time_s) < 1).any()]
    others = phases + [marker for marker in markers if marker not in steps]
    for marker in others:
        labels.place(marker, rules)
    for step in steps:
        labels.place(step, rules[LOAD_PLACE : LOAD_PLACE + 1])
    labels.draw_lines(others)


def draw_exercise(canvas: Canvas, view: View) -> None:
    """Fills the canvas."""
    times = shown_times(view.exercise_rows, view.time_s, SPANS_S)
    rows = view.exercise_rows[view.exercise_rows[:, 0] >= times[0]]
    boxes = _boxes(canvas, _plots(view, rows, times, canvas.height))
    spans = {
        plot: _draw_trend(canvas, box, view, rows, plot, times) for plot, box in boxes.items() if plot.column
    }
    if PRESSURE in boxes:
        draw_pressures(canvas, boxes[PRESSURE], view, times)
    rules = [box.y - 1 for box in boxes.values()]
    labels = Labels(canvas, times, AXIS_WIDTH, rules)
    for plot, y in zip(boxes, rules, strict=True):
        labels.caption(y, plot.caption, "bold")
    if span := spans[ALPHA1]:
        _name_levels(canvas, labels, boxes[ALPHA1], span, view)
    labels.draw_alarms(view)
    _draw_markers(labels, view, times, rules)
    if span:
        canvas.dots(boxes[ALPHA1], level_dots(boxes[ALPHA1], _levels(view), span), "level", is_behind=True)
