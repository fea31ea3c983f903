"""What the detector learns from a beat: the shapes, rhythm and levels that the next candidates are measured against."""

import math

from ...base.arrays import Floats
from ...base.compiling import helper
from .artefacts import SPIKY, has_body
from .heart import VENTRICULAR_TACHYCARDIA
from .state import INTERVALS, DetectorState
from .templates import EARLY_SUPPORT, learn_shape
from .trace import BASELINE_STEPS, SLOT, STEP_HZ, highest

BEAT_GAIN, P_GAIN = 0.12, 0.1  # How far one beat moves a running mean.
LONGEST_KEPT_STEPS = 3 * STEP_HZ
BASELINE_LEAP_SIZE = 20  # A baseline that moves this far is followed at once.
P_START_STEPS, P_STOP_STEPS = 32, 13  # A beat's P wave lies this long before it.
T_WAVE_STEPS = 0.45 * STEP_HZ  # Any sooner, and the wave before a beat is the last beat's.
LEVEL_PROBABILITY = 0.7  # A beat must be this probable to move the level of the beats.
LEAST_TRUST = 0.01  # Even a suspect beat moves its template a little.
ON_TIME_SHARE, LONGEST_EXPECTED_INTERVALS = 0.85, 1.5  # The share is of the interval before, up to this cap.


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
def _claim_to_dominance(s: DetectorState) -> float:
    """How much the beat counts towards making its shape the subject's own."""
    past = s.past
    if s.heart.state == VENTRICULAR_TACHYCARDIA:
        return 0.0
    expected_steps = min(past.intervals_steps[0], LONGEST_EXPECTED_INTERVALS * past.interval_steps)
    is_on_time = past.after_gap or s.beat.elapsed_steps > ON_TIME_SHARE * expected_steps
    return 1.0 if is_on_time else EARLY_SUPPORT


@helper
def _learn_timing(s: DetectorState) -> None:
    past, elapsed_steps = s.past, s.beat.elapsed_steps
    if not (past.after_gap or s.heart.strides.bury_beats):
        surprise = min(abs(elapsed_steps / past.interval_steps - 1), 0.5)
        past.irregularity += BEAT_GAIN * (surprise - past.irregularity)
        past.interval_steps = _push_median(past.intervals_steps, min(elapsed_steps, LONGEST_KEPT_STEPS))


@helper
def _learn_levels(s: DetectorState) -> None:
    """The beats' height, the baseline and the size of the P wave."""
    beat, past = s.beat, s.past
    sets_level = beat.probability > LEVEL_PROBABILITY and not beat.is_suspect
    if past.count == 0:
        s.reporting.convinced_step, past.level = beat.step, beat.height
        for i in range(INTERVALS):
            past.heights[i] = beat.height
    if sets_level:
        past.level = _push_median(past.heights, beat.height)
    moved = s.trace.wave[(beat.step - BASELINE_STEPS) & SLOT] - past.baseline
    has_leapt = past.after_gap or abs(moved) >= BASELINE_LEAP_SIZE * past.level
    past.baseline += moved * (1.0 if has_leapt else BEAT_GAIN)
    if sets_level and beat.elapsed_steps > T_WAVE_STEPS:
        p_size = highest(s.trace, beat.step - P_START_STEPS, beat.step - P_STOP_STEPS) / past.level
        past.p_size += P_GAIN * (min(p_size, 1.0) - past.p_size)


@helper
def _learn_usual_beat(s: DetectorState, trust: float) -> None:
    beat, past = s.beat, s.past
    gain, sharp = max(BEAT_GAIN, 1 / (past.count + 1)), beat.sharpness
    past.usual_probability += gain * (beat.probability - past.usual_probability)
    past.usual_correlation += gain * (max(beat.correlation, 0.0) ** 3 - past.usual_correlation)
    if sharp < SPIKY or has_body(s.trace, beat.step):
        sharp = min(sharp, SPIKY)
        past.blunt_height += (BEAT_GAIN if past.blunt_height else 1.0) * (beat.height - past.blunt_height)
    past.usual_sharpness += gain * (sharp - past.usual_sharpness)
    if beat.is_dominant:
        width_gain = BEAT_GAIN * trust if past.own_width else 1.0
        past.own_width += width_gain * (s.candidate.width - past.own_width)


@helper
def qrs_height(s: DetectorState) -> float:
    """The height of the subject's QRS complex when the trace was last clear, or 0 if no beat has been trusted."""
    return s.past.clear_height or s.past.trusted_height


@helper
def unlearn_strides(s: DetectorState) -> None:
    """Restore the beats' level and interval, since strides are taken for beats until they are recognised."""
    past = s.past
    past.level = past.last_height = qrs_height(s)
    past.interval_steps = s.heart.ventricular.own_interval_steps
    for i in range(INTERVALS):
        past.heights[i], past.intervals_steps[i] = past.level, past.interval_steps


@helper
def learn_beat(s: DetectorState) -> float:
    """Returns the step of the beat's fiducial point."""
    beat, past = s.beat, s.past
    trust = 0.0 if beat.is_suspect else beat.probability * (0.25 + 0.75 * beat.clean_probability)
    claim = _claim_to_dominance(s)
    mark_step = learn_shape(s.templates, s.trace, beat.step, max(trust, LEAST_TRUST), claim, past.count == 0)
    _learn_timing(s)
    _learn_levels(s)
    _learn_usual_beat(s, trust)
    past.last_step, past.last_height, past.last_width = beat.step, beat.height, s.candidate.width
    past.last_probability, past.last_correlation = beat.probability, beat.correlation
    past.after_gap = False
    past.count += 1
    return mark_step
