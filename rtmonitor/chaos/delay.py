"""The embedding delay, by the methods that Radojicic compares. Each curve starts at a lag of 0."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Bytes, Floats
from ..base.compiling import kernel, vector_kernel
from .series import check_counts, varying_series

MIN_PAIRS = 50
MAX_BOXES = 32
DISPLACEMENT_SLOPE_SHARE = 0.4


@dataclass(frozen=True)
class Delays:
    """Each delay is in samples, and None if the curve has no such point."""

    autocorrelation: Floats
    mutual_information_bits: Floats
    displacement: Floats
    autocorrelation_minimum: int | None
    autocorrelation_inflection: int | None
    autocorrelation_1_over_e: int | None
    mutual_information_minimum: int | None
    displacement_40_percent: int | None
    chosen: int
    chosen_by: str


def _checked(series: ArrayLike, max_delay: int, method: str, lags: int = 1) -> Floats:
    """`lags` is how many delays the method spans."""
    check_counts(max_delay=max_delay)
    return varying_series(series, lags * max_delay + MIN_PAIRS, method)


def autocorrelation(series: ArrayLike, max_delay: int = 50) -> Floats:
    """At each lag from 0 to `max_delay`."""
    values = _checked(series, max_delay, "the autocorrelation")
    values = values - values.mean()
    products = np.correlate(np.concatenate((values, np.zeros(max_delay))), values)
    return np.asarray(products / products[0])


@kernel
def _information(box: Bytes, boxes: int, bits: Floats) -> None:
    """`box` says which of the `boxes` each value lies in. Fills in `bits` for each lag."""
    joint, early, late = np.empty((boxes, boxes)), np.empty(boxes), np.empty(boxes)
    for lag in range(len(bits)):
        pairs = len(box) - lag
        for a in range(boxes):
            early[a] = late[a] = 0.0
            for b in range(boxes):
                joint[a, b] = 0.0
        for j in range(pairs):
            joint[box[j], box[j + lag]] += 1
        for a in range(boxes):
            for b in range(boxes):
                early[a] += joint[a, b]
                late[b] += joint[a, b]
        for a in range(boxes):
            for b in range(boxes):
                if joint[a, b]:
                    bits[lag] += joint[a, b] / pairs * math.log2(joint[a, b] * pairs / (early[a] * late[b]))


def mutual_information(series: ArrayLike, max_delay: int = 50) -> Floats:
    """In bits, from boxes of equal width. The outer two also take the outliers."""
    values = _checked(series, max_delay, "mutual information")
    boxes = min(max(round(math.sqrt(len(values) / 10)), 4), MAX_BOXES)
    low, high = np.quantile(values, (0.005, 0.995))
    if high <= low:
        low, high = values.min(), values.max()
    bits = np.zeros(max_delay + 1)
    _information(np.clip((values - low) / (high - low) * boxes, 0, boxes - 1).astype(np.uint8), boxes, bits)
    return bits


@vector_kernel
def _displacements(series: Floats, dimension: int, means: Floats) -> None:
    scratch = np.empty(len(series))
    for lag in range(1, len(means)):
        points = len(series) - (dimension - 1) * lag
        for j in range(points):
            scratch[j] = 0.0
        for axis in range(1, dimension):
            later = series[axis * lag :]
            for j in range(points):
                scratch[j] += (later[j] - series[j]) * (later[j] - series[j])
        total = 0.0
        for j in range(points):
            total += math.sqrt(scratch[j])
        means[lag] = total / points


def average_displacement(series: ArrayLike, max_delay: int = 50, dimension: int = 3) -> Floats:
    """How far the embedded points lie from where a delay of 0 would put them, in the series' unit."""
    check_counts(2, dimension=dimension)
    values = _checked(series, max_delay, "average displacement", dimension - 1)
    means = np.zeros(max_delay + 1)
    _displacements(values, int(dimension), means)
    return means


def _first(found: ArrayLike, offset: int = 0) -> int | None:
    """The first lag at which `found` is true, if its first entry is that of the lag `offset`."""
    lags = np.flatnonzero(found)
    return int(lags[0]) + offset if len(lags) else None


def _first_minimum(curve: Floats) -> int | None:
    return _first(curve[2:] > curve[1:-1], 1)


def choose_delay(series: ArrayLike, max_delay: int = 50) -> Delays:
    """Every method's delay, and the one to use: as a rule, the first minimum of mutual information."""
    values = _checked(series, max_delay, "the choice of a delay", 2)
    correlation, bits = autocorrelation(values, max_delay), mutual_information(values, max_delay)
    displacement = average_displacement(values, max_delay)
    decayed, least_bits = _first(correlation < 1 / math.e), _first_minimum(bits)
    spread = _first(np.diff(displacement) < DISPLACEMENT_SLOPE_SHARE * displacement[1])
    candidates = (
        # A map is uncorrelated after one step, but keeps its information for several, so that minimum is too late.
        (1 if decayed == 1 else None, "successive values are already uncorrelated"),
        (least_bits, "first minimum of mutual information"),
        (decayed, "autocorrelation falls to 1/e"),
        (spread, "average displacement"),
        (max_delay, "the longest delay tried"),
    )
    chosen, chosen_by = next((delay, name) for delay, name in candidates if delay)
    inflection = _first(np.diff(correlation, 2) >= 0, 1)
    return Delays(
        correlation,
        bits,
        displacement,
        _first_minimum(correlation),
        inflection,
        decayed,
        least_bits,
        spread,
        chosen,
        chosen_by,
    )
