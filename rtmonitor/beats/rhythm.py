"""The irregular-rhythm gate: are the intervals too disordered for the indices to mean anything?

Size of variation cannot tell: sinus arrhythmia and bigeminy vary as much as atrial fibrillation. But they
repeat themselves, and it does not. So the main evidence is how far the last three intervals lie from their
best match in the recent past. Each beat gives log odds, whose running mean switches the gate with hysteresis.
"""

import math
from typing import Any

import numpy as np

from ..arrays import Floats, Records
from ..compiled import helper, kernel
from ..config.beats import LabelSettings
from .belief import PAUSE_MS, SHORTEST_MS, clip
from .labels import MIN_QUALITY

LAGS = 16
HISTORY = LAGS + 3
MEMORY_BEATS = 32
# Bounds on the running log odds, so that a long spell of one rhythm does not delay the switch to the other.
LEAST_SCORE, GREATEST_SCORE = -5.0, 4.0

STATE = np.dtype(
    [
        ("log_rr", "f8", HISTORY),  # Newest first.
        ("seen", "i8"),
        ("after_noise", "i8"),
        ("score", "f8"),
        ("is_irregular", "i8"),
        ("raise_at", "f8"),
        ("clear_at", "f8"),
    ]
)


@helper
def _log_odds(log_rr: Floats) -> float:
    """One beat's evidence. The weights are a logistic regression; docs/labels.md says on what."""
    pattern_miss = value_miss = math.inf
    recent_mean = 0.0
    for lag in range(1, LAGS + 1):
        miss = abs(log_rr[0] - log_rr[lag])
        if lag <= 4:
            value_miss = clip(miss, 0.0, value_miss)
        if lag <= 8:
            recent_mean += log_rr[lag] / 8
        for older in range(1, 3):
            miss = clip(abs(log_rr[older] - log_rr[lag + older]), miss, math.inf)
        pattern_miss = clip(miss, 0.0, pattern_miss)
    lesser_change = clip(abs(log_rr[0] - log_rr[1]), 0.0, abs(log_rr[1] - log_rr[2]))
    return float(
        -14.95
        + 5.42 * clip(pattern_miss / 0.08, 0.0, 1.0)
        + 17.48 * clip(pattern_miss / 0.16, 0.0, 1.0)
        # In fibrillation every interval differs from the last.
        + 7.74 * clip(lesser_change / 0.04, 0.0, 1.0)
        # Ectopic beats spoil the pattern too, but as outliers.
        - 12.48 * clip(value_miss / 0.32, 0.0, 1.0)
        - 7.20 * clip(abs(log_rr[0] - recent_mean) / 0.32, 0.0, 1.0)
        # Sinus arrhythmia grows as the rate falls.
        - 6.31 * clip(log_rr[0] - 6.6, -0.7, 0.2)
    )


@kernel
def _feed(states: Records, rr_ms: Floats, quality: Floats, out: Floats) -> None:
    state: Any = states[0]
    log_rr = state.log_rr
    for beat in range(len(rr_ms)):
        is_noisy = quality[beat] < MIN_QUALITY
        if rr_ms[beat] > 0.0 and not is_noisy and not state.after_noise:
            for lag in range(HISTORY - 1, 0, -1):
                log_rr[lag] = log_rr[lag - 1]
            log_rr[0] = math.log(clip(rr_ms[beat], SHORTEST_MS, PAUSE_MS))
            state.seen += 1
            if state.seen >= HISTORY:
                score = state.score + (_log_odds(log_rr) - state.score) / MEMORY_BEATS
                state.score = clip(score, LEAST_SCORE, GREATEST_SCORE)
                state.is_irregular = state.score >= (state.clear_at if state.is_irregular else state.raise_at)
        state.after_noise = is_noisy
        out[beat] = state.is_irregular


def _logit(probability: float) -> float:
    return math.log(probability / (1 - probability))


class RhythmGate:
    """Says for each beat whether the rhythm is irregular. Causal and chunk-invariant."""

    def __init__(self, settings: LabelSettings) -> None:
        self._state = np.zeros(1, STATE)
        self._state["score"] = -2.0
        self._state["raise_at"] = _logit(settings.irregular_raise)
        self._state["clear_at"] = _logit(settings.irregular_clear)

    def feed(self, rr_ms: Floats, quality: Floats) -> Floats:
        """1.0 for each beat while the rhythm is irregular, else 0.0. Noise and gaps leave it as it was."""
        if len(quality) != len(rr_ms):
            raise ValueError("rr_ms and quality must have one entry for each beat")
        out = np.empty(len(rr_ms))
        _feed(self._state, rr_ms, quality, out)
        return out
