"""The columns that both estimators derive from a fit in the same way."""

import math
from typing import Any

from ...arrays import Floats
from ...compiled import helper
from ..base import AFTER_BREAK, CORRECTED
from .density import distribution, moments
from .spectrum import refresh_band_powers
from .state import HF, KS_BINS, KS_DISTANCE, LF, LF_HF, MU_HR, MU_RR, SIGMA_HR, SIGMA_RR, VLF, Status

MIN_KS_BEATS = 64
REFRESH_BEATS = 16


@helper
def rescale(state: Any, rr_ms: float, flag: int) -> float:
    """The prediction's distribution function at the interval that came. It joins the live KS distance."""
    state.was_rescaled = 0
    if state.status != Status.FITTED.value or flag & (CORRECTED | AFTER_BREAK):
        return math.nan
    rescaled = distribution(rr_ms, state.mu_ms, state.dispersion)
    if not rescaled >= 0:
        return math.nan
    state.was_rescaled = 1
    slot = state.ks_count % state.ks_beats
    if state.ks_count >= state.ks_beats:
        state.ks_histogram[state.ks_ring[slot]] -= 1
    state.ks_ring[slot] = min(int(rescaled * KS_BINS), KS_BINS - 1)
    state.ks_histogram[state.ks_ring[slot]] += 1
    state.ks_count += 1
    if state.ks_count >= MIN_KS_BEATS and state.ks_count % REFRESH_BEATS == 0:
        count = min(state.ks_count, state.ks_beats)
        below = widest = 0
        for i in range(KS_BINS):
            below += state.ks_histogram[i]
            widest = max(widest, abs(below * KS_BINS - (i + 1) * count))
        state.ks_distance = widest / (count * KS_BINS)
    return rescaled


@helper
def is_warm(state: Any) -> bool:
    return bool(state.elapsed_ms >= state.window_ms)


@helper
def bands_are_due(state: Any) -> bool:
    return bool(state.beats % REFRESH_BEATS == 0 or math.isnan(state.band_powers[0]))


@helper
def write_fit(state: Any, table: Floats, out: Floats, row: int) -> None:
    """The moments of the next interval, the KS distance and the band powers."""
    out[row, MU_RR] = state.mu_ms
    out[row, SIGMA_RR], out[row, MU_HR], out[row, SIGMA_HR] = moments(state.mu_ms, state.dispersion)
    out[row, KS_DISTANCE] = state.ks_distance
    if not is_warm(state):
        state.band_powers[0] = math.nan
        return
    if bands_are_due(state):
        refresh_band_powers(state, table)
    out[row, VLF], out[row, LF], out[row, HF] = (
        state.band_powers[0],
        state.band_powers[1],
        state.band_powers[2],
    )
    out[row, LF_HF] = out[row, LF] / out[row, HF]
