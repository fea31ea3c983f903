"""The one kernel: samples to ticks, ticks to candidates, candidates to beats.

Every step is triggered by a count of samples, never by the end of a chunk, so the cut cannot matter.
"""

import math

import numpy as np

from ...arrays import Floats, Records, Samples
from ...compiled import helper, kernel, vector_kernel
from .accepting import accept
from .condition import BLOCK_TICKS, GOOD, MISSING, assess
from .features import describe
from .judging import SURE_ODDS, favour_pulse, is_beat, worth_a_look
from .network import weigh
from .resampling import PHASES
from .state import (
    ENVELOPE_LAG,
    FEATURES,
    FIRST_LOOK,
    HISTORY,
    MAX_TAPS,
    QUEUE,
    RAW_SLOT,
    SECOND_LOOK,
    SLOT,
    TICK_HZ,
    State,
)

LONGEST_BRIDGE_S = 0.05
HARMLESS_BRIDGE_S = 0.012
PEAK_RADIUS = 7
"""A candidate is the envelope's highest point within this many ticks."""
_WINDOW = tuple(math.cos(math.pi * i / (2 * ENVELOPE_LAG)) ** 2 / ENVELOPE_LAG for i in range(ENVELOPE_LAG))


@helper
def _start_run(s: State, value: float, span: int) -> None:
    """Pretend that the signal had always had this value, so that no filter sees a step."""
    for i in range(2 * MAX_TAPS):
        s.recent[i] = value
    for i in range(HISTORY):
        s.wave[i], s.slope[i], s.envelope[i] = value, 0.0, 0.0
    s.newest, s.anchor, s.missing = value, value, 0
    if s.beats == 0:
        s.baseline = value
    s.first_sample, s.first_tick, s.last_tick = s.consumed - 1, s.tick + 1, math.inf
    s.due, s.phase = span // 2 + 1, 0
    s.judged, s.wait = s.queued, FIRST_LOOK
    s.after_gap = s.unreported = 1
    s.oscillating, s.oscillation = 0, s.oscillation // 3


@vector_kernel
def _filtered(s: State, taps: Floats) -> float:
    """Summing differences from the newest sample keeps a flat line exactly flat at any offset."""
    span = taps.shape[1]
    start, phase = np.uint64(s.cursor + MAX_TAPS + 1 - span), np.uint64(s.phase)  # Unsigned, to vectorise.
    total = 0.0
    for i in range(span):
        total += taps[phase, i] * (s.recent[start + np.uint64(i)] - s.newest)
    return total


@helper
def _advance(s: State, value: float) -> None:
    """Extend the traces by a tick, and queue a peak of the envelope."""
    s.tick += 1
    now = s.tick
    s.wave[now & SLOT] = value
    s.raw[now & RAW_SLOT], s.jumps[now & RAW_SLOT], s.jump = s.newest, s.jump, 0.0
    s.slope[(now - 1) & SLOT] = value - s.wave[(now - 2) & SLOT]
    s.slope[(now + FIRST_LOOK) & SLOT] = 0.0
    middle = now - ENVELOPE_LAG
    power = _WINDOW[0] * s.slope[middle & SLOT] ** 2
    for i in range(1, ENVELOPE_LAG):
        power += _WINDOW[i] * (s.slope[(middle - i) & SLOT] ** 2 + s.slope[(middle + i) & SLOT] ** 2)
    s.envelope[middle & SLOT] = math.sqrt(power)

    at = middle - PEAK_RADIUS
    height = s.envelope[at & SLOT]
    for i in range(1, PEAK_RADIUS + 1):
        if height <= s.envelope[(at - i) & SLOT] or height < s.envelope[(at + i) & SLOT]:
            return
    s.candidates[s.queued % QUEUE] = at
    s.queued += 1


@kernel
def run(
    state: Records,
    weights: Records,
    taps: Floats,
    samples: Samples,
    closing: bool,
    peaks: Floats,
    changes: Floats,
    log: Samples,
) -> tuple[int, int]:
    """Consume the samples, then end the run if `closing`. Returns the counts of peaks and of changes.

    While `log` has room, each look at a candidate leaves its features and its position there, for training.
    """
    s: State = state[0]
    s.found = s.changed = s.logged = 0
    span = taps.shape[1]
    step = s.rate_hz / TICK_HZ
    longest_bridge = int(LONGEST_BRIDGE_S * s.rate_hz)
    for index in range(len(samples) + closing):
        signal = s.signal
        value, ends = math.nan, True
        if index < len(samples):
            value = samples[index]
            s.consumed += 1
            ends = False
            if not math.isfinite(value):
                s.missing += 1
                if s.missing <= longest_bridge:
                    continue
                signal, ends = MISSING, True

        if ends:
            # Hold the last value for long enough that every candidate gets its looks.
            count = span + int((SECOND_LOOK + 2) * step) if s.pushed else 0
            value = s.newest
            s.last_tick = s.first_tick + (s.pushed - 1) / step
        else:
            if s.pushed == 0:
                _start_run(s, value, span)
                signal = GOOD if signal == MISSING else signal
            count = s.missing + 1
            if s.missing:
                if s.missing > HARMLESS_BRIDGE_S * s.rate_hz:
                    s.bridged_at = s.first_tick + (s.pushed + 0.5 * s.missing) / step
                s.missing = 0
            change = abs(value - s.newest)
            s.travel += change
            s.jump = max(s.jump, change if count == 1 else 0.0)
            # Under strong hum no two neighbours are close, so an older sample is compared too.
            step_size = min(change or math.inf, abs(value - s.anchor) or math.inf)
            s.quantum = min(s.quantum, step_size)
            s.lowest, s.highest = min(s.lowest, value), max(s.highest, value)
            s.pinned += (change == 0) & ((value == s.lowest) | (value == s.highest))

        for left in range(count, 0, -1):
            s.newest = value if left == 1 else s.newest + (value - s.newest) / left
            s.cursor = s.cursor + 1 if s.cursor + 1 < MAX_TAPS else 0
            s.recent[s.cursor] = s.recent[s.cursor + MAX_TAPS] = s.newest
            s.pushed += 1
            while s.pushed >= s.due:
                _advance(s, s.newest + _filtered(s, taps))
                following = (s.tick + 1 - s.first_tick) * step
                s.due = int(following) + span // 2 + 1
                s.phase = int((following - int(following)) * PHASES + 0.5)
                if s.tick % BLOCK_TICKS == 0 and not ends:
                    signal = assess(s, value)
                while s.judged < s.queued and s.tick >= s.candidates[s.judged % QUEUE] + s.wait:
                    at = s.candidates[s.judged % QUEUE]
                    if worth_a_look(s, at):
                        describe(s, at)
                        weigh(s, weights[0])
                        if s.logged < len(log):
                            for i in range(FEATURES):
                                log[s.logged, i] = s.features[i]
                            log[s.logged, FEATURES] = s.first_sample + (at - s.first_tick) * step
                            s.logged += 1
                        favour_pulse(s, at)
                        if s.wait == FIRST_LOOK and abs(s.beat_odds) < SURE_ODDS:
                            s.wait = SECOND_LOOK
                            continue
                        if is_beat(s, at):
                            accept(s, at, peaks)
                    s.judged, s.wait = s.judged + 1, FIRST_LOOK
        if ends:
            s.pushed = 0
        if signal != s.signal:
            changes[s.changed, 0], changes[s.changed, 1] = s.consumed, signal
            s.signal = signal
            s.changed += 1
    return s.found, s.changed
