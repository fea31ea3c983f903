"""The one kernel: samples to steps, steps to candidates, candidates to beats.

Everything is triggered by a count of samples, never by the end of a chunk, so the cut cannot matter.
A run is a stretch of samples with no gap in it.
"""

import math

from ...base.arrays import Floats, Samples
from ...base.compiling import helper, kernel
from ...base.records import Memory
from .accepting import accept
from .beat_classifier import BeatClassifierWeights, classify_candidate
from .candidate_features import compute_features
from .condition import GOOD, MISSING, assess, is_too_low_to_hide_beats, measure_sample
from .heart import Block, follow_heart, forget_episode, in_ventricular_episode, silent_since_step, skip
from .input_frames import add_block_to_frame, clear_beat_features
from .judging import SURE_ODDS, favour_pulse, is_beat, is_worth_classifying
from .learning import qrs_height, unlearn_strides
from .resampling import MAX_TAPS, filtered, push, schedule_step
from .results import BRIDGED_GAP_S, CONSUMED, HEART_STATE, SILENT_S, TRACE_STATE
from .rhythm_classifier import QRS, RhythmClassifierWeights, classify_rhythm, forget_context
from .state import DetectorState
from .strides import follow_strides, is_own_tachycardia
from .trace import (
    BLOCK_STEPS,
    FIRST_WAIT_STEPS,
    HISTORY_STEPS,
    QUEUE,
    SECOND_WAIT_STEPS,
    STEP_HZ,
    advance,
    is_candidate_due,
)

# A straight line stands in for missing samples up to the first of these. Beyond the second, a beat on it is suspect.
LONGEST_BRIDGE_S, HARMLESS_BRIDGE_S = 0.05, 0.012


@helper
def _start_run(s: DetectorState, value: float) -> None:
    """Pretend that the signal had always had this value, so that no filter sees it jump."""
    resampler, trace = s.resampler, s.trace
    for i in range(2 * MAX_TAPS):
        resampler.recent[i] = value
    for i in range(HISTORY_STEPS):
        trace.wave[i], trace.slope[i], trace.envelope[i] = value, 0.0, 0.0
    resampler.newest = s.amplifier.anchor = value
    if s.past.count == 0:
        s.past.baseline = value
    if resampler.last_step:
        skip(s.heart, trace.now - resampler.last_step)
    if (
        in_ventricular_episode(s.heart)
        and resampler.skipped_s + resampler.missing / resampler.rate_hz > BRIDGED_GAP_S
    ):
        forget_episode(s.heart)
        forget_context(s.rhythm)
    resampler.skipped_s = 0.0
    resampler.first_sample, resampler.first_step = resampler.consumed - 1, trace.now + 1
    resampler.last_step, resampler.missing = math.inf, 0
    resampler.due, resampler.phase = resampler.span // 2 + 1, 0
    trace.judged, trace.wait_steps = trace.queued, FIRST_WAIT_STEPS
    s.past.after_gap = s.reporting.after_gap = True


@helper
def _position(s: DetectorState, step: int) -> float:
    return s.resampler.first_sample + (step - s.resampler.first_step) * (s.resampler.rate_hz / STEP_HZ)


@helper
def _silent_s(s: DetectorState) -> float:
    """How much ECG has come since the last evidence of a heartbeat."""
    resampler = s.resampler
    newest = resampler.first_step + resampler.pushed * STEP_HZ / resampler.rate_hz
    return (
        max((newest if resampler.pushed else resampler.last_step) - silent_since_step(s.heart), 0.0) / STEP_HZ
    )


@helper
def _log(s: DetectorState, wave: Samples, features: Samples, step: int, log: Samples) -> None:
    """For training. The width of the log says whether it is for candidates or for input frames."""
    if s.reporting.logged < len(log) and log.shape[1] == len(wave) + len(features) + 1:
        row = log[s.reporting.logged]
        for i in range(len(wave) + len(features)):
            row[i] = wave[i] if i < len(wave) else features[i - len(wave)]
        row[-1] = _position(s, step)
        s.reporting.logged += 1


@helper
def _end_run(s: DetectorState) -> int:
    """Returns how often the last value must be repeated for every candidate to get its decisions."""
    resampler = s.resampler
    if not resampler.pushed:
        return 0
    per_step = resampler.rate_hz / STEP_HZ
    resampler.last_step = resampler.first_step + (resampler.pushed - 1) / per_step
    return resampler.span + int((SECOND_WAIT_STEPS + 2) * per_step)


@helper
def _bridge(s: DetectorState) -> int:
    """Returns how many missing samples a straight line must stand in for."""
    resampler, missing = s.resampler, s.resampler.missing
    if missing > HARMLESS_BRIDGE_S * resampler.rate_hz:
        middle = resampler.pushed + 0.5 * missing
        resampler.bridged_step = resampler.first_step + middle / (resampler.rate_hz / STEP_HZ)
    resampler.missing = 0
    return missing


@helper
def _follow_strides(s: DetectorState) -> None:
    strides = s.heart.strides
    were_burying, had_shrunk = strides.bury_beats, strides.have_shrunk
    is_own = is_own_tachycardia(strides, s.heart.ventricular.own_interval_steps, s.rhythm.probabilities[QRS])
    follow_strides(
        strides, s.trace, qrs_height(s), s.condition.is_noisy and not is_own, in_ventricular_episode(s.heart)
    )
    if strides.bury_beats and not were_burying:
        unlearn_strides(s)
    elif were_burying and strides.have_shrunk and not (had_shrunk and strides.bury_beats):
        # The runner may have collapsed, and the classifier must not go on seeing the strides.
        forget_context(s.rhythm)


@helper
def _judge_block(s: DetectorState, value: float, weights: RhythmClassifierWeights, log: Samples) -> int:
    """Returns the state of the trace."""
    trace_state = assess(s, value)
    add_block_to_frame(s)
    _log(s, s.rhythm.wave[BLOCK_STEPS:], s.rhythm.features, s.trace.now, log)
    classify_rhythm(s.rhythm, weights)
    clear_beat_features(s)
    _follow_strides(s)
    block = Block(trace_state, s.amplifier.mean_change == 0, is_too_low_to_hide_beats(s))
    follow_heart(s.heart, s.rhythm.probabilities, s.trace.now, block)
    return trace_state


@helper
def _judge_candidate(s: DetectorState, weights: BeatClassifierWeights, peaks: Floats, log: Samples) -> None:
    """Decide on the oldest candidate, or let it wait for a second decision."""
    trace, candidate = s.trace, s.candidate
    at_step = trace.candidates[trace.judged % QUEUE]
    if is_worth_classifying(s, at_step):
        compute_features(s, at_step)
        classify_candidate(candidate, weights)
        _log(s, candidate.features[:0], candidate.features, at_step, log)
        favour_pulse(s, at_step)
        if trace.wait_steps == FIRST_WAIT_STEPS and abs(candidate.beat_log_odds) < SURE_ODDS:
            trace.wait_steps = SECOND_WAIT_STEPS
            return
        if is_beat(s, at_step):
            accept(s, at_step, peaks)
    trace.judged, trace.wait_steps = trace.judged + 1, FIRST_WAIT_STEPS


@kernel
def run(
    memory: Memory[DetectorState],
    beat_weights: Memory[BeatClassifierWeights],
    rhythm_weights: Memory[RhythmClassifierWeights],
    taps: Floats,
    samples: Samples,
    closing: bool,
    peaks: Floats,
    changes: Floats,
    log: Samples,
) -> tuple[int, int]:
    """Consume the samples, then end the run if `closing`. Returns the rows filled of `peaks` and `changes`.

    For training, `log` takes each candidate's features or each input frame, with the position last.
    """
    s = memory[0]
    resampler, trace = s.resampler, s.trace
    s.reporting.found = s.reporting.logged = changed = 0
    longest_bridge = int(LONGEST_BRIDGE_S * resampler.rate_hz)
    for index in range(len(samples) + closing):
        trace_state, heart_state = s.condition.trace_state, s.heart.state
        value, ends = math.nan, index == len(samples)
        if not ends:
            value = float(samples[index])
            resampler.consumed += 1
            if not math.isfinite(value):
                resampler.missing += 1
                if resampler.missing <= longest_bridge:
                    continue
                trace_state, ends = MISSING, True

        # `count` values are pushed: a line across missing samples up to this one, or the last one repeated.
        if ends:
            value, count = resampler.newest, _end_run(s)
        else:
            if resampler.pushed == 0:
                _start_run(s, value)
                trace_state = GOOD if trace_state == MISSING else trace_state
            count = 1 + (_bridge(s) if resampler.missing else 0)
            measure_sample(s, value, count == 1)

        for left in range(count, 0, -1):
            push(resampler, value if left == 1 else resampler.newest + (value - resampler.newest) / left)
            while resampler.pushed >= resampler.due:
                advance(trace, resampler.newest + filtered(resampler, taps))
                schedule_step(resampler, trace.now + 1)
                if trace.now % BLOCK_STEPS == 0 and not ends:
                    trace_state = _judge_block(s, value, rhythm_weights[0], log)
                while is_candidate_due(trace):
                    _judge_candidate(s, beat_weights[0], peaks, log)
        if ends:
            resampler.pushed = 0
        if trace_state != s.condition.trace_state or heart_state != s.heart.state:
            changes[changed, CONSUMED], changes[changed, TRACE_STATE] = resampler.consumed, trace_state
            changes[changed, HEART_STATE], changes[changed, SILENT_S] = s.heart.state, _silent_s(s)
            s.condition.trace_state = trace_state
            changed += 1
    return s.reporting.found, changed
