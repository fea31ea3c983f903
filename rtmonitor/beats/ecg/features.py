"""What the network is told about a candidate. Nothing here depends on the signal's sign, offset or scale.

The numbers here scale the features. They decide nothing, but changing one calls for new weights.
"""

import math

import numpy as np

from ...base.compiling import helper
from .network import FEATURES, Look
from .state import DetectorState
from .templates import compare, outline_likeness, p_wave_likeness
from .trace import BASELINE_STEPS, ENVELOPE_LAG, FIRST_LOOK, QUEUE, SECOND_LOOK, SLOT, STEP_HZ, highest

# Edges, in steps from the candidate, of the stretches whose highest envelope is a feature.
_EDGES = (-256, -128, -64, -40, -24, -16, -8)
_NEAR_SPAN, _WIDE_SPAN = 64, 256
# P waves that go on alone, in a heart block, must not be taken for beats that have shrunk.
LARGEST_P_LIKE_SIZE = 0.6
P_RATIO_LOW, P_RATIO_HIGH = 0.5, 1.6  # The usual P wave's size over that of a candidate that may be one.


@helper
def ratio(value: float, reference: float) -> float:
    """Like the logarithm of a ratio when that is near 1, but cheaper, and bounded by 4 either way."""
    # Dividing first cancels the unit exactly.
    return 4 - 8 / (math.sqrt(value / reference) + 1) if value + reference > 0 else 0.0


@helper
def _put(look: Look, n: int, values: tuple[float, float, float, float]) -> int:
    for i in range(4):
        look.features[n + i] = values[i]
    return n + 4


@helper
def describe(s: DetectorState, at: int) -> None:
    """Fill in the features, and leave the templates compared with this candidate."""
    look, trace, templates, past, first_step = s.look, s.trace, s.templates, s.past, s.resampler.first_step
    wave, envelope, intervals = trace.wave, trace.envelope, past.intervals
    height, second = envelope[at & SLOT], trace.wait == SECOND_LOOK
    elapsed = min(at - past.last_at, 3.5 * STEP_HZ)
    for i in range(FEATURES):
        look.features[i] = 0

    # The waveform: its slope step by step, and more coarsely the wave itself from P to T.
    base = 0.5 * (wave[(at - BASELINE_STEPS) & SLOT] + wave[(at + BASELINE_STEPS) & SLOT])
    lean = farthest = 0.0
    for i in range(-5, 6):
        deflection = wave[(at + i) & SLOT] - base
        lean += deflection * abs(deflection)
        farthest = max(farthest, abs(deflection))
    look.width = farthest / height
    scale = (1.0 if lean >= 0 else -1.0) / height
    for i in range(23):
        value = scale * trace.slope[(at - 11 + i) & SLOT]
        look.features[i] = value / (1 + 0.2 * abs(value))
    for i in range(23 if second else 17):
        value = 0.5 * scale * (wave[(at - 40 + 4 * i) & SLOT] - base)
        look.features[23 + i] = value / (1 + 0.3 * abs(value))
    n = 46

    # The surroundings: how far the candidate stands out from them.
    for i in range(len(_EDGES) - 1):
        look.features[n + i] = ratio(highest(trace, at + _EDGES[i], at + _EDGES[i + 1]), height)
    n += len(_EDGES) - 1
    known = at + trace.wait - ENVELOPE_LAG
    for span in (_NEAR_SPAN, _WIDE_SPAN):
        total = 0.0
        count = over_half = over_quarter = over_eighth = 0
        for step in range(known, max(at - span, first_step - 1), -4):
            value = envelope[step & SLOT]
            total += min(value, 2 * height)
            count += 1
            over_half += value > 0.5 * height
            over_quarter += value > 0.25 * height
            over_eighth += value > 0.125 * height
        per = 2 / max(count, 1)
        look.crowding = 0.5 * total * per / height
        n = _put(look, n, (2 * look.crowding, over_half * per, over_quarter * per, over_eighth * per))
    after = ratio(highest(trace, at + 9, at + FIRST_LOOK - ENVELOPE_LAG + 1), height)
    seen = min(at - first_step, _WIDE_SPAN) / _WIDE_SPAN
    n = _put(look, n, (after, seen, 1.0 * second, past.count / (past.count + 4)))

    # A second look can see whether a better candidate follows.
    rival = 0
    for i in range(trace.judged + 1, trace.queued):
        step = trace.candidates[i % QUEUE]
        if second and (rival == 0 or envelope[step & SLOT] > envelope[rival & SLOT]):
            rival = step
    if rival:
        # Its far side may not have come yet; the slope there reads as zero.
        compare(templates, trace, rival)
        lag = rival - at
        on_time = abs(ratio(elapsed + lag, past.interval))
        likeness = templates.likeness[templates.closest]
        _put(look, n, (ratio(envelope[rival & SLOT], height), likeness**3, lag / 32, on_time))
    n += 4
    compare(templates, trace, at)
    if past.count == 0:
        return

    # The beats so far: their size, shape and timing.
    k, level = templates.closest, past.level
    likeness, usual = templates.likeness[k], templates.likeness[templates.dominant]
    resized, support = ratio(height, templates.heights[k]), templates.support[k]
    over_level, over_last = ratio(height, level), ratio(height, past.last_height)
    n = _put(look, n, (over_level, over_last, resized, min(abs(resized), 1.0)))
    over_p, over_rejected = ratio(height, level * past.p_size), ratio(height, level * past.rejected_size)
    n = _put(look, n, (over_p, over_rejected, support / (support + 4), s.condition.clarity))
    n = _put(look, n, (usual, math.sqrt(1 - usual), likeness, math.sqrt(1 - likeness)))
    n = _put(look, n, (past.usual_likeness, past.rejected_likeness, past.last_likeness, past.last_belief))
    pace = ratio(past.interval, STEP_HZ)
    n = _put(look, n, (past.usual_belief, pace, math.sqrt(past.irregularity), 1.0 * past.after_gap))
    is_small = height < LARGEST_P_LIKE_SIZE * level
    like_p, p_ratio = p_wave_likeness(templates, trace, at) if is_small else (0.0, 0.0)
    look.like_p = like_p if P_RATIO_LOW < p_ratio < P_RATIO_HIGH else 0.0
    moved = 0.0 if past.after_gap else ratio(abs(base - past.baseline) + level, level)
    outline = outline_likeness(templates, trace, at, k)
    n = _put(look, n, (outline**3, like_p**3, ratio(p_ratio + 0.1, 1.0), moved))
    if past.after_gap:
        return
    # A T wave is wider than the beat that it follows, and the beats before had one at the same distance.
    for i in range(2):
        echo = at - int(min(intervals[0] + i * intervals[1], 3 * STEP_HZ))
        look.features[n + i] = ratio(highest(trace, echo - 3, echo + 4), height)
    look.features[n + 2], look.features[n + 3] = ratio(look.width, past.last_width), ratio(look.width, 2.0)
    n += 4
    cycles = elapsed / past.interval
    early = ratio(elapsed, past.interval)
    both = ratio(elapsed + intervals[0], past.interval)
    alternating = min(abs(ratio(elapsed, intervals[1])), 1.0)
    n = _put(look, n, (ratio(elapsed, 0.5 * STEP_HZ), early, both, alternating))
    surprise = abs(early) / (abs(early) + 2 * past.irregularity + 0.02)
    off_beat = abs(cycles - np.rint(cycles)) if cycles < 3.5 else 0.25
    _put(look, n, (surprise, 2 * off_beat, min(abs(ratio(elapsed, intervals[0])), 1.0), 25 / elapsed))
