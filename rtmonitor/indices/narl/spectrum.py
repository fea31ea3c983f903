"""Band powers from the linear kernel.

The model is of differences, so the intervals' own filter is A(z) = (1 - 1/z) (1 - G(z)), where G is the
linear kernel's response, and their spectrum is sigma^2 / |A|^2.

A short model of the differences has a 1/f^2 spectrum, which inflates the very low frequencies. So the band powers
come from a separate linear fit, with more Laguerre functions and one slowly leaking sum of the differences.
"""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...base.arrays import Floats
from ...base.compiling import helper
from ...base.lanes import DOUBLES, aligned, load, store
from .evidence import fill_spectrum_penalty
from .solver import solve
from .state import CELLS, MAX_FILTERS, ONE, PADDED_EDGES, SLOW_POLE, NarlState

BAND_EDGES_HZ = (0.0033, 0.04, 0.15, 0.4)
CELL_RAD = math.pi / CELLS
_REAL, _IMAGINARY = range(2)


def filter_responses(alpha: float, rad_per_beat: ArrayLike) -> NDArray[np.complex128]:
    """The response of each Laguerre filter, with the beat's delay until it acts, along a new last axis."""
    delay = np.exp(-1j * np.asarray(rad_per_beat, float))[..., None]
    root = math.sqrt(alpha)
    with np.errstate(invalid="ignore"):
        all_pass = (root - delay) / (1 - root * delay)
        return np.asarray(
            delay * math.sqrt(1 - alpha) / (1 - root * delay) * all_pass ** np.arange(MAX_FILTERS)
        )


@functools.lru_cache(maxsize=8)
def response_table(alpha: float) -> Floats:
    """Each slot's response times 1 - 1/z, as real and imaginary parts, at the edges of the cells."""
    edges_rad = CELL_RAD * np.arange(PADDED_EDGES)
    delay = np.exp(-1j * edges_rad)
    slots = np.column_stack([filter_responses(alpha, edges_rad), delay / (1 - SLOW_POLE * delay), delay**0])
    responses = (slots * (1 - delay)[:, None]).T
    return aligned(np.stack((responses.real, responses.imag), axis=1))


@helper
def fit_linear_kernel(state: NarlState) -> float:
    """Leave the kernel in `solution`, and return its residual variance as a share of the model's."""
    if state.n_all_terms == state.n_terms:
        for i in range(state.n_terms):
            state.solution[i] = state.coefficients[i]
        return 1.0
    fill_spectrum_penalty(state)
    if not solve(state, state.n_all_terms, state.is_nonlinear):
        return math.nan
    unexplained = state.target_energy
    for i in range(state.n_all_terms):
        unexplained -= state.solution[i] * state.target[i]
    return float(unexplained / state.error_energy)


@helper
def _fill_filter(state: NarlState, table: Floats, edges: int) -> None:
    """A(z) at the first so many edges. The linear terms lie before the nonlinear ones, the spectrum's own after."""
    for edge in range(0, edges, DOUBLES):
        real, imaginary = load(table, (ONE, _REAL, edge)), load(table, (ONE, _IMAGINARY, edge))
        for first, stop in ((1, state.n_linear), (state.n_terms, state.n_all_terms)):
            for i in range(first, stop):
                real -= state.solution[i] * load(table, (state.factors[i, 0], _REAL, edge))
                imaginary -= state.solution[i] * load(table, (state.factors[i, 0], _IMAGINARY, edge))
        store(state.filter_at_edges, (_REAL, edge), real)
        store(state.filter_at_edges, (_IMAGINARY, edge), imaginary)


@helper
def _filter_at(state: NarlState, edge: int) -> complex:
    return complex(state.filter_at_edges[_REAL, edge], state.filter_at_edges[_IMAGINARY, edge])


@helper
def mean_inverse_square(start: complex, end: complex) -> float:
    """Of 1 / |A|^2 along a straight line. It is exact, so a peak narrower than a cell keeps its power."""
    turn = end * start.conjugate()
    if abs(turn.imag) < 0.05 * turn.real:
        return 1 / turn.real
    return math.atan2(turn.imag, turn.real) / turn.imag


@helper
def refresh_band_powers(state: NarlState, table: Floats) -> None:
    variance = fit_linear_kernel(state) * state.mean_rr_ms**3 * state.dispersion
    cells_per_hz = 2 * CELLS * state.mean_rr_ms / 1000
    _fill_filter(state, table, 1 + math.ceil(min(BAND_EDGES_HZ[3] * cells_per_hz, CELLS)))
    for band in range(3):
        low = min(BAND_EDGES_HZ[band] * cells_per_hz, CELLS)
        high = min(BAND_EDGES_HZ[band + 1] * cells_per_hz, CELLS)
        total = 0.0
        right = _filter_at(state, int(low))
        for cell in range(int(low), math.ceil(high)):
            left, right = right, _filter_at(state, cell + 1)
            start, end = max(low - cell, 0.0), min(high - cell, 1.0)
            total += (end - start) * mean_inverse_square(
                left + start * (right - left), left + end * (right - left)
            )
        power = variance * total / CELLS
        state.band_powers[band] = power if 0 < power < math.inf else math.nan
