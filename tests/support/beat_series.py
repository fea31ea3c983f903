"""Interval series with known answers, for the benchmarks of beat labels and of the rhythm gate."""

import csv
import functools
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import wfdb
from numpy.typing import NDArray

from rtmonitor.base.arrays import Bools, Floats, Ints
from rtmonitor_drivers.files.wfdb.annotations import parse_annotations
from tests.support.data import BEAT_SYMBOLS, database

BEAT_FILES = {"mitdb": "atr", "ltdb": "atr", "afdb": "qrs", "prcp": "wqrs", "nsr2db": "ecg", "chf2db": "ecg"}


class Record(NamedTuple):
    """One entry for each beat. The first interval is NaN."""

    name: str
    rr_ms: Floats
    symbol: NDArray[np.str_]
    fibrillation: Bools
    flutter: Bools


@functools.lru_cache(maxsize=96)
def annotations(stem: str, extension: str) -> wfdb.Annotation:
    return wfdb.rdann(stem, extension)


def _beats(stem: str, extension: str) -> tuple[Ints, NDArray[np.str_], float]:
    """Their sample numbers, their symbols and the sampling rate."""
    if extension == "qrs":  # A detector's marks, which have no types. wfdb takes seconds over them.
        sample = parse_annotations(Path(f"{stem}.qrs").read_bytes()).beats
        return sample, np.full(len(sample), "N"), wfdb.rdheader(stem).fs
    labels = annotations(stem, extension)
    is_beat = np.isin(labels.symbol, list(BEAT_SYMBOLS))
    return labels.sample[is_beat], np.array(labels.symbol)[is_beat], labels.fs


def records(name: str) -> Iterator[Record]:
    """The labelled beats of a public database."""
    if name == "actes":
        yield from _exercise_tests()
        return
    for path in sorted(database(name).glob(f"*.{BEAT_FILES[name]}")):
        stem = str(path.with_suffix(""))
        sample, symbol, rate_hz = _beats(stem, BEAT_FILES[name])
        fibrillation, flutter = np.zeros((2, len(sample)), bool)
        if name in ("mitdb", "afdb"):
            notes = annotations(stem, "atr")
            for start, note in zip(notes.sample, notes.aux_note, strict=True):
                if note.startswith("("):
                    fibrillation[sample >= start] = note.startswith("(AFIB")
                    flutter[sample >= start] = note.startswith("(AFL")
        rr_ms = np.diff(sample, prepend=np.nan) * 1000 / rate_hz
        yield Record(path.stem, rr_ms, symbol, fibrillation, flutter)


def _exercise_tests() -> Iterator[Record]:
    subjects: dict[str, list[float]] = {}
    with (database("actes") / "test_measure.csv").open() as file:
        for row in csv.DictReader(file):
            subjects.setdefault(row["ID"], []).append(float(row["RR"].replace("NA", "") or "nan"))
    for name, rr_ms in subjects.items():
        never = np.zeros(len(rr_ms), bool)
        yield Record(name, np.array(rr_ms), np.full(len(rr_ms), "N"), never, never)


def sinus_rhythm(
    rng: np.random.Generator,
    time_s: list[float],
    mean_ms: list[float],
    swing: list[float],
    breath_s: list[float],
) -> Floats:
    """Sinus intervals whose mean, respiratory swing (a share of it) and breath length follow these knots."""
    rr_ms: list[float] = []
    now_s, phase, wander, depth, pace = 0.0, rng.uniform(0, 2 * np.pi), 0.0, 1.0, 1.0
    skew = rng.uniform(0, 0.6)  # The heart slows faster on breathing out than it quickens on breathing in.
    while now_s < time_s[-1]:
        level_ms, share, period_s = (np.interp(now_s, time_s, knots) for knots in (mean_ms, swing, breath_s))
        vagal = min(1.0, (level_ms / 900) ** 2)
        wander = 0.9 * wander + 0.012 * vagal * rng.standard_normal()
        depth += 0.1 * (1 - depth) + 0.07 * rng.standard_normal()
        pace += 0.1 * (1 - pace) + 0.05 * rng.standard_normal()
        breath = share * depth * np.sin(phase + skew * np.sin(phase))
        rr_ms.append(level_ms * (1 + wander + breath) + 2 * rng.standard_normal())
        now_s += rr_ms[-1] / 1000
        phase += 2 * np.pi * pace * rr_ms[-1] / 1000 / period_s
    return np.array(rr_ms)


def physiology(seed: int) -> dict[str, Floats]:
    """Manoeuvres in which every beat is a sinus beat."""
    return {name: rr_ms.copy() for name, rr_ms in _manoeuvres(seed).items()}


@functools.lru_cache(maxsize=16)
def _manoeuvres(seed: int) -> dict[str, Floats]:
    rng = np.random.default_rng(seed)
    rest_ms, quiet, deep = rng.uniform(750, 1100), rng.uniform(0.015, 0.05), rng.uniform(0.1, 0.22)
    standing = [rest_ms * share for share in (1, 1, 0.78, 0.65, 1.0, 0.8, 0.8)]
    return {
        "deep breathing": sinus_rhythm(
            rng,
            [0, 90, 93, 210, 215, 270],
            [rest_ms] * 6,
            [quiet, quiet, deep, deep, quiet, quiet],
            [4, 4, 10, 10, 4, 4],
        ),
        "strong sinus arrhythmia": sinus_rhythm(
            rng, [0, 300], [rest_ms] * 2, [rng.uniform(0.06, 0.12)] * 2, [rng.uniform(3.5, 6)] * 2
        ),
        "standing up": sinus_rhythm(
            rng, [0, 90, 93, 102, 110, 125, 200], standing, [quiet] * 2 + [quiet / 2] * 5, [4] * 7
        ),
        "ramp to 200 bpm": sinus_rhythm(
            rng,
            [0, 60, 80, 400, 430, 550],
            [rest_ms, rest_ms, 600, 300, 300, 550],
            [quiet, quiet, 0.01, 0.005, 0.005, 0.02],
            [4, 4, 3, 1.2, 1.2, 3],
        ),
    }


def quantised(rr_ms: Floats, rate_hz: float) -> Floats:
    """The intervals as a recorder that times beats to the nearest sample would give them."""
    return np.diff(np.round(np.cumsum(rr_ms) * rate_hz / 1000), prepend=0) * 1000 / rate_hz


def partly_regular(rr_ms: Floats, rng: np.random.Generator) -> Floats:
    """Fibrillation in which runs of intervals repeat near one value, as when it borders on flutter.

    The value, the share of such intervals and the length of their runs are drawn anew every 500 beats.
    """
    altered = rr_ms.copy()
    for part in np.array_split(altered, max(len(rr_ms) // 500, 1)):
        usual_ms = np.nanquantile(part, rng.uniform(0.05, 0.5))
        share, run_beats, jitter = rng.uniform(0.3, 0.7), rng.uniform(1.5, 6), rng.uniform(0.008, 0.03)
        lengths = rng.geometric(
            1 / np.maximum([run_beats, run_beats * (1 - share) / share], 1), (len(part), 2)
        )
        repeats = np.resize([True, False], lengths.size).repeat(lengths.ravel())[: len(part)]
        if rng.random() < 0.5:  # No interval is shorter than the node's refractory period.
            repeats |= part < usual_ms
        part[repeats] = usual_ms * (1 + jitter * rng.standard_normal(repeats.sum()))
    return altered
