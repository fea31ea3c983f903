"""The arrests of a recording, each once and with its whole length, from the alarms `asystole` and `pause`."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...alarms.history import Episode
from ...alarms.table import NO_INTERVALS
from ...base.heartbeat import LONGEST_PAUSE_S
from .course import Course
from .incidents import RINGS_WITHIN_S, Incident, close_in_time

_ARREST_SLACK_S = 1.5
"""`asystole` ends only once the next beat or pulse is certain, so it overstates an arrest by up to this."""


def _holds_beats(start_s: float, end_s: float, course: Course) -> bool:
    """Beats inside an arrest are false ones, during which the pressure showed no pulse."""
    inside = course.beats_between(start_s + _ARREST_SLACK_S, end_s - _ARREST_SLACK_S)
    return bool(inside.stop > inside.start)


def _doubt(course: Course) -> str:
    """What to add to an arrest that no ECG shows."""
    if course.has_ecg:
        return ""
    return ", with no ECG to " + ("confirm it" if course.can_see_arrest else "tell it from lost signal")


def _pause(alarm: Episode, course: Course) -> Incident:
    """The alarm rings a little after the pause has ended, so its place is looked up among the beats."""
    alert, length_s = alarm.alert, alarm.alert.value or 0.0
    recent = course.beats_between(alert.time_s - RINGS_WITHIN_S, alert.time_s + 1e-3)
    ends_s = course.beat_s[recent][np.abs(course.rr_ms[recent] / 1000 - length_s) < 0.01]
    end_s = float(ends_s[-1]) if len(ends_s) else alert.time_s
    is_pulseless = not len(ends_s) and _holds_beats(end_s - length_s, end_s, course)
    if is_pulseless:  # False beats fill it, so only the last pulse tells when it began.
        before_s = course.pulses.between(end_s - length_s - _ARREST_SLACK_S, end_s - length_s + 0.1).time_s
        end_s = float(before_s[-1]) + length_s if len(before_s) else end_s
    detail = f"{length_s:.1f} s between two {'pulses' if is_pulseless or course.has_pulse_beats else 'beats'}"
    return Incident(
        "pause", end_s - length_s, end_s, alert.priority, detail + _doubt(course), length_s, count=alarm.count
    )


def _was_lost_signal(alarm: Episode, lost_s: Sequence[tuple[float, float]]) -> bool:
    """Whether `asystole` rang only because no intervals arrived, in a gap that ended and was too long for a pause."""
    alert = alarm.alert
    return alert.message.startswith(NO_INTERVALS) and any(start < alert.time_s < end for start, end in lost_s)


def _silence(alarm: Episode, course: Course, blind_from_s: Sequence[float]) -> Incident:
    """From the last beat to the end of `asystole`, or to the first of `blind_from_s`, when the signal failed."""
    alert = alarm.alert
    start_s, end_s = alert.time_s - (alert.value or 0.0), min(alarm.end_s, course.end_s)
    cut_short_by = "the recording ended" if alarm.cleared_s is None else ""
    # A gap that begins at the last beat is no failure of the signal. It is this silence, grown too long for a pause.
    next_blind = bisect_left(blind_from_s, start_s + 1e-3)
    if next_blind < bisect_left(blind_from_s, end_s):
        end_s, cut_short_by = max(blind_from_s[next_blind], alert.time_s), "the signal failed"
    length_s = end_s - start_s
    missing = "a pulse" if course.has_pulse_beats or _holds_beats(start_s, end_s, course) else "a beat"
    if cut_short_by:
        detail = f"at least {length_s:.1f} s without {missing} before {cut_short_by}"
    else:
        detail = f"about {length_s:.1f} s without {missing}"
    detail += _doubt(course)
    return Incident(
        "asystole", start_s, end_s, "high", detail, length_s, bool(cut_short_by), count=alarm.count
    )


def _as_one_arrest(incidents: Sequence[Incident], course: Course) -> Incident:
    """`asystole` rings during an arrest and cannot know its length, which `pause` gives afterwards."""
    longest = max(
        incidents, key=lambda incident: incident.arrest_s + _ARREST_SLACK_S * (incident.name == "pause")
    )
    if all(incident.name == "pause" for incident in incidents):
        return longest
    return replace(longest, name="asystole" if course.can_see_arrest else "pause", priority="high")


def find_arrests(alarms: Sequence[Episode], course: Course, unreadable_s: float) -> list[Incident]:
    """`unreadable_s` is the setting after which `signal_unreadable` rings."""
    unreadable = (each.alert for each in alarms if each.alert.name == "signal_unreadable")
    unreadable_from_s = [alert.time_s - unreadable_s / 2 for alert in unreadable]
    blind_from_s = sorted(unreadable_from_s + [start_s for start_s, _ in course.gaps_s])
    lost_s = [
        (start_s, end_s)
        for start_s, end_s in course.gaps_s
        if start_s + LONGEST_PAUSE_S < end_s < course.end_s
    ]
    pauses = [_pause(alarm, course) for alarm in alarms if alarm.alert.name == "pause"]
    silences = [
        _silence(alarm, course, blind_from_s)
        for alarm in alarms
        if alarm.alert.name == "asystole" and not _was_lost_signal(alarm, lost_s)
    ]
    # Two are one arrest only if they overlap by more than `asystole` overstates.
    return [_as_one_arrest(group, course) for group in close_in_time(pauses + silences, -_ARREST_SLACK_S)]
