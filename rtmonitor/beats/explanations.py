"""What an interval can be, and how probable each explanation is.

A `Belief` predicts the next sinus interval, with heavy tails. Each kind of interval has a prior probability and
a density, and moves the belief in its own way. `explain` sums over every sequence of kinds for one interval and
the two after it, and picks the most probable kind for the first.
"""

from typing import NamedTuple

from ..compiled import helper

SINUS = 0
STEP = 1  # The first interval at a new rate.
EARLY = 2
RETURN = 3  # The first sinus beat after early ones.
SPLIT = 4  # Ends at a false beat.
REJOIN = 5  # The rest of a split interval.
MISSED = 6
PAUSE = 7
KINDS = 8
UNKNOWN = 8  # Only ever the kind before: a gap or noise.

PAUSE_MS = 3000.0
SHORTEST_MS = 200.0
MAX_RUN = 4

LEVEL_GAIN = 0.2
SCALE_GAIN = 0.06
SURGE_GAIN = 0.3
SURGE_SHARE = 0.4
SCALE_FLOOR = 0.008
SCALE_CEILING = 0.1
JITTER_MS = 3.0
SLOWING_WIDTH = 1.2
LEARNING_GAIN = 0.02

P_STEP = 1e-4
P_EARLY = 1e-3
P_AGAIN = 0.15
P_SPLIT = 1e-3
P_MISSED = 2e-3
P_PAUSE = 3e-4
BURDEN_GAIN = 0.01
EARLY_EDGE = 0.93
EARLY_RAMP = 0.15
P_COMPENSATED = 0.45
RESET_CENTRE = 1.08
RESET_WIDTH = 0.09
RUN_WIDTH = 0.05


class Belief(NamedTuple):
    level_ms: float  # The mean of recent sinus intervals; 0 before the first.
    last_ms: float
    change_ms: float  # From the last sinus interval but one to the last.
    scale: float  # The usual error of prediction, as a share of the interval.
    surge: float  # The same over the last few beats.
    open_ms: float  # The early interval just seen, or the parts of a split one so far.
    run: int  # Early beats in a row.
    kind: int


class Habits(NamedTuple):
    """What is learned slowly about a subject."""

    momentum: float  # How much of the last change carries on.
    reversion: float  # How much of the way back to the level the next interval goes.
    burden: float  # The recent share of early beats.
    doubt: float  # The recent share of missed beats, false beats and pauses.


@helper
def clip(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


@helper
def _bell(error: float, width: float) -> float:
    """Student's density with 5 degrees of freedom."""
    inverse = width * width / (width * width + 0.2 * error * error)
    return 0.3796 * inverse * inverse * inverse / width


@helper
def predict(belief: Belief, habits: Habits) -> tuple[float, float]:
    """The next sinus interval and the width of its density, in ms."""
    move_ms = habits.momentum * belief.change_ms + habits.reversion * (belief.level_ms - belief.last_ms)
    mean_ms = belief.last_ms + clip(move_ms, -0.3 * belief.last_ms, 0.3 * belief.last_ms)
    share = clip(belief.scale + SURGE_SHARE * (belief.surge - belief.scale), SCALE_FLOOR, SCALE_CEILING)
    return mean_ms, share * mean_ms + JITTER_MS


@helper
def weigh(belief: Belief, habits: Habits, kind: int, rr_ms: float, odd_shape: float) -> float:
    """The prior of a kind times its density at this interval. `odd_shape` is the shape's odds on ectopy."""
    mean_ms, width_ms = predict(belief, habits)
    ratio = rr_ms / mean_ms
    after_early, after_split = belief.kind == EARLY, belief.kind == SPLIT
    trust = clip(1.0 - 4.0 * habits.doubt, 1e-3, 1.0)
    if kind == PAUSE:
        if rr_ms >= PAUSE_MS:
            return 1e-9
        return (
            (10.0 if after_early else 1.0)
            * trust
            * P_PAUSE
            * clip(4.0 * (ratio - 1.4), 0.0, 1.0)
            / (ratio * rr_ms)
        )
    if rr_ms >= PAUSE_MS:
        return 0.0
    if kind == SPLIT:
        if belief.open_ms * after_split + rr_ms > mean_ms + 3.0 * width_ms and rr_ms >= SHORTEST_MS:
            return 0.0
        return (0.02 if after_split else trust * P_SPLIT) * odd_shape / mean_ms
    if kind == REJOIN:
        return _bell(belief.open_ms + rr_ms - mean_ms, 1.2 * width_ms) if after_split else 0.0
    if rr_ms < SHORTEST_MS:
        return 0.0
    if kind == STEP:
        is_stale = belief.kind == UNKNOWN or belief.run >= MAX_RUN
        return (0.05 if is_stale else 1e-3 * P_STEP if after_split else P_STEP) / rr_ms
    if after_split:
        return 0.0
    if kind == SINUS:
        if after_early:
            return 0.0
        return _bell(rr_ms - mean_ms, width_ms * (SLOWING_WIDTH if ratio > 1.0 else 1.0))
    if kind == EARLY:
        if belief.run >= MAX_RUN and odd_shape <= 1.0:
            return 0.0
        edge = EARLY_EDGE + (0.06 if odd_shape > 1.0 else 0.0)
        earliness = clip((edge - ratio) / EARLY_RAMP, 0.0, 1.0)
        if after_early:
            like_last = _bell(rr_ms - belief.open_ms, RUN_WIDTH * rr_ms)
            prior = P_AGAIN if belief.run == 1 else 0.5
            return prior * odd_shape * earliness * (1.0 / mean_ms + 0.5 * like_last)
        return (P_EARLY + habits.burden) * odd_shape * earliness * 2.0 / mean_ms
    if kind == RETURN:
        if not after_early:
            return 0.0
        compensated = _bell(belief.open_ms + rr_ms - 2.0 * mean_ms, 2.0 * width_ms)
        reset = _bell(rr_ms - RESET_CENTRE * mean_ms, RESET_WIDTH * mean_ms + width_ms)
        return P_COMPENSATED * compensated + (0.85 - P_COMPENSATED) * reset
    beats = beats_within(rr_ms, mean_ms)
    if ratio < 1.5 or ratio > 3.5:
        return 0.0
    return trust * P_MISSED * (1.0 if beats == 2 else 0.3) * _bell(rr_ms - beats * mean_ms, beats * width_ms)


@helper
def beats_within(rr_ms: float, mean_ms: float) -> int:
    return 2 if rr_ms < 2.5 * mean_ms else 3


@helper
def advance(belief: Belief, habits: Habits, kind: int, rr_ms: float) -> Belief:
    """The belief after an interval of this kind."""
    level_ms, last_ms, change_ms, scale, surge, open_ms, run, before = belief
    mean_ms, _ = predict(belief, habits)
    if kind == STEP:
        return Belief(rr_ms, rr_ms, 0.0, scale, clip(2.0 * scale, 0.05, 1.0), 0.0, 0, kind)
    if kind == SPLIT:
        open_ms = rr_ms + (open_ms if before == SPLIT else 0.0)
        return Belief(level_ms, last_ms, change_ms, scale, surge, open_ms, 0, kind)
    if kind == EARLY:
        return Belief(level_ms, mean_ms, 0.0, scale, surge, rr_ms, run + 1, kind)
    if kind == PAUSE:
        return Belief(level_ms, mean_ms, 0.0, scale, surge + 0.05, 0.0, 0, kind)
    if kind == RETURN:
        # In bigeminy this is all that is seen of the sinus rate.
        sinus_ms = mean_ms + 0.5 * (clip(mean_ms, 0.5 * (open_ms + rr_ms), rr_ms) - mean_ms)
        level_ms += LEVEL_GAIN * (sinus_ms - level_ms)
        return Belief(
            level_ms, sinus_ms, 0.0, scale, surge + 0.02 if surge < 2.0 * scale else surge, 0.0, 0, kind
        )
    sinus_ms = rr_ms
    if kind == REJOIN:
        sinus_ms += open_ms
    elif kind == MISSED:
        sinus_ms /= beats_within(rr_ms, mean_ms)
    sinus_ms = clip(sinus_ms, SHORTEST_MS, PAUSE_MS)
    error = abs(sinus_ms - mean_ms) / mean_ms
    scale += SCALE_GAIN * (clip(error, 0.0, 4.0 * scale + SCALE_FLOOR) - scale)
    surge += SURGE_GAIN * (error - surge)
    level_ms += LEVEL_GAIN * (sinus_ms - level_ms)
    return Belief(level_ms, sinus_ms, sinus_ms - last_ms, scale, surge, 0.0, 0, kind)


@helper
def learn(belief: Belief, habits: Habits, kind: int, rr_ms: float) -> Habits:
    """The habits after an interval of this kind; `belief` is the one before it."""
    momentum, reversion, burden, doubt = habits
    if kind == SINUS and belief.kind == SINUS:
        mean_ms, width_ms = predict(belief, habits)
        error_ms = clip(rr_ms - mean_ms, -2.0 * width_ms, 2.0 * width_ms)
        offset_ms = belief.level_ms - belief.last_ms
        step = LEARNING_GAIN * error_ms / (belief.change_ms**2 + offset_ms**2 + width_ms**2)
        momentum = clip(momentum + step * belief.change_ms, -0.3, 0.9)
        reversion = clip(reversion + step * offset_ms, 0.0, 1.0)
    burden += BURDEN_GAIN * ((kind == EARLY and belief.kind != EARLY) - burden)
    doubt += 0.05 * ((kind in (MISSED, PAUSE, REJOIN)) - doubt)
    return Habits(momentum, reversion, burden, doubt)


@helper
def explain(
    belief: Belief, habits: Habits, rr_ms: tuple[float, float, float], odd_shape: tuple[float, float, float]
) -> int:
    """The most probable kind of the first interval. NaN ends the intervals that are known."""
    if belief.kind != EARLY and belief.kind != SPLIT and odd_shape[0] <= 1.0 and rr_ms[0] < PAUSE_MS:
        mean_ms, width_ms = predict(belief, habits)
        if abs(rr_ms[0] - mean_ms) < width_ms and rr_ms[1] > 0.5 * mean_ms and rr_ms[0] >= SHORTEST_MS:
            return SINUS
    best_kind, best = STEP, 0.0
    for first in range(KINDS):
        total = weigh(belief, habits, first, rr_ms[0], odd_shape[0])
        if total > 0.0 and rr_ms[1] > 0.0:
            then = advance(belief, habits, first, rr_ms[0])
            onward = 0.0
            for second in range(KINDS):
                weight = weigh(then, habits, second, rr_ms[1], odd_shape[1])
                if weight > 0.0 and rr_ms[2] > 0.0:
                    finally_ = advance(then, habits, second, rr_ms[1])
                    last = 0.0
                    for third in range(KINDS):
                        last += weigh(finally_, habits, third, rr_ms[2], odd_shape[2])
                    weight *= last
                onward += weight
            total *= onward
        if total > best:
            best_kind, best = first, total
    return best_kind
