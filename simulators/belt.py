"""A respiration belt on the simulated subject's chest."""

from collections.abc import Iterator

import numpy as np

from rtmonitor.base.signals import Signal, Waveform

from .ecg import white_noise
from .scenario import Scenario

BELT = Signal("belt", "breathing")
BELT_RATE_HZ = 25.0
NOISE_SHARE = 0.05
"""Of a breath's amplitude."""
_BLOCK = 1 << 12
_NOISE_STREAM = 17


def belt_chunks(scenario: Scenario, seed: int, duration_s: float) -> Iterator[Waveform]:
    total = round(duration_s * BELT_RATE_HZ)
    for first in range(0, total, _BLOCK):
        count = min(_BLOCK, total - first)
        chest = scenario.chest((first + np.arange(count)) / BELT_RATE_HZ)
        noise = NOISE_SHARE * white_noise(first, count, seed, _NOISE_STREAM)
        yield Waveform(chest + noise, BELT_RATE_HZ, first / BELT_RATE_HZ, BELT)
