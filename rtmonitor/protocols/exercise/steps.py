"""The steps of a bout of load, and each one's figures."""

import math
from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats
from ...base.breathing import LOOK_BACK_S
from ...base.events import Label
from ...base.medians import median
from ...config.settings import Config
from ...indices import dfa
from ..protocol import known
from .beat_log import LoggedBeats
from .plateaus import SHORTEST_LAST_STEP_S, Plateau, find_plateaus
from .ramp import LEAST_COVERED_SHARE, LONGEST_INTERVAL_S, RATE_SPAN_S
from .results import Step
from .workload import StepStart, Workload

# Of a longer bout only the end is cut into steps.
LONGEST_BOUT_S = 36_000.0
# A label this near to the start of a measured step names it.
NAMING_S = 15.0
SHORTEST_ALPHA1_S = 45.0
BREATHING_SPAN_S = 60.0


class Span(NamedTuple):
    label: str
    plateau: Plateau


def _stated(starts: list[StepStart], end_s: float) -> list[Plateau]:
    """The steps that labels or the settings give. Each lasts until the next begins."""
    ends_s, steps = [*(later.time_s for later in starts[1:]), end_s], []
    for start, stop_s in zip(starts, ends_s, strict=False):
        # A plain "load" that the first step's label follows at once is no step.
        shortest_s = SHORTEST_LAST_STEP_S if start.label == "load" else 0
        if not start.is_break and stop_s - start.time_s > shortest_s:
            steps.append(Plateau(start.time_s, stop_s, start.load, start.load))
    # Nor is a whole bout with no stated load.
    return [] if len(steps) == 1 and math.isnan(steps[0].load) else steps


def step_spans(workload: Workload, start_s: float, end_s: float) -> list[Span]:
    """From the measured load, or else the settings if they give the load, or else the labels."""
    named, measured = workload.named_steps(start_s, end_s), workload.measured
    plateaus = find_plateaus(measured, max(start_s, end_s - LONGEST_BOUT_S), end_s) if measured else []
    if not plateaus:
        starts = [start._replace(load=math.nan) for start in named] if measured else named
        plateaus = _stated(workload.planned_steps(start_s, end_s) or starts, end_s)
    labels = {step.time_s: step.label for step in named if step.label != "load" and not step.is_break}
    times_s, spans = np.array([*labels, math.inf]), []
    for number, plateau in enumerate(plateaus, 1):
        nearest_s = times_s.item(np.abs(times_s - plateau.start_s).argmin())
        is_named = abs(nearest_s - plateau.start_s) <= NAMING_S
        spans.append(Span(labels[nearest_s] if is_named else f"Step {number}", plateau))
    return spans


def peak_load(spans: list[Span]) -> float | None:
    """The load of the highest step that was held for long enough."""
    held = (p.top for _, p in spans if p.end_s - p.start_s >= SHORTEST_LAST_STEP_S and math.isfinite(p.top))
    return max(held, default=None)


def _last_intervals_ms(beats: LoggedBeats, plateau: Plateau, span_s: float) -> Floats:
    """The intervals of the step's last `span_s`, or none at all if too much of that time is missing."""
    start_s = max(plateau.start_s, plateau.end_s - span_s)
    nn_ms = beats.between(start_s, plateau.end_s).nn_ms
    nn_ms = nn_ms[nn_ms < 1000 * LONGEST_INTERVAL_S]
    return nn_ms if nn_ms.sum() / 1000 >= LEAST_COVERED_SHARE * (plateau.end_s - start_s) else nn_ms[:0]


def _corrected_share(beats: LoggedBeats) -> float:
    return float(np.mean(beats.label != Label.NORMAL)) if len(beats.label) else math.nan


def _alpha1(beats: LoggedBeats, plateau: Plateau, config: Config) -> float | None:
    """Computed afresh from the step's own beats, since a row's window reaches back into the steps before."""
    span_s = min(config.hrv.dfa_window_s, plateau.end_s - plateau.start_s)
    nn_ms = _last_intervals_ms(beats, plateau, span_s)
    corrected_pct = 100 * _corrected_share(beats.between(plateau.end_s - span_s, plateau.end_s))
    is_short = plateau.end_s - plateau.start_s < SHORTEST_ALPHA1_S or len(nn_ms) < dfa.MIN_BEATS
    if is_short or corrected_pct > config.thresholds.max_corrected_pct:
        return None
    sums = np.zeros((2, dfa.LARGEST_BOX + 1))
    dfa.add_residuals(nn_ms, float(nn_ms.mean()), np.zeros((len(nn_ms) + 1, 3)), sums)
    return dfa.slope(sums, dfa.SMALLEST_BOX, dfa.LARGEST_BOX)


def _breathing_per_min(beats: LoggedBeats, plateau: Plateau) -> float:
    """The median of the step's last minute. The column lags by half its look-back, so later rows are read."""
    start_s, lag_s = max(plateau.start_s, plateau.end_s - BREATHING_SPAN_S), LOOK_BACK_S / 2
    rates = beats.between(start_s + lag_s, plateau.end_s + lag_s).breathing_per_min
    is_known = np.isfinite(rates)
    return median(rates[is_known]) if 3 * is_known.sum() >= len(rates) else math.nan


def step_figures(span: Span, beats: LoggedBeats, config: Config) -> Step:
    plateau = span.plateau
    last_ms = _last_intervals_ms(beats, plateau, RATE_SPAN_S)
    return Step(
        label=span.label,
        start_s=plateau.start_s,
        end_s=plateau.end_s,
        load=known(plateau.load),
        bpm=60_000 / float(last_ms.mean()) if len(last_ms) else None,
        dfa_alpha1=_alpha1(beats, plateau, config),
        breathing_per_min=known(_breathing_per_min(beats, plateau)),
        corrected_share=known(_corrected_share(beats.between(plateau.start_s, plateau.end_s))),
    )
