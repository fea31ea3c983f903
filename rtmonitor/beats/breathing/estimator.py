"""Gives each labelled beat a breathing rate, or the reason why it has none."""

import math

import numpy as np

from ...base.arrays import Bytes, Floats, Samples
from ...base.compiling import helper, kernel
from ...base.events import Label
from ...base.heartbeat import BEAT_COLUMNS, RR_MS, SIZE, TIME_S
from ...base.records import Memory, Record
from .spectra import (
    INTERVAL,
    SERIES,
    TICK_HZ,
    VOTERS,
    Spectra,
    add_beat,
    design_turns,
    deviation,
    standardised,
)
from .tracking import (
    IRREGULAR,
    MAYER_WAVE_BELOW_PER_MIN,
    MOVEMENT,
    POOR_SIGNAL,
    RENEWAL_S,
    SURE,
    UNSURE,
    WARMING_UP,
    Tracker,
    Tuning,
    track,
)

FROM_INTERVALS = "from intervals alone"
_REASONS = {
    WARMING_UP: "warming up",
    UNSURE: "unsure",
    MOVEMENT: "movement",
    POOR_SIGNAL: "poor signal",
    IRREGULAR: "irregular rhythm",
}
WARM_UP_S, RESTART_GAP_S, LONGEST_STEP_S = 12.0, 8.0, 2.0
RECENT_S = 6.0
LEAST_USABLE_SHARE = 0.35  # Of the recent time, for a series to vote. Bigeminy leaves a half.
FORGOTTEN_SHARE = 1e-4
DEEP_SWING = 0.055  # The intervals' mean deviation, as a share of them. The Mayer wave is seldom so large.
STEADY_AFTER_S, ROUNDING_MS = 15.0, 0.01
MOST_SWAY = 0.3  # Of the QRS complex's size, so that a knock is soon forgotten.


class _Intervals(Record):
    mean_ms: float = math.nan
    swing: float
    last_ms: float = math.nan
    resolution_ms: float = math.inf  # The least change from one to the next.
    varied_s: float = -math.inf  # When one last changed by more than that.


class _State(Record):
    spectra: Spectra
    tracker: Tracker
    intervals: _Intervals
    last_s: float = math.nan
    due_s: float
    step_s: float
    size: float
    interval_share: float  # Of the recent time, in which the intervals could be used,
    ecg_share: float  # and the features.
    verdict: int = WARMING_UP


@helper
def _take_interval(s: _State, time_s: float, rr_ms: float, step_s: float) -> None:
    intervals, series = s.intervals, s.spectra.series
    if not intervals.mean_ms > 0:
        intervals.mean_ms = rr_ms
    intervals.mean_ms += step_s / RECENT_S * (rr_ms - intervals.mean_ms)
    intervals.swing += step_s / RECENT_S * (abs(rr_ms / intervals.mean_ms - 1) - intervals.swing)
    change_ms, intervals.last_ms = abs(rr_ms - intervals.last_ms), rr_ms
    if change_ms > ROUNDING_MS:
        intervals.resolution_ms = min(intervals.resolution_ms, change_ms)
        if change_ms > 1.5 * intervals.resolution_ms:
            intervals.varied_s = time_s
    s.spectra.newest[INTERVAL] = standardised(
        series, INTERVAL, deviation(series, INTERVAL, rr_ms, step_s), step_s
    )


@helper
def _take_features(s: _State, beat: Floats, step_s: float) -> None:
    series = s.spectra.series
    s.size += (step_s / RECENT_S if s.size else 1.0) * (beat[SIZE] - s.size)
    for which in range(1, SERIES):
        difference = deviation(series, which, beat[SIZE + which - 1], step_s)
        if which < VOTERS:
            s.spectra.newest[which] = standardised(series, which, difference, step_s)
        else:
            s.spectra.newest[which] = min(max(difference / s.size, -MOST_SWAY), MOST_SWAY)


@helper
def _verdict(s: _State, tuning: Tuning, is_irregular: bool) -> int:
    has_intervals, has_ecg = s.interval_share >= LEAST_USABLE_SHARE, s.ecg_share >= LEAST_USABLE_SHARE
    if not (has_ecg or (has_intervals and not is_irregular)):
        return IRREGULAR if is_irregular and s.ecg_share < FORGOTTEN_SHARE else POOR_SIGNAL
    first, stop = INTERVAL if has_intervals else INTERVAL + 1, VOTERS if has_ecg else INTERVAL + 1
    verdict = track(s.tracker, s.spectra, tuning, first, stop, 60 / s.step_s)
    may_be_mayer_wave = s.tracker.per_min < MAYER_WAVE_BELOW_PER_MIN and s.intervals.swing < DEEP_SWING
    # A paced heart's intervals take two values in turn, as the recorder's clock rounds them.
    may_be_rounding = s.last_s - s.intervals.varied_s > STEADY_AFTER_S
    return UNSURE if not has_ecg and (may_be_mayer_wave or may_be_rounding) else verdict


@kernel
def _estimate(
    memory: Memory[_State],
    tuning: Memory[Tuning],
    turns: Samples,
    beats: Floats,
    label: Bytes,
    irregular: Floats,
    per_min: Floats,
    first_row: int,
) -> int:
    """Fills in `per_min` from `first_row`. Returns the row at which it stopped, at the end or at a long gap."""
    s = memory[0]
    for row in range(first_row, len(label)):
        beat = beats[row]
        time_s = beat[TIME_S]
        if time_s - s.last_s > RESTART_GAP_S:
            return row
        if math.isnan(s.last_s):
            s.last_s, s.due_s, s.step_s = time_s, time_s + WARM_UP_S, 1.0
        ticks = max(int(time_s * TICK_HZ) - int(s.last_s * TICK_HZ), 0)
        step_s, s.last_s = min(max(time_s - s.last_s, 1 / TICK_HZ), LONGEST_STEP_S), time_s
        s.step_s += step_s / RECENT_S * (step_s - s.step_s)

        has_interval = label[row] == Label.NORMAL.value and not irregular[row] and beat[RR_MS] > 0
        is_doubtful = label[row] in (Label.ECTOPIC.value, Label.EXTRA.value, Label.NOISY.value)
        has_features = not is_doubtful and beat[SIZE] > 0
        for which in range(SERIES):
            s.spectra.newest[which] = 0.0
        if has_interval:
            _take_interval(s, time_s, beat[RR_MS], step_s)
        if has_features:
            _take_features(s, beat, step_s)
        s.interval_share += step_s / RECENT_S * (has_interval - s.interval_share)
        if has_features or s.ecg_share >= FORGOTTEN_SHARE:
            s.ecg_share += step_s / RECENT_S * (has_features - s.ecg_share)
        add_beat(s.spectra, turns, ticks, SERIES if s.ecg_share >= FORGOTTEN_SHARE else 1)

        if time_s >= s.due_s:
            s.due_s = max(s.due_s + RENEWAL_S, time_s + RENEWAL_S / 2)
            s.verdict = _verdict(s, tuning[0], irregular[row] > 0)
        per_min[row] = s.tracker.per_min if s.verdict == SURE else math.nan
    return len(label)


class BreathingEstimator:
    def __init__(self, tuning: Tuning | None = None) -> None:
        self._tuning = tuning = tuning or Tuning()
        self._turns = design_turns(tuning.memory_s)
        self._state = _State()
        self._waiting: Floats = np.empty((0, BEAT_COLUMNS))

    def expect(self, beats: Floats) -> None:
        """Take the rows of found beats, whose labels come later."""
        self._waiting = np.concatenate((self._waiting, beats))

    def feed(self, label: Bytes, irregular: Floats) -> Floats:
        """The rate at each of the oldest beats that wait, given their labels."""
        beats, self._waiting = self._waiting, self._waiting[len(label) :]
        per_min, row = np.empty(len(label)), 0
        given = self._tuning.memory, self._turns, beats, label, irregular, per_min
        while (row := _estimate(self._state.memory, *given, row)) < len(label):
            self._state = _State()
        return per_min

    def remark(self) -> str:
        """Why the newest beat has no rate, or what qualifies it."""
        if self._state.verdict != SURE:
            return _REASONS[self._state.verdict]
        return "" if self._state.ecg_share >= LEAST_USABLE_SHARE else FROM_INTERVALS
