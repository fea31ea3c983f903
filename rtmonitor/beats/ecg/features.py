"""What the network is told about a candidate. Nothing here depends on the signal's sign, offset or scale."""

import math

import numpy as np

from ...compiled import helper
from .outlines import outline_likeness, p_wave_likeness
from .state import ENVELOPE_LAG, FEATURES, FIRST_LOOK, SECOND_LOOK, SLOT, TICK_HZ, State
from .templates import compare

# Edges, in ticks from the candidate, of the stretches whose highest envelope is a feature.
_EDGES = (-256, -128, -64, -40, -24, -16, -8)
_WIDE_SPAN = 256
_NEAR_SPAN = 64


@helper
def _ratio(value: float, reference: float) -> float:
    """Like the logarithm of a ratio when that is near 1, but cheaper, and bounded by 4 either way."""
    # Dividing first cancels the unit exactly.
    return 4 - 8 / (math.sqrt(value / reference) + 1) if value + reference > 0 else 0.0


@helper
def highest(s: State, start: int, stop: int) -> float:
    top = 0.0
    for tick in range(start, stop, 3):
        top = max(top, s.envelope[tick & SLOT])
    return top


@helper
def _put(s: State, n: int, values: tuple[float, float, float, float]) -> int:
    for i in range(4):
        s.features[n + i] = values[i]
    return n + 4


@helper
def describe(s: State, at: int) -> None:
    """Fill in the features, and leave the templates compared with this candidate."""
    height = s.envelope[at & SLOT]
    second = s.wait == SECOND_LOOK
    elapsed = min(at - s.last_at, 3.5 * TICK_HZ)
    for i in range(FEATURES):
        s.features[i] = 0

    # The waveform: its slope tick by tick, and more coarsely the wave itself from P to T.
    base = 0.5 * (s.wave[(at - 10) & SLOT] + s.wave[(at + 10) & SLOT])
    lean = farthest = 0.0
    for i in range(-5, 6):
        deflection = s.wave[(at + i) & SLOT] - base
        lean += deflection * abs(deflection)
        farthest = max(farthest, abs(deflection))
    s.width = farthest / height
    scale = (1.0 if lean >= 0 else -1.0) / height
    for i in range(23):
        value = scale * s.slope[(at - 11 + i) & SLOT]
        s.features[i] = value / (1 + 0.2 * abs(value))
    for i in range(23 if second else 17):
        value = 0.5 * scale * (s.wave[(at - 40 + 4 * i) & SLOT] - base)
        s.features[23 + i] = value / (1 + 0.3 * abs(value))
    n = 46

    # The surroundings: how far the candidate stands out from them.
    for i in range(len(_EDGES) - 1):
        s.features[n + i] = _ratio(highest(s, at + _EDGES[i], at + _EDGES[i + 1]), height)
    n += len(_EDGES) - 1
    known = at + s.wait - ENVELOPE_LAG
    for span in (_NEAR_SPAN, _WIDE_SPAN):
        total = 0.0
        count = over_half = over_quarter = over_eighth = 0
        for tick in range(known, max(at - span, s.first_tick - 1), -4):
            value = s.envelope[tick & SLOT]
            total += min(value, 2 * height)
            count += 1
            over_half += value > 0.5 * height
            over_quarter += value > 0.25 * height
            over_eighth += value > 0.125 * height
        per = 2 / max(count, 1)
        s.crowding = 0.5 * total * per / height
        n = _put(s, n, (2 * s.crowding, over_half * per, over_quarter * per, over_eighth * per))
    after = _ratio(highest(s, at + 9, at + FIRST_LOOK - ENVELOPE_LAG + 1), height)
    seen = min(at - s.first_tick, _WIDE_SPAN) / _WIDE_SPAN
    n = _put(s, n, (after, seen, 1.0 * second, s.beats / (s.beats + 4)))

    # A second look can see whether a better candidate follows.
    rival = 0
    for i in range(s.judged + 1, s.queued):
        tick = s.candidates[i % len(s.candidates)]
        if second and (rival == 0 or s.envelope[tick & SLOT] > s.envelope[rival & SLOT]):
            rival = tick
    if rival:
        # Its far side may not have come yet; the slope there reads as zero.
        compare(s, rival)
        lag = rival - at
        on_time = abs(_ratio(elapsed + lag, s.interval))
        _put(s, n, (_ratio(s.envelope[rival & SLOT], height), s.likeness[s.closest] ** 3, lag / 32, on_time))
    n += 4
    compare(s, at)
    if s.beats == 0:
        return

    # The beats so far: their size, shape and timing.
    k, level = s.closest, s.level
    likeness, usual = s.likeness[k], s.likeness[s.dominant]
    sizes = (_ratio(height, level), _ratio(height, s.last_height), _ratio(height, s.heights[k]))
    n = _put(s, n, (sizes[0], sizes[1], sizes[2], min(abs(sizes[2]), 1.0)))
    others = (_ratio(height, level * s.p_level), _ratio(height, level * s.rejected_level))
    n = _put(s, n, (others[0], others[1], s.support[k] / (s.support[k] + 4), s.clarity))
    n = _put(s, n, (usual, math.sqrt(1 - usual), likeness, math.sqrt(1 - likeness)))
    n = _put(s, n, (s.usual_likeness, s.rejected_likeness, s.last_likeness, s.last_belief))
    n = _put(
        s, n, (s.usual_belief, _ratio(s.interval, TICK_HZ), math.sqrt(s.irregularity), 1.0 * s.after_gap)
    )
    # P waves that go on alone, in a heart block, must not be taken for beats that have shrunk.
    like_p, p_size = p_wave_likeness(s, at) if height < 0.6 * level else (0.0, 0.0)
    s.like_p = like_p if 0.5 < p_size < 1.6 else 0.0
    moved = 0.0 if s.after_gap else _ratio(abs(base - s.baseline) + level, level)
    n = _put(s, n, (outline_likeness(s, at, k) ** 3, like_p**3, _ratio(p_size + 0.1, 1.0), moved))
    if s.after_gap:
        return
    # A T wave is wider than the beat that it follows, and the beats before had one at the same distance.
    for i in range(2):
        echo = at - int(min(s.intervals[0] + i * s.intervals[1], 3 * TICK_HZ))
        s.features[n + i] = _ratio(highest(s, echo - 3, echo + 4), height)
    s.features[n + 2], s.features[n + 3] = _ratio(s.width, s.last_width), _ratio(s.width, 2.0)
    n += 4
    cycles = elapsed / s.interval
    early = _ratio(elapsed, s.interval)
    both = _ratio(elapsed + s.intervals[0], s.interval)
    n = _put(
        s, n, (_ratio(elapsed, 0.5 * TICK_HZ), early, both, min(abs(_ratio(elapsed, s.intervals[1])), 1.0))
    )
    surprise = abs(early) / (abs(early) + 2 * s.irregularity + 0.02)
    off_beat = abs(cycles - np.rint(cycles)) if cycles < 3.5 else 0.25
    _put(s, n, (surprise, 2 * off_beat, min(abs(_ratio(elapsed, s.intervals[0])), 1.0), 25 / elapsed))
