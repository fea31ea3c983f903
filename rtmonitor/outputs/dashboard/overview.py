"""Every subject on one page, the most urgent first."""

from collections.abc import Sequence

from rich.cells import cell_len

from ...base.columns import Shown, shown_in
from ...base.text import printable
from .banner import title
from .canvas import Box, Canvas
from .figures import pressure_text, rate_text
from .trends import number
from .view import View

LEAST_ALARMS_WIDTH = 24
STATE_WIDTH, INDEX_WIDTH = 15, 7


def draw_overview(canvas: Canvas, views: Sequence[View], chosen: View | None, notice: str) -> None:
    alarmed, offline = sum(bool(view.alarms) for view in views), sum(not view.is_online for view in views)
    canvas.fill(Box(0, 0, canvas.width, 1), style="bar")
    canvas.text(1, 0, f"Subjects: {len(views)}   With alarms: {alarmed}   Offline: {offline}", "bar")
    name_width = min(max([7, *(cell_len(printable(view.name)) for view in views)]), canvas.width // 5)
    columns = shown_in(Shown.OVERVIEW, views[0].columns if views else ())
    pressures = {view.name: pressure_text(view) for view in views if view.has_pressure}
    pressure_width = max([7, *map(len, pressures.values())]) + 2 if pressures else 0
    if pressures:  # The indices give way to it, and not the alarms.
        spare = canvas.width - 7 - name_width - pressure_width - STATE_WIDTH - LEAST_ALARMS_WIDTH
        columns = columns[: max(spare // INDEX_WIDTH, 0)]
    header = "  HR" + ("BP" * bool(pressures)).rjust(pressure_width)
    header += "".join(f"{column.title:>7.6}" for column in columns) + "  State        Alarms"
    canvas.text(2, 1, "Subject", "dim")
    canvas.text(3 + name_width, 1, header, "dim")
    room = canvas.height - 4
    first = max(views.index(chosen) - room + 1, 0) if chosen in views else 0
    for y, view in enumerate(views[first : first + room], 2):
        style, alarms = "stale" if view.is_stale else "plain", view.alarms
        canvas.text(0, y, ">" * (view is chosen), "bold")
        canvas.text(2, y, view.name, "bar" if view is chosen else "bold", name_width)
        latest = {} if view.is_stale else view.latest
        x = canvas.text(3 + name_width, y, f"{rate_text(view):>4}", style)
        x = canvas.text(x, y, pressures.get(view.name, "").rjust(pressure_width), "pressure")
        figures = "".join(f"{number(latest.get(c.name), min(c.shown_decimals, 2)):>7}" for c in columns)
        x = canvas.text(x, y, figures, style) + 2
        state = view.device.state if view.is_online or view.controls else "OFFLINE"
        x = canvas.text(x, y, f"{state:13}", "medium" if not view.is_online else style)
        for shown, entry in enumerate(alarms):
            # Cut short, an ended alarm would look active.
            if shown and x + len(title(entry)) + 3 > canvas.width:
                canvas.text(x, y, f"+{len(alarms) - shown}", "bold")
                break
            is_loud = entry is alarms[0] and not entry.acknowledged
            x = canvas.text(x, y, title(entry), "banner_" * is_loud + entry.raised.priority) + 1
    more = len(views) - first - room
    canvas.text(
        0, canvas.height - 2, "  ".join(filter(None, (f"{more} more below" * (more > 0), notice))), "dim"
    )
