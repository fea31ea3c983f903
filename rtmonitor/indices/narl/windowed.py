"""The paper's estimator: local maximum likelihood, with every Jacobian taken at the present parameters."""

import math

from ...base.arrays import Bytes, Floats
from ...base.compiling import helper, kernel
from ...base.events import AFTER_BREAK
from ...base.records import Memory
from .density import moments, survival
from .likelihood import AGE_WEIGHT, ANCHOR, INTERVAL, TERMS, accumulate, maximise
from .lyapunov import fill_jacobian_row, qr_step, reset_directions, write_exponents
from .outputs import IDLE, LYAPUNOV, RESCALED, bands_are_due, is_warm, rescale, write_fit
from .series import admit, can_teach, take_interval
from .state import SLOTS, NarlState, Status

# Columns of the ring: an interval, and what it was predicted from.
DURATION, FROM_MS, TEACHES, FILTERS = range(4)
RING_COLUMNS = FILTERS + SLOTS
# Columns of the estimates between beats. The exponents follow the first, which is the IDLE.
ROW, WAITED_S, MU_RR, SIGMA_RR, MU_HR, SIGMA_HR, HAZARD, EXPONENTS = range(8)
# Until the wait is this many standard deviations short of the mean, ln S is under 1e-9 and changes no fit.
CENSORING_SD = 6.0


@helper
def remember(state: NarlState, ring: Floats, rr_ms: float, flag: int) -> None:
    """Add an interval to the ring, and drop those that the window no longer needs."""
    if state.held == len(ring):
        forget_oldest(state, ring)
    slot = (state.oldest + state.held) % len(ring)
    ring[slot, DURATION], ring[slot, FROM_MS] = rr_ms, state.anchor_ms if state.beats else rr_ms
    ring[slot, TEACHES] = can_teach(state, flag)
    for j in range(SLOTS):
        ring[slot, FILTERS + j] = state.filters[j]
    state.held += 1
    state.held_ms += rr_ms
    while state.held_ms - ring[state.oldest, DURATION] >= state.window_ms:
        forget_oldest(state, ring)


@helper
def forget_oldest(state: NarlState, ring: Floats) -> None:
    state.held_ms -= ring[state.oldest, DURATION]
    state.oldest = (state.oldest + 1) % len(ring)
    state.held -= 1


@helper
def newest_slot(state: NarlState, ring: Floats, back: int) -> int:
    slot = state.oldest + state.held - 1 - back
    return slot - len(ring) if slot >= len(ring) else slot


@helper
def fit_at_beat(state: NarlState, ring: Floats, design: Floats) -> int:
    """Lay the window out, newest beat first, and fit it."""
    age_ms = 0.0
    for k in range(state.held):
        slot = newest_slot(state, ring, k)
        design[INTERVAL, k], design[ANCHOR, k] = ring[slot, DURATION], ring[slot, FROM_MS]
        design[AGE_WEIGHT, k] = ring[slot, TEACHES] * math.exp(-age_ms / state.memory_ms)
        age_ms += ring[slot, DURATION]
        for i in range(state.n_all_terms):
            product = 1.0
            for place in range(3):
                product *= ring[slot, FILTERS + state.factors[i, place]]
            design[TERMS + i, k] = product
    return maximise(state, design, state.held, 0.0)


@helper
def window_exponents(state: NarlState, ring: Floats, count: int, out: Floats, row: int, first: int) -> None:
    """QR steps through the states after each of the newest `count` beats."""
    reset_directions(state)
    for back in range(
        count - 2, -2, -1
    ):  # The ring has the states before each beat, and -1 is the present one.
        if back >= 0:
            slot = newest_slot(state, ring, back)
            for j in range(SLOTS):
                state.past_filters[j] = ring[slot, FILTERS + j]
        fill_jacobian_row(state, state.past_filters if back >= 0 else state.filters)
        qr_step(state)
        for i in range(state.lags):
            state.log_stretch_sum[i] += state.log_stretch[i]
    write_exponents(state, count, out, row, first)


@helper
def estimate_between(
    state: NarlState, ring: Floats, design: Floats, rr_ms: float, out: Floats, filled: int
) -> int:
    """Add a row for each step while the beat is awaited. `rr_ms` only says when to stop."""
    count, span_ms = state.held, state.held_ms
    status, stale = state.status, True  # While it is not stale, a row starts as a copy of the one before.
    for step in range(1, math.ceil(min(rr_ms, state.window_ms) / state.step_ms)):
        waited_ms = step * state.step_ms
        refit = waited_ms > state.mu_ms - CENSORING_SD * math.sqrt(state.mu_ms**3 * state.dispersion)
        while count > 0 and waited_ms + span_ms - design[INTERVAL, count - 1] >= state.window_ms:
            count -= 1
            span_ms -= design[INTERVAL, count]
            refit = True
        if refit and status == Status.FITTED.value:
            status, stale = maximise(state, design, count, waited_ms), True
        for column in range(out.shape[1]):
            out[filled, column] = (
                math.nan if stale or status != Status.FITTED.value else out[filled - 1, column]
            )
        out[filled, WAITED_S] = waited_ms / 1000
        if status == Status.FITTED.value:
            out[filled, MU_RR] = state.mu_ms
            out[filled, SIGMA_RR], out[filled, MU_HR], out[filled, SIGMA_HR] = moments(
                state.mu_ms, state.dispersion
            )
            out[filled, HAZARD] = 1000 * survival(waited_ms, state.mu_ms, state.dispersion)[4]
            if stale and is_warm(state):
                window_exponents(state, ring, count, out, filled, EXPONENTS)
            stale = False
        filled += 1
    return filled


@kernel
def run_windowed(
    memory: Memory[NarlState],
    ring: Floats,
    design: Floats,
    table: Floats,
    nn_ms: Floats,
    flags: Bytes,
    out: Floats,
    between: Floats,
) -> int:
    """Returns how many rows of `between` it filled."""
    state = memory[0]
    filled = 0
    for row in range(len(nn_ms)):
        rr_ms, flag = nn_ms[row], flags[row]
        for column in range(out.shape[1]):
            out[row, column] = math.nan
        was_awaited = state.status == Status.FITTED.value and flag & AFTER_BREAK == 0 and rr_ms > 0
        if state.step_ms > 0 and was_awaited:
            mu_ms, dispersion, first = state.mu_ms, state.dispersion, filled
            filled = estimate_between(state, ring, design, rr_ms, between, filled)
            state.mu_ms, state.dispersion = mu_ms, dispersion
            for k in range(first, filled):
                between[k, ROW] = row
        if not admit(state, rr_ms):
            continue
        out[row, RESCALED] = rescale(state, rr_ms, flag)
        remember(state, ring, rr_ms, flag)
        take_interval(state, rr_ms, flag)
        state.status = fit_at_beat(state, ring, design)
        if state.status != Status.FITTED.value:
            continue
        if bands_are_due(state):
            accumulate(state, design, state.held, state.n_all_terms)
        write_fit(state, table, out, row)
        if is_warm(state):
            window_exponents(state, ring, state.held, out, row, LYAPUNOV)
            out[row, IDLE] = out[row, LYAPUNOV]
    return filled
