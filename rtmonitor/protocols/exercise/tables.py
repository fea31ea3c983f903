"""The steps and the bouts of an exercise test, as the report shows them."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...base.load import load_text
from ...base.text import clock_text, number_text
from ..protocol import ReportTable
from .results import ExerciseSummary, Step

MAX_LISTED_STEPS = 200
_STEPS_NOTE = (
    "A step's rate is that of its last 30 s, and its breathing that of its last minute. DFA alpha 1 is from the step's "
    "own beats, and is empty if they are too few or too many were corrected."
)


def _steps(steps: Sequence[Step], unit: str | None) -> list[str | ReportTable]:
    header = "Step", "Start", "For", "Load", "Rate, bpm", "DFA alpha 1", "Breathing, /min", "Corrected, %"
    rows = [
        (
            step["label"],
            *map(clock_text, (step["start_s"], step["end_s"] - step["start_s"])),
            number_text(None) if step["load"] is None else load_text(step["load"], unit),
            number_text(step["bpm"], 0),
            number_text(step["dfa_alpha1"], 2),
            number_text(step["breathing_per_min"], 0),
            number_text(step["corrected_share"] and 100 * step["corrected_share"], 1),
        )
        for step in steps[:MAX_LISTED_STEPS]
    ]
    cut = f" These are the first {len(rows)} of the {len(steps):,} in summary.json." * (
        len(steps) > len(rows)
    )
    return [ReportTable(header, rows), _STEPS_NOTE + cut] if rows else []


def report(summary: ExerciseSummary) -> list[str | ReportTable]:
    stored: Mapping[str, Any] = summary  # Results from before there were steps have none.
    limits = "No age was given, so there is no predicted maximum and no target."
    if max_bpm := summary["predicted_max_bpm"]:
        limits = f"Predicted maximum {max_bpm:.0f} bpm; target {summary['target_bpm']:.0f} bpm."
    header = "Start", "Load for", "Peak, bpm", "% of predicted", "Fall after 1 min, bpm", "After 2 min, bpm"
    rows = [
        (
            *map(clock_text, (bout["start_s"], bout["load_s"])),
            *(number_text(value, 0) for value in (bout["peak_bpm"], bout["peak_pct_of_predicted"])),
            *(number_text(bpm, 0) for bpm in (bout["recovery_1_min_bpm"], bout["recovery_2_min_bpm"])),
        )
        for bout in summary["bouts"]
    ]
    return [*_steps(stored.get("steps", ()), stored.get("load_unit")), limits, ReportTable(header, rows)]
