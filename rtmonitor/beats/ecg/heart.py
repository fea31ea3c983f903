"""The model of what the heart is doing. It joins the detector's beats with the rhythm classifier's view of the trace.

A beat is evidence of a heartbeat at once if it is trusted and has the subject's own shape. Any other beat is
unconfirmed for a second, and counts only if the rhythm classifier then sees a QRS complex. So a guess, an electrode's pop or
a pacing spike does not end a silence. The state follows from the age of the evidence and from the class probabilities.
"""

from ...base.arrays import Samples
from ...base.compiling import helper
from ...base.records import Record
from .results import HeartState, TraceState
from .rhythm_classifier import NOISE, QRS, QUIET, VT
from .trace import HISTORY_STEPS, STEP_HZ
from .ventricular import Ventricular, is_ventricular

NO_RHYTHM_YET, BEATING, VENTRICULAR_TACHYCARDIA, FIBRILLATION, SILENT, HIDDEN, UNCONFIRMED_BEAT = (
    int(state) for state in HeartState
)
CONFIRMATION_STEPS = (
    1.0 * STEP_HZ
)  # By then the rhythm classifier has lost sight of the beat before, unless that was close.
SILENT_STEPS = 2.0 * STEP_HZ
# The probability at which the rhythm classifier sees a QRS complex, and the same before any rhythm or after recent noise.
SEEN_PROBABILITY, SURE_PROBABILITY, NOISE_GAIN, NOISY_PROBABILITY = 0.6, 0.9, 0.1, 0.1
RHYTHM_BLOCKS, RHYTHM_BEATS = (
    10,
    3,
)  # So many make a rhythm, if neither noise nor a long silence comes between.
RHYTHM_STEPS = (
    3.5 * STEP_HZ
)  # So do as many own beats in a row that span this, whatever the rhythm classifier says.
# The share of waves at which an episode is fibrillation: at its start, later, and for as long as it has been.
VF_AT_ONSET, VF_LATER, VF_HOLDING = 0.45, 0.6, 0.05
MASKING_GAIN, MASKING_ONSET, MASKING_END = 0.25, 0.45, 0.3
OFF_BLOCKS = 6  # After this many at the rail, the lead counts as off until a heartbeat shows again.


class HeartModel(Record):
    """Times are in steps."""

    state: int
    evidence_step: float = HISTORY_STEPS  # Of a heartbeat.
    beat_step: float  # The last beat reported,
    unconfirmed_step: (
        float  # and the one unconfirmed, which is settled once it is no later than `judged_step`.
    )
    judged_step: float
    is_doubted: bool  # The rhythm classifier saw a quiet trace where a beat was reported, so every beat goes unconfirmed.
    sees_beats: bool
    noise_probability: float  # The probability of noise over the last few seconds.
    masking_probability: float  # Over the last second, the probability that something could hide a beat.
    rhythm_blocks: int
    rhythm_beats: int
    own_beats: int  # Trusted and of the subject's own shape, in a row,
    first_own_step: float  # and the first of them.
    railed_blocks: int
    blind_blocks: int  # Of the silence since the last beat: those that were not quiet, less those that were.
    ventricular: Ventricular


@helper
def note_beat(heart: HeartModel, at_step: float, is_own: bool) -> None:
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
        if heart.state in (SILENT, HIDDEN, UNCONFIRMED_BEAT):
            heart.state = BEATING
    elif heart.unconfirmed_step <= heart.judged_step:
        heart.unconfirmed_step = at_step


@helper
def skip(heart: HeartModel, steps: float) -> None:
    """Leave out steps that no sample stood behind, so that they do not count as silence."""
    heart.evidence_step += steps
    heart.beat_step += steps
    heart.unconfirmed_step += steps
    heart.judged_step += steps


@helper
def _weigh_evidence(heart: HeartModel, probabilities: Samples, now: int) -> None:
    needed = (
        SURE_PROBABILITY
        if heart.state == NO_RHYTHM_YET or heart.noise_probability > NOISY_PROBABILITY
        else SEEN_PROBABILITY
    )
    heart.sees_beats = probabilities[QRS] + probabilities[VT] > needed
    heart.noise_probability += NOISE_GAIN * (probabilities[NOISE] - heart.noise_probability)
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
def _shows_rhythm(heart: HeartModel) -> bool:
    is_read = heart.rhythm_blocks >= RHYTHM_BLOCKS and heart.rhythm_beats >= RHYTHM_BEATS
    return is_read or (
        heart.own_beats >= RHYTHM_BEATS and heart.beat_step - heart.first_own_step >= RHYTHM_STEPS
    )


@helper
def _silent_state(heart: HeartModel, trace_state: int) -> int:
    if heart.sees_beats and heart.unconfirmed_step > heart.judged_step:
        return UNCONFIRMED_BEAT
    # A trace that goes dead out of noise has lost its lead.
    is_off = heart.railed_blocks >= OFF_BLOCKS or (
        trace_state == TraceState.FLAT.value and heart.state == HIDDEN
    )
    is_off |= trace_state == TraceState.SATURATED.value
    return (
        HIDDEN
        if is_off or heart.masking_probability > (MASKING_END if heart.state == HIDDEN else MASKING_ONSET)
        else SILENT
    )


@helper
def follow_heart(heart: HeartModel, probabilities: Samples, now: int, trace_state: int) -> None:
    """Take the class probabilities of the block that has just ended."""
    _weigh_evidence(heart, probabilities, now)
    state, is_silent = heart.state, now - heart.evidence_step >= SILENT_STEPS
    masking_probability = (
        0.0
        if trace_state == TraceState.FLAT.value
        else 1 - probabilities[QUIET]
        if is_silent
        else probabilities[NOISE]
    )
    heart.masking_probability += MASKING_GAIN * (masking_probability - heart.masking_probability)
    heart.railed_blocks += trace_state == TraceState.SATURATED.value
    if now - heart.beat_step > SILENT_STEPS:
        heart.blind_blocks += 1 if probabilities[QUIET] < 0.5 else -1
    has_rhythm = state != NO_RHYTHM_YET or _shows_rhythm(heart)
    if is_ventricular(
        heart.ventricular,
        probabilities,
        heart.noise_probability,
        state in (VENTRICULAR_TACHYCARDIA, FIBRILLATION),
        has_rhythm,
    ):
        least = (
            VF_HOLDING
            if state == FIBRILLATION
            else VF_LATER
            if state == VENTRICULAR_TACHYCARDIA
            else VF_AT_ONSET
        )
        heart.state = FIBRILLATION if heart.ventricular.vf_share > least else VENTRICULAR_TACHYCARDIA
        heart.evidence_step = max(heart.evidence_step, now - SILENT_STEPS)
    elif has_rhythm:
        heart.state = _silent_state(heart, trace_state) if is_silent else BEATING
