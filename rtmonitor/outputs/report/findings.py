"""Findings: the alarms and criteria of one event, told once and in order."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...alarms.general import POOR_SIGNAL_REMARK, VENTRICULAR
from ...alarms.history import Episode
from ...alarms.table import NO_INTERVALS
from ...base.events import Priority
from ...base.heartbeat import LONGEST_PAUSE_S
from ...base.summaries import Summary
from ...base.text import alarm_words, clock_text, printable
from ..results import Results
from .advisories import ADVISORIES
from .alarm_history import GRAVEST_FIRST, SIGNS_OF_A_FAINT, place_of
from .course import Course

SAME_EVENT_S = 60.0
"""Any of the alarms of a collapse that come this near are one event."""
LATE_RESPONSE_S = 90.0
"""The indices look back over their windows, so their response to a short manoeuvre comes after it."""
_PRIORITIES: tuple[Priority | None, ...] = ("high", "medium", "low", None)
_CROSSINGS = ("dfa_first_crossing", "dfa_second_crossing")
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
    gravity: float = 0.0
    """Among those of its name that are no arrests, the higher the graver."""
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
        return (
            place_of(self.name),
            _PRIORITIES.index(self.priority),
            -(self.arrest_s or self.gravity),
            self.start_s,
        )

    @property
    def shows_in_strip(self) -> bool:
        return self.priority in ("high", "medium") or self.name == "irregular_rhythm"

    @property
    def text(self) -> str:
        among = " pauses" * (self.name == "asystole")  # The others need not have been asystoles.
        return self.detail + f" (the longest of {self.count:,}{among})" * (self.count > 1)


@dataclass(frozen=True)
class Finding:
    steps: Sequence[Step]
    gravest: Step
    end_s: float

    @property
    def start_s(self) -> float:
        return self.steps[0].start_s

    @property
    def is_collapse(self) -> bool:
        return self.gravest.name in GRAVEST_FIRST


def _holds_beats(start_s: float, end_s: float, course: Course) -> bool:
    inside = course.beats_between(start_s + _ARREST_SLACK_S, end_s - _ARREST_SLACK_S)
    return bool(inside.stop > inside.start)


def _pause(alarm: Episode, course: Course) -> Step:
    """Its alarm rings a little after the beat that ends it."""
    alert, length_s = alarm.alert, alarm.alert.value or 0.0
    recent = course.beats_between(alert.time_s - _TOLD_WITHIN_S, alert.time_s + 1e-3)
    ends_s = course.beat_s[recent][np.abs(course.rr_ms[recent] / 1000 - length_s) < 0.01]
    end_s = float(ends_s[-1]) if len(ends_s) else alert.time_s
    is_pulseless = not len(ends_s) and _holds_beats(end_s - length_s, end_s, course)
    if is_pulseless:  # False beats fill it, so only the last pulse tells when it began.
        before_s = course.pulses.between(end_s - length_s - _ARREST_SLACK_S, end_s - length_s + 0.1).time_s
        end_s = float(before_s[-1]) + length_s if len(before_s) else end_s
    detail = f"{length_s:.1f} s between two {'pulses' if is_pulseless or course.has_pulse_beats else 'beats'}"
    return Step(
        "pause", end_s - length_s, end_s, alert.priority, detail + _doubt(course), length_s, count=alarm.count
    )


def _doubt(course: Course) -> str:
    if course.has_ecg:
        return ""
    return ", with no ECG to " + ("confirm it" if course.can_see_arrest else "tell it from lost signal")


def _was_lost_signal(alarm: Episode, lost_s: Sequence[tuple[float, float]]) -> bool:
    """Live, `asystole` has to ring for intervals that stay away, though their return then shows it false."""
    alert = alarm.alert
    return alert.message.startswith(NO_INTERVALS) and any(start < alert.time_s < end for start, end in lost_s)


def _silence(alarm: Episode, course: Course, blind_from_s: Sequence[float]) -> Step:
    """From the last sign of a beat to the end of `asystole`, or to when the heart went out of sight."""
    start_s, end_s = alarm.alert.time_s - (alarm.alert.value or 0.0), min(alarm.end_s, course.end_s)
    why = "the recording ended" * (alarm.cleared_s is None)
    # A gap that begins at the last beat is this very silence, which has outlasted any pause.
    if (next_blind := bisect_left(blind_from_s, start_s + 1e-3)) < bisect_left(blind_from_s, end_s):
        end_s, why = max(blind_from_s[next_blind], alarm.alert.time_s), "the signal failed"
    without = "a pulse" if course.has_pulse_beats or _holds_beats(start_s, end_s, course) else "a beat"
    detail = f"{'at least' if why else 'about'} {end_s - start_s:.1f} s without {without}"
    detail += f" before {why}" * bool(why) + _doubt(course)
    return Step("asystole", start_s, end_s, "high", detail, end_s - start_s, bool(why), count=alarm.count)


def _as_one_arrest(steps: Sequence[Step], course: Course) -> Step:
    """`asystole` rings during an arrest and cannot know its length, which `pause` gives afterwards."""
    longest = max(steps, key=lambda step: step.arrest_s + _ARREST_SLACK_S * (step.name == "pause"))
    if all(step.name == "pause" for step in steps):
        return longest
    return replace(longest, name="asystole" if course.can_see_arrest else "pause", priority="high")


def _arrests(alarms: Sequence[Episode], course: Course, unreadable_s: float) -> list[Step]:
    hidden_s = [a.alert.time_s - unreadable_s / 2 for a in alarms if a.alert.name == "signal_unreadable"]
    blind_from_s = sorted(hidden_s + [start_s for start_s, _ in course.gaps_s])
    steps = [_pause(alarm, course) for alarm in alarms if alarm.alert.name == "pause"]
    lost_s = [gap_s for gap_s in course.gaps_s if gap_s[0] + LONGEST_PAUSE_S < gap_s[1] < course.end_s]
    silences = (a for a in alarms if a.alert.name == "asystole" and not _was_lost_signal(a, lost_s))
    steps += [_silence(alarm, course, blind_from_s) for alarm in silences]
    return [_as_one_arrest(group, course) for group in _groups(steps, -_ARREST_SLACK_S)]


def _alarm_step(alarm: Episode, course: Course) -> Step:
    """An alarm's message tells how things stood when it rang. A reader wants to know how far they went."""
    alert, end_s = alarm.alert, min(alarm.end_s, course.end_s)
    step = Step(alert.name, alert.time_s, end_s, alert.priority, printable(alert.message), count=alarm.count)
    span_s = alert.time_s - _TOLD_WITHIN_S, end_s + 1e-3
    if alert.name == "hypotension" and (lowest := course.lowest_pressure(*span_s)):
        return replace(step, detail=f"down to {lowest.text}", gravity=-lowest.value)
    if alert.name == "bradycardia" and (lowest := course.lowest_rate(*span_s)):
        bpm = min(lowest.value, alert.value or math.inf)
        doubt = POOR_SIGNAL_REMARK if bpm < lowest.value and POOR_SIGNAL_REMARK in alert.message else ""
        return replace(step, detail=f"down to {bpm:.0f} bpm{doubt}", gravity=-bpm)
    if alert.name in SIGNS_OF_A_FAINT:
        return replace(step, gravity=-math.inf)  # The first then counts as the gravest.
    detail = f"an alarm of {end_s - alert.time_s:.0f} s" if alert.name in VENTRICULAR else step.detail
    if alert.name == "tachycardia" and alert.value:
        highest_bpm = np.nanmax(course.rate_bpm[course.beats_between(alert.time_s, end_s)], initial=0.0)
        detail += f", rising to {highest_bpm:.0f}" * bool(highest_bpm > alert.value + 1)
    return replace(step, detail=detail, gravity=end_s - alert.time_s)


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


def _one_for_all(alike: Sequence[Step]) -> Step:
    gravest = max(alike, key=lambda step: step.arrest_s or step.gravity)
    if gravest.name in SIGNS_OF_A_FAINT:  # These come and go in one faint, and how often says nothing.
        return replace(alike[0], detail=gravest.detail, count=1)
    count = sum(step.count for step in alike)
    is_length_told = count == 1 or gravest.name in GRAVEST_FIRST
    length = "" if is_length_told else f", for {clock_text(gravest.end_s - gravest.start_s)}"
    return replace(gravest, detail=gravest.detail + length, count=count)


def _one_of_each(steps: Sequence[Step]) -> list[Step]:
    """The longest of each name, or the first sign of a faint with its lowest value. The steps are in order."""
    asystole_s = max((step.arrest_s for step in steps if step.name == "asystole"), default=0.0)
    alike: dict[str, list[Step]] = defaultdict(list)
    for step in steps:
        alike["asystole" if 0 < step.arrest_s < asystole_s else step.name].append(step)
    return sorted(map(_one_for_all, alike.values()), key=lambda step: step.start_s)


def _event(steps: Sequence[Step]) -> Finding:
    gravest = min(steps, key=lambda step: step.rank)
    return Finding(_one_of_each(steps), gravest, max(step.end_s for step in steps))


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
    def __init__(self, summary: Results, alarms: Sequence[Episode], course: Course) -> None:
        self.faults = [a for a in alarms if a.alert.kind == "technical" and a.alert.priority != "low"]
        self.alarms = _arrests(alarms, course, summary["settings"]["alarms"]["unreadable_s"])
        """Of the subject. Of the advisories, only an irregular rhythm is a finding too."""
        self.advisories: list[Episode] = []
        """Without what was expected."""
        self.expected: dict[int, Step] = {}
        """The first loss of complexity that each phase of a manoeuvre brought, by the phase's index."""
        phase_ends_s = [phase["end_s"] for phase in summary["phases"]]
        for alarm in alarms:
            name, time_s = alarm.alert.name, alarm.alert.time_s
            during_s = _moment_in_manoeuvre_s(time_s, course) if name == "complexity_loss" else None
            if during_s is not None:
                self.expected.setdefault(bisect_left(phase_ends_s, during_s), _alarm_step(alarm, course))
            elif name in ADVISORIES:
                self.advisories.append(alarm)
            if alarm.alert.kind == "physiological" and name not in ("asystole", "pause", "complexity_loss"):
                self.alarms.append(_alarm_step(alarm, course))
        self.alarms.sort(key=lambda step: step.start_s)

        found_criteria = list(_criteria(summary))
        criteria = [step for step in found_criteria if step.name not in _CROSSINGS]
        self.crossings = [step for step in found_criteria if step.name in _CROSSINGS]
        """Of alpha 1's published levels. They are for the appendix, since the thresholds are the answer."""
        collapses = _groups((s for s in self.alarms + criteria if s.name in GRAVEST_FIRST), SAME_EVENT_S)
        found = [_event(steps) for steps in collapses]
        alone = [step for step in criteria if step.name not in GRAVEST_FIRST]
        runs = [finding for finding in found if any(step.name in VENTRICULAR for step in finding.steps)]
        others = (step for step in self.alarms if step.name not in GRAVEST_FIRST)
        alone += _one_of_each([s for s in others if not (_is_told_by(s, alone) or _is_rate_of(s, runs))])
        found += [Finding([step], step, step.end_s) for step in alone]
        self.gravest_first = sorted(found, key=lambda finding: finding.gravest.rank)
        self.gravest_collapse = next((finding for finding in self.gravest_first if finding.is_collapse), None)
