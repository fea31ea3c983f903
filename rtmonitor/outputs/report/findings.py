"""Findings: the alarms and criteria of one event, told once and in order."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ...alarms.general import VENTRICULAR
from ...base.events import Alert, Priority
from ...base.summaries import Summary
from ...base.text import alarm_words, printable
from .alarm_history import Episode, episodes
from .course import Course

if TYPE_CHECKING:
    from ..results import Results

_SIGNS_OF_A_FAINT = ("hypotension", "bradycardia", "presyncope", "rate_drop", "slow_rate")
GRAVEST_FIRST = ("rapid_oscillation", "asystole", "ventricular_tachycardia", "pause", *_SIGNS_OF_A_FAINT)
"""What a collapse sets off. Any of these that come together are one event."""
SAME_EVENT_S = 60.0
LATE_RESPONSE_S = 90.0
"""The indices look back over their windows, so their response to a short manoeuvre comes after it."""
_PRIORITIES: tuple[Priority | None, ...] = ("high", "medium", "low", None)
_TOLD_WITHIN_S = 10.0
_ARREST_SLACK_S = 1.5
"""`asystole` ends only once the next beat or pulse is certain, so it overstates an arrest by up to this."""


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
    """Of an arrest: it may have gone on unseen."""
    lowest: float = math.inf
    """The rate or the systolic pressure that `detail` gives."""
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


def _holds_beats(start_s: float, end_s: float, course: Course) -> bool:
    inside = course.beats_between(start_s + _ARREST_SLACK_S, end_s - _ARREST_SLACK_S)
    return bool(inside.stop > inside.start)


def _pause(alert: Alert, course: Course) -> Step:
    """Its alarm rings a little after the beat that ends it."""
    length_s = alert.value or 0.0
    recent = course.beats_between(alert.time_s - _TOLD_WITHIN_S, alert.time_s + 1e-3)
    ends_s = course.beat_s[recent][np.abs(course.rr_ms[recent] / 1000 - length_s) < 0.01]
    end_s = float(ends_s[-1]) if len(ends_s) else alert.time_s
    is_pulseless = not len(ends_s) and _holds_beats(end_s - length_s, end_s, course)
    if is_pulseless:  # False beats fill it, so only the last pulse tells when it began.
        before_s = course.pulses.between(end_s - length_s - _ARREST_SLACK_S, end_s - length_s + 0.1).time_s
        end_s = float(before_s[-1]) + length_s if len(before_s) else end_s
    detail = f"{length_s:.1f} s between two {'pulses' if is_pulseless or course.has_pulse_beats else 'beats'}"
    return Step("pause", end_s - length_s, end_s, alert.priority, detail + _doubt(course), length_s)


def _doubt(course: Course) -> str:
    if course.has_ecg:
        return ""
    return ", with no ECG to " + ("confirm it" if course.can_see_arrest else "tell it from lost signal")


def _silence(alarm: Episode, course: Course, blind_from_s: Sequence[float]) -> Step:
    """From the last sign of a beat to the end of `asystole`, or to when the heart went out of sight."""
    start_s, end_s = alarm.alert.time_s - (alarm.alert.value or 0.0), min(alarm.end_s, course.end_s)
    why = "the recording ended" * (alarm.cleared_s is None)
    if (next_blind := bisect_left(blind_from_s, start_s)) < bisect_left(blind_from_s, end_s):
        end_s, why = max(blind_from_s[next_blind], alarm.alert.time_s), "the signal failed"
    without = "a pulse" if course.has_pulse_beats or _holds_beats(start_s, end_s, course) else "a beat"
    detail = f"{'at least' if why else 'about'} {end_s - start_s:.1f} s without {without}"
    detail += f" before {why}" * bool(why) + _doubt(course)
    return Step("asystole", start_s, end_s, "high", detail, end_s - start_s, is_cut_short=bool(why))


def _as_one_arrest(steps: Sequence[Step], course: Course) -> Step:
    """`asystole` rings during an arrest and cannot know its length, which `pause` gives afterwards."""
    longest = max(steps, key=lambda step: step.arrest_s + _ARREST_SLACK_S * (step.name == "pause"))
    if all(step.name == "pause" for step in steps):
        return longest
    return replace(longest, name="asystole" if course.can_see_arrest else "pause", priority="high")


def _arrests(alarms: Sequence[Episode], course: Course, unreadable_s: float) -> list[Step]:
    hidden_s = [a.alert.time_s - unreadable_s / 2 for a in alarms if a.alert.name == "signal_unreadable"]
    blind_from_s = sorted(hidden_s + course.gap_starts_s)
    steps = [_pause(alarm.alert, course) for alarm in alarms if alarm.alert.name == "pause"]
    steps += [_silence(alarm, course, blind_from_s) for alarm in alarms if alarm.alert.name == "asystole"]
    return [_as_one_arrest(group, course) for group in _groups(steps, -_ARREST_SLACK_S)]


def _alarm_step(alarm: Episode, course: Course) -> Step:
    """An alarm's message tells how things stood when it rang. A reader wants to know how far they went."""
    alert, end_s = alarm.alert, min(alarm.end_s, course.end_s)
    step = Step(alert.name, alert.time_s, end_s, alert.priority, printable(alert.message))
    span_s = alert.time_s - _TOLD_WITHIN_S, end_s + 1e-3
    if alert.name == "hypotension" and (lowest := course.lowest_pressure(*span_s)):
        return replace(step, detail=f"down to {lowest.text}", lowest=lowest.value)
    if alert.name == "bradycardia" and (lowest := course.lowest_rate(*span_s)):
        bpm = min(lowest.value, alert.value or math.inf)
        return replace(step, detail=f"down to {bpm:.0f} bpm", lowest=bpm)
    if alert.name in VENTRICULAR:
        return replace(step, detail=f"an alarm of {end_s - alert.time_s:.0f} s")
    return step


def _criteria(summary: Summary) -> Iterable[Step]:
    for found in summary["findings"]:
        has_rate = found["hr_bpm"] and found["name"] not in GRAVEST_FIRST
        detail = printable(found["message"]) + (f", at {found['hr_bpm']:.0f} bpm" if has_rate else "")
        yield Step(found["name"], found["start_s"], found["end_s"] or found["start_s"], None, detail)


def _is_told_by(alarm: Step, criteria: Iterable[Step]) -> bool:
    """As `orthostatic_hypotension` is by `classical_orthostatic_hypotension`, which has the whole fall."""
    return any(
        each.name.endswith(alarm.name) and each.start_s <= alarm.start_s <= each.end_s + SAME_EVENT_S
        for each in criteria
    )


def _is_rate_of(alarm: Step, runs: Iterable[Finding]) -> bool:
    return alarm.name == "tachycardia" and any(run.start_s <= alarm.start_s <= run.end_s for run in runs)


def _one_of_each(steps: Iterable[Step]) -> list[Step]:
    """The first of each name with the lowest value of them all, but the longest arrest."""
    alike: dict[str, list[Step]] = defaultdict(list)
    for step in steps:
        alike["arrest" if step.arrest_s else step.name].append(step)
    chosen = []
    for group in alike.values():
        step = min(group, key=lambda each: (-each.arrest_s, each.start_s))
        if step.name in _SIGNS_OF_A_FAINT:  # These come and go in one faint, and how often says nothing.
            chosen.append(replace(step, detail=min(group, key=lambda each: each.lowest).detail))
        else:
            chosen.append(replace(step, count=len(group)))
    return sorted(chosen, key=lambda step: step.start_s)


def _groups(steps: Iterable[Step], apart_s: float) -> list[list[Step]]:
    """A step joins those before it unless it starts more than `apart_s` after they have ended."""
    groups: list[list[Step]] = []
    end_s = -math.inf
    for step in sorted(steps, key=lambda step: step.start_s):
        if step.start_s > end_s + apart_s:
            groups.append([])
        groups[-1].append(step)
        end_s = max(end_s, step.end_s)
    return groups


def _moment_in_manoeuvre_s(time_s: float, course: Course) -> float | None:
    for stretch in reversed(course.stretches):
        if stretch.is_manoeuvre and stretch.start_s <= time_s:
            return min(time_s, stretch.end_s - 1e-3) if time_s < stretch.end_s + LATE_RESPONSE_S else None
    return None


class Findings:
    def __init__(self, summary: "Results", alerts: list[Alert], course: Course) -> None:
        alarms = episodes(alerts)
        self.faults = [_alarm_step(alarm, course) for alarm in alarms if alarm.alert.kind == "technical"]
        self.alarms = _arrests(alarms, course, summary["settings"]["alarms"]["unreadable_s"])
        """Of the subject, without what was expected."""
        self.expected: dict[int, Step] = {}
        """The first loss of complexity that each phase of a manoeuvre brought, by the phase's index."""
        phase_ends_s = [phase["end_s"] for phase in summary["phases"]]
        for alarm in alarms:
            if alarm.alert.kind == "technical" or alarm.alert.name in ("asystole", "pause"):
                continue
            step = _alarm_step(alarm, course)
            during_s = (
                _moment_in_manoeuvre_s(step.start_s, course) if step.name == "complexity_loss" else None
            )
            if during_s is None:
                self.alarms.append(step)
            else:
                self.expected.setdefault(bisect_left(phase_ends_s, during_s), step)
        self.alarms.sort(key=lambda step: step.start_s)

        criteria = list(_criteria(summary))
        collapses = _groups((s for s in self.alarms + criteria if s.name in GRAVEST_FIRST), SAME_EVENT_S)
        found = [Finding(_one_of_each(steps), max(step.end_s for step in steps)) for steps in collapses]
        alone = [step for step in criteria if step.name not in GRAVEST_FIRST]
        runs = [finding for finding in found if any(step.name in VENTRICULAR for step in finding.steps)]
        others = (step for step in self.alarms if step.name not in GRAVEST_FIRST)
        alone += _one_of_each(s for s in others if not (_is_told_by(s, alone) or _is_rate_of(s, runs)))
        found += [Finding([step], step.end_s) for step in alone]
        self.gravest_first = sorted(found, key=lambda finding: finding.gravest.rank)
        self.gravest_collapse = next((finding for finding in self.gravest_first if finding.is_collapse), None)
