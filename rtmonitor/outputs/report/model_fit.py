"""Goodness of fit of the point-process model, by time rescaling."""

import numpy as np
from matplotlib.figure import Figure
from scipy.special import ndtri
from scipy.stats import kstest

from ...base.arrays import Floats

MIN_BEATS = 64
MAX_LAG = 60
MAX_POINTS = 500
# The 95 % points of Kolmogorov's distribution and of the normal one.
KS_95, NORMAL_95 = 1.358, 1.960


def ks_distance(rescaled: Floats) -> float:
    """The greatest distance between the distribution of the known values and the uniform one."""
    return float(kstest(rescaled[np.isfinite(rescaled)], "uniform", method="asymp").statistic)


def autocorrelation(rescaled: Floats, max_lag: int = MAX_LAG) -> Floats:
    """Of the values made normal, at lags of 1 to `max_lag` rows. Unknown values keep their place."""
    known = np.isfinite(rescaled)
    edge = 0.5 / known.sum()
    scores = ndtri(np.clip(rescaled, edge, 1 - edge))
    scores = np.where(known, scores - scores[known].mean(), 0.0)
    products = np.array([scores[lag:] @ scores[:-lag] for lag in range(1, max_lag + 1)])
    return np.asarray(products / max(scores @ scores, np.finfo(float).tiny))


def fit_figure(rescaled: Floats) -> tuple[Figure, float] | None:
    """The KS and autocorrelation plots with their 95 % bounds, and the KS distance. None if too few beats."""
    ordered = np.sort(rescaled[np.isfinite(rescaled)])
    count = len(ordered)
    if count < MIN_BEATS:
        return None
    distance = ks_distance(ordered)
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    quantiles, lags = figure.subplots(1, 2, width_ratios=(1, 1.6))

    shown = np.linspace(0, count - 1, min(count, MAX_POINTS)).astype(int)
    quantiles.plot((shown + 0.5) / count, ordered[shown], linewidth=1.4)
    quantiles.set(xlim=(0, 1), ylim=(0, 1), xlabel="Uniform quantile", ylabel="Rescaled interval")
    quantiles.set_title(f"KS distance {distance:.3f}, {count:,} beats", fontsize=10)

    lags.plot(np.arange(1, MAX_LAG + 1), autocorrelation(rescaled), "o", markersize=3)
    lags.axhline(0, color="0.8", linewidth=0.8, zorder=0)
    lags.set(xlabel="Lag (beats)", ylabel="Autocorrelation")
    lags.set_title("Independence of the rescaled intervals; dashed: 95 % bounds", fontsize=10)

    for sign in (-1, 1):
        offset = sign * KS_95 / count**0.5
        quantiles.plot((0, 1), (offset, 1 + offset), color="0.45", linestyle="--", linewidth=0.9)
        lags.axhline(sign * NORMAL_95 / count**0.5, color="0.45", linestyle="--", linewidth=0.9)
    return figure, distance
