"""What both ECG networks' examples are made from: excerpts of labelled ECG, and noise. Times are in samples."""

import numpy as np
import wfdb
from numpy.random import Generator
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.signal import butter, lfilter

from rtmonitor.base.arrays import Floats
from tests.support.data import database
from tests.support.scoring import Record, read_record
from tests.support.synthetic_ecg import (
    RATE_HZ,
    band_noise,
    handling_noise,
    log_uniform,
)

_QRS_BAND = butter(2, 28, fs=RATE_HZ)


def envelope(signal: Floats, span_s: float) -> Floats:
    """The root mean square of the slope in the QRS band, over a sliding span."""
    slope = np.diff(lfilter(*_QRS_BAND, signal - signal[0]), prepend=0)
    return np.sqrt(np.abs(uniform_filter1d(slope**2, int(span_s * RATE_HZ))))


def size_of(signal: Floats) -> float:
    """From trough to peak, less the rarest extremes."""
    return np.ptp(np.percentile(signal, (0.2, 99.8)))


def qrs_height(signal: Floats, beats: Floats) -> float:
    return float(np.median(maximum_filter1d(envelope(signal, 0.06), 36)[beats.astype(int)]))


def gradual_step(rng: Generator, count: int) -> Floats:
    """From 0 to 1 at some moment, at once or over seconds."""
    return np.clip((np.arange(count) - rng.uniform(0.1, 0.8) * count) / log_uniform(rng, 1, 1000), 0, 1)


class RawMaterial:
    """Draws excerpts of these mitdb records, and noise. The order of the random draws decides the weights."""

    def __init__(self, records: list[str], seed: int) -> None:
        self._rng: Generator = np.random.default_rng(seed)
        self._leads = [(read_record("mitdb", name, 0), read_record("mitdb", name, 1)) for name in records]
        self._noises = {}
        for name in ("em", "ma", "bw"):
            noise = wfdb.rdrecord(str(database("nstdb") / name)).p_signal
            # Only the stretches of electrode noise that the stress test's records do not contain.
            starts_s = (0, 120, 180, *range(420, 1700, 240))
            self._noises[name] = [
                noise[at * 360 : (at + 120) * 360, lead] for at in starts_s for lead in (0, 1)
            ]

    def _excerpt(self, length_s: int) -> tuple[Floats, Floats, Record, int]:
        """A real lead and its beats, with its record and the second at which it starts."""
        rng = self._rng
        while True:
            first, second = self._leads[rng.integers(len(self._leads))]
            start_s = rng.integers(0, 1800 - length_s)
            if ((first.flutter_s[:, 0] < start_s + length_s) & (first.flutter_s[:, 1] > start_s)).any():
                continue
            part = slice(int(start_s * RATE_HZ), int((start_s + length_s) * RATE_HZ))
            angle = rng.choice([0, np.pi / 2, rng.uniform(0, np.pi)], p=[0.5, 0.2, 0.3])
            if rng.random() < 0.2:  # The heart's axis turns, as with a change of posture.
                angle += rng.uniform(-1.6, 1.6) * gradual_step(rng, part.stop - part.start)
            leads = [lead.samples[part] - np.median(lead.samples[part]) for lead in (first, second)]
            signal = np.cos(angle) * leads[0] + np.sin(angle) * leads[1]
            beats = (first.beats_s - start_s) * RATE_HZ
            beats = beats[(beats >= 0) & (beats < len(signal) - 1)]
            # A lead in which the labelled beats cannot be seen would teach the network to imagine them.
            slopes = envelope(signal, 0.06)
            heights = maximum_filter1d(slopes, 36)[beats.astype(int)]
            if not np.any(angle) or np.percentile(heights, 5) > 1.7 * np.median(slopes):
                return signal, beats, first, start_s

    def _hurried(self, signal: Floats, beats: Floats) -> tuple[Floats, Floats]:
        """Shorten the time between the complexes and leave them as they are, as exercise does."""
        keep = 0.06 * RATE_HZ
        between = np.maximum(np.diff(beats) - 2 * keep, 1)
        shorter = np.minimum(between, np.maximum(between * self._rng.uniform(0.25, 0.7), 0.16 * RATE_HZ))
        moved = beats[0] + np.concatenate([[0], np.cumsum(shorter + 2 * keep)])
        knots = np.add.outer(moved, (-keep, keep)).ravel(), np.add.outer(beats, (-keep, keep)).ravel()
        source = np.interp(np.arange(int(moved[-1] + keep)), *knots)
        return np.interp(source, np.arange(len(signal)), signal), moved

    def _paused(self, signal: Floats, beats: Floats) -> tuple[Floats, Floats]:
        """Take out a run of beats: whole, or all but their P waves."""
        rng = self._rng
        first = rng.integers(3, len(beats) - 3)
        last = min(first + int(log_uniform(rng, 1, 40)), len(beats) - 1)
        spans = [
            (beats[first] - rng.choice([0.25, 0.08]) * RATE_HZ, beats[last] - rng.uniform(0.1, 0.3) * RATE_HZ)
        ]
        if rng.random() < 0.5:
            ends = np.maximum(beats[first + 1 : last + 1] - 0.28 * RATE_HZ, beats[first:last] + 0.4 * RATE_HZ)
            spans = list(zip(beats[first:last] - 0.08 * RATE_HZ, ends, strict=True))
            if np.diff(beats[first : last + 1]).min() < 0.55 * RATE_HZ:
                return signal, beats
        for start, stop in np.clip(spans, 0, len(signal) - 1).astype(int):
            if stop > start:
                signal[start:stop] = np.linspace(signal[start], signal[stop], stop - start)
        return signal, np.delete(beats, np.arange(first, last))

    def _noise(self, count: int, kind: str) -> Floats:
        """Noise with a slope of about 1. nstdb's kinds are electrode motion, muscle artefact and baseline wander."""
        rng = self._rng
        if kind in self._noises:
            source = self._noises[kind][rng.integers(len(self._noises[kind]))]
            at = np.arange(count) * log_uniform(rng, 0.7, 1.5)
            noise = np.interp(at + rng.uniform(0, len(source) - at[-1]), np.arange(len(source)), source)
            noise = rng.choice([-1, 1]) * (noise[:: rng.choice([-1, 1, 1])] - noise.mean())
        elif kind == "handling":
            noise = handling_noise(rng, count)
        elif kind == "hum":
            # What a loose lead picks up: it swells and fades, and some of that leaks through.
            hum = np.sin(2 * np.pi * rng.choice([50, 60]) * np.arange(count) / RATE_HZ)
            noise = hum * np.exp(rng.uniform(0, 0.5) * band_noise(rng, count, 0.1, log_uniform(rng, 1, 20)))
        elif kind == "band":
            low_hz = log_uniform(rng, 0.3, 25)
            noise = band_noise(rng, count, low_hz, min(low_hz * log_uniform(rng, 3, 30), 170))
        else:
            noise = rng.normal(size=count)
        return noise / (np.sqrt(np.mean(envelope(noise, 0.06) ** 2)) + 1e-12)

    def _burst(self, count: int) -> Floats:
        """Noise of any kind and size that comes, and may go again."""
        rng = self._rng
        kind = rng.choice(
            ["em", "ma", "bw", "handling", "band", "hiss"], p=[0.54, 0.17, 0.04, 0.1, 0.11, 0.04]
        )
        centre, half = rng.uniform(0, count), log_uniform(rng, 0.3, 20) * RATE_HZ
        if rng.random() < 0.5:
            centre, half = count, rng.uniform(0.5, 1.2) * count
        gate = np.clip((half - np.abs(np.arange(count) - centre)) / (0.2 * RATE_HZ), 0, 1)
        size = log_uniform(rng, 1, 30) if rng.random() < 0.06 else log_uniform(rng, 0.05, 1.0)
        return self._noise(count, kind) * gate * size
