"""Baroreflex sensitivity by sequences: how much the interval lengthens for each mmHg of systolic pressure."""

import math
from collections import deque
from typing import NamedTuple

MIN_BEATS, MIN_STEP_MMHG, MIN_STEP_MS, MIN_CORRELATION = 3, 1.0, 5.0, 0.8
LAGS = 2
"""At lag 0 a pulse is paired with the interval in which it lies, and at lag 1 with the next."""
MIN_SEQUENCES = 3


class _Sum(NamedTuple):
    """Over sequences."""

    sequences: int = 0
    weight: int = 0
    """A sequence weighs as much as it has beats beyond the two that any line fits."""
    weighted_log_slopes: float = 0.0


class _Sequences:
    """Runs in which pressure and interval rise together, or fall together, at one lag."""

    def __init__(self) -> None:
        self._ended = _Sum()
        self._last_mmhg = self._last_ms = math.nan
        self._begin(0)

    def _begin(self, direction: int) -> None:
        """A run starts from the last pair, with which another may have ended."""
        self._direction, self._beats = direction, 1
        self._mean_mmhg, self._mean_ms = self._last_mmhg, self._last_ms
        self._mmhg2 = self._mmhg_ms = self._ms2 = 0.0

    def add(self, sbp_mmhg: float, rr_ms: float) -> None:
        step_mmhg, step_ms = sbp_mmhg - self._last_mmhg, rr_ms - self._last_ms
        rises = step_mmhg >= MIN_STEP_MMHG and step_ms >= MIN_STEP_MS
        falls = step_mmhg <= -MIN_STEP_MMHG and step_ms <= -MIN_STEP_MS
        if (direction := rises - falls) != self._direction:
            self._ended = self.total()
            self._begin(direction)
        self._last_mmhg, self._last_ms = sbp_mmhg, rr_ms
        if direction:  # Welford's update.
            self._beats += 1
            off_mmhg, off_ms = sbp_mmhg - self._mean_mmhg, rr_ms - self._mean_ms
            self._mean_mmhg += off_mmhg / self._beats
            self._mean_ms += off_ms / self._beats
            self._mmhg2 += off_mmhg * (sbp_mmhg - self._mean_mmhg)
            self._mmhg_ms += off_mmhg * (rr_ms - self._mean_ms)
            self._ms2 += off_ms * (rr_ms - self._mean_ms)

    def total(self) -> _Sum:
        """With the run that is under way."""
        ended = self._ended
        if self._beats < MIN_BEATS or self._mmhg_ms <= MIN_CORRELATION * math.sqrt(self._mmhg2 * self._ms2):
            return ended
        # The ratio of the standard deviations, since noise in the pressure would flatten a regression line.
        log_slope, weight = math.log(self._ms2 / self._mmhg2) / 2, self._beats - 2
        return _Sum(
            ended.sequences + 1, ended.weight + weight, ended.weighted_log_slopes + weight * log_slope
        )


class Sensitivity(NamedTuple):
    ms_per_mmhg: float | None
    """None from too few sequences."""
    sequences: int


class Baroreflex:
    """The geometric mean of the slopes, so that no one sequence rules, at the lag whose sequences weigh most."""

    def __init__(self) -> None:
        self._by_lag = [_Sequences() for _ in range(LAGS)]
        self._earlier_mmhg = deque([math.nan] * LAGS, maxlen=LAGS)

    def add(self, rr_ms: float, sbp_mmhg: float) -> None:
        """A beat, with the interval that it ends and the pulse that it starts. Both are NaN unless it is normal."""
        if math.isnan(rr_ms):
            self._earlier_mmhg.extend([math.nan] * LAGS)
        for sequences, earlier_mmhg in zip(self._by_lag, self._earlier_mmhg, strict=True):
            sequences.add(earlier_mmhg, rr_ms)
        self._earlier_mmhg.appendleft(sbp_mmhg)

    def sensitivity(self) -> Sensitivity:
        total = max((sequences.total() for sequences in self._by_lag), key=lambda total: total.weight)
        is_known = total.sequences >= MIN_SEQUENCES
        return Sensitivity(
            math.exp(total.weighted_log_slopes / total.weight) if is_known else None, total.sequences
        )
