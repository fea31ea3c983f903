"""Deflections that repeat over a quiet baseline. They are the beat, however little they look like one."""

import math

from ...compiled import helper
from .features import highest
from .state import ENVELOPE_LAG, FIRST_LOOK, REFRACTORY, SLOT, TICK_HZ, State

_FLANK = FIRST_LOOK - ENVELOPE_LAG
_QUIET = 0.25
_LONGEST_INTERVAL = 3.2 * TICK_HZ
_LEAST_TRAIN_TICKS = 0.75 * TICK_HZ
_STEADY_TICKS = 1.4 * TICK_HZ
_MOST_STEADY_TICKS = 8 * TICK_HZ


@helper
def grain(s: State) -> float:
    """The converter's step. In a pulse train without noise the smallest step is the pulse, so it is unknown."""
    return 0.0 if s.steady_ticks > _STEADY_TICKS else float(s.quantum)


@helper
def is_near(value: float, other: float, tolerance: float) -> bool:
    return abs(value - other) <= tolerance * max(abs(value), abs(other))


@helper
def is_pulse(s: State, at: int) -> bool:
    """Whether the trace is at rest before and after the candidate, and at the same level."""
    height, before, after = s.envelope[at & SLOT], (at - _FLANK) & SLOT, (at + _FLANK) & SLOT
    resting = max(s.envelope[before], s.envelope[after]) < _QUIET * height
    return bool(resting and abs(s.wave[after] - s.wave[before]) < height)


@helper
def is_quiet_before(s: State, at: int, since: float) -> bool:
    """Whether nothing came near the candidate's size after the deflection at `since`."""
    start = int(max(since + _FLANK, at - _LONGEST_INTERVAL))
    return bool(highest(s, start, at - _FLANK) < _QUIET * s.envelope[at & SLOT])


@helper
def opens_quietly(s: State, at: int) -> bool:
    """Whether the candidate is the recording's first deflection, and as early as a slow heart's would be."""
    return bool(s.consumed * TICK_HZ < _LONGEST_INTERVAL * s.rate_hz and is_quiet_before(s, at, 0.0))


@helper
def follow_pulses(s: State, at: int) -> None:
    """Note whether the candidate repeats the last pulse, with nothing of their size between the two."""
    height, elapsed = s.envelope[at & SLOT], at - s.pulse_at
    if elapsed < _LONGEST_INTERVAL and height < (2 if elapsed < REFRACTORY else _QUIET) * s.pulse_height:
        return
    base = 0.5 * (s.wave[(at - _FLANK) & SLOT] + s.wave[(at + _FLANK) & SLOT])
    bulk = power = moment = 0.0
    for i in range(-_FLANK, _FLANK):
        deflection = s.wave[(at + i) & SLOT] - base
        bulk += deflection * abs(deflection)
        power += deflection * deflection
        moment += deflection * deflection * i
    alone = is_pulse(s, at)
    repeats = (
        alone
        and elapsed < _LONGEST_INTERVAL
        and is_near(height, s.pulse_height, 0.3)
        and abs(bulk - s.pulse_bulk) < 0.55 * max(power, abs(s.pulse_bulk))
        and is_quiet_before(s, at, float(s.pulse_at))
    )
    s.train_ticks = s.train_ticks + elapsed if repeats else 0.0
    if s.train_ticks > _LEAST_TRAIN_TICKS:
        s.repeated_at = at
    # Only their rhythm tells pulses of one step from the flicker of a converter's last bit.
    middle = at + moment / power  # The candidate itself may lie on either edge.
    if height < 1.2 * s.quantum and s.pulse_height > 0:
        interval = middle - s.pulse_middle
        steady = repeats and (s.pulse_interval == 0 or is_near(interval, s.pulse_interval, 0.2))
        s.steady_ticks += interval if steady else -2 * TICK_HZ
        s.steady_ticks = min(max(s.steady_ticks, -_MOST_STEADY_TICKS), _MOST_STEADY_TICKS)
        s.pulse_interval = interval
    s.pulse_at, s.pulse_middle, s.pulse_height = at, middle, height
    s.pulse_bulk = bulk if alone else math.nan
