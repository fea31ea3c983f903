"""The live estimator: one Fisher-scoring step on the inverse-Gaussian likelihood and one QR step a beat.

It keeps the information matrix and solves it afresh. Unlike a recursion on the covariance, that cannot
wind up or lose its symmetry, however long it runs.
"""

import math
from typing import Any

from ...arrays import Bytes, Floats, Records
from ...compiled import helper, kernel
from .density import deviance
from .lyapunov import fill_jacobian_row, qr_step, reset_directions, write_exponents
from .outputs import is_warm, rescale, write_fit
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
from .solver import fill_penalty, search_terms, solve
from .state import IDLE, LYAPUNOV, RESCALED, Status

# Beyond this many standard deviations, an interval counts for less the further out it lies.
OUTLIER_SD = 2.5
# Columns of the ring: the interval, then each ln R_ii.
DURATION, LOG_STRETCH = 0, 1


@helper
def learn(state: Any, rr_ms: float) -> None:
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
    kept = math.exp(-state.mean_rr_ms / state.memory_ms)
    weight = trust / (state.dispersion * mu_ms**3)
    step_ms = rr_ms - state.anchor_ms
    state.beats_in_fit = kept * state.beats_in_fit + 1
    state.target_energy = kept * state.target_energy + weight * step_ms * step_ms
    state.error_energy = kept * state.error_energy + weight * (rr_ms - mu_ms) ** 2
    for i in range(state.n_all_terms):
        weighted = weight * state.regressors[i]
        state.target[i] = kept * state.target[i] + weighted * step_ms
        for j in range(i + 1):
            state.information[i, j] = kept * state.information[i, j] + weighted * state.regressors[j]


@helper
def refit(state: Any) -> None:
    fill_penalty(state)
    if state.search:
        search_terms(state)
    solved = solve(state, state.n_terms, state.dropped)
    if solved:
        for i in range(state.n_terms):
            state.coefficients[i] = state.solution[i]
    if state.learned >= MIN_BEATS:
        state.status = Status.FITTED.value if solved else Status.SINGULAR.value


@helper
def step_exponents(state: Any, ring: Floats, rr_ms: float) -> None:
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
    states: Records, ring: Floats, table: Floats, nn_ms: Floats, flags: Bytes, out: Floats
) -> None:
    state = states[0]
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
