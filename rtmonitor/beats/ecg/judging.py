"""Whether a candidate is a beat: the network's odds, and the few rules that stand above them."""

import math

from ...compiled import helper
from .artefacts import is_bare_spike, is_step
from .network import chance
from .pulses import follow_pulses, grain, is_near, is_pulse, is_quiet_before
from .state import REFRACTORY, SLOT, TEMPLATES, TICK_HZ, State
from .templates import SAME_SHAPE

SURE_ODDS = 3.0
"""Log odds beyond which a first look decides."""
ALONE = 0.25
"""The crowding under which a candidate stands alone."""
LEAST_LONE_SIZE = 0.3
DOUBT_ODDS = 1.5
P_WAVE_ODDS = 2.0
TRIAL_ODDS = -3.0
CONFIRMATIONS = 2
_SETTLING_STEP = round(0.75 * TICK_HZ)


@helper
def worth_a_look(s: State, at: int) -> bool:
    """False for a candidate that needs no network to be turned down."""
    height, elapsed = s.envelope[at & SLOT], at - s.last_at
    if at > s.last_tick:
        return False
    if s.confirmed < CONFIRMATIONS or s.highest - s.lowest <= 8 * s.quantum:
        follow_pulses(s, at)
    if height < 1.2 * grain(s):
        return False
    if s.beats and s.confirmed < CONFIRMATIONS and at - s.convinced_at > 4 * TICK_HZ:
        # What was taken for the first beats has not come again. Start afresh.
        s.beats = s.started = s.confirmed = 0
        s.after_gap = s.unreported = 1
        for k in range(TEMPLATES):
            s.support[k] = 0
    if s.beats == 0:
        return True
    if elapsed < REFRACTORY:
        return False
    # An amplifier that was knocked off its baseline passes only a trace of each beat until it has settled.
    if abs(s.wave[at & SLOT] - s.baseline) > 2 * s.level:
        return True
    # Small peaks get their turn once a beat is due, in case the amplitude has fallen.
    least = 0.12 if elapsed < 0.75 * s.interval else 0.06 if elapsed < 1.5 * TICK_HZ else 0.0
    return bool(height > least * min(s.level, s.last_height))


@helper
def favour_pulse(s: State, at: int) -> None:
    """Overrule the network for a pulse that repeats the one before or, once that is known, the usual beat."""
    if min(s.beat_odds, s.clean_odds) > SURE_ODDS:
        return
    if s.confirmed < CONFIRMATIONS:
        repeats = s.repeated_at == at
    else:
        alike = s.likeness[s.dominant] > 0.95 and is_near(s.envelope[at & SLOT], s.level, 0.3)
        repeats = alike and is_pulse(s, at) and is_quiet_before(s, at, s.last_at)
    if repeats:
        s.beat_odds, s.clean_odds = max(s.beat_odds, SURE_ODDS), max(s.clean_odds, SURE_ODDS)


@helper
def _is_settling(s: State, at: int) -> bool:
    """Whether the trace is sliding back, ever more slowly, from far off its baseline."""
    offset = s.wave[(at - 3 * _SETTLING_STEP) & SLOT] - s.baseline
    if abs(offset) < 1.6 * s.level:
        return False
    early = (s.wave[(at - 2 * _SETTLING_STEP) & SLOT] - s.baseline) / offset
    late = (s.wave[(at - _SETTLING_STEP) & SLOT] - s.baseline) / offset
    now = (s.wave[at & SLOT] - s.baseline) / offset
    return bool(early - late > 0.1 and 1 - early > late - now > 0.05 and now > -0.1)


@helper
def _odds_needed_if_small(s: State, size: float, alone: bool, elapsed_s: float) -> float:
    """One P wave or ripple taken for a shrunken beat would be learned, and the rest would follow."""
    if s.like_p > 0.6:
        return float(P_WAVE_ODDS + 30 * max(s.like_p - 0.9, 0.0))
    narrow = alone and s.crowding < 0.18 and s.width < 1.1 * s.last_width
    if narrow and (elapsed_s > 2 or s.last_height < 0.3 * s.level):
        return -DOUBT_ODDS  # As narrow as the beats and unlike their P wave: they have shrunk.
    if alone and elapsed_s > 2 and size > max(0.2, 1.5 * s.p_level):
        return -DOUBT_ODDS  # A small escape beat.
    ripple = size < 0.35 and s.crowding > 0.5 and s.likeness[s.dominant] < 0.7
    return DOUBT_ODDS if ripple or size < min(1.5 * s.p_level, 0.5) else 0.0


@helper
def _odds_needed(s: State, at: int) -> float:
    """Even odds, except where a mistake would raise asystole falsely, or hide it."""
    height, elapsed_s = s.envelope[at & SLOT], (at - s.last_at) / TICK_HZ
    alone = s.crowding < ALONE and (s.clean_odds > 0 or s.clarity > 0.6)
    if s.confirmed < CONFIRMATIONS:
        # An odd first beat is learned on trial. It is reported only if the network believes its repeats.
        fits = s.beats == 0 or (s.likeness[s.closest] > SAME_SHAPE and height > 0.5 * s.level)
        on_trial = alone and fits and s.clean_odds > 0 and not s.started and at - s.first_tick > REFRACTORY
        return TRIAL_ODDS if on_trial else 0.0
    if elapsed_s > 2.9 and _is_settling(s, at):
        # An overloaded amplifier is blind. Guess once after a good beat, and then take any fair trace of one.
        return -math.inf if elapsed_s < 3.6 and at - s.convinced_at < 5 * TICK_HZ else -DOUBT_ODDS
    size = height / s.level
    if alone and elapsed_s > 2 and size > min(max(LEAST_LONE_SIZE, 2 * s.p_level), 0.7):
        return -math.inf  # Whatever its shape, it stands alone and is too large for a P wave.
    if size > 0.5 and s.clarity < 0.5 and s.clean_odds < 0:  # Noise this large can hide beats, so guess.
        overdue_s = max(elapsed_s - min(1.3 * s.interval / TICK_HZ, 1.5), 0.0)
        return float(-2 * overdue_s - 4 * overdue_s**3)
    return _odds_needed_if_small(s, size, alone, elapsed_s)


@helper
def is_beat(s: State, at: int) -> bool:
    """Decide, and note what the candidate says about the noise."""
    height = s.envelope[at & SLOT]
    # An artefact that is recognised hides no beat, so it does not count as noise either.
    if s.confirmed >= CONFIRMATIONS and (is_step(s, at) or is_bare_spike(s, at)):
        return False
    share = min((at - s.clarity_at) / (2 * TICK_HZ), 0.25)
    s.clarity += share * (chance(s.clean_odds) - s.clarity)
    s.clarity_at = at
    if s.beat_odds > _odds_needed(s, at):
        return True
    if s.beats:
        s.rejected_level += 0.1 * (min(height / s.level, 2.0) - s.rejected_level)
        s.rejected_likeness += 0.1 * (max(s.likeness[s.dominant], 0.0) ** 3 - s.rejected_likeness)
    return False
