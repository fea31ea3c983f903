"""Short labelled scenes for training: real and invented ECG, and everything that can happen to it."""

from dataclasses import dataclass

import numpy as np
import wfdb
from numpy.random import Generator
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.signal import butter, lfilter

from rtmonitor.base.arrays import Floats, Samples
from tests.support.data import database
from tests.support.scoring import Record, read_record
from tests.support.synthetic_ecg import (
    RATE_HZ,
    add_waves,
    band_noise,
    flutter_wave,
    handling_noise,
    invented_ecg,
    log_uniform,
    pulse_train,
    ticking_noise,
)

SCENE_S = 50
NOISY_RATIO = 0.21
"""Noise is too much when its slope, over 0.6 s, is this share of the QRS complex's."""
_QRS_BAND = butter(2, 28, fs=RATE_HZ)


@dataclass(frozen=True)
class Scene:
    samples: Samples
    rate_hz: float
    beats: Floats
    """In samples."""
    clean: Samples
    """For every tenth sample, from 0 in noise to 1 without."""


def envelope(signal: Floats, span_s: float) -> Floats:
    slope = np.diff(lfilter(*_QRS_BAND, signal - signal[0]), prepend=0)
    return np.sqrt(np.abs(uniform_filter1d(slope**2, int(span_s * RATE_HZ))))


def size_of(signal: Floats) -> float:
    """From trough to peak, less the rarest extremes."""
    return np.ptp(np.percentile(signal, (0.2, 99.8)))


def qrs_height(signal: Floats, beats: Floats) -> float:
    return float(np.median(maximum_filter1d(envelope(signal, 0.06), 36)[beats.astype(int)]))


def _step(rng: Generator, count: int) -> Floats:
    """From 0 to 1 at some moment, at once or over seconds."""
    return np.clip((np.arange(count) - rng.uniform(0.1, 0.8) * count) / log_uniform(rng, 1, 1000), 0, 1)


def _fluttering(rng: Generator, signal: Floats, beats: Floats) -> tuple[Floats, Floats]:
    at = int(rng.uniform(0.1, 0.9) * len(signal))
    stop = min(at + int(rng.uniform(4, 20) * RATE_HZ), len(signal))
    size = log_uniform(rng, 0.05, 0.6) * np.ptp(np.percentile(signal, (0.5, 99.5)))
    signal[at:stop] = signal[at] + size * flutter_wave(rng, 7200, rng.uniform(3, 8.5))[: stop - at]
    return signal, beats[(beats < at) | (beats > stop)]


def _overloaded(rng: Generator, signal: Floats) -> Floats:
    """A jolt throws the amplifier off its baseline, and its gain comes back only as it settles."""
    at = int(rng.uniform(0.1, 0.8) * len(signal))
    after_s = np.arange(len(signal) - at) / RATE_HZ
    jolt = rng.choice([-1, 1]) * log_uniform(rng, 1, 4) * size_of(signal)
    gain = np.minimum(
        log_uniform(rng, 0.015, 0.3) + np.exp(np.minimum(2 * after_s - rng.uniform(3, 12), 0)), 1
    )
    rise = 1 - np.exp(-after_s / log_uniform(rng, 0.005, 0.15))
    signal[at:] = signal[at:] * gain + jolt * rise * np.exp(-after_s / rng.uniform(1, 3))
    return signal


def _rebalanced(rng: Generator, signal: Floats, beats: Floats) -> Floats:
    """Make the P waves or the QRS complexes larger or smaller, to get more hearts out of few."""
    start_s, stop_s, gain = -0.27, -0.07, rng.uniform(1.5, 4)
    if rng.random() < 0.5:
        start_s, stop_s, gain = -0.08, 0.09, rng.uniform(0.3, 0.8)
    for start, stop in np.add.outer(beats, (start_s * RATE_HZ, stop_s * RATE_HZ)).astype(int):
        if start > 0 and stop < len(signal):
            line = np.linspace(signal[start], signal[stop], stop - start)
            signal[start:stop] += (gain - 1) * (signal[start:stop] - line)
    return signal


def _peaked(rng: Generator, signal: Floats, beats: Floats) -> Floats:
    """Add T waves that are narrow and taller than the QRS complex."""
    size = np.median([np.ptp(signal[max(at - 20, 0) : at + 20]) for at in beats.astype(int)])
    qt_s, width_s, height = rng.uniform(0.24, 0.34), rng.uniform(0.024, 0.045), rng.uniform(0.6, 1.8) * size
    height *= rng.choice([-1, 1])
    pace = np.sqrt(min(np.median(np.diff(beats)) / RATE_HZ, 1.2))
    for at in beats:
        add_waves(signal, at / RATE_HZ, [(qt_s * pace, width_s * pace, height)], rng.normal(1, 0.04))
    return signal


def _begun_late(rng: Generator, signal: Floats, beats: Floats) -> tuple[Floats, Floats]:
    """Open on a quiet baseline, as a slow heart may."""
    start = int(max(beats[2] - 0.3 * min(beats[2] - beats[1], RATE_HZ), 0))
    wait = int(rng.uniform(0.3, 3) * RATE_HZ)
    later = beats[2:] + wait - start
    count = min(len(signal), wait + len(signal) - start)
    return np.concatenate([np.full(wait, signal[start]), signal[start:]])[:count], later[later < count - 1]


class Scenes:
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
                angle += rng.uniform(-1.6, 1.6) * _step(rng, part.stop - part.start)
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

    def _heart(self) -> tuple[Floats, Floats]:
        """An ECG whose QRS complexes have a slope of about 1."""
        rng = self._rng
        if rng.random() < 0.32:
            signal, beats_s = (pulse_train if rng.random() < 0.08 else invented_ecg)(rng, SCENE_S)
            beats = beats_s[beats_s < SCENE_S - 0.01] * RATE_HZ
        else:
            signal, beats = self._excerpt(SCENE_S)[:2]
            if rng.random() < 0.2 and np.diff(beats).min() > 0.4 * RATE_HZ:
                signal = _rebalanced(rng, signal, beats)
            elif rng.random() < 0.05 and np.diff(beats).min() > 0.5 * RATE_HZ:
                signal = _peaked(rng, signal, beats)
            if rng.random() < 0.12:
                signal, beats = self._hurried(signal, beats)
            if rng.random() < 0.3:
                signal, beats = self._paused(signal, beats)
        if len(beats) > 8 and rng.random() < 0.15:
            signal, beats = _begun_late(rng, signal, beats)
        if len(beats) < 3:
            return self._heart()
        if rng.random() < 0.15:  # Straps and watches filter hard.
            signal = lfilter(*butter(1, log_uniform(rng, 0.5, 5), "high", fs=RATE_HZ), signal - signal[0])
        return signal / qrs_height(signal, beats), beats

    def _noise(self, count: int, kind: str) -> Floats:
        """Noise with a slope of about 1."""
        rng = self._rng
        if kind in self._noises:
            source = self._noises[kind][rng.integers(len(self._noises[kind]))]
            at = np.arange(count) * log_uniform(rng, 0.7, 1.5)
            noise = np.interp(at + rng.uniform(0, len(source) - at[-1]), np.arange(len(source)), source)
            noise = rng.choice([-1, 1]) * (noise[:: rng.choice([-1, 1, 1])] - noise.mean())
        elif kind == "handling":
            noise = handling_noise(rng, count)
        elif (
            kind == "hum"
        ):  # What a loose lead picks up: it swells and fades, and some of that leaks through.
            hum = np.sin(2 * np.pi * rng.choice([50, 60]) * np.arange(count) / RATE_HZ)
            noise = hum * np.exp(rng.uniform(0, 0.5) * band_noise(rng, count, 0.1, log_uniform(rng, 1, 20)))
        elif kind == "band":
            low_hz = log_uniform(rng, 0.3, 25)
            noise = band_noise(rng, count, low_hz, min(low_hz * log_uniform(rng, 3, 30), 170))
        else:
            noise = rng.normal(size=count)
        return noise / (np.sqrt(np.mean(envelope(noise, 0.06) ** 2)) + 1e-12)

    def _burst(self, count: int) -> Floats:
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

    def _no_heart(self) -> Scene:
        rng, count = self._rng, int(SCENE_S * RATE_HZ / 4)
        noise = self._noise(count, rng.choice(["hiss", "band", "bw", "ma", "em", "hum"])) * log_uniform(
            rng, 0.002, 0.3
        )
        noise += self._burst(count) * rng.choice([0, 1, 1]) + self._noise(count, "handling") * rng.choice(
            [0, 0.3]
        )
        return Scene(noise.astype(np.float32), RATE_HZ, np.empty(0), np.zeros(count // 10 + 1, np.float32))

    def draw(self) -> Scene:
        rng = self._rng
        if rng.random() < 0.1:
            return self._no_heart()
        signal, beats = self._heart()
        count = len(signal)
        gain = np.ones(count)
        at = int(rng.uniform(0.1, 0.8) * count)
        event = rng.random()
        if event < 0.1:  # Another lead, or an escape rhythm.
            other, others = self._heart()
            if len(other) >= count:
                signal[at:] = (other[at:count] - other[at]) * log_uniform(rng, 0.25, 1.5) + signal[at]
                quiet = at + int(rng.choice([0, rng.uniform(1, 6)]) * RATE_HZ)
                signal[at:quiet] = np.linspace(
                    signal[at], signal[min(quiet, count - 1)], len(signal[at:quiet])
                )
                beats = np.concatenate([beats[beats < at], others[(others >= quiet) & (others < count)]])
        if 0.08 < event < 0.25:
            gain = log_uniform(rng, 2, 14) ** (rng.choice([-1, -1, 1]) * _step(rng, count))

        noise = self._noise(count, "hiss") * log_uniform(rng, 0.002, 0.08) * (rng.random() < 0.8)
        if event > 0.97:
            signal, noise = (
                _overloaded(rng, signal),
                self._noise(count, "hiss") * log_uniform(rng, 0.002, 0.01),
            )
        elif event > 0.94:
            signal, beats = _fluttering(rng, signal, beats)
        if rng.random() < 0.3:
            noise += self._noise(count, "bw") * log_uniform(rng, 0.005, 0.08)
        for _ in range(rng.choice([0, 1, 2], p=[0.42, 0.49, 0.09])):
            noise += self._burst(count)
        if rng.random() < (0.3 if np.diff(beats, append=count).max(initial=0) > 4 * RATE_HZ else 0.02):
            onset = int(rng.uniform(0.1, 0.5) * count)
            noise[onset:] += (
                ticking_noise(rng, count - onset)
                * log_uniform(rng, 0.2, 1.5)
                * np.ptp(np.percentile(signal, (0.1, 99.9)))
            )
        if rng.random() < 0.08:  # An amplifier that settles, or a knock.
            at = rng.integers(0, 200 if rng.random() < 0.6 else count)
            decay = np.exp(-np.arange(count - at) / log_uniform(rng, 1, 300))
            noise[at:] += rng.choice([-1, 1]) * log_uniform(rng, 10, 800) * decay
        clean = 1 / (1 + (envelope(noise, 0.6)[::10] / NOISY_RATIO) ** 4)
        samples = (signal + noise) * gain
        if event < 0.94 and rng.random() < 0.06:
            samples = np.clip(samples, *(rng.uniform(0.4, 1.2, 2) * np.percentile(signal, (0.2, 99.8))))
        if rng.random() < 0.03:  # A dropout that the device fills with a constant.
            at, length = rng.integers(0, count), int(log_uniform(rng, 0.3, 10) * RATE_HZ)
            samples[at : at + length] = rng.normal() * log_uniform(rng, 0.1, 100)
            beats = beats[(beats < at) | (beats > at + length)]
        # Declaring another rate stretches time at no cost.
        rate_hz = RATE_HZ + 20 * rng.choice([-3, -2, -1, 0, 0, 0, 0, 1, 2, 3, 4])
        return Scene(samples.astype(np.float32), rate_hz, beats, clean.astype(np.float32))
