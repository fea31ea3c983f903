"""From a candidate's odds to a beat: the decision, what is learned from it, and what is reported."""

import math

import numpy as np

from ...arrays import Floats
from ...compiled import helper
from .features import highest
from .state import (
    AFTER_GAP,
    EMITTED,
    INTERVALS,
    POSITION,
    QUALITY,
    REFRACTORY,
    SHAPE,
    SLOT,
    TICK_HZ,
    State,
)
from .templates import SAME_SHAPE, learn

SURE_ODDS = 3.0
"""Log odds beyond which a first look decides."""
FIRST_BEAT_ODDS = 4.0
TRUSTED_ODDS = 2.0
"""Log odds that give a quality of 0.5."""
DIFFERENT_SHAPE = 0.8
"""The correlation that gives a shape of 0.5."""
EDGE_TICKS = 6


@helper
def _chance(odds: float) -> float:
    return 1 / (1 + math.exp(-odds))


@helper
def _push_median(values: Floats, newest: float) -> float:
    for i in range(INTERVALS - 1, 0, -1):
        values[i] = values[i - 1]
    values[0] = newest
    median = math.inf
    for i in range(INTERVALS):
        not_above = 0
        for j in range(INTERVALS):
            not_above += values[j] <= values[i]
        if 2 * not_above > INTERVALS:
            median = min(median, values[i])
    return median


@helper
def worth_a_look(s: State, at: int) -> bool:
    """False for a candidate that needs no network to be turned down."""
    height, elapsed = s.envelope[at & SLOT], at - s.last_at
    if at > s.last_tick or height < 1.2 * s.quantum:
        return False
    if s.beats == 0:
        return True
    if elapsed < REFRACTORY:
        return False
    # Small peaks get their turn once a beat is due, in case the amplitude has fallen.
    least = 0.12 if elapsed < 0.75 * s.interval else 0.06 if elapsed < 1.5 * TICK_HZ else 0.0
    return bool(height > least * min(s.level, s.last_height))


@helper
def is_beat(s: State, at: int) -> bool:
    """Decide, and note what the candidate says about the noise."""
    height = s.envelope[at & SLOT]
    share = min((at - s.clarity_at) / (2 * TICK_HZ), 0.25)
    s.clarity += share * (_chance(s.clean_odds) - s.clarity)
    s.clarity_at = at
    needed = 0.0
    if s.started and s.clarity < 0.5 and s.clean_odds < 0 and height > 0.5 * s.level:
        # Noise as large as the beats can hide them. Silence would then read as asystole, so guess.
        overdue_s = max(at - s.last_at - min(1.3 * s.interval, 1.5 * TICK_HZ), 0.0) / TICK_HZ
        needed = -2 * overdue_s - 4 * overdue_s**3
    if s.beat_odds > needed:
        return True
    if s.beats:
        s.rejected_level += 0.1 * (min(height / s.level, 2.0) - s.rejected_level)
        s.rejected_likeness += 0.1 * (max(s.likeness[s.dominant], 0.0) ** 3 - s.rejected_likeness)
    return False


@helper
def accept(s: State, at: int, peaks: Floats) -> None:
    height, elapsed = s.envelope[at & SLOT], at - s.last_at
    belief, clean = _chance(s.beat_odds), _chance(s.clean_odds)
    likeness, usual = s.likeness[s.closest], s.likeness[s.dominant]
    repeats = likeness > SAME_SHAPE and s.support[s.closest] > 1.2
    shape = np.nan
    if s.support[s.dominant] > 2:
        resized = abs(height - s.heights[s.dominant]) / (height + s.heights[s.dominant])
        shape = 1 / (1 + ((1 - usual + resized**2) / (1 - DIFFERENT_SHAPE)) ** 2)

    timed = s.beats > 0 and not s.after_gap
    on_time = not timed or elapsed > 0.85 * min(s.intervals[0], 1.5 * s.interval)
    mark = learn(s, at, max(belief * (0.25 + 0.75 * clean), 0.01), on_time)
    if timed:
        s.irregularity += 0.12 * (min(abs(elapsed / s.interval - 1), 0.5) - s.irregularity)
        s.interval = _push_median(s.intervals, min(elapsed, 3 * TICK_HZ))
    if s.beats == 0:
        for i in range(INTERVALS):
            s.recent_heights[i] = height
    if belief > 0.7 or s.beats == 0:
        s.level = _push_median(s.recent_heights, height)
    s.p_level += 0.1 * (min(highest(s, at - 32, at - 13) / s.level, 1.0) - s.p_level)
    share = max(0.12, 1 / (s.beats + 1))
    s.usual_belief += share * (belief - s.usual_belief)
    s.usual_likeness += share * (max(likeness, 0.0) ** 3 - s.usual_likeness)
    s.last_at, s.last_height, s.last_belief, s.last_likeness = at, height, belief, likeness
    s.beats += 1

    # A recording may hold no heartbeat at all, so the first beat must be beyond doubt or have been seen before.
    if s.beat_odds > (TRUSTED_ODDS if repeats else FIRST_BEAT_ODDS):
        s.started = 1
    quality = min(_chance(s.beat_odds - TRUSTED_ODDS), clean)
    cut = min(mark - s.first_tick, s.last_tick - mark, abs(mark - s.bridged_at)) < EDGE_TICKS
    if cut or s.oscillating:
        quality = min(quality, 0.25)
    if quality >= 0.5:
        s.trusted_at = at
    position = s.first_sample + max(min(mark, s.last_tick) - s.first_tick, 0.0) * s.rate_hz / TICK_HZ
    if s.started and position > s.last_position:
        row = s.found
        peaks[row, POSITION], peaks[row, EMITTED] = position, s.consumed
        peaks[row, QUALITY], peaks[row, SHAPE] = quality, shape
        peaks[row, AFTER_GAP] = s.after_gap or s.last_position < 0
        s.found += 1
        s.last_position = position
    s.after_gap = 0
