"""What the heart is doing, from the detector's beats and the rhythm classifier's view of the trace.

A beat is evidence of a heartbeat at once if it is trusted and has the subject's own shape. Any other beat is
unconfirmed for a second, and counts only if the classifier then sees a QRS complex. So a guess, an electrode's pop
or a pacing spike does not end a silence. The state follows from the age of the evidence and from the classifier.
"""

from typing import NamedTuple

from ...base.arrays import Samples
from ...base.compiling import helper
from ...base.heartbeat import SILENT_AFTER_S
from ...base.records import Record
from .results import HeartState, TraceState
from .rhythm_classifier import NOISE, QRS, QUIET, VT
from .strides import Strides
from .trace import HISTORY_STEPS, STEP_HZ
from .ventricular import SEEN_FAINTLY, SEEN_LAG_STEPS, Ventricular, is_ventricular, weigh_block

NO_RHYTHM_YET, BEATING, VENTRICULAR_TACHYCARDIA, FIBRILLATION, SILENT = range(HeartState.HIDDEN)
HIDDEN, UNCONFIRMED_BEAT, UNDER_STRIDES, DEAD_LINE = range(HeartState.HIDDEN, len(HeartState))
SILENT_STEPS = SILENT_AFTER_S * STEP_HZ
# A beat is confirmed after this long, when the classifier's view no longer holds the beat before it.
CONFIRMATION_STEPS = 1.0 * STEP_HZ
# The classifier sees QRS complexes from the first probability, or the second before any rhythm or after noise.
SEEN_PROBABILITY, SURE_PROBABILITY = 0.6, 0.9
NOISE_GAIN, NOISY_PROBABILITY = 0.1, 0.1
# So many blocks and beats make a rhythm, if neither noise nor a long silence comes between. So do as many own
# beats in a row that span this long, whatever the classifier says.
RHYTHM_BLOCKS, RHYTHM_BEATS, RHYTHM_STEPS = 10, 3, 3.5 * STEP_HZ
# The share of VF at which an episode is fibrillation: at its start, later, and for as long as it has been.
VF_AT_ONSET, VF_LATER, VF_HOLDING = 0.45, 0.6, 0.05
MOST_DISCOUNTED_STEPS = 5 * STEP_HZ
MASKING_GAIN, MASKING_ONSET, MASKING_END = 0.25, 0.45, 0.3
# After so many blocks at the rail the lead counts as off, until a heartbeat shows or the trace lives for so many.
OFF_BLOCKS, BACK_BLOCKS = 6, 12


class Block(NamedTuple):
    """What plain measures show of the newest block."""

    trace_state: int
    is_dead: bool  # Not one sample differed from the one before.
    is_low: bool  # For seconds, nothing has come near the size of the subject's QRS complex.


class HeartModel(Record):
    state: int
    evidence_step: float = HISTORY_STEPS  # Of a heartbeat.
    firm_step: float = HISTORY_STEPS  # Of such evidence from a beat like the subject's own.
    beat_step: float  # Of the last beat reported.
    unconfirmed_step: float  # That beat is settled once this is no later than `judged_step`.
    judged_step: float
    is_doubted: bool  # The classifier saw a quiet trace where a beat was reported, so no beat counts at once.
    sees_beats: bool
    noise_probability: float  # Over the last few seconds.
    masking_probability: float  # That something could hide a beat, over the last second.
    rhythm_blocks: int
    rhythm_beats: int
    own_beats: int  # Trusted and of the subject's own shape, in a row.
    first_own_step: float
    railed_blocks: int
    live_blocks: int  # In a row, that were neither at the rail nor dead.
    blind_blocks: int  # Of the silence since the last beat: those that were not quiet, less those that were.
    ventricular: Ventricular
    strides: Strides


@helper
def in_ventricular_episode(heart: HeartModel) -> bool:
    return heart.state in (VENTRICULAR_TACHYCARDIA, FIBRILLATION)


@helper
def note_beat(heart: HeartModel, at_step: float, is_own: bool, is_dominant: bool) -> None:
    """An own beat is trusted and of the subject's shape. A dominant one matches the usual template."""
    if is_own or (is_dominant and heart.sees_beats):
        heart.firm_step = at_step
    if not is_own or at_step - heart.beat_step > 2 * SILENT_STEPS:
        heart.own_beats = 0
    if not heart.own_beats:
        heart.first_own_step = at_step
    heart.own_beats += is_own
    heart.beat_step, heart.blind_blocks = at_step, 0
    heart.rhythm_beats += 1
    if is_own and not heart.is_doubted:
        heart.evidence_step = heart.judged_step = at_step
        heart.railed_blocks = 0
        if heart.state != NO_RHYTHM_YET and not in_ventricular_episode(heart):
            heart.state = BEATING
    elif heart.unconfirmed_step <= heart.judged_step:
        heart.unconfirmed_step = at_step


@helper
def skip(heart: HeartModel, steps: float) -> None:
    """Leave out steps that no sample stood behind, so that they do not count as silence."""
    heart.evidence_step += steps
    heart.firm_step += steps
    heart.beat_step += steps
    heart.unconfirmed_step += steps
    heart.judged_step += steps
    heart.ventricular.seen_step += steps


@helper
def forget_episode(heart: HeartModel) -> None:
    """A ventricular rhythm from before a long gap must show itself again."""
    evidence = heart.ventricular
    evidence.quick = evidence.slow = evidence.plain = evidence.sustained = 0.0
    if in_ventricular_episode(heart):
        heart.state = UNCONFIRMED_BEAT


@helper
def silent_since_step(heart: HeartModel) -> float:
    """When the silence began. Noise may pass for beats before it hides them, so the last doubtful ones do not count."""
    if heart.state in (BEATING, SILENT):
        return heart.evidence_step
    return min(max(heart.firm_step, heart.evidence_step - MOST_DISCOUNTED_STEPS), heart.evidence_step)


@helper
def _confirm_beats(heart: HeartModel, probabilities: Samples, now: int) -> None:
    needs_certainty = heart.state == NO_RHYTHM_YET or heart.noise_probability > NOISY_PROBABILITY
    needed = SURE_PROBABILITY if needs_certainty else SEEN_PROBABILITY
    heart.sees_beats = probabilities[QRS] + probabilities[VT] > needed and not heart.strides.bury_beats
    heart.is_doubted &= not heart.sees_beats
    if heart.unconfirmed_step > heart.judged_step and now - heart.unconfirmed_step >= CONFIRMATION_STEPS:
        if heart.sees_beats:
            heart.evidence_step, heart.railed_blocks = max(heart.evidence_step, heart.unconfirmed_step), 0
        heart.is_doubted = probabilities[QUIET] > SEEN_PROBABILITY
        heart.judged_step, heart.unconfirmed_step = heart.unconfirmed_step, heart.beat_step
    if now - heart.beat_step > 2 * SILENT_STEPS or probabilities[NOISE] > 0.5:
        heart.rhythm_blocks = heart.rhythm_beats = 0
    heart.rhythm_blocks += heart.sees_beats


@helper
def _follow_masking(heart: HeartModel, probabilities: Samples, now: int, block: Block) -> None:
    """Keep track of what could be hiding the beats."""
    heart.noise_probability += NOISE_GAIN * (probabilities[NOISE] - heart.noise_probability)
    masking = 1 - probabilities[QUIET] if now - heart.evidence_step >= SILENT_STEPS else probabilities[NOISE]
    if block.trace_state == TraceState.FLAT.value or (
        block.is_low and heart.ventricular.plain < SEEN_FAINTLY
    ):
        masking = 0.0
    heart.masking_probability += MASKING_GAIN * (masking - heart.masking_probability)
    is_railed = block.trace_state == TraceState.SATURATED.value
    heart.live_blocks = 0 if is_railed or block.is_dead else heart.live_blocks + 1
    heart.railed_blocks = 0 if heart.live_blocks >= BACK_BLOCKS else heart.railed_blocks + is_railed
    if now - heart.beat_step > SILENT_STEPS:
        heart.blind_blocks += 1 if probabilities[QUIET] < 0.5 else -1


@helper
def _shows_rhythm(heart: HeartModel) -> bool:
    is_classified = heart.rhythm_blocks >= RHYTHM_BLOCKS and heart.rhythm_beats >= RHYTHM_BEATS
    is_counted = heart.own_beats >= RHYTHM_BEATS and heart.beat_step - heart.first_own_step >= RHYTHM_STEPS
    return is_classified or is_counted


@helper
def _ventricular_state(heart: HeartModel) -> int:
    least_share = VF_AT_ONSET
    if in_ventricular_episode(heart):
        least_share = VF_HOLDING if heart.state == FIBRILLATION else VF_LATER
    return FIBRILLATION if heart.ventricular.vf_share > least_share else VENTRICULAR_TACHYCARDIA


@helper
def _silent_state(heart: HeartModel, block: Block) -> int:
    if heart.sees_beats and heart.unconfirmed_step > heart.judged_step:
        return UNCONFIRMED_BEAT
    if heart.strides.bury_beats:
        return UNDER_STRIDES
    if block.trace_state == TraceState.SATURATED.value:
        return HIDDEN
    was_hidden, is_off = heart.state in (HIDDEN, UNDER_STRIDES, DEAD_LINE), heart.railed_blocks >= OFF_BLOCKS
    # A trace that goes dead out of noise has more likely lost its lead than its heartbeat.
    if block.is_dead and block.trace_state == TraceState.FLAT.value and (was_hidden or is_off):
        return DEAD_LINE
    is_masked = heart.masking_probability > (MASKING_END if was_hidden else MASKING_ONSET)
    return HIDDEN if is_off or is_masked else SILENT


@helper
def follow_heart(heart: HeartModel, probabilities: Samples, now: int, block: Block) -> None:
    """Take the block that has just ended."""
    _confirm_beats(heart, probabilities, now)
    _follow_masking(heart, probabilities, now, block)
    in_episode, has_rhythm = (
        in_ventricular_episode(heart),
        heart.state != NO_RHYTHM_YET or _shows_rhythm(heart),
    )
    weigh_block(heart.ventricular, probabilities, heart.noise_probability, in_episode, heart.strides)
    if is_ventricular(heart.ventricular, now, in_episode, has_rhythm, heart.strides):
        heart.state = _ventricular_state(heart)
        heart.evidence_step = max(heart.evidence_step, heart.ventricular.seen_step - SEEN_LAG_STEPS)
        heart.firm_step = heart.evidence_step
    elif has_rhythm:
        is_silent = now - heart.evidence_step >= SILENT_STEPS
        heart.state = _silent_state(heart, block) if is_silent else BEATING
