"""Brings a laboratory's rate down to one that the resampler's filter spans, by averaging groups of samples.

An average has its nulls at the multiples of the new rate, which is just what would alias into the QRS band.
"""

import math

import numpy as np

from ...base.arrays import Floats, Samples
from .results import CONSUMED, EMITTED, POSITION

FASTEST_UNAVERAGED_HZ = 2100.0


class Decimator:
    """Groups are counted from the last interruption, so the cut into chunks cannot matter."""

    def __init__(self, rate_hz: float) -> None:
        self.factor = math.ceil(rate_hz / FASTEST_UNAVERAGED_HZ)
        self._waiting: Samples = np.empty(0, np.float32)
        self._dropped = 0

    def averages(self, samples: Samples) -> Samples:
        """The mean of each whole group's known samples; NaN if it has none."""
        samples = np.concatenate((self._waiting, samples))
        whole = len(samples) - len(samples) % self.factor
        groups, self._waiting = samples[:whole].reshape(-1, self.factor), samples[whole:].copy()
        known = np.isfinite(groups)
        # A running sum has one order of additions, whatever the array's shape.
        totals = np.cumsum(np.where(known, groups, 0), axis=1, dtype=np.float64)[:, -1]
        with np.errstate(invalid="ignore"):
            means: Samples = (totals / known.sum(axis=1)).astype(np.float32)
        return means

    def restore(self, peaks: Floats, changes: Floats, closing: bool) -> None:
        """Turn counts of averages into counts of samples. Closing drops the unfinished group."""
        peaks[:, POSITION] = peaks[:, POSITION] * self.factor + (self.factor - 1) / 2 + self._dropped
        if closing:
            self._dropped, self._waiting = self._dropped + len(self._waiting), self._waiting[:0]
        peaks[:, EMITTED] = peaks[:, EMITTED] * self.factor + self._dropped
        changes[:, CONSUMED] = changes[:, CONSUMED] * self.factor + self._dropped
