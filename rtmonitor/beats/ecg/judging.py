"""From a candidate's odds to a beat: the decision, what is learned from it, and what is reported."""

import math

import numpy as np

from ...arrays import Floats
from ...compiled import helper
from .condition import SATURATED
from .features import highest
from .outlines import outline_likeness
from .state import (
    AFTER_GAP,
    EMITTED,
    INTERVALS,
    POSITION,
    QUALITY,
    REFRACTORY,
    SHAPE,
    SLOT,
    TEMPLATES,
    TICK_HZ,
    State,
)
from .templates import SAME_SHAPE, learn

SURE_ODDS = 3.0
"""Log odds beyond which a first look decides."""
FIRST_BEAT_ODDS = 4.0
TRUSTED_ODDS = 2.0
"""Log odds that give a quality of 0.5."""
ALONE = 0.25
"""The crowding under which a candidate stands alone."""
EDGE_TICKS = 6
CONFIRMATIONS = 2
_SETTLING_STEP = round(0.75 * TICK_HZ)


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
    if s.beats and s.confirmed < CONFIRMATIONS and at - s.convinced_at > 4 * TICK_HZ:
        # What was taken for the first beats has not come again. Start afresh.
        s.beats = s.started = s.confirmed = 0
        s.unreported = 1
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
    if (
        elapsed_s > 2.5
        and size > min(max(0.3, 2.5 * s.p_level), 0.7)
        and s.crowding < ALONE
        and s.clean_odds > 0
    ):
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
    s.clarity += share * (_chance(s.clean_odds) - s.clarity)
    s.clarity_at = at
    if s.beat_odds > _odds_needed(s, at):
        return True
    if s.beats:
        s.rejected_level += 0.1 * (min(height / s.level, 2.0) - s.rejected_level)
        s.rejected_likeness += 0.1 * (max(s.likeness[s.dominant], 0.0) ** 3 - s.rejected_likeness)
    return False


@helper
def accept(s: State, at: int, peaks: Floats) -> None:
    height, elapsed = s.envelope[at & SLOT], at - s.last_at
    belief, clean = _chance(s.beat_odds), _chance(s.clean_odds)
    if s.crowding < ALONE and clean > 0.5 and height > 0.3 * s.level:
        belief = max(
            belief, 0.5
        )  # Taken against the network's advice: learn its shape, to know the next one.
    likeness, usual = s.likeness[s.closest], s.likeness[s.dominant]
    repeats = likeness > SAME_SHAPE and s.support[s.closest] > 1.2
    shape = np.nan
    if s.support[s.dominant] > 2:
        resized = abs(height - s.heights[s.dominant]) / (height + s.heights[s.dominant])
        distance = 1 - 0.5 * (usual + outline_likeness(s, at, s.dominant)) + resized**2
        # The bar follows the lower third of recent distances: the steadier the beats, the less counts as new.
        shape = 1 / (1 + (distance / min(0.08 + 5 * s.usual_distance, 0.45)) ** 2)
        s.usual_distance = min(
            max(s.usual_distance * (1.1 if distance > s.usual_distance else 0.82), 0.002), 0.1
        )

    # Flutter waves and swings between the rails repeat well, but must not become the subject's beat.
    suspect = s.oscillating or (s.signal == SATURATED and usual < SAME_SHAPE)
    trust = 0.0 if suspect else belief * (0.25 + 0.75 * clean)
    timed = s.beats > 0 and not s.after_gap
    on_time = not timed or elapsed > 0.85 * min(s.intervals[0], 1.5 * s.interval)
    mark = learn(s, at, max(trust, 0.01), on_time)
    if timed:
        s.irregularity += 0.12 * (min(abs(elapsed / s.interval - 1), 0.5) - s.irregularity)
        s.interval = _push_median(s.intervals, min(elapsed, 3 * TICK_HZ))
    if s.beats == 0:
        s.convinced_at = at
        for i in range(INTERVALS):
            s.recent_heights[i] = height
    if (belief > 0.7 and not suspect) or s.beats == 0:
        s.level = _push_median(s.recent_heights, height)
    moved = s.wave[(at - 10) & SLOT] - s.baseline
    s.baseline += moved * (0.12 if timed and abs(moved) < 20 * s.level else 1.0)
    s.p_level += 0.1 * (min(highest(s, at - 32, at - 13) / s.level, 1.0) - s.p_level)
    share = max(0.12, 1 / (s.beats + 1))
    s.usual_belief += share * (belief - s.usual_belief)
    s.usual_likeness += share * (max(likeness, 0.0) ** 3 - s.usual_likeness)
    s.last_at, s.last_height, s.last_belief, s.last_likeness = at, height, belief, likeness
    s.beats += 1

    # A recording may hold no heartbeat. The first beat reported repeats a shape, or is beyond doubt with no
    # noise before it.
    if s.beat_odds > (TRUSTED_ODDS if repeats else FIRST_BEAT_ODDS):
        s.convinced_at = at
        s.confirmed += repeats
        s.started |= s.confirmed > 0 or s.clarity > 0.7
    quality = min(_chance(s.beat_odds - TRUSTED_ODDS), clean)
    cut = min(mark - s.first_tick, s.last_tick - mark, abs(mark - s.bridged_at)) < EDGE_TICKS
    if cut or suspect:
        quality = min(quality, 0.25)
    # Fast sinus beats crowd each other almost as flutter waves do, but they keep the usual shape.
    familiar = usual > SAME_SHAPE and s.beat_odds > 0 and s.crowding < 0.75
    if familiar or (s.beat_odds > TRUSTED_ODDS and s.crowding < 0.4):
        s.distinct_at = at
    if quality >= 0.5:
        s.trusted_at = at
    position = s.first_sample + max(min(mark, s.last_tick) - s.first_tick, 0.0) * s.rate_hz / TICK_HZ
    # The two halves of a complex that a gap has cut are one beat.
    if s.started and position > s.last_position + cut * 0.15 * s.rate_hz:
        row = s.found
        peaks[row, POSITION], peaks[row, EMITTED] = position, s.consumed
        peaks[row, QUALITY], peaks[row, SHAPE] = quality, shape
        peaks[row, AFTER_GAP] = s.unreported
        s.found += 1
        s.last_position, s.unreported = position, 0
    s.after_gap = 0
