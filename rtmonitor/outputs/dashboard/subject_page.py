"""One subject's page: the banner, the rate, the ECG, the trends and the log."""

import math
import time
from collections.abc import Sequence

from ...base.columns import Shown, shown_in
from ...base.heartbeat import MIN_QUALITY
from ...base.text import clock_text
from .banner import draw_banner
from .canvas import Box, Canvas
from .plots import DIGIT_ROWS, digits_width, draw_digits
from .strip import Strip
from .trends import draw_trends, number
from .view import View

TRENDS_EVERY_S = 1.0


class SubjectPage:
    def __init__(self, view: View) -> None:
        self.view, self.strip = view, Strip(view)
        self._trends: Canvas | None = None
        self._trends_at_s = 0.0

    def draw(self, canvas: Canvas, others: Sequence[View], is_urgent: bool) -> None:
        """Leaves the last row to the keys. An urgent frame does not wait for the trends to be redrawn."""
        view, width, height = self.view, canvas.width, canvas.height
        scale = 2 if height >= 40 and width >= 110 else 1
        banner = Box(0, 1, width, 4 if height >= 32 else 2)
        top = banner.y + banner.height
        ecg_height = max(DIGIT_ROWS * scale + 1, height // 4)
        log_height = max(height // 12, 2)
        trends_height = (height - top - ecg_height - log_height - 5) // 4 * 4 + 1

        _draw_header(canvas, view)
        draw_banner(canvas, banner, view, others)
        _draw_rate(canvas, top + (ecg_height - 1 - DIGIT_ROWS * scale) // 2, scale, view)
        left = digits_width(scale) + 1
        self.strip.draw(canvas, Box(left, top, width - left, ecg_height - 1))
        y = top + ecg_height
        self._draw_trends(canvas, y, trends_height, math.inf if is_urgent else TRENDS_EVERY_S)
        y += trends_height
        _draw_figures(canvas, y, view)
        for row, line in enumerate(view.log[-(height - y - 4) :], y + 2):
            canvas.text(canvas.text(0, row, clock_text(line.time_s), "dim") + 1, row, line.text, line.style)
        _draw_state(canvas, height - 2, view)

    def _draw_trends(self, canvas: Canvas, y: int, height: int, max_age_s: float) -> None:
        drawn, now_s = self._trends, time.monotonic()
        if not drawn or drawn.chars.shape != (height, canvas.width) or now_s - self._trends_at_s >= max_age_s:
            drawn = Canvas(canvas.width, height, canvas.is_ascii)
            draw_trends(drawn, self.view)
            self._trends, self._trends_at_s = drawn, now_s
        canvas.paste(drawn, y)


def _draw_header(canvas: Canvas, view: View) -> None:
    pace = view.controls and view.controls.pace
    speed = "" if not pace else "PAUSED  " if pace.paused else f"x{pace.speed:g}  ".replace("xinf", "max")
    right = f"{view.status.get('protocol', '')}  {speed}{clock_text(view.time_s)} "
    canvas.fill(Box(0, 0, canvas.width, 1), style="bar")
    canvas.text(1, 0, view.name, "bar", canvas.width - len(right) - 2)
    canvas.text(max(canvas.width - len(right), 0), 0, right, "bar")


def rate_text(view: View) -> str:
    return "---" if view.is_stale or not view.hr_bpm < 999 else f"{view.hr_bpm:.0f}"


def _draw_rate(canvas: Canvas, y: int, scale: int, view: View) -> None:
    text = rate_text(view)
    draw_digits(canvas, 1, y, text, scale, "stale" if text == "---" else "rate")
    caption = f"{text} bpm"
    if math.isinf(view.beat_age_s):
        caption = "no beats yet"
    elif view.is_stale:
        caption = f"stale: {view.beat_age_s:.0f} s old" if view.is_online else "stale: offline"
    elif text == "---":
        caption = "rate unknown"
    canvas.text((digits_width(scale) - len(caption)) // 2, y + DIGIT_ROWS * scale, caption, "bold")


def _draw_figures(canvas: Canvas, y: int, view: View) -> None:
    latest = view.latest
    parts = [
        f"{c.title} {number(latest.get(c.name), c.shown_decimals)} {c.unit}".rstrip()
        for c in shown_in(Shown.FIGURE, view.columns)
    ]
    parts.append(f"corrected {number(100 * latest.get('corrected_256', math.nan), 0)} %")
    canvas.text(0, y, "  ".join(parts), "stale" if view.is_stale else "plain")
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
        if remark := view.status.get("remarks", {}).get("complexity_loss"):
            canvas.text(min(x, canvas.width - len(remark) - 3), y + 1, f" ({remark})", "medium")


def _draw_state(canvas: Canvas, y: int, view: View) -> None:
    device = view.device
    parts: list[tuple[str, str]] = [
        (device.state, "plain" if device.state in ("connected", "replaying") else "medium")
    ]
    if view.trace and not view.is_stale:
        parts.append(
            (
                f"quality {number(100 * view.quality, 0)} %",
                "plain" if view.quality >= MIN_QUALITY else "medium",
            )
        )
    if device.battery_pct is not None:
        parts.append((f"battery {device.battery_pct} %", "plain"))
    outputs = dict(view.outputs())
    if view.controls:
        outputs.setdefault("MQTT", "off")
    parts += [
        (f"{name} {state}", "medium" if state[:4].isupper() else "plain") for name, state in outputs.items()
    ]
    parts.append((device.detail, "dim"))
    x = 0
    for text, style in parts:
        x = canvas.text(canvas.text(x, y, " | " if x and text else "", "band"), y, text, style)
