"""What is learned from a beat, and what is reported of it."""

import math

from ...arrays import Floats
from ...compiled import helper
from .artefacts import body
from .condition import SATURATED
from .features import highest
from .judging import ALONE, LEAST_LONE_SIZE
from .network import chance
from .outlines import outline_likeness
from .pulses import opens_quietly
from .state import AFTER_GAP, EMITTED, INTERVALS, POSITION, QUALITY, SHAPE, SLOT, TICK_HZ, State
from .templates import SAME_SHAPE, learn

FIRST_BEAT_ODDS = 4.0
TRUSTED_ODDS = 2.0
"""Log odds that give a quality of 0.5."""
EDGE_TICKS = 6
"""A mark this close to missing samples may be misplaced."""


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
def _shape(s: State, at: int) -> float:
    """Likeness to the dominant beat in slope, outline and size."""
    if s.support[s.dominant] <= 2:
        return math.nan
    height, usual_height = s.envelope[at & SLOT], s.heights[s.dominant]
    resized = (height - usual_height) / (height + usual_height)
    distance = 1 - 0.5 * (s.likeness[s.dominant] + outline_likeness(s, at, s.dominant)) + resized**2
    # The bar follows the lower third of recent distances: the steadier the beats, the less counts as new.
    bar = min(0.08 + 5 * s.usual_distance, 0.45)
    nudge = 1.1 if distance > s.usual_distance else 0.82
    s.usual_distance = min(max(s.usual_distance * nudge, 0.002), 0.1)
    return float(1 / (1 + (distance / bar) ** 2))


@helper
def _remember(s: State, at: int, belief: float, sets_level: bool) -> None:
    """Update the rhythm and the levels that the next candidates are measured against."""
    height, elapsed, likeness = s.envelope[at & SLOT], at - s.last_at, s.likeness[s.closest]
    if not s.after_gap:
        s.irregularity += 0.12 * (min(abs(elapsed / s.interval - 1), 0.5) - s.irregularity)
        s.interval = _push_median(s.intervals, min(elapsed, 3 * TICK_HZ))
    if s.beats == 0:
        s.convinced_at, s.level = at, height
        for i in range(INTERVALS):
            s.recent_heights[i] = height
    if sets_level:
        s.level = _push_median(s.recent_heights, height)
    moved = s.wave[(at - 10) & SLOT] - s.baseline
    s.baseline += moved * (1.0 if s.after_gap or abs(moved) >= 20 * s.level else 0.12)
    if sets_level and elapsed > 0.45 * TICK_HZ:  # Any sooner, and the wave before is the last beat's.
        s.p_level += 0.1 * (min(highest(s, at - 32, at - 13) / s.level, 1.0) - s.p_level)
    share = max(0.12, 1 / (s.beats + 1))
    s.usual_belief += share * (belief - s.usual_belief)
    s.usual_likeness += share * (max(likeness, 0.0) ** 3 - s.usual_likeness)
    s.last_at, s.last_height, s.last_belief, s.last_likeness = at, height, belief, likeness
    s.usual_body += share * (min(body(s, at), 6 * s.level) - s.usual_body)
    s.last_width = s.width
    s.beats += 1
    s.after_gap = 0


@helper
def accept(s: State, at: int, peaks: Floats) -> None:
    belief, clean = chance(s.beat_odds), chance(s.clean_odds)
    # A lone beat may have been taken against the network's advice. Learn it, so as to know the next one.
    if s.crowding < ALONE and clean > 0.5 and s.envelope[at & SLOT] > LEAST_LONE_SIZE * s.level:
        belief = max(belief, 0.5)
    usual = s.likeness[s.dominant] > SAME_SHAPE
    pulsing = s.repeated_at == at
    repeats = pulsing or (s.likeness[s.closest] > SAME_SHAPE and s.support[s.closest] > 1.2)
    # Flutter waves and swings between the rails repeat well, but must not become the subject's beat.
    suspect = s.oscillating != 0 or (s.signal == SATURATED and not (usual or pulsing))
    trust = 0.0 if suspect else belief * (0.25 + 0.75 * clean)
    on_time = s.after_gap != 0 or at - s.last_at > 0.85 * min(s.intervals[0], 1.5 * s.interval)

    shape = _shape(s, at)
    mark = learn(s, at, max(trust, 0.01), on_time)
    _remember(s, at, belief, belief > 0.7 and not suspect)

    # A recording may hold no heartbeat. The first beat reported repeats a shape, or is beyond doubt with no
    # noise before it.
    opening = opens_quietly(s, at)
    copy = s.crowding < ALONE and clean > 0.5 and s.likeness[s.closest] > 0.97
    if s.beat_odds > (0.0 if copy else TRUSTED_ODDS if repeats or opening else FIRST_BEAT_ODDS):
        s.convinced_at = at
        s.confirmed += repeats
        s.started |= s.confirmed > 0 or s.clarity > 0.7 or opening
        if opening or pulsing:  # What seemed to be noise was only the baseline.
            s.clarity = max(s.clarity, 0.9)
    # Fast sinus beats crowd each other almost as flutter waves do, but they keep the usual shape.
    if (usual and s.beat_odds > 0 and s.crowding < 0.75) or (s.beat_odds > TRUSTED_ODDS and s.crowding < 0.4):
        s.distinct_at = at
    quality = min(chance(s.beat_odds - TRUSTED_ODDS), clean)
    cut = min(mark - s.first_tick, s.last_tick - mark, abs(mark - s.bridged_at)) < EDGE_TICKS
    if cut or suspect:
        quality = min(quality, 0.25)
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
