"""The `sim:` scenarios. Each is seeded, and its true beat times are known."""

import heapq
import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rtmonitor.base.arrays import Bools, Floats, Samples
from rtmonitor.base.errors import InputError

from .ecg import fibrillation, footfalls, handling, motion_artefact, synthesise
from .heart import Tone, beat_times

RUN_BPM, REFRACTORY_S = 180, 0.35
FADE_S, GATHERING_SPEED_S = 0.3, 8.0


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

    def ventricular_beats(self) -> Floats:
        return np.concatenate([[], *(np.arange(*run, 60 / RUN_BPM) for run in self.runs)])

    def beats(self, seed: int) -> Iterator[float]:
        """Those that reach the electrodes."""
        replaced = (*self.runs, *self.fibrillation, (-1.0, self.strap_on_s - REFRACTORY_S))
        sinus_s = (
            time_s
            for time_s in beat_times(self.tones, self.pauses, seed)
            if not any(start_s - REFRACTORY_S < time_s < end_s + REFRACTORY_S for start_s, end_s in replaced)
        )
        return heapq.merge(sinus_s, self.ventricular_beats().tolist())

    def is_noisy(self, time_s: Floats) -> Bools:
        return np.asarray(np.searchsorted(np.ravel(self.noise), time_s) % 2 == 1)

    def ecg_uv(self, beats_s: Floats, start_s: float, count: int, rate_hz: float, seed: int) -> Samples:
        time_s = start_s + np.arange(count) / rate_hz
        samples = synthesise(beats_s, start_s, count, rate_hz, seed, set(self.ventricular_beats()))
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


def _supine(time_s: float) -> Tone:
    return Tone(time_s, 66, 42, 22, 14)


def _upright(time_s: float, hr_bpm: float) -> Tone:
    return Tone(time_s, hr_bpm, 5, 14, 16)


TILT_UP_S = 1000.0
"""Late enough for every index to have its full window."""

SCENARIOS = {
    "rest": Scenario(1800, (_supine(0),)),
    "tilt": Scenario(
        1600,
        (
            _supine(TILT_UP_S),
            _upright(TILT_UP_S + 10, 101),
            _upright(TILT_UP_S + 40, 104),
            _upright(1300, 107),
            _supine(1320),
        ),
        markers=((TILT_UP_S, "upright"), (1300, "supine")),
    ),
    "syncope": Scenario(
        900,
        (
            _supine(360),
            _upright(375, 92),
            _upright(560, 108),
            Tone(585, 48, 15, 15, 12),
            Tone(595, 34, 15, 15, 10),
            Tone(625, 35, 25, 15, 10),
            _supine(660),
        ),
        markers=((360, "upright"), (612, "supine")),
        pauses=((600, 9.0),),
    ),
    "exercise": Scenario(
        1500,
        (
            _supine(420),
            Tone(450, 95, 10, 16, 18),
            Tone(750, 135, 3, 5, 26),
            Tone(880, 156, 3, 0.8, 36),
            Tone(1080, 182, 4, 0.2, 50),
            Tone(1140, 152, 3, 2, 36),
            Tone(1200, 128, 4, 6, 28),
            Tone(1500, 92, 12, 16, 18),
        ),
        markers=((420, "load"), (1080, "recovery")),
    ),
    "noisy": Scenario(
        900,
        (_supine(0),),
        noise=((100, 115), (260, 300), (520, 528), (700, 730)),
        dropouts=((400, 412), (610, 613)),
    ),
    "ventricular": Scenario(180, (_upright(0, 110),), runs=((40, 43), (90, 120))),
    "fibrillation": Scenario(180, (_supine(0),), fibrillation=((40, 100),)),
    "running": Scenario(
        600,
        (_upright(60, 80), Tone(150, 130, 3, 3, 32), Tone(480, 138, 3, 1, 40), Tone(600, 95, 8, 12, 20)),
        running=((60, 480),),
        strap_on_s=25,
    ),
}


def scenario(name: str) -> Scenario:
    if name not in SCENARIOS:
        raise InputError(f"there is no scenario '{name}'; choose from {', '.join(SCENARIOS)}")
    return SCENARIOS[name]


def beat_times_s(name: str, seed: int = 0) -> Floats:
    chosen = scenario(name)
    return np.fromiter(
        itertools.takewhile(lambda time_s: time_s < chosen.duration_s, chosen.beats(seed)), float
    )
