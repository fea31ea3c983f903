"""Labelled ECG records, and the scoring of detections against them as ANSI/AAMI EC57 does it."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import wfdb
from numpy.typing import NDArray
from scipy.signal import resample_poly

from rtmonitor.base.arrays import Bools, Floats, Ints, Samples
from tests.support.beat_series import annotations
from tests.support.data import BEAT_SYMBOLS, database

MATCH_S = 0.15
LEARNING_S = 300.0


@dataclass(frozen=True)
class Record:
    name: str
    samples: Samples
    rate_hz: float
    beats_s: Floats
    symbols: NDArray[np.str_]
    flutter_s: Floats
    """One row of start and end for each episode of ventricular flutter or fibrillation."""

    def resampled(self, rate_hz: float) -> "Record":
        ratio = Fraction(rate_hz / self.rate_hz).limit_denominator(1000)
        # The phases of a polyphase filter differ in gain, which would turn an offset into a tone.
        samples = resample_poly(self.samples, ratio.numerator, ratio.denominator, padtype="mean")
        return replace(self, samples=samples.astype(np.float32), rate_hz=self.rate_hz * float(ratio))

    def in_flutter(self, times_s: Floats) -> Bools:
        return np.searchsorted(self.flutter_s.ravel(), times_s) % 2 == 1

    def is_scored(self, times_s: Floats, start_s: float = LEARNING_S) -> Bools:
        return (times_s >= start_s) & ~self.in_flutter(times_s)


@dataclass(frozen=True)
class Score:
    true: int = 0
    missed: int = 0
    false: int = 0

    def __add__(self, other: "Score") -> "Score":
        return Score(self.true + other.true, self.missed + other.missed, self.false + other.false)

    @property
    def sensitivity_pct(self) -> float:
        return 100 * self.true / max(self.true + self.missed, 1)

    @property
    def predictivity_pct(self) -> float:
        return 100 * self.true / max(self.true + self.false, 1)

    @property
    def f1_pct(self) -> float:
        return 200 * self.true / max(2 * self.true + self.missed + self.false, 1)


def record_names(name: str) -> list[str]:
    return sorted(path.stem for path in database(name).glob("*.atr"))


def read_record(name: str, record: str, channel: int = 0) -> Record:
    path = str(database(name) / record)
    signal = wfdb.rdrecord(path, channels=[channel], return_res=32)
    labels = annotations(path, "atr")
    times_s, symbols = labels.sample / signal.fs, np.array(labels.symbol)
    is_beat = np.isin(symbols, list(BEAT_SYMBOLS))
    flutter_s = np.column_stack([times_s[symbols == "["], times_s[symbols == "]"]])
    samples = np.ascontiguousarray(signal.p_signal[:, 0], np.float32)
    return Record(record, samples, float(signal.fs), times_s[is_beat], symbols[is_beat], flutter_s)


def nearest(times_s: Floats, others_s: Floats) -> Ints:
    """For each time, the index of the nearest of the others, which are sorted and not empty."""
    return np.searchsorted((others_s[1:] + others_s[:-1]) / 2, times_s)


def match(reference_s: Floats, detected_s: Floats) -> tuple[Ints, Ints]:
    """The indices of the pairs that are each other's nearest and lie within the matching window."""
    if not len(reference_s) or not len(detected_s):
        return np.empty(0, np.int64), np.empty(0, np.int64)
    partner = nearest(reference_s, detected_s)
    mutual = nearest(detected_s, reference_s)[partner] == np.arange(len(reference_s))
    paired = np.flatnonzero(mutual & (np.abs(detected_s[partner] - reference_s) <= MATCH_S))
    return paired, partner[paired]


def score(record: Record, detected_s: Floats, start_s: float = LEARNING_S) -> Score:
    paired, partners = match(record.beats_s, detected_s)
    counts = record.is_scored(record.beats_s, start_s)
    true = int(counts[paired].sum())
    false = int(record.is_scored(np.delete(detected_s, partners), start_s).sum())
    return Score(true, int(counts.sum()) - true, false)
