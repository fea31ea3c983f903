"""What a protocol asks of the subject: the instruction, a countdown, and a pacer for the breaths."""

import math
import time

from ...base.summaries import Guide
from .canvas import Box, Canvas
from .view import View

GUIDE_ROWS = 2
# Data come in packets, so the subject's time moves in steps. The pacer follows it gently, unless it is far off.
SETTLING_S, FAR_OFF_S = 5.0, 3.0
_EIGHTHS = " \u258f\u258e\u258d\u258c\u258b\u258a\u2589"
_WORD_WIDTH = 14


class SmoothClock:
    def __init__(self) -> None:
        self._time_s, self._read_at_s = -math.inf, time.monotonic()

    def read(self, stepping_s: float, speed: float) -> float:
        now_s = time.monotonic()
        passed_s, self._read_at_s = now_s - self._read_at_s, now_s
        self._time_s += passed_s * speed
        error_s = stepping_s - self._time_s
        if abs(error_s) < FAR_OFF_S:
            self._time_s += error_s * min(passed_s / SETTLING_S, 1)
        else:
            self._time_s = stepping_s
        return self._time_s


class GuidePanel:
    def __init__(self, view: View) -> None:
        self._view, self._clock = view, SmoothClock()

    def _now_s(self) -> float:
        controls = self._view.controls
        pace = controls.pace if controls else None
        speed = 1.0
        if pace:
            speed = 0.0 if pace.paused else pace.speed
        return self._clock.read(controls.now_s() if controls else self._view.time_s, speed)

    def draw(self, canvas: Canvas, y: int, guide: Guide) -> None:
        now_s, start_s, end_s = self._now_s(), guide["start_s"], guide["end_s"]
        countdown = "" if end_s is None else f" {max(math.ceil(end_s - now_s), 0)} s "
        canvas.fill(Box(0, y, canvas.width, 1), style="guide")
        canvas.text(1, y, guide["instruction"], "guide", canvas.width - len(countdown) - 1)
        canvas.text(canvas.width - len(countdown), y, countdown, "guide")
        is_over = end_s is not None and now_s >= end_s
        if (breath_s := guide["breath_s"]) and breath_s > 0 and not is_over:
            turn = max(now_s - start_s, 0) / breath_s % 1
            canvas.text(1, y + 1, "Breathe IN" if turn < 0.5 else "Breathe OUT", "bold")
            _draw_bar(canvas, y + 1, _WORD_WIDTH, 1 - abs(1 - 2 * turn))
        elif end_s is not None and end_s > start_s:
            _draw_bar(canvas, y + 1, 0, min(max((end_s - now_s) / (end_s - start_s), 0), 1))


def _draw_bar(canvas: Canvas, y: int, x: int, share: float) -> None:
    width = canvas.width - x
    whole, eighths = divmod(round(8 * share * width), 8)
    canvas.fill(Box(x, y, width, 1), canvas.glyph("\N{MIDDLE DOT}", "."), "band")
    canvas.fill(Box(x, y, whole, 1), canvas.glyph("\N{FULL BLOCK}", "#"), "trend")
    if eighths and not canvas.is_ascii:
        canvas.text(x + whole, y, _EIGHTHS[eighths], "trend")
