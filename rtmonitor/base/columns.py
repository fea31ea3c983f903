"""A column of results says what it is and where it is shown. Screens, reports and summaries follow from that."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Flag, auto

GATE_WINDOWS = (64, 256, 1024)
"""The spans, in beats, over which the share of bad beats is counted."""


class Shown(Flag):
    """Every column is in beats.csv and in the messages. These are the other places."""

    NOWHERE = 0
    TREND = auto()
    """A plot on the dashboard. Later columns of the same title are given as numbers beside the first."""
    FIGURE = auto()
    """A number under those plots."""
    OVERVIEW = auto()
    """A number for each subject in `watch`, and wherever there are several."""
    BASELINE = auto()
    """Its resting level, drawn across its plots."""
    PHASE_MEAN = auto()
    """Each phase's mean and its change from rest, in summary.json and cohort.csv."""
    PHASE_CHANGE = auto()
    """That change on the dashboard."""
    PHASE_TABLE = auto()
    """That mean in the report."""
    REPORT_PLOT = auto()
    """A plot in the report. Columns of the same title share one."""
    EVERYWHERE = TREND | OVERVIEW | BASELINE | PHASE_MEAN | PHASE_CHANGE | PHASE_TABLE | REPORT_PLOT


@dataclass(frozen=True, slots=True)
class Column:
    """Its name and precision in files, and its title and unit for people."""

    name: str
    decimals: int
    """In files and messages."""
    title: str = ""
    unit: str = ""
    shown: Shown = Shown.NOWHERE
    shown_decimals: int = 2
    least_span: float = 0.1
    """The dashboard's plot spans at least this, so that a steady value looks steady."""
    gate_beats: int = 256
    """For an index: which of GATE_WINDOWS blanks it when too many beats are bad."""
    needs_measured_interval: bool = False
    """For an index: whether it is blank in a row whose interval was mended or left out."""

    @property
    def caption(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title


def shown_in(place: Shown, columns: Iterable[Column]) -> list[Column]:
    return [column for column in columns if column.shown & place]


def without(absent: Iterable[Column], columns: Iterable[Column]) -> tuple[Column, ...]:
    names = {column.name for column in absent}
    return tuple(column for column in columns if column.name not in names)


def by_title(columns: Iterable[Column]) -> list[list[Column]]:
    groups: dict[str, list[Column]] = {}
    for column in columns:
        groups.setdefault(column.title, []).append(column)
    return list(groups.values())
