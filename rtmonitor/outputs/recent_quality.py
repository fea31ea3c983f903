"""One figure for how good the signal has lately been."""

import math
from collections import deque
from collections.abc import Iterable

from ..base.events import Label

RECENT_S = 60.0
# In a strap's intervals, these labels are the only sign of a poor contact.
_FAULTS = (Label.MISSED, Label.EXTRA)


class RecentQuality:
    """The mean `quality` of the last minute's beats, in which a missed or false beat counts as 0."""

    def __init__(self) -> None:
        self._beats: deque[tuple[float, float]] = deque()

    def add(self, times_s: Iterable[float], labels: Iterable[float], qualities: Iterable[float]) -> None:
        beats = self._beats
        for time_s, label, quality in zip(times_s, labels, qualities, strict=True):
            # A restarted monitor's time steps back, so beats that seem to lie ahead are dropped too.
            while beats and not 0 <= time_s - beats[0][0] < RECENT_S:
                beats.popleft()
            beats.append((time_s, 0.0 if label in _FAULTS else quality))

    @property
    def mean(self) -> float:
        return sum(quality for _, quality in self._beats) / len(self._beats) if self._beats else math.nan
