"""The evidence of a ventricular rhythm: the rhythm classifier's, and a count of fast beats of another shape."""

from ...base.arrays import Samples
from ...base.compiling import helper
from ...base.records import Record
from .rhythm_classifier import NOISE, VF, VT
from .strides import Strides
from .trace import STEP_HZ

# How far one block moves each running mean of the class probabilities. A short run is over in two seconds.
QUICK_GAIN, SLOW_GAIN, SUSTAINED_GAIN = 0.6, 0.15, 0.08
QUICK_ONSET, SLOW_ONSET, END = 0.42, 0.5, 0.12
# At the rates of hard exercise every beat is fast and movement bends them, so a run needs more evidence.
EXERCISE_INTERVAL_STEPS, EXERCISE_ONSET, OWN_GAIN = 0.46 * STEP_HZ, 0.7, 0.05
# Until a rhythm has been seen, more evidence is needed: a strap being put on is far likelier than an arrest.
FIRST_ONSET, FIRST_SUSTAINED_ONSET = 0.8, 0.6
ONSET_UNDER_STRIDES, ONSET_AFTER_STRIDES, CERTAIN = 0.75, 0.55, 0.97
# An episode outlasts noise, but only for so long after it was last seen. It is seen faintly only while its waves
# keep this share of their slope, because the classifier is shown a tiny ripple magnified.
LONGEST_UNSEEN_STEPS, SEEN_CLEARLY, SEEN_FAINTLY, LEAST_SLOPE_SHARE = 5 * STEP_HZ, 0.5, 0.2, 0.15
SEEN_LAG_STEPS = 4 * STEP_HZ  # The classifier and the mean go on seeing it for about this long after its end.
# So many trusted beats of another shape are a run, if they come at over 95 bpm and a tenth faster than those before.
# That leaves a run of 100 bpm, the usual limit, room for an error in timing.
RUN_BEATS, RUN_INTERVAL_STEPS, RUN_SHARE_OF_BEFORE = 4, 0.63 * STEP_HZ, 0.9
RULED_OUT_UNDER = 0.01  # Such a run is ignored if the classifier gives it less than this probability.


class Ventricular(Record):
    # Running means of the probability of VT or VF:
    quick: float  # with VF at half weight, since noise mimics it more often;
    slow: float  # with the blocks of noise in an episode left out;
    plain: float  # with every block;
    sustained: float  # and with the blocks that repeat as strides do counted as 0, unless they are certain.
    vf_share: float  # How much of the slow one was VF.
    seen_step: float
    mean_slope: float  # Of the trace, while the episode was seen clearly.
    run_beats: int
    run_start_step: float
    interval_before_steps: float
    has_run: bool
    own_interval_steps: float = STEP_HZ  # Before the beats of the subject's own shape.


@helper
def note_own_beat(evidence: Ventricular, elapsed_steps: float) -> None:
    evidence.own_interval_steps += OWN_GAIN * (min(elapsed_steps, STEP_HZ) - evidence.own_interval_steps)


@helper
def count_beat(
    evidence: Ventricular, at_step: float, elapsed_steps: float, usual_steps: float, is_odd: bool
) -> None:
    """`is_odd` is for a trusted beat of another shape, and `usual_steps` is the recent interval."""
    if not is_odd or not evidence.run_beats or elapsed_steps > 1.2 * RUN_INTERVAL_STEPS:
        evidence.run_beats, evidence.run_start_step, evidence.interval_before_steps = 0, at_step, usual_steps
    evidence.run_beats += is_odd
    longest_steps = min(RUN_INTERVAL_STEPS, RUN_SHARE_OF_BEFORE * evidence.interval_before_steps)
    is_fast = at_step - evidence.run_start_step < (evidence.run_beats - 1) * longest_steps
    evidence.has_run |= evidence.run_beats >= RUN_BEATS and is_fast


@helper
def weigh_block(
    evidence: Ventricular, probabilities: Samples, recent_noise: float, in_episode: bool, strides: Strides
) -> None:
    """`recent_noise` is the probability of noise lately, in which a short run is not to be trusted."""
    either, vf = probabilities[VT] + probabilities[VF], probabilities[VF]
    evidence.quick += QUICK_GAIN * ((either - 0.5 * vf) * (1 - recent_noise) ** 2 - evidence.quick)
    evidence.slow += SLOW_GAIN * (either - evidence.slow * (1 - probabilities[NOISE] if in_episode else 1))
    evidence.plain += SLOW_GAIN * (either - evidence.plain)
    may_be_strides = strides.keep_time and either < CERTAIN
    evidence.sustained += SUSTAINED_GAIN * ((0.0 if may_be_strides else either) - evidence.sustained)
    if evidence.slow > 0:
        evidence.vf_share += SLOW_GAIN * (vf - either * evidence.vf_share) / evidence.slow


@helper
def _note_sight(evidence: Ventricular, now: int, mean_slope: float) -> None:
    is_clear = evidence.plain > SEEN_CLEARLY
    if is_clear:
        evidence.mean_slope += SUSTAINED_GAIN * (mean_slope - evidence.mean_slope)
    if is_clear or (evidence.plain > SEEN_FAINTLY and mean_slope > LEAST_SLOPE_SHARE * evidence.mean_slope):
        evidence.seen_step = now


@helper
def is_ventricular(
    evidence: Ventricular, now: int, in_episode: bool, has_rhythm: bool, strides: Strides
) -> bool:
    """Decide whether the block that has just ended lies in a ventricular episode. Call it once for each block."""
    is_counted, evidence.has_run = evidence.has_run and evidence.quick > RULED_OUT_UNDER, False
    is_exercise = evidence.own_interval_steps < EXERCISE_INTERVAL_STEPS or strides.onset_blocks > 0
    quick_onset = EXERCISE_ONSET if is_exercise else QUICK_ONSET
    _note_sight(evidence, now, strides.mean_slope)
    if not has_rhythm:
        return bool(evidence.slow > FIRST_ONSET or evidence.sustained > FIRST_SUSTAINED_ONSET)
    if strides.are_present:
        return bool(
            evidence.sustained > (ONSET_AFTER_STRIDES if strides.have_shrunk else ONSET_UNDER_STRIDES)
        )
    if is_counted or evidence.quick > quick_onset:
        evidence.slow, evidence.seen_step = max(evidence.slow, 2 * END), now
        return True
    if now - evidence.seen_step > LONGEST_UNSEEN_STEPS:
        evidence.slow = min(evidence.slow, evidence.plain)
        return False
    return bool(evidence.slow > (END if in_episode else SLOW_ONSET))
