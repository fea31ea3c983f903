"""What a scenario is: the course of a heart and its pressure, and of what disturbs their measurement."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rtmonitor.base.arrays import Bools, Floats, Samples

from .ecg import fibrillation, footfalls, handling, motion_artefact, synthesise
from .heart import Tone, beat_times
from .pressure import FingerCuff, PressureCourse, Pulse, pulses

RUN_BPM, REFRACTORY_S = 180, 0.35
FADE_S, GATHERING_SPEED_S = 0.3, 8.0
PREMATURE_SHARE = 0.6
"""A premature beat comes after this share of the interval that was due."""


@dataclass(frozen=True)
class Scenario:
    duration_s: float
    tones: tuple[Tone, ...]
    markers: tuple[tuple[float, str], ...] = ()
    pauses: tuple[tuple[float, float], ...] = ()
    """(start_s, length_s) of each sinus arrest."""
    noise: tuple[tuple[float, float], ...] = ()
    """(start_s, end_s) of each burst of motion."""
    dropouts: tuple[tuple[float, float], ...] = ()
    """(start_s, end_s) of each lost connection."""
    runs: tuple[tuple[float, float], ...] = ()
    """(start_s, end_s) of each run of ventricular tachycardia."""
    fibrillation: tuple[tuple[float, float], ...] = ()
    """(start_s, end_s) of each episode."""
    running: tuple[tuple[float, float], ...] = ()
    """(start_s, end_s) of each stretch in which the subject's steps shake the electrodes."""
    strap_on_s: float = 0.0
    """When the electrodes first touch the skin."""
    premature: tuple[float, ...] = ()
    """The first beat after each of these times comes early, and the next one on time."""
    notes: tuple[tuple[float, str], ...] = ()
    pressure: PressureCourse | None = None
    """Without one, pressure is given only when it is asked for, and is steady."""

    def sinus_beats(self, seed: int) -> Iterator[float]:
        """Without end. A scenario with beats of its own overrides this, and gives their mean rate in `tones`."""
        return beat_times(self.tones, self.pauses, seed)

    def breathing_course(self) -> Sequence[tuple[float, float]]:
        """(time_s, breaths_per_min); between two of these the rate changes linearly."""
        return [(tone.time_s, tone.breaths_per_min) for tone in self.tones]

    def chest(self, time_s: Floats) -> Floats:
        """How full the lungs are, from -1 to 1. The sinus arrhythmia has this rate, but a phase of its own."""
        course = self.breathing_course()
        knots_s, per_min = np.array([(0.0, course[0][1]), *course]).T
        at_knots = np.r_[0, np.cumsum(np.diff(knots_s) * (per_min[:-1] + per_min[1:]) / 120)]
        last = np.maximum(knots_s.searchsorted(time_s, "right") - 1, 0)
        since = (time_s - knots_s[last]) * (per_min[last] + np.interp(time_s, knots_s, per_min)) / 120
        return np.asarray(np.sin(2 * np.pi * (at_knots[last] + since)))

    def ventricular_beats(self) -> Floats:
        return np.concatenate([[], *(np.arange(*run, 60 / RUN_BPM) for run in self.runs)])

    def beats(self, seed: int) -> Iterator[float]:
        """The times of the beats that the electrodes pick up, without end."""
        replaced = (*self.runs, *self.fibrillation, (-1.0, self.strap_on_s - REFRACTORY_S))
        sinus_s = (
            time_s
            for time_s in _brought_forward(self.sinus_beats(seed), self.premature)
            if not any(start_s - REFRACTORY_S < time_s < end_s + REFRACTORY_S for start_s, end_s in replaced)
        )
        return heapq.merge(sinus_s, self.ventricular_beats().tolist())

    def pulses(self, seed: int, beats_s: Sequence[float] = ()) -> Iterator[Pulse]:
        """The true pressures of these beats, or of its own without end."""
        return pulses(beats_s or self.beats(seed), self.tones, self.pressure or PressureCourse(), seed)

    def finger_cuff(self, rate_hz: float, seed: int, beats_s: Sequence[float] = ()) -> FingerCuff:
        return FingerCuff(self.pulses(seed, beats_s), self.pressure or PressureCourse(), rate_hz, seed)

    def is_noisy(self, time_s: Floats) -> Bools:
        return np.asarray(np.searchsorted(np.ravel(self.noise), time_s) % 2 == 1)

    def ecg_uv(self, beats_s: Floats, start_s: float, count: int, rate_hz: float, seed: int) -> Samples:
        time_s = start_s + np.arange(count) / rate_hz
        samples = synthesise(
            beats_s, start_s, count, rate_hz, seed, set(self.ventricular_beats()), self.chest
        )
        if (in_motion := self.is_noisy(time_s)).any():
            samples += in_motion * motion_artefact(start_s, count, rate_hz, seed)
        off_s = ((0.0, self.strap_on_s),)
        for spans_s, wave, fade_s in (
            (self.fibrillation, fibrillation, FADE_S),
            (self.running, footfalls, GATHERING_SPEED_S),
            (off_s, handling, FADE_S),
        ):
            for first_s, last_s in spans_s:
                if (share := np.clip(np.minimum(time_s - first_s, last_s - time_s) / fade_s, 0, 1)).any():
                    samples += share * wave(time_s, seed)
        return samples


def _brought_forward(beats_s: Iterator[float], after_s: Sequence[float]) -> Iterator[float]:
    last_s = 0.0
    for due_s in beats_s:
        is_early = any(last_s <= time_s < due_s for time_s in after_s)
        yield last_s + PREMATURE_SHARE * (due_s - last_s) if is_early else due_s
        last_s = due_s
