"""Maximum of the local inverse-Gaussian likelihood, with right censoring, by Fisher scoring.

A design has one column for each beat. Its rows are those named below, then one for each term.
"""

import math

from ...base.arrays import Floats
from ...base.compiling import helper, vector_kernel
from .density import deviance, survival
from .evidence import fill_model_penalty, weigh_evidence
from .series import MIN_BEATS, RESOLUTION_MS, predicted_mean
from .solver import search_terms, solve_coefficients
from .state import NarlState, Status

# The caller fills the first three; AGE_WEIGHT is 0 for a beat that must not teach.
INTERVAL, ANCHOR, AGE_WEIGHT, MEAN, WEIGHT, SCRATCH, TERMS = range(7)
MAX_ITERATIONS = 60
# The fit has converged once a step is worth less chi-square than this.
TOLERANCE = 1e-7


@vector_kernel
def accumulate(state: NarlState, design: Floats, count: int, n_terms: int) -> None:
    """The normal equations of one scoring step, for theta = 1 / dispersion and the means in the design."""
    energy = 0.0
    for k in range(count):
        design[WEIGHT, k] = design[AGE_WEIGHT, k] / (state.dispersion * design[MEAN, k] ** 3)
        energy += design[WEIGHT, k] * (design[INTERVAL, k] - design[ANCHOR, k]) ** 2
    state.target_energy = energy
    for i in range(n_terms):
        total = 0.0
        for k in range(count):
            design[SCRATCH, k] = design[WEIGHT, k] * design[TERMS + i, k]
            total += design[SCRATCH, k] * (design[INTERVAL, k] - design[ANCHOR, k])
        state.target[i] = total
        for j in range(i + 1):
            total = 0.0
            for k in range(count):
                total += design[SCRATCH, k] * design[TERMS + j, k]
            state.information[j, i] = total


@vector_kernel
def move_means(state: NarlState, design: Floats, count: int) -> tuple[float, float]:
    """Apply the coefficients. Returns the chi-square of the move, and the weighted sum of deviances."""
    for k in range(count):
        design[SCRATCH, k] = design[ANCHOR, k]
    for i in range(state.n_terms):
        coefficient = state.coefficients[i]
        for k in range(count):
            design[SCRATCH, k] += coefficient * design[TERMS + i, k]
    moved = misfit = 0.0
    for k in range(count):
        mu_ms = max(design[SCRATCH, k], 0.5 * design[ANCHOR, k])
        moved += design[WEIGHT, k] * (mu_ms - design[MEAN, k]) ** 2
        misfit += design[AGE_WEIGHT, k] * deviance(design[INTERVAL, k], mu_ms)
        design[MEAN, k] = mu_ms
    return moved, misfit


@helper
def add_censoring(state: NarlState, waited_ms: float) -> float:
    """Add a Newton step on ln S(waited) to the equations. Returns that term's derivative by theta."""
    _, by_mu, by_mu_twice, by_theta, _ = survival(waited_ms, state.mu_ms, state.dispersion)
    # The design's weights are those of the last beat, since when all have aged but the present one.
    weight = math.exp(waited_ms / state.memory_ms)
    curvature = weight * max(-by_mu_twice, 0.0)
    pull = weight * by_mu + curvature * (state.mu_ms - state.anchor_ms)
    for i in range(state.n_terms):
        state.target[i] += pull * state.regressors[i]
        for j in range(i + 1):
            state.information[j, i] += curvature * state.regressors[i] * state.regressors[j]
    return weight * by_theta


@helper
def maximise(state: NarlState, design: Floats, count: int, waited_ms: float) -> int:
    """Fit the coefficients and the dispersion, and return the status.

    A fit at a beat owes nothing to earlier fits, so one that fails cannot spoil the next. With `waited_ms`
    above 0 the next beat is known not to have come for that long, and the fit goes on from the one before.
    """
    taught, state.beats_in_fit, state.squared_weights = 0, 0.0, 0.0
    for k in range(count):
        taught += design[AGE_WEIGHT, k] > 0
        state.beats_in_fit += design[AGE_WEIGHT, k]
        state.squared_weights += design[AGE_WEIGHT, k] ** 2
        if waited_ms == 0:
            design[MEAN, k] = design[INTERVAL, k]
    if taught < max(MIN_BEATS, state.n_terms + 2):
        return Status.TOO_FEW_BEATS.value
    state.error_energy = state.beats_in_fit
    if waited_ms == 0:
        state.dispersion = 1.0
    for iteration in range(MAX_ITERATIONS):
        accumulate(state, design, count, state.n_terms)
        if state.weighs_evidence and waited_ms == 0 and iteration == 0:
            state.evidence = 0.0
            weigh_evidence(state, 1.0)
        fill_model_penalty(state)
        if state.search and waited_ms == 0 and iteration == 1:
            search_terms(state)
        elif state.search and waited_ms == 0 and iteration == 0:
            for i in range(state.n_terms):
                state.dropped[i] = state.is_nonlinear[i]
        by_theta = add_censoring(state, waited_ms) if waited_ms > 0 else 0.0
        if not solve_coefficients(state):
            return Status.SINGULAR.value
        moved, misfit = move_means(state, design, count)
        before = state.dispersion
        state.dispersion = max(misfit - 2 * by_theta, 0.5 * misfit) / state.beats_in_fit
        state.mu_ms = predicted_mean(state)
        if state.dispersion * state.mu_ms**3 < RESOLUTION_MS**2:
            return Status.NO_VARIABILITY.value
        if moved + state.beats_in_fit * (state.dispersion / before - 1) ** 2 < TOLERANCE:
            return Status.FITTED.value
    return Status.NOT_CONVERGED.value
