"""Choosing an embedding for Wolf's exponent, from a baseline or from a whole recording."""

import numpy as np
from numpy.typing import ArrayLike

from ..config.chaos import WolfSettings, needed_length
from .delay import choose_delay
from .dimension import CorrelationDimension, FalseNeighbours, correlation_dimension, false_neighbours
from .series import as_series

MAX_AUTO_DELAY = 12
MAX_AUTO_DIMENSION = 8
LEVELLED_SHARE = 0.03
"""False neighbours have levelled off when their share is within this of its lowest."""


def choose_dimension(false: FalseNeighbours, correlation: CorrelationDimension) -> tuple[int, str]:
    """The embedding dimension, and what chose it."""
    if correlation.saturates_at:
        # A curve can be 1-dimensional long before it stops crossing itself.
        return max(correlation.saturates_at, false.vanish_at or 1), "the correlation dimension saturates"
    if false.vanish_at:
        return false.vanish_at, "false neighbours vanish"
    levelled = np.flatnonzero(false.share <= false.share.min() + LEVELLED_SHARE)
    return int(levelled[0]) + 1, "false neighbours level off, but do not vanish"


def _longest_span(baseline_beats: int, settings: WolfSettings) -> int:
    """From a point's first value to its last: a fifth of the baseline, if that leaves the window enough points."""
    span = baseline_beats // 5
    while span > 1 and needed_length(2, span, settings.evolve) > settings.window_beats:
        span -= 1
    return span


def choose_embedding(baseline: ArrayLike, settings: WolfSettings) -> tuple[int, int]:
    """The delay and dimension for the live monitor: each "auto" is chosen, and a number is kept."""
    values, delay, dimension = as_series(baseline), settings.delay, settings.dimension
    span = _longest_span(len(values), settings)
    if delay == "auto":
        delays_in_span = 3 if dimension == "auto" else max(dimension - 1, 1)
        delay = choose_delay(values, min(max(span // delays_in_span, 1), MAX_AUTO_DELAY)).chosen
    if dimension == "auto":
        most = min(max(span // delay + 1, 2), MAX_AUTO_DIMENSION)
        false, correlation = false_neighbours(values, delay, most), correlation_dimension(values, delay, most)
        dimension = max(choose_dimension(false, correlation)[0], 2)
    return delay, dimension
