"""Beat labels and the corrected (NN) series.

Every beat gives exactly one row, in order, two beats after it arrived or at a gap. An NN interval without the
CORRECTED flag is the measured one. A pause is never mended.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Bytes, Floats, Ints, Records
from ..compiled import helper, kernel
from ..config.beats import LabelSettings
from . import explanations as why
from .explanations import Belief, Habits, advance, beats_within, clip, explain, learn, predict

# Copies of events.Label and the flags of indices.base, since a kernel may use its own folder's constants only.
NORMAL, ECTOPIC, MISSED, EXTRA, PAUSE, NOISY, POST_ECTOPIC = range(7)
CORRECTED, AFTER_BREAK = 1, 2
LABEL_OF_KIND = (NORMAL, NORMAL, ECTOPIC, POST_ECTOPIC, EXTRA, EXTRA, MISSED, PAUSE)

MIN_QUALITY = 0.5
LOOK_AHEAD = 2
MAX_NN_PER_ROW = 3

STATE = np.dtype(
    [
        *((name, "i8" if kind is int else "f8") for name, kind in Belief.__annotations__.items()),
        *((name, "f8") for name in Habits._fields),
        ("rr_ms", "f8", LOOK_AHEAD + 1),  # The waiting rows, oldest first; NaN without a usable interval.
        ("odd_shape", "f8", LOOK_AHEAD + 1),
        ("is_noisy", "i8", LOOK_AHEAD + 1),
        ("waiting", "i8"),
        ("after_noise", "i8"),
        ("next_flags", "i8"),
        ("owed_ms", "f8"),  # What remains of a compensated pair for its second row; else 0.
        ("correct", "i8"),
    ]
)


class Labelled(NamedTuple):
    """The rows that a call completed, and the NN intervals that they give."""

    label: Bytes
    decided_by: Ints
    """For each row, the index in the call's input of the beat that completed it; -1 from `flush`."""
    nn_count: Ints
    nn_ms: Floats
    flags: Bytes


@helper
def _first_belief(rr_ms: tuple[float, float, float]) -> Belief:
    level_ms = rr_ms[0]
    if rr_ms[1] > 0.0 and rr_ms[2] > 0.0:
        low_ms, high_ms = (rr_ms[1], rr_ms[2]) if rr_ms[1] < rr_ms[2] else (rr_ms[2], rr_ms[1])
        level_ms = clip(level_ms, low_ms, high_ms)
    level_ms = clip(level_ms, why.SHORTEST_MS, why.PAUSE_MS)
    return Belief(level_ms, level_ms, 0.0, 0.04, 0.04, 0.0, 0, why.UNKNOWN)


@helper
def _decide(state: Any) -> tuple[int, int, float, bool]:
    """The oldest waiting row: its label, how many NN intervals it gives, their length, and if it was mended."""
    rr_ms = (state.rr_ms[0], state.rr_ms[1], state.rr_ms[2])
    if not rr_ms[0] > 0.0:
        state.kind, state.run, state.owed_ms = why.UNKNOWN, 0, 0.0
        state.next_flags = AFTER_BREAK
        return NOISY if state.is_noisy[0] else NORMAL, 0, 0.0, False
    habits = Habits(state.momentum, state.reversion, state.burden, state.doubt)
    belief = Belief(
        state.level_ms,
        state.last_ms,
        state.change_ms,
        state.scale,
        state.surge,
        state.open_ms,
        state.run,
        state.kind,
    )
    if belief.level_ms == 0.0:
        belief = _first_belief(rr_ms)
    kind = explain(belief, habits, rr_ms, (state.odd_shape[0], state.odd_shape[1], state.odd_shape[2]))
    (
        state.level_ms,
        state.last_ms,
        state.change_ms,
        state.scale,
        state.surge,
        state.open_ms,
        state.run,
        state.kind,
    ) = advance(belief, habits, kind, rr_ms[0])
    state.momentum, state.reversion, state.burden, state.doubt = learn(belief, habits, kind, rr_ms[0])

    label = LABEL_OF_KIND[kind]
    owed_ms, state.owed_ms = state.owed_ms, 0.0
    if label == NORMAL or not state.correct:
        return label, 1, rr_ms[0], False
    mean_ms, width_ms = predict(belief, habits)
    if kind == why.EARLY:
        pair_ms = rr_ms[0] + rr_ms[1]
        if abs(pair_ms - 2.0 * mean_ms) < 3.0 * width_ms:
            mean_ms = state.owed_ms = 0.5 * pair_ms
        return label, 1, mean_ms, True
    if kind == why.RETURN:
        return label, 1, owed_ms if owed_ms > 0.0 else state.last_ms, True
    if kind == why.MISSED:
        beats = beats_within(rr_ms[0], mean_ms)
        return label, beats, rr_ms[0] / beats, True
    if kind == why.REJOIN:
        return label, 1, state.last_ms, True
    if kind == why.PAUSE:
        state.next_flags = AFTER_BREAK
    return label, 0, 0.0, False


@kernel
def _feed(
    states: Records,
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
    state: Any = states[0]
    rows = intervals = 0
    for beat in range(len(rr_ms) + flush):
        may_wait = 0
        if beat < len(rr_ms):
            is_noisy = quality[beat] < MIN_QUALITY
            is_usable = 0.0 < rr_ms[beat] < math.inf and not is_noisy and not state.after_noise
            state.rr_ms[state.waiting] = rr_ms[beat] if is_usable else math.nan
            state.odd_shape[state.waiting] = 30.0 if shape[beat] < 0.5 else 1.0
            state.is_noisy[state.waiting] = state.after_noise = is_noisy
            state.waiting += 1
            may_wait = 0 if math.isnan(rr_ms[beat]) else LOOK_AHEAD
        while state.waiting > may_wait:
            label[rows], count, value_ms, is_mended = _decide(state)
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
                state.odd_shape[i] = state.odd_shape[i + 1]
                state.is_noisy[i] = state.is_noisy[i + 1]
            state.rr_ms[LOOK_AHEAD] = math.nan
            state.waiting -= 1
    if flush:
        state.kind, state.run, state.owed_ms = why.UNKNOWN, 0, 0.0
        state.next_flags = AFTER_BREAK
    if state.level_ms == 0.0:
        state.next_flags = 0
    return rows, intervals


class Labeller:
    """Labels beats and mends the intervals around the bad ones. Causal and chunk-invariant."""

    def __init__(self, settings: LabelSettings) -> None:
        self._state = np.zeros(1, STATE)
        self._state["rr_ms"] = math.nan
        self._state["reversion"] = 0.3
        self._state["correct"] = settings.correct

    def feed(self, rr_ms: Floats, quality: Floats, shape: Floats) -> Labelled:
        """Take one entry for each beat.

        `rr_ms` is NaN for a beat without an interval, which completes all rows. A beat of `quality` under 0.5 is
        noisy. `shape` is the likeness to the dominant beat, from 0 to 1, and NaN without ECG.
        """
        if not len(rr_ms) == len(quality) == len(shape):
            raise ValueError("rr_ms, quality and shape must have one entry for each beat")
        return self._run(rr_ms, quality, shape, False)

    def flush(self) -> Labelled:
        """Complete the waiting rows, at a gap or the end. What was learned about the subject stays."""
        nothing = np.empty(0)
        return self._run(nothing, nothing, nothing, True)

    def _run(self, rr_ms: Floats, quality: Floats, shape: Floats, flush: bool) -> Labelled:
        room = len(rr_ms) + LOOK_AHEAD
        label, decided_by, nn_count = (
            np.empty(room, np.uint8),
            np.empty(room, np.int64),
            np.empty(room, np.int64),
        )
        nn_ms, flags = np.empty(MAX_NN_PER_ROW * room), np.empty(MAX_NN_PER_ROW * room, np.uint8)
        rows, intervals = _feed(
            self._state, rr_ms, quality, shape, flush, label, decided_by, nn_count, nn_ms, flags
        )
        return Labelled(
            label[:rows], decided_by[:rows], nn_count[:rows], nn_ms[:intervals], flags[:intervals]
        )
