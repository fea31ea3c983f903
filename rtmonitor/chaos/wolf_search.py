"""The search for a neighbour in Wolf's method: the cheapest among all points of a series.

The points are sorted into buckets by their first coordinate, so a search reads one contiguous band of them.
It is in single precision, and its lengths are in units of the method's `max_scale`.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Floats, Samples
from ..base.compiling import helper, inline_helper
from ..base.lanes import (
    SINGLES,
    aligned_table,
    bounds,
    lesser,
    load,
    lowest,
    magnitude,
    spread,
    store,
    where,
    whole_lanes,
)

WIDEST_SEARCH = 5.0
"""As in Wolf's program, a neighbour may lie this many times `max_scale` away when none nearer will do."""
FIRST_SEARCH = 1.5
POINTS_IN_BUCKET = 8
_UNROLLED_AXES = 4
"""So many coordinates are always priced. Those beyond the dimension are 0."""
# The rows of the table. The first two hold the reference point and the direction to keep, with a column for each
# axis. The others have a column for each point, in the order of the buckets. A row for each axis comes last.
POINT, DIRECTION, _SQUARES, _ALONG, _COSTS, _TIMES, _FIRST_AXIS = range(7)

Counts = NDArray[np.uint32]


class Buckets(NamedTuple):
    """How first coordinates are divided. Bucket b has the columns `starts[b]:starts[b + 1]` of the table."""

    low: float
    per_unit: float


class Prices(NamedTuple):
    """What a search accepts, and what length costs in it."""

    dimension: int
    theiler: int
    least_length: float
    length_cost: float


def new_table(points: int, dimension: int) -> Samples:
    return aligned_table(_FIRST_AXIS + max(dimension, _UNROLLED_AXES), max(points, dimension), np.float32)


@helper
def _bucket(buckets: Buckets, starts: Counts, value: float) -> np.uint32:
    place = (value - buckets.low) * buckets.per_unit
    return np.uint32(min(place, len(starts) - 2.0) if place > 0 else 0.0)


@helper
def sort_into_buckets(first: Floats, starts: Counts, times: Counts, bucket_of: Counts) -> Buckets:
    """A counting sort of the points' first coordinates. `times` becomes their order."""
    low, high = bounds(first)
    buckets = Buckets(low, (len(starts) - 1) / (high - low))
    for bucket in range(len(starts)):
        starts[bucket] = 0
    for time in range(len(first)):
        bucket_of[time] = _bucket(buckets, starts, first[time])
    for time in range(len(first)):
        starts[bucket_of[time]] += 1
    for bucket in range(len(starts) - 1):
        starts[bucket + 1] += starts[bucket]
    for time in range(len(first)):
        bucket = bucket_of[time]
        starts[bucket] -= 1
        times[starts[bucket]] = time
    return buckets


@helper
def fill_table(table: Samples, scaled: Samples, times: Counts, dimension: int, delay: int) -> None:
    """Lays out the points in the order of `times`. The columns after them lie infinitely far away."""
    for j in range(len(times)):
        table[_TIMES, j] = times[j]
    for axis in range(dimension):
        shifted = scaled[axis * delay :]
        for j in range(len(times)):
            table[_FIRST_AXIS + axis, j] = shifted[times[j]]
        table[DIRECTION, axis] = 0.0
    for j in range(len(times), table.shape[1]):
        table[_FIRST_AXIS, j] = np.inf


@helper
def _band(buckets: Buckets, starts: Counts, first: float, reach: float) -> tuple[int, int]:
    """Whole lanes that hold every point whose first coordinate is within `reach` of `first`."""
    start = int(starts[_bucket(buckets, starts, first - 1.001 * reach)])
    stop = int(starts[_bucket(buckets, starts, first + 1.001 * reach) + 1])
    return start - start % SINGLES, whole_lanes(stop, SINGLES)


@helper
def _sum_further_axes(table: Samples, start: int, stop: int, dimension: int) -> None:
    """What the axes beyond _UNROLLED_AXES add to each squared distance, and to each offset along the direction."""
    for j in range(start, stop, SINGLES):
        square = along = spread(np.float32(0))
        for axis in range(_UNROLLED_AXES, dimension):
            offset = load(table, (_FIRST_AXIS + axis, j)) - table[POINT, axis]
            square, along = square + offset * offset, along + offset * table[DIRECTION, axis]
        store(table, (_SQUARES, j), square)
        store(table, (_ALONG, j), along)


@inline_helper
def _price(table: Samples, start: int, stop: int, time: int, prices: Prices) -> float:
    """Fills in these points' costs as neighbours of the point at `time`, and returns the lowest."""
    dimension, theiler, least_length, length_cost = prices
    if dimension > _UNROLLED_AXES:
        _sum_further_axes(table, start, stop, dimension)
    p0, p1, p2, p3 = table[POINT, 0], table[POINT, 1], table[POINT, 2], table[POINT, 3]
    u0, u1, u2, u3 = table[DIRECTION, 0], table[DIRECTION, 1], table[DIRECTION, 2], table[DIRECTION, 3]
    best = spread(np.float32(np.inf))
    for j in range(start, stop, SINGLES):
        d0, d1 = load(table, (_FIRST_AXIS, j)) - p0, load(table, (_FIRST_AXIS + 1, j)) - p1
        d2, d3 = load(table, (_FIRST_AXIS + 2, j)) - p2, load(table, (_FIRST_AXIS + 3, j)) - p3
        square, along = d0 * d0 + d1 * d1, d0 * u0 + d1 * u1
        if dimension > _UNROLLED_AXES:
            square, along = load(table, (_SQUARES, j)) + square, load(table, (_ALONG, j)) + along
        square, along = square + (d2 * d2 + d3 * d3), along + (d2 * u2 + d3 * u3)
        is_apart = magnitude(load(table, (_TIMES, j)) - time) > theiler
        is_usable = (square >= least_length * least_length) & (square <= WIDEST_SEARCH**2) & is_apart
        squared_sine = magnitude(1 - along * along / square)
        cost = where(is_usable, squared_sine + length_cost * square, np.inf)
        store(table, (_COSTS, j), cost)
        best = lesser(best, cost)
    return float(lowest(best))


@inline_helper
def _earliest(table: Samples, start: int, stop: int, cost: float) -> int:
    """The first time among the points of this cost."""
    times = spread(np.float32(np.inf))
    for j in range(start, stop, SINGLES):
        times = lesser(times, where(load(table, (_COSTS, j)) == cost, load(table, (_TIMES, j)), np.inf))
    return int(lowest(times))


@inline_helper
def cheapest_neighbour(
    table: Samples,
    buckets: Buckets,
    starts: Counts,
    time: int,
    first: float,
    max_scale: float,
    prices: Prices,
) -> int:
    """Its time, or -1. `first` is the reference point's first coordinate, in the series' own unit."""
    start, stop = _band(buckets, starts, first, FIRST_SEARCH * max_scale)
    cost = _price(table, start, stop, time, prices)
    # A point farther out costs at least its length, so the band need widen only until that exceeds the best cost.
    if cost > prices.length_cost * FIRST_SEARCH**2:
        inner_start, inner_stop = start, stop
        radius = min(math.sqrt(cost / prices.length_cost), WIDEST_SEARCH)
        start, stop = _band(buckets, starts, first, radius * max_scale)
        cost = min(cost, _price(table, start, inner_start, time, prices))
        cost = min(cost, _price(table, inner_stop, stop, time, prices))
    return _earliest(table, start, stop, cost) if cost < math.inf else -1
