"""What findings are made of: one alarm, one criterion that was met, or one arrest."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from ...base.events import Priority
from ...base.text import alarm_words
from .gravity import gravity_place

RINGS_WITHIN_S = 10.0
"""How far before an alarm to look for the beats or pressures that rang it."""
_PRIORITIES: tuple[Priority | None, ...] = ("high", "medium", "low", None)


@dataclass(frozen=True)
class Incident:
    """One alarm or criterion. An arrest is one incident, whichever alarms it raised."""

    name: str
    start_s: float
    end_s: float
    priority: Priority | None
    """None for a criterion that rings no alarm."""
    detail: str
    arrest_s: float = 0.0
    is_cut_short: bool = False
    """Of an arrest: it may have gone on unseen."""
    gravity: float = 0.0
    """It ranks the incidents of one name, the gravest highest. Arrests are ranked by `arrest_s` instead."""
    count: int = 1
    """How many of its name it stands for."""

    @property
    def words(self) -> str:
        return alarm_words(self.name)

    @property
    def label(self) -> str:
        """For the figure and the table."""
        if not self.arrest_s:
            return self.words
        return f"{self.words} {'over ' if self.is_cut_short else ''}{self.arrest_s:.1f} s"

    @property
    def rank(self) -> tuple[int, int, float, float]:
        """The gravest sorts first."""
        return (
            gravity_place(self.name),
            _PRIORITIES.index(self.priority),
            -(self.arrest_s or self.gravity),
            self.start_s,
        )

    @property
    def shows_in_strip(self) -> bool:
        return self.priority in ("high", "medium") or self.name == "irregular_rhythm"

    @property
    def text(self) -> str:
        if self.count <= 1:
            return self.detail
        among = " pauses" if self.name == "asystole" else ""  # The shorter ones need not have been asystoles.
        return f"{self.detail} (the longest of {self.count:,}{among})"


def close_in_time(incidents: Iterable[Incident], apart_s: float) -> list[list[Incident]]:
    """Groups them. An incident joins those before it, unless it starts more than `apart_s` after they have ended."""
    groups: list[list[Incident]] = []
    end_s = -math.inf
    for incident in sorted(incidents, key=lambda incident: incident.start_s):
        if incident.start_s > end_s + apart_s:
            groups.append([])
        groups[-1].append(incident)
        end_s = max(end_s, incident.end_s)
    return groups
