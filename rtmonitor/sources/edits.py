"""Edit files: `time_s,action,end_s` and an optional `label` on each row."""

import re
from itertools import pairwise
from pathlib import Path
from typing import get_args

from ..base.edits import MATCH_S, Action, Edit, marker_from
from ..base.errors import InputError
from ..base.signals import MAX_TIME_S
from ..base.text import without_formula_guard
from ..base.text_files import read_text
from .table_text import number, split_rows

COLUMNS = ("time_s", "action", "end_s", "label")
ACTIONS: tuple[Action, ...] = get_args(Action)


def read_edits(path: Path) -> list[Edit]:
    """In time order. A spreadsheet may have saved the file with semicolons or tabs."""
    lines = re.findall(r".*\n|.+", read_text(path))
    delimiter = max(",;\t", key="".join(lines[:1]).count)
    try:
        rows = [(line, cells) for line, cells in split_rows(lines, delimiter) if any(cells)]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    header = [cell.lower() for cell in rows[0][1]] if rows else []
    if not {"time_s", "action"} <= set(header):
        raise InputError(f"{path} is not a file of edits; its first line must be {','.join(COLUMNS)}")
    edits = []
    for line, cells in rows[1:]:
        place = f"{path}: line {line}"
        if any(cells[len(header) :]):
            raise InputError(f"{place}: there are more cells than columns; put a label with commas in quotes")
        edits.append(_edit(dict.fromkeys(COLUMNS, "") | dict(zip(header, cells, strict=False)), place))
    edits.sort(key=lambda edit: edit.time_s)
    for earlier, later in pairwise(edit for edit in edits if edit.action == "add"):
        if later.time_s - earlier.time_s <= MATCH_S:
            raise InputError(f"{later.place}: a beat is already added at {earlier.time_s} s")
    return edits


def edits_for(recordings: int, path: Path | None) -> list[Edit]:
    """What --edits gives, if it was given."""
    if path and recordings > 1:
        raise InputError(f"{path} corrects one recording, but {recordings} were given; analyse it on its own")
    return read_edits(path) if path else []


def _seconds(row: dict[str, str], name: str, place: str) -> float:
    time_s = number(row[name], unit="s")
    if not 0 <= time_s < MAX_TIME_S:
        raise InputError(
            f"{place}: {name} is '{row[name][:40]}'; write seconds from the start, such as 312.5"
        )
    return time_s


def _edit(row: dict[str, str], place: str) -> Edit:
    action = next((action for action in ACTIONS if action == row["action"].lower()), None)
    if action is None:
        raise InputError(f"{place}: '{row['action'][:40]}' is not an action; use {', '.join(ACTIONS)}")
    time_s, label = _seconds(row, "time_s", place), without_formula_guard(row["label"])
    end_s = _seconds(row, "end_s", place) if action == "exclude" else None
    if end_s is None and row["end_s"]:
        raise InputError(f"{place}: only exclude takes an end_s; leave it empty for {action}")
    if end_s is not None and end_s <= time_s:
        raise InputError(f"{place}: end_s must come after time_s")
    if action == "add" and label.lower() in ("normal", "ectopic"):
        label = label.lower()
    if action == "mark" and not marker_from(time_s, label).label:
        raise InputError(f"{place}: the marker has no label; give it one in the column label")
    return Edit(time_s, action, end_s, label, place)
