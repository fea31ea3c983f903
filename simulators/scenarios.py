"""The `sim:` scenarios. Each is seeded, and its true beat times are known."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rtmonitor.arrays import Floats
from rtmonitor.errors import InputError

from .heart import Tone, beat_times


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

    def beats(self, seed: int) -> Iterator[float]:
        return beat_times(self.tones, self.pauses, seed)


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
