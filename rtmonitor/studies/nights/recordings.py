"""A study's recordings on the clock, and the tables that their nights are made from."""

import csv
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...base.arrays import Floats
from ...base.summaries import Totals
from ...sources.wall_time import Clock
from ..study import Entry, Study

Columns = dict[str, Floats]


@dataclass(frozen=True)
class PlacedRecording:
    """A recording whose start is known. Times are Unix times, which summer time does not move."""

    entry: Entry
    clock: Clock
    totals: Totals

    @property
    def start_s(self) -> float:
        return self.clock.start.timestamp()

    @property
    def end_s(self) -> float:
        return self.start_s + self.totals["duration_s"]


def totals_and_clock(study: Study, entry: Entry) -> tuple[Totals | None, Clock | None]:
    """Both are None for a recording without results, which the study's other tables report."""
    try:
        summary = {} if entry.error else study.summary(entry)
    except (OSError, ValueError):
        summary = {}
    return summary.get("totals"), Clock.from_fields(summary["clock"]) if summary.get("clock") else None


def read_columns(path: Path, names: Sequence[str]) -> Columns:
    """An empty cell is NaN. Raises OSError, or ValueError with the cause."""
    with path.open(newline="", encoding="utf-8-sig") as file:
        try:
            header, *rows = csv.reader(file)
            places = {name: header.index(name) for name in names}
            return {
                name: np.array([float(row[place] or math.nan) for row in rows])
                for name, place in places.items()
            }
        except (ValueError, IndexError, csv.Error):
            raise ValueError(f"its {path.name} is not as it was written") from None
