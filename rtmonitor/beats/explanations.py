"""Which kind of interval best explains what was measured.

Each kind has a prior probability and a density around the predicted sinus interval. `explain` sums their
products over every sequence of kinds for one interval and the two after it, each under the belief that the
sequence leads to, and picks the most probable kind for the first. A change of rate is one of the kinds,
which is why the labeller cannot lock on to an old one. docs/validation/beats.md says how the constants were fitted.

A step to a slower rate is normally accepted at once. An abrupt step to a faster rate looks like a run of ectopic
beats. It is accepted after at most LONGEST_RUN of them, unless their shape stays different.
"""

import math

from ..base.arrays import Bytes, Floats
from ..base.compiling import helper, inline_helper
from ..base.records import Record
from .belief import (
    EARLY,
    KINDS,
    MISSED,
    PAUSE,
    PAUSE_MS,
    REJOIN,
    RETURN,
    SHORTEST_MS,
    SINUS,
    SPLIT,
    STEP,
    UNKNOWN,
    Belief,
    Habits,
    advance,
    beats_within,
    clip,
    predict,
)

# The priors. A level is stale after a gap or a long run.
P_STEP = 5e-5
P_STEP_WHEN_STALE = 0.05
P_EARLY = 1e-3
P_COUPLET = 0.15  # Of a second early beat in a row,
P_RUN = 0.8  # and of each further one.
P_COMPENSATED = 0.7  # This and the next two are the ways in which the sinus rhythm returns.
P_RESET = 0.25
P_ANYWHERE = 0.03
P_SPLIT = 4e-3
P_SPLIT_AGAIN = 0.02
P_MISSED = 3e-3
P_PAUSE = 3e-4

# Early beats in a row, after which they are the new rate. Only a tachycardia gets the longer run.
LONGEST_RUN, LONGEST_SLOW_RUN = 8, 3
TACHYCARDIA_MS = 600.0
# A beat of a clearly different shape is this much likelier to be ectopic, and need not be early at all.
ODD_SHAPE_ODDS = 1000.0
ODD_SHAPE_SLACK = 0.15

# What a reviewer can rule out of an interval: a bit for each kind.
NOT_FALSE = 1 << SPLIT
NOT_MISSED = 1 << MISSED
NOT_EARLY = 1 << EARLY
NOT_SINUS = 1 << SINUS | 1 << STEP  # It follows an ectopic beat.
ALL_BUT_EARLY = (1 << KINDS) - 1 - NOT_EARLY
# However badly it fits, what a reviewer asks for stays this likely, so that its neighbours can still be explained.
P_REVIEWED = 3e-3


class TrialBeliefs(Record):
    """Room for the beliefs that the sequence being tried would lead to."""

    after_first: Belief
    after_second: Belief


@helper
def _bell(error_ms: float, width_ms: float) -> float:
    """Student's density with 5 degrees of freedom."""
    inverse = 1.0 / (width_ms * width_ms + 0.2 * error_ms * error_ms)
    share = width_ms * width_ms * inverse
    return 0.3796 * share * share * width_ms * inverse


@helper
def _fade(margin: float) -> float:
    """A soft limit on the ratio of an interval to its prediction: 0 at the limit, 1 from 0.15 inside it."""
    return clip(margin * (1.0 / 0.15), 0.0, 1.0)


@inline_helper
def _run_is_over(belief: Belief) -> bool:
    return belief.run >= (LONGEST_RUN if belief.open_ms < TACHYCARDIA_MS else LONGEST_SLOW_RUN)


@inline_helper
def _sinus_weight(mean_ms: float, width_ms: float, rr_ms: float) -> float:
    ratio = rr_ms / mean_ms
    if ratio > 1.0:
        return _bell(rr_ms - mean_ms, 1.2 * width_ms)
    # The sinus node can slow at once, but not quicken by much in one beat.
    drop = (mean_ms - rr_ms) / (2.0 * width_ms + 0.1 * mean_ms)
    cube = drop * drop * drop
    return _fade(ratio - 0.55) * _bell(rr_ms - mean_ms, width_ms) / (1.0 + cube * cube)


@inline_helper
def _early_weight(belief: Belief, habits: Habits, mean_ms: float, rr_ms: float, odds: float) -> float:
    """The first early beat may come at any time. Later ones of a run tend to repeat its interval."""
    slack = ODD_SHAPE_SLACK if odds > 1.0 else 0.0
    if belief.kind != EARLY:
        prior = P_EARLY + habits.burden * (1.0 if belief.kind == RETURN else 4.0)
        return prior * odds * _fade(0.97 + slack - rr_ms / mean_ms) * 2.0 / mean_ms
    if _run_is_over(belief) and odds <= 1.0:
        return 0.0
    longer_ms = rr_ms if rr_ms > belief.open_ms else belief.open_ms
    density = 1.0 / mean_ms + 0.5 * _bell(rr_ms - belief.open_ms, 0.02 * rr_ms)
    prior = P_COUPLET if belief.run == 1 else P_RUN
    return prior * odds * _fade(0.91 + slack - longer_ms / mean_ms) * density


@inline_helper
def _return_weight(belief: Belief, mean_ms: float, width_ms: float, rr_ms: float) -> float:
    """A ventricular beat leaves the sinus node's timing alone, so the pause compensates. An atrial one resets it."""
    ratio, early_ratio = rr_ms / mean_ms, belief.open_ms / mean_ms
    compensated = _bell(belief.open_ms + rr_ms - 2.0 * mean_ms, 1.2 * width_ms)
    reset = _bell(rr_ms - 1.18 * mean_ms, 0.05 * mean_ms + width_ms)
    anywhere = _fade(0.85 - early_ratio) * _fade(ratio - 0.8) * _fade(2.0 - ratio) / mean_ms
    p_reset = P_RESET * (0.02 + _fade(0.96 - early_ratio))
    p_anywhere = P_ANYWHERE * (1.0 if belief.run == 1 else 10.0)
    return P_COMPENSATED * compensated + p_reset * reset + p_anywhere * anywhere


@inline_helper
def _long_weight(
    belief: Belief, trust: float, mean_ms: float, width_ms: float, kind: int, rr_ms: float
) -> float:
    """For a PAUSE, which may have any length, or for MISSED beats, which leave a multiple of the interval."""
    ratio = rr_ms / mean_ms
    if ratio < 1.4:
        return 0.0
    if kind == PAUSE:
        prior = (trust + 0.05) * P_PAUSE * (10.0 if belief.kind == EARLY else 1.0)
        return prior * _fade(ratio - 1.4) / (ratio * rr_ms)
    beats = beats_within(rr_ms, mean_ms)
    if rr_ms < beats * SHORTEST_MS:
        return 0.0
    prior = P_MISSED * (1.0 if beats == 2 else 0.3) * (0.01 if belief.kind == STEP else 1.0)
    return trust * prior * _fade(3.65 - ratio) * _bell(rr_ms - beats * mean_ms, 0.75 * beats * width_ms)


@helper
def _weigh(
    belief: Belief, habits: Habits, mean_ms: float, width_ms: float, kind: int, rr_ms: float, odds: float
) -> float:
    """The prior of a kind times its density at this interval. `odds` is what the shape says for ectopy."""
    if rr_ms >= PAUSE_MS:
        return 1.0 if kind == PAUSE else 0.0
    after_early, after_split = belief.kind == EARLY, belief.kind == SPLIT
    trust = clip(1.0 - 4.0 * habits.doubt, 0.0, 1.0)  # In the level, against which faults are judged.
    joined_ms = rr_ms + belief.open_ms if after_split else rr_ms
    if kind == SPLIT:
        if joined_ms > mean_ms + 3.0 * width_ms and rr_ms >= SHORTEST_MS:
            return 0.0
        return (trust + 1e-3) * (P_SPLIT_AGAIN if after_split else P_SPLIT) * odds / mean_ms
    if kind == REJOIN:
        is_whole = SHORTEST_MS <= joined_ms < PAUSE_MS and abs(joined_ms - mean_ms) < 0.5 * mean_ms
        return _bell(joined_ms - mean_ms, 1.5 * width_ms) if after_split and is_whole else 0.0
    # No heart beats this soon, but at a high rate a mistimed beat can seem to.
    if rr_ms < SHORTEST_MS and not (kind == EARLY and rr_ms / mean_ms > 0.35 and not after_early):
        return 0.0
    if kind == STEP:
        is_stale = belief.kind == UNKNOWN or _run_is_over(belief)
        return (P_STEP_WHEN_STALE if is_stale else 1e-3 * P_STEP if after_split else P_STEP) / rr_ms
    if after_split:
        return 0.0
    if kind == SINUS:
        return 0.0 if after_early else _sinus_weight(mean_ms, width_ms, rr_ms)
    if kind == EARLY:
        return _early_weight(belief, habits, mean_ms, rr_ms, odds)
    if kind == RETURN:
        return _return_weight(belief, mean_ms, width_ms, rr_ms) if after_early else 0.0
    return _long_weight(belief, trust, mean_ms, width_ms, kind, rr_ms)


@helper
def _weigh_reviewed(
    belief: Belief,
    habits: Habits,
    mean_ms: float,
    width_ms: float,
    kind: int,
    rr_ms: float,
    odds: float,
    ruled_out: int,
) -> float:
    """`_weigh`, with what a reviewer has ruled out. That changes no pause, nor an interval too short for a heart."""
    weight = _weigh(belief, habits, mean_ms, width_ms, kind, rr_ms, odds)
    if not ruled_out or not SHORTEST_MS <= rr_ms < PAUSE_MS:
        return weight
    if ruled_out >> kind & 1:
        return 0.0
    is_asked_for = ruled_out == ALL_BUT_EARLY or (kind == RETURN and ruled_out & NOT_SINUS != 0)
    return clip(weight, P_REVIEWED / mean_ms, math.inf) if is_asked_for else weight


@helper
def fits_return(belief: Belief, habits: Habits, rr_ms: float) -> bool:
    """Whether the interval would pass for the return from an early beat without a reviewer's word."""
    mean_ms, width_ms = predict(belief, habits)
    return _weigh(belief, habits, mean_ms, width_ms, RETURN, rr_ms, 1.0) > P_REVIEWED / mean_ms


@helper
def explain(
    belief: Belief, habits: Habits, rr_ms: Floats, odds: Floats, ruled_out: Bytes, trial: TrialBeliefs
) -> int:
    """The most probable kind of the first interval. NaN ends the intervals that are known.

    `ruled_out` has, for each interval, a bit for each kind that a reviewer has denied.
    """
    if ruled_out[0] == ALL_BUT_EARLY and SHORTEST_MS <= rr_ms[0] < PAUSE_MS:
        return EARLY
    mean_ms, width_ms = predict(belief, habits)
    is_expected = -1.5 * width_ms < rr_ms[0] - mean_ms < 3.0 * width_ms and SHORTEST_MS <= rr_ms[0] < PAUSE_MS
    is_plain = (
        belief.kind != EARLY and belief.kind != SPLIT and odds[0] <= 1.0 and not ruled_out[0] & NOT_SINUS
    )
    if is_expected and is_plain and abs(rr_ms[0] - mean_ms) < 0.15 * mean_ms and rr_ms[1] > 0.5 * mean_ms:
        return SINUS  # Most beats need no search.
    # Each loop tries every kind for one interval, under the belief that the kinds before it lead to.
    best_kind, best, belief_1, belief_2 = STEP, 0.0, trial.after_first, trial.after_second
    for first in range(KINDS):
        total = _weigh_reviewed(belief, habits, mean_ms, width_ms, first, rr_ms[0], odds[0], ruled_out[0])
        if total > 0.0 and rr_ms[1] > 0.0:
            trial.after_first = belief
            advance(belief_1, mean_ms, first, rr_ms[0])
            mean_1_ms, width_1_ms = predict(belief_1, habits)
            onward = 0.0
            for second in range(KINDS):
                weight = _weigh_reviewed(
                    belief_1, habits, mean_1_ms, width_1_ms, second, rr_ms[1], odds[1], ruled_out[1]
                )
                if weight > 0.0 and rr_ms[2] > 0.0:
                    trial.after_second = belief_1
                    advance(belief_2, mean_1_ms, second, rr_ms[1])
                    mean_2_ms, width_2_ms = predict(belief_2, habits)
                    last = 0.0
                    for third in range(KINDS):
                        last += _weigh_reviewed(
                            belief_2, habits, mean_2_ms, width_2_ms, third, rr_ms[2], odds[2], ruled_out[2]
                        )
                    weight *= last
                onward += weight
            total *= onward
        if total > best:
            best_kind, best = first, total
    return best_kind
