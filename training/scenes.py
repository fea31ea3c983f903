"""The beat classifier's training scenes: short stretches of real and invented ECG, and all that can happen to them."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.signal import butter, lfilter

from rtmonitor.base.arrays import Floats, Samples
from tests.support.synthetic_ecg import (
    RATE_HZ,
    add_waves,
    flutter_wave,
    invented_ecg,
    log_uniform,
    pulse_train,
    ticking_noise,
)

from .raw_material import RawMaterial, envelope, gradual_step, qrs_height, size_of

SCENE_S = 50
NOISY_RATIO = 0.21
"""Noise is too much when its slope, over 0.6 s, is this share of the QRS complex's."""


@dataclass(frozen=True)
class Scene:
    samples: Samples
    rate_hz: float
    beats: Floats
    """In samples."""
    clean: Samples
    """For every tenth sample, from 0 in noise to 1 without."""


def _fluttering(rng: Generator, signal: Floats, beats: Floats) -> tuple[Floats, Floats]:
    """Replace some seconds by ventricular flutter, which has no beats."""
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


class Scenes(RawMaterial):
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

    def _no_heart(self) -> Scene:
        rng, count = self._rng, int(SCENE_S * RATE_HZ / 4)
        noise = self._noise(count, rng.choice(["hiss", "band", "bw", "ma", "em", "hum"])) * log_uniform(
            rng, 0.002, 0.3
        )
        noise += self._burst(count) * rng.choice([0, 1, 1]) + self._noise(count, "handling") * rng.choice(
            [0, 0.3]
        )
        return Scene(noise.astype(np.float32), RATE_HZ, np.empty(0), np.zeros(count // 10 + 1, np.float32))

    def _taken_over(self, signal: Floats, beats: Floats, at: int) -> tuple[Floats, Floats]:
        """From `at` on, another lead or an escape rhythm takes over, perhaps after a pause."""
        rng, count = self._rng, len(signal)
        other, other_beats = self._heart()
        if len(other) < count:
            return signal, beats
        signal[at:] = (other[at:count] - other[at]) * log_uniform(rng, 0.25, 1.5) + signal[at]
        resumed = at + int(rng.choice([0, rng.uniform(1, 6)]) * RATE_HZ)
        signal[at:resumed] = np.linspace(signal[at], signal[min(resumed, count - 1)], len(signal[at:resumed]))
        later_beats = other_beats[(other_beats >= resumed) & (other_beats < count)]
        return signal, np.concatenate([beats[beats < at], later_beats])

    def _add_disturbances(self, noise: Floats, signal: Floats, beats: Floats) -> None:
        rng, count = self._rng, len(signal)
        if rng.random() < 0.3:
            noise += self._noise(count, "bw") * log_uniform(rng, 0.005, 0.08)
        for _ in range(rng.choice([0, 1, 2], p=[0.42, 0.49, 0.09])):
            noise += self._burst(count)
        has_pause = np.diff(beats, append=count).max(initial=0) > 4 * RATE_HZ
        if rng.random() < (0.3 if has_pause else 0.02):
            onset, size = int(rng.uniform(0.1, 0.5) * count), np.ptp(np.percentile(signal, (0.1, 99.9)))
            noise[onset:] += ticking_noise(rng, count - onset) * log_uniform(rng, 0.2, 1.5) * size
        if rng.random() < 0.08:  # An amplifier that settles, or a knock.
            at = rng.integers(0, 200 if rng.random() < 0.6 else count)
            decay = np.exp(-np.arange(count - at) / log_uniform(rng, 1, 300))
            noise[at:] += rng.choice([-1, 1]) * log_uniform(rng, 10, 800) * decay

    def draw(self) -> Scene:
        rng = self._rng
        if rng.random() < 0.1:
            return self._no_heart()
        signal, beats = self._heart()
        count = len(signal)
        at, event = int(rng.uniform(0.1, 0.8) * count), rng.random()
        if event < 0.1:
            signal, beats = self._taken_over(signal, beats, at)
        gain = np.ones(count)
        if 0.08 < event < 0.25:
            gain = log_uniform(rng, 2, 14) ** (rng.choice([-1, -1, 1]) * gradual_step(rng, count))

        noise = self._noise(count, "hiss") * log_uniform(rng, 0.002, 0.08) * (rng.random() < 0.8)
        if event > 0.97:
            signal = _overloaded(rng, signal)
            noise = self._noise(count, "hiss") * log_uniform(rng, 0.002, 0.01)
        elif event > 0.94:
            signal, beats = _fluttering(rng, signal, beats)
        self._add_disturbances(noise, signal, beats)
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
