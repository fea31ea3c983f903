"""The record that the model's kernels work on. Times are in milliseconds."""

import math
from enum import IntEnum
from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import NDArray

from ...base.arrays import Bytes, Floats, Samples
from ...base.lanes import DOUBLES, SINGLES
from ...base.records import Record, array
from ...config.checking import validate
from ...config.narl import MAX_KS_BEATS, MAX_LAGS, MAX_LINEAR_ORDER, MAX_NONLINEAR_ORDER, NarlSettings

MAX_FILTERS = MAX_LINEAR_ORDER + 1
_MOST_TERMS = 2 + MAX_FILTERS + math.comb(MAX_NONLINEAR_ORDER + 2, 2) + math.comb(MAX_NONLINEAR_ORDER + 3, 3)
MAX_TERMS = _MOST_TERMS + -_MOST_TERMS % DOUBLES
# Two slots follow the Laguerre outputs. SLOW sums the differences with a slow leak, and serves the spectrum
# alone. ONE holds 1, so that every term is a product of three slots.
SLOW, ONE = MAX_FILTERS, MAX_FILTERS + 1
SLOTS = MAX_FILTERS + 2
SLOW_POLE = 0.98
CELLS = 128  # Of the spectrum, up to half the heart rate.
PADDED_EDGES = CELLS + DOUBLES
KS_BINS = 1024
KS_ROWS = KS_BINS // SINGLES
SHORTEST_MEAN_RR_S = 0.2
AUTO_PENALTY_BEATS = 5.0
"""What "auto" starts from, at the first evidence."""


class Status(IntEnum):
    FITTED = 0
    TOO_FEW_BEATS = 1
    NO_VARIABILITY = 2
    SINGULAR = 3
    NOT_CONVERGED = 4


REASONS = {
    Status.TOO_FEW_BEATS: "too few measured beats",
    Status.NO_VARIABILITY: "no variability",
    Status.SINGULAR: "fit is singular",
    Status.NOT_CONVERGED: "fit did not converge",
}


class NarlState(Record):
    # Settings
    n_filters: int
    n_model_filters: int
    n_terms: int
    n_all_terms: int  # counts those that only the spectrum uses
    n_linear: int  # counts the constant
    lags: int
    ks_beats: int
    search: bool  # whether terms are chosen by orthogonal search
    root_alpha: float
    window_ms: float
    step_ms: float
    memory_ms: float
    shape_memory_ms: float
    linear_penalty: float
    nonlinear_penalty: float
    weighs_evidence: bool
    none_dropped: Bytes = array(MAX_TERMS)
    factors: Bytes = array(MAX_TERMS, 3)  # the slots of `filters` that each term multiplies
    is_nonlinear: Bytes = array(MAX_TERMS)
    basis: Floats = array(MAX_FILTERS, MAX_LAGS)
    # The series so far
    status: int = Status.TOO_FEW_BEATS
    beats: int
    elapsed_ms: float
    last_rr_ms: float
    anchor_ms: float  # the newest interval as the filters saw it
    last_was_measured: bool
    recent_differences: Floats = array(4)
    repeats_at_3: int  # differences in a row that equal the one 3 beats before
    repeats_at_4: int
    level_weight: float
    mean_rr_ms: float
    mean_square_difference: float
    filters: Floats = array(SLOTS)
    regressors: Floats = array(MAX_TERMS)
    # The fit
    learned: int  # the intervals that the fit has used
    coefficients: Floats = array(MAX_TERMS)
    dispersion: float  # 1 / theta
    dispersion_weight: float
    mu_ms: float
    information: Floats = array(MAX_TERMS, MAX_TERMS)  # Only from the diagonal to the right.
    target: Floats = array(MAX_TERMS)  # the right side of the normal equations
    target_energy: float  # the weighted sum of squares of the steps from one interval to the next,
    error_energy: float  # and of the errors in predicting them
    beats_in_fit: float  # the sum of their weights by age
    squared_weights: float
    evidence: float
    relaxation: float = 1.0  # the share of the nonlinear penalty that the evidence has left
    memory_factor: float = 1.0
    n_fitted: int  # the later terms are 0 for want of evidence
    penalty: Floats = array(MAX_TERMS)
    dropped: Bytes = array(MAX_TERMS)
    triangle: Floats = array(MAX_TERMS, MAX_TERMS)  # the equations after elimination
    shares: Floats = array(MAX_TERMS)  # how much of each earlier equation is taken from the present one
    inverse_pivots: Floats = array(MAX_TERMS)
    solution: Floats = array(MAX_TERMS)
    # Lyapunov exponents
    past_filters: Floats = array(SLOTS)
    gradient: Floats = array(SLOTS)
    jacobian_row: Floats = array(MAX_LAGS)
    directions: Floats = array(MAX_LAGS, MAX_LAGS)
    log_stretch: Floats = array(MAX_LAGS)
    log_stretch_sum: Floats = array(MAX_LAGS)
    # The ring of beats in the window
    oldest: int
    held: int
    held_ms: float
    # Values that are refreshed every few beats
    filter_at_edges: Floats = array(2, PADDED_EDGES)  # room for the spectrum's A(z)
    band_powers: Floats = array(3)
    was_rescaled: bool
    ks_distance: float
    ks_count: int
    ks_histogram: Samples = array(KS_ROWS, SINGLES)  # The bins run down one lane after another.
    ks_ring: NDArray[np.int16] = array(MAX_KS_BEATS)


def terms_of(settings: NarlSettings) -> list[tuple[int, ...]]:
    """Each term as the Laguerre filters that it multiplies: (), (0,), ..., (0, 0), (0, 1), ..."""
    orders = (0, settings.linear_order, settings.quadratic_order, settings.cubic_order)
    return [
        term
        for degree, order in enumerate(orders)
        for term in combinations_with_replacement(range(order + 1), degree)
    ]


def spectrum_terms_of(settings: NarlSettings) -> list[tuple[int, ...]]:
    """The further linear terms that the band powers are fitted with."""
    if settings.spectrum_order == 0:
        return []
    return [(j,) for j in (*range(settings.linear_order + 1, settings.spectrum_order + 1), SLOW)]


def laguerre_basis(alpha: float, functions: int, lags: int) -> Floats:
    """phi_j(n), with one row for each function."""
    root = math.sqrt(alpha)
    basis = np.zeros((functions, lags))
    basis[0] = math.sqrt(1 - alpha) * root ** np.arange(lags)
    for j in range(1, functions):
        basis[j, 0] = root * basis[j - 1, 0]
        for n in range(1, lags):
            basis[j, n] = root * (basis[j, n - 1] + basis[j - 1, n]) - basis[j - 1, n - 1]
    return basis


def ring_capacity(settings: NarlSettings) -> int:
    return math.ceil(settings.window_s / SHORTEST_MEAN_RR_S)


def new_state(settings: NarlSettings) -> NarlState:
    validate(settings)  # Kernels check no bounds.
    state = NarlState()
    model_terms = terms_of(settings)
    terms = model_terms + spectrum_terms_of(settings)
    highest = max(settings.linear_order, settings.quadratic_order, settings.cubic_order)
    state.n_model_filters = 1 + highest
    state.n_filters = 1 + max(highest, settings.spectrum_order)
    state.n_terms = state.n_fitted = len(model_terms)
    state.n_all_terms = len(terms)
    state.n_linear = settings.linear_order + 2
    state.lags = settings.lags
    state.ks_beats = settings.ks_beats
    state.search = settings.orthogonal_search
    state.root_alpha = math.sqrt(settings.laguerre_alpha)
    state.window_ms = 1000 * settings.window_s
    state.step_ms = 1000 * settings.step_s
    state.memory_ms = 1000 * settings.memory_s
    state.shape_memory_ms = 1000 * settings.shape_memory_s
    state.weighs_evidence = settings.nonlinear_penalty == "auto"
    state.linear_penalty = settings.linear_penalty
    state.nonlinear_penalty = (
        AUTO_PENALTY_BEATS if settings.nonlinear_penalty == "auto" else settings.nonlinear_penalty
    )
    state.factors[: len(terms)] = [term + (ONE,) * (3 - len(term)) for term in terms]
    state.is_nonlinear[: len(terms)] = [len(term) > 1 for term in terms]
    state.basis = laguerre_basis(settings.laguerre_alpha, MAX_FILTERS, MAX_LAGS)
    state.filters[ONE] = 1.0
    return state
