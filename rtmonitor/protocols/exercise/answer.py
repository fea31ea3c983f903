"""An exercise test's answer, as a sentence and as the cells of a cohort's table."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...base.load import load_text
from ...base.summaries import PhaseSummary
from .results import BoutFigures, ExerciseSummary, Threshold


def bout_end_s(bout: BoutFigures) -> float:
    return bout["start_s"] + bout["load_s"]


def hardest_bout(bouts: Sequence[BoutFigures]) -> BoutFigures:
    return max(bouts, key=lambda bout: bout["peak_bpm"] or 0)


def recovered_bout(bouts: Sequence[BoutFigures]) -> BoutFigures:
    """The bout whose recovery is reported: the hardest, or the next with a full minute of recovery if it had none."""
    later = bouts[bouts.index(hardest_bout(bouts)) :]
    return next((bout for bout in later if bout["recovery_1_min_bpm"] is not None), later[0])


def top_load(bouts: Sequence[BoutFigures]) -> float | None:
    # A summary that was stored before there were loads has none.
    return max((load for bout in bouts if (load := bout.get("peak_load")) is not None), default=None)


def _threshold_text(threshold: Threshold, unit: str | None) -> str:
    if threshold["bpm"] is None or not (range_bpm := threshold["bpm_range"]):
        return f"No {threshold['name']} threshold: {threshold['reason']}."
    load = "" if threshold["load"] is None else f" and {load_text(threshold['load'], unit)}"
    rate = f"{threshold['bpm']:.0f} bpm ({range_bpm[0]:.0f} to {range_bpm[1]:.0f})"
    remark = f"; {threshold['remark']}" if threshold["remark"] else ""
    return f"{threshold['name'].capitalize()} threshold at about {rate}{load}{remark}."


def headline(summary: ExerciseSummary) -> str:
    first, second = summary["thresholds"]
    if first["reason"] and first["reason"] == second["reason"]:
        return f"No thresholds: {first['reason']}."
    return " ".join(_threshold_text(each, summary["load_unit"]) for each in (first, second))


def cohort_cells(summary: ExerciseSummary, phase: PhaseSummary) -> dict[str, float | str | None]:
    """The cells are filled only in the phases of the hardest bout. Earlier releases stored no thresholds."""
    cells: dict[str, float | str | None] = {}
    thresholds: dict[str, Mapping[str, Any]] = {each["name"]: each for each in summary.get("thresholds", ())}
    for name in ("first", "second"):
        for figure in ("bpm", "load", "reason", "remark"):
            cells[f"{name}_threshold_{figure}"] = thresholds.get(name, {}).get(figure) or None
    bouts = summary["bouts"]
    hardest, recovered = (hardest_bout(bouts), recovered_bout(bouts)) if bouts else (None, None)
    cells |= {
        "peak_bpm": hardest and hardest["peak_bpm"],
        "peak_load": top_load(bouts),
        "recovery_1_min_bpm": recovered and recovered["recovery_1_min_bpm"],
        "recovery_2_min_bpm": recovered and recovered["recovery_2_min_bpm"],
        "load_unit": summary.get("load_unit"),
    }
    middle_s = (phase["start_s"] + phase["end_s"]) / 2
    is_own = hardest and phase["stage"] == "load" and hardest["start_s"] <= middle_s <= bout_end_s(hardest)
    return cells if is_own else dict.fromkeys(cells)
