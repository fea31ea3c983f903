"""Choosing an embedding for Wolf's exponent, from a baseline or from a whole recording."""

import numpy as np
from numpy.typing import ArrayLike

from ..config.chaos import MAX_AUTO_DELAY, MAX_AUTO_DIMENSION
from ..indices.wolf import as_series
from .delay import choose_delay
from .dimension import (
    MIN_POINTS,
    CorrelationDimension,
    FalseNeighbours,
    correlation_dimension,
    false_neighbours,
)

LEVELLED_SHARE = 0.03


def choose_dimension(false: FalseNeighbours, correlation: CorrelationDimension) -> tuple[int, str]:
    """The embedding dimension, and what chose it."""
    if correlation.saturates_at:
        # A curve can be 1-dimensional long before it stops crossing itself.
        return max(correlation.saturates_at, false.vanish_at or 1), "the correlation dimension saturates"
    if false.vanish_at:
        return false.vanish_at, "false neighbours vanish"
    levelled = np.flatnonzero(false.share <= false.share.min() + LEVELLED_SHARE)
    return int(levelled[0]) + 1, "false neighbours level off, but do not vanish"


def choose_embedding(
    series: ArrayLike, delay: int | None = None, dimension: int | None = None
) -> tuple[int, int]:
    """The delay and dimension for the live monitor. One that is given is kept."""
    values = as_series(series)
    if delay is None:
        # A quarter of the series at most may go into one delay vector.
        longest = min(MAX_AUTO_DELAY, max(len(values) // (4 * (dimension or 4)), 1))
        delay = choose_delay(values, longest).chosen
    if dimension is None:
        most = max(
            min(MAX_AUTO_DIMENSION, len(values) // (4 * delay), (len(values) - MIN_POINTS) // delay), 2
        )
        chosen, _ = choose_dimension(
            false_neighbours(values, delay, most), correlation_dimension(values, delay, most)
        )
        dimension = max(chosen, 2)
    return delay, dimension
