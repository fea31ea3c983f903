"""Flutter and fibrillation: a sizeable wave with nearly all its power in one band, and no distinct beats."""

import math

import numpy as np

from ...compiled import helper
from .state import SLOT, SPECTRUM_BINS, TICK_HZ, State

_POINTS = 2 * SPECTRUM_BINS
_POINT_TICKS = 4
_WINDOW_TICKS = _POINTS * _POINT_TICKS
_BIN_HZ = TICK_HZ / _WINDOW_TICKS
_FIRST_BIN = round(1.5 / _BIN_HZ)
"""Below this lies wander, which counts neither for nor against."""
_BAND_START, _BAND_STOP = round(2.5 / _BIN_HZ), round(10 / _BIN_HZ)
_TAPER = np.sin(np.pi * (np.arange(_POINTS) + 0.5) / _POINTS)
_TWICE_COSINES = 2 * np.cos(2 * np.pi * np.arange(SPECTRUM_BINS) / _POINTS)
_MIDDLE = (_POINTS - 1) / 2
_SPREAD = sum((i - _MIDDLE) ** 2 for i in range(_POINTS))

ONSET_SHARE = 0.85
HOLDING_SHARE = 0.7
ONSET_BLOCKS = 8
MOST_BLOCKS = 16


@helper
def _band_share(s: State) -> float:
    """The band's share of the power of the last two seconds, or 0 if the wave is too small to matter."""
    mean = trend = 0.0
    for i in range(_POINTS):
        total = 0.0
        for j in range(1, _POINT_TICKS + 1):
            total += s.wave[(s.tick - _WINDOW_TICKS + _POINT_TICKS * i + j) & SLOT]
        s.coarse[i] = total / _POINT_TICKS - s.wave[s.tick & SLOT]
        mean += s.coarse[i] * (1 / _POINTS)
        trend += s.coarse[i] * (i - _MIDDLE) * (1 / _SPREAD)
    # Goertzel's recurrence, for all bins at once.
    for k in range(SPECTRUM_BINS):
        s.newer[k] = s.older[k] = 0.0
    for i in range(0, _POINTS, 2):
        first = _TAPER[i] * (s.coarse[i] - mean - trend * (i - _MIDDLE))
        second = _TAPER[i + 1] * (s.coarse[i + 1] - mean - trend * (i + 1 - _MIDDLE))
        for k in range(SPECTRUM_BINS):
            s.older[k] = first - s.older[k] + _TWICE_COSINES[k] * s.newer[k]
            s.newer[k] = second - s.newer[k] + _TWICE_COSINES[k] * s.older[k]
    inside = total = 0.0
    for k in range(_FIRST_BIN, SPECTRUM_BINS):
        power = s.newer[k] * (s.newer[k] - _TWICE_COSINES[k] * s.older[k]) + s.older[k] * s.older[k]
        total += max(power, 0.0)
        inside += max(power, 0.0) * (_BAND_START <= k < _BAND_STOP)
    # A detached lead can ring faintly too: with rounding, or with what is left of strong hum.
    least = max(0.05 * s.level if s.beats else 0.0, 2 * s.quantum, 0.05 * s.mean_step)
    return inside / total if math.sqrt(inside) / SPECTRUM_BINS > least else 0.0


@helper
def follow_oscillation(s: State) -> None:
    """Add one block's evidence. It takes two seconds of it to start, and up to four against it to stop."""
    beating = s.tick - s.distinct_at < TICK_HZ
    share = 0.0
    if s.oscillating or not beating:
        share = _band_share(s)
    if share > (HOLDING_SHARE if s.oscillating and not beating else ONSET_SHARE):
        s.oscillation = min(s.oscillation + 1, MOST_BLOCKS)
    else:
        s.oscillation = max(s.oscillation - (1 if s.oscillating and not beating else 2), 0)
    if not s.oscillating and s.oscillation >= ONSET_BLOCKS:
        s.oscillation = MOST_BLOCKS
    s.oscillating = s.oscillation >= (1 if s.oscillating else ONSET_BLOCKS)
