"""The filter that takes any input rate to ticks, and removes mains hum on the way."""

import functools
import math

import numpy as np

from ...arrays import Floats

PHASES = 64
HALF_SPAN_S = 0.042
PASS_HZ = 22.0
STOP_HZ = 46.0
MAINS_HZ = (50.0, 60.0)


@functools.lru_cache(maxsize=16)
def design_taps(rate_hz: float) -> Floats:
    """Row p gives the low-passed signal p / PHASES of a sample after the last of the taps' first half.

    Each row is a least-squares fit to the same response, so the result hardly depends on the input's rate.
    """
    half = max(math.ceil(HALF_SPAN_S * rate_hz), 5)
    grid_hz = np.arange(0, rate_hz / 2, 1.0)
    hum_hz = np.add.outer(np.outer(MAINS_HZ, (1, 2, 3)).ravel(), (-0.5, 0, 0.5)).ravel()
    hum_hz = np.abs(hum_hz - rate_hz * np.round(hum_hz / rate_hz))
    hum_hz = hum_hz[hum_hz > 1.5 * PASS_HZ]  # Hum that has aliased into the QRS band has to stay.
    gain = 0.5 + 0.5 * np.cos(np.pi * np.clip((grid_hz - PASS_HZ) / (STOP_HZ - PASS_HZ), 0, 1))
    weight = np.where((grid_hz > PASS_HZ) & (grid_hz < STOP_HZ), 0.2, 1.0) + 30 / (1 + grid_hz**2)
    gain = np.concatenate([gain, np.zeros(len(hum_hz))])
    weight = np.concatenate([weight, np.full(len(hum_hz), 30.0)])[:, None]
    turn = 2j * np.pi * np.concatenate([grid_hz, hum_hz])[:, None] / rate_hz
    basis = weight * np.exp(turn * np.arange(1 - half, half + 1))
    wanted = weight * gain[:, None] * np.exp(turn * np.arange(PHASES + 1) / PHASES)
    taps = np.linalg.solve((basis.conj().T @ basis).real, (basis.conj().T @ wanted).real)
    return np.ascontiguousarray((taps / taps.sum(axis=0)).T)
