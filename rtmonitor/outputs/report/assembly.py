"""Puts the report of a recording together, as one HTML file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ...alarms.history import Episode
from ...base.columns import Shown, shown_in
from ...base.summaries import describe_unused
from ...base.text import clock_text, printable
from ...protocols.protocol import find_protocol
from ..origin import Origin
from ..results import Results
from .alarm_lists import alarm_list, live_lists
from .appendix import autocorrelation_plot, pfd_against_lle, quantiles_plot
from .athlete import AthletePage
from .course import Course, exercise_of
from .findings import Findings
from .gravity import choose_gravest
from .measuring import SHEET_WIDTH_MM
from .model_fit import model_fit
from .opening import MAX_LISTED, Opening
from .page import render_page, render_part
from .paper_strip import EcgScale, PaperStrip
from .phase_tables import phase_table_fields
from .plotted import plots
from .svg import NARROW_MM
from .tape import Tape
from .trends import Trends
from .usable import usable_percent
from .viewer import viewer_fields
from .wording import shortened

MAX_FURTHER_STRIPS = 7
STRIP_ROOM_MM = 200.0
_PARTS = {"report-opening": "first_page.html", "report-rest": "later_pages.html"}


def _cautions(results: Results, course: Course, viewer: dict[str, Any]) -> list[str]:
    """What a reader must know before trusting the figures."""
    source, edits = results["source"], len(results.get("edits", []))
    edited = (
        [f"Edited: this analysis follows {edits} edit{'s' * (edits > 1)} by a reviewer."] if edits else []
    )
    warnings = []
    if viewer["history_problem"]:
        warnings.append(f"the alarms that were raised live cannot be read: {viewer['history_problem']}.")
    if any(pair.differs for pair in viewer["history"] or ()):
        warnings.append(
            "the alarms of this analysis differ from those that were raised live. Both are listed."
        )
    if remark := results["remarks"].get("findings"):
        warnings.append(f"{remark}.")
    if not course.has_every_beat:
        warnings.append(
            f"the figures and the table of the rate end at {clock_text(course.beats_kept_until_s)}, since a report "
            "has no room for more beats. The findings and the phases cover the whole recording."
        )
    if (test := exercise_of(results)) and test["recovery_remark"]:
        warnings.append(test["recovery_remark"])
    warnings += source.warnings
    if source.skipped:
        warnings.append(f"rows or packets that could not be read: {source.skipped}.")
    return edited + [f"Warning: {warning}" for warning in warnings]


def _further_strips(
    opening: Opening, findings: Findings, course: Course, tape: Tape, scale: EcgScale
) -> tuple[list[PaperStrip], int]:
    """Strips of the gravest findings, besides the second page's, and how many findings get none."""
    if not (course.has_ecg or len(tape.waves.pressure_wave.finish())):
        return [], 0
    shown_s = opening.strip.incident.start_s if opening.strip else None
    incidents = [
        incident
        for incident in (finding.gravest for finding in findings.gravest_first)
        if incident.shows_in_strip and incident.start_s != shown_s
    ]
    chosen = choose_gravest(incidents, lambda incident: incident.name, MAX_FURTHER_STRIPS)
    strips = [PaperStrip(incident, course, tape, scale, STRIP_ROOM_MM) for incident in chosen]
    drawn = [strip for strip in strips if strip.height_mm]
    return drawn, len(incidents) - len(drawn)


def _css_string(text: str) -> str:
    """With every character as its number, so that none can end the string."""
    return "".join(f"\\{ord(char):06x}" for char in text)


@dataclass(frozen=True)
class Report:
    subject: str
    running_title: str
    viewer: dict[str, Any]
    parts: dict[str, str]
    """The HTML above and below the viewer, by the id of the element that holds it."""
    has_athlete_page: bool


def report_page(report: Report, server: dict[str, Any] | None = None) -> Iterator[bytes]:
    """With `server`, the page saves its edits there."""
    return render_page("report.html", **vars(report), server=server)


def _plot_fields(results: Results, tape: Tape, course: Course, alarms: Sequence[Episode]) -> dict[str, Any]:
    """The trends, and the plots of the appendix."""
    values = {"rr_ms": course.rr_ms} | {name: tape.trend(name) for name in tape.trends.names}
    values |= zip(tape.model_checks.names, tape.model_checks.columns(), strict=True)
    panels, fit = plots(tape.columns, results, tape.trend), model_fit(values["rescaled"])
    return {
        "trends": [Trends(results, course, alarms, panels, values, mm) for mm in (SHEET_WIDTH_MM, NARROW_MM)],
        "scatter": pfd_against_lle(values, results["settings"]["wolf"]["window_beats"]),
        "fit": fit,
        "fit_plots": fit and (quantiles_plot(fit), autocorrelation_plot(fit)),
    }


def make_report(results: Results, tape: Tape, origin: Origin) -> Report:
    viewer = viewer_fields(results, tape, origin)
    course, alarms = Course(results, tape), tape.alarms.episodes()
    findings = Findings(results, alarms, course)
    ecg = viewer["data"]["ecg"]
    scale = EcgScale.of(ecg["usualHeight"] or 0.0, ecg["mvPerUnit"])
    opening = Opening(results, course, findings, tape, scale, _cautions(results, course, viewer))
    strips, without_strip = _further_strips(opening, findings, course, tape, scale)
    protocol_name, exercise = results["protocol"]["name"], exercise_of(results)
    fields = {
        "summary": results,
        "viewer": viewer,
        "title": "Heartbeat recording" if protocol_name == "none" else f"{protocol_name.capitalize()} test",
        "short_subject": shortened(results["subject"]),
        "opening": opening,
        "athlete": exercise and AthletePage(exercise, results, opening, course, findings),
        # The later pages:
        **phase_table_fields(results["phases"][:MAX_LISTED]),
        "phase_columns": shown_in(Shown.PHASE_TABLE, tape.columns),
        "expected": findings.expected,
        "unused_labels": describe_unused(results["unused_labels"], MAX_LISTED),
        "alarms": alarm_list(alarms, lambda alarm: alarm),
        "is_thinned": any(alarm.count > 1 for alarm in alarms),
        "has_doubtful_asystole": "asystole" in results["totals"]["alerts"] and not course.can_see_arrest,
        "live_lists": live_lists(viewer["history"] or []),
        "strips": strips,
        "without_strip": without_strip,
        **_plot_fields(results, tape, course, alarms),
        "crossings": findings.crossings,
        "appendix_parts": find_protocol(protocol_name).appendix(results["protocol"]),
        # What any template may use:
        "max_listed": MAX_LISTED,
        "usable_percent": usable_percent,
        "clock": clock_text,
        "text": printable,
    }
    running_title = ", ".join(filter(None, (shortened(results["subject"]), opening.date)))
    parts: dict[str, str] = {place: render_part(template, **fields) for place, template in _PARTS.items()}
    return Report(printable(results["subject"]), _css_string(running_title), viewer, parts, bool(exercise))
