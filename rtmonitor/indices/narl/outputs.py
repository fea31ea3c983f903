"""The columns that both estimators derive from a fit in the same way."""

import math

import numpy as np

from ...base.arrays import Floats, Samples
from ...base.compiling import helper
from ...base.events import AFTER_BREAK, CORRECTED
from ...base.lanes import SINGLES, greater, lane, lesser, load, spread
from .density import distribution, moments
from .spectrum import refresh_band_powers
from .state import KS_BINS, KS_ROWS, NarlState, Status

MU_RR, SIGMA_RR, RESCALED, IDLE, MU_HR, SIGMA_HR, KS_DISTANCE, VLF, LF, HF, LF_HF, LYAPUNOV = range(12)
MIN_KS_BEATS = 64
REFRESH_BEATS = 16


@helper
def _ks_distance(histogram: Samples, count: int) -> float:
    """The running excess over an even spread is followed down every lane at once, and the lanes are then joined."""
    excess = most = least = spread(np.float32(0))
    for row in range(KS_ROWS):
        excess += KS_BINS * load(histogram, (row, 0)) - count
        most, least = greater(most, excess), lesser(least, excess)
    before = widest = 0.0
    for i in range(SINGLES):
        widest = max(widest, before + lane(most, i), -before - lane(least, i))
        before += lane(excess, i)
    return widest / (count * KS_BINS)


@helper
def rescale(state: NarlState, rr_ms: float, flag: int) -> float:
    """The prediction's distribution function at the interval that came. It joins the live KS distance.

    If the model fits, these values are spread evenly from 0 to 1, and the distance of 512 of them stays under 0.06
    in 95 % of windows.
    """
    state.was_rescaled = False
    if state.status != Status.FITTED.value or flag & (CORRECTED | AFTER_BREAK):
        return math.nan
    rescaled = distribution(rr_ms, state.mu_ms, state.dispersion)
    if not rescaled >= 0:
        return math.nan
    state.was_rescaled = True
    slot = state.ks_count % state.ks_beats
    if state.ks_count >= state.ks_beats:
        state.ks_histogram[state.ks_ring[slot] % KS_ROWS, state.ks_ring[slot] // KS_ROWS] -= 1
    state.ks_ring[slot] = place = min(int(rescaled * KS_BINS), KS_BINS - 1)
    state.ks_histogram[place % KS_ROWS, place // KS_ROWS] += 1
    state.ks_count += 1
    if state.ks_count >= MIN_KS_BEATS and state.ks_count % REFRESH_BEATS == 0:
        state.ks_distance = _ks_distance(state.ks_histogram, min(state.ks_count, state.ks_beats))
    return rescaled


@helper
def is_warm(state: NarlState) -> bool:
    return state.elapsed_ms >= state.window_ms


@helper
def bands_are_due(state: NarlState) -> bool:
    return state.beats % REFRESH_BEATS == 0 or math.isnan(state.band_powers[0])


@helper
def write_fit(state: NarlState, table: Floats, out: Floats, row: int) -> None:
    """The moments of the next interval, the KS distance and the band powers."""
    out[row, MU_RR] = state.mu_ms
    out[row, SIGMA_RR], out[row, MU_HR], out[row, SIGMA_HR] = moments(state.mu_ms, state.dispersion)
    out[row, KS_DISTANCE] = state.ks_distance
    if not is_warm(state):
        state.band_powers[0] = math.nan
        return
    if bands_are_due(state):
        refresh_band_powers(state, table)
    powers = state.band_powers
    out[row, VLF], out[row, LF], out[row, HF] = powers[0], powers[1], powers[2]
    out[row, LF_HF] = out[row, LF] / out[row, HF]
