"""What plots on one time axis share: a scale beside each, and the markers, the notes and the alarms on them."""

from collections.abc import Iterable

import numpy as np

from ...base.inputs import Marker
from ...base.pressure import without_typed_pressure
from .canvas import Box, Canvas
from .plots import Span, line_dots, position, value_span
from .trends import MAX_MARKER_CHARS
from .view import CUFF, DBP, MEASURED_S, SBP, View

PRESSURE_JOIN_S, LEAST_PRESSURE_SPAN_MMHG = 6.0, 60


def draw_scale(canvas: Canvas, box: Box, span: Span, decimals: int = 0) -> None:
    """In the columns to the left of the box."""
    for row, limit in ((box.y + box.height - 1, span[0]), (box.y, span[1])):
        canvas.text(0, row, f"{limit:z{box.x - 1}.{decimals}f}", "dim", box.x)


def row_of(value: float, span: Span, box: Box) -> int:
    return box.y + box.height - 1 - int(position(value, span, box.height))


def shown_markers(view: View, times: Span) -> list[Marker]:
    """In the order in which they get a place: markers before notes, and the newest first. Cuff readings are plotted."""
    shown = (m for m in reversed(view.markers) if m.time_s >= times[0] and without_typed_pressure(m.label))
    return sorted(shown, key=lambda marker: marker.is_note)


def draw_pressures(canvas: Canvas, box: Box, view: View, times: Span) -> None:
    shown = view.pressures[view.pressures[:, MEASURED_S] >= times[0]]
    span = value_span(shown[:, [SBP, DBP]], LEAST_PRESSURE_SPAN_MMHG)
    if span is None:
        return
    draw_scale(canvas, box, span)
    pulses, cuffs = shown[shown[:, CUFF] == 0], shown[shown[:, CUFF] == 1]
    lines = (
        line_dots(box, pulses[:, MEASURED_S], pulses[:, at], times, span, PRESSURE_JOIN_S)
        for at in (SBP, DBP)
    )
    canvas.dots(box, np.logical_or(*lines), "pressure")
    for at, sign in ((DBP, "^"), (SBP, "v")):  # As on an anaesthetic chart.
        for time_s, mmhg in cuffs[np.isfinite(cuffs[:, at])][:, [MEASURED_S, at]].tolist():
            canvas.text(
                box.x + int(position(time_s, times, box.width)), row_of(mmhg, span, box), sign, "bold"
            )


class Labels:
    """Writes beside a moment, wherever neither a curve nor another label is in the way."""

    def __init__(self, canvas: Canvas, times: Span, left: int, rules: list[int]) -> None:
        """The plots begin in column `left`, and each lies under one of the `rules`."""
        self._canvas, self._times, self._left, self._rules = canvas, times, left, rules
        self._is_free = canvas.chars == ord(" ")
        for y in rules:
            canvas.rule(y)

    def _x(self, time_s: float) -> int:
        return self._left + int(position(time_s, self._times, self._canvas.width - self._left))

    def _write(self, x: int, y: int, text: str, style: str) -> bool:
        fits = 0 <= x <= self._canvas.width - len(text) and self._is_free[y, x : x + len(text)].all()
        if fits:
            self._is_free[y, x : self._canvas.text(x, y, text, style)] = False
        return bool(fits)

    def place(self, marker: Marker, rows: Iterable[int]) -> None:
        """Markers belong on the first rule and notes on the last, or as near as there is room."""
        x, label = self._x(marker.time_s), marker.label[:MAX_MARKER_CHARS]
        best, style = (self._rules[-1], "bold") if marker.is_note else (0, "marker")
        for y in sorted(rows, key=lambda y: (y not in self._rules, abs(y - best))):
            if self._write(x - len(label), y, f"{label}|", style) or self._write(x, y, f"|{label}", style):
                return

    def draw_alarms(self, view: View) -> None:
        for alert in reversed(view.raised):
            if alert.time_s >= self._times[0] and alert.kind == "physiological" and alert.priority != "low":
                self._write(self._x(alert.time_s), self._rules[-1], "!", alert.priority)

    def draw_lines(self, markers: list[Marker]) -> None:
        for x in {self._x(marker.time_s) for marker in markers if not marker.is_note}:
            for y in range(self._canvas.height):
                self._write(x, y, self._canvas.glyph("\u250a", ":"), "marker")

    def caption(self, y: int, text: str, style: str = "dim", from_x: int = 0) -> bool:
        """At the first free place along a row, if there is one."""
        return any(
            self._write(x, y, f"{' ' * bool(x)}{text} ", style) for x in range(from_x, self._canvas.width)
        )
