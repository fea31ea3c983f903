"""A chest-lead ECG for given beat times. A sample's value does not depend on how the trace is cut."""

import math
from collections.abc import Callable, Collection

import numpy as np

from rtmonitor.base.arrays import Floats, Samples

# Each wave is a Gaussian: (delay after R in s, width in s, height in microvolts), at a rate of 60 bpm.
_QRS = ((-0.028, 0.009, -110.0), (0.0, 0.010, 1100.0), (0.028, 0.010, -260.0))
# These shorten with the square root of the interval. Two Gaussians give the T wave its slow rise.
_P_AND_T = ((-0.17, 0.024, 120.0), (0.23, 0.055, 130.0), (0.29, 0.036, 230.0))
# A ventricular beat is wide, has no P wave, and its T wave points the other way.
_VENTRICULAR = ((-0.05, 0.018, 250.0), (0.0, 0.03, -1500.0), (0.17, 0.05, 600.0))
FIBRILLATION_HZ, STEP_HZ = 5.2, 2.7
BREATHING_HZ = 0.25
HISS_UV = 8.0
_NOISE_BLOCK = 1024
REACH_S = 1.0
"""No beat shapes the trace further from its R peak than this."""


def white_noise(first_sample: int, count: int, seed: int, stream: int) -> Floats:
    """Unit noise that is a function of the sample's number."""
    first_block, offset = divmod(first_sample, _NOISE_BLOCK)
    blocks = range(first_block, first_block + (offset + count) // _NOISE_BLOCK + 1)
    noise = [
        np.random.default_rng([seed, stream, block % 2**32]).normal(size=_NOISE_BLOCK) for block in blocks
    ]
    return np.concatenate(noise)[offset : offset + count]


def _quiet_breath(time_s: Floats) -> Floats:
    return np.asarray(np.sin(2 * np.pi * BREATHING_HZ * time_s))


def _sinus_waves(rr_s: float) -> tuple[tuple[float, float, float], ...]:
    stretch = math.sqrt(min(rr_s, 1.3))
    return *_QRS, *((delay_s * stretch, width_s * stretch, uv) for delay_s, width_s, uv in _P_AND_T)


def synthesise(
    beats_s: Floats,
    start_s: float,
    count: int,
    rate_hz: float,
    seed: int,
    ventricular_s: Collection[float] = (),
    chest: Callable[[Floats], Floats] = _quiet_breath,
) -> Samples:
    """`count` samples in microvolts from `start_s`, with the R peaks at `beats_s`, of which some are ventricular.

    `chest` gives how full the lungs are at each time, from -1 to 1. That moves the waves' height and the baseline.
    """
    time_s = start_s + np.arange(count) / rate_hz
    breath = chest(time_s)
    trace = np.zeros(count)
    first, last = np.searchsorted(beats_s, (start_s - REACH_S, start_s + count / rate_hz + REACH_S))
    for beat in range(first, last):
        rr_s = beats_s[beat] - beats_s[beat - 1] if beat else 0.9
        near = slice(*np.searchsorted(time_s, (beats_s[beat] - REACH_S / 2, beats_s[beat] + REACH_S)))
        since_s = time_s[near] - beats_s[beat]
        waves = _VENTRICULAR if beats_s[beat] in ventricular_s else _sinus_waves(rr_s)
        delay_s, width_s, height_uv = np.array(waves).T[:, :, None]
        # Far from its centre a wave is nothing, and exp is many times slower where it underflows.
        exponents = np.maximum(-0.5 * ((since_s - delay_s) / width_s) ** 2, -100)
        own = trace[near]
        for wave_uv in height_uv * np.exp(exponents):
            own += wave_uv
    wander = 45 * breath + 30 * np.sin(2 * np.pi * 0.043 * time_s + seed)
    hiss = HISS_UV * white_noise(round(start_s * rate_hz), count, seed, stream=2)
    return np.asarray(trace * (1 + 0.06 * breath) + wander + hiss, np.float32)


def motion_artefact(start_s: float, count: int, rate_hz: float, seed: int) -> Floats:
    """A strap rubbing on dry skin, in microvolts: swings in the QRS band, muscle noise and mains hum."""
    rng = np.random.default_rng([seed, 3])
    time_s = start_s + np.arange(count) / rate_hz
    frequencies_hz, phases = np.geomspace(0.4, 24, 40) * rng.uniform(0.95, 1.05, 40), rng.uniform(0, 7, 40)
    swings = np.sin(2 * np.pi * np.outer(time_s, frequencies_hz) + phases).sum(axis=1)
    muscle = white_noise(round(start_s * rate_hz), count, seed, stream=4)
    return np.asarray(170 * swings + 150 * muscle + 60 * np.sin(2 * np.pi * 50 * time_s))


def _drift(time_s: Floats, highest_hz: float, seed: int, stream: int) -> Floats:
    """A slow random wave with a standard deviation of 1."""
    rng = np.random.default_rng([seed, stream])
    frequencies_hz, phases = rng.uniform(0.1, 1, 8) * highest_hz, rng.uniform(0, 7, 8)
    return np.asarray(np.sin(2 * np.pi * np.outer(time_s, frequencies_hz) + phases).sum(axis=1) / 2)


def fibrillation(time_s: Floats, seed: int) -> Floats:
    """Coarse ventricular fibrillation in microvolts: a wave whose pace and height both wander."""
    turns = 2 * np.pi * FIBRILLATION_HZ * time_s + 1.2 * _drift(time_s, 1.2, seed, stream=6)
    height_uv = 380 * np.exp(0.35 * _drift(time_s, 0.8, seed, stream=7))
    return np.asarray(height_uv * (np.sin(turns) + 0.15 * np.sin(2 * turns + 1)))


def footfalls(time_s: Floats, seed: int) -> Floats:
    """A runner's steps, in microvolts. They are as large as the QRS complex, and the two feet differ."""
    turns = 2 * np.pi * STEP_HZ * time_s + 0.5 * _drift(time_s, 0.3, seed, stream=8)
    wave = np.sin(turns) + 0.35 * np.sin(2 * turns + 0.8) + 0.2 * np.sin(0.5 * turns)
    return np.asarray(420 * wave * np.exp(0.2 * _drift(time_s, 0.5, seed, stream=9)))


def handling(time_s: Floats, seed: int) -> Floats:
    """A strap in the hands, in microvolts: nothing but a knock now and then, which drives it to its limit."""
    return np.asarray(np.clip(20_000 * (_drift(time_s, 0.4, seed, stream=10) - 1), 0, 5000))
