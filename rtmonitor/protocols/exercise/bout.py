"""A stretch of load, with its peak rate and the recovery after it."""

import math
import statistics
from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

from ...base.arrays import Floats

RECOVERY_MARKS_S = (60.0, 120.0)
# The rate at a moment is the median of this many, and unknown if the last beat is older than this.
STEADY_BEATS = 9
STALE_S = 5.0
LEAST_BEATS_AFTER_GAP = 3
# The measured load shows a stage only some time after it began, so the rates since then must still be at hand.
REMEMBERED_BEATS = 4000


class Rate(NamedTuple):
    seen_s: float
    beat_s: float
    bpm: float


class SteadyRates:
    """The recent rates, looked up by when each beat was detected. A stage that is dated back thus gets the same
    figures as one that was marked on time."""

    def __init__(self) -> None:
        self._recent_bpm: deque[float] = deque(maxlen=STEADY_BEATS)
        self._rates: deque[Rate] = deque(maxlen=REMEMBERED_BEATS)
        self._last_s = -math.inf

    def add(self, time_s: Floats, seen_s: Floats, rate_bpm: Floats) -> list[Rate]:
        added = []
        for beat_s, at_s, bpm in zip(time_s.tolist(), seen_s.tolist(), rate_bpm.tolist(), strict=True):
            if math.isnan(bpm):
                continue
            if beat_s - self._last_s > STALE_S:
                self._recent_bpm.clear()
            self._recent_bpm.append(bpm)
            self._last_s = beat_s
            if len(self._recent_bpm) >= LEAST_BEATS_AFTER_GAP:
                added.append(Rate(at_s, beat_s, statistics.median(self._recent_bpm)))
        self._rates.extend(added)
        return added

    def bpm_at(self, time_s: float) -> float:
        rate = next((rate for rate in reversed(self._rates) if rate.seen_s <= time_s), None)
        return rate.bpm if rate and time_s - rate.beat_s <= STALE_S else math.nan

    def since(self, time_s: float) -> list[Rate]:
        return [rate for rate in self._rates if rate.seen_s > time_s]


@dataclass
class Bout:
    start_s: float
    is_measured: bool = False
    """Whether only the measured load began it."""
    end_s: float = math.inf
    end_bpm: float = math.nan
    falls_bpm: list[float] = field(default_factory=list)
    """How far the rate had fallen from `end_bpm` at each of RECOVERY_MARKS_S that has passed."""
    _peaks: list[Rate] = field(default_factory=list)
    """Each rate that was the highest so far, so that the peak is still known if the end is dated back."""

    @property
    def peak_bpm(self) -> float:
        return self._peaks[-1].bpm if self._peaks else math.nan

    def add(self, rates: list[Rate]) -> None:
        for rate in rates:
            if not self._peaks or rate.bpm > self.peak_bpm:
                self._peaks.append(rate)

    def close(self, end_s: float, end_bpm: float) -> None:
        self.end_s, self.end_bpm = max(end_s, self.start_s), end_bpm
        self._peaks = [rate for rate in self._peaks if rate.seen_s <= end_s]

    def reopen(self, rates: SteadyRates) -> None:
        self.add(rates.since(self.end_s))
        self.end_s, self.end_bpm, self.falls_bpm = math.inf, math.nan, []
