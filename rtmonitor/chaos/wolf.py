"""Wolf's largest Lyapunov exponent, with a fixed evolution time (Wolf et al., Physica D 16:285, 1985).

A reference point and a neighbour are followed for `evolve` samples, the growth of their distance is added
up, and the neighbour is replaced by the cheapest one. The cost is the squared sine of the change of
direction plus a weight times the squared distance. Ties go to the earliest point.
That search is in `wolf_search.py`. The distances that are added up are in double precision.

Choosing by angle alone would pick distant points, which have little room to drift further apart. A hard limit at
`max_scale` would leave out the rare patterns, which have no near neighbour. The method cannot see a negative
exponent in a series that has already settled into its cycle.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Floats, Ints, Samples
from ..base.compiling import helper, inline_helper, kernel, vector_kernel
from ..base.errors import InputError
from ..base.signals import refuse_seconds
from ..config.chaos import MIN_STEPS, WolfSettings, needed_length, theiler_window
from .series import as_series, check_counts
from .wolf_search import (
    DIRECTION,
    POINT,
    POINTS_IN_BUCKET,
    Counts,
    Prices,
    cheapest_neighbour,
    fill_table,
    new_table,
    sort_into_buckets,
)

MIN_FOLLOWED_SHARE = 0.25
COST_AT_ONE_SD = 3.0
"""Length matters once the attractor's curvature does, so it is priced against the series' SD."""
MOST_COST_AT_MAX_SCALE = 0.3
FLOOR_SHARE = 1 / 16
"""Rounded values repeat, so a pair can meet. Its distance then counts as this share of `min_scale`."""
REPEAT_TOLERANCE = 1e-6
_LIVE = WolfSettings()


class WolfEstimate(NamedTuple):
    bits_per_sample: float
    """NaN when there is no estimate."""
    reason: str = ""


@inline_helper
def _offset(series: Floats, time: int, other: int, lag: int) -> float:
    # With unsigned indices, numba need not test for those that count from the end.
    return float(series[np.uint64(other + lag)] - series[np.uint64(time + lag)])


@inline_helper
def _distance(series: Floats, time: int, other: int, dimension: int, delay: int) -> float:
    square = 0.0
    for axis in range(dimension):
        square += _offset(series, time, other, axis * delay) ** 2
    return math.sqrt(square)


@inline_helper
def _aim(table: Samples, series: Floats, time: int, other: int, dimension: int, delay: int) -> float:
    """Returns the distance between two points. The direction becomes the unit vector between them, or 0."""
    distance = _distance(series, time, other, dimension, delay)
    scale = 1 / distance if distance > 0 else 0.0
    for axis in range(dimension):
        table[DIRECTION, axis] = _offset(series, time, other, axis * delay) * scale
    return distance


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
    dimension: int,
    delay: int,
    evolve: int,
    theiler: int,
    min_scale: float,
    max_scale: float,
    table: Samples,
    scaled: Samples,
    counts: Counts,
) -> float:
    """The mean growth in bits per sample, or NaN from too few steps. The last three arrays are room to work in."""
    points = len(series) - (dimension - 1) * delay - evolve  # Those that can be evolved.
    times, starts = counts[0][:points], counts[1][: points // POINTS_IN_BUCKET + 2]
    buckets = sort_into_buckets(series[:points], starts, times, counts[2])
    origin, unit = series[times[points // 2]], 1 / max_scale
    for j in range(len(series)):
        scaled[j] = (series[j] - origin) * unit
    fill_table(table, scaled, times, dimension, delay)
    length_cost = min(COST_AT_ONE_SD / _variance(series, origin, unit), MOST_COST_AT_MAX_SCALE)
    prices = Prices(dimension, theiler, min_scale * unit, length_cost)

    bits, growth, steps, neighbour = 0.0, 1.0, 0, -1
    for time in range(0, points, evolve):
        for axis in range(dimension):
            table[POINT, axis] = scaled[time + axis * delay]
        found = cheapest_neighbour(table, buckets, starts, time, series[time], max_scale, prices)
        if found >= 0:
            neighbour = found
        elif not 0 <= neighbour < points:
            continue
        elif _aim(table, series, time, neighbour, dimension, delay) < min_scale:
            neighbour = -1  # The old neighbour would have done, but has come too near.
            continue
        before = _distance(series, time, neighbour, dimension, delay)
        neighbour += evolve
        after = _aim(table, series, time + evolve, neighbour, dimension, delay)
        growth *= max(after, FLOOR_SHARE * min_scale) / before
        steps += 1
        if (
            not 1e-100 < growth < 1e100
        ):  # Logarithms are slow, so one is taken only before the product could overflow.
            bits, growth = bits + math.log2(growth), 1.0
    is_followed = steps >= max(MIN_STEPS, MIN_FOLLOWED_SHARE * points / evolve)
    return (bits + math.log2(growth)) / (steps * evolve) if is_followed else math.nan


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
def _slide(
    series: Floats,
    ends: Ints,
    length: int,
    needed: int,
    dimension: int,
    delay: int,
    evolve: int,
    theiler: int,
    scales: Floats,
    table: Samples,
    scaled: Samples,
    counts: Counts,
    bits: Floats,
) -> int:
    """Fills in `bits`, and returns the last window's period."""
    period = 0
    for row in range(len(ends)):
        window, max_scale = series[max(ends[row] - length, 0) : ends[row]], scales[row, 1]
        min_scale = max(scales[row, 0], REPEAT_TOLERANCE**2 * max_scale)
        period = _period(window, REPEAT_TOLERANCE * max_scale)
        if period or len(window) < needed:
            bits[row] = math.nan
        else:
            bits[row] = _follow(
                window, dimension, delay, evolve, theiler, min_scale, max_scale, table, scaled, counts
            )
    return period


def sliding_estimates(
    series: Floats,
    ends: Sequence[int],
    length: int,
    dimension: int,
    delay: int,
    evolve: int,
    scales: Sequence[tuple[float, float]],
) -> tuple[Floats, WolfEstimate]:
    """For the windows of up to `length` values before each of `ends`, each with its `min_scale` and `max_scale`.

    Returns their exponents, with NaN for any that has a reason, and the last one's whole estimate.
    The series must be finite and contiguous, and the arguments checked.
    """
    needed, theiler = needed_length(dimension, delay, evolve), theiler_window(dimension, delay)
    if (last_length := min(ends[-1], length)) < needed:
        return np.full(len(ends), math.nan), WolfEstimate(math.nan, f"needs {needed} values")
    # Made here, since a kernel that makes arrays needs numba's runtime, which costs 20 MB and a slower start.
    table = new_table(last_length - (dimension - 1) * delay - evolve, dimension)
    room = table, np.empty(last_length, np.float32), np.empty((3, last_length), np.uint32)
    method, bits = (length, needed, dimension, delay, evolve, theiler), np.empty(len(ends))
    period = _slide(series, np.array(ends, np.int64), *method, np.array(scales, float), *room, bits)
    return bits, _explained(bits.item(-1), period)


def _explained(bits: float, period: int) -> WolfEstimate:
    if math.isfinite(bits):
        return WolfEstimate(bits)
    if period in (1, 2):
        return WolfEstimate(math.nan, "constant series" if period == 1 else "alternating series")
    if period:
        # Any two points of a cycle are as far apart after each turn as before it.
        return WolfEstimate(0.0, f"repeats every {period} values")
    return WolfEstimate(math.nan, "too few neighbours within the scales")


def estimate(
    series: Floats, dimension: int, delay: int, evolve: int, min_scale: float, max_scale: float
) -> WolfEstimate:
    """Of a whole series, which must be finite and contiguous. The arguments must have been checked."""
    length = len(series)
    return sliding_estimates(series, [length], length, dimension, delay, evolve, [(min_scale, max_scale)])[1]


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
