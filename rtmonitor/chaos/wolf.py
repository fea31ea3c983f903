"""Wolf's largest Lyapunov exponent, with a fixed evolution time (Wolf et al., Physica D 16:285, 1985).

A reference point and a neighbour are followed for `evolve` samples, the growth of their distance is added
up, and the neighbour is replaced by the cheapest one. The cost is the squared sine of the change of
direction plus a weight times the squared distance. Ties go to the earliest point.

The points are sorted into buckets by their first coordinate, so a search reads one contiguous band. The
search is in single precision; the distances that are added up are in double.

Choosing by angle alone would pick distant points, which have little room to drift further apart. A hard limit at
`max_scale` would leave out the rare patterns, which have no near neighbour. The method cannot see a negative
exponent in a series that has already settled into its cycle.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..base.arrays import Floats, Samples
from ..base.compiling import helper, inline_helper, kernel, vector_kernel
from ..base.errors import InputError
from ..base.lanes import (
    SINGLES,
    bounds,
    lesser,
    lined_zeros,
    load,
    lowest,
    magnitude,
    spread,
    store,
    where,
    whole_lanes,
)
from ..base.signals import refuse_seconds
from ..config.chaos import MIN_STEPS, WolfSettings, needed_length, theiler_window
from .series import as_series, check_counts

MIN_FOLLOWED_SHARE = 0.25
COST_AT_ONE_SD = 3.0
"""Length matters once the attractor's curvature does, so it is priced against the series' SD."""
MOST_COST_AT_MAX_SCALE = 0.3
WIDEST_SEARCH = 5.0
"""As in Wolf's program, a neighbour may lie this many times `max_scale` away when none nearer will do."""
FLOOR_SHARE = 1 / 16
"""Rounded values repeat, so a pair can meet. Its distance then counts as this share of `min_scale`."""
REPEAT_TOLERANCE = 1e-6
_FIRST_SEARCH = 1.5
_FUSED_AXES = 4
_LIVE = WolfSettings()
_POINT, _DIRECTION, _SQUARES, _ALONG, _COSTS, _TIMES, _AXES = range(7)  # The rows of the work.

Times = NDArray[np.uint32]


class WolfEstimate(NamedTuple):
    bits_per_sample: float
    """NaN when there is no estimate."""
    reason: str = ""


@helper
def _bucket(value: float, lowest: float, per_unit: float, buckets: int) -> np.uint32:
    place = (value - lowest) * per_unit
    return np.uint32(min(place, buckets - 1.0) if place > 0 else 0.0)


@helper
def _sort_into_buckets(
    series: Floats, points: int, starts: Times, times: Times, buckets_of: Times
) -> tuple[float, float]:
    """A counting sort by first coordinate: bucket b is `times[starts[b]:starts[b + 1]]`."""
    low, high = bounds(series[:points])
    buckets = len(starts) - 1
    per_unit = buckets / (high - low)
    for time in range(points):
        buckets_of[time] = _bucket(series[time], low, per_unit, buckets)
    for time in range(points):
        starts[buckets_of[time]] += 1
    for bucket in range(buckets):
        starts[bucket + 1] += starts[bucket]
    for time in range(points):
        bucket = buckets_of[time]
        starts[bucket] -= 1
        times[starts[bucket]] = time
    return low, per_unit


@helper
def _band(starts: Times, first: float, reach: float, low: float, per_unit: float) -> tuple[int, int]:
    """Whole lanes that hold every point whose first coordinate is within `reach` of `first`."""
    start = int(starts[_bucket(first - 1.001 * reach, low, per_unit, len(starts) - 1)])
    stop = int(starts[_bucket(first + 1.001 * reach, low, per_unit, len(starts) - 1) + 1])
    return start - start % SINGLES, whole_lanes(stop, SINGLES)


@helper
def _sum_further_axes(work: Samples, start: int, stop: int, dimension: int) -> None:
    """The part of each point's squared distance, and of its offset along the direction, beyond the first axes."""
    for j in range(start, stop, SINGLES):
        square = along = spread(np.float32(0))
        for axis in range(_FUSED_AXES, dimension):
            offset = load(work, (_AXES + axis, j)) - work[_POINT, axis]
            square, along = square + offset * offset, along + offset * work[_DIRECTION, axis]
        store(work, (_SQUARES, j), square)
        store(work, (_ALONG, j), along)


@inline_helper
def _price(
    work: Samples,
    start: int,
    stop: int,
    dimension: int,
    time: int,
    theiler: int,
    least: float,
    length_cost: float,
) -> float:
    """Fills in these points' costs, and returns the lowest. Lengths are in units of `max_scale`."""
    if dimension > _FUSED_AXES:
        _sum_further_axes(work, start, stop, dimension)
    p0, p1, p2, p3 = work[_POINT, 0], work[_POINT, 1], work[_POINT, 2], work[_POINT, 3]
    u0, u1, u2, u3 = work[_DIRECTION, 0], work[_DIRECTION, 1], work[_DIRECTION, 2], work[_DIRECTION, 3]
    best = spread(np.float32(np.inf))
    for j in range(start, stop, SINGLES):
        d0, d1 = load(work, (_AXES, j)) - p0, load(work, (_AXES + 1, j)) - p1
        d2, d3 = load(work, (_AXES + 2, j)) - p2, load(work, (_AXES + 3, j)) - p3
        square, along = d0 * d0 + d1 * d1, d0 * u0 + d1 * u1
        if dimension > _FUSED_AXES:
            square, along = load(work, (_SQUARES, j)) + square, load(work, (_ALONG, j)) + along
        square, along = square + (d2 * d2 + d3 * d3), along + (d2 * u2 + d3 * u3)
        is_apart = magnitude(load(work, (_TIMES, j)) - time) > theiler
        is_usable = (square >= least * least) & (square <= WIDEST_SEARCH**2) & is_apart
        cost = where(is_usable, magnitude(1 - along * along / square) + length_cost * square, np.inf)
        store(work, (_COSTS, j), cost)
        best = lesser(best, cost)
    return float(lowest(best))


@inline_helper
def _earliest(work: Samples, start: int, stop: int, cost: float) -> int:
    """The first time among the points of this cost."""
    times = spread(np.float32(np.inf))
    for j in range(start, stop, SINGLES):
        times = lesser(times, where(load(work, (_COSTS, j)) == cost, load(work, (_TIMES, j)), np.inf))
    return int(lowest(times))


@inline_helper
def _offset(series: Floats, time: int, other: int, lag: int) -> float:
    return float(series[np.uint64(other + lag)] - series[np.uint64(time + lag)])


@inline_helper
def _distance(series: Floats, time: int, other: int, dimension: int, delay: int) -> float:
    square = 0.0
    for axis in range(dimension):
        square += _offset(series, time, other, axis * delay) ** 2
    return math.sqrt(square)


@inline_helper
def _aim(
    work: Samples, series: Floats, time: int, other: int, dimension: int, delay: int, distance: float
) -> None:
    """The direction becomes the unit vector from one point to the other, or 0 if they have met."""
    scale = 1 / distance if distance > 0 else 0.0
    for axis in range(dimension):
        work[_DIRECTION, axis] = _offset(series, time, other, axis * delay) * scale


@vector_kernel
def _variance(series: Floats, origin: float, unit: float) -> float:
    total = squares = 0.0
    for j in range(len(series)):
        value = (series[j] - origin) * unit
        total, squares = total + value, squares + value * value
    return squares / len(series) - (total / len(series)) ** 2


@helper
def _follow(
    series: Floats,
    points: int,
    dimension: int,
    delay: int,
    evolve: int,
    theiler: int,
    min_scale: float,
    max_scale: float,
) -> tuple[float, int]:
    """The sum of log2 growths and the number of steps in it. The first `points` can be evolved."""
    work = lined_zeros(_AXES + max(dimension, _FUSED_AXES), max(points, dimension))
    times, starts = np.empty(points, np.uint32), np.zeros(points // 8 + 2, np.uint32)
    low, per_unit = _sort_into_buckets(series, points, starts, times, np.empty(points, np.uint32))
    origin, unit = series[times[points // 2]], 1 / max_scale
    scaled = np.empty(len(series), np.float32)
    for j in range(len(series)):
        scaled[j] = (series[j] - origin) * unit
    for j in range(points):
        work[_TIMES, j] = times[j]
    for axis in range(dimension):
        shifted = scaled[axis * delay :]
        for j in range(points):
            work[_AXES + axis, j] = shifted[times[j]]
    for j in range(points, work.shape[1]):
        work[_AXES, j] = np.inf
    length_cost = min(COST_AT_ONE_SD / _variance(series, origin, unit), MOST_COST_AT_MAX_SCALE)
    bits, steps, neighbour = 0.0, 0, -1
    for time in range(0, points, evolve):
        for axis in range(dimension):
            work[_POINT, axis] = scaled[time + axis * delay]
        search = dimension, time, theiler, min_scale * unit, length_cost
        start, stop = _band(starts, series[time], _FIRST_SEARCH * max_scale, low, per_unit)
        cost = _price(work, start, stop, *search)
        # Nothing farther out can cost less than its length alone.
        if cost > length_cost * _FIRST_SEARCH**2:
            inner_start, inner_stop = start, stop
            radius = min(math.sqrt(cost / length_cost), WIDEST_SEARCH)
            start, stop = _band(starts, series[time], radius * max_scale, low, per_unit)
            cost = min(
                cost, _price(work, start, inner_start, *search), _price(work, inner_stop, stop, *search)
            )
        found = _earliest(work, start, stop, cost) if cost < math.inf else -1
        if found >= 0:
            neighbour = found
        elif not 0 <= neighbour < points:
            continue
        before = _distance(series, time, neighbour, dimension, delay)
        if found < 0 and before < min_scale:
            _aim(work, series, time, neighbour, dimension, delay, before)
            neighbour = -1
            continue
        neighbour += evolve
        after = _distance(series, time + evolve, neighbour, dimension, delay)
        _aim(work, series, time + evolve, neighbour, dimension, delay, after)
        bits += math.log2(max(after, FLOOR_SHARE * min_scale) / before)
        steps += 1
    return bits, steps


@helper
def _period(series: Floats, tolerance: float) -> int:
    """The least shift at which the whole series repeats, four times or more, or 0."""
    for shift in range(1, len(series) // 4 + 1):
        j = len(series) - 1
        while j >= shift and abs(series[j] - series[j - shift]) <= tolerance:
            j -= 1
        if j < shift:
            return shift
    return 0


@kernel
def _exponent(
    series: Floats, dimension: int, delay: int, evolve: int, theiler: int, min_scale: float, max_scale: float
) -> tuple[float, int]:
    """In bits per sample, or NaN; and the period, if the series repeats."""
    period = _period(series, REPEAT_TOLERANCE * max_scale)
    if period:
        return math.nan, period
    points = len(series) - (dimension - 1) * delay - evolve
    min_scale = max(min_scale, REPEAT_TOLERANCE**2 * max_scale)
    bits, steps = _follow(series, points, dimension, delay, evolve, theiler, min_scale, max_scale)
    is_followed = steps >= max(MIN_STEPS, MIN_FOLLOWED_SHARE * points / evolve)
    return bits / (steps * evolve) if is_followed else math.nan, 0


def estimate(
    series: Floats, dimension: int, delay: int, evolve: int, min_scale: float, max_scale: float
) -> WolfEstimate:
    """For a finite, contiguous series and checked arguments."""
    needed = needed_length(dimension, delay, evolve)
    if len(series) < needed:
        return WolfEstimate(math.nan, f"needs {needed} values")
    theiler = theiler_window(dimension, delay)
    bits, period = _exponent(series, dimension, delay, evolve, theiler, min_scale, max_scale)
    if math.isfinite(bits):
        return WolfEstimate(bits)
    if period in (1, 2):
        return WolfEstimate(math.nan, "constant series" if period == 1 else "alternating series")
    if period:
        # Any two points of a cycle are as far apart after each turn as before it.
        return WolfEstimate(0.0, f"repeats every {period} values")
    return WolfEstimate(math.nan, "too few neighbours within the scales")


def wolf_lle(
    series: ArrayLike,
    *,
    dimension: int = int(_LIVE.dimension),
    delay: int = int(_LIVE.delay),
    evolve: int = _LIVE.evolve,
    min_scale: float = _LIVE.min_scale_ms,
    max_scale: float = _LIVE.max_scale_ms,
) -> float | None:
    """The largest Lyapunov exponent in bits per sample, or None when the series gives no estimate.

    `delay` and `evolve` are in samples. Neighbours are sought between `min_scale` and `max_scale`, in the
    series' own unit. The defaults are those of the `lle` column, for intervals in milliseconds. Noise gives a
    positive value too, so the sign alone does not show chaos.

    >>> x = [0.3]
    >>> for _ in range(1023):
    ...     x.append(4 * x[-1] * (1 - x[-1]))
    >>> round(wolf_lle(x, dimension=2, delay=1, evolve=1, min_scale=1e-4, max_scale=0.05), 1)
    1.0
    """
    values = as_series(series)
    check_counts(dimension=dimension, delay=delay, evolve=evolve)
    try:
        ordered = 0 <= min_scale < max_scale < math.inf
    except TypeError:
        ordered = False
    if not ordered:
        raise InputError(
            f"the scales must obey 0 <= min_scale < max_scale, not {min_scale!r} and {max_scale!r}"
        )
    if (min_scale, max_scale) == (_LIVE.min_scale_ms, _LIVE.max_scale_ms):
        refuse_seconds(values)
    bits, _ = estimate(values, int(dimension), int(delay), int(evolve), float(min_scale), float(max_scale))
    return None if math.isnan(bits) else bits
