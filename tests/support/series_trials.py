"""Real series with their names taken away: intervals, ECG and pulse waves, at many rates and lengths."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np
import wfdb
from scipy.signal import resample_poly

from tests.support.data import database
from tests.support.files import read

INTERVALS = {"nsr2db": "ecg", "chf2db": "ecg", "ltdb": "atr", "afdb": "qrs", "prcp": "wqrs", "mitdb": "atr"}
INTERVALS["syncope"] = "beats.csv"
ECGS = ("mitdb", "challenge2015", "breathing", "valsalva", "wearable", "motion")
PULSES = ("challenge2015_pressure", "syncope")
LENGTHS = (300, 1000, 8000)


def _half(paths, half):
    """The rules were chosen on the first half."""
    return sorted(paths)[half::2]


def interval_series(name, half) -> Iterator[np.ndarray]:
    """Stretches from the start of each record and from three later places, of each length."""
    for path in _half(database(name).glob(f"*.{INTERVALS[name]}"), half):
        rr_ms = read(path).rr_ms
        rr_ms = rr_ms[np.isfinite(rr_ms)]
        for length in LENGTHS:
            for start in sorted({max(len(rr_ms) - length, 0) * part // 3 for part in range(4)}):
                yield rr_ms[start : start + length]


def waveforms(name, half) -> Iterator[tuple[np.ndarray, float]]:
    """The first two minutes of each record's first channel, with its rate."""
    for path in _half(database(name).glob("*.hea"), half):
        header = wfdb.rdheader(str(path.with_suffix("")))
        stop = min(round(120 * header.fs), header.sig_len)
        samples = wfdb.rdrecord(str(path.with_suffix("")), 0, stop, channels=[0]).p_signal[:, 0]
        if np.isfinite(samples).mean() > 0.9:
            yield np.where(np.isfinite(samples), samples, np.nanmedian(samples)), header.fs


def as_counts(samples, rate_hz, new_hz):
    """As a converter gives them, around 1,500. Below the record's rate nothing filters them, as in a hobbyist's."""
    if new_hz > rate_hz:
        ratio = Fraction(new_hz / rate_hz).limit_denominator(50)
        samples = resample_poly(samples, ratio.numerator, ratio.denominator, padtype="line")
    else:
        samples = np.interp(np.arange(0, len(samples) - 1, rate_hz / new_hz), range(len(samples)), samples)
    low, high = np.quantile(samples, (0.01, 0.99))
    noise = np.random.default_rng(0).normal(0, 1, len(samples))
    return np.round(1500 + 300 * (samples - np.median(samples)) / (high - low + 1e-9) + noise)
