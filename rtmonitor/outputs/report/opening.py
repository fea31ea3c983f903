"""The first two printed pages, which stand alone. What finds no room on them goes to the third, and they say so.

In an exercise test they follow the athlete's page, which has the heading and the room for comments.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...base.text import alarm_words, clock_text, printable
from ...protocols.protocol import find_protocol
from ...sources.wall_time import clock_of
from ..results import Results
from .advisories import ADVISORIES, Advisories
from .alarm_history import choose
from .course import Course, exercise_of, shortened
from .course_figure import CourseFigure
from .findings import Finding, Findings, Step
from .measuring import (
    BODY_MM,
    HEADLINE_MM,
    SHEET_HEIGHT_MM,
    SHEET_WIDTH_MM,
    SMALL_MM,
    Room,
    paragraph_mm,
    part_mm,
)
from .minutes import MinuteTable
from .paper_strip import EcgScale, PaperStrip
from .svg import NARROW_MM
from .tape import Tape
from .usable import Usable

MAX_LISTED = 200
"""In any list or table of the later pages."""
LISTED_OF_EACH_KIND = 5
MAX_DRUGS, MAX_NOTED = 6, 4
MAX_NAME_LETTERS, MAX_HEADLINE_LETTERS = 120, 600
NOTED_BEFORE_S, NOTED_AFTER_S = 120.0, 30.0
# These are as in templates/sheets.css.
_TITLE_MM, _HEADING_MM, _CONCLUSION_MM, _FOOT_MM = 9.0, 6.5, 33.0, 4.5
_WIDE_FIELD_MM, _NARROW_FIELD_MM = 76.0, 64.0
_LINE_MM = paragraph_mm("", SMALL_MM)
_CAPTION_MM = 2 * _LINE_MM
_FIGURE_MM = (72.0, 105.0)
_FIGURE_UNDER_STEPS_MM, _NARROW_FIGURE_MM = 62.0, 95.0
_CLOSE_UP_MM, _CLOSE_UP_BEFORE_S, _CLOSE_UP_AFTER_S = (62.0, 80.0), 120.0, 60.0
_MOST_FINDINGS_MM, _MOST_CAUTIONS_MM, _LEAST_TABLE_MM, _LEAST_STRIP_MM = 42.0, 20.0, 60.0, 95.0


def _then(wait_s: float) -> str:
    unit, unit_s = ("s", 1) if wait_s < 120 else ("min", 60) if wait_s < 7200 else ("h", 3600)
    wait = f"{wait_s / unit_s:.0f} {unit}"
    return " \N{RIGHTWARDS ARROW} " + f"{wait} later, " * (wait_s > 0.5)


class Told(NamedTuple):
    """A finding with what was noted around it."""

    finding: Finding
    when: str
    """What follows its time: how long upright, and after which drug."""
    noted: str

    @property
    def steps(self) -> list[tuple[str, Step]]:
        """Each with the words that lead to it."""
        leads = (_then(later.start_s - step.start_s) for step, later in pairwise(self.finding.steps))
        return list(zip(["", *leads], self.finding.steps, strict=True))

    @property
    def height_mm(self) -> float:
        steps = "".join(f"{lead}{step.words * bool(step.priority)}, {step.text}" for lead, step in self.steps)
        return paragraph_mm(
            f"0:00:00 to 0:00:00{self.when}: {steps}. {self.noted}", room_mm=SHEET_WIDTH_MM - 8
        )


def _kind(finding: Finding) -> str:
    return finding.gravest.name


def _listed(texts: Sequence[str], most: int) -> str:
    return ", ".join(texts[:most]) + f" and {len(texts) - most} more" * (len(texts) > most)


def tell(finding: Finding, course: Course) -> Told:
    from_s, to_s = finding.start_s - NOTED_BEFORE_S, finding.end_s + NOTED_AFTER_S
    notes = course.notes_between(from_s, to_s) if finding.is_collapse else []
    noted = list(dict.fromkeys(note.text for note in notes if not note.is_drug))
    after = "".join([f", after {drug.text}" for drug in course.drugs if drug.time_s <= finding.start_s][-1:])
    steps = [replace(step, detail=step.detail.removesuffix(after)) for step in finding.steps]  # Once will do.
    when = course.time_upright(finding.start_s) + after
    return Told(replace(finding, steps=steps), when, f"Noted: {_listed(noted, MAX_NOTED)}." * bool(noted))


def _date(results: Results) -> str:
    source = results["source"]
    clock = clock_of(source)
    return f"{clock.start:%Y-%m-%d %H:%M %Z}" + " (zone assumed)" * source.is_zone_assumed if clock else ""


def _plain_headline(results: Results, course: Course, findings: Findings) -> str:
    """Where the protocol gives none."""
    if not results["totals"]["beats"]:
        return "No heartbeat was found."
    steps = (finding.gravest for finding in findings.gravest_first)
    if gravest := next((step for step in steps if step.priority in ("high", "medium")), None):
        return f"The gravest finding, at {clock_text(gravest.start_s)}, is {gravest.words}: {gravest.detail}."
    if faults := dict.fromkeys(alarm_words(fault.alert.name) for fault in findings.faults):
        return f"No finding is of high or medium priority, but technical alarms rang: {', '.join(faults)}."
    if not len(bpm := course.rate_bpm[np.isfinite(course.rate_bpm)]):
        return "There are too few beats for a rate."
    return f"The rate lay between {bpm.min():.0f} and {bpm.max():.0f} bpm, with no alarm of high or medium priority."


def _quality(results: Results, course: Course, findings: Findings) -> str:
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


def _untold_words(results: Results, course: Course, untold: int, listed: int, page: int) -> str:
    if not untold:
        return ""
    more = (
        f"{untold:,} more follow{'s' * (untold == 1)}"
        if listed == untold
        else f"Of {untold:,} more, {listed} follow"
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


def _gravest_step(course: Course, findings: Findings) -> Step | None:
    """For the strip. If nothing rang, the slowest rate."""
    if steps := [step for step in findings.alarms if step.shows_in_strip]:
        return min(steps, key=lambda step: step.rank)
    slowest = course.lowest_rate(0.0, course.end_s)
    return slowest and Step("slowest_rate", slowest.time_s, slowest.time_s, None, slowest.text)


class Figures(NamedTuple):
    wide: CourseFigure
    narrow: CourseFigure


def _figures(
    course: Course, findings: Findings, height_mm: float, span_s: tuple[float, float] | None = None
) -> Figures:
    return Figures(
        CourseFigure(course, findings.alarms, height_mm, span_s),
        CourseFigure(course, findings.alarms, _NARROW_FIGURE_MM, span_s, NARROW_MM),
    )


def _close_up(course: Course, findings: Findings, room_mm: float) -> Figures | None:
    """On an hour's axis a faint is a few millimetres wide."""
    if room_mm < _CLOSE_UP_MM[0] or not (event := findings.gravest_collapse):
        return None
    from_s = max(event.start_s - _CLOSE_UP_BEFORE_S, 0)
    to_s = min(event.steps[-1].start_s + event.steps[-1].arrest_s + _CLOSE_UP_AFTER_S, course.end_s)
    if not 0 < to_s - from_s < course.end_s / 2:
        return None
    return _figures(course, findings, min(room_mm, _CLOSE_UP_MM[1]), (from_s, to_s))


class Opening:
    def __init__(
        self,
        results: Results,
        course: Course,
        findings: Findings,
        tape: Tape,
        scale: EcgScale,
        cautions: list[str],
    ) -> None:
        protocol, settings = find_protocol(results["protocol"]["name"]), results["settings"]["protocol"]
        self.follows_athlete = bool(exercise_of(results))
        self.later_page = 3 + self.follows_athlete
        self.subject = shortened(results["subject"], MAX_NAME_LETTERS)
        self.date, self.operator = _date(results), shortened(settings["operator"], MAX_NAME_LETTERS)
        self.age = f"{settings['age_years']:g}" * bool(settings["age_years"])
        drugs = [f"{n.text} at {clock_text(n.time_s)}{course.time_upright(n.time_s)}" for n in course.drugs]
        self.drugs = _listed(drugs, MAX_DRUGS)
        headline = protocol.headline(results["protocol"]) or _plain_headline(results, course, findings)
        self.headline, self.heading = shortened(headline, MAX_HEADLINE_LETTERS), protocol.heading
        self.quality = _quality(results, course, findings)
        has_exclusions = any(edit["action"] == "exclude" for edit in results.get("edits", []))
        self.usable = Usable.of(results["totals"], course, has_exclusions)
        self.advisories = Advisories(findings.advisories, course, self.later_page)

        listed = choose(findings.gravest_first, _kind, MAX_LISTED, LISTED_OF_EACH_KIND)
        self.later_findings = [tell(finding, course) for finding in listed]
        self.later_cautions = [printable(caution) for caution in cautions]
        self.later_parts = list(protocol.report(results["protocol"]))
        """Each of these three lists keeps what the two pages have no room for."""
        self._fill_first_page(results, course, findings)
        self._fill_second_page(course, findings, tape, scale)

    @property
    def fields_mm(self) -> float:
        """The title and two rows of fields."""
        subject_mm = paragraph_mm(self.subject, room_mm=_WIDE_FIELD_MM)
        drugs_mm = paragraph_mm(self.drugs, room_mm=_WIDE_FIELD_MM)
        operator_mm = paragraph_mm(self.operator, room_mm=_NARROW_FIELD_MM)
        return _TITLE_MM + subject_mm + max(drugs_mm, operator_mm)

    @property
    def headline_mm(self) -> float:
        return paragraph_mm(self.headline, 1.06 * HEADLINE_MM, SHEET_WIDTH_MM - 4) + BODY_MM  # It is bold.

    def _frame_mm(self) -> float:
        """The heading, the usable time, the result and the conclusion."""
        usable_mm = paragraph_mm(f"{self.usable.share} {self.usable.rest}", 1.03 * BODY_MM)
        return usable_mm + (
            _TITLE_MM if self.follows_athlete else self.fields_mm + self.headline_mm + _CONCLUSION_MM
        )

    def _fill_first_page(self, results: Results, course: Course, findings: Findings) -> None:
        least_figure_mm = _FIGURE_UNDER_STEPS_MM if self.follows_athlete else _FIGURE_MM[0]
        room = Room(SHEET_HEIGHT_MM - self._frame_mm() - least_figure_mm - _CAPTION_MM)
        room.left_mm -= paragraph_mm(self.quality, SMALL_MM) + _FOOT_MM
        room.left_mm -= _HEADING_MM * (bool(self.later_findings) + bool(self.later_parts))
        room.left_mm -= _HEADING_MM + self.advisories.sentences_mm if self.advisories.each else 0
        self.findings = room.take(self.later_findings, lambda each: each.height_mm, _MOST_FINDINGS_MM)
        self.untold = len(findings.gravest_first) - len(self.findings)
        self.untold_words = _untold_words(
            results, course, self.untold, len(self.later_findings), self.later_page
        )
        room.left_mm -= paragraph_mm(self.untold_words, SMALL_MM) * bool(self.untold)
        self.cautions = room.take(self.later_cautions, part_mm, _MOST_CAUTIONS_MM)
        room.left_mm -= _LINE_MM * bool(self.later_cautions)
        self.first_parts = room.take_parts(self.later_parts)
        self.has_advisory_table = bool(self.advisories.each) and self.advisories.table_mm <= room.left_mm
        room.left_mm -= self.advisories.table_mm * self.has_advisory_table
        self.figures = _figures(course, findings, min(least_figure_mm + room.left_mm, _FIGURE_MM[1]))

    def _fill_second_page(self, course: Course, findings: Findings, tape: Tape, scale: EcgScale) -> None:
        step, around_strip_mm = _gravest_step(course, findings), _HEADING_MM + _CAPTION_MM
        self.strip_upright = course.time_upright(step.start_s) if step else ""
        room = Room(SHEET_HEIGHT_MM - _TITLE_MM - _HEADING_MM - _LEAST_TABLE_MM - _FOOT_MM)
        for_parts_mm = _HEADING_MM + sum(map(part_mm, self.later_parts)) + _LINE_MM if self.later_parts else 0
        for_strip_mm = max(room.left_mm - for_parts_mm - around_strip_mm, _LEAST_STRIP_MM)
        strip = step and PaperStrip(step, course, tape, scale, for_strip_mm)
        self.strip = strip if strip and strip.height_mm else None
        room.left_mm -= self.strip.height_mm + around_strip_mm if self.strip else 0
        room.left_mm -= (_HEADING_MM + _LINE_MM) * bool(self.later_parts)
        self.second_parts = room.take_parts(self.later_parts)

        room.left_mm += _LEAST_TABLE_MM
        self.minutes = MinuteTable(course, findings, room.left_mm)
        self.close_up = _close_up(course, findings, room.left_mm - self.minutes.height_mm - _HEADING_MM)
