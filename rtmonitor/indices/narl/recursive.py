"""The live estimator: one Fisher-scoring step on the inverse-Gaussian likelihood and one QR step a beat.

It keeps the information matrix and solves it afresh. Unlike a recursion on the covariance, that cannot
wind up or lose its symmetry, however long it runs.
"""

import math

from ...base.arrays import Bytes, Floats
from ...base.compiling import helper, kernel
from ...base.lanes import DOUBLES, load, store
from ...base.records import Memory
from .density import deviance
from .evidence import fill_model_penalty, weigh_evidence
from .lyapunov import fill_jacobian_row, qr_step, reset_directions, write_exponents
from .outputs import IDLE, LYAPUNOV, RESCALED, is_warm, rescale, write_fit
from .series import (
    BEATS_BEFORE_LIMITS,
    MIN_BEATS,
    RESOLUTION_MS,
    admit,
    can_teach,
    limited,
    predicted_mean,
    take_interval,
)
from .solver import search_terms, solve_coefficients
from .state import NarlState, Status

# Beyond this many standard deviations, an interval counts for less the further out it lies.
OUTLIER_SD = 2.5
# The evidence for the nonlinear terms is weighed this often, and each trial counts for this share of it.
# The first trial waits for two beats a term, since any fewer would fit well by chance.
TRIAL_BEATS, TRIAL_SHARE = 8, 0.5
# Columns of the ring: the interval, then each ln R_ii.
DURATION, LOG_STRETCH = 0, 1


@helper
def learn(state: NarlState, rr_ms: float) -> None:
    """Add an interval's score, theta (RR - mu) x / mu^3, and its information, theta x x' / mu^3."""
    mu_ms = state.mu_ms
    misfit = deviance(rr_ms, mu_ms)
    floor = RESOLUTION_MS**2 / mu_ms**3
    trust = 1.0
    if state.learned > BEATS_BEFORE_LIMITS and state.dispersion > floor:
        trust = min(1.0, OUTLIER_SD**2 * state.dispersion / misfit)
    state.dispersion_weight = (
        state.dispersion_weight * math.exp(-state.mean_rr_ms / state.shape_memory_ms) + 1
    )
    state.dispersion = max(
        state.dispersion + (trust * misfit - state.dispersion) / state.dispersion_weight, floor
    )
    if state.learned < BEATS_BEFORE_LIMITS or state.dispersion <= floor:
        return  # The weight needs a first idea of theta.
    kept = math.exp(-state.mean_rr_ms / (state.memory_ms * state.memory_factor))
    weight = trust / (state.dispersion * mu_ms**3)
    step_ms = rr_ms - state.anchor_ms
    state.beats_in_fit = kept * state.beats_in_fit + 1
    state.squared_weights = kept * kept * state.squared_weights + 1
    state.target_energy = kept * state.target_energy + weight * step_ms * step_ms
    state.error_energy = kept * state.error_energy + weight * (rr_ms - mu_ms) ** 2
    for i in range(0, state.n_all_terms, DOUBLES):
        weighted = weight * load(state.regressors, i)
        store(state.target, i, kept * load(state.target, i) + weighted * step_ms)
        for j in range(i + DOUBLES):
            faded = kept * load(state.information, (j, i))
            store(state.information, (j, i), faded + weighted * state.regressors[j])


@helper
def refit(state: NarlState) -> None:
    is_due = state.learned % TRIAL_BEATS == 0 and state.learned > BEATS_BEFORE_LIMITS + 2 * state.n_terms
    if state.weighs_evidence and is_due:
        weigh_evidence(state, TRIAL_SHARE)
    fill_model_penalty(state)
    if state.search:
        search_terms(state)
    solved = solve_coefficients(state)
    if state.learned >= MIN_BEATS:
        state.status = Status.FITTED.value if solved else Status.SINGULAR.value


@helper
def step_exponents(state: NarlState, ring: Floats, rr_ms: float) -> None:
    """Take the QR step, and keep the sums of ln R_ii over the window."""
    if state.held == 0:
        reset_directions(state)
    fill_jacobian_row(state, state.filters)
    qr_step(state)
    while state.held == len(ring) or (state.held >= MIN_BEATS and state.held_ms + rr_ms > state.window_ms):
        state.held_ms -= ring[state.oldest, DURATION]
        for i in range(state.lags):
            state.log_stretch_sum[i] -= ring[state.oldest, LOG_STRETCH + i]
        state.oldest = (state.oldest + 1) % len(ring)
        state.held -= 1
    slot = (state.oldest + state.held) % len(ring)
    ring[slot, DURATION] = rr_ms
    for i in range(state.lags):
        ring[slot, LOG_STRETCH + i] = state.log_stretch[i]
        state.log_stretch_sum[i] += state.log_stretch[i]
    state.held += 1
    state.held_ms += rr_ms


@kernel
def run_recursive(
    memory: Memory[NarlState], ring: Floats, table: Floats, nn_ms: Floats, flags: Bytes, out: Floats
) -> None:
    state = memory[0]
    for row in range(len(nn_ms)):
        rr_ms, flag = nn_ms[row], flags[row]
        for column in range(out.shape[1]):
            out[row, column] = math.nan
        if not admit(state, rr_ms):
            continue
        out[row, RESCALED] = rescale(state, rr_ms, flag)
        teaches = can_teach(state, flag)
        if teaches:
            learn(state, rr_ms)
        take_interval(state, rr_ms, flag)
        if teaches and state.learned > 2 * BEATS_BEFORE_LIMITS:
            refit(state)
        state.mu_ms = state.anchor_ms + limited(state, predicted_mean(state) - state.anchor_ms)
        if state.status != Status.FITTED.value:
            continue
        write_fit(state, table, out, row)
        step_exponents(state, ring, rr_ms)
        if is_warm(state) and state.held >= MIN_BEATS:
            write_exponents(state, state.held, out, row, LYAPUNOV)
            out[row, IDLE] = out[row, LYAPUNOV]
