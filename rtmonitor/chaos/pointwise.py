"""Mayer-Kress's pointwise dimension: the slope of log N(r) against log r around one reference point.

N(r) counts the other points within r. Squared distances are binned by the leading bits of their
floating-point form, which gives N exactly at radii about 1 % apart, with no sort and no logarithms.
"""

import math

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.compiling import helper, kernel

THEILER = 3
"""Points within this many samples of the reference are not counted."""
MIN_POINTS = 300
"""Embedded points that a reference needs around it."""
LEAST_COUNT = 5
MOST_COUNT = 100
MOST_SHARE = 0.1
"""N(r) is fitted up to MOST_COUNT or this share of the points, whichever is more."""
COUNT_STEP = 1.25
MIN_SPAN = 8.0
"""N must grow by this factor over the fit range."""
MIN_LEVELS = 5
MAX_MISFIT = 0.1
"""The largest root-mean-square residual of ln N that still counts as scaling."""
FIT_COLUMNS = 4
DIMENSION, MISFIT, LOW_RADIUS, HIGH_RADIUS = range(FIT_COLUMNS)

_BINS_PER_OCTAVE_BITS = 5
_DROPPED_BITS = 52 - _BINS_PER_OCTAVE_BITS
_BINS = 40 << _BINS_PER_OCTAVE_BITS
_MAX_LEVELS = 96


@helper
def _count_within_radii(squares: Floats, counts: Ints, log_r: Floats, log_n: Floats) -> int:
    """Fill in ln r and ln N(r) at counts that grow by COUNT_STEP, and return how many such levels there are.

    `squares` are the squared distances from the reference point, or -1 for a point that does not count.
    """
    patterns = squares.view(np.int64)
    top = 0
    for j in range(len(patterns)):
        top = max(top, patterns[j])
    first_bin = (top >> _DROPPED_BITS) - _BINS + 1
    for level in range(_BINS):
        counts[level] = 0
    points = 0
    for j in range(len(patterns)):
        if patterns[j] >= 0:
            counts[max((patterns[j] >> _DROPPED_BITS) - first_bin, 0)] += 1
            points += 1
    levels, inside, wanted = 0, counts[0], float(LEAST_COUNT)
    for level in range(1, _BINS):
        inside += counts[level]
        if inside > max(MOST_COUNT, MOST_SHARE * points):
            break
        if counts[level] and inside >= wanted:
            edge = first_bin + level + 1
            octave, part = edge >> _BINS_PER_OCTAVE_BITS, edge % (1 << _BINS_PER_OCTAVE_BITS)
            log_r[levels] = (octave - 1023) * math.log(2) + math.log1p(part / (1 << _BINS_PER_OCTAVE_BITS))
            log_r[levels] /= 2
            log_n[levels] = math.log(inside)
            levels += 1
            wanted = inside * COUNT_STEP
    return levels


@helper
def _fit_range(log_r: Floats, log_n: Floats, levels: int, fit: Floats) -> None:
    """Fit a line to the widest range that is straight enough. If none is, only the least misfit is filled in."""
    widest = 0.0
    for low in range(levels):
        n = sx = sy = sxx = sxy = syy = 0.0
        for high in range(low, levels):
            x, y = log_r[high] - log_r[low], log_n[high] - log_n[low]
            n, sx, sy, sxx, sxy, syy = n + 1, sx + x, sy + y, sxx + x * x, sxy + x * y, syy + y * y
            if n < MIN_LEVELS or y < math.log(MIN_SPAN) or y <= widest:
                continue
            slope = (sxy - sx * sy / n) / (sxx - sx * sx / n)
            misfit = math.sqrt(max(syy - sy * sy / n - slope * (sxy - sx * sy / n), 0.0) / (n - 2))
            if misfit <= MAX_MISFIT:
                widest = y
                fit[DIMENSION], fit[MISFIT] = slope, misfit
                fit[LOW_RADIUS], fit[HIGH_RADIUS] = math.exp(log_r[low]), math.exp(log_r[high])
            elif widest == 0 and not misfit >= fit[MISFIT]:
                fit[MISFIT] = misfit


@kernel
def _fit_references(
    series: Floats, references: Ints, dimension: int, delay: int, before: int, after: int, fits: Floats
) -> None:
    points = len(series) - (dimension - 1) * delay
    scratch = np.empty(min(len(series), before + after + 1))
    counts, log_r, log_n = np.empty(_BINS, np.int64), np.empty(_MAX_LEVELS), np.empty(_MAX_LEVELS)
    for row in range(len(references)):
        time = references[row]
        low, high = max(time - before, 0), min(time + after + 1, points)
        squares = scratch[: high - low]
        for j in range(high - low):
            squares[j] = 0.0
        for axis in range(dimension):
            others, centre = series[low + axis * delay : high + axis * delay], series[time + axis * delay]
            for j in range(high - low):
                squares[j] += (others[j] - centre) * (others[j] - centre)
        for j in range(max(time - THEILER, low), min(time + THEILER + 1, high)):
            squares[j - low] = -1.0
        _fit_range(log_r, log_n, _count_within_radii(squares, counts, log_r, log_n), fits[row])


def fit_references(
    series: Floats, references: Ints, dimension: int, delay: int, before: int, after: int
) -> Floats:
    """One fit for each reference, among the `before` earlier and `after` later points.

    A point is named by the index of its oldest coordinate. A rejected one has a dimension of NaN.
    """
    fits = np.full((len(references), FIT_COLUMNS), np.nan)
    _fit_references(series, references, dimension, delay, before, after, fits)
    return fits
