"""Is a series more orderly than linear noise with its spectrum would be?"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Floats
from ..base.errors import InputError
from .neighbours import neighbourhood, searchable_series
from .series import check_counts, resolution, stretches
from .surrogates import iaaft, phase_randomised

Kind = Literal["iaaft", "phase_randomised"]
KINDS = {"iaaft": iaaft, "phase_randomised": phase_randomised}
SIGNIFICANCE = 0.05
REFERENCES = 1000
PAIR_SHARES = 0.005, 0.05
"""The dimension statistic is the slope of the correlation sum between these two values of it."""
MAX_TRIMMED_SHARE = 0.1
_RADII_SD = 2.0 ** np.arange(-7, 2.6, 0.5)


@dataclass(frozen=True)
class Rank:
    """A statistic that determinism lowers, with its one-sided rank p-value."""

    value: float
    surrogates: Floats
    p_value: float


@dataclass(frozen=True)
class SurrogateTest:
    correlation_dimension: Rank
    prediction_error: Rank
    """In SD of the series."""
    p_value: float
    """The lesser of the two, doubled for having looked twice."""
    rejected: bool
    """Whether linear noise is rejected as the explanation."""


def _has_small_factors(length: int) -> bool:
    """The Fourier transform is fast only for such lengths."""
    for factor in 2, 3, 5, 7:
        while length % factor == 0:
            length //= factor
    return length == 1


def _matched_ends(series: Floats) -> Floats:
    """Most of the series, cut where its end runs on smoothly into its start.

    A Fourier surrogate takes the series for periodic, and spreads any jump at the seam over it as noise.
    """
    best_mismatch, best = math.inf, series
    steps = np.diff(series)
    for length in filter(_has_small_factors, range(round((1 - MAX_TRIMMED_SHARE) * len(series)), len(steps))):
        starts = len(steps) - length
        mismatch = (series[length:-1] - series[:starts]) ** 2 + (steps[length:] - steps[:starts]) ** 2
        start = int(mismatch.argmin())
        if mismatch[start] < best_mismatch and np.ptp(series[start : start + length]) > 0:
            best_mismatch, best = mismatch[start], series[start : start + length]
    return best


def _statistics(series: Floats, dimension: int, delay: int) -> tuple[float, float]:
    """The correlation dimension, and the error of predicting each point's future by its nearest neighbour's."""
    search = neighbourhood(series, dimension, delay, ahead=delay, references=REFERENCES)
    sd, ahead = series.std(), dimension * delay
    counts, pairs = search.pairs_within(sd * _RADII_SD, lowest_dimension=dimension)
    log_shares = np.log(PAIR_SHARES)
    low, high = np.interp(log_shares, np.log(np.maximum(counts[-1], 0.5) / pairs), np.log(_RADII_SD))
    # Where repeated values alone make up both shares, the set is a few points, of dimension 0.
    slope = np.ptp(log_shares) / (high - low) if high > low else 0.0
    error = np.abs(series[search.nearest()[:, -1] + ahead] - series[search.references + ahead]).mean() / sd
    return float(slope), float(error)


def _rank(value: float, surrogates: Floats) -> Rank:
    as_low = int((surrogates <= value + 1e-9).sum())
    return Rank(float(value), surrogates, (1 + as_low) / (1 + len(surrogates)))


def surrogate_test(
    series: ArrayLike,
    dimension: int,
    delay: int,
    kind: Kind = "iaaft",
    count: int = 39,
    seed: int = 0,
    prepare: Callable[[Floats], Floats] = np.asarray,
    advance: Callable[[float], object] = lambda share: None,
) -> SurrogateTest:
    """Rank the correlation dimension and the nearest-neighbour prediction error among `count` surrogates.

    A long series is tested in stretches, each with surrogates of its own, and the statistics are averaged.
    `prepare` is applied to the series and to each surrogate alike, so that resampling cannot pass for
    structure. `advance` is told the share done.
    """
    check_counts(count=count)
    check_counts(0, seed=seed)
    if kind not in KINDS:
        raise InputError(f"{kind!r} is not a kind of surrogate; use {' or '.join(KINDS)}")
    whole = searchable_series(series, dimension, delay, "the surrogate test")
    rng = np.random.default_rng(seed)
    # Rounding leaves runs of equal values, an order that no surrogate has. Noise of one step undoes it.
    whole = whole + min(resolution(whole), whole.std()) * rng.uniform(-0.5, 0.5, len(whole))
    parts = [_matched_ends(part) for part in stretches(whole) if np.ptp(part) > 0]
    if not parts:
        raise InputError("the surrogate test needs a series that varies; its stretches are constant")
    rows = np.empty((1 + count, 2))
    for row in range(len(rows)):
        drawn = [KINDS[kind](part, rng) for part in parts] if row else parts
        rows[row] = np.mean([_statistics(prepare(part), dimension, delay) for part in drawn], axis=0)
        advance((row + 1) / len(rows))
    slope, error = (_rank(column[0], column[1:]) for column in rows.T)
    p_value = min(2 * min(slope.p_value, error.p_value), 1.0)
    return SurrogateTest(slope, error, p_value, p_value <= SIGNIFICANCE)
