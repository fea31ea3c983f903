"""The model of what the heart is doing. It joins the detector's beats with the reader's view of the trace.

A beat is evidence of a heartbeat at once if it is trusted and has the subject's own shape. Any other beat is
on trial for a second, and counts only if the reader then sees a QRS complex. So a guess, an electrode's pop or
a pacing spike does not end a silence. The state follows from the age of the evidence and from the readings.
"""

from ...base.arrays import Samples
from ...base.compiling import helper
from ...base.records import Record
from .reader import COMPLEXES, NOISE, QUIET, RUN
from .signal import Heart, Signal
from .trace import HISTORY, STEP_HZ
from .ventricular import Ventricular, is_ventricular

UNSEEN, BEATING, RACING, FIBRILLATING, STILL, HIDDEN, STIRRING = (int(state) for state in Heart)
TRIAL_STEPS = 1.0 * STEP_HZ  # By then the reader has lost sight of the beat before, unless that was close.
SILENT_STEPS = 2.0 * STEP_HZ
# The chance at which the reader sees a QRS complex, and the same before any rhythm or after recent noise.
SEEN_CHANCE, SURE_CHANCE, HAZE_GAIN, HAZY = 0.6, 0.9, 0.1, 0.1
RHYTHM_BLOCKS, RHYTHM_BEATS = (
    10,
    3,
)  # So many make a rhythm, if neither noise nor a long silence comes between.
RHYTHM_STEPS = 3.5 * STEP_HZ  # So do as many own beats in a row that span this, whatever the reader says.
# The share of waves at which an episode is fibrillation: at its start, later, and for as long as it has been.
WAVES_AT_ONSET, WAVES_LATER, WAVES_HOLDING = 0.45, 0.6, 0.05
COVER_GAIN, COVER_ONSET, COVER_END = 0.25, 0.45, 0.3
OFF_BLOCKS = 6  # After this many at the rail, the lead counts as off until a heartbeat shows again.


class HeartModel(Record):
    """Times are in steps."""

    state: int
    evidence_at: float = HISTORY  # Of a heartbeat.
    beat_at: float  # The last beat reported,
    trial_at: float  # and the one on trial, which is settled once it is no later than `judged_at`.
    judged_at: float
    is_doubted: bool  # The reader saw a quiet trace where a beat was reported, so every beat goes on trial.
    sees_beats: bool
    haze: float  # The chance of noise over the last few seconds.
    cover: float  # Over the last second, the chance that something could hide a beat.
    rhythm_blocks: int
    rhythm_beats: int
    own_beats: int  # Trusted and of the subject's own shape, in a row,
    own_from: float  # and the first of them.
    railed_blocks: int
    blind_blocks: int  # Of the silence since the last beat: those that were not quiet, less those that were.
    ventricular: Ventricular


@helper
def note_beat(heart: HeartModel, at: float, is_own: bool) -> None:
    if not is_own or at - heart.beat_at > 2 * SILENT_STEPS:
        heart.own_beats = 0
    if not heart.own_beats:
        heart.own_from = at
    heart.own_beats += is_own
    heart.beat_at, heart.blind_blocks = at, 0
    heart.rhythm_beats += 1
    if is_own and not heart.is_doubted:
        heart.evidence_at = heart.judged_at = at
        heart.railed_blocks = 0
        if heart.state in (STILL, HIDDEN, STIRRING):
            heart.state = BEATING
    elif heart.trial_at <= heart.judged_at:
        heart.trial_at = at


@helper
def skip(heart: HeartModel, steps: float) -> None:
    """Leave out steps that no sample stood behind, so that they do not count as silence."""
    heart.evidence_at += steps
    heart.beat_at += steps
    heart.trial_at += steps
    heart.judged_at += steps


@helper
def _weigh_evidence(heart: HeartModel, chances: Samples, now: int) -> None:
    needed = SURE_CHANCE if heart.state == UNSEEN or heart.haze > HAZY else SEEN_CHANCE
    heart.sees_beats = chances[COMPLEXES] + chances[RUN] > needed
    heart.haze += HAZE_GAIN * (chances[NOISE] - heart.haze)
    heart.is_doubted &= not heart.sees_beats
    if heart.trial_at > heart.judged_at and now - heart.trial_at >= TRIAL_STEPS:
        if heart.sees_beats:
            heart.evidence_at, heart.railed_blocks = max(heart.evidence_at, heart.trial_at), 0
        heart.is_doubted = chances[QUIET] > SEEN_CHANCE
        heart.judged_at, heart.trial_at = heart.trial_at, heart.beat_at
    if now - heart.beat_at > 2 * SILENT_STEPS or chances[NOISE] > 0.5:
        heart.rhythm_blocks = heart.rhythm_beats = 0
    heart.rhythm_blocks += heart.sees_beats


@helper
def _shows_rhythm(heart: HeartModel) -> bool:
    is_read = heart.rhythm_blocks >= RHYTHM_BLOCKS and heart.rhythm_beats >= RHYTHM_BEATS
    return is_read or (heart.own_beats >= RHYTHM_BEATS and heart.beat_at - heart.own_from >= RHYTHM_STEPS)


@helper
def _silent_state(heart: HeartModel, signal: int) -> int:
    if heart.sees_beats and heart.trial_at > heart.judged_at:
        return STIRRING
    # A trace that goes dead out of noise has lost its lead.
    is_off = heart.railed_blocks >= OFF_BLOCKS or (signal == Signal.FLAT.value and heart.state == HIDDEN)
    is_off |= signal == Signal.SATURATED.value
    return HIDDEN if is_off or heart.cover > (COVER_END if heart.state == HIDDEN else COVER_ONSET) else STILL


@helper
def follow_heart(heart: HeartModel, chances: Samples, now: int, signal: int) -> None:
    """Take the readings of the block that has just ended."""
    _weigh_evidence(heart, chances, now)
    state, is_silent = heart.state, now - heart.evidence_at >= SILENT_STEPS
    cover = 0.0 if signal == Signal.FLAT.value else 1 - chances[QUIET] if is_silent else chances[NOISE]
    heart.cover += COVER_GAIN * (cover - heart.cover)
    heart.railed_blocks += signal == Signal.SATURATED.value
    if now - heart.beat_at > SILENT_STEPS:
        heart.blind_blocks += 1 if chances[QUIET] < 0.5 else -1
    has_rhythm = state != UNSEEN or _shows_rhythm(heart)
    if is_ventricular(heart.ventricular, chances, heart.haze, state in (RACING, FIBRILLATING), has_rhythm):
        least = WAVES_HOLDING if state == FIBRILLATING else WAVES_LATER if state == RACING else WAVES_AT_ONSET
        heart.state = FIBRILLATING if heart.ventricular.waves_share > least else RACING
        heart.evidence_at = max(heart.evidence_at, now - SILENT_STEPS)
    elif has_rhythm:
        heart.state = _silent_state(heart, signal) if is_silent else BEATING
