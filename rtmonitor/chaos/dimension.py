"""The embedding dimension: false nearest neighbours, and the correlation dimension in two ways.

Results hold one entry for each embedding dimension, from 1 up. NaN is an entry without an estimate.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Floats
from .neighbours import neighbourhood, searchable_series
from .series import resolution

FALSE_RATIO = 10.0
FALSE_DISTANCE_SD = 2.0
VANISHED_SHARE = 0.01
MIN_PAIRS = 100
MAX_SUM = 0.1
"""Above this share of all pairs, the correlation sum sees the attractor's edge."""
RADII_PER_OCTAVE = 2
# A plateau is three successive dimensions within PLATEAU_RISE of each other. Each must be fitted to a straight
# line, over a range that lacks less than MOST_MISSING_OCTAVES of the one that was asked for.
PLATEAU_RISE, MAX_SLOPE_SPREAD, MOST_MISSING_OCTAVES = 0.1, 0.15, 1.7
KEY_BITS = 64
GRID_SHIFTS = 4


@dataclass(frozen=True)
class FalseNeighbours:
    share: Floats
    vanish_at: int | None
    """The first dimension with under 1 % of them."""


@dataclass(frozen=True)
class CorrelationDimension:
    radii: Floats
    """Radii or box sides, in the series' unit."""
    sums: Floats
    """The share of pairs within each radius; one row for each embedding dimension."""
    dimension: Floats
    low_radius: Floats
    high_radius: Floats
    slope_spread: Floats
    """The SD of the local slopes in the fit range, as a share of the fitted one."""
    saturates_at: int | None
    """The embedding dimension at which the plateau begins."""
    plateau: float | None
    """The correlation dimension, if it levels off."""


def false_neighbours(
    series: ArrayLike, delay: int, max_dimension: int = 10, theiler: int | None = None
) -> FalseNeighbours:
    """The share of nearest neighbours that one more coordinate tears apart, by Kennel's two criteria.

    Points within `theiler` samples of each other are no neighbours. The default is three delays, and at least 10.
    """
    values = searchable_series(series, max_dimension, delay, "the false-neighbour method")
    search = neighbourhood(values, max_dimension, delay, theiler, ahead=delay)
    nearest, sd = search.nearest(), values.std()
    # Two values rounded to the same step still differ by this much, on average.
    floor = max(resolution(values) / math.sqrt(6), 1e-6 * sd)
    share = np.empty(max_dimension)
    for axis in range(max_dimension):
        lags = delay * np.arange(axis + 2)[:, None]
        squares = (values[nearest[:, axis] + lags] - values[search.references + lags]) ** 2
        near, added = squares[:-1].sum(axis=0), squares[-1]
        torn = added > FALSE_RATIO**2 * np.maximum(near, floor**2)
        share[axis] = np.mean(torn | (near + added > (FALSE_DISTANCE_SD * sd) ** 2))
    vanished = np.flatnonzero(share < VANISHED_SHARE)
    return FalseNeighbours(share, int(vanished[0]) + 1 if len(vanished) else None)


def _scaling_range(radii: Floats, sums: Floats, usable: ArrayLike, octaves: int) -> tuple[float, ...]:
    """Fit a line to log(sums) over the straightest range of radii that is `octaves` long, or as long as can be.

    Returns its slope, its lowest and highest radius, and the spread of the local slopes.
    """
    levels = np.flatnonzero(np.logical_and(usable, sums <= MAX_SUM))
    if len(levels) < 3:
        return (math.nan,) * 4
    x, y = np.log2(radii[levels]), np.log2(sums[levels])
    step = x[1] - x[0]
    length = min(round(octaves / step) + 1, len(levels))
    runs = y[np.arange(len(y) - length + 1)[:, None] + np.arange(length)]
    centred = step * (np.arange(length) - (length - 1) / 2)
    slopes = runs @ centred / (centred @ centred)
    spreads = np.diff(runs).std(axis=1) / step / np.maximum(slopes, 1e-9)
    best = spreads.argmin()
    return slopes[best], radii[levels[best]], radii[levels[best + length - 1]], spreads[best]


def _fit_sums(radii: Floats, sums: Floats, pairs: int, points: int, octaves: int) -> CorrelationDimension:
    """The dimension from each row of `sums`, and the first plateau."""
    fits = np.array([_scaling_range(radii, row, row * pairs >= MIN_PAIRS, octaves) for row in sums])
    dimension, low, high, spread = fits.T
    is_well_fitted = (spread <= MAX_SLOPE_SPREAD) & (np.log2(high / low) > octaves - MOST_MISSING_OCTAVES)
    # Eckmann and Ruelle: N points cannot show a dimension above 2 log10 N, whatever made them.
    highest_credible = 2 * math.log10(points) - 1
    for first in range(len(sums) - 2):
        three = slice(first, first + 3)
        level = float(np.median(dimension[three]))
        is_flat = np.ptp(dimension[three]) <= PLATEAU_RISE * max(level, 1.5)
        fits_embedding = level < first + 1.2  # The row `first` is that of dimension `first + 1`.
        if is_flat and is_well_fitted[three].all() and fits_embedding and level < highest_credible:
            return CorrelationDimension(radii, sums, dimension, low, high, spread, first + 1, level)
    return CorrelationDimension(radii, sums, dimension, low, high, spread, None, None)


def correlation_dimension(
    series: ArrayLike, delay: int, max_dimension: int = 10, theiler: int | None = None
) -> CorrelationDimension:
    """Grassberger and Procaccia's slope of log C(r) against log r, over a range that it finds itself."""
    values = searchable_series(series, max_dimension, delay, "the correlation dimension")
    widest = values.std() * math.sqrt(max_dimension)
    radii = widest * 2.0 ** (np.arange(-10 * RADII_PER_OCTAVE, 1) / RADII_PER_OCTAVE)
    # Below the rounding step the sum is a staircase.
    radii = radii[radii >= min(1.5 * resolution(values), radii[-3])]
    counts, pairs = neighbourhood(values, max_dimension, delay, theiler).pairs_within(radii)
    return _fit_sums(radii, counts / pairs, pairs, len(values), octaves=3)


def _shared_boxes(cells: Floats, dimension: int, delay: int, bits: int) -> Floats:
    """The share of pairs in one box, for boxes from the finest up. `cells` runs from 0 to under 1."""
    whole = (cells * 2**bits).astype(np.uint64)
    spaced = np.zeros_like(whole)
    for bit in range(bits):
        spaced |= ((whole >> np.uint64(bit)) & np.uint64(1)) << np.uint64(bit * dimension)
    points = len(cells) - (dimension - 1) * delay
    keys = np.zeros(points, np.uint64)
    for axis in range(dimension):
        keys |= spaced[axis * delay :][:points] << np.uint64(axis)
    # With the coordinates' bits interleaved, one sort makes every box of every size a run of keys.
    keys.sort()
    changes = keys[1:] ^ keys[:-1]
    ends = np.arange(points - 1)
    shares = np.empty(bits)
    for level in range(bits):
        ends = ends[changes[ends] >= np.uint64(1 << (level * dimension))]
        filled = np.diff(np.concatenate(([-1], ends, [points - 1])))
        shares[level] = filled @ (filled - 1) / (points * (points - 1))
    return shares


def box_counting_dimension(series: ArrayLike, delay: int, max_dimension: int = 10) -> CorrelationDimension:
    """The correlation dimension from the occupancy of boxes: Pineda and Sommerer's sort, on shifted grids."""
    values = searchable_series(series, max_dimension, delay, "box counting")
    levels, side = 11, 1.25 * np.ptp(values)
    sides = side * 2.0 ** np.arange(-levels, 0)
    sums = np.full((max_dimension, levels), np.nan)
    for dimension in range(1, min(max_dimension, KEY_BITS) + 1):
        bits = min(KEY_BITS // dimension, levels)
        grids = ((values - values.min()) / side + shift for shift in np.linspace(0, 0.19, GRID_SHIFTS))
        sums[dimension - 1, -bits:] = np.mean(
            [_shared_boxes(grid, dimension, delay, bits) for grid in grids], 0
        )
    kept = sides >= min(1.5 * resolution(values), sides[-3])
    return _fit_sums(sides[kept], sums[:, kept], len(values) ** 2 // 2, len(values), octaves=4)
