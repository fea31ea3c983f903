"""The tests of one measure, on plain arrays. Every difference is b minus a."""

import math
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats

_TIE_DECIMALS = 9
"""Subtracting leaves errors in the last bits, which would rank equal differences apart."""


class Estimate(NamedTuple):
    value: float
    low: float | None = None
    high: float | None = None


class Inference(NamedTuple):
    """The difference and its tests."""

    difference: Estimate
    effect: Estimate | None = None
    t: float | None = None
    df: float | None = None
    p: float | None = None
    p_rank: float | None = None
    remark: str = ""
    """Why there is no test."""


def _noncentrality(t: float, df: float, share_below: float) -> float:
    """The noncentrality of the t distribution that has this share below `t`."""
    from scipy import optimize, special

    def excess(noncentrality: float) -> float:
        share = float(special.nctdtr(df, noncentrality, t))
        # Far out in a tail scipy gives up, where the answer is plain.
        return (float(noncentrality < t) if math.isnan(share) else share) - share_below

    reach = 10 * math.sqrt(1 + t * t / (2 * df))
    return float(optimize.brentq(excess, t - reach, t + reach, xtol=1e-9))


def _effect(t: float, df: float, effect_per_t: float, confidence: float) -> Estimate:
    """The interval inverts the noncentral t distribution, as R's effectsize does."""
    tail = (1 - confidence) / 2
    if abs(t) > 1000:  # The noncentral series no longer converges, and only the SD's own error matters.
        from scipy import stats

        low, high = sorted(t * np.sqrt(stats.chi2.ppf([tail, 1 - tail], df) / df))
    else:
        low, high = _noncentrality(t, df, 1 - tail), _noncentrality(t, df, tail)
    return Estimate(t * effect_per_t, float(low) * effect_per_t, float(high) * effect_per_t)


def _inference(
    difference: float, test: Any, effect_per_t: float, p_rank: float, confidence: float
) -> Inference:
    t, df, (low, high) = float(test.statistic), float(test.df), test.confidence_interval(confidence)
    effect = _effect(t, df, effect_per_t, confidence)
    interval = Estimate(difference, float(low), float(high))
    return Inference(interval, effect, t, df, float(test.pvalue), float(p_rank))


def _is_constant(values: Floats) -> bool:
    return not np.ptp(values.round(_TIE_DECIMALS))


def compare_paired(a: Floats, b: Floats, confidence: float) -> Inference:
    """The paired t test and Wilcoxon's. The effect is Cohen's dz: the mean change over the changes' SD."""
    from scipy import stats

    changes = (b - a).round(_TIE_DECIMALS)
    difference = float(changes.mean())
    if len(changes) < 2:
        return Inference(Estimate(difference), remark="no test: one subject")
    if _is_constant(changes):
        return Inference(Estimate(difference), remark="no test: every subject has the same difference")
    with warnings.catch_warnings(action="ignore"):  # About small samples, which the remarks name.
        test, p_rank = stats.ttest_rel(b, a), stats.wilcoxon(changes).pvalue
    return _inference(difference, test, 1 / math.sqrt(len(changes)), p_rank, confidence)


def compare_unpaired(a: Floats, b: Floats, confidence: float) -> Inference:
    """Welch's t test and Mann and Whitney's. The effect is Cohen's d, over the root of the mean variance."""
    from scipy import stats

    a, b = a.round(_TIE_DECIMALS), b.round(_TIE_DECIMALS)
    difference = float(b.mean() - a.mean())
    if min(len(a), len(b)) < 2:
        return Inference(Estimate(difference), remark="no test: one subject on a side")
    if _is_constant(a) and _is_constant(b):
        return Inference(Estimate(difference), remark="no test: the subjects of each side are all alike")
    # SciPy warns if one side is constant, which Welch's test allows.
    with warnings.catch_warnings(action="ignore"):
        test, p_rank = stats.ttest_ind(b, a, equal_var=False), stats.mannwhitneyu(b, a).pvalue
    variance_a, variance_b = a.var(ddof=1), b.var(ddof=1)
    error = math.sqrt(variance_a / len(a) + variance_b / len(b))
    return _inference(difference, test, error / math.sqrt((variance_a + variance_b) / 2), p_rank, confidence)


def are_outliers(values: Floats) -> Bools:
    """By Tukey's rule: over three interquartile ranges beyond a quartile. Under 8 values, none is."""
    lower, upper = np.percentile(values, [25, 75])
    reach = 3 * (upper - lower) if len(values) >= 8 and upper > lower else math.inf
    return np.asarray((values < lower - reach) | (values > upper + reach))


def holm(p_values: Sequence[float | None]) -> list[float | None]:
    """Holm's step-down correction (Scand J Statist 6:65, 1979). An unknown p is no member of the family."""
    ranked = sorted((p, place) for place, p in enumerate(p_values) if p is not None)
    corrected: list[float | None] = [None] * len(p_values)
    highest = 0.0
    for rank, (p, place) in enumerate(ranked):
        corrected[place] = highest = max(highest, min((len(ranked) - rank) * p, 1.0))
    return corrected
