"""The two thresholds of a graded test, and the zones between them.

A line is fitted to DFA alpha 1 against the rate, over the whole ramp (after Rogers et al., 2021). A threshold's rate
is the mean of where that line meets its level, and of its share of the peak rate. Its time and load are those of the
moment at which the rate rose through that.
"""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from ...base.arrays import Bools
from ...base.text import clock_text
from ...config.settings import Config
from ..protocol import known
from .beat_log import LoggedBeats
from .ramp import Ramp, Windows, hardest_ramp, rising_fit
from .results import RampPoint, Threshold, ThresholdFigures, Zone

SHORTEST_SPAN_S = 180.0
"""A ramp must be this much longer than one window of alpha 1."""
LEAST_RISE_BPM = 20.0
LEAST_LOAD_RISE = 1.15
LARGEST_STEP_SHARE = 0.6
"""No step may make more of the load's whole rise. Three even steps pass, and a warm-up before intervals does not."""
LEAST_WINDOWS = 12
LEAST_STEADINESS = 0.8
LEAST_CORRELATION = 0.6
LEVEL_MARGIN = 0.15
"""Alpha 1 must come this near to a level. The line is not trusted further beyond its points."""
NEAREST_WINDOW_S = 60.0
"""A threshold is not given if all the windows this near to it are spoilt."""
SETTLING_S = 60.0
"""So long after the load begins, the rate is still catching up with it."""
MAXIMAL_PCT = 85.0
"""A peak rate under this share of the predicted maximum says nothing about the thresholds."""
MOST_POINTS = 720
CAVEAT = (
    "These thresholds are estimated from the heartbeats, not measured by gas exchange. "
    "The ventilatory threshold lay within the range in about two of three young athletes in a cycle test."
)
_SUBMAXIMAL = "the effort may not have been maximal"


class _Kind(NamedTuple):
    name: Literal["first", "second"]
    alpha1: float
    peak_pct: float
    spread_bpm: float
    lone_spread_bpm: float
    """The SD of the error against the ventilatory threshold: with the peak rate's help, and from alpha 1 alone."""


class _NoThresholdError(Exception):
    """Its text is the reason."""


def _blame(windows: Windows, among: Bools) -> str:
    """What spoilt most of these windows."""
    is_gap = windows.has_gap[among & np.isnan(windows.alpha1)]
    return "a gap" if 2 * is_gap.sum() >= len(is_gap) else "artefacts or irregular beats"


def _check_ramp(ramp: Ramp, windows: Windows, shortest_s: float) -> None:
    if (length_s := ramp.end_s - ramp.start_s) < shortest_s:
        raise _NoThresholdError(
            f"too short a ramp: the rate rose for {clock_text(length_s)}, and {clock_text(shortest_s)} is needed"
        )
    first_load, last_load, largest_step = ramp.load_rise
    if last_load < LEAST_LOAD_RISE * first_load:
        raise _NoThresholdError("the load did not rise, and a threshold needs a ramp")
    if largest_step > LARGEST_STEP_SHARE * (last_load - first_load):
        raise _NoThresholdError("the load rose in one jump, and a threshold needs a ramp")
    if len(windows.time_s) < LEAST_WINDOWS:
        raise _NoThresholdError("the steps between the breaks are too short for alpha 1")
    is_used = np.isfinite(windows.alpha1)
    if is_used.mean() < 0.5:
        raise _NoThresholdError(f"{_blame(windows, ~is_used)} spoilt most of the ramp")
    if (rise_bpm := np.ptp(windows.bpm[is_used])) < LEAST_RISE_BPM:
        raise _NoThresholdError(f"too short a ramp: the rate rose by only {rise_bpm:.0f} bpm")
    if ramp.steadiness < LEAST_STEADINESS:
        raise _NoThresholdError("the rate went up and down, and a threshold needs a steady ramp")


class _Fit:
    def __init__(self, ramp: Ramp, windows: Windows, predicted_max_bpm: float, second_alpha1: float) -> None:
        self._ramp, self._windows = ramp, windows
        is_used = np.isfinite(windows.alpha1)
        bpm, alpha1 = windows.bpm[is_used], windows.alpha1[is_used]
        if not (np.ptp(alpha1) and np.corrcoef(bpm, alpha1)[0, 1] <= -LEAST_CORRELATION):
            raise _NoThresholdError("alpha 1 did not fall as the rate rose")
        self.line = np.polynomial.Polynomial.fit(bpm, alpha1, 1)
        self._top_bpm = float(bpm.max())
        # The two ends of the nearest course of alpha 1 that never rises.
        self._highest_alpha1, self._lowest_alpha1 = -rising_fit(-alpha1)[[0, -1]]
        is_after_last = windows.time_s > windows.time_s[is_used][-1]
        self._lost_top = ""
        """Why the top of the ramp was not seen, if it was not."""
        if ramp.has_lost_end or is_after_last.any():
            self._lost_top = f"{_blame(windows, is_after_last)} hid the top of the ramp"
        self._peak_doubt = ""
        """Why the peak rate cannot be used, if it cannot."""
        if ramp.has_lost_end or not self._has_reached(second_alpha1):
            self._peak_doubt = self._lost_top or _SUBMAXIMAL
        elif ramp.peak_bpm < predicted_max_bpm * MAXIMAL_PCT / 100:
            self._peak_doubt = _SUBMAXIMAL

    def _has_reached(self, alpha1: float) -> bool:
        return bool(self._lowest_alpha1 <= alpha1 + LEVEL_MARGIN)

    def _crossing_bpm(self, alpha1: float) -> float:
        if not self._has_reached(alpha1):
            too_short = (
                f"too short a ramp: alpha 1 fell only to {self._lowest_alpha1:.2f}, and not to {alpha1:g}"
            )
            raise _NoThresholdError(self._lost_top or too_short)
        if self._highest_alpha1 < alpha1 - LEVEL_MARGIN:
            raise _NoThresholdError(f"alpha 1 was under {alpha1:g} from the start; begin with a lighter load")
        bpm = float((self.line - alpha1).roots()[0])
        # Where alpha 1 drops late and steeply, the line may run on past a level that was seen to be crossed.
        return min(bpm, self._top_bpm) if self._lowest_alpha1 <= alpha1 else bpm

    def _moment_s(self, bpm: float) -> float:
        ramp, time_s = self._ramp, self._ramp.time_at(bpm)
        if time_s < ramp.start_s + SETTLING_S or bpm < ramp.rates_bpm[0]:
            raise _NoThresholdError("it was passed as the load began; begin with a lighter load")
        if bpm > ramp.rates_bpm[1]:
            raise _NoThresholdError(self._lost_top or "too short a ramp: it ended before this threshold")
        is_near = np.abs(self._windows.time_s - time_s) <= NEAREST_WINDOW_S
        if is_near.any() and np.isnan(self._windows.alpha1[is_near]).all():
            raise _NoThresholdError(f"{_blame(self._windows, is_near)} hid this part of the ramp")
        return time_s

    def threshold(self, kind: _Kind) -> Threshold:
        ramp, found = self._ramp, _unknown(kind, None)
        found["by_alpha1_bpm"] = bpm = self._crossing_bpm(kind.alpha1)
        spread_bpm = kind.lone_spread_bpm
        if kind.peak_pct and self._peak_doubt:
            found["remark"] = f"from alpha 1 alone, since {self._peak_doubt}"
        elif kind.peak_pct:
            found["by_peak_bpm"] = by_peak_bpm = ramp.peak_bpm * kind.peak_pct / 100
            apart_bpm, bpm = abs(bpm - by_peak_bpm), (bpm + by_peak_bpm) / 2
            spread_bpm = max(kind.spread_bpm, apart_bpm / 2)
            if spread_bpm > kind.spread_bpm:
                found["remark"] = f"alpha 1 and the peak rate disagree by {apart_bpm:.0f} bpm"
        found["time_s"], found["bpm"], found["load"] = self._moment_s(bpm), bpm, known(ramp.load_at(bpm))
        low_bpm, high_bpm = bpm - spread_bpm, bpm + spread_bpm
        found["bpm_range"] = low_bpm, high_bpm if self._peak_doubt else min(high_bpm, ramp.peak_bpm)
        loads = [ramp.load_at(each) for each in (low_bpm, bpm, high_bpm)]
        if np.isfinite(loads).all():
            found["load_range"] = min(loads), max(loads)
        return found


def _unknown(kind: _Kind, reason: str | None) -> Threshold:
    return Threshold(
        name=kind.name,
        dfa_alpha1=kind.alpha1,
        time_s=None,
        bpm=None,
        load=None,
        bpm_range=None,
        load_range=None,
        reason=reason,
        remark="",
        by_alpha1_bpm=None,
        by_peak_bpm=None,
    )


def _thresholds(fit: _Fit, kinds: Sequence[_Kind]) -> list[Threshold]:
    found = []
    for kind in kinds:
        try:
            found.append(fit.threshold(kind))
        except _NoThresholdError as reason:
            found.append(_unknown(kind, str(reason)))
    if (found[0]["bpm"] or 0) >= (found[1]["bpm"] or math.inf):  # Only if just one of them uses the peak.
        return [_unknown(kind, "the first threshold came out above the second") for kind in kinds]
    return found


def _zones(first: Threshold, second: Threshold) -> list[Zone]:
    """Seiler's three. One is left out if a threshold that bounds it is unknown."""
    return [
        Zone(
            name=name,
            from_bpm=lower["bpm"] if lower else None,
            to_bpm=upper["bpm"] if upper else None,
            from_load=lower["load"] if lower else None,
            to_load=upper["load"] if upper else None,
        )
        for name, lower, upper in (("easy", None, first), ("moderate", first, second), ("hard", second, None))
        if all(bound["bpm"] for bound in (lower, upper) if bound)
    ]


def _points(ramp: Ramp, windows: Windows, fit: _Fit | None) -> list[RampPoint]:
    fitted = fit.line(windows.bpm) if fit else np.full(len(windows.bpm), np.nan)
    rows = np.column_stack((windows.time_s, ramp.loads(windows.time_s), windows.bpm, windows.alpha1, fitted))
    return [
        RampPoint(
            time_s=time_s,
            load=known(load),
            bpm=known(bpm),
            dfa_alpha1=known(alpha1),
            fitted_alpha1=known(line),
        )
        for time_s, load, bpm, alpha1, line in rows[:: len(rows) // MOST_POINTS + 1].round(3).tolist()
    ]


def find_thresholds(
    beats: LoggedBeats, bouts_s: Sequence[tuple[float, float]], config: Config
) -> ThresholdFigures:
    """`bouts_s` has the start and the end of each stretch of load."""
    s, window_s = config.thresholds, config.hrv.dfa_window_s
    kinds = (
        _Kind("first", s.first_alpha1, s.first_peak_pct, 11.0, 14.0),
        _Kind("second", s.second_alpha1, s.second_peak_pct, 10.0, 11.0),
    )
    shortest_s = window_s + SHORTEST_SPAN_S
    if not (ramp := hardest_ramp(beats, bouts_s, shortest_s)):
        thresholds = [_unknown(kind, "there was no load, and no marker for its start") for kind in kinds]
        return ThresholdFigures(thresholds=thresholds, zones=[], ramp=[], caveat=CAVEAT)
    windows, fit = ramp.windows(window_s, s.max_corrected_pct / 100), None
    try:
        _check_ramp(ramp, windows, shortest_s)
        fit = _Fit(
            ramp, windows, config.exercise.predicted_max_bpm(config.protocol.age_years), s.second_alpha1
        )
        thresholds = _thresholds(fit, kinds)
    except _NoThresholdError as reason:
        thresholds = [_unknown(kind, str(reason)) for kind in kinds]
    return ThresholdFigures(
        thresholds=thresholds, zones=_zones(*thresholds), ramp=_points(ramp, windows, fit), caveat=CAVEAT
    )
