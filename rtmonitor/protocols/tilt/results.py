"""One tilt's figures and findings, as summary.json has them."""

import math
from typing import NamedTuple

from ...base.summaries import Finding
from ..drugs import Drugs, after_drug
from ..protocol import known
from .course import DeviceCourse, TiltCourse
from .figures import FallFigures, PressureFigures, ReflexFigures, TiltFigures
from .orthostatic import Fall
from .reflex import Nadir
from .response import Judgement

LOWERED_WITHIN_S = 60.0
"""A pause with no fall in pressure counts as a faint only if the table was lowered this soon after it."""


class TiltResult(NamedTuple):
    figures: TiltFigures
    findings: list[Finding]


def result_of(course: TiltCourse, drugs: Drugs, now_s: float) -> TiltResult:
    end_s, rise, slowing = min(course.end_s, now_s), course.rise, course.slowing
    judged = Judgement(course, now_s)
    verdict, device = judged.verdict(), judged.device
    figures = TiltFigures(
        start_s=course.start_s,
        upright_s=end_s - course.start_s,
        supine_bpm=known(rise.supine_bpm),
        peak_bpm=known(rise.peak_bpm),
        rise_bpm=known(rise.sustained_bpm - rise.supine_bpm),
        sustained_bpm=known(rise.sustained_bpm),
        meets_rise_criterion=rise.is_met,
        remark=rise.remark(),
        lowest_bpm=known(slowing.lowest_bpm),
        longest_pause_s=judged.pause.length_s or None,
        slow_s=slowing.slow_s,
        pressure=_pressure_figures(course, device, judged, drugs) if device else None,
        response=verdict.response,
        response_reason=verdict.reason,
        response_s=known(verdict.time_s),
        after_drug=drugs.before(end_s if math.isnan(verdict.time_s) else verdict.time_s),
    )
    return TiltResult(
        figures, [_finding(course, device, fall, drugs) for fall in judged.falls] if device else []
    )


def _reflex_figures(nadir: Nadir, judged: Judgement) -> ReflexFigures:
    return ReflexFigures(
        time_s=nadir.time_s,
        sbp_mmhg=nadir.pressure.sbp_mmhg,
        dbp_mmhg=known(nadir.pressure.dbp_mmhg),
        upright_sbp_mmhg=nadir.upright_sbp_mmhg,
        fall_pct=nadir.fall_pct,
        bpm=known(judged.nadir_bpm),
        rate_fall_pct=known(judged.rate_fall_pct),
    )


def _pressure_figures(
    course: TiltCourse, device: DeviceCourse, judged: Judgement, drugs: Drugs
) -> PressureFigures:
    falls = [
        FallFigures(
            kind=fall.kind,
            start_s=fall.start_s,
            end_s=_end_s(course, fall),
            sbp_mmhg=fall.lowest.sbp_mmhg,
            dbp_mmhg=known(fall.lowest.dbp_mmhg),
            after_drug=drugs.before(fall.start_s),
        )
        for fall in judged.falls
    ]
    return PressureFigures(
        source="cuff" if device.is_spot else "beats",
        supine_sbp_mmhg=known(device.supine.sbp_mmhg),
        supine_dbp_mmhg=known(device.supine.dbp_mmhg),
        lowest_sbp_mmhg=known(device.lowest.sbp_mmhg),
        lowest_dbp_mmhg=known(device.lowest.dbp_mmhg),
        orthostatic_hypotension=falls,
        reflex_fall=_reflex_figures(judged.nadir, judged) if judged.nadir else None,
        presyncope_s=known(course.presyncope_s),
    )


def _end_s(course: TiltCourse, fall: Fall) -> float | None:
    return known(course.end_s if math.isnan(fall.end_s) else fall.end_s)


def _finding(course: TiltCourse, device: DeviceCourse, fall: Fall, drugs: Drugs) -> Finding:
    words = (
        f"criterion of {fall.kind} orthostatic hypotension met: {fall.lowest}, from {device.supine} supine"
    )
    return Finding(
        name=f"{fall.kind}_orthostatic_hypotension",
        start_s=fall.start_s,
        end_s=_end_s(course, fall),
        hr_bpm=None,
        message=words + after_drug(drugs.before(fall.start_s)),
    )


def faint_s(tilt: TiltFigures) -> float | None:
    """When a reflex faint came, or the tilt's end if that is earlier.

    A lost ECG also gives a pause, but then the pressure holds and the subject stays upright.
    """
    time_s, end_s = tilt["response_s"], tilt["start_s"] + tilt["upright_s"]
    if time_s is None or tilt["response"] not in ("vasodepressor", "mixed", "cardioinhibitory"):
        return None
    has_fall = tilt["pressure"] and tilt["pressure"]["reflex_fall"]
    return min(time_s, end_s) if has_fall or end_s - time_s <= LOWERED_WITHIN_S else None
