"""Findings: the alarms and criteria of one event, told once and in order."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...alarms.general import POOR_SIGNAL_REMARK, VENTRICULAR
from ...alarms.history import Episode
from ...base.summaries import Summary
from ...base.text import clock_text, printable
from ..results import Results
from .advisories import ADVISORIES
from .arrests import find_arrests
from .course import Course
from .gravity import GRAVEST_FIRST, SIGNS_OF_A_FAINT
from .incidents import RINGS_WITHIN_S, Incident, close_in_time

SAME_EVENT_S = 60.0
"""Any of the alarms of a collapse that come this near are one event."""
LATE_RESPONSE_S = 90.0
"""The indices look back over their windows, so their response to a short manoeuvre comes after it."""
_CROSSINGS = ("dfa_first_crossing", "dfa_second_crossing")


@dataclass(frozen=True)
class Finding:
    incidents: Sequence[Incident]
    gravest: Incident
    end_s: float

    @property
    def start_s(self) -> float:
        return self.incidents[0].start_s

    @property
    def is_collapse(self) -> bool:
        return self.gravest.name in GRAVEST_FIRST


def _from_alarm(alarm: Episode, course: Course) -> Incident:
    """An alarm's message tells how things stood when it rang. A reader wants to know how far they went."""
    alert, end_s = alarm.alert, min(alarm.end_s, course.end_s)
    incident = Incident(
        alert.name, alert.time_s, end_s, alert.priority, printable(alert.message), count=alarm.count
    )
    span_s = alert.time_s - RINGS_WITHIN_S, end_s + 1e-3
    if alert.name == "hypotension" and (lowest := course.lowest_pressure(*span_s)):
        return replace(incident, detail=f"down to a single value of {lowest.text}", gravity=-lowest.value)
    if alert.name == "bradycardia" and (lowest := course.lowest_rate(*span_s)):
        bpm = min(lowest.value, alert.value or math.inf)
        doubt = POOR_SIGNAL_REMARK if bpm < lowest.value and POOR_SIGNAL_REMARK in alert.message else ""
        return replace(incident, detail=f"down to {bpm:.0f} bpm{doubt}", gravity=-bpm)
    if alert.name in SIGNS_OF_A_FAINT:
        return replace(incident, gravity=-math.inf)  # The first then counts as the gravest.
    detail = f"an alarm of {end_s - alert.time_s:.0f} s" if alert.name in VENTRICULAR else incident.detail
    if alert.name == "tachycardia" and alert.value:
        highest_bpm = np.nanmax(course.rate_bpm[course.beats_between(alert.time_s, end_s)], initial=0.0)
        detail += f", rising to {highest_bpm:.0f}" * bool(highest_bpm > alert.value + 1)
    return replace(incident, detail=detail, gravity=end_s - alert.time_s)


def _criteria(summary: Summary) -> Iterable[Incident]:
    for found in summary["findings"]:
        has_rate = found["hr_bpm"] and found["name"] not in GRAVEST_FIRST
        detail = printable(found["message"]) + (f", at {found['hr_bpm']:.0f} bpm" if has_rate else "")
        yield Incident(found["name"], found["start_s"], found["end_s"] or found["start_s"], None, detail)


def _repeats_criterion(alarm: Incident, criteria: Iterable[Incident]) -> bool:
    """As the alarm `orthostatic_hypotension` repeats the criterion `classical_orthostatic_hypotension`."""
    return any(
        each.name.endswith(alarm.name) and each.start_s <= alarm.start_s <= each.end_s + SAME_EVENT_S
        for each in criteria
    )


def _is_rate_of(alarm: Incident, runs: Iterable[Finding]) -> bool:
    """Whether it is only the `tachycardia` that a ventricular run rings too."""
    return alarm.name == "tachycardia" and any(run.start_s <= alarm.start_s <= run.end_s for run in runs)


def _one_for_all(alike: Sequence[Incident]) -> Incident:
    """One incident that stands for several of one name."""
    gravest = max(alike, key=lambda incident: incident.arrest_s or incident.gravity)
    if gravest.name in SIGNS_OF_A_FAINT:  # These come and go in one faint, and how often says nothing.
        return replace(alike[0], detail=gravest.detail, count=1)
    count = sum(incident.count for incident in alike)
    is_length_told = count == 1 or gravest.name in GRAVEST_FIRST
    length = "" if is_length_told else f", for {clock_text(gravest.end_s - gravest.start_s)}"
    return replace(gravest, detail=gravest.detail + length, count=count)


def _one_of_each(incidents: Sequence[Incident]) -> list[Incident]:
    """One incident for each name, from incidents in time order. Shorter arrests count towards the longest asystole."""
    asystole_s = max(
        (incident.arrest_s for incident in incidents if incident.name == "asystole"), default=0.0
    )
    alike: dict[str, list[Incident]] = defaultdict(list)
    for incident in incidents:
        alike["asystole" if 0 < incident.arrest_s < asystole_s else incident.name].append(incident)
    return sorted(map(_one_for_all, alike.values()), key=lambda incident: incident.start_s)


def _collapse(incidents: Sequence[Incident]) -> Finding:
    gravest = min(incidents, key=lambda incident: incident.rank)
    return Finding(_one_of_each(incidents), gravest, max(incident.end_s for incident in incidents))


def _moment_in_manoeuvre_s(time_s: float, course: Course) -> float | None:
    """The moment of a manoeuvre to which an alarm at this time responds, if there is one."""
    for stage in reversed(course.stages):
        if stage.is_manoeuvre and stage.start_s <= time_s:
            return min(time_s, stage.end_s - 1e-3) if time_s < stage.end_s + LATE_RESPONSE_S else None
    return None


def _grouped(incidents: Sequence[Incident], criteria: Sequence[Incident]) -> list[Finding]:
    """A finding for each collapse and each other criterion, and one for all the other alarms of each name."""
    of_collapses = [each for each in (*incidents, *criteria) if each.name in GRAVEST_FIRST]
    collapses = [_collapse(group) for group in close_in_time(of_collapses, SAME_EVENT_S)]
    ventricular = [found for found in collapses if any(each.name in VENTRICULAR for each in found.incidents)]
    other_criteria = [each for each in criteria if each.name not in GRAVEST_FIRST]
    other_alarms = [
        each
        for each in incidents
        if each.name not in GRAVEST_FIRST
        and not _repeats_criterion(each, other_criteria)
        and not _is_rate_of(each, ventricular)
    ]
    alone = other_criteria + _one_of_each(other_alarms)
    return collapses + [Finding([each], each, each.end_s) for each in alone]


class Findings:
    def __init__(self, summary: Results, alarms: Sequence[Episode], course: Course) -> None:
        self.faults = [a for a in alarms if a.alert.kind == "technical" and a.alert.priority != "low"]
        self.incidents = find_arrests(alarms, course, summary["settings"]["alarms"]["unreadable_s"])
        """The arrests and the physiological alarms, in order. Of the advisories, only an irregular rhythm is one."""
        self.incidents += [
            _from_alarm(each, course)
            for each in alarms
            if each.alert.kind == "physiological"
            and each.alert.name not in ("asystole", "pause", "complexity_loss")
        ]
        self.incidents.sort(key=lambda incident: incident.start_s)

        self.expected: dict[int, Incident] = {}
        """The first loss of complexity that each phase of a manoeuvre brought, by the phase's index."""
        self.advisories: list[Episode] = []
        """Without the losses of complexity that a manoeuvre brought."""
        phase_ends_s = [phase["end_s"] for phase in summary["phases"]]
        for alarm in alarms:
            name, time_s = alarm.alert.name, alarm.alert.time_s
            during_s = _moment_in_manoeuvre_s(time_s, course) if name == "complexity_loss" else None
            if during_s is not None:
                self.expected.setdefault(bisect_left(phase_ends_s, during_s), _from_alarm(alarm, course))
            elif name in ADVISORIES:
                self.advisories.append(alarm)

        criteria = list(_criteria(summary))
        self.crossings = [each for each in criteria if each.name in _CROSSINGS]
        """Where alpha 1 crossed its published levels. These go to the appendix, as the thresholds are the answer."""
        found = _grouped(self.incidents, [each for each in criteria if each.name not in _CROSSINGS])
        self.gravest_first = sorted(found, key=lambda finding: finding.gravest.rank)
        self.gravest_collapse = next((finding for finding in self.gravest_first if finding.is_collapse), None)
