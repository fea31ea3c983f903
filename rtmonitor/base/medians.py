"""The median, without NumPy's own, whose first call spends 10 ms importing masked arrays."""

import math

import numpy as np
from numpy.typing import ArrayLike


def median(values: ArrayLike, default: float = math.nan) -> float:
    """NaN if any value is, and `default` if there are none."""
    values = np.asarray(values)
    if not len(values):
        return default
    places = [(len(values) - 1) // 2, len(values) // 2, -1]
    low, high, last = np.partition(values, places)[places].tolist()
    return math.nan if math.isnan(last) else float(low + high) / 2
