"""How neighbours drift apart: Wolf's exponent in each embedding dimension, and their distance much later."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Floats
from .neighbours import neighbourhood, searchable_series
from .series import resolution, stretches
from .wolf import estimate

MIN_SCALE_SD = 0.01
MAX_SCALE_SD = 0.15
"""In one dimension. It is multiplied by the root of the dimension, since distances grow with that."""
MAX_EVOLVE = 20
HORIZON_DELAYS = 100


@dataclass(frozen=True)
class Separation:
    """The typical distance between the futures of nearest neighbours, in SD of the series."""

    soon: float
    """One delay after their last coordinate."""
    late: float
    horizon: int
    """How many samples later `late` is taken."""


def wolf_parameters(series: Floats, dimension: int, delay: int) -> tuple[int, float, float]:
    """The evolution time and the two scales that suit a varying series."""
    sd = float(np.median([part.std() for part in stretches(series)])) or float(series.std())
    least = max(MIN_SCALE_SD * sd, min(1.5 * resolution(series), sd / 2))
    most = max(MAX_SCALE_SD * sd * math.sqrt(dimension), 1.5 * least)
    return min(2 * int(delay), MAX_EVOLVE), least, most


def exponent_by_dimension(series: ArrayLike, delay: int, max_dimension: int = 10) -> Floats:
    """Wolf's exponent in bits per sample for dimensions from 1 up, with scales that follow the series' SD."""
    values = searchable_series(series, max_dimension, delay, "the exponent against the dimension")
    exponents = np.full(max_dimension, np.nan)
    for dimension in range(1, max_dimension + 1):
        parameters = wolf_parameters(values, dimension, delay)
        estimates = (estimate(part, dimension, int(delay), *parameters) for part in stretches(values))
        bits = np.array([each.bits_per_sample for each in estimates])
        if not np.isnan(bits).all():
            exponents[dimension - 1] = np.nanmean(bits)
    return exponents


def separation(series: ArrayLike, dimension: int, delay: int) -> Separation:
    """Under chaos neighbours stay close at first and part later. Noise parts them at once; a cycle, never."""
    values = searchable_series(series, dimension, delay, "the separation of neighbours")
    horizon = max(min(HORIZON_DELAYS * delay, (len(values) - dimension * delay) // 4), 1)
    search = neighbourhood(values, dimension, delay, ahead=delay + horizon)
    pairs = np.stack((search.references, search.nearest()[:, -1])) + dimension * delay
    soon, late = (np.abs(np.diff(values[pairs + lag], axis=0)).mean() / values.std() for lag in (0, horizon))
    return Separation(float(soon), float(late), horizon)
