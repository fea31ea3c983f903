"""The alarms over a subject's page."""

from collections.abc import Sequence

from ...alarms.board import Showing
from ..alarm_titles import alarm_title
from .canvas import Box, Canvas
from .view import View


def title(entry: Showing) -> str:
    name = alarm_title(entry.raised).upper()
    if not entry.active:
        return f"{name} (ended)"
    return f"{name} (acknowledged)" if entry.acknowledged else name


def draw_banner(canvas: Canvas, box: Box, view: View, others: Sequence[View]) -> None:
    """The most urgent alarm in full; the rest, and other subjects' most urgent, by name."""
    alarms = view.alarms
    elsewhere = sorted(
        (other for other in others if other is not view and other.alarms), key=lambda v: v.rank
    )
    rest = [f"{title(other.alarms[0])} at {other.name}" for other in elsewhere[:1]]
    rest += map(title, alarms[1:])
    if alarms:
        first = alarms[0]
        style = first.raised.priority if first.acknowledged else f"banner_{first.raised.priority}"
        headline = f"{title(first)}: {first.raised.message}"
    elif view.is_online:
        style, headline = "dim", "No alarms" + (" here" if elsewhere else "")
    else:
        style, headline = "banner_medium", f"NOT MONITORING: {view.device.detail or view.device.state}"
    canvas.fill(Box(box.x, box.y, box.width, box.height - 1), style=style)
    canvas.text(max((box.width - len(headline)) // 2, 0), box.y + (box.height - 2) // 2, headline, style)
    line = "   ".join(rest)
    canvas.text(max((box.width - len(line)) // 2, 0), box.y + box.height - 1, line, "medium")
