"""Does a series keep its level and its size? Every other test assumes so."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .series import varying_series

PARTS = 10
MIN_PART_LENGTH = 10
MAX_DRIFT_SHARE = 0.4
"""Slow but steady noise has some variance between its parts too: AR(1) at 0.9 has about 0.15 in 1,000 values."""
MAX_SD_RATIO = 3.0


@dataclass(frozen=True)
class Stationarity:
    drift_share: float
    """The share of the variance that lies between the means of ten successive parts."""
    sd_ratio: float
    """The second largest of the parts' standard deviations over the second smallest."""
    is_steady: bool


def stationarity(series: ArrayLike) -> Stationarity:
    """Compare the means and the standard deviations of ten successive parts."""
    values = varying_series(series, PARTS * MIN_PART_LENGTH, "the test of stationarity")
    parts = np.array_split(values, PARTS)
    sds = np.sort([part.std() for part in parts])
    drift_share = float(np.var([part.mean() for part in parts]) / values.var())
    sd_ratio = float(sds[-2] / max(sds[1], 1e-3 * values.std()))
    return Stationarity(drift_share, sd_ratio, drift_share <= MAX_DRIFT_SHARE and sd_ratio <= MAX_SD_RATIO)
