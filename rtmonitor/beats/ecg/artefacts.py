"""Two shapes that no heart makes: a step of the baseline, and a spike with nothing after it."""

import math

from ...compiled import helper
from .outlines import outline_likeness
from .state import FIRST_LOOK, RAW_SLOT, SLOT, State
from .templates import SAME_SHAPE

_CORE = 6
"""Ticks either side within which the resampler's answer to a step or a spike has ended."""
_EARLY = _CORE + 4
"""Samples arrive half a filter ahead of their ticks."""


@helper
def _farthest(s: State, start: int, stop: int, origin: float) -> float:
    farthest = 0.0
    for tick in range(start, stop):
        farthest = max(farthest, abs(s.wave[tick & SLOT] - origin))
    return farthest


@helper
def is_step(s: State, at: int) -> bool:
    """Whether the trace moves from one level to another and stays, as the subject's beats do not."""
    before, after = s.wave[(at - _CORE) & SLOT], s.wave[(at + _CORE) & SLOT]
    rise = abs(after - before)
    return bool(
        rise > 1.5 * s.envelope[at & SLOT]
        and _farthest(s, at - _CORE, at + _CORE, 0.5 * (before + after)) < 0.8 * rise
        and _farthest(s, at - FIRST_LOOK, at - _CORE, before) < 0.4 * rise
        and _farthest(s, at + _CORE, at + FIRST_LOOK, after) < 0.5 * rise
        and min(s.likeness[s.dominant], outline_likeness(s, at, s.dominant)) < SAME_SHAPE
    )


@helper
def body(s: State, at: int) -> float:
    """The range of the unfiltered samples at and after the candidate, once a median has taken spikes out."""
    low, high = math.inf, -math.inf
    for tick in range(at - _EARLY + 2, at + 15):
        a, b, c = s.raw[(tick - 2) & RAW_SLOT], s.raw[tick & RAW_SLOT], s.raw[(tick + 2) & RAW_SLOT]
        median = max(min(a, b), min(max(a, b), c))
        low, high = min(low, median), max(high, median)
    return high - low


@helper
def is_bare_spike(s: State, at: int) -> bool:
    """Whether the candidate is a jump too brief for the filter, and lacks the body that the beats have."""
    jump = 0.0
    for tick in range(at - _EARLY, at):
        jump = max(jump, s.jumps[tick & RAW_SLOT])
    jump -= 2 * s.mean_step  # Hum and hiss jump too.
    return bool(
        jump > 2.2 * s.envelope[at & SLOT]
        and s.usual_body > 0.3 * s.level
        and body(s, at) < min(0.35 * s.usual_body, 0.3 * jump)
    )
