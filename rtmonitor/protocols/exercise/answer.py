"""An exercise test's answer, as a sentence and as the cells of a cohort's table."""

from collections.abc import Mapping
from typing import Any

from ...base.load import load_text
from ...base.summaries import PhaseSummary
from .results import ExerciseSummary, Threshold

_BOUT_FIGURES = ("peak_bpm", "peak_load", "recovery_1_min_bpm", "recovery_2_min_bpm")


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
    """They stand in each phase of load. Results that were stored before there were thresholds have none."""
    is_load = phase["stage"] == "load"
    stored: Mapping[str, Any] = summary if is_load else {}
    thresholds = {each["name"]: each for each in stored.get("thresholds", ())}
    hardest: Mapping[str, Any] = max(
        stored.get("bouts", ()), key=lambda bout: bout["peak_bpm"] or 0, default={}
    )
    cells = {
        f"{name}_threshold_{figure}": thresholds.get(name, {}).get(figure)
        for name in ("first", "second")
        for figure in ("bpm", "load", "reason")
    }
    return (
        cells | {name: hardest.get(name) for name in _BOUT_FIGURES} | {"load_unit": stored.get("load_unit")}
    )
