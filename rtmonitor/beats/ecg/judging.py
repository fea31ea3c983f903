"""Whether a candidate is a beat: the network's odds, and the few rules that stand above them.

Odds are natural logarithms. A size is a height as a share of the beats' level.
"""

import math

from ...base.compiling import helper
from .artefacts import is_bare_spike, is_baseline_shift
from .condition import COARSE_QUANTA
from .network import chance
from .pulses import HEIGHT_TOLERANCE, LEAST_QUANTA, follow_pulses, grain, is_near, is_pulse, is_quiet_before
from .state import DetectorState
from .templates import RELATED_SHAPE, SAME_SHAPE, TEMPLATES
from .trace import REFRACTORY, SLOT, STEP_HZ

SURE_ODDS = 3.0  # Beyond these, a first look decides.
DOUBT_ODDS, TRIAL_ODDS = 1.5, -3.0
CONFIRMATIONS, CONFIRM_WITHIN = 2, 4 * STEP_HZ
TRIAL_SIZE, PULSE_LIKENESS = 0.5, 0.95
CLARITY_MEMORY, MOST_CLARITY_GAIN, REJECTED_GAIN = 2 * STEP_HZ, 0.25, 0.1
# Small peaks get their turn once a beat is due, in case the amplitude has fallen, and all do once it is late.
LEAST_EARLY_SIZE, LEAST_DUE_SIZE, DUE_SHARE, LATE = 0.12, 0.06, 0.75, 1.5 * STEP_HZ
# A candidate stands alone under this crowding, on a trace this clear. In a pause it needs only size.
ALONE, ALONE_CLARITY, PAUSE_S = 0.25, 0.6, 2
LEAST_LONE_SIZE, AMPLE_LONE_SIZE, LEAST_ESCAPE_SIZE = 0.3, 0.7, 0.2
P_LIKENESS, P_WAVE_ODDS, P_COPY_LIKENESS, P_COPY_SLOPE = 0.6, 2.0, 0.9, 30
P_MARGIN, LARGEST_P_SIZE = 1.5, 0.5  # Up to this many times the usual P wave's size, it may be one.
NARROW_CROWDING, NARROW_WIDTHS, SHRUNKEN_SIZE = 0.18, 1.1, 0.3
RIPPLE_SIZE, RIPPLE_CROWDING = 0.35, 0.5
# Noise this large can hide beats, so they are guessed once this many intervals or seconds have passed.
HIDING_SIZE, HIDING_CLARITY, OVERDUE_INTERVALS, OVERDUE_S = 0.5, 0.5, 1.3, 1.5


@helper
def worth_a_look(s: DetectorState, at: int) -> bool:
    """False for a candidate that needs no network to be turned down."""
    past, reporting, amplifier = s.past, s.reporting, s.amplifier
    height, elapsed = s.trace.envelope[at & SLOT], at - past.last_at
    if at > s.resampler.last_step:
        return False
    is_searching = reporting.confirmed < CONFIRMATIONS
    if is_searching or amplifier.highest - amplifier.lowest <= COARSE_QUANTA * amplifier.quantum:
        follow_pulses(s.pulses, s.trace, at, amplifier.quantum)
    if height < LEAST_QUANTA * grain(s.pulses, amplifier.quantum):
        return False
    if past.count and is_searching and at - reporting.convinced_at > CONFIRM_WITHIN:
        # What was taken for the first beats has not come again. Start afresh.
        past.count, reporting.confirmed, reporting.has_started = 0, 0, False
        past.after_gap = reporting.after_gap = True
        for k in range(TEMPLATES):
            s.templates.support[k] = 0
    if past.count == 0:
        return True
    if elapsed < REFRACTORY:
        return False
    is_early = elapsed < DUE_SHARE * past.interval
    least = LEAST_EARLY_SIZE if is_early else LEAST_DUE_SIZE if elapsed < LATE else 0.0
    return bool(height > least * min(past.level, past.last_height))


@helper
def favour_pulse(s: DetectorState, at: int) -> None:
    """Overrule the network for a pulse that repeats the one before or, once that is known, the usual beat."""
    look, trace = s.look, s.trace
    if min(look.beat_odds, look.clean_odds) > SURE_ODDS:
        return
    if s.reporting.confirmed < CONFIRMATIONS:
        repeats = s.pulses.repeated_at == at
    else:
        alike = s.templates.likeness[s.templates.dominant] > PULSE_LIKENESS
        as_high = is_near(trace.envelope[at & SLOT], s.past.level, HEIGHT_TOLERANCE)
        repeats = alike and as_high and is_pulse(trace, at) and is_quiet_before(trace, at, s.past.last_at)
    if repeats:
        look.beat_odds, look.clean_odds = max(look.beat_odds, SURE_ODDS), max(look.clean_odds, SURE_ODDS)


@helper
def _odds_needed_if_small(s: DetectorState, size: float, alone: bool, in_pause: bool) -> float:
    """One P wave or ripple taken for a shrunken beat would be learned, and the rest would follow."""
    look, past = s.look, s.past
    if look.like_p > P_LIKENESS:
        return P_WAVE_ODDS + P_COPY_SLOPE * max(look.like_p - P_COPY_LIKENESS, 0.0)
    narrow = alone and look.crowding < NARROW_CROWDING and look.width < NARROW_WIDTHS * past.last_width
    if narrow and (in_pause or past.last_height < SHRUNKEN_SIZE * past.level):
        return -DOUBT_ODDS  # As narrow as the beats and unlike their P wave: they have shrunk.
    if alone and in_pause and size > max(LEAST_ESCAPE_SIZE, P_MARGIN * past.p_size):
        return -DOUBT_ODDS  # A small escape beat.
    unlike = s.templates.likeness[s.templates.dominant] < RELATED_SHAPE
    ripple = size < RIPPLE_SIZE and look.crowding > RIPPLE_CROWDING and unlike
    return DOUBT_ODDS if ripple or size < min(P_MARGIN * past.p_size, LARGEST_P_SIZE) else 0.0


@helper
def _odds_needed(s: DetectorState, at: int) -> float:
    """Even odds, except where a mistake would raise asystole falsely, or hide it."""
    look, past, reporting, clarity = s.look, s.past, s.reporting, s.condition.clarity
    height, elapsed_s = s.trace.envelope[at & SLOT], (at - past.last_at) / STEP_HZ
    alone = look.crowding < ALONE and (look.clean_odds > 0 or clarity > ALONE_CLARITY)
    if reporting.confirmed < CONFIRMATIONS:
        # An odd first beat is learned on trial. It is reported only if the network believes its repeats.
        alike = s.templates.likeness[s.templates.closest] > SAME_SHAPE
        fits = past.count == 0 or (alike and height > TRIAL_SIZE * past.level)
        may_try = not reporting.has_started and at - s.resampler.first_step > REFRACTORY
        return TRIAL_ODDS if may_try and alone and fits and look.clean_odds > 0 else 0.0
    size, in_pause = height / past.level, elapsed_s > PAUSE_S
    if alone and in_pause and size > min(max(LEAST_LONE_SIZE, 2 * past.p_size), AMPLE_LONE_SIZE):
        return -math.inf  # Whatever its shape, it stands alone and is too large for a P wave.
    if size > HIDING_SIZE and clarity < HIDING_CLARITY and look.clean_odds < 0:
        overdue_s = max(elapsed_s - min(OVERDUE_INTERVALS * past.interval / STEP_HZ, OVERDUE_S), 0.0)
        return -2 * overdue_s - 4 * overdue_s**3
    return _odds_needed_if_small(s, size, alone, in_pause)


@helper
def is_beat(s: DetectorState, at: int) -> bool:
    """Decide, and note what the candidate says about the noise."""
    past, condition = s.past, s.condition
    # An artefact that is recognised hides no beat, so it does not count as noise either.
    if s.reporting.confirmed >= CONFIRMATIONS and (is_baseline_shift(s, at) or is_bare_spike(s, at)):
        return False
    share = min((at - condition.clarity_at) / CLARITY_MEMORY, MOST_CLARITY_GAIN)
    condition.clarity += share * (chance(s.look.clean_odds) - condition.clarity)
    condition.clarity_at = at
    if s.look.beat_odds > _odds_needed(s, at):
        return True
    if past.count:
        size, likeness = s.trace.envelope[at & SLOT] / past.level, s.templates.likeness[s.templates.dominant]
        past.rejected_size += REJECTED_GAIN * (min(size, 2.0) - past.rejected_size)
        past.rejected_likeness += REJECTED_GAIN * (max(likeness, 0.0) ** 3 - past.rejected_likeness)
    return False
