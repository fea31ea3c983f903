"""A tilt test in words, for the patient's file. A criterion is met or not; nothing here is a diagnosis."""

from ...base.text import clock_text, number_text
from ..drugs import after_drug
from ..protocol import ReportTable
from .course import NADIR_MEDIAN_S
from .figures import Response, TiltFigures, TiltSummary

_CRITERIA: dict[Response, str] = {
    "orthostatic_tachycardia": "orthostatic tachycardia",
    "orthostatic_hypotension": "orthostatic hypotension",
    "vasodepressor": "a vasodepressor response",
    "mixed": "a mixed response",
    "cardioinhibitory": "a cardioinhibitory response",
}
_GRAVITY: list[Response | None] = ["none", None, *_CRITERIA]


def _other_criteria(tilt: TiltFigures) -> list[str]:
    """The criteria that were met beside the one that the response names."""
    falls = tilt["pressure"]["orthostatic_hypotension"] if tilt["pressure"] else []
    is_named = tilt["response"] == "orthostatic_hypotension"
    kinds = dict.fromkeys(f["kind"] for f in falls if not (is_named and f["start_s"] == tilt["response_s"]))
    others = [f"{kind} orthostatic hypotension" for kind in kinds]
    is_rise_said = tilt["response"] == "orthostatic_tachycardia"
    return others + ["the rise in rate"] * bool(tilt["meets_rise_criterion"] and not is_rise_said)


def _result(tilt: TiltFigures) -> str:
    response, others, drug = tilt["response"], _other_criteria(tilt), after_drug(tilt["after_drug"])
    lasted = f"{clock_text(tilt['upright_s'])} upright{drug}"
    named = f"the criterion of {' and of '.join(others)} was met"
    if response is None:
        comma, also = "," if drug else "", f"; {named}" if others else ""
        return f"the response to {lasted}{comma} cannot be told: {tilt['response_reason']}{also}"
    if response == "none":
        but = f", but {named}" * bool(others)
        return f"no criterion of a response was met in {lasted}{but}: {tilt['response_reason']}"
    met_s = min((tilt["response_s"] or 0) - tilt["start_s"], tilt["upright_s"])
    also = f"; {named} too" * bool(others)
    return (
        f"the criterion of {_CRITERIA[response]} was met at {clock_text(met_s)} upright{drug}: "
        f"{tilt['response_reason']}{also}"
    )


def headline(summary: TiltSummary) -> str:
    """The result in a sentence. Of several tilts, it gives the gravest."""
    tilts = summary["tilts"]
    if not tilts:
        return "No tilt was marked."
    gravest = max(tilts, key=lambda tilt: _GRAVITY.index(tilt["response"]))
    which = f"in tilt {tilts.index(gravest) + 1} of {len(tilts)}, " * (len(tilts) > 1)
    sentence = f"{which}{_result(gravest)}."
    return sentence[0].upper() + sentence[1:]


def _pressure_cell(sbp_mmhg: float | None, dbp_mmhg: float | None) -> str:
    return number_text(sbp_mmhg, 0) + f"/{number_text(dbp_mmhg, 0)}" * (dbp_mmhg is not None)


def _cells(tilt: TiltFigures, with_pressure: bool) -> dict[str, str]:
    verdict = {True: "met", False: "not met", None: "not judged"}[tilt["meets_rise_criterion"]]
    cells = {
        "Start": clock_text(tilt["start_s"]),
        "Upright for": clock_text(tilt["upright_s"]),
        "Supine, bpm": number_text(tilt["supine_bpm"], 0),
        "Sustained, bpm": number_text(tilt["sustained_bpm"], 0),
        "Rise, bpm": number_text(tilt["rise_bpm"], 0, signed=True),
        "Rise criterion": ": ".join(filter(None, (verdict, tilt["remark"]))),
        "Peak of the whole tilt, bpm": number_text(tilt["peak_bpm"], 0),
    }
    if with_pressure:
        seen = tilt["pressure"]
        supine = (seen["supine_sbp_mmhg"], seen["supine_dbp_mmhg"]) if seen else (None, None)
        lowest = (seen["lowest_sbp_mmhg"], seen["lowest_dbp_mmhg"]) if seen else (None, None)
        cells |= {"Supine, mmHg": _pressure_cell(*supine), "Lowest, mmHg": _pressure_cell(*lowest)}
    return cells | {"Response": (tilt["response"] or "cannot be told").replace("_", " ")}


def report(summary: TiltSummary) -> list[str | ReportTable]:
    if not summary["tilts"]:
        return ["No tilt was marked."]
    with_pressure = any(tilt["pressure"] for tilt in summary["tilts"])
    rows = [_cells(tilt, with_pressure) for tilt in summary["tilts"]]
    has_pulses = any(tilt["pressure"] and tilt["pressure"]["source"] == "beats" for tilt in summary["tilts"])
    lowest = f" The lowest pressure is a median of {NADIR_MEDIAN_S:g} s." * has_pulses
    return [
        f"Time upright: {clock_text(summary['time_upright_s'])}. {summary['rise_criterion']}{lowest}",
        ReportTable(list(rows[0]), [list(row.values()) for row in rows]),
    ]
