"""Tells from a measured load when work begins and ends. It reads one value a second, and never looks ahead.

A change counts only once it has lasted, and is then dated back to where it began.
"""

import math
import statistics
from collections import deque
from itertools import islice
from typing import NamedTuple

from ...base.load import LoadTrace
from .load_levels import LOW_SHARE, change_s, least_load

WORK_S = 10
"""Work must last this long to begin a bout."""
RECOVERY_S = 45
"""A low load must last this long to end one: longer than a sample of blood takes, and in time for the recovery after
one minute."""
FLICKER_S = 5
"""A change is called off once most of so many seconds speak against it."""
PEAK_SPAN_S = 21
"""A bout's peak is its highest median over this long, so that a push on the pedals does not set it."""
MARKED_LOW_SHARE = 0.9
"""In a recovery that the operator has marked, only a load over this share of the peak is work again."""
# A treadmill takes up to this long to slow down, and has begun to once it is under this share of its speed.
SLOWING_S, SLOWING_SHARE = 15, 0.9
# A load that was at this share of the limit of work just before it passed that limit has crept up. Its bout began where
# it left the level of the rest by more than the tolerance.
CREEPING_SHARE, LEVEL_TOLERANCE = 0.7, 0.15
REMEMBERED_S = 900
LOST_S = 600


class Change(NamedTuple):
    """From load to recovery, or from any other stage to load."""

    start_s: float
    is_dated: bool
    """False if it happened at some time while the load was unknown."""


class _RecentLoads:
    """The load at each of the last REMEMBERED_S whole seconds. It is NaN where it is unknown."""

    def __init__(self) -> None:
        self.second = -1
        """The last that has been read."""
        self.unchanged_s = 0
        self._loads: deque[float] = deque(maxlen=REMEMBERED_S)

    def read_next(self, trace: LoadTrace) -> float:
        last = self.at(self.second)
        self.second += 1
        load = trace.value_at(self.second)
        is_unchanged = load == last or (math.isnan(load) and math.isnan(last))
        self.unchanged_s = self.unchanged_s + 1 if is_unchanged else 0
        self._loads.append(load)
        return load

    def skip_to_change(self, trace: LoadTrace, until_s: float) -> None:
        """Only for when all that is remembered is one value, so that more of it would change nothing."""
        next_s = min(trace.next_change_s(self.second), until_s)
        self.second = max(self.second, math.ceil(next_s) - 1)

    def at(self, second: int) -> float:
        back = self.second - second
        return self._loads[-1 - back] if back < len(self._loads) else math.nan

    def known(self, from_s: float, stop_second: int) -> list[float]:
        """The loads from this time until just before this second, without the unknown ones."""
        newest_back, oldest_back = self.second - (stop_second - 1), self.second - math.ceil(from_s)
        loads = islice(reversed(self._loads), newest_back, max(oldest_back + 1, 0))
        return [load for load in loads if not math.isnan(load)]


class _Evidence:
    """Counts the seconds that speak for a change. It starts afresh once most of the last few speak against it."""

    def __init__(self) -> None:
        self.seconds = self.first_second = 0
        self._recent: deque[bool] = deque(maxlen=FLICKER_S)

    def add(self, second: int, speaks_for: bool) -> None:
        if not self.seconds:
            self.first_second = second
            self._recent.clear()
        self._recent.append(speaks_for)
        is_called_off = 2 * sum(self._recent) < len(self._recent)
        self.seconds = 0 if is_called_off else self.seconds + speaks_for


class LoadWatch:
    def __init__(self) -> None:
        self.may_be_working = False
        """Whether the load has come on at rest or in recovery, but not yet for long enough to begin a bout."""
        self.is_lost = False
        """Whether the load has been unknown for LOST_S."""
        self.news_s = math.inf
        """When either of those changed, or a change of stage was found. Reading waits there for `take_news`."""
        self._change: Change | None = None
        self._loads, self._evidence = _RecentLoads(), _Evidence()
        self._stage, self._stage_start_s = "rest", 0.0
        self._peak, self._low_share = 0.0, LOW_SHARE
        self._awaits_unloading = False
        """A recovery can be marked before the load is taken off. Until it is, that load begins no new bout."""

    def begin_load(self, start_s: float, is_new_bout: bool) -> None:
        self._begin_stage("load", start_s)
        if is_new_bout:
            self._peak = 0.0

    def begin_recovery(self, start_s: float, is_marked: bool) -> None:
        self._begin_stage("recovery", start_s)
        if is_marked:
            self._low_share, self._awaits_unloading = MARKED_LOW_SHARE, True

    def _begin_stage(self, stage: str, start_s: float) -> None:
        self._stage, self._stage_start_s = stage, start_s
        self._change, self.may_be_working, self.news_s = None, False, math.inf
        self._evidence, self._low_share, self._awaits_unloading = _Evidence(), LOW_SHARE, False

    def is_work(self, load: float, unit: str) -> bool:
        return load >= least_load(unit) and load > self._low_share * self._peak

    def read(self, trace: LoadTrace, until_s: float) -> None:
        """Reads up to this time, or up to the first news."""
        loads = self._loads
        while self.news_s == math.inf and loads.second + 1 <= until_s:
            before = self.may_be_working, self.is_lost
            self._read_second(trace)
            if self._change or (self.may_be_working, self.is_lost) != before:
                self.news_s = float(loads.second)
            elif min(loads.unchanged_s, loads.second - self._stage_start_s) > REMEMBERED_S:
                # Nothing can happen until the load changes, and that may be years away.
                loads.skip_to_change(trace, until_s)

    def take_news(self) -> Change | None:
        """Lets the reading go on. If the news is a change of stage, it is returned for the caller to make."""
        self.news_s = math.inf
        return self._change

    def finish(self, trace: LoadTrace) -> None:
        """A load that was off when the recording ended is not coming back, so a shorter wait will do."""
        if self._stage == "load" and self._evidence.seconds >= WORK_S:
            self._change = self._change_at(self._end_of_work(), trace)

    def _read_second(self, trace: LoadTrace) -> None:
        load = self._loads.read_next(trace)
        is_known = not math.isnan(load)
        if is_known and self._loads.second >= self._stage_start_s:
            if self._stage == "load":
                self._watch_for_end(load, trace)
            elif self._awaits_unloading:
                self._watch_for_unloading(load, trace)
            else:
                self._watch_for_start(load, trace)
        is_watching_for_start = self._stage != "load" and not self._awaits_unloading
        self.may_be_working = is_known and is_watching_for_start and self._evidence.seconds > 0
        self.is_lost = not is_known and self._loads.unchanged_s >= LOST_S

    def _watch_for_end(self, load: float, trace: LoadTrace) -> None:
        second = self._loads.second
        self._evidence.add(second, self._has_worked(trace.unit) and not self.is_work(load, trace.unit))
        if len(recent := self._loads_of_stage(second + 1 - PEAK_SPAN_S, second + 1)) >= WORK_S:
            self._peak = max(self._peak, statistics.median_low(recent))
        if self._evidence.seconds >= RECOVERY_S:
            self._change = self._change_at(self._end_of_work(), trace)

    def _watch_for_unloading(self, load: float, trace: LoadTrace) -> None:
        self._evidence.add(self._loads.second, not self.is_work(load, trace.unit))
        if self._evidence.seconds >= WORK_S:
            self._evidence, self._awaits_unloading = _Evidence(), False

    def _watch_for_start(self, load: float, trace: LoadTrace) -> None:
        # After a bout in which no load was measured, nothing tells work from a cool-down.
        can_tell = self._stage == "rest" or self._has_worked(trace.unit)
        self._evidence.add(self._loads.second, can_tell and self.is_work(load, trace.unit))
        if self._evidence.seconds >= WORK_S:
            self._change = self._change_at(self._start_of_work(trace.unit), trace)

    def _has_worked(self, unit: str) -> bool:
        return self._peak >= least_load(unit)

    def _loads_of_stage(self, from_s: float, stop_second: int) -> list[float]:
        return self._loads.known(max(from_s, self._stage_start_s), stop_second)

    def _end_of_work(self) -> int:
        """The first second of low load, or the one at which a treadmill began to slow down to it."""
        low_second = second = self._evidence.first_second
        before = self._loads_of_stage(low_second - 2 * SLOWING_S, low_second)
        full_load = SLOWING_SHARE * statistics.median(before) if before else 0.0
        load_at = self._loads.at
        while second > low_second - SLOWING_S and load_at(second) < load_at(second - 1) < full_load:
            second -= 1
        return second

    def _start_of_work(self, unit: str) -> int:
        """The first second of work, or the one at which a load that crept up left the level of the rest."""
        second, limit = self._evidence.first_second, max(least_load(unit), self._low_share * self._peak)
        just_before = self._loads_of_stage(second - FLICKER_S, second)
        if just_before and statistics.median(just_before) >= CREEPING_SHARE * limit:
            resting_load = statistics.median(self._loads_of_stage(self._stage_start_s, second))
            while self._loads.at(second - 1) > (1 + LEVEL_TOLERANCE) * resting_load:
                second -= 1
        return second

    def _change_at(self, second: int, trace: LoadTrace) -> Change:
        is_dated = bool(self._loads.known(second - FLICKER_S, second))
        recording_began_under_load = not is_dated and second <= FLICKER_S
        start_s = 0.0 if recording_began_under_load else change_s(trace, second)
        return Change(max(start_s, self._stage_start_s), is_dated)
