"""Findings: the alarms and criteria of one event, told once and in order."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...base.events import Alert, Priority
from ...base.summaries import Summary
from ...base.text import alarm_words, printable
from .alarm_history import Episode, episodes
from .course import Course

GRAVEST_FIRST = (
    *("rapid_oscillation", "asystole", "ventricular_tachycardia", "pause"),
    *("hypotension", "bradycardia", "presyncope", "rate_drop", "slow_rate"),
)
"""What a collapse sets off. Any of these that come together are one event."""
SAME_EVENT_S = 60.0
LATE_RESPONSE_S = 90.0
"""The indices look back over their windows, so their response to a short manoeuvre comes after it."""
_PRIORITIES: tuple[Priority | None, ...] = ("high", "medium", "low", None)
_PAUSE_TOLD_WITHIN_S = 10.0


@dataclass(frozen=True)
class Step:
    """One alarm or criterion. An arrest is one step, whichever alarms it raised."""

    name: str
    start_s: float
    end_s: float
    priority: Priority | None
    """None for a criterion that rings no alarm."""
    detail: str
    arrest_s: float = 0.0
    is_cut_short: bool = False
    """Of an arrest: no beat was seen to end it."""
    count: int = 1
    """How many of its name it stands for."""

    @property
    def words(self) -> str:
        return alarm_words(self.name)

    @property
    def label(self) -> str:
        """For the figure and the table."""
        length = f" {'over ' * self.is_cut_short}{self.arrest_s:.1f} s"
        return self.words + length * bool(self.arrest_s)

    @property
    def rank(self) -> tuple[int, int, float, float]:
        """The gravest sorts first."""
        place = GRAVEST_FIRST.index(self.name) if self.name in GRAVEST_FIRST else len(GRAVEST_FIRST)
        return place, _PRIORITIES.index(self.priority), -self.arrest_s, self.start_s

    @property
    def shows_in_strip(self) -> bool:
        return self.priority in ("high", "medium") or self.name == "irregular_rhythm"

    @property
    def text(self) -> str:
        among = f" (the {'longest' if self.arrest_s else 'first'} of {self.count:,})"
        return self.detail + among * (self.count > 1)


@dataclass(frozen=True)
class Finding:
    steps: Sequence[Step]
    end_s: float

    @property
    def start_s(self) -> float:
        return self.steps[0].start_s

    @property
    def gravest(self) -> Step:
        return min(self.steps, key=lambda step: step.rank)

    @property
    def is_collapse(self) -> bool:
        return self.gravest.name in GRAVEST_FIRST


def _pause(alert: Alert, course: Course) -> Step:
    """Its alarm rings a little after the beat that ends it."""
    length_s, recent = (
        alert.value or 0.0,
        course.beats_between(alert.time_s - _PAUSE_TOLD_WITHIN_S, alert.time_s + 1e-3),
    )
    ends_s = course.beat_s[recent][np.abs(course.rr_ms[recent] / 1000 - length_s) < 0.01]
    end_s = float(ends_s[-1]) if len(ends_s) else alert.time_s
    detail = f"{length_s:.1f} s between two {'pulses' if course.has_pulse_beats else 'beats'}"
    return Step("pause", end_s - length_s, end_s, alert.priority, detail + _doubt(course), length_s)


def _doubt(course: Course) -> str:
    return "" if course.has_ecg else ", with no ECG to confirm it"


def _unended_arrest(start_s: float, end_s: float, course: Course) -> Step:
    why = "the recording ended" if end_s >= course.end_s else "no beat was seen to end it"
    detail = f"at least {end_s - start_s:.1f} s without a beat; {why}{_doubt(course)}"
    return Step("asystole", start_s, end_s, "high", detail, end_s - start_s, is_cut_short=True)


def _arrests(alarms: Sequence[Episode], course: Course) -> list[Step]:
    """`asystole` rings during an arrest and cannot know its length, which `pause` gives afterwards."""
    pauses = [_pause(alarm.alert, course) for alarm in alarms if alarm.alert.name == "pause"]
    ends_s, unended = [pause.end_s for pause in pauses], list[Step]()
    for alarm in (alarm for alarm in alarms if alarm.alert.name == "asystole"):
        start_s, end_s = alarm.alert.time_s - (alarm.alert.value or 0.0), min(alarm.end_s, course.end_s)
        after = bisect_left(ends_s, (start_s + alarm.alert.time_s) / 2)
        if after < len(pauses) and pauses[after].start_s < alarm.alert.time_s:
            pauses[after] = replace(pauses[after], name="asystole")
            continue
        if unended and start_s < unended[-1].end_s:  # It rang again.
            start_s = min(start_s, unended.pop().start_s)
        unended.append(_unended_arrest(start_s, end_s, course))
    return pauses + unended


def _alarm_step(alarm: Episode, course: Course) -> Step:
    """An alarm's message tells how things stood when it rang. A reader wants to know how far they went."""
    alert, end_s = alarm.alert, min(alarm.end_s, course.end_s)
    find_lowest = {"bradycardia": course.lowest_rate, "hypotension": course.lowest_pressure}.get(alert.name)
    lowest = find_lowest and find_lowest(alert.time_s - _PAUSE_TOLD_WITHIN_S, end_s)
    is_lower = lowest and lowest.value <= (alert.value or math.inf)
    detail = f"down to {lowest.text}" if lowest and is_lower else printable(alert.message)
    return Step(alert.name, alert.time_s, end_s, alert.priority, detail)


def _criteria(summary: Summary) -> Iterable[Step]:
    for found in summary["findings"]:
        detail = printable(found["message"]) + (f", at {found['hr_bpm']:.0f} bpm" if found["hr_bpm"] else "")
        yield Step(found["name"], found["start_s"], found["end_s"] or found["start_s"], None, detail)


def _one_of_each(steps: Iterable[Step]) -> list[Step]:
    """The first of each name, but the longest arrest."""
    alike: dict[str, list[Step]] = defaultdict(list)
    for step in steps:
        alike["arrest" if step.arrest_s else step.name].append(step)
    chosen = (
        replace(min(group, key=lambda step: (-step.arrest_s, step.start_s)), count=len(group))
        for group in alike.values()
    )
    return sorted(chosen, key=lambda step: step.start_s)


def _events(steps: Iterable[Step]) -> list[Finding]:
    groups: list[list[Step]] = []
    end_s = -math.inf
    for step in sorted(steps, key=lambda step: step.start_s):
        if step.start_s > end_s + SAME_EVENT_S:
            groups.append([])
        groups[-1].append(step)
        end_s = max(end_s, step.end_s)
    return [Finding(_one_of_each(group), max(step.end_s for step in group)) for group in groups]


def _manoeuvre_start_s(time_s: float, course: Course) -> float | None:
    for stretch in reversed(course.stretches):
        if stretch.is_manoeuvre and stretch.start_s <= time_s:
            return min(time_s, stretch.end_s - 1e-3) if time_s < stretch.end_s + LATE_RESPONSE_S else None
    return None


class Findings:
    def __init__(self, summary: Summary, alerts: list[Alert], course: Course) -> None:
        alarms = episodes(alerts)
        self.faults = [_alarm_step(alarm, course) for alarm in alarms if alarm.alert.kind == "technical"]
        self.alarms = _arrests(alarms, course)
        """Of the subject, without what was expected."""
        self.expected: dict[int, Step] = {}
        """The first loss of complexity that each phase of a manoeuvre brought, by the phase's index."""
        phase_ends_s = [phase["end_s"] for phase in summary["phases"]]
        for alarm in alarms:
            if alarm.alert.kind == "technical" or alarm.alert.name in ("asystole", "pause"):
                continue
            step = _alarm_step(alarm, course)
            during_s = _manoeuvre_start_s(step.start_s, course) if step.name == "complexity_loss" else None
            if during_s is None:
                self.alarms.append(step)
            else:
                self.expected.setdefault(bisect_left(phase_ends_s, during_s), step)
        self.alarms.sort(key=lambda step: step.start_s)

        criteria = list(_criteria(summary))
        events = _events(step for step in self.alarms + criteria if step.name in GRAVEST_FIRST)
        alone = [step for step in criteria if step.name not in GRAVEST_FIRST]
        alone += _one_of_each(step for step in self.alarms if step.name not in GRAVEST_FIRST)
        found = events + [Finding([step], step.end_s) for step in alone]
        self.gravest_first = sorted(found, key=lambda finding: finding.gravest.rank)
