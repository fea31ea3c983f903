"""Invented ECGs of widely varied shape and rhythm, and the noises that recordings suffer, for training."""

import numpy as np
from numpy.random import Generator
from scipy.signal import butter, lfilter

from rtmonitor.base.arrays import Floats

RATE_HZ = 360.0
Waves = list[tuple[float, float, float]]
"""Gaussian bumps: offset in seconds, width in seconds, height."""


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def add_waves(signal: Floats, time_s: float, waves: Waves, gain: float = 1.0) -> None:
    for offset_s, width_s, height in waves:
        centre, width = (time_s + offset_s) * RATE_HZ, width_s * RATE_HZ
        at = np.arange(max(int(centre - 4 * width), 0), min(int(centre + 4 * width) + 1, len(signal)))
        signal[at] += gain * height * np.exp(-0.5 * ((at - centre) / width) ** 2)


def invented_complex(rng: Generator, wide: bool) -> Waves:
    width_s = rng.uniform(0.015, 0.036) if wide else rng.uniform(0.006, 0.014)
    waves = [(0.0, width_s, 1.0)]
    for side, deepest in ((-1, 0.5), (1, 1.1)):
        offset_s = side * min(width_s * rng.uniform(1.8, 3.2), 0.06)
        waves.append((offset_s, width_s * rng.uniform(0.7, 1.4), -deepest * rng.random() ** 2))
    if rng.random() < 0.2:
        waves.append((rng.uniform(0.03, 0.06), width_s, rng.uniform(0.2, 0.9)))
    return waves


def _beat_times_s(rng: Generator, duration_s: float) -> tuple[list[float], list[bool]]:
    """The times of the beats, and which of them are ventricular."""
    start_s = 60 / log_uniform(rng, 28, 235)
    end_s = start_s if rng.random() < 0.5 else 60 / log_uniform(rng, 28, 235)
    turn_s, ramp_s = rng.uniform(0, duration_s), log_uniform(rng, 0.1, 30)
    scatter = 0.22 if rng.random() < 0.15 else log_uniform(rng, 0.003, 0.06)
    ectopy = rng.choice([0, 0, 0, 0.05, 0.3, 1.0])
    times_s, ventricular = [], []
    now_s = rng.uniform(0, start_s)
    while now_s < duration_s:
        times_s.append(now_s)
        ventricular.append(False)
        rr_s = float(np.interp(now_s, (turn_s, turn_s + ramp_s), (start_s, end_s)))
        rr_s = max(rr_s * np.exp(scatter * rng.normal()), 0.245)
        if rr_s > 0.42 and rng.random() < ectopy:
            times_s.append(now_s + max(min(rr_s, 1.0) * rng.uniform(0.45, 0.8), 0.3))
            ventricular.append(True)
            rr_s *= 2
        now_s += rr_s
    return times_s, ventricular


def invented_ecg(rng: Generator, duration_s: float) -> tuple[Floats, Floats]:
    """A signal and its beat times. Some have a heart block, in which the P waves go on alone."""
    signal = np.zeros(int(duration_s * RATE_HZ))
    shapes = [invented_complex(rng, rng.random() < 0.2), invented_complex(rng, rng.random() < 0.8)]
    gains = [1.0, rng.choice([-1, 1]) * log_uniform(rng, 0.5, 2.5)]
    t_heights = [rng.choice([-1, 1, 1]) * log_uniform(rng, 0.1, 1.7), -rng.uniform(0.2, 0.7)]
    t_width_s, qt_s = rng.uniform(0.03, 0.07), rng.uniform(0.22, 0.36)
    skew = rng.uniform(0, 0.45)
    if rng.random() < 0.25:  # Tall and peaked, as with too much potassium.
        t_heights[0] = rng.choice([-1, 1, 1, 1]) * rng.uniform(0.8, 2.6)
        t_width_s, skew = rng.uniform(0.02, 0.042), skew * rng.random()
    p_width_s = log_uniform(rng, 0.01, 0.032)
    p_height = rng.choice([-1, 1, 1]) * log_uniform(rng, 0.05, min(30 * p_width_s, 0.5))
    p_wave = [(-rng.uniform(0.12, 0.22), p_width_s, p_height)]
    block_s = rng.uniform(5, duration_s) if rng.random() < 0.4 else np.inf
    block_end_s = block_s + log_uniform(rng, 3, 50)
    dropped = 0.3 if rng.random() < 0.08 else 0.0
    breath, breath_hz = rng.uniform(0, 0.3), rng.uniform(0.15, 0.7)
    paced_from_s = rng.choice([0, rng.uniform(0, duration_s), np.inf], p=[0.04, 0.04, 0.92])
    spike, spike_lead_s = rng.choice([-1, 1]) * log_uniform(rng, 0.5, 12), rng.uniform(0.025, 0.06)
    beats_s, last_s = [], -1.0
    for time_s, ventricular in zip(*_beat_times_s(rng, duration_s), strict=True):
        pace = np.sqrt(np.clip(time_s - last_s, 0.25, 1.3)) if last_s > 0 else 0.8
        last_s = time_s
        if time_s > paced_from_s:  # In a block the spikes go on without capture.
            ventricular = True
            signal[min(max(int((time_s - spike_lead_s) * RATE_HZ), 0), len(signal) - 1)] += spike
        if not ventricular:
            add_waves(signal, time_s, [(at * min(pace + 0.2, 1), *rest) for at, *rest in p_wave])
        if block_s < time_s < block_end_s or rng.random() < dropped:
            continue
        gain = gains[ventricular] * (1 + breath * np.sin(2 * np.pi * breath_hz * time_s))
        width_s, height = t_width_s * (0.4 + 0.6 * pace), t_heights[ventricular]
        t_wave = [
            (qt_s * pace, width_s, (1 - skew) * height),
            (qt_s * pace - width_s, 1.4 * width_s, skew * height),
        ]
        add_waves(signal, time_s, shapes[ventricular] + t_wave, gain)
        beats_s.append(time_s)
    if rng.random() < 0.4 and block_s < duration_s:  # The ventricles escape.
        escape = [*shapes[1], (rng.uniform(0.28, 0.42), t_width_s * 1.3, t_heights[1])]
        gain = gains[1] * rng.uniform(0.35, 1)
        stop_s = min(block_end_s, duration_s) - 0.6
        for time_s in np.arange(block_s + rng.uniform(1, 8), stop_s, rng.uniform(1.2, 3)):
            add_waves(signal, time_s, escape, gain)
            beats_s.append(time_s)
    if rng.random() < 0.08:  # Atrial flutter.
        turns = 2 * np.pi * rng.uniform(4, 6) * np.arange(len(signal)) / RATE_HZ
        signal += rng.uniform(0.03, 0.12) * (np.sin(turns) + 0.35 * np.sin(2 * turns))
    return signal, np.sort(beats_s)


def pulse_train(rng: Generator, duration_s: float) -> tuple[Floats, Floats]:
    """What a signal generator gives: one crude shape and nothing between, perhaps with a pause."""
    across = np.linspace(-1, 1, 2 * int(log_uniform(rng, 1, 22)) + 3)[1:-1]
    bell = np.exp(-6 * across**2)
    shapes = [np.ones(1), np.ones(len(across)), 1 - np.abs(across), bell, bell * (across + 0.1), 1 + across]
    beats_s = np.array(_beat_times_s(rng, duration_s - 1)[0])
    if rng.random() < 0.3:
        start_s = rng.uniform(10, duration_s)
        beats_s = beats_s[(beats_s < start_s) | (beats_s > start_s + log_uniform(rng, 2, 20))]
    impulses = np.zeros(int(duration_s * RATE_HZ))
    impulses[(beats_s * RATE_HZ).astype(int)] = 1 + rng.choice([0, 0.05]) * rng.normal(size=len(beats_s))
    return np.convolve(impulses, shapes[rng.integers(len(shapes))], "same"), beats_s


def band_noise(rng: Generator, count: int, low_hz: float, high_hz: float) -> Floats:
    noise: Floats = lfilter(*butter(2, (low_hz, high_hz), "band", fs=RATE_HZ), rng.normal(size=count + 720))[
        720:
    ]
    return noise / noise.std()


def flutter_wave(rng: Generator, count: int, rate_hz: float) -> Floats:
    """Ventricular flutter or fibrillation at about this rate, with a standard deviation of 1."""
    disorder = rng.random() ** 2
    pace_hz = rate_hz * (1 + 0.2 * disorder * band_noise(rng, count, 0.1, 2))
    turns = 2 * np.pi * np.cumsum(pace_hz) / RATE_HZ
    wave = np.sin(turns) + rng.uniform(0, 0.25) * np.sin(2 * turns + rng.uniform(0, 2 * np.pi))
    wave *= np.exp(0.4 * disorder * band_noise(rng, count, 0.1, 1))
    wave += 0.4 * disorder * band_noise(rng, count, 3, 9)
    return np.asarray(wave / wave.std())


def handling_noise(rng: Generator, count: int) -> Floats:
    """Pops, steps and ringing, at random times and of very unequal sizes."""
    noise = np.zeros(count)
    for at in rng.integers(0, count, 1 + int(log_uniform(rng, 0.05, 4) * count / RATE_HZ)):
        time_s = np.arange(min(count - at, 720)) / RATE_HZ
        ring = np.cos(2 * np.pi * log_uniform(rng, 2, 60) * time_s) if rng.random() < 0.4 else 1.0
        decay = np.exp(-time_s / log_uniform(rng, 0.002, 0.3))
        noise[at : at + 720] += rng.normal() * np.exp(rng.normal()) * decay * ring
    return noise


def ticking_noise(rng: Generator, count: int) -> Floats:
    """One artefact of size 1 over and over, in time or not: a step, or a pacemaker's spike."""
    scatter = rng.choice([0, 0.5])
    gaps = log_uniform(rng, 0.6, 4) * RATE_HZ * np.exp(scatter * rng.normal(size=100))
    at = (np.cumsum(gaps) - rng.random() * gaps[0]).astype(int)
    at = at[at < count]
    impulses = np.zeros(count)
    if rng.random() < 0.4:
        impulses[at] = rng.choice([-1, 1]) * log_uniform(rng, 0.5, 3)
        return impulses - rng.uniform(0, 0.05) * lfilter([0, 1], [1, -0.9], impulses)
    impulses[at] = rng.choice([-1, 1], len(at))
    steps = lfilter([1], [1, -np.exp(-1 / log_uniform(rng, 60, 10_000))], impulses)
    rise = int(log_uniform(rng, 1, 12))
    return np.asarray(lfilter(np.ones(rise) / rise, [1], steps))
