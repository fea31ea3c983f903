"""One subject's page: the banner, the rate and pressure, the ECG, the trends and the log."""

import math
import time
from collections.abc import Callable, Sequence
from functools import partial

from ...base.breathing import BREATHING_COLUMN
from ...base.columns import Column, Shown, shown_in
from ...base.heartbeat import MIN_QUALITY
from ...base.text import clock_text
from .banner import draw_banner
from .canvas import Box, Canvas
from .exercise_chart import draw_exercise
from .exercise_figures import SHOWN_COLUMNS, draw_exercise_figures
from .figures import draw_pressure, draw_pressure_line, draw_rate
from .guide import GUIDE_ROWS, GuidePanel
from .plots import DIGIT_ROWS, digits_width
from .strip import Strip
from .trends import draw_trends, number
from .view import View
from .vitals import draw_vitals

TRENDS_EVERY_S = 1.0
LEAST_NAME_CHARS = 8
LEAST_CHART_ROWS, LEAST_STRIP_ROWS, LEAST_INDEX_ROWS = 6, 4, 7
INDICES_FROM_ROWS = 22
"""With fewer, rate and pressure leave the indices no plots."""
INDICES_UNDER_EXERCISE_FROM_ROWS = 34
ONLY_WHEN_WIDE, WIDE_COLUMNS = ("ks_distance",), 92
"""In a narrower window, the model's check gives way to the subject's own figures."""


class _SlowPlot:
    """A part of the page that is not drawn anew for every frame."""

    def __init__(self, draw: Callable[[Canvas], None]) -> None:
        self._draw, self._drawn_at_s = draw, 0.0
        self._drawn: Canvas | None = None

    def paste(self, canvas: Canvas, box: Box, max_age_s: float) -> None:
        drawn, now_s = self._drawn, time.monotonic()
        if not drawn or drawn.chars.shape != (box.height, box.width) or now_s - self._drawn_at_s >= max_age_s:
            drawn = Canvas(box.width, box.height, canvas.is_ascii)
            self._draw(drawn)
            self._drawn, self._drawn_at_s = drawn, now_s
        canvas.paste(drawn, box.x, box.y)


class SubjectPage:
    def __init__(self, view: View) -> None:
        self.view, self.strip, self._guide = view, Strip(view), GuidePanel(view)
        self._trends = _SlowPlot(partial(draw_trends, view=view))
        self._indices = _SlowPlot(partial(draw_trends, view=view, with_intervals=False))
        self._vitals = _SlowPlot(partial(draw_vitals, view=view))
        self._exercise = _SlowPlot(partial(draw_exercise, view=view))
        self.shows_indices = False
        """The operator has asked for the usual page in place of the protocol's."""

    @property
    def has_protocol_page(self) -> bool:
        protocol = self.view.status.get("protocol_name")
        # A tilt without pressure has only its intervals, which the usual page shows with their indices.
        return self.view.has_pressure if protocol == "tilt" else protocol in ("autonomic", "exercise")

    def draw(self, canvas: Canvas, others: Sequence[View], is_urgent: bool) -> None:
        """Leaves the last row to the keys. An urgent frame does not wait for the trends to be redrawn."""
        view, height = self.view, canvas.height
        banner = Box(0, 1, canvas.width, 4 if height >= 32 else 2)
        top, max_age_s = banner.y + banner.height, math.inf if is_urgent else TRENDS_EVERY_S
        _draw_header(canvas, view)
        draw_banner(canvas, banner, view, others)
        log_height = max(height // 12, 2)
        if view.is_online and (guide := view.status.get("guide")):
            self._guide.draw(canvas, top, guide)
            top, log_height = top + GUIDE_ROWS, log_height - 1
        is_protocol_page = self.has_protocol_page and not self.shows_indices
        is_exercise = is_protocol_page and view.is_exercise
        if is_exercise:
            log_height -= 1
        body = Box(0, top, canvas.width, height - top - log_height - 4)
        if is_exercise:
            y = self._draw_exercise(canvas, body, max_age_s)
        elif is_protocol_page:
            y = self._draw_vitals_first(canvas, body, max_age_s)
        else:
            y = self._draw_ecg_first(canvas, body, max_age_s)
        _draw_figures(canvas, y, view, without=SHOWN_COLUMNS if is_exercise else ())
        _draw_log(canvas, range(y + 2, height - 2), view)
        _draw_state(canvas, height - 2, view)

    def _draw_ecg_first(self, canvas: Canvas, body: Box, max_age_s: float) -> int:
        """Returns the row after what it drew."""
        view, scale = self.view, 2 if canvas.height >= 40 and canvas.width >= 110 else 1
        rate_height = DIGIT_ROWS * scale + 1
        ecg_height = max(rate_height, canvas.height // 4)
        # Under their time axis, the trends get a multiple of four rows, or what little there is.
        free_rows = body.height - ecg_height - 1
        trends_height = 1 + (free_rows // 4 * 4 or free_rows)
        rate_y, left = body.y + (ecg_height - rate_height) // 2, digits_width(scale) + 1
        draw_rate(canvas, rate_y, scale, view)
        if view.has_pressure:
            draw_pressure_line(canvas, rate_y + rate_height, scale, view)
            if rate_y + rate_height == body.y + ecg_height:
                ecg_height += 1  # The log gives up a row for it.
        self.strip.draw(canvas, Box(left, body.y, body.width - left, ecg_height - 1))
        self._trends.paste(canvas, Box(0, body.y + ecg_height, body.width, trends_height), max_age_s)
        return body.y + ecg_height + trends_height

    def _draw_chart(
        self, canvas: Canvas, body: Box, chart: _SlowPlot, strip_rows: int, index_rows: int, max_age_s: float
    ) -> Box:
        """The chart over the strip, the rate beside them, and the indices below. Returns the room under the rate."""
        left, rows = digits_width(1) + 2, body.height - index_rows
        strip_rows = min(strip_rows + 3 if self.strip.is_frozen else strip_rows, rows - LEAST_CHART_ROWS)
        box = Box(left, body.y, body.width - left, rows - strip_rows)
        chart.paste(canvas, box, max_age_s)
        self.strip.draw(canvas, Box(left, body.y + box.height, box.width, strip_rows - 1))
        margin = int(rows > 2 * (DIGIT_ROWS + 2))
        draw_rate(canvas, body.y + margin, 1, self.view)
        if index_rows:
            self._indices.paste(canvas, Box(0, body.y + rows, body.width, index_rows), max_age_s)
        return Box(0, body.y + margin + DIGIT_ROWS + 1, left - 1, rows - margin - DIGIT_ROWS - 1)

    def _draw_vitals_first(self, canvas: Canvas, body: Box, max_age_s: float) -> int:
        """Returns the row after what it drew."""
        index_rows = max(body.height // 4, LEAST_INDEX_ROWS) if body.height >= INDICES_FROM_ROWS else 0
        strip_rows = max((body.height - index_rows) // 4, LEAST_STRIP_ROWS)
        room = self._draw_chart(canvas, body, self._vitals, strip_rows, index_rows, max_age_s)
        if self.view.has_pressure:
            draw_pressure(canvas, room.y + 1, room.height - 1, self.view)
        return body.y + body.height

    def _draw_exercise(self, canvas: Canvas, body: Box, max_age_s: float) -> int:
        """Returns the row after what it drew."""
        index_rows = LEAST_INDEX_ROWS if body.height >= INDICES_UNDER_EXERCISE_FROM_ROWS else 0
        strip_rows = max((body.height - index_rows) // 5, LEAST_STRIP_ROWS)
        room = self._draw_chart(canvas, body, self._exercise, strip_rows, index_rows, max_age_s)
        if self.view.has_pressure:
            draw_pressure_line(canvas, room.y, 1, self.view)
        above = int(self.view.has_pressure) + int(room.height > 10)  # The pressure's row, and an empty one.
        draw_exercise_figures(canvas, room._replace(y=room.y + above, height=room.height - above), self.view)
        return body.y + body.height


def _speed_text(view: View) -> str:
    """Empty unless it is a replay."""
    if not (pace := view.controls and view.controls.pace):
        return ""
    if pace.paused:
        return "PAUSED  "
    return "max  " if math.isinf(pace.speed) else f"x{pace.speed:g}  "


def _draw_header(canvas: Canvas, view: View) -> None:
    clock, protocol = f"  {_speed_text(view)}{clock_text(view.time_s)} ", view.status.get("protocol", "")
    room = canvas.width - len(clock) - min(len(view.name), LEAST_NAME_CHARS) - 3
    if len(protocol) > room:  # Its first parts matter most.
        protocol = protocol[: room + 2].rpartition(", ")[0] or protocol[:room]
    right = protocol + clock
    canvas.fill(Box(0, 0, canvas.width, 1), style="bar")
    canvas.text(1, 0, view.name, "bar", canvas.width - len(right) - 2)
    canvas.text(max(canvas.width - len(right), 0), 0, right, "bar")


def _figure_text(view: View, column: Column) -> str:
    value = number(view.latest.get(column.name), column.shown_decimals)
    return f"{column.title} {value} {column.unit}".rstrip().replace(" /", "/")


def _figures_line(view: View, width: int, without: Sequence[str]) -> str:
    """The fullest line that fits. The breathing rate is often empty, so it has its reason if there is room."""
    if width < WIDE_COLUMNS:
        without = [*without, *ONLY_WHEN_WIDE]
    columns = shown_in(Shown.FIGURE, view.columns)
    parts = {column.name: _figure_text(view, column) for column in columns if column.name not in without}
    parts["corrected_256"] = f"corrected {number(100 * view.latest.get('corrected_256', math.nan), 0)} %"
    explained, breathing = dict(parts), BREATHING_COLUMN.name
    if breathing in parts and (remark := view.remark(breathing)):
        explained[breathing] += f" ({remark})"
    lines = "  ".join(explained.values()), "  ".join(parts.values()), " ".join(parts.values())
    return next((line for line in lines if len(line) <= width), lines[-1])


def _draw_figures(canvas: Canvas, y: int, view: View, without: Sequence[str]) -> None:
    canvas.text(0, y, _figures_line(view, canvas.width, without), "stale" if view.is_stale else "plain")
    canvas.rule(y + 1)
    if "phase" in view.status:
        changes = view.status.get("phase_change", {})
        text = f"{view.status['phase'][:20]} {clock_text(view.time_s - view.status.get('phase_start_s', 0))}"
        if any(changes.values()):
            text += ", mean vs rest: " + "  ".join(
                f"{c.title} {number(changes.get(c.name), c.shown_decimals, True)}"
                for c in shown_in(Shown.PHASE_CHANGE, view.columns)
            )
        x = canvas.text(0, y + 1, text + " ", "marker")
        if remark := view.remark("complexity_loss"):
            canvas.text(max(min(x, canvas.width - len(remark) - 3), 0), y + 1, f" ({remark})", "medium")


def _draw_log(canvas: Canvas, rows: range, view: View) -> None:
    """Its latest lines. In the smallest windows there may be no row for them."""
    for y, line in zip(rows, view.log[-len(rows) :], strict=False):
        canvas.text(canvas.text(0, y, clock_text(line.time_s), "dim") + 1, y, line.text, line.style)


def _draw_state(canvas: Canvas, y: int, view: View) -> None:
    device = view.device
    parts: list[tuple[str, str]] = [
        (device.state, "plain" if device.state in ("connected", "replaying") else "medium")
    ]
    if view.trace and not view.is_stale:
        style = "plain" if view.quality >= MIN_QUALITY else "medium"
        parts.append((f"quality {number(100 * view.quality, 0)} %", style))
    if device.battery_pct is not None:
        parts.append((f"battery {device.battery_pct} %", "plain"))
    outputs = view.outputs()
    for name, state, trouble in outputs:
        if trouble or state:
            parts.append((f"{name} {trouble or state}", "medium" if trouble else "plain"))
    if view.controls and all(name != "MQTT" for name, *_ in outputs):
        parts.append(("MQTT off", "plain"))
    parts.append((device.detail, "dim"))
    x = 0
    for text, style in parts:
        x = canvas.text(canvas.text(x, y, " | " if x and text else "", "band"), y, text, style)
