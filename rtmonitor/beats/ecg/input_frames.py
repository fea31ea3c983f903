"""The rhythm classifier's input frames. Each has one block of the wave, and features from the detector.

Nothing here depends on the signal's offset or scale. Changing a number calls for new weights.
"""

import math

from ...base.compiling import helper
from .candidate_features import ratio
from .rhythm_classifier import FRAME_FEATURES
from .state import SCALE_BLOCKS, DetectorState
from .trace import BLOCK_STEPS, SLOT, STEP_HZ

_BASELINE_STEPS = 16  # The mean of so many is taken from the wave, which removes wander.
LEAST_SCALE = 0.2  # As a share of the beats' level, so that a pause is not magnified into noise.
# The first features are of the block, the next sum up the last few beats, and the rest are of a beat in this block.
_QUALITY, _CORRELATION, _ODD_SHAPE, _RUN, FIRST_BEAT_FEATURE = range(7, 12)
CLEAN_FEATURE = 4
RECENT_GAIN, FAST_STEPS = 0.3, 0.66 * STEP_HZ


@helper
def _remove_wander(s: DetectorState) -> float:
    """Fill in the newest block's deflections, and return the largest."""
    wave, deflections, first = s.trace.wave, s.condition.deflections, s.trace.now + 1 - BLOCK_STEPS
    origin, total, peak = wave[first & SLOT], 0.0, 0.0
    for i in range(_BASELINE_STEPS):
        total += wave[(first - 1 - i) & SLOT] - origin
    for i in range(BLOCK_STEPS):
        total += wave[(first + i) & SLOT] - wave[(first + i - _BASELINE_STEPS) & SLOT]
        deflections[i] = wave[(first + i) & SLOT] - origin - total * (1 / _BASELINE_STEPS)
        peak = max(peak, abs(deflections[i]))
    return peak


@helper
def add_block_to_frame(s: DetectorState) -> None:
    """The newest block is scaled to the largest deflection of the last two seconds."""
    past, condition, wave, features = s.past, s.condition, s.rhythm.wave, s.rhythm.features
    peak = condition.peaks[s.rhythm.blocks % SCALE_BLOCKS] = _remove_wander(s)
    largest = 0.0
    for i in range(SCALE_BLOCKS):
        largest = max(largest, condition.peaks[i])
    level = past.level if past.count else largest
    scale = max(largest, LEAST_SCALE * level)
    gain = 1 / scale if scale > 0 else 0.0
    for i in range(BLOCK_STEPS):
        wave[i], wave[BLOCK_STEPS + i] = wave[BLOCK_STEPS + i], gain * condition.deflections[i]

    offset = s.trace.wave[(s.trace.now + 1 - BLOCK_STEPS) & SLOT] - past.baseline
    features[0] = 0.5 * ratio(largest, level)
    features[1] = 0.5 * ratio(peak, level)
    features[2] = 0.5 * ratio(abs(offset) + level, level)
    features[3] = s.amplifier.pinned_share
    features[CLEAN_FEATURE] = condition.clean_probability
    features[5] = past.count / (past.count + 4)
    features[6] = ratio(past.interval_steps, 0.6 * STEP_HZ)


@helper
def _follow_recent_beats(s: DetectorState, elapsed_steps: float) -> None:
    beat, features = s.beat, s.rhythm.features
    odd_shape = 0.0 if math.isnan(beat.shape) else 1 - beat.shape
    features[_QUALITY] += RECENT_GAIN * (2 * beat.quality - 1 - features[_QUALITY])
    features[_CORRELATION] += RECENT_GAIN * (2 * beat.correlation**4 - 1 - features[_CORRELATION])
    features[_ODD_SHAPE] += RECENT_GAIN * (2 * odd_shape - features[_ODD_SHAPE])
    # About how many fast beats in a row have been unlike the subject's own, in threes.
    carried = min(features[_RUN], 2.0) if elapsed_steps < FAST_STEPS else 0.0
    features[_RUN] = min(2 * odd_shape, 1.0) * (carried + 1 / 3)


@helper
def add_beat_to_frame(s: DetectorState) -> None:
    """Describe the newest beat to the rhythm classifier. Call this before anything has been learned from the beat."""
    beat, candidate, templates, past = s.beat, s.candidate, s.templates, s.past
    elapsed_steps = past.interval_steps if past.after_gap else min(beat.elapsed_steps, 3 * STEP_HZ)
    usual_height = templates.heights[templates.dominant] if past.count else beat.height
    _follow_recent_beats(s, elapsed_steps)
    features = s.rhythm.features[FIRST_BEAT_FEATURE:]
    features[0] = 1.0
    features[1] = (s.trace.now - beat.step) / BLOCK_STEPS - 1
    features[2] = candidate.beat_log_odds / (4 + abs(candidate.beat_log_odds))
    features[3] = candidate.clean_log_odds / (4 + abs(candidate.clean_log_odds))
    features[4] = 0.0 if math.isnan(beat.shape) else 2 * beat.shape - 1
    features[5] = math.sqrt(1 - templates.correlation[templates.dominant])
    features[6] = math.sqrt(1 - beat.correlation)
    features[7] = beat.template_support / (beat.template_support + 4)
    features[8] = ratio(beat.height, usual_height)
    features[9] = ratio(candidate.width, 2.0)
    features[10] = 2 * ratio(elapsed_steps, 0.6 * STEP_HZ)
    features[11] = 2 * ratio(elapsed_steps, past.intervals_steps[0])
    features[12] = 2 * ratio(candidate.width, past.own_width) if past.own_width else 0.0


@helper
def clear_beat_features(s: DetectorState) -> None:
    for i in range(FIRST_BEAT_FEATURE, FRAME_FEATURES):
        s.rhythm.features[i] = 0
