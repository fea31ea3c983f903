"""The state of the trace as a whole, judged about four times a second."""

import math

from ...base.compiling import helper, inline_helper
from .pulse_trains import converter_unit
from .results import TraceState
from .state import DetectorState
from .trace import BLOCK_STEPS, ENVELOPE_LAG, SLOT, STEP_HZ, highest

GOOD, NOISY, FLAT, SATURATED, MISSING = (int(trace_state) for trace_state in TraceState)
STILL_QUANTA, FLAT_BLOCKS = 2.5, 8  # A flat trace moves no further than this in so many blocks.
# A trace is low if its slope stays under this share of the QRS complex's, for longer than an overload could last.
LOW_SIZE, LOW_BLOCKS = 0.3, 32
COARSE_QUANTA = 8  # A signal that has spanned no more than this may be a converter's flicker.
RAIL_SIZE = 0.25  # The baseline of a trace without noise may be its lowest value, but a rail lies further.
PINNED_GAIN, PINNED_ONSET_SHARE, PINNED_HOLDING_SHARE = 0.25, 0.3, 0.1
TRUST_LASTS_STEPS = 2.5 * STEP_HZ  # For this long after a good beat, clipping is not saturation.
NOISY_UNDER, CLEAR_AGAIN_FROM = 0.4, 0.65


@inline_helper
def measure_sample(s: DetectorState, value: float, has_neighbour: bool) -> None:
    """Note what an unfiltered sample shows of the amplifier."""
    amplifier, change = s.amplifier, abs(value - s.resampler.newest)
    amplifier.travel += change
    s.trace.jump = max(s.trace.jump, change if has_neighbour else 0.0)
    # Under strong hum no two neighbours are close, so an older sample is compared too.
    least_change = min(change or math.inf, abs(value - amplifier.anchor) or math.inf)
    amplifier.quantum = min(amplifier.quantum, least_change)
    amplifier.lowest, amplifier.highest = min(amplifier.lowest, value), max(amplifier.highest, value)
    amplifier.pinned += (change == 0) & ((value == amplifier.lowest) | (value == amplifier.highest))


@helper
def _follow_level(s: DetectorState) -> None:
    """Count the blocks in which the trace has hardly moved."""
    trace, condition = s.trace, s.condition
    low = high = trace.wave[trace.now & SLOT]
    for i in range(1, BLOCK_STEPS + 1):
        low, high = (
            min(low, trace.wave[(trace.now - i) & SLOT]),
            max(high, trace.wave[(trace.now - i) & SLOT]),
        )
    is_still = high - low <= STILL_QUANTA * converter_unit(s.pulses, s.amplifier.quantum)
    condition.still_blocks = condition.still_blocks + 1 if is_still else 0
    newest_step = trace.now - ENVELOPE_LAG
    is_blunt = highest(trace, newest_step - BLOCK_STEPS, newest_step) < LOW_SIZE * s.past.clear_height
    is_low = is_blunt and high - low < s.past.clear_height
    condition.low_blocks = condition.low_blocks + 1 if is_low else 0


@helper
def _follow_amplifier(s: DetectorState, value: float) -> None:
    amplifier, block_samples = s.amplifier, BLOCK_STEPS * s.resampler.rate_hz
    has_range = amplifier.highest - amplifier.lowest > COARSE_QUANTA * amplifier.quantum
    is_railed = has_range and abs(value - s.past.baseline) > RAIL_SIZE * s.past.level
    pinned = amplifier.pinned * STEP_HZ / block_samples if is_railed else 0.0
    amplifier.pinned_share += PINNED_GAIN * (pinned - amplifier.pinned_share)
    amplifier.mean_change = amplifier.travel * STEP_HZ / block_samples
    amplifier.pinned, amplifier.travel, amplifier.anchor = 0, 0.0, value


@helper
def assess(s: DetectorState, value: float) -> int:
    """The state after the block of steps that has just ended, with the sample `value`."""
    condition = s.condition
    _follow_level(s)
    _follow_amplifier(s, value)
    condition.is_noisy = condition.clean_probability < (
        CLEAR_AGAIN_FROM if condition.is_noisy else NOISY_UNDER
    )
    most_pinned = PINNED_HOLDING_SHARE if condition.trace_state == SATURATED else PINNED_ONSET_SHARE
    if s.amplifier.pinned_share > most_pinned and s.trace.now - condition.trusted_step > TRUST_LASTS_STEPS:
        return SATURATED
    if condition.still_blocks >= FLAT_BLOCKS:
        return FLAT
    return NOISY if condition.is_noisy else GOOD


@helper
def is_too_low_to_hide_beats(s: DetectorState) -> bool:
    """After noise the rhythm classifier's features are stale, and it can go on seeing noise on a quiet trace."""
    return bool(s.condition.low_blocks >= LOW_BLOCKS)
