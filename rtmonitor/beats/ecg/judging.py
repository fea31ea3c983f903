"""Whether a candidate is a beat: the network's odds, and the few rules that stand above them."""

import math

from ...compiled import helper
from .network import chance
from .state import REFRACTORY, SLOT, TEMPLATES, TICK_HZ, State

SURE_ODDS = 3.0
"""Log odds beyond which a first look decides."""
ALONE = 0.25
"""The crowding under which a candidate stands alone."""
LEAST_LONE_SIZE = 0.3
CONFIRMATIONS = 2
_SETTLING_STEP = round(0.75 * TICK_HZ)


@helper
def worth_a_look(s: State, at: int) -> bool:
    """False for a candidate that needs no network to be turned down."""
    height, elapsed = s.envelope[at & SLOT], at - s.last_at
    if at > s.last_tick or height < 1.2 * s.quantum:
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
def _odds_needed(s: State, at: int) -> float:
    """Even odds, except where silence would be read as asystole although the heart may well be beating."""
    height, elapsed_s = s.envelope[at & SLOT], (at - s.last_at) / TICK_HZ
    if s.confirmed < CONFIRMATIONS:
        return 0.0
    if 2.9 < elapsed_s < 3.6 and at - s.convinced_at < 5 * TICK_HZ and _is_settling(s, at):
        return -math.inf  # An overloaded amplifier is blind. This happens at most once after a good beat.
    size = height / s.level
    alone = s.crowding < ALONE and s.clean_odds > 0
    if alone and elapsed_s > 2.5 and size > min(max(LEAST_LONE_SIZE, 2.5 * s.p_level), 0.7):
        return -math.inf  # Whatever its shape, it stands alone and is too large for a P wave.
    if size > 0.5 and s.clarity < 0.5 and s.clean_odds < 0:  # Noise this large can hide beats, so guess.
        overdue_s = max(elapsed_s - min(1.3 * s.interval / TICK_HZ, 1.5), 0.0)
        return float(-2 * overdue_s - 4 * overdue_s**3)
    return 0.0


@helper
def is_beat(s: State, at: int) -> bool:
    """Decide, and note what the candidate says about the noise."""
    height = s.envelope[at & SLOT]
    share = min((at - s.clarity_at) / (2 * TICK_HZ), 0.25)
    s.clarity += share * (chance(s.clean_odds) - s.clarity)
    s.clarity_at = at
    if s.beat_odds > _odds_needed(s, at):
        return True
    if s.beats:
        s.rejected_level += 0.1 * (min(height / s.level, 2.0) - s.rejected_level)
        s.rejected_likeness += 0.1 * (max(s.likeness[s.dominant], 0.0) ** 3 - s.rejected_likeness)
    return False
