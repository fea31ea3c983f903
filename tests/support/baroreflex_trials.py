"""Beats whose intervals follow their pressures with a known gain."""

import numpy as np

from rtmonitor import Input, RrChunk
from rtmonitor.base.signals import Series, Signal
from tests.support.running import play

SYSTOLIC = Signal("sbp_mmhg", "pressure", "mmHg")


def coupled_beats(
    gain_ms_per_mmhg: float, lag: int = 0, noise_mmhg: float = 0.0, noise_ms: float = 0.0, seed: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """Five minutes of intervals, and the pulse after each: breaths of 3 mmHg on slow waves of 4."""
    rng, beat = np.random.default_rng(seed), np.arange(340)
    breath, slow = (
        np.sin(np.cumsum(rng.normal(1, 0.15, len(beat))) * 2 * np.pi / beats) for beats in (5, 11)
    )
    swing_mmhg = 3 * breath + 4 * slow
    rr_ms = 900 + gain_ms_per_mmhg * np.roll(swing_mmhg, 1 + lag) + rng.normal(0, noise_ms, len(beat))
    return rr_ms, 120 + swing_mmhg + rng.normal(0, noise_mmhg, len(beat))


def as_inputs(rr_ms: np.ndarray, sbp_mmhg: np.ndarray) -> list[Input]:
    time_s = np.cumsum(rr_ms) / 1000
    return [Series(sbp_mmhg, time_s + 0.2, SYSTOLIC), RrChunk(rr_ms, time_s)]


def phase_of(rr_ms: np.ndarray, sbp_mmhg: np.ndarray) -> dict:
    return play(as_inputs(rr_ms, sbp_mmhg)).monitor.summary()["phases"][0]
