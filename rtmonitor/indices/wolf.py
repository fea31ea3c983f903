"""Wolf's largest Lyapunov exponent, with a fixed evolution time (Wolf et al., Physica D 16:285, 1985).

A reference point and a neighbour are followed for `evolve` samples, the growth of their distance is added
up, and the neighbour is replaced by a close one in nearly the same direction. The points are sorted by
their first coordinate, so a search reads one contiguous band. Ties go to the earliest point, which makes
the result independent of the sort.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints
from ..compiled import helper, kernel
from ..errors import InputError

MIN_STEPS = 10
MIN_FOLLOWED_SHARE = 0.25
MIN_THEILER = 10
LENGTH_WEIGHT = 0.1
"""What a neighbour at `max_scale` costs, against the squared sine of its angle."""
ACCEPTED_COST = 0.3
WIDEST_SEARCH = 4.0
"""The search radius doubles, up to this many times `max_scale`, while no neighbour is acceptable."""
FLOOR_SHARE = 1 / 16
"""Rounded values repeat, so a pair can meet. Its distance then counts as this share of `min_scale`."""
REPEAT_TOLERANCE = 1e-6
_COST_UNITS = 2.0**24
_NO_NEIGHBOUR = 1 << 62
_TIME_BITS = 32


class WolfEstimate(NamedTuple):
    bits_per_sample: float
    """NaN when there is no estimate."""
    reason: str = ""


@helper
def _first_at_least(ordered: Floats, value: float) -> int:
    low, size = 0, len(ordered)
    while size > 1:
        half = size // 2
        low += half * (ordered[low + half - 1] < value)
        size -= half
    return low + int(ordered[low] < value)


@helper
def _best_neighbour(
    axes: Floats,
    times: Ints,
    scratch: Floats,
    point: Floats,
    direction: Floats,
    time: int,
    theiler: int,
    min_scale: float,
    max_scale: float,
    radius: float,
) -> int:
    """The least cost within `radius`, in the high bits, and that neighbour's time in the low ones.

    One integer for both lets the search for the minimum vectorise.
    """
    low = _first_at_least(axes[0], point[0] - radius)
    high = _first_at_least(axes[0], np.nextafter(point[0] + radius, np.inf))
    squares, along, band_times = scratch[0, low:high], scratch[1, low:high], times[low:high]
    for j in range(high - low):
        squares[j] = 0.0
        along[j] = 0.0
    for axis in range(len(point)):
        band, centre, weight = axes[axis, low:high], point[axis], direction[axis]
        for j in range(high - low):
            offset = band[j] - centre
            squares[j] += offset * offset
            along[j] += offset * weight
    least, most, length_cost = min_scale * min_scale, radius * radius, LENGTH_WEIGHT / (max_scale * max_scale)
    best = _NO_NEIGHBOUR
    for j in range(high - low):
        square = squares[j]
        usable = (square >= least) & (square <= most) & (abs(band_times[j] - time) > theiler)
        cost = 1.0 - along[j] * along[j] / square + length_cost * square if usable else 0.0
        key = (np.int64(np.int32(cost * _COST_UNITS)) << _TIME_BITS) | band_times[j]
        best = min(best, key if usable else _NO_NEIGHBOUR)
    return best


@helper
def _separation(series: Floats, time: int, other: int, delay: int, direction: Floats) -> float:
    """The distance between two points. Unless it is 0, `direction` becomes the unit vector between them."""
    square = 0.0
    for axis in range(len(direction)):
        direction[axis] = series[other + axis * delay] - series[time + axis * delay]
        square += direction[axis] * direction[axis]
    distance = math.sqrt(square)
    for axis in range(len(direction)):
        direction[axis] = direction[axis] / distance if distance > 0 else 0.0
    return distance


@kernel
def _follow(
    series: Floats,
    times: Ints,
    work: Floats,
    vectors: Floats,
    delay: int,
    evolve: int,
    theiler: int,
    min_scale: float,
    max_scale: float,
) -> tuple[float, int]:
    """The sum of log2 growths and the number of steps in it. `times` sorts the points that can be evolved."""
    point, direction = vectors[0], vectors[1]
    axes, scratch = work[: len(point)], work[len(point) :]
    for axis in range(len(point)):
        direction[axis] = 0.0
        for j in range(len(times)):
            axes[axis, j] = series[times[j] + axis * delay]
    bits, steps, neighbour = 0.0, 0, -1
    for time in range(0, len(times), evolve):
        for axis in range(len(point)):
            point[axis] = series[time + axis * delay]
        radius, best = max_scale, _NO_NEIGHBOUR
        while radius <= WIDEST_SEARCH * max_scale:
            best = _best_neighbour(
                axes, times, scratch, point, direction, time, theiler, min_scale, max_scale, radius
            )
            # Nothing farther out can cost less than its length alone.
            if (best >> _TIME_BITS) <= _COST_UNITS * max(
                ACCEPTED_COST, LENGTH_WEIGHT * (radius / max_scale) ** 2
            ):
                break
            radius *= 2.0
        if best != _NO_NEIGHBOUR:
            neighbour = best & ((1 << _TIME_BITS) - 1)
        elif not 0 <= neighbour < len(times):
            continue
        before = _separation(series, time, neighbour, delay, direction)
        if best == _NO_NEIGHBOUR and before < min_scale:
            neighbour = -1
            continue
        neighbour += evolve
        after = _separation(series, time + evolve, neighbour, delay, direction)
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


def theiler_window(dimension: int, delay: int) -> int:
    """Points this close in time are one stretch of orbit, not neighbours."""
    return max(MIN_THEILER, (dimension - 1) * delay)


def needed_length(dimension: int, delay: int, evolve: int) -> int:
    return (dimension - 1) * delay + evolve + max(MIN_STEPS * evolve, 3 * theiler_window(dimension, delay))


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
    bits, steps = _follow(
        series,
        series[:points].argsort(),
        np.empty((dimension + 2, points)),
        np.empty((2, dimension)),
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
