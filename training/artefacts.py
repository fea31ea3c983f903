"""Invented artefacts of wearables and pacemakers, at 360 Hz. Each has a size of about 1."""

import numpy as np
from numpy.random import Generator
from scipy.signal import butter, filtfilt, firwin, lfilter

from rtmonitor.base.arrays import Floats
from tests.support.synthetic_ecg import RATE_HZ, band_noise, log_uniform


def footfalls(rng: Generator, count: int) -> Floats:
    """What walking or running does to the electrodes. The two feet differ, and so does every stride."""
    disorder = log_uniform(rng, 0.1, 0.9)
    step_hz = rng.uniform(2.3, 3.2) if rng.random() < 0.8 else rng.uniform(1.5, 2.3)
    strides = np.pi * np.cumsum(step_hz * (1 + 0.03 * band_noise(rng, count, 0.1, 1))) / RATE_HZ
    lameness, fall = rng.random() ** 2, rng.uniform(0.5, 2.5)
    wave = np.zeros(count)
    for harmonic in range(1, 11):
        size = (
            min(harmonic / 2, (2 / harmonic) ** fall)
            * (lameness if harmonic % 2 else 1)
            * rng.uniform(0.3, 1.5)
        )
        slow = [np.interp(np.arange(count) / 120, np.arange(200), rng.normal(size=200)) for _ in range(2)]
        wave += (
            size
            * (1 + disorder * slow[0])
            * np.sin(harmonic * strides + rng.uniform(0, 7) + disorder * slow[1])
        )
    wave = wave / wave.std() + 0.6 * disorder * rng.random() * band_noise(rng, count, 1, rng.uniform(5, 18))
    wave += rng.uniform(-0.15, 0.15) * wave**2
    return np.clip(wave, *(log_uniform(rng, 1.5, 8) * np.array([-1, 1])))


def spikes(rng: Generator, count: int, at: Floats) -> Floats:
    """Pacing spikes behind a monitor's low-pass filter, of any of the usual designs."""
    impulses = np.zeros(count)
    at = at[(at >= 0) & (at < count)].astype(int)
    impulses[at] = 1 + rng.choice([0, 0.2]) * rng.normal(size=len(at))
    impulses = lfilter(np.ones(rng.integers(1, 4)), [1], impulses)
    impulses -= rng.choice([0, rng.uniform(0, 0.12)]) * lfilter(
        [0, 1], [1, -rng.uniform(0.7, 0.95)], impulses
    )
    edge_hz, design = rng.uniform(32, 50), rng.integers(3)
    if design == 0:
        shaped = np.convolve(impulses, firwin(rng.choice([31, 61, 101]), edge_hz, fs=RATE_HZ), "same")
    else:
        shaped = (lfilter, filtfilt)[design - 1](
            *butter(rng.choice([1, 2, 2, 4, 4]), edge_hz, fs=RATE_HZ), impulses
        )
    return np.asarray(rng.choice([-1, 1]) * shaped / (np.abs(shaped).max() + 1e-9))


def pop(rng: Generator, count: int, at: int, rise_s: float, decay_s: float) -> Floats:
    """A jump of the electrode's potential, which then leaks away."""
    after_s = np.maximum(np.arange(count) - at, 0) / RATE_HZ
    shape = (1 - np.exp(-after_s / rise_s)) * np.exp(-after_s / decay_s)
    return np.asarray(rng.choice([-1, 1]) * shape / (shape.max() + 1e-9))


def swings(rng: Generator, count: int) -> Floats:
    """A loose lead that goes from rail to rail, at random or in time."""
    drive = band_noise(rng, count, 0.05, log_uniform(rng, 0.3, 5))
    if rng.random() < 0.4:
        drive = np.sin(2 * np.pi * log_uniform(rng, 0.2, 3) * np.arange(count) / RATE_HZ)
    return np.clip(log_uniform(rng, 1.5, 100) * (drive + rng.choice([0, 1]) * rng.normal()), -1, 1)


def settling(rng: Generator, count: int) -> Floats:
    """An amplifier that resets itself again and again as the electrodes make contact: dips that swell and slow."""
    progress = np.linspace(0, 1, count)
    turns = 2 * np.pi * np.cumsum(rng.uniform(2.5, 6.5) * (1 - rng.uniform(0, 0.6) * progress)) / RATE_HZ
    duty = np.interp(progress, (0, 1), (rng.uniform(0.05, 0.4), rng.uniform(0.1, 0.55)))
    dips = np.clip((np.cos(turns) - np.cos(np.pi * duty)) * log_uniform(rng, 1, 6), 0, 1)
    dips = lfilter(*butter(1, log_uniform(rng, 0.3, 2), "high", fs=RATE_HZ), dips)
    dips = lfilter(*butter(2, rng.uniform(12, 40), fs=RATE_HZ), dips)
    return np.asarray(
        rng.choice([-1, 1]) * dips / np.abs(dips).max() * log_uniform(rng, 0.1, 2) ** (1 - progress)
    )


def donning(rng: Generator, count: int) -> Floats:
    """A strap before it lies on the skin: stillness, knocks, swings and the amplifier's settling."""
    noise = np.zeros(count)
    for at in rng.integers(0, count, rng.integers(2, 9)):
        length, kind = min(int(rng.uniform(2, 10) * RATE_HZ), count - at), rng.random()
        if kind < 0.35 or length < RATE_HZ:
            noise += log_uniform(rng, 0.2, 3) * pop(
                rng, count, at, log_uniform(rng, 0.005, 0.3), rng.uniform(0.1, 1)
            )
        else:
            noise[at : at + length] += log_uniform(rng, 0.05, 1) * (settling if kind < 0.8 else swings)(
                rng, length
            )
    return np.clip(noise, -rng.uniform(0.5, 1), 1)
