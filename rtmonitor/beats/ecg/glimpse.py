"""What the reader is shown of each block: the wave, and clues from the detector.

Nothing here depends on the signal's offset or scale. Changing a number calls for new weights.
"""

import math

from ...base.compiling import helper
from .features import ratio
from .reader import CLUES
from .state import SCALE_BLOCKS, DetectorState
from .trace import BLOCK_STEPS, SLOT, STEP_HZ

_BASELINE_STEPS = 16  # The mean of so many is taken from the wave, which removes wander.
LEAST_SCALE = 0.2  # As a share of the beats' level, so that a pause is not magnified into noise.
# The first clues are of the block, the next sum up the last few beats, and the rest are of a beat in this block.
_QUALITY, _LIKENESS, _UNLIKENESS, _RUN, FIRST_BEAT_CLUE = range(7, 12)
CLARITY_CLUE = 4
RECENT_GAIN, FAST_STEPS = 0.3, 0.66 * STEP_HZ


@helper
def show_block(s: DetectorState) -> None:
    """Give the reader the newest block, scaled to the largest deflection of the last two seconds."""
    reader, past, wave, deflections = s.reader, s.past, s.trace.wave, s.condition.deflections
    first = s.trace.now + 1 - BLOCK_STEPS
    origin, total, peak = wave[first & SLOT], 0.0, 0.0
    for i in range(_BASELINE_STEPS):
        total += wave[(first - 1 - i) & SLOT] - origin
    for i in range(BLOCK_STEPS):
        total += wave[(first + i) & SLOT] - wave[(first + i - _BASELINE_STEPS) & SLOT]
        deflections[i] = wave[(first + i) & SLOT] - origin - total * (1 / _BASELINE_STEPS)
        peak = max(peak, abs(deflections[i]))
    s.condition.peaks[reader.blocks % SCALE_BLOCKS] = peak
    largest = 0.0
    for i in range(SCALE_BLOCKS):
        largest = max(largest, s.condition.peaks[i])
    level = past.level if past.count else largest
    scale = max(largest, LEAST_SCALE * level)
    gain = 1 / scale if scale > 0 else 0.0
    for i in range(BLOCK_STEPS):
        reader.wave[i], reader.wave[BLOCK_STEPS + i] = reader.wave[BLOCK_STEPS + i], gain * deflections[i]

    clues = reader.clues
    clues[0], clues[1] = 0.5 * ratio(largest, level), 0.5 * ratio(peak, level)
    clues[2] = 0.5 * ratio(abs(origin - past.baseline) + level, level)
    clues[3], clues[CLARITY_CLUE] = s.amplifier.pinned_share, s.condition.clarity
    clues[5], clues[6] = past.count / (past.count + 4), ratio(past.interval, 0.6 * STEP_HZ)


@helper
def show_beat(s: DetectorState, at: int, quality: float, shape: float) -> None:
    """Tell the reader of a beat, before anything has been learned from it."""
    clues, look, templates, past = s.reader.clues, s.look, s.templates, s.past
    n, height, support = FIRST_BEAT_CLUE, s.trace.envelope[at & SLOT], templates.support[templates.closest]
    elapsed = past.interval if past.after_gap else min(at - past.last_at, 3 * STEP_HZ)
    usual_height = templates.heights[templates.dominant] if past.count else height
    unlikeness = 0.0 if math.isnan(shape) else 1 - shape
    clues[_QUALITY] += RECENT_GAIN * (2 * quality - 1 - clues[_QUALITY])
    clues[_LIKENESS] += RECENT_GAIN * (2 * templates.likeness[templates.closest] ** 4 - 1 - clues[_LIKENESS])
    clues[_UNLIKENESS] += RECENT_GAIN * (2 * unlikeness - clues[_UNLIKENESS])
    # About how many fast beats in a row have been unlike the subject's own, in threes.
    carried = min(clues[_RUN], 2.0) if elapsed < FAST_STEPS else 0.0
    clues[_RUN] = min(2 * unlikeness, 1.0) * (carried + 1 / 3)
    clues[n], clues[n + 1] = 1.0, (s.trace.now - at) / BLOCK_STEPS - 1
    clues[n + 2] = look.beat_odds / (4 + abs(look.beat_odds))
    clues[n + 3] = look.clean_odds / (4 + abs(look.clean_odds))
    clues[n + 4] = 0.0 if math.isnan(shape) else 2 * shape - 1
    clues[n + 5] = math.sqrt(1 - templates.likeness[templates.dominant])
    clues[n + 6], clues[n + 7] = math.sqrt(1 - templates.likeness[templates.closest]), support / (support + 4)
    clues[n + 8], clues[n + 9] = ratio(height, usual_height), ratio(look.width, 2.0)
    clues[n + 10], clues[n + 11] = 2 * ratio(elapsed, 0.6 * STEP_HZ), 2 * ratio(elapsed, past.intervals[0])
    clues[n + 12] = 2 * ratio(look.width, past.own_width) if past.own_width else 0.0


@helper
def forget_beat(s: DetectorState) -> None:
    for i in range(FIRST_BEAT_CLUE, CLUES):
        s.reader.clues[i] = 0
