"""The present load, DFA alpha 1 and breathing rate as numbers, each with its reason when there is none."""

import math
import textwrap
from typing import NamedTuple

from ...base.breathing import BREATHING_COLUMN
from ...base.load import LOAD_COLUMN, load_text
from .canvas import Box, Canvas
from .trends import number
from .view import View

VALUE_X = 11
HOW_TO_GIVE_LOAD = 'press l, type "150 W"'
SHOWN_COLUMNS = ("dfa_alpha1", BREATHING_COLUMN.name)


class _Figure(NamedTuple):
    title: str
    text: str
    style: str
    remark: str


def _load(view: View) -> _Figure:
    """Unlike the other figures, the load stays current while no beats come."""
    unit, load = view.status.get("load_unit"), view.status.get("load")
    if not view.is_online:
        return _Figure("Load", "--", "stale", "offline")
    if unit is None:
        return _Figure("Load", "--", "stale", HOW_TO_GIVE_LOAD if view.controls else "none given")
    if load is None or math.isnan(load):
        return _Figure("Load", "--", "stale", view.remark(LOAD_COLUMN.name) or "not given just now")
    return _Figure("Load", load_text(load, unit), "load", "")


def _from_beats(view: View, title: str, name: str, decimals: int, unit: str = "") -> _Figure:
    value = view.latest.get(name, math.nan)
    if view.is_stale:
        return _Figure(title, "--", "stale", "no recent beats" if view.is_online else "offline")
    if math.isnan(value):
        return _Figure(title, "--", "stale", view.remark(name) or "not known")
    return _Figure(title, number(value, decimals) + unit, "bold", view.remark(name))


def _alpha1(view: View) -> _Figure:
    return _from_beats(view, "DFA a1", "dfa_alpha1", 2)


def exercise_text(view: View) -> str:
    """For a window that is too small for the page."""
    load = _load(view)
    return f"{load.text} " * (not load.remark) + f"a1 {_alpha1(view).text}"


def draw_exercise_figures(canvas: Canvas, box: Box, view: View) -> None:
    """Each has a third of the rows, or at most four, so none moves when a remark comes or goes."""
    figures = (
        _load(view),
        _alpha1(view),
        _from_beats(view, BREATHING_COLUMN.title, BREATHING_COLUMN.name, 0, BREATHING_COLUMN.unit),
    )
    rows = min(max(box.height // len(figures), 1), 4)
    for place, figure in enumerate(figures):
        y = box.y + place * rows
        canvas.text(box.x, y, figure.title)
        canvas.text(box.x + VALUE_X, y, figure.text, figure.style, box.width - VALUE_X)
        if rows > 1 and figure.remark:
            lines = textwrap.wrap(figure.remark, box.width - 1, max_lines=rows - 1, placeholder="...")
            for row, line in enumerate(lines, y + 1):
                canvas.text(box.x + 1, row, line, "dim", box.width - 1)
