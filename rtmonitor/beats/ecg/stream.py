"""The one kernel: samples to steps, steps to candidates, candidates to beats.

Everything is triggered by a count of samples, never by the end of a chunk, so the cut cannot matter.
"""

import math

from ...base.arrays import Floats, Samples
from ...base.compiling import helper, kernel
from ...base.records import Memory
from .accepting import accept
from .condition import GOOD, MISSING, assess
from .features import describe
from .glimpse import forget_beat, show_block
from .heart import follow_heart, skip
from .judging import SURE_ODDS, favour_pulse, is_beat, worth_a_look
from .network import FEATURES, Weights, weigh
from .reader import CLUES, GLIMPSE, ReaderWeights, read
from .resampling import MAX_TAPS, PHASES, filtered
from .signal import CONSUMED, HEART, SIGNAL, SILENT_S
from .state import DetectorState
from .trace import BLOCK_STEPS, FIRST_LOOK, HISTORY, QUEUE, SECOND_LOOK, STEP_HZ, advance

LONGEST_BRIDGE_S, HARMLESS_BRIDGE_S = 0.05, 0.012


@helper
def _start_run(s: DetectorState, value: float, span: int) -> None:
    """Pretend that the signal had always had this value, so that no filter sees it jump."""
    resampler, trace = s.resampler, s.trace
    for i in range(2 * MAX_TAPS):
        resampler.recent[i] = value
    for i in range(HISTORY):
        trace.wave[i], trace.slope[i], trace.envelope[i] = value, 0.0, 0.0
    resampler.newest = s.amplifier.anchor = value
    if s.past.count == 0:
        s.past.baseline = value
    if resampler.last_step:
        skip(s.heart, trace.now - resampler.last_step)
    resampler.first_sample, resampler.first_step = resampler.consumed - 1, trace.now + 1
    resampler.last_step, resampler.missing, resampler.due, resampler.phase = math.inf, 0, span // 2 + 1, 0
    trace.judged, trace.wait = trace.queued, FIRST_LOOK
    s.past.after_gap = s.reporting.after_gap = True


@helper
def _position(s: DetectorState, step: int) -> float:
    return s.resampler.first_sample + (step - s.resampler.first_step) * (s.resampler.rate_hz / STEP_HZ)


@helper
def _silent_s(s: DetectorState) -> float:
    """How much ECG has come since the last evidence of a heartbeat."""
    resampler = s.resampler
    newest = resampler.first_step + resampler.pushed * STEP_HZ / resampler.rate_hz
    return max((newest if resampler.pushed else resampler.last_step) - s.heart.evidence_at, 0.0) / STEP_HZ


@helper
def _note_glimpse(s: DetectorState, row: Samples) -> None:
    for i in range(BLOCK_STEPS):
        row[i] = s.reader.wave[BLOCK_STEPS + i]
    for i in range(CLUES):
        row[BLOCK_STEPS + i] = s.reader.clues[i]
    row[GLIMPSE] = _position(s, s.trace.now)


@kernel
def run(
    memory: Memory[DetectorState],
    weights: Memory[Weights],
    reader_weights: Memory[ReaderWeights],
    taps: Floats,
    samples: Samples,
    closing: bool,
    peaks: Floats,
    changes: Floats,
    log: Samples,
) -> tuple[int, int, int]:
    """Consume the samples, then end the run if `closing`. Returns the rows filled of the last three arrays.

    For training, `log` takes each look at a candidate or each glimpse of a block, whichever fills its rows,
    with the position last.
    """
    s = memory[0]
    resampler, amplifier, trace = s.resampler, s.amplifier, s.trace
    s.reporting.found = changed = logged = 0
    span = resampler.span
    per_step = resampler.rate_hz / STEP_HZ
    longest_bridge = int(LONGEST_BRIDGE_S * resampler.rate_hz)
    for index in range(len(samples) + closing):
        signal, heart = s.condition.signal, s.heart.state
        value, ends = math.nan, True
        if index < len(samples):
            value, ends = samples[index], False
            resampler.consumed += 1
            if not math.isfinite(value):
                resampler.missing += 1
                if resampler.missing <= longest_bridge:
                    continue
                signal, ends = MISSING, True

        if ends:
            # Hold the last value for long enough that every candidate gets its looks.
            count = span + int((SECOND_LOOK + 2) * per_step) if resampler.pushed else 0
            value = resampler.newest
            if resampler.pushed:
                resampler.last_step = resampler.first_step + (resampler.pushed - 1) / per_step
        else:
            if resampler.pushed == 0:
                _start_run(s, value, span)
                signal = GOOD if signal == MISSING else signal
            count = resampler.missing + 1
            if resampler.missing:
                if resampler.missing > HARMLESS_BRIDGE_S * resampler.rate_hz:
                    middle = resampler.pushed + 0.5 * resampler.missing
                    resampler.bridged_at = resampler.first_step + middle / per_step
                resampler.missing = 0
            change = abs(value - resampler.newest)
            amplifier.travel += change
            trace.jump = max(trace.jump, change if count == 1 else 0.0)
            # Under strong hum no two neighbours are close, so an older sample is compared too.
            least_change = min(change or math.inf, abs(value - amplifier.anchor) or math.inf)
            amplifier.quantum = min(amplifier.quantum, least_change)
            amplifier.lowest, amplifier.highest = min(amplifier.lowest, value), max(amplifier.highest, value)
            amplifier.pinned += (change == 0) & ((value == amplifier.lowest) | (value == amplifier.highest))

        for left in range(count, 0, -1):
            newest = value if left == 1 else resampler.newest + (value - resampler.newest) / left
            cursor = resampler.cursor = resampler.cursor + 1 if resampler.cursor + 1 < MAX_TAPS else 0
            resampler.newest = resampler.recent[cursor] = resampler.recent[cursor + MAX_TAPS] = newest
            resampler.pushed += 1
            while resampler.pushed >= resampler.due:
                advance(trace, newest + filtered(resampler, taps))
                following = (trace.now + 1 - resampler.first_step) * per_step
                resampler.due = int(following) + span // 2 + 1
                resampler.phase = int((following - int(following)) * PHASES + 0.5)
                if trace.now % BLOCK_STEPS == 0 and not ends:
                    signal = assess(s, value)
                    show_block(s)
                    if logged < len(log) and log.shape[1] == GLIMPSE + 1:
                        _note_glimpse(s, log[logged])
                        logged += 1
                    read(s.reader, reader_weights[0])
                    forget_beat(s)
                    follow_heart(s.heart, s.reader.chances, trace.now, signal)
                while trace.judged < trace.queued:
                    at = trace.candidates[trace.judged % QUEUE]
                    if trace.now < at + trace.wait:
                        break
                    if worth_a_look(s, at):
                        describe(s, at)
                        weigh(s.look, weights[0])
                        if logged < len(log) and log.shape[1] == FEATURES + 1:
                            for i in range(FEATURES):
                                log[logged, i] = s.look.features[i]
                            log[logged, FEATURES] = _position(s, at)
                            logged += 1
                        favour_pulse(s, at)
                        if trace.wait == FIRST_LOOK and abs(s.look.beat_odds) < SURE_ODDS:
                            trace.wait = SECOND_LOOK
                            continue
                        if is_beat(s, at):
                            accept(s, at, peaks)
                    trace.judged, trace.wait = trace.judged + 1, FIRST_LOOK
        if ends:
            resampler.pushed = 0
        if signal != s.condition.signal or heart != s.heart.state:
            changes[changed, CONSUMED], changes[changed, SIGNAL] = resampler.consumed, signal
            changes[changed, HEART], changes[changed, SILENT_S] = s.heart.state, _silent_s(s)
            s.condition.signal = signal
            changed += 1
    return s.reporting.found, changed, logged
