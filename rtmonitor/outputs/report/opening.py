"""The first two printed pages, which stand alone. What finds no room on them goes to the third, and they say so.

In an exercise test they follow the athlete's page, which has the heading and the room for comments.
"""

from typing import NamedTuple

from ...base.text import clock_text, printable
from ...protocols.protocol import find_protocol
from ..results import Results
from .advisories import Advisories
from .course import Course, exercise_of
from .course_figure import CourseFigure
from .findings import Finding, Findings
from .gravity import choose_gravest
from .incidents import Incident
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
from .opening_text import date_text, finding_text, first_few, overflow_text, plain_headline, quality_text
from .paper_strip import EcgScale, PaperStrip
from .svg import NARROW_MM
from .tape import Tape
from .usable import Usable
from .wording import shortened

MAX_LISTED = 200
"""In any list or table of the later pages."""
LISTED_OF_EACH_KIND = 5
MAX_DRUGS = 6
MAX_NAME_LETTERS, MAX_HEADLINE_LETTERS = 120, 600
# These are as in templates/sheets.css.
_TITLE_MM, _HEADING_MM, _CONCLUSION_MM, _FOOT_MM = 9.0, 6.5, 33.0, 4.5
_WIDE_FIELD_MM, _NARROW_FIELD_MM = 76.0, 64.0
_LINE_MM = paragraph_mm("", SMALL_MM)
_CAPTION_MM = 2 * _LINE_MM
_LEAST_FIGURE_MM, _MOST_FIGURE_MM = 72.0, 105.0
_FIGURE_UNDER_STEPS_MM, _NARROW_FIGURE_MM = 62.0, 95.0
_LEAST_CLOSE_UP_MM, _MOST_CLOSE_UP_MM = 62.0, 80.0
_CLOSE_UP_BEFORE_S, _CLOSE_UP_AFTER_S = 120.0, 60.0
_MOST_FINDINGS_MM, _MOST_CAUTIONS_MM, _LEAST_TABLE_MM, _LEAST_STRIP_MM = 42.0, 20.0, 60.0, 95.0


def _kind(finding: Finding) -> str:
    return finding.gravest.name


def _incident_for_strip(course: Course, findings: Findings) -> Incident | None:
    """The gravest one, or if nothing rang, the slowest rate."""
    if incidents := [incident for incident in findings.incidents if incident.shows_in_strip]:
        return min(incidents, key=lambda incident: incident.rank)
    slowest = course.lowest_rate(0.0, course.end_s)
    return slowest and Incident("slowest_rate", slowest.time_s, slowest.time_s, None, slowest.text)


class Figures(NamedTuple):
    """One figure, for paper and for a phone."""

    wide: CourseFigure
    narrow: CourseFigure


def _figures(
    course: Course, findings: Findings, height_mm: float, span_s: tuple[float, float] | None = None
) -> Figures:
    return Figures(
        CourseFigure(course, findings.incidents, height_mm, span_s),
        CourseFigure(course, findings.incidents, _NARROW_FIGURE_MM, span_s, NARROW_MM),
    )


def _close_up(course: Course, findings: Findings, room_mm: float) -> Figures | None:
    """A figure of the gravest collapse alone, since on an hour's axis a faint is only a few millimetres wide."""
    if room_mm < _LEAST_CLOSE_UP_MM or not (event := findings.gravest_collapse):
        return None
    from_s = max(event.start_s - _CLOSE_UP_BEFORE_S, 0)
    to_s = min(event.incidents[-1].start_s + event.incidents[-1].arrest_s + _CLOSE_UP_AFTER_S, course.end_s)
    if not 0 < to_s - from_s < course.end_s / 2:
        return None
    return _figures(course, findings, min(room_mm, _MOST_CLOSE_UP_MM), (from_s, to_s))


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
        self.date, self.operator = date_text(results), shortened(settings["operator"], MAX_NAME_LETTERS)
        self.age = f"{settings['age_years']:g}" * bool(settings["age_years"])
        drugs = [f"{n.text} at {clock_text(n.time_s)}{course.time_upright(n.time_s)}" for n in course.drugs]
        self.drugs = first_few(drugs, MAX_DRUGS)
        headline = protocol.headline(results["protocol"]) or plain_headline(results, course, findings)
        self.headline, self.heading = shortened(headline, MAX_HEADLINE_LETTERS), protocol.heading
        self.quality = quality_text(results, course, findings)
        has_exclusions = any(edit["action"] == "exclude" for edit in results.get("edits", []))
        self.usable = Usable.of(results["totals"], course, has_exclusions)
        self.advisories = Advisories(findings.advisories, course, self.later_page)

        listed = choose_gravest(findings.gravest_first, _kind, MAX_LISTED, LISTED_OF_EACH_KIND)
        self.later_findings = [finding_text(finding, course) for finding in listed]
        self.later_cautions = [printable(caution) for caution in cautions]
        self.later_parts = list(protocol.report(results["protocol"]))
        """The two pages take from the front of these three lists, and the rest goes to the third page."""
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
        """Reserves what is always there, and shares out the rest. The figure grows into whatever is left."""
        least_figure_mm = _FIGURE_UNDER_STEPS_MM if self.follows_athlete else _LEAST_FIGURE_MM
        room = Room(SHEET_HEIGHT_MM - self._frame_mm() - least_figure_mm - _CAPTION_MM)
        room.left_mm -= paragraph_mm(self.quality, SMALL_MM) + _FOOT_MM
        room.left_mm -= _HEADING_MM * (bool(self.later_findings) + bool(self.later_parts))
        room.left_mm -= _HEADING_MM + self.advisories.sentences_mm if self.advisories.each else 0
        self.findings = room.take(self.later_findings, lambda each: each.height_mm, _MOST_FINDINGS_MM)
        self.overflow_count = len(findings.gravest_first) - len(self.findings)
        self.overflow_text = overflow_text(
            results, course, self.overflow_count, len(self.later_findings), self.later_page
        )
        room.left_mm -= paragraph_mm(self.overflow_text, SMALL_MM) * bool(self.overflow_count)
        self.cautions = room.take(self.later_cautions, part_mm, _MOST_CAUTIONS_MM)
        room.left_mm -= _LINE_MM * bool(self.later_cautions)
        self.first_parts = room.take_parts(self.later_parts)
        self.has_advisory_table = bool(self.advisories.each) and self.advisories.table_mm <= room.left_mm
        room.left_mm -= self.advisories.table_mm * self.has_advisory_table
        self.figures = _figures(course, findings, min(least_figure_mm + room.left_mm, _MOST_FIGURE_MM))

    def _fill_second_page(self, course: Course, findings: Findings, tape: Tape, scale: EcgScale) -> None:
        """The room goes to the strip, the protocol's tables, the table by the minute and a close-up, in turn."""
        incident, around_strip_mm = _incident_for_strip(course, findings), _HEADING_MM + _CAPTION_MM
        self.strip_upright = course.time_upright(incident.start_s) if incident else ""
        room = Room(SHEET_HEIGHT_MM - _TITLE_MM - _HEADING_MM - _LEAST_TABLE_MM - _FOOT_MM)
        for_parts_mm = _HEADING_MM + sum(map(part_mm, self.later_parts)) + _LINE_MM if self.later_parts else 0
        for_strip_mm = max(room.left_mm - for_parts_mm - around_strip_mm, _LEAST_STRIP_MM)
        strip = incident and PaperStrip(incident, course, tape, scale, for_strip_mm)
        self.strip = strip if strip and strip.height_mm else None
        room.left_mm -= self.strip.height_mm + around_strip_mm if self.strip else 0
        room.left_mm -= (_HEADING_MM + _LINE_MM) * bool(self.later_parts)
        self.second_parts = room.take_parts(self.later_parts)

        room.left_mm += _LEAST_TABLE_MM
        self.minutes = MinuteTable(course, findings, room.left_mm)
        self.close_up = _close_up(course, findings, room.left_mm - self.minutes.height_mm - _HEADING_MM)
