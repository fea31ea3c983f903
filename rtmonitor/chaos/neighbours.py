"""Neighbour searches in every embedding dimension at once.

The points are sorted by their first coordinate and cut into slabs. A search works outward from the
reference's slab and stops once the first coordinate alone rules a slab out. Within a slab each further
coordinate adds to the squared distances of the dimension before. Memory is linear in the series.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Floats, Ints, Samples
from ..base.compiling import helper, kernel
from ..base.errors import InputError
from .series import check_counts, spread_out, varying_series

MIN_POINTS = 150
MAX_POINTS = 1 << 24
"""Searches keep times in single precision."""
REFERENCES = 2000
_SLAB = 256
_TIME, _FIRST_AXIS = range(2)


@helper
def _start_slab(slab: Samples, time: int, theiler: int, squares: Samples) -> None:
    """Zero the squared distances, but make them infinite for the points that are too close in time."""
    now, window = np.float32(time), np.float32(theiler)
    for j in range(len(squares)):
        squares[j] = np.float32(0) if abs(slab[_TIME, j] - now) > window else np.float32(np.inf)


@helper
def _add_axis(slab: Samples, axis: int, centre: float, squares: Samples) -> np.float32:
    """Add one coordinate to the squared distances, and return the least of them."""
    # Positive floats sort as their bit patterns do, and a minimum of integers lets the loop vectorise.
    least = np.float32(np.inf).view(np.int32)
    for j in range(len(squares)):
        offset = slab[_FIRST_AXIS + axis, j] - centre
        squares[j] += offset * offset
        least = min(least, np.float32(squares[j]).view(np.int32))
    return np.int32(least).view(np.float32)


@kernel
def _nearest(
    slabs: Samples, values: Samples, references: Ints, homes: Ints, delay: int, theiler: int, found: Ints
) -> None:
    """`homes` has the index of each reference's own slab."""
    dimensions = found.shape[1]
    squares, best = np.empty(_SLAB, np.float32), np.empty(dimensions, np.float32)
    for row in range(len(references)):
        time = references[row]
        for axis in range(dimensions):
            best[axis] = np.inf
        for step in (1, -1):
            index = homes[row] if step > 0 else homes[row] - 1
            while 0 <= index < len(slabs):
                slab = slabs[index]
                gap = slab[_FIRST_AXIS, 0 if step > 0 else _SLAB - 1] - values[time]
                if index != homes[row] and gap * gap >= best[-1]:
                    break
                _start_slab(slab, time, theiler, squares)
                for axis in range(dimensions):
                    least = _add_axis(slab, axis, values[time + axis * delay], squares)
                    if least >= best[-1]:
                        break
                    if least < best[axis]:
                        j = 0
                        while squares[j] != least:
                            j += 1
                        best[axis], found[row, axis] = least, int(slab[_TIME, j])
                index += step


@kernel
def _count_pairs(
    slabs: Samples, values: Samples, references: Ints, delay: int, theiler: int, limits: Samples, counts: Ints
) -> None:
    """`limits` are squared radii in rising order. `counts` has a row for each of the highest dimensions."""
    dimensions = len(slabs[0]) - _FIRST_AXIS
    first_counted = dimensions - len(counts)
    squares = np.empty(_SLAB, np.float32)
    for index in range(len(slabs)):
        slab = slabs[index]
        for time in references:
            gap = max(slab[_FIRST_AXIS, 0] - values[time], values[time] - slab[_FIRST_AXIS, _SLAB - 1])
            if gap > 0 and gap * gap > limits[-1]:
                continue
            _start_slab(slab, time, theiler, squares)
            for axis in range(dimensions):
                least = _add_axis(slab, axis, values[time + axis * delay], squares)
                if least > limits[-1]:
                    break
                if axis < first_counted:
                    continue
                for level in range(len(limits) - 1, -1, -1):
                    limit, inside = limits[level], np.int32(0)
                    if limit < least:
                        break
                    for j in range(len(squares)):
                        inside = np.int32(inside + np.int32(squares[j] <= limit))
                    counts[axis - first_counted, level] += inside


class Neighbourhood:
    """The first `points` delay vectors of a varying series, in dimensions 1 to `dimensions`.

    Points within `theiler` samples of each other are never neighbours. `references` are the times of the
    evenly spaced points that searches start from.
    """

    def __init__(
        self, series: Floats, points: int, dimensions: int, delay: int, theiler: int, most_references: int
    ) -> None:
        self.references = spread_out(points, most_references)
        self._points, self._dimensions = points, int(dimensions)
        self._delay, self._theiler = int(delay), int(theiler)
        self._sd = float(series.std())
        self._values = ((series - series.mean()) / self._sd).astype(np.float32)
        order = self._values[:points].argsort(kind="stable")
        table = np.full((_FIRST_AXIS + dimensions, -(-points // _SLAB) * _SLAB), np.inf, np.float32)
        table[_TIME, :points] = order
        table[_FIRST_AXIS:, :points] = self._values[order + delay * np.arange(dimensions)[:, None]]
        self._slabs = table.reshape(len(table), -1, _SLAB).transpose(1, 0, 2).copy()
        self._homes = np.empty(points, np.int64)
        self._homes[order] = np.arange(points) // _SLAB

    def nearest(self) -> Ints:
        """The time of each reference's nearest neighbour, one column for each dimension."""
        found = np.zeros((len(self.references), self._dimensions), np.int64)
        homes = self._homes[self.references]
        _nearest(self._slabs, self._values, self.references, homes, self._delay, self._theiler, found)
        return found

    def pairs_within(self, radii: Floats, lowest_dimension: int = 1) -> tuple[Ints, int]:
        """How many pairs lie within each radius, one row for each dimension, and how many pairs there are."""
        counts = np.zeros((self._dimensions + 1 - lowest_dimension, len(radii)), np.int64)
        limits = ((radii / self._sd) ** 2).astype(np.float32)
        _count_pairs(self._slabs, self._values, self.references, self._delay, self._theiler, limits, counts)
        earlier = np.maximum(self.references - self._theiler, 0)
        later = np.maximum(self._points - 1 - self.references - self._theiler, 0)
        return counts, int((earlier + later).sum())


def searchable_series(series: ArrayLike, dimension: int, delay: int, method: str) -> Floats:
    """The user's series, if it is long enough for a search in this embedding. `method` is for the message."""
    check_counts(dimension=dimension, delay=delay)
    return varying_series(series, dimension * delay + MIN_POINTS, method)


def neighbourhood(
    series: Floats,
    dimensions: int,
    delay: int,
    theiler: int | None = None,
    ahead: int = 0,
    references: int = REFERENCES,
) -> Neighbourhood:
    """A search among the points that have `ahead` more samples after their last coordinate."""
    points = len(series) - (dimensions - 1) * delay - ahead
    theiler = min(max(10, 3 * delay), points // 10) if theiler is None else theiler
    check_counts(0, theiler=theiler)
    if not 2 * theiler + 1 < points <= MAX_POINTS:
        raise InputError(
            f"the search for neighbours needs {2 * theiler + 2:,} to {MAX_POINTS:,} points, and the embedding "
            f"gives {max(points, 0):,}; choose another stretch"
        )
    return Neighbourhood(series, points, dimensions, delay, theiler, references)
