"""Wolf's largest Lyapunov exponent, with a fixed evolution time (Wolf et al., Physica D 16:285, 1985).

A reference point and a neighbour are followed for `evolve` samples, the growth of their distance is added
up, and the neighbour is replaced by the cheapest one. The cost is the squared sine of the change of
direction plus a weight times the squared distance. Ties go to the earliest point.

The points are sorted into buckets by their first coordinate, so a search reads one contiguous band. The
search is in single precision; the distances that are added up are in double.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Floats, Samples
from ..compiled import helper, kernel
from ..config.chaos import MIN_STEPS, needed_length, theiler_window
from ..errors import InputError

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
_LANES = 16
_SQUARES, _ALONG, _COSTS = range(3)

Times = NDArray[np.int32]


class WolfEstimate(NamedTuple):
    bits_per_sample: float
    """NaN when there is no estimate."""
    reason: str = ""


@helper
def _bucket(value: float, lowest: float, per_unit: float, buckets: int) -> int:
    place = (value - lowest) * per_unit
    return 0 if not place > 0 else int(place) if place < buckets else buckets - 1


@helper
def _sort_into_buckets(series: Floats, points: int, starts: Times, times: Times) -> tuple[float, float]:
    """A counting sort by first coordinate: bucket b is `times[starts[b]:starts[b + 1]]`."""
    lowest = highest = series[0]
    for time in range(points):
        lowest, highest = min(lowest, series[time]), max(highest, series[time])
    buckets = len(starts) - 1
    per_unit = buckets / (highest - lowest)
    for time in range(points):
        starts[_bucket(series[time], lowest, per_unit, buckets)] += 1
    for bucket in range(buckets):
        starts[bucket + 1] += starts[bucket]
    for time in range(points):
        bucket = _bucket(series[time], lowest, per_unit, buckets)
        starts[bucket] -= 1
        times[starts[bucket]] = time
    return lowest, per_unit


@helper
def _best_neighbour(
    axes: Samples,
    times: Times,
    scratch: Samples,
    point: Samples,
    direction: Samples,
    band: tuple[int, int],
    time: int,
    theiler: int,
    min_radius: float,
    radius: float,
    length_cost: float,
) -> tuple[int, float]:
    """The time and cost of the cheapest neighbour, or -1. Lengths are in units of `max_scale`."""
    # Unsigned indices, whole blocks and minima taken on integers all let these loops vectorise.
    low, high = np.uint64(band[0] // _LANES * _LANES), np.uint64(-(-band[1] // _LANES) * _LANES)
    for axis in range(_FUSED_AXES, len(point)):
        centre, weight, kept = point[axis], direction[axis], axis > _FUSED_AXES
        for j in range(low, high):
            offset = axes[axis, j] - centre
            scratch[_SQUARES, j] = (scratch[_SQUARES, j] if kept else np.float32(0)) + offset * offset
            scratch[_ALONG, j] = (scratch[_ALONG, j] if kept else np.float32(0)) + offset * weight
    least, most = np.float32(min_radius * min_radius), np.float32(radius * radius)
    earliest, latest = np.int32(time - theiler), np.int32(time + theiler)
    p0, p1, p2, p3 = point[0], point[1], point[2], point[3]
    u0, u1, u2, u3 = direction[0], direction[1], direction[2], direction[3]
    best = unusable = np.float32(np.inf).view(np.int32)
    for j in range(low, high):
        d0, d1, d2, d3 = axes[0, j] - p0, axes[1, j] - p1, axes[2, j] - p2, axes[3, j] - p3
        square = scratch[_SQUARES, j] + (d0 * d0 + d1 * d1) + (d2 * d2 + d3 * d3)
        along = scratch[_ALONG, j] + (d0 * u0 + d1 * u1) + (d2 * u2 + d3 * u3)
        cost = abs(np.float32(1) - along * along / square) + np.float32(length_cost) * square
        usable = (square >= least) & (square <= most) & ((times[j] < earliest) | (times[j] > latest))
        scratch[_COSTS, j] = cost = cost if usable else np.float32(np.inf)
        best = min(best, np.float32(cost).view(np.int32))
    if best == unusable:
        return -1, math.inf
    best_cost = np.int32(best).view(np.float32)
    neighbour = never = np.int32(len(times))
    for j in range(low, high):
        other = times[j]
        neighbour = min(neighbour, other if scratch[_COSTS, j] == best_cost else never)
    # After an overflow the least cost is NaN, which nothing equals.
    return (-1, math.inf) if neighbour == never else (int(neighbour), float(best_cost))


@helper
def _separation(
    series: Floats, time: int, other: int, dimension: int, delay: int, direction: Samples
) -> float:
    """The distance between two points. `direction` becomes the unit vector between them, or 0."""
    square = 0.0
    for lag in range(0, dimension * delay, delay):
        square += (series[other + lag] - series[time + lag]) ** 2
    distance = math.sqrt(square)
    scale = 1 / distance if distance > 0 else 0.0
    for axis in range(dimension):
        direction[axis] = (series[other + axis * delay] - series[time + axis * delay]) * scale
    return distance


@helper
def _variance(series: Floats, origin: float, unit: float) -> float:
    total = squares = 0.0
    for j in range(len(series)):
        value = (series[j] - origin) * unit
        total, squares = total + value, squares + value * value
    return squares / len(series) - (total / len(series)) ** 2


@kernel
def _follow(
    series: Floats,
    points: int,
    work: Samples,
    times: Times,
    starts: Times,
    dimension: int,
    delay: int,
    evolve: int,
    theiler: int,
    min_scale: float,
    max_scale: float,
) -> tuple[float, int]:
    """The sum of log2 growths and the number of steps in it. The first `points` can be evolved."""
    width = max(dimension, _FUSED_AXES)
    point, direction, axes, scratch = work[0, :width], work[1, :width], work[2 : 2 + width], work[2 + width :]
    lowest, per_unit = _sort_into_buckets(series, points, starts, times)
    origin, unit, buckets = series[times[points // 2]], 1 / max_scale, len(starts) - 1
    for axis in range(dimension):
        for j in range(points):
            axes[axis, j] = (series[np.uint64(times[j] + axis * delay)] - origin) * unit
    for j in range(points, len(times)):
        axes[0, j] = np.inf
    length_cost = min(COST_AT_ONE_SD / _variance(series, origin, unit), MOST_COST_AT_MAX_SCALE)
    bits, steps, neighbour = 0.0, 0, -1
    for time in range(0, points, evolve):
        for axis in range(dimension):
            point[axis] = (series[time + axis * delay] - origin) * unit
        radius = _FIRST_SEARCH
        for _ in range(2):
            reach = 1.001 * radius * max_scale
            band = (
                starts[_bucket(series[time] - reach, lowest, per_unit, buckets)],
                starts[_bucket(series[time] + reach, lowest, per_unit, buckets) + 1],
            )
            found, cost = _best_neighbour(
                axes,
                times,
                scratch,
                point,
                direction,
                band,
                time,
                theiler,
                min_scale * unit,
                radius,
                length_cost,
            )
            # Nothing farther out can cost less than its length alone.
            if cost <= length_cost * radius * radius:
                break
            radius = min(math.sqrt(cost / length_cost) * 1.001, WIDEST_SEARCH)
        if found >= 0:
            neighbour = found
        elif not 0 <= neighbour < points:
            continue
        before = _separation(series, time, neighbour, dimension, delay, direction)
        if found < 0 and before < min_scale:
            neighbour = -1
            continue
        neighbour += evolve
        after = _separation(series, time + evolve, neighbour, dimension, delay, direction)
        bits += math.log2(max(after, FLOOR_SHARE * min_scale) / before)
        steps += 1
    return bits, steps


@kernel
def _period(series: Floats, tolerance: float) -> int:
    """The least shift at which the whole series repeats, four times or more, or 0."""
    for shift in range(1, len(series) // 4 + 1):
        j = len(series) - 1
        while j >= shift and abs(series[j] - series[j - shift]) <= tolerance:
            j -= 1
        if j < shift:
            return shift
    return 0


def estimate(
    series: Floats, dimension: int, delay: int, evolve: int, min_scale: float, max_scale: float
) -> WolfEstimate:
    """For a finite, contiguous series and checked arguments."""
    needed = needed_length(dimension, delay, evolve)
    if len(series) < needed:
        return WolfEstimate(math.nan, f"needs {needed} values")
    period = _period(series, REPEAT_TOLERANCE * max_scale)
    if period in (1, 2):
        return WolfEstimate(math.nan, "constant series" if period == 1 else "alternating series")
    if period:
        # Any two points of a cycle are as far apart after each turn as before it.
        return WolfEstimate(0.0, f"repeats every {period} values")
    points = len(series) - (dimension - 1) * delay - evolve
    padded = -(-max(points, dimension) // _LANES) * _LANES
    bits, steps = _follow(
        series,
        points,
        np.zeros((max(dimension, _FUSED_AXES) + 5, padded), np.float32),
        np.zeros(padded, np.int32),
        np.zeros(points // 8 + 2, np.int32),
        dimension,
        delay,
        evolve,
        theiler_window(dimension, delay),
        max(min_scale, REPEAT_TOLERANCE**2 * max_scale),
        max_scale,
    )
    if steps < max(MIN_STEPS, MIN_FOLLOWED_SHARE * points / evolve) or not math.isfinite(bits):
        return WolfEstimate(math.nan, "too few neighbours within the scales")
    return WolfEstimate(bits / (steps * evolve))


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


def wolf_lle(
    series: ArrayLike, *, dimension: int, delay: int, evolve: int, min_scale: float, max_scale: float
) -> float | None:
    """The largest Lyapunov exponent in bits per sample, or None when the series gives no estimate.

    `delay` and `evolve` are in samples. Neighbours are sought between `min_scale` and `max_scale`, in the
    series' own unit. Noise gives a positive value too, so the sign alone does not show chaos.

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
    bits, _ = estimate(values, int(dimension), int(delay), int(evolve), float(min_scale), float(max_scale))
    return None if math.isnan(bits) else bits
