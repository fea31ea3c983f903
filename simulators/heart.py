"""A sinus node: a mean rate, modulated by breathing, the baroreflex and slow drift."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .course import Course

MAYER_WAVE_HZ = 0.1
MAYER_DAMPING_PER_S = 0.12
DRIFT_TIME_S = 40.0
DRIFT_SHARE = 0.012
# Beat-to-beat vagal noise, as a share of the respiratory swing.
JITTER_SHARE = 0.35
FIRST_BEAT_S = 0.35


class Tone(NamedTuple):
    """The autonomic state at one time; between two of these it changes linearly."""

    time_s: float
    hr_bpm: float
    respiratory_ms: float
    """Amplitude of the respiratory sinus arrhythmia."""
    baroreflex_ms: float
    """Standard deviation of the 0.1 Hz wave."""
    breaths_per_min: float


def beat_times(tones: Sequence[Tone], pauses: Sequence[tuple[float, float]], seed: int) -> Iterator[float]:
    """Beat times in seconds, without end. Each pause is (about when it starts, how long it lasts)."""
    rng = np.random.default_rng([seed, 1])
    course = Course(tones)
    waiting = sorted(pauses, reverse=True)
    time_s, breath, drift, depth = FIRST_BEAT_S, rng.uniform(0, math.tau), 0.0, 0.0
    wave = complex(*rng.normal(size=2))
    while True:
        yield time_s
        hr_bpm, respiratory_ms, baroreflex_ms, breaths_per_min = course.at(time_s)
        step_s = 60 / hr_bpm
        noise = rng.normal(size=6).tolist()
        breath += math.tau * breaths_per_min / 60 * step_s * (1 + 0.15 * noise[0])
        # The 0.1 Hz wave is a damped oscillator that noise drives. The drift and the depth of breathing wander.
        kept = math.exp(-MAYER_DAMPING_PER_S * step_s)
        turn = math.tau * MAYER_WAVE_HZ * step_s
        wave *= kept * complex(math.cos(turn), math.sin(turn))
        wave += math.sqrt(1 - kept**2) * complex(noise[1], noise[2])
        kept = math.exp(-step_s / DRIFT_TIME_S)
        drift = kept * drift + math.sqrt(1 - kept**2) * noise[3]
        depth = 0.9 * depth + 0.1 * noise[4]
        rr_ms = 1000 * step_s * (1 + DRIFT_SHARE * drift) + baroreflex_ms * wave.real
        rr_ms += respiratory_ms * ((1 + depth) * math.sin(breath) + JITTER_SHARE * noise[5])
        is_pause = waiting and time_s >= waiting[-1][0]
        time_s += waiting.pop()[1] if is_pause else rr_ms / 1000
