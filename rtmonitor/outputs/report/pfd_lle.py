"""How closely Wolf's exponent follows the PFD, as Ripoli reports it."""

import math
from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats

MIN_WINDOWS = 3


class Link(NamedTuple):
    spearman: float
    slope: float
    intercept: float
    windows: float
    """How many windows that do not overlap the points amount to."""
    interval: tuple[float, float] | None
    """The slope's 95 % confidence interval."""


def link(pfd: Floats, lle: Floats, points_per_window: float) -> Link | None:
    """Sliding windows share nearly all their beats, so the interval counts only those that would not overlap."""
    from scipy.stats import linregress, spearmanr, t

    if len(pfd) < MIN_WINDOWS or not np.ptp(pfd) or not np.ptp(lle):
        return None
    line, windows = linregress(pfd, lle), len(pfd) / max(points_per_window, 1)
    interval = None
    if windows >= MIN_WINDOWS:
        half = float(t.ppf(0.975, windows - 2) * line.stderr * math.sqrt((len(pfd) - 2) / (windows - 2)))
        interval = line.slope - half, line.slope + half
    return Link(spearmanr(pfd, lle).statistic, line.slope, line.intercept, windows, interval)
