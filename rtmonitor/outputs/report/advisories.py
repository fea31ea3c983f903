"""Advisories: states of low priority that come and go, told by the share of the time that they held."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...alarms.history import Episode
from ...base.arrays import Floats
from ...base.text import alarm_words, clock_text
from .course import Course
from .measuring import GAP_MM, SHEET_WIDTH_MM, SMALL_MM, paragraph_mm, row_mm

ADVISORIES = ("irregular_rhythm", "complexity_loss", "poor_signal", "battery_low")
CELLS_IN_ROW = 12
MAX_ROWS = 60
"""So many rows of the table fit a page, with their headings."""
_BY_THE_HOUR_FROM_S = 2 * 3600
_LEAST_CELL_SHARE = 0.05
"""If the recording's last cell would be shorter than this share, it joins the one before."""
_CELL_MINUTES = (1, 2, 5, 10)
_CELL_HOURS = (1, 2, 4, 6, 12, 24)


def _percent_text(part: float, whole: float) -> str:
    """A whole number, which is 0 only for nothing and 100 only for all."""
    percent = 100 * part / whole if whole else 0.0
    if 1e-6 < percent < 1:
        return "<1"
    return ">99" if 99 < percent < 100 - 1e-6 else f"{min(percent, 100):z.0f}"


class Cell(NamedTuple):
    share: float
    text: str


class Advisory:
    def __init__(self, episodes: Sequence[Episode], end_s: float) -> None:
        """The episodes are of one name, and in order."""
        self.name = episodes[0].alert.name
        self.words, self.count = alarm_words(self.name), sum(each.count for each in episodes)
        self.longest = max(episodes, key=lambda each: min(each.end_s, end_s) - each.alert.time_s).alert
        self._spans_s = np.array([(each.alert.time_s, min(each.end_s, end_s)) for each in episodes])
        self._others_s = np.array([each.others_s for each in episodes])
        held_s = self.held_s(np.array([0.0, end_s])).item()
        self.share = f"{_percent_text(held_s, end_s)} % of the time ({clock_text(held_s)})"
        self.text = self.share + (
            f", in {self.count:,} episodes, the longest from" if self.count > 1 else ", from"
        )
        """The template adds the time of the longest episode, as a link."""

    def held_s(self, edges_s: Floats) -> Floats:
        """How long it held between each two edges."""
        # The time held so far rises during each episode, and is level between them.
        until_ends_s = np.diff(self._spans_s).cumsum()
        until_starts_s = np.append(0.0, until_ends_s[:-1])
        so_far_s = np.column_stack((until_starts_s, until_ends_s)).ravel()
        until_edges_s = np.interp(edges_s, self._spans_s.ravel(), so_far_s)
        # In a flood, an episode also stands for neighbours that were not kept.
        others_s, _ = np.histogram(self._spans_s[:, 0], edges_s, weights=self._others_s)
        return np.asarray(np.diff(until_edges_s) + others_s)


class Block(NamedTuple):
    """Twelve cells of time, with a row for each advisory."""

    starts: list[str]
    rows: dict[str, list[Cell]]


def _cell_s(end_s: float, advisory_count: int) -> int:
    if end_s < _BY_THE_HOUR_FROM_S:
        return 60 * next(minutes for minutes in _CELL_MINUTES if 60 * minutes * CELLS_IN_ROW >= end_s)
    least_hours = end_s / 3600 / (CELLS_IN_ROW * (MAX_ROWS // (advisory_count + 1)))
    return 3600 * next((h for h in _CELL_HOURS if h >= least_hours), 24 * math.ceil(least_hours / 24))


class Advisories:
    def __init__(self, episodes: Sequence[Episode], course: Course, later_page: int) -> None:
        end_s = max(course.end_s, 1.0)
        by_name = ([each for each in episodes if each.alert.name == name] for name in ADVISORIES)
        self.each = [Advisory(alike, end_s) for alike in by_name if alike]
        cell_s = _cell_s(end_s, len(self.each))
        self.unit, unit_s = ("hour", 3600) if cell_s >= 3600 else ("minute", 60)
        starts_s = np.arange(0.0, max(end_s - _LEAST_CELL_SHARE * cell_s, 1.0), cell_s)
        starts = [f"{start_s / unit_s:g}" for start_s in starts_s]
        rows = {each.words: self._cells(each, np.append(starts_s, end_s), course) for each in self.each}
        parts = (slice(first, first + CELLS_IN_ROW) for first in range(0, len(starts), CELLS_IN_ROW))
        self.blocks = [Block(starts[part], {name: row[part] for name, row in rows.items()}) for part in parts]
        span = self.unit if cell_s == unit_s else f"{cell_s // unit_s} {self.unit}s"
        self.pointer = f"The share of each {span} follows from page {later_page}."
        self.caption = f"The share of each {span}, in %, for which the advisory held."
        if any(math.isnan(cell.share) for row in rows.values() for cell in row):
            self.caption += " A dash stands for a time without beats."

    @staticmethod
    def _cells(advisory: Advisory, edges_s: Floats, course: Course) -> list[Cell]:
        has_beats = np.diff(course.beat_s.searchsorted(edges_s)) > 0
        has_beats |= edges_s[1:] > course.beats_kept_until_s
        return [
            Cell(min(held_s / length_s, 1.0), _percent_text(held_s, length_s))
            if held_s or is_seen
            else Cell(math.nan, "\N{EN DASH}")
            for held_s, length_s, is_seen in zip(
                advisory.held_s(edges_s), np.diff(edges_s), has_beats, strict=True
            )
        ]

    @property
    def sentences_mm(self) -> float:
        sentences = [f"{each.words}: {each.text} 000:00:00." for each in self.each]
        return paragraph_mm(" ".join([*sentences, self.pointer]), 1.04 * SMALL_MM)

    @property
    def table_mm(self) -> float:
        rows_mm = len(self.blocks) * (len(self.each) + 1) * row_mm([""], [SHEET_WIDTH_MM])
        return rows_mm + len(self.blocks) * GAP_MM + paragraph_mm(self.caption, SMALL_MM)
