"""The sentences of the first page."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...base.text import alarm_words, clock_text
from ...sources.wall_time import clock_of
from ..results import Results
from .advisories import ADVISORIES
from .course import Course
from .findings import Finding, Findings
from .incidents import Incident
from .measuring import (
    SHEET_WIDTH_MM,
    paragraph_mm,
)
from .wording import shortened

MAX_NOTED = 4
NOTED_BEFORE_S, NOTED_AFTER_S = 120.0, 30.0
"""The notes within this time of a collapse are given with it."""


def first_few(texts: Sequence[str], most: int) -> str:
    return ", ".join(texts[:most]) + f" and {len(texts) - most} more" * (len(texts) > most)


def _wait_text(wait_s: float) -> str:
    unit, unit_s = ("s", 1) if wait_s < 120 else ("min", 60) if wait_s < 7200 else ("h", 3600)
    wait = f"{wait_s / unit_s:.0f} {unit}"
    return " \N{RIGHTWARDS ARROW} " + f"{wait} later, " * (wait_s > 0.5)


class FindingText(NamedTuple):
    """A finding with what was noted around it."""

    finding: Finding
    when: str
    """What follows its time: how long upright, and after which drug."""
    noted: str

    @property
    def incidents(self) -> list[tuple[str, Incident]]:
        """Each with the words that lead to it."""
        leads = (
            _wait_text(later.start_s - incident.start_s)
            for incident, later in pairwise(self.finding.incidents)
        )
        return list(zip(["", *leads], self.finding.incidents, strict=True))

    @property
    def height_mm(self) -> float:
        incidents = "".join(
            f"{lead}{incident.words * bool(incident.priority)}, {incident.text}"
            for lead, incident in self.incidents
        )
        return paragraph_mm(
            f"0:00:00 to 0:00:00{self.when}: {incidents}. {self.noted}", room_mm=SHEET_WIDTH_MM - 8
        )


def finding_text(finding: Finding, course: Course) -> FindingText:
    from_s, to_s = finding.start_s - NOTED_BEFORE_S, finding.end_s + NOTED_AFTER_S
    notes = course.notes_between(from_s, to_s) if finding.is_collapse else []
    noted = list(dict.fromkeys(note.text for note in notes if not note.is_drug))
    earlier_drugs = [drug for drug in course.drugs if drug.time_s <= finding.start_s]
    after_drug = f", after {earlier_drugs[-1].text}" if earlier_drugs else ""
    # A criterion's own message may name the drug too, and once is enough.
    incidents = [replace(each, detail=each.detail.removesuffix(after_drug)) for each in finding.incidents]
    return FindingText(
        replace(finding, incidents=incidents),
        when=course.time_upright(finding.start_s) + after_drug,
        noted=f"Noted: {first_few(noted, MAX_NOTED)}." if noted else "",
    )


def date_text(results: Results) -> str:
    source = results["source"]
    clock = clock_of(source)
    return f"{clock.start:%Y-%m-%d %H:%M %Z}" + " (zone assumed)" * source.is_zone_assumed if clock else ""


def plain_headline(results: Results, course: Course, findings: Findings) -> str:
    """The headline of a report whose protocol gives none."""
    if not results["totals"]["beats"]:
        return "No heartbeat was found."
    incidents = (finding.gravest for finding in findings.gravest_first)
    if gravest := next((incident for incident in incidents if incident.priority in ("high", "medium")), None):
        return f"The gravest finding, at {clock_text(gravest.start_s)}, is {gravest.words}: {gravest.detail}."
    if faults := dict.fromkeys(alarm_words(fault.alert.name) for fault in findings.faults):
        return f"No finding is of high or medium priority, but technical alarms rang: {', '.join(faults)}."
    if not len(bpm := course.rate_bpm[np.isfinite(course.rate_bpm)]):
        return "There are too few beats for a rate."
    return f"The rate lay between {bpm.min():.0f} and {bpm.max():.0f} bpm, with no alarm of high or medium priority."


def quality_text(results: Results, course: Course, findings: Findings) -> str:
    totals, source = results["totals"], results["source"]
    beats = "pulses" if course.has_pulse_beats else "beats"
    sentences = [
        f"Source: {shortened(replace(source, duration_s=None).describe_in_full(), 300)}.",
        f"{totals['beats']:,} {beats} in {clock_text(course.end_s)}.",
    ]
    if course.has_pulse_beats:
        sentences.append("Every rate here comes from pulse intervals.")
    if totals["beats"]:
        sentences.append(
            f"Corrected or left out: {100 - 100 * totals['labels']['normal'] / totals['beats']:.1f} %."
        )
    for name in dict.fromkeys(fault.alert.name for fault in findings.faults):
        rang_s = sum(fault.rang_s(course.end_s) for fault in findings.faults if fault.alert.name == name)
        sentences.append(f"{alarm_words(name).capitalize()} rang for {clock_text(rang_s)} in all.")
    return " ".join(sentences)


def overflow_text(results: Results, course: Course, overflow_count: int, listed: int, page: int) -> str:
    """Says how many findings have no room on the first page, and that `listed` of them follow from `page`."""
    if not overflow_count:
        return ""
    more = (
        f"{overflow_count:,} more follow{'s' * (overflow_count == 1)}"
        if listed == overflow_count
        else f"Of {overflow_count:,} more, {listed} follow"
    )
    # From intervals alone, `asystole` only repeats a pause.
    remarks = {} if course.can_see_arrest else {"asystole": " (told as pauses)"}
    counts = (
        f"{n:,} {alarm_words(name)}{remarks.get(name, '')}"
        for name, n in results["totals"]["alerts"].items()
        if name not in ADVISORIES
    )
    alarms = ", ".join(counts)
    return f"These are the gravest. {more} from page {page}." + f" Alarms in all: {alarms}." * bool(alarms)
