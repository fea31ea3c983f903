"""What the beat classifier is told of a candidate. Nothing here depends on the signal's sign, offset or scale.

The numbers here scale the features. They decide nothing, but changing one calls for new weights.
"""

import math

import numpy as np

from ...base.arrays import Samples
from ...base.compiling import helper
from .beat_classifier import FEATURES
from .state import DetectorState
from .templates import compare, outline_correlation, p_wave_correlation
from .trace import (
    BASELINE_STEPS,
    ENVELOPE_LAG,
    FIRST_WAIT_STEPS,
    QUEUE,
    SECOND_WAIT_STEPS,
    SLOT,
    STEP_HZ,
    highest,
)

# Edges, in steps from the candidate, of the stretches whose highest envelope is a feature.
_EDGES = (-256, -128, -64, -40, -24, -16, -8)
_NEAR_STEPS, _WIDE_STEPS = 64, 256
# Where each group of features starts.
_SLOPE, _WAVE, _SURROUNDINGS, _RIVAL, _SIZE, _SHAPE, _TIMING = 0, 23, 46, 64, 68, 76, 92
# P waves that go on alone, in a heart block, must not be taken for beats that have shrunk.
LARGEST_P_LIKE_SIZE = 0.6
P_RATIO_LOW, P_RATIO_HIGH = 0.5, 1.6  # The usual P wave's size over that of a candidate that may be one.


@helper
def ratio(value: float, reference: float) -> float:
    """Like the logarithm of a ratio when that is near 1, but cheaper, and bounded by 4 either way."""
    # Dividing first cancels the unit exactly.
    return 4 - 8 / (math.sqrt(value / reference) + 1) if value + reference > 0 else 0.0


@helper
def _waveform(s: DetectorState, at_step: int, baseline: float, features: Samples) -> None:
    """Its slope step by step, and more coarsely the wave itself from P to T. Also measures its width."""
    trace, height = s.trace, s.trace.envelope[at_step & SLOT]
    lean = farthest = 0.0
    for i in range(-5, 6):
        deflection = trace.wave[(at_step + i) & SLOT] - baseline
        lean += deflection * abs(deflection)
        farthest = max(farthest, abs(deflection))
    s.candidate.width = farthest / height
    scale = (1.0 if lean >= 0 else -1.0) / height
    for i in range(23):
        value = scale * trace.slope[(at_step - 11 + i) & SLOT]
        features[_SLOPE + i] = value / (1 + 0.2 * abs(value))
    for i in range(23 if trace.wait_steps == SECOND_WAIT_STEPS else 17):
        value = 0.5 * scale * (trace.wave[(at_step - 40 + 4 * i) & SLOT] - baseline)
        features[_WAVE + i] = value / (1 + 0.3 * abs(value))


@helper
def _crowding(s: DetectorState, at_step: int, span_steps: int, features: Samples) -> float:
    """Returns the mean envelope of the span as a share of the candidate's, and fills in four features."""
    envelope, height = s.trace.envelope, s.trace.envelope[at_step & SLOT]
    newest_step = at_step + s.trace.wait_steps - ENVELOPE_LAG
    total = 0.0
    count = over_half = over_quarter = over_eighth = 0
    for step in range(newest_step, max(at_step - span_steps, s.resampler.first_step - 1), -4):
        value = envelope[step & SLOT]
        total += min(value, 2 * height)
        count += 1
        over_half += value > 0.5 * height
        over_quarter += value > 0.25 * height
        over_eighth += value > 0.125 * height
    per = 2 / max(count, 1)
    crowding = 0.5 * total * per / height
    features[0], features[1] = 2 * crowding, over_half * per
    features[2], features[3] = over_quarter * per, over_eighth * per
    return float(crowding)


@helper
def _surroundings(s: DetectorState, at_step: int, features: Samples) -> None:
    """How far the candidate stands out from them, and how much of them has been seen."""
    trace, height = s.trace, s.trace.envelope[at_step & SLOT]
    for i in range(len(_EDGES) - 1):
        features[i] = ratio(highest(trace, at_step + _EDGES[i], at_step + _EDGES[i + 1]), height)
    for i, span_steps in enumerate((_NEAR_STEPS, _WIDE_STEPS)):
        s.candidate.crowding = _crowding(s, at_step, span_steps, features[6 + 4 * i :])
    features[14] = ratio(highest(trace, at_step + 9, at_step + FIRST_WAIT_STEPS - ENVELOPE_LAG + 1), height)
    features[15] = min(at_step - s.resampler.first_step, _WIDE_STEPS) / _WIDE_STEPS
    features[16] = trace.wait_steps == SECOND_WAIT_STEPS
    features[17] = s.past.count / (s.past.count + 4)


@helper
def _rival(s: DetectorState, at_step: int, elapsed_steps: float, features: Samples) -> None:
    """The highest candidate that follows. Its far side may not have come yet; the slope there reads as zero."""
    trace, templates, envelope = s.trace, s.templates, s.trace.envelope
    if trace.judged + 1 == trace.queued:
        return
    rival_step = trace.candidates[(trace.judged + 1) % QUEUE]
    for i in range(trace.judged + 2, trace.queued):
        step = trace.candidates[i % QUEUE]
        if envelope[step & SLOT] > envelope[rival_step & SLOT]:
            rival_step = step
    compare(templates, trace, rival_step)
    lag_steps = rival_step - at_step
    features[0] = ratio(envelope[rival_step & SLOT], envelope[at_step & SLOT])
    features[1] = templates.correlation[templates.closest] ** 3
    features[2] = lag_steps / 32
    features[3] = abs(ratio(elapsed_steps + lag_steps, s.past.interval_steps))


@helper
def _size(s: DetectorState, height: float, features: Samples) -> None:
    """The candidate's size, compared with the beats so far, their P waves and the peaks that were turned down."""
    past, closest = s.past, s.templates.closest
    resized, support = ratio(height, s.templates.heights[closest]), s.templates.support[closest]
    features[0] = ratio(height, past.level)
    features[1] = ratio(height, past.last_height)
    features[2] = resized
    features[3] = min(abs(resized), 1.0)
    features[4] = ratio(height, past.level * past.p_size)
    features[5] = ratio(height, past.level * past.rejected_size)
    features[6] = support / (support + 4)
    features[7] = s.condition.clean_probability


@helper
def _shape(s: DetectorState, at_step: int, baseline: float, features: Samples) -> None:
    """The candidate's shape, compared with the templates and the P wave, and how well earlier beats matched."""
    trace, templates, past = s.trace, s.templates, s.past
    dominant, closest = templates.correlation[templates.dominant], templates.correlation[templates.closest]
    features[0], features[1] = dominant, math.sqrt(1 - dominant)
    features[2], features[3] = closest, math.sqrt(1 - closest)
    features[4], features[5] = past.usual_correlation, past.rejected_correlation
    features[6], features[7] = past.last_correlation, past.last_probability
    features[8], features[9] = past.usual_probability, ratio(past.interval_steps, STEP_HZ)
    features[10], features[11] = math.sqrt(past.irregularity), past.after_gap
    is_small = trace.envelope[at_step & SLOT] < LARGEST_P_LIKE_SIZE * past.level
    p_correlation, p_ratio = p_wave_correlation(templates, trace, at_step) if is_small else (0.0, 0.0)
    s.candidate.p_correlation = p_correlation if P_RATIO_LOW < p_ratio < P_RATIO_HIGH else 0.0
    features[12] = outline_correlation(templates, trace, at_step, templates.closest) ** 3
    features[13], features[14] = p_correlation**3, ratio(p_ratio + 0.1, 1.0)
    features[15] = 0.0 if past.after_gap else ratio(abs(baseline - past.baseline) + past.level, past.level)


@helper
def _timing(s: DetectorState, at_step: int, elapsed_steps: float, features: Samples) -> None:
    past, height, before_steps = s.past, s.trace.envelope[at_step & SLOT], s.past.intervals_steps
    # A T wave is wider than the beat that it follows, and the beats before had one at the same distance.
    for i in range(2):
        echo_step = at_step - int(min(before_steps[0] + i * before_steps[1], 3 * STEP_HZ))
        features[i] = ratio(highest(s.trace, echo_step - 3, echo_step + 4), height)
    features[2] = ratio(s.candidate.width, past.last_width)
    features[3] = ratio(s.candidate.width, 2.0)
    cycles, lateness = elapsed_steps / past.interval_steps, ratio(elapsed_steps, past.interval_steps)
    features[4] = ratio(elapsed_steps, 0.5 * STEP_HZ)
    features[5] = lateness
    features[6] = ratio(elapsed_steps + before_steps[0], past.interval_steps)
    features[7] = min(abs(ratio(elapsed_steps, before_steps[1])), 1.0)
    features[8] = abs(lateness) / (abs(lateness) + 2 * past.irregularity + 0.02)
    features[9] = 2 * (abs(cycles - np.rint(cycles)) if cycles < 3.5 else 0.25)
    features[10] = min(abs(ratio(elapsed_steps, before_steps[0])), 1.0)
    features[11] = 25 / elapsed_steps


@helper
def compute_features(s: DetectorState, at_step: int) -> None:
    """Fill in the features, and leave the templates compared with this candidate. An unknown feature is 0."""
    trace, past, features = s.trace, s.past, s.candidate.features
    elapsed_steps = min(at_step - past.last_step, 3.5 * STEP_HZ)
    before, after = (at_step - BASELINE_STEPS) & SLOT, (at_step + BASELINE_STEPS) & SLOT
    baseline = 0.5 * (trace.wave[before] + trace.wave[after])
    for i in range(FEATURES):
        features[i] = 0
    _waveform(s, at_step, baseline, features)
    _surroundings(s, at_step, features[_SURROUNDINGS:])
    if trace.wait_steps == SECOND_WAIT_STEPS:
        _rival(s, at_step, elapsed_steps, features[_RIVAL:])
    compare(s.templates, trace, at_step)
    if past.count:
        _size(s, trace.envelope[at_step & SLOT], features[_SIZE:])
        _shape(s, at_step, baseline, features[_SHAPE:])
        if not past.after_gap:
            _timing(s, at_step, elapsed_steps, features[_TIMING:])
