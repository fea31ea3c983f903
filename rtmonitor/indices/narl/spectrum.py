"""Band powers from the linear kernel."""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...arrays import Floats
from ...compiled import helper

BAND_EDGES_HZ = (0.0033, 0.04, 0.15, 0.4)
CELLS = 256
CELL_RAD = math.pi / CELLS
# Columns of the table: the weight of the cell, then each filter's real and imaginary response.
WEIGHT, RESPONSES = 0, 1


def filter_responses(alpha: float, filters: int, rad_per_beat: ArrayLike) -> NDArray[np.complex128]:
    """The response of each Laguerre filter, with the beat's delay until it acts, along a new last axis."""
    delay = np.exp(-1j * np.asarray(rad_per_beat, float))[..., None]
    root = math.sqrt(alpha)
    all_pass = (root - delay) / (1 - root * delay)
    return np.asarray(delay * math.sqrt(1 - alpha) / (1 - root * delay) * all_pass ** np.arange(filters))


@functools.lru_cache(maxsize=8)
def response_table(alpha: float, filters: int) -> Floats:
    """One row for each cell between 0 and the Nyquist frequency. All subjects share it."""
    edges_rad = CELL_RAD * np.arange(CELLS + 1)
    responses = filter_responses(alpha, filters, edges_rad[:-1] + CELL_RAD / 2)
    weights = np.append(0.0, -np.diff(0.5 / np.tan(edges_rad[1:] / 2)))
    return np.column_stack([weights, responses.view(np.float64)])


@helper
def refresh_band_powers(state: Any, table: Floats) -> None:
    """The model is of differences, so its spectrum is divided by |1 - z^-1|^2 = 4 sin^2(w / 2).

    That factor is steep in the VLF band, so it is integrated exactly over each cell, to -cot(w / 2) / 2.
    """
    rad_per_hz = 2 * math.pi * state.mean_rr_ms / 1000
    for band in range(3):
        low = min(BAND_EDGES_HZ[band] * rad_per_hz, math.pi)
        high = min(BAND_EDGES_HZ[band + 1] * rad_per_hz, math.pi)
        first, last = min(int(low / CELL_RAD), CELLS - 1), min(int(high / CELL_RAD), CELLS - 1)
        total = 0.0
        for cell in range(first, last + 1):
            real, imaginary = 1.0, 0.0
            for j in range(state.n_linear - 1):
                real -= state.coefficients[1 + j] * table[cell, RESPONSES + 2 * j]
                imaginary -= state.coefficients[1 + j] * table[cell, RESPONSES + 2 * j + 1]
            weight = table[cell, WEIGHT]
            if cell == first or cell == last:  # noqa: SIM109
                start, end = max(low, cell * CELL_RAD), min(high, (cell + 1) * CELL_RAD)
                weight = 0.5 / math.tan(start / 2) - 0.5 / math.tan(end / 2)
            total += weight / (real * real + imaginary * imaginary)
        power = total * state.mean_rr_ms**3 * state.dispersion / math.pi
        state.band_powers[band] = power if 0 < power < math.inf else math.nan
