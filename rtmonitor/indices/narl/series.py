"""From intervals to the model's regressors: differences, Laguerre filters and their products."""

import math

import numpy as np

from ...base.compiling import helper
from ...base.events import AFTER_BREAK, CORRECTED
from ...base.lanes import spread, store
from .state import KS_ROWS, MAX_TERMS, SLOW, SLOW_POLE, NarlState, Status

MIN_BEATS = 30
# Smaller differences than this are rounding, not variability.
RESOLUTION_MS = 1e-4
MAX_REPEATS = 24
SHORTEST_RR_MS, LONGEST_RR_MS = 1.0, 60_000.0
# The cube of one wild difference would swamp the fit, so the filters see it cut to this many RMS.
DIFFERENCE_LIMIT = 5.0
BEATS_BEFORE_LIMITS = 8
LEVEL_MEMORY_MS = 30_000.0


@helper
def restart(state: NarlState, status: int) -> None:
    """Forget all that was learned."""
    state.status = status
    state.beats = state.learned = state.held = state.ks_count = 0
    state.elapsed_ms = state.held_ms = state.level_weight = state.mean_square_difference = 0.0
    state.dispersion = state.dispersion_weight = 0.0
    state.target_energy = state.error_energy = state.beats_in_fit = 0.0
    state.squared_weights = state.evidence = 0.0
    state.relaxation = state.memory_factor = 1.0
    state.n_fitted = state.n_linear if state.weighs_evidence else state.n_terms
    state.filters[SLOW] = 0.0
    state.ks_distance = state.band_powers[0] = math.nan
    for i in range(state.n_filters):
        state.filters[i] = 0.0
    for i in range(state.n_all_terms):
        state.coefficients[i] = state.target[i] = 0.0
        for j in range(MAX_TERMS):
            state.information[i, j] = 0.0
    for i in range(KS_ROWS):
        store(state.ks_histogram, (i, 0), spread(np.float32(0)))


@helper
def only_repeats(state: NarlState, rr_ms: float) -> bool:
    """Whether the differences have long repeated with a period of 1 to 4 beats, as a pacemaker's do."""
    recent = state.recent_differences
    difference = rr_ms - state.last_rr_ms
    state.repeats_at_3 = state.repeats_at_3 + 1 if abs(difference - recent[2]) < RESOLUTION_MS else 0
    state.repeats_at_4 = state.repeats_at_4 + 1 if abs(difference - recent[3]) < RESOLUTION_MS else 0
    for lag in range(3, 0, -1):
        recent[lag] = recent[lag - 1]
    recent[0] = difference
    state.last_rr_ms = rr_ms
    return state.repeats_at_3 >= MAX_REPEATS or state.repeats_at_4 >= MAX_REPEATS


@helper
def admit(state: NarlState, rr_ms: float) -> bool:
    """Whether the model can take this interval. After a stretch without variability it starts afresh."""
    if only_repeats(state, rr_ms):
        restart(state, Status.NO_VARIABILITY.value)
    elif not SHORTEST_RR_MS < rr_ms < LONGEST_RR_MS:
        state.status, state.last_was_measured = Status.TOO_FEW_BEATS.value, False
    else:
        if state.beats == 0:
            restart(state, Status.TOO_FEW_BEATS.value)
        return True
    return False


@helper
def can_teach(state: NarlState, flag: int) -> bool:
    """Whether the fit may use this interval: it and the one before it were measured, with no break between."""
    return state.beats > 0 and state.last_was_measured and flag & (CORRECTED | AFTER_BREAK) == 0


@helper
def advance_filters(state: NarlState, difference_ms: float) -> None:
    root = state.root_alpha
    below_before = state.filters[0]
    state.filters[0] = root * below_before + state.basis[0, 0] * difference_ms
    for j in range(1, state.n_filters):
        before = state.filters[j]
        state.filters[j] = root * (before + state.filters[j - 1]) - below_before
        below_before = before
    state.filters[SLOW] = SLOW_POLE * state.filters[SLOW] + difference_ms


@helper
def fill_regressors(state: NarlState) -> None:
    filters, factors = state.filters, state.factors
    for i in range(state.n_all_terms):
        state.regressors[i] = filters[factors[i, 0]] * filters[factors[i, 1]] * filters[factors[i, 2]]


@helper
def limited(state: NarlState, difference_ms: float) -> float:
    """The difference, cut to DIFFERENCE_LIMIT once the usual size of differences is known."""
    if state.learned <= BEATS_BEFORE_LIMITS or state.mean_square_difference <= RESOLUTION_MS**2:
        return difference_ms
    limit_ms = DIFFERENCE_LIMIT * math.sqrt(state.mean_square_difference)
    return min(max(difference_ms, -limit_ms), limit_ms)


@helper
def take_interval(state: NarlState, rr_ms: float, flag: int) -> None:
    """Move the history on by one interval."""
    if state.beats == 0 or flag & AFTER_BREAK:
        state.anchor_ms = rr_ms
    difference_ms = limited(state, rr_ms - state.anchor_ms)
    if state.beats == 0:
        state.mean_rr_ms = rr_ms
    if can_teach(state, flag):
        state.level_weight = state.level_weight * LEVEL_MEMORY_MS / (LEVEL_MEMORY_MS + state.mean_rr_ms) + 1
        share = 1 / state.level_weight
        state.mean_square_difference += share * (difference_ms**2 - state.mean_square_difference)
        state.mean_rr_ms += share * (min(rr_ms, 2 * state.mean_rr_ms) - state.mean_rr_ms)
        state.learned += 1
    state.anchor_ms += difference_ms
    advance_filters(state, difference_ms)
    fill_regressors(state)
    state.beats += 1
    state.elapsed_ms += rr_ms
    state.last_was_measured = flag & CORRECTED == 0
    if state.learned < MIN_BEATS:
        state.status = Status.TOO_FEW_BEATS.value


@helper
def predicted_mean(state: NarlState) -> float:
    """The newest interval plus the step that the model predicts. It stays within a factor of two of that interval."""
    step_ms = 0.0
    for i in range(state.n_terms):
        step_ms += state.coefficients[i] * state.regressors[i]
    return state.anchor_ms + min(max(step_ms, -0.5 * state.anchor_ms), state.anchor_ms)
