"""The recordings of a folder of results: how much each needs review, and whether that is done."""

import csv
import json
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

from ..base.edits import Edit
from ..base.errors import InputError
from ..base.text import alarm_words, printable
from ..outputs.kept_edits import MAKE_ROOM, REVIEWED_NAME, edits_in
from ..outputs.recipe import RECIPE_NAME, read_recipe
from ..outputs.safe_files import explaining, replace_durably

NOTABLE_SHARE = 0.05
"""With this much corrected or unusable, a recording needs review as much as one with a medium-priority alarm."""


def holds_results(folder: Path) -> bool:
    return any(os.path.isfile(folder / name) for name in (RECIPE_NAME, "summary.json"))


def results_in(folder: Path) -> list[Path]:
    try:
        return sorted(filter(holds_results, folder.iterdir())) if folder.is_dir() else []
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None


def _summary(folder: Path) -> dict[str, Any]:
    summary: dict[str, Any] = json.loads((folder / "summary.json").read_bytes())
    return summary


def _edit_key(time_s: float, action: str, end_s: float | None, label: str) -> object:
    """The same for an edit in edits.csv and in summary.json, where an `unmark` has its marker's label."""
    return time_s, action, end_s, "" if action == "unmark" else printable(label)


def results_follow(folder: Path, edits: Sequence[Edit]) -> bool:
    """Whether the results on disk were made with these edits."""
    try:
        applied = [
            _edit_key(e["time_s"], e["action"], e["end_s"], e["label"]) for e in _summary(folder)["edits"]
        ]
    except (OSError, ValueError, KeyError, TypeError):
        return False
    return applied == [_edit_key(*edit.row) for edit in edits]


def is_done(folder: Path) -> bool:
    return (folder / REVIEWED_NAME).exists()


def mark_done(folder: Path, done: bool) -> None:
    path = folder / REVIEWED_NAME
    with explaining(path, MAKE_ROOM):
        if done:
            replace_durably(
                path, f"Reviewed on {datetime.now().astimezone():%Y-%m-%d at %H:%M %z}\n".encode()
            )
        else:
            path.unlink(missing_ok=True)


@dataclass(frozen=True)
class Need:
    """What in a recording's results calls for a look."""

    duration_s: float
    usable_share: float
    corrected_share: float
    """Of the beats, with those that were left out, as on the report's first page."""
    high_alarms: Counter[str]
    medium_alarms: Counter[str]

    @property
    def rank(self) -> tuple[bool, bool, float]:
        """The neediest recording sorts first."""
        unsure_share = max(self.corrected_share, 1 - self.usable_share)
        is_notable = bool(self.high_alarms or self.medium_alarms) or unsure_share >= NOTABLE_SHARE
        return not self.high_alarms, not is_notable, -unsure_share


@lru_cache(maxsize=1 << 14)
def _need(folder: Path, _written_ns: int) -> Need:
    """`_written_ns` is only there so that new results miss the cache."""
    totals = _summary(folder)["totals"]
    raised: dict[str, Counter[str]] = {"high": Counter(), "medium": Counter()}
    with (folder / "alerts.csv").open(newline="", encoding="utf-8") as file:
        episodes = {row["id"]: row for row in csv.DictReader(file) if row["priority"] in raised}
    for alert in episodes.values():
        raised[alert["priority"]][alarm_words(alert["name"])] += 1
    for name in raised["high"]:  # Such as short pauses beside long ones.
        raised["high"][name] += raised["medium"].pop(name, 0)
    return Need(
        totals["duration_s"],
        totals["usable_s"] / totals["duration_s"] if totals["duration_s"] else 0.0,
        1 - totals["labels"]["normal"] / totals["beats"] if totals["beats"] else 1.0,
        raised["high"],
        raised["medium"],
    )


@dataclass(frozen=True)
class ListRow:
    folder: Path
    is_done: bool
    need: Need | None = None
    edit_count: int = 0
    problem: str = ""


def _list_row(folder: Path) -> ListRow:
    try:
        read_recipe(folder)
        need = _need(folder, (folder / "summary.json").stat().st_mtime_ns)
        return ListRow(folder, is_done(folder), need, len(edits_in(folder)))
    except InputError as error:
        return ListRow(folder, is_done(folder), problem=str(error))
    except (OSError, ValueError, KeyError, TypeError):
        return ListRow(
            folder, is_done(folder), problem="its results are not whole; opening it makes them again"
        )


def by_need(folders: Sequence[Path]) -> list[ListRow]:
    """Those that are done come last."""
    rows = [_list_row(folder) for folder in folders]
    return sorted(rows, key=lambda row: (row.is_done, row.need.rank if row.need else ()))
