"""The battery's summary, and its words for the screen and the report."""

from collections.abc import Mapping
from typing import Any

from ...base.summaries import PhaseSummary, ProtocolSummary
from ...base.text import clock_text, listed, number_text
from ..drugs import Drug
from ..protocol import ReportTable
from .limits import DECIMALS, Limit
from .manoeuvre import NO_BREATHS_SEEN, NO_STRAIN_SEEN, ManoeuvreFigures
from .markers import DEEP_BREATHING, STAND, VALSALVA

TITLES = {DEEP_BREATHING: "Deep breathing", VALSALVA: "Valsalva", STAND: "Standing"}
_SPOKEN = {DEEP_BREATHING: "deep breathing", VALSALVA: "the Valsalva manoeuvre", STAND: "standing"}
RATIOS = {DEEP_BREATHING: "ei_ratio", VALSALVA: "valsalva_ratio", STAND: "ratio_30_15"}
_NAMES = {"ei_ratio": "E:I", "swing_bpm": "swing", "valsalva_ratio": "Valsalva ratio", "ratio_30_15": "30:15"}
_VERDICTS = {"within": "within", "borderline": "borderline", "below": "BELOW", None: "not judged"}
_PHASES = {"1": "I", "2_early": "Early II", "2_late": "Late II", "3": "III", "4": "IV"}
_COHORT_COLUMNS = (
    *_NAMES,
    "pressure_recovery_s",
    "has_pressure_recovered",
    "sbp_fall_mmhg",
    "spoilt",
)


class AutonomicSummary(ProtocolSummary):
    limits: dict[str, Limit]
    manoeuvres: list[ManoeuvreFigures]
    drugs: list[Drug]


def _value_text(name: str, value: float | None) -> str:
    return number_text(value, DECIMALS[name]) + " bpm" * (name == "swing_bpm")


def _figure_text(name: str, figures: Mapping[str, Any]) -> str:
    return f"{_NAMES[name]} {_value_text(name, figures[name])}"


def _recovery_text(figures: ManoeuvreFigures) -> str:
    if figures["has_pressure_recovered"] is False:
        return f"over {figures['pressure_recovery_s']:.0f}"
    return number_text(figures["pressure_recovery_s"], 1)


def brief(figures: ManoeuvreFigures) -> str:
    """A manoeuvre's result in a few words, from which the operator decides whether to repeat it."""
    if figures["spoilt"]:
        return f"{TITLES[figures['kind']]} SPOILT: {figures['spoilt']}"
    name = RATIOS[figures["kind"]]
    verdict = {"borderline": " borderline", "below": " low"}.get(figures["verdicts"].get(name, ""), "")
    text = _figure_text(name, figures) + verdict
    if figures["swing_bpm"] is not None:
        text += f", {_figure_text('swing_bpm', figures)}"
    if figures["pressure_recovery_s"] is not None:
        text += f", PRT {_recovery_text(figures)} s"
    return text


def cohort_cells(summary: AutonomicSummary, phase: PhaseSummary) -> dict[str, float | str | None]:
    """A manoeuvre's figures stand in the row of the phase that its marker began."""
    begun = (
        m for m in summary["manoeuvres"] if (m["kind"], m["start_s"]) == (phase["stage"], phase["start_s"])
    )
    figures: Mapping[str, Any] = next(begun, {})
    return {name: figures.get(name) for name in _COHORT_COLUMNS}


def best_of_each_kind(summary: AutonomicSummary) -> dict[str, ManoeuvreFigures]:
    """The repeat with the highest ratio, since a poor effort lowers it. If all are spoilt, the last."""

    def ratio(figures: Mapping[str, Any]) -> float:
        return float(figures[RATIOS[figures["kind"]]] or 0)

    ranked = {figures["kind"]: figures for figures in sorted(summary["manoeuvres"], key=ratio)}
    return {kind: ranked[kind] for kind in TITLES if kind in ranked}


def _may_not_have_been_done(figures: ManoeuvreFigures) -> bool:
    is_low = bool(set(figures["verdicts"].values()) - {"within"})
    return is_low and any(remark in (NO_BREATHS_SEEN, NO_STRAIN_SEEN) for remark in figures["remarks"])


def headline(summary: AutonomicSummary) -> str:
    best = best_of_each_kind(summary)
    if not best:
        return "No manoeuvre was marked."
    judged: dict[str, list[str]] = {"below": [], "borderline": [], "within": []}
    unjudged = []
    for kind, figures in best.items():
        name = RATIOS[kind]
        if figures["spoilt"]:
            unjudged.append(f"{_SPOKEN[kind]} was spoilt ({figures['spoilt']})")
            continue
        if name not in figures["verdicts"]:
            unjudged.append(
                f"{_figure_text(name, figures)} has no limit, as {summary['limits'][name]['ages']}"
            )
            name = "swing_bpm"  # Only E:I can lack a limit, and the swing is then judged in its place.
        judged[figures["verdicts"][name]].append(_figure_text(name, figures))
    clauses = []
    for verdict, named in judged.items():
        limit = "" if verdict == "borderline" else " their limits" if len(named) > 1 else " its limit"
        if named:
            clauses.append(f"{listed(named)} {'are' if len(named) > 1 else 'is'} {verdict}{limit}")
    if unseen := [_SPOKEN[kind] for kind, figures in best.items() if _may_not_have_been_done(figures)]:
        clauses.append(f"the rate shows no sign of {listed(unseen)}, so check the subject's effort")
    if VALSALVA in best and best[VALSALVA]["pressure_recovery_s"] is not None:
        clauses.append(f"the pressure took {_recovery_text(best[VALSALVA])} s to recover from the strain")
    if met := sorted(
        {name for figures in summary["manoeuvres"] for name in figures["orthostatic_hypotension"] or ()}
    ):
        clauses.append(f"standing met the criterion of {listed(met)} orthostatic hypotension")
    sentence = "; ".join(clauses + unjudged)
    return f"{sentence[0].upper()}{sentence[1:]}."


def _limit_text(name: str, limit: Limit) -> str:
    if limit["lowest_normal"] is None:
        return f"none: {limit['ages']}"
    return f"{_value_text(name, limit['lowest_normal'])} ({limit['ages']})"


def _ratio_rows(figures: ManoeuvreFigures, limits: Mapping[str, Limit]) -> list[tuple[str, ...]]:
    title, remarks = f"{TITLES[figures['kind']]}, {clock_text(figures['start_s'])}", figures["remarks"]
    if figures["reason"]:
        return [(title, "spoilt", "", "", "; ".join((figures["reason"], *remarks)))]
    rows: list[tuple[str, ...]] = []
    for name in (RATIOS[figures["kind"]], *["swing_bpm"] * (figures["kind"] == DEEP_BREATHING)):
        verdict = _VERDICTS[figures["verdicts"].get(name)]
        rows.append(
            (title, _figure_text(name, figures), _limit_text(name, limits[name]), verdict, "; ".join(remarks))
        )
        title, remarks = "", []
    return rows


def _strain_table(manoeuvres: list[ManoeuvreFigures]) -> list[str | ReportTable]:
    rows = []
    for figures in manoeuvres:
        levels = [
            figures["baseline_sbp_mmhg"],
            *(figures.get(f"phase_{phase}_sbp_mmhg") for phase in _PHASES),
        ]
        if figures["kind"] == VALSALVA and any(levels):
            shown = (number_text(level if isinstance(level, float) else None, 0) for level in levels)
            rows.append((f"Valsalva, {clock_text(figures['start_s'])}", *shown, _recovery_text(figures)))
    header = ("Systolic, mmHg", "Baseline", *_PHASES.values(), "Recovery time, s (no limit)")
    return [ReportTable(header, rows)] if rows else []


def _standing_sentences(manoeuvres: list[ManoeuvreFigures]) -> list[str]:
    sentences = []
    for figures in manoeuvres:
        if (met := figures["orthostatic_hypotension"]) is not None:
            falls = (figures["sbp_fall_mmhg"], figures["dbp_fall_mmhg"])
            change = "/".join(number_text(None if mmhg is None else -mmhg, 0, signed=True) for mmhg in falls)
            criteria = f"the criterion of {listed(met)}" if met else "no criterion of"
            sentences.append(
                f"Standing at {clock_text(figures['start_s'])}, the pressure changed by {change} mmHg at its lowest "
                f"sustained level or arm reading, and met {criteria} orthostatic hypotension."
            )
    return sentences


def report(summary: AutonomicSummary) -> list[str | ReportTable]:
    manoeuvres, limits = summary["manoeuvres"], summary["limits"]
    if not manoeuvres:
        return ["No manoeuvre was marked."]
    rows = [row for figures in manoeuvres for row in _ratio_rows(figures, limits)]
    notes = _standing_sentences(manoeuvres)
    done = [figures["kind"] for figures in manoeuvres]
    if left_out := [_SPOKEN[kind] for kind in TITLES if kind not in done]:
        notes.append(f"Not done: {listed(left_out)}.")
    if len(done) > len(set(done)):
        notes.append("Of repeats, the result above quotes the highest ratio.")
    notes.append(f"Limits: {'; '.join(dict.fromkeys(limit['source'] for limit in limits.values()))}.")
    if any(limit["ages"] == "not by age" for limit in limits.values()):
        notes.append(
            "These figures fall with age, so a limit that is not by age is lax for the young and strict for the old."
        )
    header = ("Manoeuvre", "Result", "Lower limit", "Against it", "Remarks")
    return [ReportTable(header, rows), *_strain_table(manoeuvres), " ".join(notes)]
