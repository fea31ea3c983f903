"""Whether a candidate is a beat: the network's odds, and the few rules that stand above them.

Odds are natural logarithms. A size is a height as a share of the beats' level.

A missed beat can fake a pause, and a false beat can cut a true one short. So:
- a shift of the baseline and a bare pacing spike are no beats (`artefacts`);
- pulses that repeat over a quiet baseline are beats, whatever the network says (`pulse_trains`);
- after 2 s of silence, a lone deflection that is too large for a P wave is a beat, whatever its shape;
- a small deflection that may be a P wave or a ripple needs more evidence than usual;
- in noise as large as the beats, an overdue beat needs ever less evidence. Such guesses are not trusted, but they
  can make a pause seem shorter than it was.
"""

import math

from ...base.compiling import helper
from .artefacts import is_bare_spike, is_baseline_shift
from .beat_classifier import probability
from .condition import COARSE_QUANTA
from .pulse_trains import (
    HEIGHT_TOLERANCE,
    LEAST_QUANTA,
    converter_unit,
    follow_pulses,
    is_near,
    is_pulse,
    is_quiet_before,
)
from .state import DetectorState
from .templates import RELATED_SHAPE, SAME_SHAPE, TEMPLATES
from .trace import REFRACTORY_STEPS, SLOT, STEP_HZ

SURE_ODDS = 3.0  # Beyond these odds, either way, the first decision is final.
TRUSTED_ODDS = 2.0  # These give a beat MIN_QUALITY.
DOUBT_ODDS, TRIAL_ODDS = 1.5, -3.0
CONFIRMATIONS, CONFIRM_WITHIN_STEPS = 2, 4 * STEP_HZ
TRIAL_SIZE, PULSE_CORRELATION = 0.5, 0.95
CLEAN_MEMORY_STEPS, MOST_CLEAN_GAIN, REJECTED_GAIN = 2 * STEP_HZ, 0.25, 0.1
# Smaller peaks are classified once a beat is due, in case the amplitude has fallen, and all peaks once it is late.
LEAST_EARLY_SIZE, LEAST_DUE_SIZE, DUE_SHARE, LATE_STEPS = 0.12, 0.06, 0.75, 1.5 * STEP_HZ
# A candidate stands alone under this crowding, on a trace this clear. In a pause it needs only size.
ALONE, ALONE_IF_CLEAN, PAUSE_S = 0.25, 0.6, 2
LEAST_LONE_SIZE, AMPLE_LONE_SIZE, LEAST_ESCAPE_SIZE = 0.3, 0.7, 0.2
P_CORRELATION, P_WAVE_ODDS, P_COPY_CORRELATION, P_COPY_SLOPE = 0.6, 2.0, 0.9, 30
P_MARGIN, LARGEST_P_SIZE = 1.5, 0.5  # Up to this many times the usual P wave's size, it may be one.
NARROW_CROWDING, NARROW_WIDTHS, SHRUNKEN_SIZE = 0.18, 1.1, 0.3
RIPPLE_SIZE, RIPPLE_CROWDING = 0.35, 0.5
# Noise this large can hide beats, so they are guessed once this many intervals or seconds have passed.
HIDING_SIZE, HIDING_UNDER_CLEAN, OVERDUE_INTERVALS, OVERDUE_S = 0.5, 0.5, 1.3, 1.5


@helper
def is_worth_classifying(s: DetectorState, at_step: int) -> bool:
    """False for a candidate that needs no network to be turned down."""
    past, reporting, amplifier = s.past, s.reporting, s.amplifier
    height, elapsed_steps = s.trace.envelope[at_step & SLOT], at_step - past.last_step
    if at_step > s.resampler.last_step:
        return False
    is_searching = reporting.confirmed < CONFIRMATIONS
    if is_searching or amplifier.highest - amplifier.lowest <= COARSE_QUANTA * amplifier.quantum:
        follow_pulses(s.pulses, s.trace, at_step, amplifier.quantum)
    if height < LEAST_QUANTA * converter_unit(s.pulses, amplifier.quantum):
        return False
    if past.count and is_searching and at_step - reporting.convinced_step > CONFIRM_WITHIN_STEPS:
        # What was taken for the first beats has not come again. Start afresh.
        past.count, reporting.confirmed, reporting.has_started = 0, 0, False
        past.after_gap = reporting.after_gap = True
        for k in range(TEMPLATES):
            s.templates.support[k] = 0
    if past.count == 0:
        return True
    if elapsed_steps < REFRACTORY_STEPS:
        return False
    is_early = elapsed_steps < DUE_SHARE * past.interval_steps
    least = LEAST_EARLY_SIZE if is_early else LEAST_DUE_SIZE if elapsed_steps < LATE_STEPS else 0.0
    return bool(height > least * min(past.level, past.last_height))


@helper
def favour_pulse(s: DetectorState, at_step: int) -> None:
    """Overrule the network for a pulse that repeats the one before or, once that is known, the usual beat."""
    candidate, trace = s.candidate, s.trace
    if min(candidate.beat_log_odds, candidate.clean_log_odds) > SURE_ODDS:
        return
    if s.reporting.confirmed < CONFIRMATIONS:
        repeats = s.pulses.repeated_step == at_step
    else:
        alike = s.templates.correlation[s.templates.dominant] > PULSE_CORRELATION
        as_high = is_near(trace.envelope[at_step & SLOT], s.past.level, HEIGHT_TOLERANCE)
        repeats = (
            alike
            and as_high
            and is_pulse(trace, at_step)
            and is_quiet_before(trace, at_step, s.past.last_step)
        )
    if repeats:
        candidate.beat_log_odds, candidate.clean_log_odds = (
            max(candidate.beat_log_odds, SURE_ODDS),
            max(candidate.clean_log_odds, SURE_ODDS),
        )


@helper
def _odds_needed_if_small(s: DetectorState, size: float, alone: bool, in_pause: bool) -> float:
    """One P wave or ripple taken for a shrunken beat would be learned, and the rest would follow."""
    candidate, past = s.candidate, s.past
    if candidate.p_correlation > P_CORRELATION:
        return P_WAVE_ODDS + P_COPY_SLOPE * max(candidate.p_correlation - P_COPY_CORRELATION, 0.0)
    narrow = (
        alone and candidate.crowding < NARROW_CROWDING and candidate.width < NARROW_WIDTHS * past.last_width
    )
    if narrow and (in_pause or past.last_height < SHRUNKEN_SIZE * past.level):
        return -DOUBT_ODDS  # As narrow as the beats and unlike their P wave: they have shrunk.
    if alone and in_pause and size > max(LEAST_ESCAPE_SIZE, P_MARGIN * past.p_size):
        return -DOUBT_ODDS  # A small escape beat.
    unlike = s.templates.correlation[s.templates.dominant] < RELATED_SHAPE
    ripple = size < RIPPLE_SIZE and candidate.crowding > RIPPLE_CROWDING and unlike
    return DOUBT_ODDS if ripple or size < min(P_MARGIN * past.p_size, LARGEST_P_SIZE) else 0.0


@helper
def _odds_needed(s: DetectorState, at_step: int) -> float:
    """Even odds, except where a mistake would raise asystole falsely, or hide it."""
    candidate, past, reporting, clean_probability = (
        s.candidate,
        s.past,
        s.reporting,
        s.condition.clean_probability,
    )
    height, elapsed_s = s.trace.envelope[at_step & SLOT], (at_step - past.last_step) / STEP_HZ
    alone = candidate.crowding < ALONE and (
        candidate.clean_log_odds > 0 or clean_probability > ALONE_IF_CLEAN
    )
    if reporting.confirmed < CONFIRMATIONS:
        # An odd first beat is learned on trial. It is reported only if the network believes its repeats.
        alike = s.templates.correlation[s.templates.closest] > SAME_SHAPE
        fits = past.count == 0 or (alike and height > TRIAL_SIZE * past.level)
        may_try = not reporting.has_started and at_step - s.resampler.first_step > REFRACTORY_STEPS
        return TRIAL_ODDS if may_try and alone and fits and candidate.clean_log_odds > 0 else 0.0
    size, in_pause = height / past.level, elapsed_s > PAUSE_S
    if alone and in_pause and size > min(max(LEAST_LONE_SIZE, 2 * past.p_size), AMPLE_LONE_SIZE):
        return -math.inf  # Whatever its shape, it stands alone and is too large for a P wave.
    if size > HIDING_SIZE and clean_probability < HIDING_UNDER_CLEAN and candidate.clean_log_odds < 0:
        overdue_s = max(elapsed_s - min(OVERDUE_INTERVALS * past.interval_steps / STEP_HZ, OVERDUE_S), 0.0)
        return -2 * overdue_s - 4 * overdue_s**3
    return _odds_needed_if_small(s, size, alone, in_pause)


@helper
def is_beat(s: DetectorState, at_step: int) -> bool:
    """Decide, and note what the candidate says about the noise."""
    past, condition = s.past, s.condition
    # An artefact that is recognised hides no beat, so it does not count as noise either.
    if s.reporting.confirmed >= CONFIRMATIONS and (
        is_baseline_shift(s, at_step) or is_bare_spike(s, at_step)
    ):
        return False
    share = min((at_step - condition.clean_probability_step) / CLEAN_MEMORY_STEPS, MOST_CLEAN_GAIN)
    condition.clean_probability += share * (
        probability(s.candidate.clean_log_odds) - condition.clean_probability
    )
    condition.clean_probability_step = at_step
    if s.candidate.beat_log_odds > _odds_needed(s, at_step):
        return True
    if past.count:
        size, correlation = (
            s.trace.envelope[at_step & SLOT] / past.level,
            s.templates.correlation[s.templates.dominant],
        )
        past.rejected_size += REJECTED_GAIN * (min(size, 2.0) - past.rejected_size)
        past.rejected_correlation += REJECTED_GAIN * (max(correlation, 0.0) ** 3 - past.rejected_correlation)
    return False
