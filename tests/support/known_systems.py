"""Linear noise, and sweeps of flows whose exponents are known."""

from collections.abc import Callable

import numpy as np
from scipy.signal import lfilter

from rtmonitor.base.arrays import Floats
from rtmonitor.chaos.pavlov import cosine_lle
from rtmonitor_simulators import systems
from rtmonitor_simulators.systems import Orbit

PERIODIC_BITS = 0.02
"""A flow whose true exponent is under this, per cycle, is periodic."""
SWEEPS: dict[str, tuple[Floats, Callable[[float], Orbit]]] = {
    "Roessler, c": (np.linspace(2.5, 6.5, 41), lambda c: systems.roessler(15000, c=c)),
    "Anishchenko-Astakhov, m": (
        np.linspace(1.04, 1.16, 41),
        lambda m: systems.anishchenko_astakhov(16000, m=m),
    ),
}


def cosine_sweep(values: Floats, make: Callable[[float], Orbit]) -> tuple[Floats, Floats]:
    """The true and the cosine exponent, in bits per cycle."""
    rows = []
    for orbit in map(make, values):
        intervals = orbit.maxima_intervals()
        rows.append((orbit.bits_per_time * intervals.mean(), cosine_lle(intervals)))
    true, found = np.array(rows, float).T
    return true, found


def linear_noise(seed: int, poles: tuple[float, ...], length: int = 1024) -> Floats:
    noise = np.random.default_rng(seed).standard_normal(length + 500)
    return np.asarray(lfilter([1.0], [1.0, *poles], noise)[500:])


def rounded_red_noise(seed: int, length: int = 1024) -> Floats:
    """Like the intervals of a Holter recording: slow waves, coarsely timed."""
    spectrum = np.fft.rfft(np.random.default_rng(seed).standard_normal(4 * length))
    noise = np.fft.irfft(spectrum * np.maximum(np.arange(len(spectrum)), 1) ** -0.8)[:length]
    return np.round(3 * noise / noise.std())
