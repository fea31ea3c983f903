"""The irregular-rhythm gate: are the intervals too disordered for the indices to mean anything?"""

from typing import Any

import numpy as np

from ..arrays import Floats, Records
from ..compiled import kernel
from ..config.beats import LabelSettings

STATE = np.dtype([(name, "f8") for name in ("last_ms", "before_ms", "score", "on", "raise_at", "clear_at")])


@kernel
def _feed(states: Records, rr_ms: Floats, quality: Floats, out: Floats) -> None:
    state: Any = states[0]
    for beat in range(len(rr_ms)):
        now_ms = rr_ms[beat] if quality[beat] >= 0.5 else np.nan
        if now_ms > 0 and state.last_ms > 0 and state.before_ms > 0:
            change = min(abs(now_ms - state.last_ms), abs(now_ms - state.before_ms)) / now_ms
            state.score += (min(change / 0.06, 1.4) - state.score) / 32
            state.on = state.score >= (2 * state.clear_at if state.on else state.raise_at)
        state.before_ms, state.last_ms = state.last_ms, now_ms
        out[beat] = state.on


class RhythmGate:
    """Says for each beat whether the rhythm is irregular. Causal and chunk-invariant."""

    def __init__(self, settings: LabelSettings) -> None:
        self._state = np.zeros(1, STATE)
        self._state["raise_at"] = settings.irregular_raise
        self._state["clear_at"] = settings.irregular_clear

    def feed(self, rr_ms: Floats, quality: Floats) -> Floats:
        """1.0 for each beat while the rhythm is irregular, else 0.0."""
        out = np.empty(len(rr_ms))
        _feed(self._state, rr_ms, quality, out)
        return out
