"""Rate and pressure on one time axis, with the markers, the notes and the alarms on it."""

import numpy as np

from ...base.events import Label
from .canvas import Box, Canvas
from .chart import Labels, draw_pressures, draw_scale, shown_markers
from .plots import Span, line_dots, value_span
from .trends import shown_times
from .view import View

AXIS_WIDTH = 4
MANOEUVRE_SPANS_S, TILT_SPANS_S = (120,), range(120, 901, 60)
RATE_JOIN_S, LEAST_RATE_SPAN_BPM = 3.0, 30


def draw_vitals(canvas: Canvas, view: View) -> None:
    """Fills the canvas. Each plot lies under a rule: the first takes the markers, and the second the notes."""
    is_battery = view.status.get("protocol_name") == "autonomic"
    times = shown_times(view.rows, view.time_s, MANOEUVRE_SPANS_S if is_battery else TILT_SPANS_S)
    rate_rows = (canvas.height - 2) * 2 // 5 if view.has_pressure else canvas.height - 1
    rate = Box(AXIS_WIDTH, 1, canvas.width - AXIS_WIDTH, rate_rows)
    pressure = rate._replace(y=rate_rows + 2, height=canvas.height - rate_rows - 2)
    _draw_rate(canvas, rate, view, times)
    if view.has_pressure:
        draw_pressures(canvas, pressure, view, times)
    labels = Labels(canvas, times, AXIS_WIDTH, [0, *[rate_rows + 1] * view.has_pressure])
    labels.draw_alarms(view)
    markers = shown_markers(view, times)
    for marker in markers:
        labels.place(marker, range(canvas.height))
    labels.draw_lines(markers)
    labels.caption(
        0, f"{'Pulse' if view.beats_are_pulses else 'Rate'}, last {(times[1] - times[0]) / 60:.0f} min"
    )
    if view.has_pressure:
        labels.caption(rate_rows + 1, "Pressure")


def _draw_rate(canvas: Canvas, box: Box, view: View, times: Span) -> None:
    """Beat by beat, so that breathing and pauses show. An early or false beat gives way to the mean rate."""
    rows = view.rows[view.rows[:, 0] >= times[0]]
    is_own = np.isin(view.column("label", rows), (Label.NORMAL, Label.PAUSE))
    own_bpm = 60_000 / np.maximum(view.column("rr_ms", rows), 1)
    rate_bpm = np.where(is_own, own_bpm, view.column("hr_bpm", rows))
    if span := value_span(rate_bpm, LEAST_RATE_SPAN_BPM):
        draw_scale(canvas, box, span)
        lit = line_dots(box, rows[:, 0], rate_bpm, times, span, RATE_JOIN_S)
        canvas.dots(box, lit, "stale" if view.is_stale else "ecg")
