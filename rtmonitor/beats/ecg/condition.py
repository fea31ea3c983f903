"""The state of the trace as a whole, judged about four times a second."""

from ...base.compiling import helper
from .pulses import grain
from .signal import Signal
from .state import DetectorState
from .trace import BLOCK_STEPS, SLOT, STEP_HZ

GOOD, NOISY, FLAT, SATURATED, MISSING = (int(signal) for signal in Signal)
STILL_QUANTA, FLAT_BLOCKS = 2.5, 8  # A flat trace moves no further than this in so many blocks.
COARSE_QUANTA = 8  # A signal that has spanned no more than this may be a converter's flicker.
RAIL_SIZE = 0.25  # The baseline of a trace without noise may be its lowest value, but a rail lies further.
PINNED_GAIN, PINNED_ONSET_SHARE, PINNED_HOLDING_SHARE = 0.25, 0.3, 0.1
TRUST_LASTS = 2.5 * STEP_HZ  # For this long after a good beat, clipping is not saturation.
NOISY_CLARITY, CLEAR_AGAIN_CLARITY = 0.4, 0.65


@helper
def assess(s: DetectorState, value: float) -> int:
    """The state after the block of steps that has just ended, with the sample `value`."""
    wave, now, amplifier, condition = s.trace.wave, s.trace.now, s.amplifier, s.condition
    low = high = wave[now & SLOT]
    for i in range(1, BLOCK_STEPS + 1):
        low, high = min(low, wave[(now - i) & SLOT]), max(high, wave[(now - i) & SLOT])
    is_still = high - low <= STILL_QUANTA * grain(s.pulses, amplifier.quantum)
    condition.still_blocks = condition.still_blocks + 1 if is_still else 0
    has_range = amplifier.highest - amplifier.lowest > COARSE_QUANTA * amplifier.quantum
    railed = has_range and abs(value - s.past.baseline) > RAIL_SIZE * s.past.level
    pinned = amplifier.pinned * STEP_HZ / (BLOCK_STEPS * s.resampler.rate_hz) if railed else 0.0
    amplifier.pinned_share += PINNED_GAIN * (pinned - amplifier.pinned_share)
    amplifier.mean_change = amplifier.travel * STEP_HZ / (BLOCK_STEPS * s.resampler.rate_hz)
    amplifier.pinned, amplifier.travel, amplifier.anchor = 0, 0.0, value
    condition.is_noisy = condition.clarity < (CLEAR_AGAIN_CLARITY if condition.is_noisy else NOISY_CLARITY)

    most_pinned = PINNED_HOLDING_SHARE if condition.signal == SATURATED else PINNED_ONSET_SHARE
    if amplifier.pinned_share > most_pinned and now - condition.trusted_at > TRUST_LASTS:
        return SATURATED
    if condition.still_blocks >= FLAT_BLOCKS:
        return FLAT
    return NOISY if condition.is_noisy else GOOD
