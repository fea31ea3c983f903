"""What the labeller believes about the sinus rhythm, and how each kind of interval changes that."""

from ..base.compiling import helper
from ..base.records import Record

# The kinds of interval.
SINUS = 0
STEP = 1  # The first at a new rate.
EARLY = 2
RETURN = 3  # Ends at the first sinus beat after early ones.
SPLIT = 4  # Ends at a false beat.
REJOIN = 5  # The rest of a split interval.
MISSED = 6
PAUSE = 7
KINDS = 8
UNKNOWN = 8  # Only ever the kind before: a gap or noise.

SHORTEST_MS = 200.0
PAUSE_MS = 3000.0

# Gains are per beat. Scales are shares of the interval.
LEVEL_GAIN = 0.3
SCALE_GAIN = 0.05
SURGE_GAIN = 0.3
SURGE_SHARE = 0.25
LEARNING_GAIN = 0.012
BURDEN_GAIN = 0.006
DOUBT_GAIN = 0.05
LEAST_SCALE = 0.005
GREATEST_SCALE = 0.14
JITTER_MS = 2.0
UPSET_SURGE = 0.05  # What a pause or a new rate adds to the error.
# Running means decay to this and not to zero, because arithmetic on subnormal numbers is slow.
TINY = 1e-12


class Belief(Record):
    level_ms: float  # The mean of recent sinus intervals; 0 before the first.
    last_ms: float
    change_ms: float  # From the last sinus interval but one to the last.
    scale: float  # The usual error of prediction.
    surge: float  # The same over the last few beats.
    open_ms: float  # The early interval just seen, or the parts of a split one so far.
    run: int  # Early beats in a row.
    kind: int


class Habits(Record):
    """What is learned slowly about a subject."""

    momentum: float  # How much of the last change carries on.
    reversion: float = 0.3  # How much of the way back to the level the next interval goes.
    burden: float  # The recent share of clearly early beats.
    doubt: float  # That of missed beats, false beats and pauses. Many mean that the level is wrong.


@helper
def clip(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


@helper
def beats_within(rr_ms: float, mean_ms: float) -> int:
    """How many intervals a long one holds, if beats were missed."""
    return 2 if rr_ms < 2.5 * mean_ms else 3


@helper
def predict(belief: Belief, habits: Habits) -> tuple[float, float]:
    """The next sinus interval and the width of its density, in ms."""
    move_ms = habits.momentum * belief.change_ms + habits.reversion * (belief.level_ms - belief.last_ms)
    mean_ms = belief.last_ms + clip(move_ms, -0.3 * belief.last_ms, 0.3 * belief.last_ms)
    scale = clip(belief.scale + SURGE_SHARE * (belief.surge - belief.scale), LEAST_SCALE, GREATEST_SCALE)
    return mean_ms, scale * mean_ms + JITTER_MS


@helper
def advance(belief: Belief, mean_ms: float, kind: int, rr_ms: float) -> None:
    """Take in an interval of this kind, for which the belief had predicted `mean_ms`."""
    open_ms, run, kind_before = belief.open_ms, belief.run, belief.kind
    belief.open_ms, belief.run, belief.kind = 0.0, 0, kind
    if kind == SPLIT:
        belief.open_ms = rr_ms + (open_ms if kind_before == SPLIT else 0.0)
        return
    sinus_ms, belief.change_ms = clip(mean_ms, SHORTEST_MS, PAUSE_MS), 0.0
    if kind == STEP:
        sinus_ms, belief.level_ms, belief.surge = rr_ms, rr_ms, belief.scale + UPSET_SURGE
    elif kind == EARLY:
        belief.open_ms, belief.run = rr_ms, run + 1
    elif kind == PAUSE:
        belief.surge = belief.scale + UPSET_SURGE
    elif kind == RETURN:
        # All that bigeminy shows of the sinus interval: it lies between the pair's mean and its longer part.
        least_ms = 0.5 * (open_ms + rr_ms) if run == 1 else 0.0
        sinus_ms = 0.5 * (sinus_ms + clip(sinus_ms, least_ms, rr_ms))
        belief.level_ms += LEVEL_GAIN * (sinus_ms - belief.level_ms)
        belief.surge += 0.01 if belief.surge < 2.0 * belief.scale else 0.0
    else:
        sinus_ms = rr_ms + open_ms if kind == REJOIN else rr_ms
        if kind == MISSED:
            sinus_ms /= beats_within(rr_ms, mean_ms)
        error = abs(sinus_ms - mean_ms) / mean_ms + TINY
        belief.scale += SCALE_GAIN * (clip(error, 0.0, 4.0 * belief.scale + LEAST_SCALE) - belief.scale)
        belief.surge += SURGE_GAIN * (error - belief.surge)
        belief.level_ms += LEVEL_GAIN * (sinus_ms - belief.level_ms)
        belief.change_ms = sinus_ms - belief.last_ms
    belief.last_ms = sinus_ms


@helper
def learn(belief: Belief, habits: Habits, kind: int, rr_ms: float) -> None:
    """Adapt the habits to an interval of this kind; `belief` is the one before it."""
    mean_ms, width_ms = predict(belief, habits)
    if kind == SINUS and belief.kind == SINUS:
        # A normalised least-mean-squares step.
        error_ms = clip(rr_ms - mean_ms, -2.0 * width_ms, 2.0 * width_ms)
        offset_ms = belief.level_ms - belief.last_ms
        power_ms2 = belief.change_ms * belief.change_ms + offset_ms * offset_ms + width_ms * width_ms
        step = LEARNING_GAIN * error_ms / power_ms2
        habits.momentum = clip(habits.momentum + step * belief.change_ms, -0.3, 0.9)
        habits.reversion = clip(habits.reversion + step * offset_ms, 0.0, 1.0)
    # Doubtful early beats do not count, or one false label would breed the next.
    is_clearly_early = kind == EARLY and belief.kind != EARLY and mean_ms - rr_ms > 3.0 * width_ms
    is_fault = kind in (REJOIN, MISSED, PAUSE)
    habits.burden += BURDEN_GAIN * ((1.0 if is_clearly_early else TINY) - habits.burden)
    habits.doubt += DOUBT_GAIN * ((1.0 if is_fault else TINY) - habits.doubt)
