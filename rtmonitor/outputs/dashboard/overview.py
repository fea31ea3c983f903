"""Every subject on one page, the most urgent first."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from rich.cells import cell_len

from ...base.columns import Column, Shown, shown_in
from ...base.heartbeat import MIN_QUALITY
from ...base.text import printable
from .banner import title
from .canvas import Box, Canvas
from .figures import age_text, pressure_text, rate_text
from .trends import number
from .view import STALE_S, View

LEAST_ALARMS_WIDTH = 22
STATE_WIDTH, INDEX_WIDTH = 15, 7
Cell = tuple[str, str]
"""Its text and its style."""


class Field(NamedTuple):
    heading: str
    width: int
    cell: Callable[[View], Cell]


def _style(view: View) -> str:
    return "stale" if view.is_stale else "plain"


def _last_beat(view: View) -> Cell:
    if math.isinf(age_s := view.since_beat_s):
        return "--", "stale"
    return age_text(age_s), "medium" if age_s > STALE_S else "plain"


def _battery(view: View) -> Cell:
    if (charge_pct := view.device.battery_pct) is None:
        return "--", "stale"
    is_low = any(entry.raised.name == "battery_low" for entry in view.alarms)
    return f"{charge_pct}%", "medium" if is_low else _style(view)


def _quality(view: View) -> Cell:
    if view.is_stale or math.isnan(quality := view.mean_quality):
        return "--", "stale"
    return f"{quality:.0%}", "plain" if quality >= MIN_QUALITY else "medium"


def _index(column: Column, view: View) -> Cell:
    value = None if view.is_stale else view.latest.get(column.name)
    return number(value, min(column.shown_decimals, 2)), _style(view)


def _fields(views: Sequence[View], room: int) -> list[Field]:
    """The rate and the pressure always show. The others give way to the alarms, the last first."""
    fields = [Field("HR", 4, lambda view: (rate_text(view), _style(view)))]
    if pressures := [pressure_text(view) for view in views if view.has_pressure]:
        width = max(7, *map(len, pressures)) + 2
        fields.append(Field("BP", width, lambda view: (pressure_text(view), "pressure")))
    always = len(fields)
    fields += [Field("Last beat", 10, _last_beat), Field("Batt", 5, _battery), Field("Qual", 5, _quality)]
    indices = shown_in(Shown.OVERVIEW, views[0].columns if views else ())
    fields += [
        Field(column.title[: INDEX_WIDTH - 1], INDEX_WIDTH, partial(_index, column)) for column in indices
    ]
    while len(fields) > always and sum(field.width for field in fields) > room:
        fields.pop()
    return fields


def _draw_alarms(canvas: Canvas, x: int, y: int, view: View) -> None:
    alarms = view.alarms
    for shown, entry in enumerate(alarms):
        # Cut short, an ended alarm would look active.
        if shown and x + len(title(entry)) + 3 > canvas.width:
            canvas.text(x, y, f"+{len(alarms) - shown}", "bold")
            break
        is_loud = entry is alarms[0] and not entry.acknowledged
        priority = entry.raised.priority
        x = canvas.text(x, y, title(entry), f"banner_{priority}" if is_loud else priority) + 1


def draw_overview(canvas: Canvas, views: Sequence[View], chosen: View | None, notice: str) -> None:
    alarmed, offline = sum(bool(view.alarms) for view in views), sum(not view.is_online for view in views)
    canvas.fill(Box(0, 0, canvas.width, 1), style="bar")
    canvas.text(1, 0, f"Subjects: {len(views)}   With alarms: {alarmed}   Offline: {offline}", "bar")
    name_width = min(max([7, *(cell_len(printable(view.name)) for view in views)]), canvas.width // 5)
    left = 3 + name_width
    fields = _fields(views, canvas.width - left - STATE_WIDTH - LEAST_ALARMS_WIDTH)
    header = "".join(field.heading.rjust(field.width) for field in fields) + "  State        Alarms"
    canvas.text(2, 1, "Subject", "dim")
    canvas.text(left, 1, header, "dim")
    room = canvas.height - 4
    first = max(views.index(chosen) - room + 1, 0) if chosen in views else 0
    for y, view in enumerate(views[first : first + room], 2):
        canvas.text(0, y, ">" * (view is chosen), "bold")
        canvas.text(2, y, view.name, "bar" if view is chosen else "bold", name_width)
        x = left
        for field in fields:
            text, style = field.cell(view)
            x = canvas.text(x, y, text.rjust(field.width), style)
        state = view.device.state if view.is_online or view.controls else "OFFLINE"
        x = canvas.text(x + 2, y, f"{state:13}", _style(view) if view.is_online else "medium")
        _draw_alarms(canvas, x, y, view)
    below = len(views) - first - room
    footer = f"{below} more below  {notice}".rstrip() if below > 0 else notice
    canvas.text(0, canvas.height - 2, footer, "dim")
