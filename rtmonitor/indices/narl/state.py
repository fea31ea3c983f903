"""The record that the model's kernels work on, and the layout of their output. Times are in milliseconds."""

import math
from enum import IntEnum
from itertools import combinations_with_replacement
from typing import get_args

import msgspec
import numpy as np

from ...arrays import Floats, Records
from ...config.narl import MAX_KS_BEATS, MAX_LAGS, MAX_LINEAR_ORDER, MAX_NONLINEAR_ORDER, NarlSettings
from ...errors import ConfigError

MAX_FILTERS = MAX_LINEAR_ORDER + 1
MAX_TERMS = 2 + MAX_FILTERS + math.comb(MAX_NONLINEAR_ORDER + 2, 2) + math.comb(MAX_NONLINEAR_ORDER + 3, 3)
# Two slots follow the Laguerre outputs. SLOW sums the differences with a slow leak, and serves the spectrum
# alone. ONE holds 1, so that every term is a product of three slots.
SLOW, ONE = MAX_FILTERS, MAX_FILTERS + 1
SLOTS = MAX_FILTERS + 2
SLOW_POLE = 0.98
KS_BINS = 1024
SHORTEST_MEAN_RR_S = 0.2

MU_RR, SIGMA_RR, RESCALED, IDLE, MU_HR, SIGMA_HR, KS_DISTANCE, VLF, LF, HF, LF_HF, LYAPUNOV = range(12)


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

STATE = np.dtype(
    [
        # Settings
        ("n_filters", "i8"),
        ("n_model_filters", "i8"),
        ("n_terms", "i8"),
        ("n_all_terms", "i8"),  # counts those that only the spectrum uses
        ("n_linear", "i8"),  # counts the constant
        ("lags", "i8"),
        ("ks_beats", "i8"),
        ("search", "i8"),
        ("root_alpha", "f8"),
        ("window_ms", "f8"),
        ("step_ms", "f8"),
        ("memory_ms", "f8"),
        ("shape_memory_ms", "f8"),
        ("penalty_beats", "f8", (MAX_TERMS,)),
        ("factors", "u1", (MAX_TERMS, 3)),
        ("is_nonlinear", "u1", (MAX_TERMS,)),
        ("basis", "f8", (MAX_FILTERS, MAX_LAGS)),
        # The series so far
        ("status", "i8"),
        ("beats", "i8"),
        ("elapsed_ms", "f8"),
        ("last_rr_ms", "f8"),
        ("anchor_ms", "f8"),  # the newest interval as the filters saw it
        ("last_was_measured", "i8"),
        ("recent_differences", "f8", (4,)),
        ("repeats_at_3", "i8"),
        ("repeats_at_4", "i8"),
        ("level_weight", "f8"),
        ("mean_rr_ms", "f8"),
        ("mean_square_difference", "f8"),
        ("filters", "f8", (SLOTS,)),
        ("regressors", "f8", (MAX_TERMS,)),
        # The fit
        ("learned", "i8"),
        ("coefficients", "f8", (MAX_TERMS,)),
        ("dispersion", "f8"),  # 1 / theta
        ("dispersion_weight", "f8"),
        ("mu_ms", "f8"),
        ("information", "f8", (MAX_TERMS, MAX_TERMS)),
        ("target", "f8", (MAX_TERMS,)),
        ("target_energy", "f8"),
        ("error_energy", "f8"),
        ("beats_in_fit", "f8"),  # the sum of their weights by age
        ("penalty", "f8", (MAX_TERMS,)),
        ("dropped", "u1", (MAX_TERMS,)),
        ("factor", "f8", (MAX_TERMS, MAX_TERMS)),
        ("solution", "f8", (MAX_TERMS,)),
        # Lyapunov exponents
        ("past_filters", "f8", (SLOTS,)),
        ("gradient", "f8", (SLOTS,)),
        ("jacobian_row", "f8", (MAX_LAGS,)),
        ("directions", "f8", (MAX_LAGS, MAX_LAGS)),
        ("log_stretch", "f8", (MAX_LAGS,)),
        ("log_stretch_sum", "f8", (MAX_LAGS,)),
        # The ring of beats in the window
        ("oldest", "i8"),
        ("held", "i8"),
        ("held_ms", "f8"),
        # Values that are refreshed every few beats
        ("band_powers", "f8", (3,)),
        ("was_rescaled", "i8"),
        ("ks_distance", "f8"),
        ("ks_count", "i8"),
        ("ks_histogram", "i2", (KS_BINS,)),
        ("ks_ring", "i2", (MAX_KS_BEATS,)),
    ],
    align=True,
)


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


def _check_ranges(settings: NarlSettings) -> None:
    """Kernels check no bounds, and settings made in Python have not been through the loader."""
    for field in msgspec.structs.fields(settings):
        limits = get_args(field.type)[1].extra
        value = getattr(settings, field.name)
        if limits["low"] is not None and not limits["low"] <= value <= limits["high"]:
            raise ConfigError(
                f"narl.{field.name} is {value}; choose from {limits['low']} to {limits['high']}"
            )


def new_state(settings: NarlSettings) -> Records:
    _check_ranges(settings)
    states = np.zeros(1, STATE)
    state = states[0]
    model_terms = terms_of(settings)
    terms = model_terms + spectrum_terms_of(settings)
    highest = max(settings.linear_order, settings.quadratic_order, settings.cubic_order)
    state["n_model_filters"] = 1 + highest
    state["n_filters"] = 1 + max(highest, settings.spectrum_order)
    state["n_terms"] = len(model_terms)
    state["n_all_terms"] = len(terms)
    state["n_linear"] = settings.linear_order + 2
    state["lags"] = settings.lags
    state["ks_beats"] = settings.ks_beats
    state["search"] = settings.orthogonal_search
    state["root_alpha"] = math.sqrt(settings.laguerre_alpha)
    state["window_ms"] = 1000 * settings.window_s
    state["step_ms"] = 1000 * settings.step_s
    state["memory_ms"] = 1000 * settings.memory_s
    state["shape_memory_ms"] = 1000 * settings.shape_memory_s
    state["penalty_beats"][: len(terms)] = [
        settings.linear_penalty if len(term) == 1 else settings.nonlinear_penalty for term in terms
    ]
    state["factors"][: len(terms)] = [term + (ONE,) * (3 - len(term)) for term in terms]
    state["is_nonlinear"][: len(terms)] = [len(term) > 1 for term in terms]
    state["basis"] = laguerre_basis(settings.laguerre_alpha, MAX_FILTERS, MAX_LAGS)
    state["filters"][ONE] = 1.0
    state["status"] = Status.TOO_FEW_BEATS
    return states
