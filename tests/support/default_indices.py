"""Known systems as heartbeats, through the whole monitor."""

import functools
import math
from collections.abc import Callable

import msgspec
import numpy as np

from rtmonitor import RrChunk
from rtmonitor.base.arrays import Floats
from rtmonitor_simulators import systems
from rtmonitor_simulators.systems import Orbit
from tests.support.known_systems import linear_noise
from tests.support.running import play
from tests.support.tilt_subjects import FIXED_PENALTY

BEATS, SD_MS = 2000, 50.0
FIRST_RELEASE = {"narl": msgspec.structs.asdict(FIXED_PENALTY)}
Known = tuple[Floats, float]
"""A series, and its largest exponent in nats per beat; NaN for noise, which has none."""


def sampled(orbit: Orbit) -> Known:
    return orbit.x, orbit.bits_per_time * orbit.time_step * math.log(2)


def between_maxima(orbit: Orbit) -> Known:
    intervals = orbit.maxima_intervals()
    return intervals, orbit.bits_per_time * intervals.mean() * math.log(2)


def iterated(step: Callable[[float], float], x: float = 0.3) -> Known:
    orbit = np.array([x := step(x) for _ in range(BEATS + 500)])[500:]
    slopes = [(step(x + 1e-7) - step(x - 1e-7)) / 2e-7 for x in orbit]
    return orbit, float(np.log(np.abs(slopes)).mean())


def noisy_sine(rad_per_beat: float, noise_ms: float = 15.0) -> Known:
    return 70 * np.sin(rad_per_beat * np.arange(BEATS)) + noise_ms * linear_noise(7, (), BEATS), 0.0


SEEN: dict[str, Callable[[], Known]] = {
    "Henon": lambda: sampled(systems.henon(BEATS)),
    "logistic, r = 4": lambda: sampled(systems.logistic(BEATS)),
    "logistic, r = 3.8": lambda: sampled(systems.logistic(BEATS, 3.8)),
    "Roessler, every 1.0": lambda: sampled(systems.roessler(BEATS, 1.0)),
    "Roessler, every 0.5": lambda: sampled(systems.roessler(BEATS, 0.5)),
    "Roessler, every 0.2": lambda: sampled(systems.roessler(BEATS, 0.2)),
    "Roessler, between maxima": lambda: between_maxima(systems.roessler(30 * BEATS)),
    "Lorenz, every 0.1": lambda: sampled(systems.lorenz(BEATS, 0.1)),
    "Lorenz, every 0.2": lambda: sampled(systems.lorenz(BEATS, 0.2)),
    "white noise": lambda: (linear_noise(1, (), BEATS), math.nan),
    "AR(1), 0.9": lambda: (linear_noise(1, (-0.9,), BEATS), math.nan),
    "sine of 4.5 beats + 15 ms noise": lambda: noisy_sine(1.4),
    "sine of 10 beats + 15 ms noise": lambda: noisy_sine(0.63),
    "torus": lambda: (np.sin(1.4 * np.arange(BEATS)) + np.sin(0.57 * np.arange(BEATS)), 0.0),
    "logistic, period 3, + 2 ms noise": lambda: (
        systems.logistic(BEATS, 3.835).x + 0.013 * linear_noise(2, (), BEATS),
        0.0,
    ),
}
"""Like those on which the defaults were chosen."""
UNSEEN: dict[str, Callable[[], Known]] = {
    "Henon, a = 1.35, b = 0.2": lambda: sampled(systems.henon(BEATS, 1.35, 0.2)),
    "logistic, r = 3.95": lambda: sampled(systems.logistic(BEATS, 3.95)),
    "sine map, 0.97": lambda: iterated(lambda x: 0.97 * math.sin(math.pi * x)),
    "Ricker map, 2.8": lambda: iterated(lambda x: x * math.exp(2.8 * (1 - x))),
    "Gauss map, 6.2 and -0.5": lambda: iterated(lambda x: math.exp(-6.2 * x * x) - 0.5),
    "Roessler, c = 9, every 0.8": lambda: sampled(systems.roessler(BEATS, 0.8, c=9.0)),
    "Anishchenko-Astakhov, every 1.0": lambda: sampled(systems.anishchenko_astakhov(BEATS, 1.0)),
    "AR(3)": lambda: (linear_noise(3, (-0.6, 0.3, -0.4), BEATS), math.nan),
    "skewed AR(1)": lambda: (np.exp(0.3 * linear_noise(4, (-0.7,), BEATS)), math.nan),
    "sine of 3.3 beats + 10 ms noise": lambda: noisy_sine(1.9, 10.0),
}


@functools.cache
def known(name: str) -> Known:
    return (SEEN | UNSEEN)[name]()


def as_beats(series: Floats, mean_ms: float = 800.0, step_ms: float = 1.0) -> Floats:
    return step_ms * np.round((mean_ms + SD_MS * (series - series.mean()) / series.std()) / step_ms)


def median_of(column: str, rr_ms: Floats, **settings: object) -> float:
    """NaN if the gates leave no value."""
    values = play([RrChunk(rr_ms)], **settings).beats[column]
    return float(np.nanmedian(values)) if np.isfinite(values).any() else math.nan
