"""How closely Wolf's exponent follows the PFD, as Ripoli reports it."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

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


def _ranks(values: Floats) -> Floats:
    """Equal values share their mean rank. Importing scipy.stats for this would take longer than a whole report."""
    _, kind, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray(counts.cumsum() - (counts - 1) / 2)[kind]


def _covariance(first: Floats, second: Floats) -> float:
    return float(np.mean((first - first.mean()) * (second - second.mean())))


def link(pfd: Floats, lle: Floats, points_per_window: float) -> Link | None:
    """The correlation and the regression line.

    Sliding windows share nearly all their beats, so the slope's interval counts only as many as would not overlap.
    """
    if len(pfd) < MIN_WINDOWS or not np.ptp(pfd) or not np.ptp(lle):
        return None
    slope, windows = _covariance(pfd, lle) / float(pfd.var()), len(pfd) / max(points_per_window, 1)
    interval = None
    if windows >= MIN_WINDOWS:
        slope_variance = max(float(lle.var() / pfd.var()) - slope**2, 0.0) / (windows - 2)
        half = float(stdtrit(windows - 2, 0.975)) * math.sqrt(slope_variance)
        interval = slope - half, slope + half
    pfd_ranks, lle_ranks = _ranks(pfd), _ranks(lle)
    spearman = _covariance(pfd_ranks, lle_ranks) / float(pfd_ranks.std() * lle_ranks.std())
    return Link(spearman, slope, float(lle.mean() - slope * pfd.mean()), windows, interval)
