"""The slow half of a subject's page: the tachogram, the index trends and the Poincare plot."""

from collections.abc import Sequence

from ...base.arrays import Floats
from ...base.columns import Column
from ...base.text import number_text
from .canvas import Box, Canvas
from .plots import Span, level_dots, line_dots, position, scatter_dots, value_span
from .view import View

LABEL_WIDTH = 22
AXIS_WIDTH = 6
SPANS_S = (120, 300, 600, 900)
MIN_ROWS = 2
JOIN_S = 5.0
POINCARE_BEATS = 200
MAX_MARKER_CHARS = 14


def number(value: float | None, decimals: int, signed: bool = False) -> str:
    return number_text(value, decimals, signed, unknown="--")


def shown_times(rows: Floats, now_s: float, spans_s: Sequence[int] = SPANS_S) -> Span:
    """The shortest of these spans that holds all the beats."""
    known_s = now_s - rows[0, 0] if len(rows) else 0
    return now_s - next((span_s for span_s in spans_s if known_s <= span_s), spans_s[-1]), now_s


def draw_trends(canvas: Canvas, view: View, with_intervals: bool = True) -> None:
    """Fills the canvas: a row for the time axis and its markers, then the trends, with the Poincare plot beside."""
    trends = [trend for trend in view.trends if with_intervals or trend[0].name != "rr_ms"]
    trends = trends[: max((canvas.height - 1) // MIN_ROWS, 1)]
    rows, times, height = view.rows, shown_times(view.rows, view.time_s), (canvas.height - 1) // len(trends)
    side = min(canvas.height - 2, canvas.width // 10)
    left = LABEL_WIDTH + AXIS_WIDTH
    width = canvas.width - left - 2 * side - 1
    rows = rows[rows[:, 0] >= times[0]]

    canvas.rule(0)
    canvas.text(0, 0, f"Last {(times[1] - times[0]) / 60:.0f} min ", "dim")
    for marker in view.markers:
        if marker.time_s >= times[0] and not marker.is_note:
            x = left + int(position(marker.time_s, times, width))
            canvas.fill(Box(x, 1, 1, height * len(trends)), canvas.glyph("\u250a", ":"), "marker")
            label = marker.label[:MAX_MARKER_CHARS]
            fits = x + len(label) < left + width
            canvas.text(x if fits else x - len(label), 0, f"|{label}" if fits else f"{label}|", "marker")
    for index, (trend, *others) in enumerate(trends):
        box = Box(left, 1 + index * height, width, height)
        _draw_label(canvas, box, view, trend, others)
        _draw_trend(canvas, box, view, rows, trend, times)
    _draw_poincare(canvas, Box(canvas.width - 2 * side, 1, 2 * side, side), view.column("nn_ms", rows))


def _draw_label(canvas: Canvas, box: Box, view: View, trend: Column, others: list[Column]) -> None:
    value, is_stale = view.latest.get(trend.name), view.is_stale
    remark = view.remark(trend.name)
    title = "Pulse " if view.beats_are_pulses and trend.name == "rr_ms" else trend.title
    end = canvas.text(0, box.y, f"{title:5}", "bold")
    end = canvas.text(end, box.y, number(value, trend.shown_decimals), "stale" if is_stale else "bold")
    notes = ["stale" if is_stale and number(value, 0) != "--" else "", remark]
    if len(trend.unit) < LABEL_WIDTH - end:
        canvas.text(end + 1, box.y, trend.unit, "dim")
    else:
        notes.append(trend.unit)
    notes += [
        f"{other.unit}: {number(view.latest.get(other.name), other.shown_decimals)}" for other in others
    ]
    if band := view.status.get("baseline", {}).get(trend.name):
        notes.append(f"baseline {band[1]:.{trend.shown_decimals}f}")
    for row, note in zip(range(box.y + 1, box.y + box.height), filter(None, notes), strict=False):
        canvas.text(1, row, note, "medium" if note == "stale" else "dim", LABEL_WIDTH + AXIS_WIDTH)


def _draw_trend(canvas: Canvas, box: Box, view: View, rows: Floats, trend: Column, times: Span) -> None:
    values = view.column(trend.name, rows)
    band = view.status.get("baseline", {}).get(trend.name) or ()
    span = value_span(values, trend.least_span, tuple(band))
    if span is None:
        return
    decimals = min(trend.shown_decimals, 2)
    for row, limit in ((box.y + box.height - 1, span[0]), (box.y, span[1])):
        if (canvas.chars[row, LABEL_WIDTH - 1 : box.x] == ord(" ")).all():  # A remark comes first.
            canvas.text(LABEL_WIDTH, row, f"{limit:{AXIS_WIDTH - 1}.{decimals}f}", "band", AXIS_WIDTH)
    if band:
        canvas.dots(box, level_dots(box, (band[0], band[2]), span), "band")
    canvas.dots(
        box, line_dots(box, rows[:, 0], values, times, span, JOIN_S), "stale" if view.is_stale else "trend"
    )


def _draw_poincare(canvas: Canvas, box: Box, nn_ms: Floats) -> None:
    canvas.text(box.x, 0, " Poincare " if canvas.is_ascii else " Poincaré ", "dim")
    canvas.fill(Box(box.x - 1, 1, 1, canvas.height - 1), canvas.glyph("\u2502", "|"), "band")
    recent = nn_ms[-POINCARE_BEATS:]
    if span := value_span(recent, 100):
        canvas.dots(box, scatter_dots(box, recent[:-1], recent[1:], span), "trend")
        limits = f"{span[0]:.0f}-{span[1]:.0f}"
        caption = f" {limits} ms" if len(limits) + 4 <= box.width else f" {limits}"
        canvas.text(box.x, box.y + box.height, caption, "dim")
