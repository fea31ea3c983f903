"""Beat labels and the corrected (NN) series.

Every beat gives exactly one row, in order, two beats after it arrived or at a gap. An NN interval without the
CORRECTED flag is the measured one. A pause is never mended.

An ectopic beat and its compensatory pause each get the mean of the two intervals. Without such a pause they get the
predicted interval. A ventricular beat that is interpolated between two sinus beats is labelled EXTRA, which still
gives the right NN interval.
"""

import math
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bytes, Floats, Ints
from ..base.compiling import helper, kernel
from ..base.events import AFTER_BREAK, CORRECTED, Label
from ..base.heartbeat import MIN_QUALITY, MIN_SHAPE
from ..base.records import Memory, Record, array
from ..config.beats import LabelSettings
from . import belief as kinds
from .belief import PAUSE_MS, SHORTEST_MS, Belief, Habits, advance, beats_within, clip, learn, predict
from .explanations import (
    ALL_BUT_EARLY,
    NOT_EARLY,
    NOT_FALSE,
    NOT_SINUS,
    ODD_SHAPE_ODDS,
    TrialBeliefs,
    explain,
    fits_return,
)

NORMAL, ECTOPIC, MISSED, EXTRA, PAUSE, NOISY, POST_ECTOPIC = (label.value for label in Label)
LABEL_OF_KIND = (NORMAL, NORMAL, ECTOPIC, POST_ECTOPIC, EXTRA, EXTRA, MISSED, PAUSE)

FIRST_SCALE = 0.04  # The error of prediction that is assumed at first, as a share of the interval.
LOOK_AHEAD = 2
MAX_NN_PER_ROW = 3
# Further into a run of early beats the sinus rate is a guess, so nothing is put in their place.
LONGEST_MENDED_RUN = 2


class LabellerState(Record):
    belief: Belief
    habits: Habits
    trial: TrialBeliefs
    rr_ms: Floats = array(LOOK_AHEAD + 1, fill=math.nan)  # The waiting rows, oldest first; NaN if unusable.
    odds: Floats = array(LOOK_AHEAD + 1)  # What each beat's shape says for ectopy.
    is_noisy: Bytes = array(LOOK_AHEAD + 1)
    ruled_out: Bytes = array(LOOK_AHEAD + 1)  # A bit for each kind that a reviewer has denied.
    next_ruled_out: int
    waiting: int
    after_noise: bool
    next_flags: int  # Of the next NN interval.
    owed_ms: float  # What remains of a compensated pair for its second row; else 0.
    correct: bool  # Whether intervals are mended, or only labelled.


class Labelled(NamedTuple):
    """The rows that a call completed, and the NN intervals that they give."""

    label: Bytes
    decided_by: Ints
    """For each row, the index in the call's input of the beat that completed it; -1 from `flush`."""
    nn_count: Ints
    nn_ms: Floats
    flags: Bytes

    @classmethod
    def room_for(cls, beats: int) -> "Labelled":
        """Empty arrays that hold all that so many beats can complete."""
        rows = beats + LOOK_AHEAD
        by_row = np.empty(rows, np.uint8), np.empty(rows, np.int64), np.empty(rows, np.int64)
        return cls(*by_row, np.empty(MAX_NN_PER_ROW * rows), np.empty(MAX_NN_PER_ROW * rows, np.uint8))


@helper
def _start(state: LabellerState) -> None:
    """Take the first level from the waiting intervals, so that one bad beat or bigeminy cannot set it."""
    first_ms, second_ms, third_ms = state.rr_ms[0], state.rr_ms[1], state.rr_ms[2]
    level_ms = first_ms
    may_be_sinus = not (state.ruled_out[1] | state.ruled_out[2]) & NOT_SINUS
    if second_ms > 0.0 and third_ms > 0.0 and may_be_sinus:
        low_ms, high_ms = (second_ms, third_ms) if second_ms < third_ms else (third_ms, second_ms)
        level_ms = clip(first_ms, low_ms, high_ms)
        if abs(first_ms - third_ms) < 0.25 * abs(first_ms - second_ms) and high_ms < 3.0 * low_ms:
            level_ms = 0.5 * (low_ms + high_ms)
    state.belief.level_ms = state.belief.last_ms = clip(level_ms, SHORTEST_MS, PAUSE_MS)
    state.belief.scale = state.belief.surge = FIRST_SCALE
    state.belief.kind, state.next_flags = kinds.SINUS, 0


@helper
def _lose_track(state: LabellerState) -> None:
    """Beats were lost, so the next interval follows on from none."""
    state.belief.kind, state.belief.run, state.owed_ms = kinds.UNKNOWN, 0, 0.0
    state.next_flags = AFTER_BREAK


@helper
def _leave_unmended(state: LabellerState, label: int) -> tuple[int, int, float]:
    """For an interval beside a reviewer's ectopic beat, where the sinus rhythm that would replace it is unknown."""
    _lose_track(state)
    return label, 0 if state.correct else 1, state.rr_ms[0]


@helper
def _mend(state: LabellerState, kind: int, mean_ms: float, width_ms: float) -> tuple[int, float]:
    """How many NN intervals stand for the oldest waiting row, and their length. The belief has taken the row in."""
    rr_ms, belief = state.rr_ms, state.belief
    owed_ms, state.owed_ms = state.owed_ms, 0.0
    if kind == kinds.PAUSE or belief.run > LONGEST_MENDED_RUN:
        state.next_flags = AFTER_BREAK
        return 0, 0.0
    if kind == kinds.SPLIT:
        return 0, 0.0
    if kind == kinds.MISSED:
        beats = beats_within(rr_ms[0], mean_ms)
        return beats, rr_ms[0] / beats
    is_compensated = abs(rr_ms[0] + rr_ms[1] - 2.0 * mean_ms) < 3.0 * width_ms
    if kind == kinds.EARLY and is_compensated and state.ruled_out[1] != ALL_BUT_EARLY:
        # The sinus node kept its time, so the pair's sum is a measurement.
        state.owed_ms = clip(0.5 * (rr_ms[0] + rr_ms[1]), SHORTEST_MS, PAUSE_MS)
        return 1, state.owed_ms
    if kind == kinds.RETURN and owed_ms > 0.0:
        return 1, owed_ms
    return 1, rr_ms[0] if LABEL_OF_KIND[kind] == NORMAL else belief.last_ms


@helper
def _decide(state: LabellerState) -> tuple[int, int, float]:
    """The oldest waiting row: its label, how many NN intervals it gives, and their length."""
    rr_ms, belief, habits = state.rr_ms, state.belief, state.habits
    # A reviewer's word: the interval ends at an ectopic beat, or it starts or ends at one.
    is_ectopic = state.ruled_out[0] == ALL_BUT_EARLY
    borders_on_ectopic = state.ruled_out[0] & NOT_SINUS != 0
    if not rr_ms[0] > 0.0:
        _lose_track(state)
        return ECTOPIC if is_ectopic else NOISY if state.is_noisy[0] else NORMAL, 0, 0.0
    if belief.level_ms == 0.0:
        if borders_on_ectopic and SHORTEST_MS <= rr_ms[0] < PAUSE_MS:
            return _leave_unmended(state, ECTOPIC if is_ectopic else POST_ECTOPIC)
        _start(state)
    after_split = belief.kind == kinds.SPLIT
    kind = explain(belief, habits, rr_ms, state.odds, state.ruled_out, state.trial)
    if kind == kinds.RETURN and borders_on_ectopic and not fits_return(belief, habits, rr_ms[0]):
        return _leave_unmended(state, POST_ECTOPIC)
    mean_ms, width_ms = predict(belief, habits)
    is_interpolated = abs(rr_ms[0] + rr_ms[1] - mean_ms) + abs(rr_ms[2] - mean_ms) < 4.0 * width_ms
    if is_ectopic and is_interpolated and state.ruled_out[1] != ALL_BUT_EARLY:
        state.ruled_out[1] |= NOT_EARLY | NOT_FALSE  # The sinus beats on both sides of it are on time.
    learn(belief, habits, kind, rr_ms[0])
    advance(belief, mean_ms, kind, rr_ms[0])

    if not state.correct:
        return LABEL_OF_KIND[kind], 1, rr_ms[0]
    if after_split and LABEL_OF_KIND[kind] != EXTRA:  # The first part of a split interval is lost.
        state.next_flags = AFTER_BREAK
    count, nn_ms = _mend(state, kind, mean_ms, width_ms)
    return LABEL_OF_KIND[kind], count, nn_ms


@kernel
def _feed(
    memory: Memory[LabellerState],
    rr_ms: Floats,
    quality: Floats,
    shape: Floats,
    flush: bool,
    label: Bytes,
    decided_by: Ints,
    nn_count: Ints,
    nn_ms: Floats,
    flags: Bytes,
) -> tuple[int, int]:
    state = memory[0]
    rows = intervals = 0
    for beat in range(len(rr_ms) + flush):
        may_wait = 0  # So many rows may stay undecided. A flush, and a beat without an interval, leave none.
        if beat < len(rr_ms):
            is_noisy = quality[beat] < MIN_QUALITY
            is_usable = 0.0 < rr_ms[beat] < math.inf and not is_noisy and not state.after_noise
            state.rr_ms[state.waiting] = rr_ms[beat] if is_usable else math.nan
            state.odds[state.waiting] = ODD_SHAPE_ODDS if shape[beat] < MIN_SHAPE else 1.0
            state.is_noisy[state.waiting] = state.after_noise = is_noisy
            state.ruled_out[state.waiting], state.next_ruled_out = state.next_ruled_out, 0
            state.waiting += 1
            may_wait = 0 if math.isnan(rr_ms[beat]) else LOOK_AHEAD
        while state.waiting > may_wait:
            label[rows], count, value_ms = _decide(state)
            is_mended = state.correct and label[rows] != NORMAL
            decided_by[rows] = beat if beat < len(rr_ms) else -1
            nn_count[rows] = count
            rows += 1
            for _ in range(count):
                nn_ms[intervals] = value_ms
                flags[intervals] = state.next_flags | (CORRECTED if is_mended else 0)
                state.next_flags = 0
                intervals += 1
            for i in range(LOOK_AHEAD):
                state.rr_ms[i] = state.rr_ms[i + 1]
                state.odds[i] = state.odds[i + 1]
                state.is_noisy[i] = state.is_noisy[i + 1]
                state.ruled_out[i] = state.ruled_out[i + 1]
            state.rr_ms[LOOK_AHEAD] = math.nan
            state.waiting -= 1
    if flush:
        _lose_track(state)
    return rows, intervals


class Labeller:
    """Labels beats and mends the intervals around the bad ones. Causal and chunk-invariant."""

    def __init__(self, settings: LabelSettings) -> None:
        self._state = LabellerState()
        self._state.correct = settings.correct

    def feed(self, rr_ms: Floats, quality: Floats, shape: Floats) -> Labelled:
        """Take one entry for each beat.

        `rr_ms` is NaN for a beat without an interval, which completes all rows. A beat of `quality` under 0.5
        is noisy. `shape` is the likeness to the dominant beat, from 0 to 1, and NaN without ECG.
        """
        if not len(rr_ms) == len(quality) == len(shape):
            raise ValueError("rr_ms, quality and shape must have one entry for each beat")
        return self._run(rr_ms, quality, shape, False)

    def rule_out(self, denied: int) -> None:
        """Deny the next beat's interval each kind whose bit is set, as a reviewer's edit does."""
        self._state.next_ruled_out = denied

    def flush(self) -> Labelled:
        """Complete the waiting rows, at a gap or the end. What was learned about the subject stays."""
        nothing = np.empty(0)
        return self._run(nothing, nothing, nothing, True)

    def fill(
        self, rr_ms: Floats, quality: Floats, shape: Floats, flush: bool, room: Labelled
    ) -> tuple[int, int]:
        """`feed`, and then `flush` if asked, into the caller's arrays. Returns the counts of rows and intervals."""
        return _feed(self._state.memory, rr_ms, quality, shape, flush, *room)

    def _run(self, rr_ms: Floats, quality: Floats, shape: Floats, flush: bool) -> Labelled:
        label, decided_by, nn_count, nn_ms, flags = room = Labelled.room_for(len(rr_ms))
        rows, intervals = self.fill(rr_ms, quality, shape, flush, room)
        return Labelled(
            label[:rows], decided_by[:rows], nn_count[:rows], nn_ms[:intervals], flags[:intervals]
        )
