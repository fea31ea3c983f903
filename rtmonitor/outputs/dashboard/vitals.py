"""Rate and pressure on one time axis, with the markers, the notes and the alarms on it."""

import numpy as np

from ...base.arrays import Floats
from ...base.events import Label
from ...base.pressure import without_typed_pressure
from .canvas import Box, Canvas
from .plots import Span, line_dots, position, value_span
from .trends import MAX_MARKER_CHARS, shown_times
from .view import CUFF, DBP, MEASURED_S, SBP, View

AXIS_WIDTH = 4
MANOEUVRE_SPANS_S, TILT_SPANS_S = (120,), range(120, 901, 60)
RATE_JOIN_S, PRESSURE_JOIN_S = 3.0, 6.0
LEAST_RATE_SPAN_BPM, LEAST_PRESSURE_SPAN_MMHG = 30, 60


def draw_vitals(canvas: Canvas, view: View) -> None:
    """Fills the canvas. Each plot lies under a rule: the first takes the markers, and the second the notes."""
    is_battery = view.status.get("protocol_name") == "autonomic"
    times = shown_times(view, MANOEUVRE_SPANS_S if is_battery else TILT_SPANS_S)
    rate_rows = (canvas.height - 2) * 2 // 5 if view.has_pressure else canvas.height - 1
    rate = Box(AXIS_WIDTH, 1, canvas.width - AXIS_WIDTH, rate_rows)
    pressure = rate._replace(y=rate_rows + 2, height=canvas.height - rate_rows - 2)
    _draw_rate(canvas, rate, view, times)
    if view.has_pressure:
        _draw_pressure(canvas, pressure, view, times)
    labels = _Labels(canvas, times, [0, *[rate_rows + 1] * view.has_pressure])
    labels.draw_markers(view)
    labels.caption(
        0, f"{'Pulse' if view.beats_are_pulses else 'Rate'}, last {(times[1] - times[0]) / 60:.0f} min"
    )
    if view.has_pressure:
        labels.caption(rate_rows + 1, "Pressure")


def _draw_axis(canvas: Canvas, box: Box, values: Floats, least: float) -> Span | None:
    span = value_span(values, least)
    for row, limit in ((box.y + box.height - 1, span[0]), (box.y, span[1])) if span else ():
        canvas.text(0, row, f"{limit:{AXIS_WIDTH - 1}.0f}", "dim")
    return span


def _draw_rate(canvas: Canvas, box: Box, view: View, times: Span) -> None:
    """Beat by beat, so that breathing and pauses show. An early or false beat gives way to the mean rate."""
    rows = view.rows[view.rows[:, 0] >= times[0]]
    is_own = np.isin(view.column("label", rows), (Label.NORMAL, Label.PAUSE))
    own_bpm = 60_000 / np.maximum(view.column("rr_ms", rows), 1)
    rate_bpm = np.where(is_own, own_bpm, view.column("hr_bpm", rows))
    if span := _draw_axis(canvas, box, rate_bpm, LEAST_RATE_SPAN_BPM):
        lit = line_dots(box, rows[:, 0], rate_bpm, times, span, RATE_JOIN_S)
        canvas.dots(box, lit, "stale" if view.is_stale else "ecg")


def _draw_pressure(canvas: Canvas, box: Box, view: View, times: Span) -> None:
    shown = view.pressures[view.pressures[:, MEASURED_S] >= times[0]]
    span = _draw_axis(canvas, box, shown[:, [SBP, DBP]], LEAST_PRESSURE_SPAN_MMHG)
    if span is None:
        return
    pulses, cuffs = shown[shown[:, CUFF] == 0], shown[shown[:, CUFF] == 1]
    lines = (
        line_dots(box, pulses[:, MEASURED_S], pulses[:, at], times, span, PRESSURE_JOIN_S)
        for at in (SBP, DBP)
    )
    canvas.dots(box, np.logical_or(*lines), "pressure")
    for at, sign in ((DBP, "^"), (SBP, "v")):  # As on an anaesthetic chart.
        for time_s, mmhg in cuffs[np.isfinite(cuffs[:, at])][:, [MEASURED_S, at]].tolist():
            y = box.y + box.height - 1 - int(position(mmhg, span, box.height))
            canvas.text(box.x + int(position(time_s, times, box.width)), y, sign, "bold")


class _Labels:
    """Writes beside a moment, wherever neither a curve nor another label is in the way."""

    def __init__(self, canvas: Canvas, times: Span, rules: list[int]) -> None:
        self._canvas, self._times, self._rules = canvas, times, rules
        self._is_free = canvas.chars == ord(" ")
        for y in rules:
            canvas.rule(y)

    def _x(self, time_s: float) -> int:
        return AXIS_WIDTH + int(position(time_s, self._times, self._canvas.width - AXIS_WIDTH))

    def _write(self, x: int, y: int, text: str, style: str) -> bool:
        fits = 0 <= x <= self._canvas.width - len(text) and self._is_free[y, x : x + len(text)].all()
        if fits:
            self._is_free[y, x : self._canvas.text(x, y, text, style)] = False
        return bool(fits)

    def _place(self, time_s: float, label: str, first_row: int, style: str) -> None:
        x, label = self._x(time_s), label[:MAX_MARKER_CHARS]
        for y in sorted(range(self._canvas.height), key=lambda y: (y not in self._rules, abs(y - first_row))):
            if self._write(x - len(label), y, f"{label}|", style) or self._write(x, y, f"|{label}", style):
                return

    def draw_markers(self, view: View) -> None:
        """Where they crowd, the markers and the newest have the best places."""
        for alert in reversed(view.raised):
            if alert.time_s >= self._times[0] and alert.kind == "physiological" and alert.priority != "low":
                self._write(self._x(alert.time_s), self._rules[-1], "!", alert.priority)
        shown = [
            marker
            for marker in reversed(view.markers)
            if marker.time_s >= self._times[0] and without_typed_pressure(marker.label)
        ]
        for marker in sorted(shown, key=lambda marker: marker.is_note):
            row, style = (self._rules[-1], "bold") if marker.is_note else (0, "marker")
            self._place(marker.time_s, marker.label, row, style)
        for x in {self._x(marker.time_s) for marker in shown if not marker.is_note}:
            for y in range(self._canvas.height):
                self._write(x, y, self._canvas.glyph("\u250a", ":"), "marker")

    def caption(self, y: int, text: str) -> None:
        """At the first free place along a rule."""
        any(self._write(x, y, f"{' ' * bool(x)}{text} ", "dim") for x in range(self._canvas.width))
