"""A series of simulated manoeuvres, and the plain definition of a window in time."""

import numpy as np

from tests.support.beat_series import physiology

SERIES = np.concatenate(list(physiology(0).values()))


def window(nn_ms, row, span_s):
    """The fewest intervals up to this row that fill the span, counted in whole microseconds."""
    beats = np.searchsorted(np.cumsum(np.round(1000 * nn_ms[row::-1])), 1e6 * span_s) + 1
    return slice(row + 1 - beats, row + 1)
