"""Labelled and simulated breathing, and how a rate from the beats is scored against it."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import wfdb

from rtmonitor import EcgChunk, RrChunk
from rtmonitor.base.arrays import Floats
from rtmonitor_simulators.ecg import footfalls, synthesise
from rtmonitor_simulators.heart import Tone
from rtmonitor_simulators.scenario import Scenario
from tests.support.data import database
from tests.support.running import play

STRETCH_S, TOLERANCE_PER_MIN, STRAP_HZ = 32, 2, 130


class Rates(NamedTuple):
    time_s: Floats
    per_min: Floats

    def between(self, start_s: float, end_s: float = np.inf) -> Floats:
        return self.per_min[slice(*self.time_s.searchsorted((start_s, end_s)))]


def rates_of(*inputs) -> Rates:
    beats = play(inputs).beats
    return Rates(beats["time_s"], beats["breathing_per_min"])


class Labelled(NamedTuple):
    name: str
    ecg: EcgChunk
    breaths_s: Floats

    def stretches(self) -> Iterator[tuple[float, float]]:
        """The start and rate of each that has two breaths, from the first sample on."""
        for start_s in range(0, int(len(self.ecg.samples) / self.ecg.rate_hz) - STRETCH_S + 1, STRETCH_S):
            within_s = self.breaths_s[slice(*self.breaths_s.searchsorted((start_s, start_s + STRETCH_S)))]
            if len(within_s) > 1:
                yield start_s, 60 / np.diff(within_s).mean()

    def errors(self, rates: Rates) -> Floats:
        """For each stretch, that of its last row and of its rows' median; NaN where there is no rate."""
        errors = []
        for start_s, true_per_min in self.stretches():
            rows = rates.between(start_s, start_s + STRETCH_S)
            given = rows[~np.isnan(rows)]
            errors.append(
                np.array((rows[-1], np.median(given)) if len(given) else (np.nan,) * 2) - true_per_min
            )
        return np.array(errors)


def labelled_records(prefix: str = "") -> Iterator[Labelled]:
    for header in sorted(database("breathing").glob(f"{prefix}*.hea")):
        record = wfdb.rdrecord(str(header.with_suffix("")))
        breaths_s = np.unique(np.loadtxt(header.with_suffix(".breaths.csv"), skiprows=1))
        yield Labelled(header.stem, EcgChunk(record.p_signal[:, 0], record.fs, 0), breaths_s)


def scores_pct(errors: Floats) -> tuple[float, float]:
    """The share that has a rate, and the share of those that are right."""
    given = errors[~np.isnan(errors)]
    right = np.abs(given) <= TOLERANCE_PER_MIN
    return 100 * len(given) / len(errors), 100 * right.mean() if len(given) else np.nan


def steady(
    duration_s: float, bpm: float, per_min: float, sinus_arrhythmia_ms: float = 0, mayer_ms: float = 0
) -> Scenario:
    """At 0 a minute the breath is held."""
    return Scenario(duration_s, (Tone(0, bpm, sinus_arrhythmia_ms, mayer_ms, per_min),))


def _beats_s(scenario: Scenario, seed: int) -> Floats:
    return np.fromiter(itertools.takewhile(lambda s: s < scenario.duration_s, scenario.beats(seed)), float)


def intervals_of(scenario: Scenario, seed: int = 0) -> RrChunk:
    beats_s = _beats_s(scenario, seed)
    return RrChunk(1000 * np.diff(beats_s), beats_s[1:])


def ecg_of(scenario: Scenario, seed: int = 0, steps: float = 0, noise_uv: float = 0) -> EcgChunk:
    """`steps` is a share of the simulator's, which are as large as the QRS complex."""
    count = round(scenario.duration_s * STRAP_HZ)
    samples = synthesise(_beats_s(scenario, seed), 0, count, STRAP_HZ, seed, chest=scenario.chest)
    samples += np.random.default_rng(seed).normal(0, noise_uv, count)
    if steps:
        samples += steps * footfalls(np.arange(count) / STRAP_HZ, seed)
    return EcgChunk(samples, STRAP_HZ, 0)
