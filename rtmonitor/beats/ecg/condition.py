"""The state of the trace as a whole, judged about four times a second."""

from ...compiled import helper
from .oscillation import follow_oscillation
from .pulses import grain
from .signal import Signal
from .state import SLOT, TICK_HZ, State

BLOCK_TICKS = 32
FLAT_BLOCKS = 8
GOOD, NOISY, FLAT, SATURATED, MISSING, OSCILLATING = (int(signal) for signal in Signal)


@helper
def assess(s: State, value: float) -> int:
    """The state after the block of ticks that has just ended, with the sample `value`."""
    low = high = s.wave[s.tick & SLOT]
    for i in range(1, BLOCK_TICKS + 1):
        low, high = min(low, s.wave[(s.tick - i) & SLOT]), max(high, s.wave[(s.tick - i) & SLOT])
    s.still_blocks = s.still_blocks + 1 if high - low <= 2.5 * grain(s) else 0
    # The baseline of a trace without noise may be its lowest value, but it is no rail.
    railed = s.highest - s.lowest > 8 * s.quantum and abs(value - s.baseline) > 0.25 * s.level
    pinned = s.pinned * TICK_HZ / (BLOCK_TICKS * s.rate_hz) if railed else 0.0
    s.pinned_share += 0.25 * (pinned - s.pinned_share)
    s.mean_step = s.travel * TICK_HZ / (BLOCK_TICKS * s.rate_hz)
    s.pinned, s.travel, s.anchor = 0, 0.0, value
    follow_oscillation(s)
    s.noisy = s.clarity < (0.65 if s.noisy else 0.4)

    if s.oscillating:
        return OSCILLATING
    if s.pinned_share > (0.1 if s.signal == SATURATED else 0.3) and s.tick - s.trusted_at > 2.5 * TICK_HZ:
        return SATURATED
    if s.still_blocks >= FLAT_BLOCKS:
        return FLAT
    return NOISY if s.noisy else GOOD
