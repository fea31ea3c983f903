"""The rising part of an exercise test: its rate and load over time, and its windows of DFA alpha 1."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...base.arrays import Bools, Floats
from ...base.events import Label
from .beat_log import LoggedBeats
from .load_levels import LOW_SHARE

GRID_S = 5.0
RATE_SPAN_S = 30.0
LOAD_SPAN_S = 60.0
"""Over a minute, steps of a minute become an even ramp."""
LONGEST_BREAK_S = 90.0
"""Bouts that are closer are one test, as on a treadmill that stops for each sample of blood."""
SHORTEST_BREAK_S = 10.0
CATCHING_UP_S = 45.0
"""After a break, the rate is too low for its load for this long."""
NEAR_PEAK_BPM = 5.0
LONGEST_INTERVAL_S = 3.0
LEAST_COVERED_SHARE = 0.7
"""A span gives a figure only if measured intervals cover this share of it."""


class Windows(NamedTuple):
    """The windows of alpha 1 that lie wholly within the ramp, each dated at its middle."""

    time_s: Floats
    bpm: Floats
    alpha1: Floats
    """NaN in one that cannot be used."""
    has_gap: Bools


class LoadRise(NamedTuple):
    """The load at the ramp's start and end, and its largest rise within a minute. All are NaN without a load."""

    first: float
    last: float
    largest_step: float


def rising_fit(values: Floats) -> Floats:
    """The nearest series that never falls, by least squares."""
    from scipy.optimize import isotonic_regression  # Only the end of an exercise test needs it.

    return np.asarray(isotonic_regression(values).x) if len(values) else values


class Ramp:
    """From the start of the load until the rate leaves its peak, so that an unmarked cool-down is no part of it."""

    def __init__(self, beats: LoggedBeats, bouts_s: Sequence[tuple[float, float]]) -> None:
        start_s, end_s = bouts_s[0][0], bouts_s[-1][1]
        self._beats = beats = beats.between(start_s, end_s)
        apart_s = np.diff(beats.time_s, prepend=start_s)
        self._is_measured = np.isfinite(beats.nn_ms) & (apart_s < LONGEST_INTERVAL_S)
        self._measured_s = np.where(self._is_measured, apart_s, 0.0)
        self._is_work = self._rows_of_work(bouts_s)
        time_s = np.arange(start_s + RATE_SPAN_S / 2, end_s - RATE_SPAN_S / 2, GRID_S)
        bpm = self._mean_bpm(time_s, RATE_SPAN_S)
        self.peak_bpm = float(np.max(bpm[np.isfinite(bpm)], initial=0.0))
        """The highest mean over RATE_SPAN_S."""
        near_peak_s = time_s[bpm >= self.peak_bpm - NEAR_PEAK_BPM]
        top_s = float(near_peak_s[-1]) if len(near_peak_s) else end_s
        self.has_lost_end = not np.isfinite(bpm[(time_s > top_s) & (time_s <= top_s + RATE_SPAN_S)]).all()
        """Whether the rate may have gone on rising unseen."""
        self.start_s = start_s
        self.end_s = end_s if self.has_lost_end else min(end_s, top_s + RATE_SPAN_S / 2 + GRID_S)
        # The course of the rate leaves out each break, and the time in which the rate catches up after it.
        is_known = np.isfinite(bpm) & (time_s <= top_s)
        is_known &= ~self._has_break(time_s - CATCHING_UP_S / 2, RATE_SPAN_S + CATCHING_UP_S)
        self._time_s, self._bpm = time_s[is_known], bpm[is_known]
        self._rising_bpm, self._loads = rising_fit(self._bpm), self.loads(self._time_s)

    def _rows_of_work(self, bouts_s: Sequence[tuple[float, float]]) -> Bools:
        """The rows that lie in no break, whether the markers or the load tell of it."""
        beats = self._beats
        is_in_bout = np.ravel(bouts_s).searchsorted(beats.time_s, side="right") % 2 == 1
        highest = np.fmax.accumulate(
            self._means(beats.load, self._measured_s, beats.time_s - LOAD_SPAN_S / 2, LOAD_SPAN_S)
        )
        is_low = beats.load <= LOW_SHARE * highest  # False where the load is unknown.
        return np.asarray((is_in_bout & ~is_low) | (highest == 0))

    def _has_break(self, middle_s: Floats, span_s: float) -> Bools:
        return self._sums(self._measured_s * ~self._is_work, middle_s, span_s) >= SHORTEST_BREAK_S

    def _sums(self, values: Floats | Bools, middle_s: Floats, span_s: float) -> Floats:
        """The sum of the values of the rows within each span."""
        totals = np.concatenate(([0.0], np.cumsum(values)))
        first, stop = (self._beats.time_s.searchsorted(middle_s + side * span_s / 2) for side in (-1, 1))
        return np.asarray(totals[stop] - totals[first])

    def _means(self, values: Floats, weights: Floats | Bools, middle_s: Floats, span_s: float) -> Floats:
        weights = weights * np.isfinite(values)
        total = self._sums(weights, middle_s, span_s)
        return self._sums(np.nan_to_num(values) * weights, middle_s, span_s) / np.where(total, total, np.nan)

    def _is_covered(self, middle_s: Floats, span_s: float) -> Bools:
        return self._sums(self._measured_s, middle_s, span_s) >= LEAST_COVERED_SHARE * span_s

    def _mean_bpm(self, middle_s: Floats, span_s: float) -> Floats:
        mean_ms = self._means(self._beats.nn_ms, self._is_measured, middle_s, span_s)
        return np.where(self._is_covered(middle_s, span_s), 60_000 / mean_ms, np.nan)

    def loads(self, time_s: Floats) -> Floats:
        return self._means(self._beats.load, self._measured_s * self._is_work, time_s, LOAD_SPAN_S)

    @property
    def steadiness(self) -> float:
        """The share of the rate's variance that a rate which never falls explains."""
        return 1 - float(np.var(self._bpm - self._rising_bpm)) / (float(np.var(self._bpm)) or 1.0)

    @property
    def load_rise(self) -> LoadRise:
        is_known = np.isfinite(self._loads)
        time_s, loads = self._time_s[is_known], rising_fit(self._loads[is_known])
        if not len(loads):
            return LoadRise(math.nan, math.nan, math.nan)
        later = np.interp(time_s + LOAD_SPAN_S, time_s, loads)
        return LoadRise(float(loads[0]), float(loads[-1]), float(np.max(later - loads)))

    @property
    def rates_bpm(self) -> tuple[float, float]:
        """The rate at the ramp's start and at its end."""
        return float(self._rising_bpm[0]), float(self._rising_bpm[-1])

    def time_at(self, bpm: float) -> float:
        """When the rate rose through this, or else the nearer end. Where it lingers, that is the middle of its stay."""
        levels_bpm, level = np.unique(self._rising_bpm, return_inverse=True)
        return float(np.interp(bpm, levels_bpm, np.bincount(level, self._time_s) / np.bincount(level)))

    def load_at(self, bpm: float) -> float:
        """The rows of a gap have no load, so it is interpolated there."""
        return float(np.interp(self.time_at(bpm), self._time_s, self._loads))

    def windows(self, window_s: float, max_corrected_share: float) -> Windows:
        """A row's alpha 1 is of the window that ends at it, so it lags by half a window."""
        beats = self._beats
        time_s = np.arange(self.start_s + window_s / 2, self.end_s - window_s / 2, GRID_S)
        time_s = time_s[~self._has_break(time_s, window_s)]  # The rate's dip would raise alpha 1.
        every_row, last_rows_s = np.ones(len(beats.time_s), bool), time_s + (window_s - GRID_S) / 2
        alpha1 = self._means(beats.dfa_alpha1, every_row, last_rows_s, GRID_S)
        corrected_share = self._means(1.0 * (beats.label != Label.NORMAL), every_row, time_s, window_s)
        has_artefacts = corrected_share > max_corrected_share
        is_whole = self._is_covered(time_s, window_s) & (self._sums(every_row, last_rows_s, GRID_S) > 0)
        alpha1[has_artefacts | ~is_whole] = np.nan
        return Windows(time_s, self._mean_bpm(time_s, window_s), alpha1, has_gap=~is_whole & ~has_artefacts)


def hardest_ramp(
    beats: LoggedBeats, bouts_s: Sequence[tuple[float, float]], shortest_s: float
) -> Ramp | None:
    """Of the tests that are long enough, the one with the highest peak."""
    tests: list[list[tuple[float, float]]] = []
    for start_s, end_s in bouts_s:
        if end_s > start_s:
            if not tests or start_s - tests[-1][-1][1] > LONGEST_BREAK_S:
                tests.append([])
            tests[-1].append((start_s, end_s))
    ramps = [Ramp(beats, test) for test in tests]
    return max(ramps, key=lambda ramp: (ramp.end_s - ramp.start_s >= shortest_s, ramp.peak_bpm), default=None)
