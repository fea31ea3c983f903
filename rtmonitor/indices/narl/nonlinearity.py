"""A time-domain test for nonlinearity: third-order moments against those of linear surrogates.

It stands in for Barnett and Wolff's bootstrap, because it needs no tuning. It reads a change of state as
nonlinearity too.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...base.arrays import Floats
from ...base.errors import InputError
from ...chaos.surrogates import iaaft
from .selection import as_intervals
from .series import RESOLUTION_MS

MIN_LENGTH = 128
MIN_SURROGATES = 19


class Nonlinearity(NamedTuple):
    statistic: float
    """The mean square of the moments' z-scores; near 1 for a linear series."""
    p_value: float
    """By rank, so never under 1 / (surrogates + 1)."""


def third_moments(series: Floats, max_lag: int) -> Floats:
    """E[x(t) x(t + r) x(t + s)] of the standardised series, for 0 <= r <= s <= max_lag."""
    standard = (series - series.mean()) / series.std()
    lagged = np.ascontiguousarray(np.lib.stride_tricks.sliding_window_view(standard, max_lag + 1))
    moments = (lagged * lagged[:, :1]).T @ lagged / len(lagged)
    return np.asarray(moments[np.triu_indices(max_lag + 1)])


def nonlinearity_test(
    rr_ms: ArrayLike, *, max_lag: int = 8, surrogates: int = 999, seed: int = 0
) -> Nonlinearity:
    """Test whether the successive differences, which the model describes, come from a linear process.

    The surrogates keep their spectrum and values, so heavy tails alone are not taken for nonlinearity.
    """
    differences = np.diff(as_intervals(rr_ms, MIN_LENGTH, "the test for nonlinearity"))
    if not 0 <= max_lag <= len(differences) // 4 or surrogates < MIN_SURROGATES:
        raise InputError(
            f"choose max_lag from 0 to {len(differences) // 4}, and at least {MIN_SURROGATES} surrogates"
        )
    if min(np.std(differences), np.std(differences[2:] - differences[:-2])) < RESOLUTION_MS:
        raise InputError(
            "the test for nonlinearity needs variability; these intervals are constant or alternate"
        )
    rng = np.random.default_rng(seed)
    copies = (iaaft(differences, rng) for _ in range(surrogates))
    moments = np.array(
        [third_moments(differences, max_lag), *(third_moments(copy, max_lag) for copy in copies)]
    )
    # The series is scored as one more of the copies, which makes the rank exact.
    scores = np.mean(((moments - moments.mean(axis=0)) / moments.std(axis=0)) ** 2, axis=1)
    return Nonlinearity(float(scores[0]), float(np.mean(scores >= scores[0])))
