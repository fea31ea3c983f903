"""Which intervals of a manoeuvre are the sinus node's own.

A ratio is made of two extremes, so one false interval ruins it. The beats' labels alone will not do: they expect a
resting heart, and so take a true vagal slowing for a missed beat, and overlook an early beat among large swings. Here
the beats on both sides are known, and a label only tips the balance.

Early beats show as a notch: the intervals drop abruptly and rebound abruptly, while the sinus node's troughs are round.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...base.arrays import Bools, Floats, Ints
from ...base.events import Label
from ...base.heartbeat import MIN_QUALITY, MIN_SHAPE
from ...beats.belief import PAUSE_MS, SHORTEST_MS
from ...beats.explanations import LONGEST_RUN, TACHYCARDIA_MS

# Steps are natural logarithms of the ratio of two intervals, so a small one is a share.
# A step is abrupt if it is this many times the median step of the beats around, within these bounds.
ABRUPT_STEPS, NEARBY_BEATS = 4.0, 8
LEAST_ABRUPT, ALWAYS_ABRUPT = 0.04, 0.16
RUN_ABRUPTNESS = 1.7
"""A run must start and end so much more abruptly than one early beat, since a deep breath resembles it."""
PAUSE_OF_A_PAIR = 0.6
"""Two short intervals with so large a step up after them are two early beats and their pause."""
PAROXYSM_MS = 450.0
"""The sinus node does not jump to so fast a rate, so such a run may be of any length."""
LONE_PEAK = 0.2
"""An interval that stands so far above both its neighbours may hold a missed beat."""
SMOOTH = 0.1
"""A smaller step is one that the sinus node makes with ease."""
CLEAN_QUALITY = 0.9


class Fault(IntEnum):
    NONE = 0
    GAP = 1
    NOISE = 2
    ECTOPY = 3
    MISSED_BEATS = 4


class Intervals(NamedTuple):
    """One entry for each beat, with the interval that ends at it."""

    time_s: Floats
    rr_ms: Floats
    label: Floats
    quality: Floats
    is_irregular: Floats
    shape: Floats
    """NaN without an ECG."""
    is_believed: Floats
    is_called_ectopic: Floats
    """By a reviewer, whose word holds."""


def find_faults(beats: Intervals) -> Ints:
    """A `Fault` for each interval."""
    faults = np.full(len(beats.rr_ms), Fault.NONE.value)
    if len(faults) > 1:
        log_rr = np.log(np.maximum(beats.rr_ms, 1.0))
        is_doubted = _is_doubted(beats)
        is_ectopic = _is_ectopic(beats, log_rr)
        faults[_is_too_long(beats, log_rr, is_ectopic)] = Fault.MISSED_BEATS
        faults[is_ectopic] = Fault.ECTOPY
        faults[is_doubted & ~_continues_smoothly(log_rr, ~is_doubted & (faults == Fault.NONE))] = Fault.NOISE
        faults[_is_left_out(beats)] = Fault.NOISE
    faults[np.isnan(beats.rr_ms)] = Fault.GAP
    return faults


def _with_next(is_so: Bools) -> Bools:
    """Also marks the interval after each, since a beat bounds two intervals."""
    return is_so | np.concatenate(([False], is_so[:-1]))


def _is_left_out(beats: Intervals) -> Bools:
    """The beats that a reviewer has left out. Nothing else labels a beat of good quality as noisy."""
    return np.asarray((beats.label == Label.NOISY) & (beats.quality >= MIN_QUALITY))


def _is_doubted(beats: Intervals) -> Bools:
    """The intervals that noise puts in doubt. In a trace that is not clean, an odd shape is put down to noise."""
    is_distorted = (beats.shape < MIN_SHAPE) & (beats.quality < CLEAN_QUALITY)
    return np.asarray(_with_next((beats.label == Label.NOISY) | is_distorted) | (beats.is_believed == 0))


def _continues_smoothly(log_rr: Floats, is_sound: Bools) -> Bools:
    """The intervals that a chain of small steps joins to a sound one. They count although they are noisy.

    A strain shakes the trace but not the beats' times, and false beats do not follow true ones in small steps.
    """
    is_small_step = np.abs(np.diff(log_rr)) < SMOOTH
    is_reached = is_sound.copy()
    for beat in range(1, len(log_rr)):
        is_reached[beat] |= is_reached[beat - 1] and is_small_step[beat - 1]
    for beat in reversed(range(len(log_rr) - 1)):
        is_reached[beat] |= is_reached[beat + 1] and is_small_step[beat]
    return is_reached


def _abrupt_steps(log_rr: Floats) -> Floats:
    """For each interval, the size from which a step is abrupt there."""
    steps = np.pad(np.nan_to_num(np.abs(np.diff(log_rr))), (NEARBY_BEATS, NEARBY_BEATS + 1), "symmetric")
    nearby = np.lib.stride_tricks.sliding_window_view(steps, 2 * NEARBY_BEATS + 1)
    return np.asarray(np.clip(ABRUPT_STEPS * np.median(nearby, axis=1), LEAST_ABRUPT, ALWAYS_ABRUPT))


def _is_ectopic(beats: Intervals, log_rr: Floats) -> Bools:
    """The intervals that end at an early, extra or ventricular beat, and the one after them."""
    rr_ms, abrupt = beats.rr_ms, _abrupt_steps(log_rr)
    steps = np.diff(log_rr, prepend=np.nan)
    is_early = _is_ventricular(beats, steps, abrupt) | (rr_ms < SHORTEST_MS) | (beats.is_called_ectopic == 1)
    # Only a drop can begin a notch, and only a label can carry one on.
    may_be_early = (steps < -LEAST_ABRUPT) | (beats.label == Label.ECTOPIC)
    for beat in (np.flatnonzero(may_be_early[1:-1]) + 1).tolist():
        is_labelled = beats.label[beat] == Label.ECTOPIC
        count = _early_beats_from(log_rr[beat - 1 :], steps[beat - 1], abrupt[beat], is_labelled)
        is_early[beat : beat + count] = True
        is_early[beat] |= is_labelled and is_early[beat - 1]  # A labelled beat carries on a run.
        # A beat that comes late within an interval leaves a first part that is only a little short.
        if count and beat > 1 and rr_ms[beat - 1] + rr_ms[beat] < 1.2 * max(rr_ms[beat - 2], rr_ms[beat + 1]):
            is_early[beat - 1] = True
    is_early[:-1] |= is_early[1:] & (beats.label[:-1] == Label.ECTOPIC)  # Or it leads into one.
    # No rebound can be seen after the last beat, or the last before a gap, so there an abrupt drop is enough.
    is_last = np.isnan(np.append(log_rr[1:], np.nan))
    return _with_next(is_early | (is_last & (steps < -abrupt)))


def _is_ventricular(beats: Intervals, steps: Floats, abrupt: Floats) -> Bools:
    """The beats of another shape that are also out of step. Breathing or standing can change a sinus beat's shape."""
    is_odd = (beats.shape < MIN_SHAPE) & (beats.quality >= CLEAN_QUALITY)
    for first, end in np.flatnonzero(np.diff(is_odd, prepend=False, append=False)).reshape(-1, 2):
        is_brief = end - first <= 2
        is_out_of_step = (np.abs(steps[first : end + 1]) > min(abrupt[first], SMOOTH)).any()
        is_odd[first:end] = (is_brief and is_out_of_step) or steps[first] < -ALWAYS_ABRUPT
    return is_odd


def _early_beats_from(log_rr: Floats, step_before: float, abrupt: float, is_labelled: bool) -> int:
    """How many intervals, from `log_rr[1]` on, lie in a notch. `step_before` is the step into `log_rr[0]`."""
    drop, rebound = log_rr[0] - log_rr[1], log_rr[2] - log_rr[1]
    if not drop > LEAST_ABRUPT:
        return 0
    if rebound > LEAST_ABRUPT and (is_labelled or min(drop, rebound) > abrupt):
        return 1
    # While the rate falls, an early beat seems hardly early. But it breaks the trend, and its pause overshoots.
    overshoot = log_rr[2] - log_rr[3] if len(log_rr) > 3 else 0.0
    if rebound > 1.5 * abrupt and min(drop + step_before, overshoot) > LEAST_ABRUPT:
        return 1
    # A jump to a rate that is too fast for the sinus node, for as long as that lasts.
    fast_count = int(np.argmin(np.append(log_rr[2:] < np.log(PAROXYSM_MS), False)))
    if fast_count >= 2 and drop > ALWAYS_ABRUPT * (1 if is_labelled else RUN_ABRUPTNESS):
        return 1 + fast_count
    # A short run at a lower rate.
    for count in range(2, min(LONGEST_RUN, len(log_rr) - 2) + 1):
        longest = log_rr[1 : count + 1].max()
        into, out_of = log_rr[0] - longest, log_rr[count + 1] - longest
        is_fast_enough = count == 2 or longest < np.log(TACHYCARDIA_MS)
        is_pair_with_pause = count == 2 and into > abrupt and out_of > PAUSE_OF_A_PAIR
        if is_pair_with_pause or (is_fast_enough and min(into, out_of) > RUN_ABRUPTNESS * abrupt):
            return count
    return 0


def _is_too_long(beats: Intervals, log_rr: Floats, is_ectopic: Bools) -> Bools:
    """The intervals that hold a missed or blocked beat."""
    is_labelled = np.isin(beats.label, (Label.MISSED, Label.PAUSE))
    # Neither an ectopic beat's pause nor another missed beat can vouch for a long interval.
    before, after = np.where(
        is_labelled, _neighbours(log_rr, is_ectopic | is_labelled), _neighbours(log_rr, is_ectopic)
    )
    has_trace = np.isfinite(beats.shape)
    stands_alone = log_rr - np.fmax(before, after) > LONE_PEAK
    could_be_two = log_rr - np.log(2) > np.fmin(before, after) - SMOOTH
    is_suspect = stands_alone & (could_be_two | is_labelled | ~has_trace)
    # After a release the interval can double in one beat. Only a trace can show that no beat was missed.
    has_slowed = has_trace & (after - before > LONE_PEAK)
    return np.asarray((beats.rr_ms >= PAUSE_MS) | (is_suspect & ~has_slowed))


def _neighbours(log_rr: Floats, is_passed_over: Bools) -> Floats:
    """Two rows: for each interval, the nearest before it and after it that is not passed over. NaN if there is none."""
    kept, every = np.flatnonzero(~is_passed_over), np.arange(len(log_rr))
    padded = np.concatenate(([np.nan], log_rr[kept], [np.nan]))
    return np.array((padded[kept.searchsorted(every)], padded[kept.searchsorted(every, side="right") + 1]))
