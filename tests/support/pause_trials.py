"""A pause of 30 s set into real ECG, with the artefacts that can hide it."""

import functools
from collections.abc import Callable

import numpy as np
import wfdb
from scipy.signal import butter, lfilter

from rtmonitor import EcgChunk
from rtmonitor.base.arrays import Floats
from tests.support.data import database
from tests.support.emergencies import NOISY_SPANS_S, VENTRICULAR, Watched
from tests.support.scoring import Record

RATE_HZ, LEAD_IN_S, PAUSE_S = 360, 60, 30
TIME_S = np.arange(PAUSE_S * RATE_HZ) / RATE_HZ
Artefact = Callable[[np.random.Generator], Floats]
"""Gives the pause's samples, as shares of the height of the record's beats."""


@functools.cache
def electrode_noise() -> Floats:
    """Only the stretches that are in the stress test's records, which no training uses."""
    noise = wfdb.rdrecord(str(database("nstdb") / "em"), channels=[0]).p_signal[:, 0]
    return np.array([noise[start_s * RATE_HZ : end_s * RATE_HZ] for start_s, end_s in NOISY_SPANS_S])


def motion(size: float) -> Artefact:
    """`size` is the noise's standard deviation."""

    def artefact(rng: np.random.Generator) -> Floats:
        noise = rng.choice(electrode_noise())[rng.integers(90 * RATE_HZ) :][: len(TIME_S)]
        return size * (noise - noise[0]) / noise.std()

    return artefact


def rails(rng: np.random.Generator) -> Floats:
    return np.clip(40 * np.sin(2 * np.pi * rng.uniform(0.3, 1.5) * TIME_S), -4, 4)


def pacing(rng: np.random.Generator) -> Floats:
    """Spikes at 70 bpm, behind a 40 Hz filter."""
    impulses = np.zeros(len(TIME_S))
    impulses[RATE_HZ // 3 :: round(RATE_HZ * 60 / 70)] = 1
    spikes = lfilter(*butter(rng.choice([2, 4]), 40, fs=RATE_HZ), impulses)
    return rng.choice([-1, 1]) * rng.uniform(0.5, 2) * spikes / spikes.max()


def pop(rng: np.random.Generator) -> Floats:
    after_s = TIME_S - rng.uniform(1, 3)
    return (
        rng.choice([-1, 1])
        * rng.uniform(0.5, 2)
        * (after_s > 0)
        * np.exp(-np.abs(after_s) / rng.uniform(0.02, 0.1))
    )


def with_pause(record: Record, artefact: Artefact, start_s: float = 540) -> tuple[EcgChunk, float]:
    """A minute of the record and then the pause, and the time of the last beat."""
    rng, last = np.random.default_rng(int(record.name)), np.searchsorted(record.beats_s, start_s + LEAD_IN_S)
    last_s, next_s = record.beats_s[last : last + 2] - start_s
    before = record.samples[round(start_s * RATE_HZ) :][
        : round((last_s + 0.65 * min(next_s - last_s, 1)) * RATE_HZ)
    ]
    height = np.median(np.ptp(before[: 40 * RATE_HZ].reshape(20, -1), axis=1))
    pause = before[-1] + height * artefact(rng) + rng.normal(0, 0.01, len(TIME_S))
    return EcgChunk(np.concatenate([before, pause]), RATE_HZ, 0), last_s


def delays_s(watched: Watched, last_s: float) -> tuple[float, float]:
    """From the last beat until `asystole`, and until any alarm that rings for the lack of a heartbeat."""
    ringing = ("asystole", "signal_unreadable", *VENTRICULAR)
    after_s = (watched.raised_s(*names) - last_s for names in (ringing[:1], ringing))
    return tuple(float(times_s[times_s > 0].min(initial=np.inf)) for times_s in after_s)
