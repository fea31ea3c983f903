"""Gives each labelled beat a breathing rate, or the reason why it has none."""

import math

import numpy as np

from ...base.arrays import Bytes, Floats, Samples
from ...base.compiling import helper, kernel
from ...base.events import Label
from ...base.heartbeat import RR_MS, SIZE, TIME_S
from ...base.records import Memory, Record
from .spectra import (
    INTERVAL,
    SERIES,
    TICK_HZ,
    VOTERS,
    Spectra,
    add_beat,
    as_if_on_time,
    design_turns,
    deviation,
)
from .tracking import (
    IRREGULAR,
    MOVEMENT,
    POOR_SIGNAL,
    RENEWAL_S,
    SURE,
    UNSURE,
    WARMING_UP,
    Tracker,
    Tuning,
    judge,
    renew_belief,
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
RECENT_S = 6.0  # The memory of the running means.
# A series votes only if it was known for this share of the recent time. Trigeminy leaves a third of the intervals,
# and bigeminy half of the shapes.
LEAST_INTERVAL_SHARE, LEAST_ECG_SHARE = 0.5, 0.35
POST_ECTOPIC_BEATS = 8  # How a beat after an ectopic one differs is averaged over so many.
FORGOTTEN_SHARE = 1e-4  # Under this share of the recent time, there is taken to be no ECG at all.
STEADY_AFTER_S, ROUNDING_MS = 15.0, 0.01
_NORMAL, _POST_ECTOPIC = int(Label.NORMAL), int(Label.POST_ECTOPIC)
_MISSHAPEN = 1 << Label.ECTOPIC | 1 << Label.EXTRA | 1 << Label.NOISY


class _Intervals(Record):
    mean_ms: float = math.nan
    swing: float  # Their mean deviation, as a share of them.
    last_ms: float = math.nan
    resolution_ms: float = math.inf  # The least change from one to the next.
    varied_s: float = -math.inf  # When one last changed by more than that.


class _State(Record):
    spectra: Spectra
    tracker: Tracker
    intervals: _Intervals
    last_s: float = math.nan
    due_s: float  # When the belief is next renewed.
    step_s: float  # The mean time between beats.
    qrs_size: float
    interval_share: float  # Of the recent time, in which the intervals could be used,
    ecg_share: float  # and the features.
    post_ectopic_beats: int
    is_from_ecg: bool


@helper
def _follow_intervals(intervals: _Intervals, time_s: float, rr_ms: float, step_s: float) -> None:
    if not intervals.mean_ms > 0:
        intervals.mean_ms = rr_ms
    intervals.mean_ms += step_s / RECENT_S * (rr_ms - intervals.mean_ms)
    intervals.swing += step_s / RECENT_S * (abs(rr_ms / intervals.mean_ms - 1) - intervals.swing)
    change_ms, intervals.last_ms = abs(rr_ms - intervals.last_ms), rr_ms
    if change_ms > ROUNDING_MS:
        intervals.resolution_ms = min(intervals.resolution_ms, change_ms)
        if change_ms > 1.5 * intervals.resolution_ms:
            intervals.varied_s = time_s


@helper
def _take_beat(state: _State, beat: Floats, label: int, is_irregular: bool, step_s: float) -> None:
    """Moves the running means on, and sets the beat's deviation in each series."""
    has_interval = label == _NORMAL and not is_irregular and beat[RR_MS] > 0
    has_features = not (1 << label) & _MISSHAPEN and beat[SIZE] > 0
    state.step_s += step_s / RECENT_S * (step_s - state.step_s)
    state.interval_share += step_s / RECENT_S * (has_interval - state.interval_share)
    if has_features or state.ecg_share >= FORGOTTEN_SHARE:
        state.ecg_share += step_s / RECENT_S * (has_features - state.ecg_share)
    if has_interval:
        _follow_intervals(state.intervals, beat[TIME_S], beat[RR_MS], step_s)
    if has_features:
        state.qrs_size += (step_s / RECENT_S if state.qrs_size else 1.0) * (beat[SIZE] - state.qrs_size)
    follows_ectopic = has_features and label == _POST_ECTOPIC
    state.post_ectopic_beats += follows_ectopic
    series, newest = state.spectra.series, state.spectra.newest
    for which in range(SERIES):
        is_known, column = (has_interval, RR_MS) if which == INTERVAL else (has_features, SIZE + which - 1)
        value = beat[column]
        if is_known and follows_ectopic:
            value = as_if_on_time(series, which, value, 1 / min(state.post_ectopic_beats, POST_ECTOPIC_BEATS))
        newest[which] = deviation(series, which, value, step_s, state.qrs_size) if is_known else 0.0


@helper
def _renew(state: _State, tuning: Tuning, is_irregular: bool) -> int:
    """Lets the series that are known for enough of the time vote on the rate. Returns SURE, or why there is none."""
    has_intervals, has_ecg = state.interval_share >= LEAST_INTERVAL_SHARE, state.ecg_share >= LEAST_ECG_SHARE
    if not has_ecg:
        if is_irregular or not has_intervals:
            return IRREGULAR if is_irregular and state.ecg_share < FORGOTTEN_SHARE else POOR_SIGNAL
        # A paced heart's intervals take two values in turn, as the recorder's clock rounds them.
        if state.last_s - state.intervals.varied_s > STEADY_AFTER_S:
            return UNSURE
    first, stop = INTERVAL if has_intervals else INTERVAL + 1, VOTERS if has_ecg else INTERVAL + 1
    pulse_bpm = 60 / state.step_s
    renew_belief(state.tracker, state.spectra, tuning, first, stop, pulse_bpm, state.intervals.swing)
    return judge(state.tracker, state.spectra, tuning, first, stop, pulse_bpm)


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
    state = memory[0]
    for row in range(first_row, len(label)):
        beat = beats[row]
        time_s = beat[TIME_S]
        if time_s - state.last_s > RESTART_GAP_S:
            return row
        if math.isnan(state.last_s):
            state.last_s, state.due_s, state.step_s = time_s, time_s + WARM_UP_S, 1.0
        ticks = max(int(time_s * TICK_HZ) - int(state.last_s * TICK_HZ), 0)
        step_s, state.last_s = min(max(time_s - state.last_s, 1 / TICK_HZ), LONGEST_STEP_S), time_s
        _take_beat(state, beat, label[row], irregular[row] > 0, step_s)
        add_beat(state.spectra, turns, ticks, SERIES if state.ecg_share >= FORGOTTEN_SHARE else 1)

        if time_s >= state.due_s:
            state.due_s = max(state.due_s + RENEWAL_S, time_s + RENEWAL_S / 2)
            state.tracker.verdict = _renew(state, tuning[0], irregular[row] > 0)
            state.is_from_ecg = state.ecg_share >= LEAST_ECG_SHARE
        # To a tenth, as files have it. It is known no better.
        per_min[row] = np.rint(10 * state.tracker.per_min) / 10 if state.tracker.verdict == SURE else math.nan
    return len(label)


class BreathingEstimator:
    def __init__(self, tuning: Tuning | None = None) -> None:
        self._tuning = tuning = tuning or Tuning()
        self._turns = design_turns(tuning.memory_s)
        self._state = _State()

    def feed(self, beats: Floats, label: Bytes, irregular: Floats) -> Floats:
        """The rate at each label's beat. The rows of `beats` begin as those of `FoundBeats` do."""
        per_min, row = np.empty(len(label)), 0
        given = self._tuning.memory, self._turns, beats, label, irregular, per_min
        while (row := _estimate(self._state.memory, *given, row)) < len(label):
            self._state = _State()
        return per_min

    def remark(self) -> str:
        """Why the newest beat has no rate, or what qualifies it."""
        verdict = self._state.tracker.verdict
        return _REASONS[verdict] if verdict != SURE else "" if self._state.is_from_ecg else FROM_INTERVALS
