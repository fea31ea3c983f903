"""Tells from a measured load when work begins and ends. It reads one value a second, and never looks ahead."""

import math
import statistics
from collections import deque
from itertools import islice
from typing import NamedTuple

from ...base.load import LoadTrace

# Less is standing still or unloaded pedalling.
LEAST_LOADS = {"W": 10.0, "W/kg": 0.15, "km/h": 1.0, "MET": 1.5}
LEAST_OTHER_LOAD = 0.5
LOW_SHARE = 2 / 3
"""Of the peak: a load of no more is a cool-down."""
MARKED_LOW_SHARE = 0.9
"""In a recovery that a marker began, the load must come back to more than this."""
WORK_S = 10
# Longer than a break for a sample of blood, and in time for the recovery after one minute.
RECOVERY_S = 45
PEAK_SPAN_S = 21
# A change is called off once most of so many seconds deny it.
DENYING_SPAN_S = 5
# A treadmill takes some seconds to slow down.
SLOWING_S, SLOWING_SHARE = 15, 0.9
# A load that has crept up from this share of the limit began when it left the level of the rest.
CREEPING_SHARE, LEVEL_TOLERANCE = 0.7, 0.15
REMEMBERED_S = 900
LOST_S = 600


def least_load(unit: str) -> float:
    return LEAST_LOADS.get(unit, LEAST_OTHER_LOAD)


def change_s(trace: LoadTrace, second: float) -> float:
    """The exact time of a change that was first read at this second."""
    exact_s = trace.last_change_s(second)
    return exact_s if exact_s > second - 1 else float(second)


class Change(NamedTuple):
    """From load to recovery, or from any other stage to load."""

    start_s: float
    is_dated: bool
    """False if it happened at some time while the load was unknown."""


class LoadWatch:
    def __init__(self) -> None:
        self.change: Change | None = None
        self.may_be_working = False
        """Whether the load has come on, in another stage, but not yet for long enough."""
        self.is_lost = False
        """Whether it has been unknown for LOST_S."""
        self.news_s = math.inf
        """When any of those last changed. It reads no further until this is set back, as `follow` does."""
        self._stage, self._stage_start_s, self._low_share = "rest", 0.0, LOW_SHARE
        self._loads: deque[float] = deque(maxlen=REMEMBERED_S)
        self._second = -1
        """Of the last of them."""
        self._alike_s = 0
        self._peak = 0.0
        self._has_fallen = True
        self._speaks_for: deque[bool] = deque(maxlen=DENYING_SPAN_S)
        self._first_second = self._seconds_for = 0

    def follow(self, stage: str, start_s: float, is_marked: bool = False, is_resumed: bool = False) -> None:
        """The test has moved into this stage, by whatever cause."""
        if stage == "load" and not is_resumed:
            self._peak = 0.0
        self._stage, self._stage_start_s = stage, start_s
        self.change, self.may_be_working, self.news_s = None, False, math.inf
        self._low_share = MARKED_LOW_SHARE if is_marked and stage == "recovery" else LOW_SHARE
        self._has_fallen, self._seconds_for = not is_marked, 0

    def is_work(self, load: float, unit: str) -> bool:
        return load >= least_load(unit) and load > self._low_share * self._peak

    def read(self, trace: LoadTrace, until_s: float) -> None:
        """Up to this time, or to the first news."""
        while self.news_s == math.inf and self._second + 1 <= until_s:
            self._second += 1
            load = trace.value_at(self._second)
            last = self._loads[-1] if self._loads else math.nan
            is_alike = load == last or (math.isnan(load) and math.isnan(last))
            self._alike_s = (self._alike_s + 1) * is_alike
            self._loads.append(load)
            if not math.isnan(load) and self._second >= self._stage_start_s:
                self._judge(load, trace)
            is_coming_on = self._stage != "load" and self._has_fallen and self._seconds_for > 0
            is_coming_on &= not math.isnan(load)
            is_lost = math.isnan(load) and self._alike_s >= LOST_S
            if self.change or (is_coming_on, is_lost) != (self.may_be_working, self.is_lost):
                self.may_be_working, self.is_lost, self.news_s = is_coming_on, is_lost, float(self._second)
                return
            if self._alike_s > REMEMBERED_S and self._second > self._stage_start_s + REMEMBERED_S:
                # Nothing can happen until the load changes, and that may be years away.
                next_s = min(trace.next_change_s(self._second), until_s)
                self._second = max(self._second, math.ceil(next_s) - 1)

    def finish(self, trace: LoadTrace) -> None:
        """A load that was off when the recording ended is not coming back."""
        if self._stage == "load" and self._seconds_for >= WORK_S:
            self._conclude(self._end_of_work(), trace)

    def _known(self, first_second: float, stop_second: int) -> list[float]:
        """The loads of these seconds, as far as they belong to the stage."""
        count = self._second - math.ceil(max(first_second, self._stage_start_s)) + 1
        latest = islice(reversed(self._loads), self._second - stop_second + 1, max(count, 0))
        return [load for load in latest if not math.isnan(load)]

    def _load_at(self, second: int) -> float:
        back = self._second - second
        return self._loads[-1 - back] if back < len(self._loads) else math.nan

    def _judge(self, load: float, trace: LoadTrace) -> None:
        is_work, has_worked = self.is_work(load, trace.unit), self._peak >= least_load(trace.unit)
        if self._stage == "load":
            if len(recent := self._known(self._second - PEAK_SPAN_S + 1, self._second + 1)) >= WORK_S:
                self._peak = max(self._peak, statistics.median_low(recent))
            if self._has_lasted(has_worked and not is_work, RECOVERY_S):
                self._conclude(self._end_of_work(), trace)
        elif not self._has_fallen:  # The marker came before the load was taken off.
            self._has_fallen = self._has_lasted(not is_work, WORK_S)
            self._seconds_for *= not self._has_fallen
        elif self._has_lasted(is_work and (has_worked or self._stage == "rest"), WORK_S):
            self._conclude(self._start_of_work(least_load(trace.unit)), trace)

    def _has_lasted(self, speaks_for: bool, needed_s: int) -> bool:
        if not self._seconds_for:
            self._first_second = self._second
            self._speaks_for.clear()
        self._speaks_for.append(speaks_for)
        is_denied = 2 * sum(self._speaks_for) < len(self._speaks_for)
        self._seconds_for = 0 if is_denied else self._seconds_for + speaks_for
        return self._seconds_for >= needed_s

    def _end_of_work(self) -> int:
        first = second = self._first_second
        before = self._known(first - 2 * SLOWING_S, first)
        full = SLOWING_SHARE * statistics.median(before) if before else 0.0
        while second > first - SLOWING_S and self._load_at(second) < self._load_at(second - 1) < full:
            second -= 1
        return second

    def _start_of_work(self, least: float) -> int:
        second, limit = self._first_second, max(least, self._low_share * self._peak)
        just_before = self._known(second - DENYING_SPAN_S, second)
        if just_before and statistics.median(just_before) >= CREEPING_SHARE * limit:
            resting = statistics.median(self._known(self._stage_start_s, second))
            while self._load_at(second - 1) > (1 + LEVEL_TOLERANCE) * resting:
                second -= 1
        return second

    def _conclude(self, second: int, trace: LoadTrace) -> None:
        is_dated = any(not math.isnan(self._load_at(second - back)) for back in range(1, DENYING_SPAN_S + 1))
        begins_under_load = not is_dated and second <= DENYING_SPAN_S
        start_s = 0.0 if begins_under_load else change_s(trace, second)
        self.change = Change(max(start_s, self._stage_start_s), is_dated)
