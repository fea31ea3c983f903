"""A beat's row among the detector's results: its position, its quality, and whether its interval is believed."""

from ...base.arrays import Floats
from ...base.compiling import helper
from ...base.heartbeat import BEAT_COLUMNS, MIN_QUALITY
from .breathing_features import measure_breathing_features
from .heart import NO_RHYTHM_YET, SILENT, note_beat
from .judging import TRUSTED_ODDS
from .learning import BEAT_GAIN
from .pulse_trains import is_near
from .results import AFTER_GAP, BELIEVED, EMITTED, POSITION, QUALITY, SHAPE
from .state import DetectorState
from .trace import STEP_HZ

BELIEVED_HEIGHT_TOLERANCE, BELIEVED_INTERVALS = 0.45, 1.6  # In noise, beside the usual height and interval.
EDGE_STEPS = 6  # A mark this close to missing samples may be misplaced.
SUSPECT_QUALITY, CLEAR_QUALITY = 0.25, 0.93
CUT_COMPLEX_S = 0.15  # Within this, the two halves of a complex that a gap has cut are one beat.


@helper
def _is_believed(s: DetectorState, quality: float) -> bool:
    """False if the beat may be none, or if one may have been missed just before it."""
    beat, heart, past = s.beat, s.heart, s.past
    if beat.is_suspect or heart.state == NO_RHYTHM_YET or heart.blind_blocks > 0:
        return False
    if heart.state == SILENT:
        return True
    if s.condition.is_noisy and beat.elapsed_steps > BELIEVED_INTERVALS * past.interval_steps:
        return False
    if quality >= MIN_QUALITY:
        return True
    # A runner's strides can pass for beats with both networks, but they are far larger.
    is_as_high = is_near(beat.height, past.clear_height or past.level, BELIEVED_HEIGHT_TOLERANCE)
    return heart.sees_beats and s.candidate.beat_log_odds > TRUSTED_ODDS and is_as_high


@helper
def _learn_qrs_height(s: DetectorState, quality: float) -> None:
    past, height = s.past, s.beat.height
    if not s.heart.strides.are_present:
        past.trusted_height += (BEAT_GAIN if past.trusted_height else 1.0) * (height - past.trusted_height)
        if quality >= CLEAR_QUALITY:
            past.clear_height += (BEAT_GAIN if past.clear_height else 1.0) * (height - past.clear_height)


@helper
def report_beat(s: DetectorState, mark_step: float, peaks: Floats) -> None:
    beat, reporting, resampler = s.beat, s.reporting, s.resampler
    first_step, last_step = resampler.first_step, resampler.last_step
    edge_steps = min(mark_step - first_step, last_step - mark_step, abs(mark_step - resampler.bridged_step))
    is_cut = edge_steps < EDGE_STEPS
    quality = min(beat.quality, SUSPECT_QUALITY) if is_cut or beat.is_suspect else beat.quality
    if quality >= MIN_QUALITY:
        s.condition.trusted_step = beat.step
        _learn_qrs_height(s, quality)

    steps_into_run = max(min(mark_step, last_step) - first_step, 0.0)
    position = resampler.first_sample + steps_into_run * resampler.rate_hz / STEP_HZ
    is_new = position > reporting.last_position + is_cut * CUT_COMPLEX_S * resampler.rate_hz
    if not (reporting.has_started and is_new):
        return
    row = peaks[reporting.found]
    row[POSITION], row[EMITTED], row[AFTER_GAP] = position, resampler.consumed, reporting.after_gap
    row[QUALITY], row[SHAPE], row[BELIEVED] = quality, beat.shape, _is_believed(s, quality)
    if len(row) == BEAT_COLUMNS:
        measure_breathing_features(s.trace, mark_step, beat.elapsed_steps, row)
    note_beat(s.heart, mark_step, quality >= MIN_QUALITY and beat.is_own, beat.is_dominant)
    reporting.found += 1
    reporting.last_position, reporting.after_gap = position, False
