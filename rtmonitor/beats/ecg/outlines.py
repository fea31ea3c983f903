"""The slow parts of a beat, which slopes miss: its broad outline, and the P wave before it."""

import math

from ...compiled import helper
from .state import LEAD_IN_TICKS, OUTLINE_POINTS, SLOT, State

_OUTLINE_STEP = 3
_OUTLINE_START = -16
_MIDDLE = (OUTLINE_POINTS - 1) / 2
_SPREAD = sum((i - _MIDDLE) ** 2 for i in range(OUTLINE_POINTS))
_LEAD_IN_END = -8
_P_TICKS = 14


@helper
def outline_likeness(s: State, at: int, k: int) -> float:
    """Trace the wave, less its trend, where template k fitted, and correlate it with that template's."""
    whole = math.floor(s.shifts[k])
    part = s.shifts[k] - whole
    mean = trend = 0.0
    for i in range(OUTLINE_POINTS):
        tick = at + whole + _OUTLINE_START + _OUTLINE_STEP * i
        before, after = s.wave[tick & SLOT], s.wave[(tick + 1) & SLOT]
        s.outline[i] = before - s.wave[at & SLOT] + part * (after - before)
        mean += s.outline[i] * (1 / OUTLINE_POINTS)
        trend += s.outline[i] * (i - _MIDDLE) * (1 / _SPREAD)
    product = own = other = 0.0
    for i in range(OUTLINE_POINTS):
        s.outline[i] -= mean + trend * (i - _MIDDLE)
        product += s.outline[i] * s.outlines[k, i]
        own += s.outline[i] * s.outline[i]
        other += s.outlines[k, i] * s.outlines[k, i]
    return product / math.sqrt(own * other) if own * other > 0 else 0.0


@helper
def learn_lead_in(s: State, at: int, share: float) -> None:
    """Average the slope before the dominant beat, as a share of its height."""
    scale = 1 / s.envelope[at & SLOT]
    start = at + round(s.shifts[s.dominant]) + _LEAD_IN_END - LEAD_IN_TICKS
    for i in range(LEAD_IN_TICKS):
        s.lead_in[i] += share * (min(max(scale * s.slope[(start + i) & SLOT], -1.0), 1.0) - s.lead_in[i])


@helper
def p_wave_likeness(s: State, at: int) -> tuple[float, float]:
    """The candidate's best correlation with any part of the lead-in, and that part's size beside its own."""
    own = 0.0
    for i in range(_P_TICKS):
        s.stretch[i] = s.slope[(at - _P_TICKS // 2 + i) & SLOT]
        own += s.stretch[i] * s.stretch[i]
    best, best_power = 0.0, 0.0
    for lag in range(LEAD_IN_TICKS - _P_TICKS + 1):
        product = power = 0.0
        for i in range(_P_TICKS):
            product += s.stretch[i] * s.lead_in[lag + i]
            power += s.lead_in[lag + i] * s.lead_in[lag + i]
        if product > best:
            best, best_power = product, power
    if best == 0:
        return 0.0, 0.0
    return best / math.sqrt(own * best_power), s.heights[s.dominant] * math.sqrt(best_power / own)
