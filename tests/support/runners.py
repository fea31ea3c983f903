"""Real strides set into other subjects' ECG, and arrests that follow a run."""

import functools

import numpy as np
from scipy.signal import resample_poly

from rtmonitor import EcgChunk
from rtmonitor.base.arrays import Floats
from tests.support.emergencies import first_lead
from tests.support.pause_trials import RATE_HZ
from tests.support.sequences import Splicer, ventricular_excerpt

RUNS = {"shirt_run_2": ("wearable", 410), "shirt_run_3": ("wearable", 525), "shirt_run_4": ("motion", 345)}
"""The recordings in which strides bury the beats, each with its folder and the time from which they do."""
REST_S, RUN_S = 40, 240


@functools.cache
def _strides(run: str) -> Floats:
    """With a standard deviation of 1. The runner's own beats are in it, but are too small to matter."""
    folder, start_s = RUNS[run]
    lead = first_lead(folder, run)
    samples = lead.samples[round(start_s * lead.rate_hz) :][: round(1.1 * RUN_S * lead.rate_hz)]
    wave = resample_poly(samples - samples.mean(), RATE_HZ, round(lead.rate_hz))
    return wave / wave.std()


def borrowed_run(host: str, run: str, seed: int = 0) -> EcgChunk:
    """Strides at another cadence grow over 5 to 30 s, until their deviation is 0.3 to 3 times the beats' height."""
    rng, splicer = np.random.default_rng([int(host), seed]), Splicer(host)
    samples = splicer.sinus((REST_S + RUN_S) * RATE_HZ)
    running_s = np.maximum(np.arange(len(samples)) / RATE_HZ - REST_S, 0)
    wave = _strides(run)
    strides = np.interp(running_s * RATE_HZ * rng.uniform(0.92, 1.08), np.arange(len(wave)), wave)
    size = splicer.height * 0.3 * 10 ** rng.random() * np.minimum(running_s / rng.uniform(5, 30), 1)
    return EcgChunk(samples + size * strides, RATE_HZ, 0)


def arrest_after_run(run: str, running_s: float, number: int, size: float) -> tuple[EcgChunk, float]:
    """Real fibrillation of `size` times the beats' height starts 8 s before the strides stop. Also returns when."""
    folder, start_s = RUNS[run]
    lead = first_lead(folder, run)
    rate_hz, stop = round(lead.rate_hz), round((start_s + running_s) * lead.rate_hz)
    at_rest = lead.samples[(start_s - 160) * rate_hz :][: 40 * rate_hz]
    height = np.median(np.ptp(at_rest.reshape(40, -1), axis=1))
    waves = size * height * resample_poly(ventricular_excerpt("fibrillation", number), rate_hz, RATE_HZ)
    samples = np.concatenate([lead.samples[:stop], np.zeros(len(waves) - 8 * rate_hz)])
    samples[-len(waves) :] += waves
    return EcgChunk(samples, rate_hz, 0), stop / rate_hz
