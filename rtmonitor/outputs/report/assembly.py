"""The report of a test, as one HTML file."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from ...base.columns import Shown, shown_in
from ...base.summaries import Summary, describe_unused
from ...base.text import clock_text, printable
from ...indices.stretch import PHASE_HRV_COLUMNS
from ...protocols.protocol import find_protocol
from ..origin import Origin
from ..results import Results
from .alarm_history import choose
from .alarm_lists import alarm_list, live_lists
from .appendix import autocorrelation_plot, pfd_against_lle, quantiles_plot
from .athlete import AthletePage
from .breathing import breathing_origin, breathing_remarks
from .course import Course, exercise_of, shortened
from .findings import Findings
from .measuring import SHEET_WIDTH_MM
from .model_fit import model_fit
from .opening import MAX_LISTED, Opening
from .page import render_page, render_part
from .paper_strip import EcgScale, PaperStrip
from .plotted import plots
from .svg import NARROW_MM
from .tape import Tape
from .trends import Trends
from .usable import usable_percent
from .viewer import viewer_fields

MAX_FURTHER_STRIPS = 7
STRIP_ROOM_MM = 200.0
_PARTS = {"report-opening": "first_page.html", "report-rest": "later_pages.html"}
_PRESSURE_TITLES = {"sbp_mmhg": "Pressure", "brs_ms_per_mmhg": "Baroreflex sensitivity"}
_HRV = {column.name: column for column in PHASE_HRV_COLUMNS}
_HRV_TABLES = (
    ("mean_nn_ms", "sdnn_ms", "rmssd_ms", "pnn50_pct", "sd1_ms", "sd2_ms"),
    ("lf_ms2", "hf_ms2", "lf_hf", "lf_nu", "hf_nu", "hf_peak_hz"),
    ("sample_entropy", "dfa_alpha1", "dfa_alpha2", "pfd", "lle", "idle"),
)


def _hrv_gaps(summary: Summary) -> dict[tuple[str, str], list[int]]:
    """Figures and the reason that they are empty, with the numbers of the phases in which they are."""
    gaps: dict[tuple[str, str], list[int]] = {}
    for number, phase in enumerate(summary["phases"][:MAX_LISTED], 1):
        remarks = phase["hrv_remarks"]
        shown = [name for table in _HRV_TABLES for name in table if name in remarks]
        for reason, group in groupby(shown, remarks.__getitem__):
            names = list(group)
            is_all = len(names) == sum(map(len, _HRV_TABLES))
            gaps.setdefault(
                ("All" if is_all else ", ".join(_HRV[n].caption for n in names), reason), []
            ).append(number)
    return gaps


def _pressure_gaps(summary: Summary) -> dict[tuple[str, str], list[int]]:
    gaps: dict[tuple[str, str], list[int]] = {}
    for number, phase in enumerate(summary["phases"][:MAX_LISTED], 1):
        remarks = phase.get("pressure_remarks", {})
        if name := next((name for name in _PRESSURE_TITLES if name in remarks), None):
            gaps.setdefault((_PRESSURE_TITLES[name], remarks[name]), []).append(number)
    return gaps


def _cautions(results: Results, course: Course, viewer: dict[str, Any]) -> list[str]:
    """What a reader must know before trusting the figures."""
    source, edits = results["source"], len(results.get("edits", []))
    cautions = [f"Edited: this analysis follows {edits} edit{'s' * (edits > 1)} by a reviewer."] * bool(edits)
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
    warnings += [f"rows or packets that could not be read: {source.skipped}."] * bool(source.skipped)
    return cautions + [f"Warning: {warning}" for warning in warnings]


def _further_strips(
    opening: Opening, findings: Findings, course: Course, tape: Tape, scale: EcgScale
) -> tuple[list[PaperStrip], int]:
    """Of the gravest findings, apart from the one that the second page shows; and how many get none."""
    if not (course.has_ecg or len(tape.waves.pressure_wave.finish())):
        return [], 0
    shown_s = opening.strip.step.start_s if opening.strip else None
    steps = [
        step
        for step in (finding.gravest for finding in findings.gravest_first)
        if step.shows_in_strip and step.start_s != shown_s
    ]
    chosen = choose(steps, lambda step: step.name, MAX_FURTHER_STRIPS)
    strips = [PaperStrip(step, course, tape, scale, STRIP_ROOM_MM) for step in chosen]
    drawn = [strip for strip in strips if strip.height_mm]
    return drawn, len(steps) - len(drawn)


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


def make_report(results: Results, tape: Tape, origin: Origin) -> Report:
    viewer = viewer_fields(results, tape, origin)
    course, alarms, ecg = Course(results, tape), tape.alarms.episodes(), viewer["data"]["ecg"]
    findings, scale = (
        Findings(results, alarms, course),
        EcgScale.of(ecg["usualHeight"] or 0.0, ecg["mvPerUnit"]),
    )
    opening = Opening(results, course, findings, tape, scale, _cautions(results, course, viewer))
    strips, without_strip = _further_strips(opening, findings, course, tape, scale)
    values = {"rr_ms": course.rr_ms} | {name: tape.trend(name) for name in tape.trends.names}
    values |= zip(tape.model_checks.names, tape.model_checks.columns(), strict=True)
    panels, test = plots(tape.columns, results, tape.trend), exercise_of(results)
    fit, name = model_fit(values["rescaled"]), results["protocol"]["name"]
    fields = dict(  # noqa: C408
        summary=results,
        viewer=viewer,
        title="Heartbeat recording" if name == "none" else f"{name.capitalize()} test",
        short_subject=shortened(results["subject"]),
        opening=opening,
        athlete=test and AthletePage(test, results, opening, course, findings),
        crossings=findings.crossings,
        appendix_parts=find_protocol(name).appendix(results["protocol"]),
        expected=findings.expected,
        unused_labels=describe_unused(results["unused_labels"], MAX_LISTED),
        trends=[Trends(results, course, alarms, panels, values, mm) for mm in (SHEET_WIDTH_MM, NARROW_MM)],
        strips=strips,
        without_strip=without_strip,
        scatter=pfd_against_lle(values, results["settings"]["wolf"]["window_beats"]),
        fit=fit,
        fit_plots=fit and (quantiles_plot(fit), autocorrelation_plot(fit)),
        alarms=alarm_list(alarms, lambda alarm: alarm),
        is_thinned=any(alarm.count > 1 for alarm in alarms),
        has_doubtful_asystole="asystole" in results["totals"]["alerts"] and not course.can_see_arrest,
        live_lists=live_lists(viewer["history"] or []),
        usable_percent=usable_percent,
        max_listed=MAX_LISTED,
        hrv_tables=[[_HRV[name] for name in table] for table in _HRV_TABLES],
        hrv_gaps=_hrv_gaps(results),
        breathing_origin=breathing_origin(results["phases"][:MAX_LISTED]),
        breathing_remarks=breathing_remarks(results["phases"][:MAX_LISTED]),
        pressure_gaps=_pressure_gaps(results),
        phase_columns=shown_in(Shown.PHASE_TABLE, tape.columns),
        clock=clock_text,
        text=printable,
    )
    running_title = ", ".join(filter(None, (shortened(results["subject"]), opening.date)))
    parts: dict[str, str] = {place: render_part(template, **fields) for place, template in _PARTS.items()}
    return Report(printable(results["subject"]), _css_string(running_title), viewer, parts, bool(test))
