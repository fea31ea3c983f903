"""Preparing a series for the whole-series methods."""

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Floats, Ints
from ..base.errors import InputError

HEART_RATE_HZ = 2.0
MAX_RESAMPLED = 20_000_000


def as_series(values: ArrayLike) -> Floats:
    """A user's series in the one layout that kernels are compiled for."""
    try:
        series = np.require(values, np.float64, ("C", "W", "A", "E"))
    except (TypeError, ValueError):
        raise InputError("the series must be a sequence of numbers") from None
    if series.ndim != 1:
        raise InputError(f"the series must be one-dimensional, not of shape {series.shape}")
    if not np.isfinite(series).all():
        raise InputError("the series holds NaN or infinity; remove those values or choose another stretch")
    return series


def check_counts(least: int = 1, **counts: int) -> None:
    for name, count in counts.items():
        if isinstance(count, bool) or not isinstance(count, int | np.integer) or count < least:
            raise InputError(f"{name} must be a whole number of at least {least}, not {count!r}")


def need_length(series: Floats, needed: int, method: str) -> None:
    if len(series) < needed:
        raise InputError(f"{method} needs {needed:,} values; there are {len(series):,}")


def varying_series(values: ArrayLike, needed: int, method: str) -> Floats:
    series = as_series(values)
    need_length(series, needed, method)
    if np.ptp(series) <= 1e-9 * np.abs(series).max():
        raise InputError(f"{method} needs a series that varies; this one is constant")
    return series


def as_intervals(values: ArrayLike) -> Floats:
    intervals = as_series(values)
    if not len(intervals) or intervals.min() <= 0:
        raise InputError("there must be at least one interval, and each must be positive")
    return intervals


def embed(series: ArrayLike, dimension: int, delay: int) -> Floats:
    """The delay vectors as the rows of a read-only view, oldest coordinate first."""
    check_counts(dimension=dimension, delay=delay)
    values, length = as_series(series), (dimension - 1) * delay + 1
    need_length(values, length, f"an embedding of dimension {dimension} and delay {delay}")
    return np.lib.stride_tricks.sliding_window_view(values, length)[:, ::delay]


def resample(nn_ms: Floats, values: Floats, rate_hz: float, *, smooth: bool = False) -> Floats:
    """One value for each beat, at even steps in time, joined by lines or by a cubic spline."""
    time_s = nn_ms.cumsum() / 1000
    if not 0 < rate_hz * time_s[-1] < MAX_RESAMPLED:
        raise InputError(f"cannot resample {time_s[-1]:g} s at {rate_hz:g} Hz; choose a shorter stretch")
    even_s = np.arange(time_s[0], time_s[-1], 1 / rate_hz)
    if not smooth or len(values) < 4:
        return np.asarray(np.interp(even_s, time_s, values))
    from scipy.interpolate import CubicSpline

    return np.asarray(CubicSpline(time_s, values)(even_s))


def heart_rate(nn_ms: ArrayLike, rate_hz: float = HEART_RATE_HZ) -> Floats:
    """The instantaneous heart rate in beats a minute, evenly sampled."""
    intervals = as_intervals(nn_ms)
    return resample(intervals, 60000 / intervals, rate_hz)


def resolution(series: Floats) -> float:
    """The step to which the values were rounded, or 0.

    It is measured between common values, because a few mended intervals may lie between the steps.
    """
    levels, counts = np.unique(np.round(series / np.ptp(series), 9), return_counts=True)
    commonest = counts.argmax()
    steps = np.abs(levels[counts >= counts[commonest] / 5] - levels[commonest])
    if counts[commonest] < 5 or len(steps) < 2:
        return 0.0
    return float(np.partition(steps, 1)[1] * np.ptp(series))


def spread_out(count: int, most: int) -> Ints:
    """At most `most` indices below `count`, evenly spaced."""
    taken = min(count, most)
    return np.arange(taken) * count // taken


def stretches(series: Floats, length: int = 5000, most: int = 8) -> list[Floats]:
    """Equal stretches of at most `length`, which cover the series or, if it is long, are spread over it."""
    parts = np.array_split(series, -(-len(series) // length))
    return [parts[index] for index in spread_out(len(parts), most)]
