"""What follows when a candidate is taken for a beat: it is assessed, learned from and reported."""

import math

from ...base.arrays import Floats
from ...base.compiling import helper
from ...base.heartbeat import MIN_QUALITY, MIN_SHAPE
from .artefacts import is_spiky, sharpness
from .beat_classifier import probability
from .condition import SATURATED
from .heart import FIBRILLATION, SEEN_PROBABILITY
from .input_frames import add_beat_to_frame
from .judging import ALONE, LEAST_LONE_SIZE, TRUSTED_ODDS
from .learning import learn_beat, qrs_height
from .pulse_trains import HEIGHT_TOLERANCE, LONGEST_INTERVAL_STEPS, is_near, is_quiet_before
from .reporting import report_beat
from .rhythm_classifier import QRS
from .state import DetectorState
from .templates import ESTABLISHED_SUPPORT, RELATED_SHAPE, SAME_SHAPE, outline_correlation
from .trace import SLOT, STEP_HZ
from .ventricular import count_beat, note_own_beat

# The bar is the distance from the dominant beat at which a shape counts as another.
LOWEST_BAR, HIGHEST_BAR, BAR_DISTANCES = 0.08, 0.45, 5
REPEATED_SUPPORT, COPY_CORRELATION = 1.2, 0.97
FIRST_BEAT_ODDS = 4.0
BACKING_BLOCKS = 12  # The rhythm classifier needs so many before it can vouch for a first beat.
STARTING_IF_CLEAN, CLEAN_WHEN_QUIET = 0.7, 0.9


@helper
def _shape(s: DetectorState, at_step: int) -> float:
    """From 0 to 1: how like the dominant beat it is in slope, outline and size."""
    templates, past, k = s.templates, s.past, s.templates.dominant
    if templates.support[k] <= ESTABLISHED_SUPPORT:
        return math.nan
    height, usual_height = s.trace.envelope[at_step & SLOT], templates.heights[k]
    resized = (height - usual_height) / (height + usual_height)
    correlation = 0.5 * (templates.correlation[k] + outline_correlation(templates, s.trace, at_step, k))
    distance = 1 - correlation + resized**2
    # The bar follows the lower third of recent distances: the steadier the beats, the less counts as new.
    bar = min(LOWEST_BAR + BAR_DISTANCES * past.usual_distance, HIGHEST_BAR)
    nudge = 1.1 if distance > past.usual_distance else 0.82
    past.usual_distance = min(max(past.usual_distance * nudge, 0.002), 0.1)
    return float(1 / (1 + (distance / bar) ** 2))


@helper
def _may_be_stride(s: DetectorState) -> bool:
    """Strides bend the beats that they do not bury, so a beat of the right size need not match closely."""
    beat, strides = s.beat, s.heart.strides
    if strides.bury_beats or not strides.are_present:
        return strides.bury_beats
    is_related = s.templates.correlation[s.templates.dominant] > RELATED_SHAPE
    return not (beat.is_dominant or (is_related and is_near(beat.height, qrs_height(s), HEIGHT_TOLERANCE)))


@helper
def _assess(s: DetectorState, at_step: int) -> None:
    """Fill in `s.beat`, before anything has been learned from it."""
    beat, candidate, templates = s.beat, s.candidate, s.templates
    beat.step, beat.elapsed_steps = at_step, at_step - s.past.last_step
    beat.height = s.trace.envelope[at_step & SLOT]
    beat.probability = probability(candidate.beat_log_odds)
    beat.clean_probability = probability(candidate.clean_log_odds)
    beat.quality = min(probability(candidate.beat_log_odds - TRUSTED_ODDS), beat.clean_probability)
    beat.is_alone = candidate.crowding < ALONE and beat.clean_probability > 0.5
    # A lone beat may have been taken against the network's advice. Learn it, so as to know the next one.
    if beat.is_alone and beat.height > LEAST_LONE_SIZE * s.past.level:
        beat.probability = max(beat.probability, 0.5)

    beat.correlation = templates.correlation[templates.closest]
    beat.template_support = templates.support[templates.closest]
    beat.is_dominant = templates.correlation[templates.dominant] > SAME_SHAPE
    beat.is_in_pulse_train = s.pulses.repeated_step == at_step
    beat.shape, beat.sharpness = _shape(s, at_step), sharpness(s.trace, at_step)
    beat.is_own = not (beat.shape < MIN_SHAPE or is_spiky(s, beat.sharpness))
    # Flutter waves, strides and swings between the rails repeat well, but must not become the subject's beat.
    is_swing = s.condition.trace_state == SATURATED and not (beat.is_dominant or beat.is_in_pulse_train)
    beat.is_suspect = is_swing or _may_be_stride(s) or s.heart.state == FIBRILLATION


@helper
def _confirm_heartbeat(s: DetectorState) -> None:
    """A recording may hold no heartbeat, so beats are reported only once one has been convincing.

    A beat is convincing if it repeats an earlier shape, if it is certain and has no noise before it, or if it is the
    recording's first deflection and comes within one slow interval. Lower odds will do while the rhythm classifier
    sees QRS complexes.
    """
    beat, reporting, condition = s.beat, s.reporting, s.condition
    is_early = s.resampler.consumed * STEP_HZ < LONGEST_INTERVAL_STEPS * s.resampler.rate_hz
    is_opening = is_early and is_quiet_before(s.trace, beat.step, 0.0)
    is_copy = beat.is_alone and beat.correlation > COPY_CORRELATION
    is_backed = s.rhythm.blocks >= BACKING_BLOCKS and s.rhythm.probabilities[QRS] > SEEN_PROBABILITY
    has_known_shape = beat.correlation > SAME_SHAPE and (
        is_backed or beat.template_support > REPEATED_SUPPORT
    )
    repeats = beat.is_in_pulse_train or has_known_shape

    needed_odds = FIRST_BEAT_ODDS
    if is_copy or is_backed:
        needed_odds = 0.0
    elif repeats or is_opening:
        needed_odds = TRUSTED_ODDS
    if s.candidate.beat_log_odds > needed_odds:
        reporting.convinced_step = beat.step
        reporting.confirmed += repeats
        is_clean = condition.clean_probability > STARTING_IF_CLEAN
        reporting.has_started |= reporting.confirmed > 0 or is_clean or is_opening
        if is_opening or beat.is_in_pulse_train:  # What seemed to be noise was only the baseline.
            condition.clean_probability = max(condition.clean_probability, CLEAN_WHEN_QUIET)


@helper
def accept(s: DetectorState, at_step: int, peaks: Floats) -> None:
    _assess(s, at_step)
    beat, ventricular = s.beat, s.heart.ventricular
    add_beat_to_frame(s)
    is_odd = beat.quality >= MIN_QUALITY and beat.shape < MIN_SHAPE
    count_beat(ventricular, float(at_step), beat.elapsed_steps, s.past.interval_steps, is_odd)
    if beat.is_own:
        note_own_beat(ventricular, beat.elapsed_steps)
    mark_step = learn_beat(s)
    _confirm_heartbeat(s)
    report_beat(s, mark_step, peaks)
