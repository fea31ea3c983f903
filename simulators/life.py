"""The life of someone who wears a strap: a heart with days and nights, and the times when the strap is off.

All of it follows from the seed, the zone and the Unix time, so any part can be had without what came before.
"""

import math
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta, tzinfo
from typing import NamedTuple

import numpy as np

from rtmonitor.base.arrays import Floats

from .heart import DRIFT_SHARE, DRIFT_TIME_S, JITTER_SHARE, MAYER_DAMPING_PER_S, MAYER_WAVE_HZ
from .scenario import PREMATURE_SHARE

HOUR_S = 3600.0
BLOCK_S = 3571.37
"""Each block has its own random numbers and begins with a beat. It keeps step with no clock."""
PREMATURE_CHANCE = 1 / 3000
DROPOUTS_PER_DAY, DROPOUT_S = 6, (5.0, 600.0)
LOOSE_NIGHT_CHANCE, DAY_OFF_CHANCE = 0.12, 0.04
OUT_OF_RANGE, OFF_THE_BODY = "the simulated strap is out of range", "the simulated strap is off the body"
_FASTEST_HZ = 2.5
_MEMORY_BEATS = 256
# By the hour of the clock: how deep the sleep is, and how hard the body works.
_HOURS, _SLEEP, _EFFORT = np.array(
    [
        (0, 0.8, 0),
        (3.5, 1, 0),
        (6.5, 0.8, 0),
        (7.25, 0, 0.1),
        (8.5, 0, 0.3),
        (10, 0, 0.1),
        (13, 0, 0.2),
        (17, 0, 0.1),
        (17.5, 0, 1),
        (18.25, 0, 0.2),
        (22.5, 0.1, 0),
        (23.25, 0.7, 0),
        (24, 0.8, 0),
    ]
).T


class Absence(NamedTuple):
    """In Unix time."""

    start_s: float
    end_s: float
    reason: str


def _noise(rng: np.random.Generator, count: int, memory: Floats) -> Floats:
    """White noise filtered by the impulse response `memory`, with a variance of 1."""
    white = rng.normal(size=count + len(memory) - 1)
    return np.convolve(white, memory / np.linalg.norm(memory), "valid")


class Life:
    def __init__(self, seed: int, zone: tzinfo) -> None:
        self._seed, self._zone = seed, zone
        rng = np.random.default_rng([seed, 20])
        self._awake_bpm, self._respiratory_ms = rng.uniform(66, 80), rng.uniform(14, 26)

    def _local(self, unix_s: float) -> datetime:
        return datetime.fromtimestamp(unix_s, self._zone)

    def _intervals_s(self, block: int) -> Floats:
        rng, start = np.random.default_rng([self._seed, 21, block]), self._local(block * BLOCK_S)
        night = (start - timedelta(hours=12)).toordinal()
        restfulness = np.random.default_rng([self._seed, 22, night]).uniform(0.7, 1.2)
        minutes_s = np.arange(0.0, 2 * BLOCK_S, 60.0)
        hours = (start.hour + (60 * start.minute + minutes_s) / HOUR_S) % 24
        sleep, effort = restfulness * np.interp(hours, _HOURS, _SLEEP), np.interp(hours, _HOURS, _EFFORT)
        mean_bpm = self._awake_bpm * (1 - 0.2 * sleep + 0.5 * effort)
        numbers = np.arange(count := math.ceil(_FASTEST_HZ * BLOCK_S))
        time_s = np.interp(numbers, np.cumsum(mean_bpm) - mean_bpm[0], minutes_s)
        mean_s = 60 / np.interp(time_s, minutes_s, mean_bpm)
        vagal = np.interp(time_s, minutes_s, (1 + sleep) * (1 - 0.8 * effort))
        ago_s = np.arange(_MEMORY_BEATS) * 60 / mean_bpm[0]
        drift = _noise(rng, count, np.exp(-ago_s / DRIFT_TIME_S))
        swing = np.exp(-MAYER_DAMPING_PER_S * ago_s) * np.cos(math.tau * MAYER_WAVE_HZ * ago_s)
        breath = np.cumsum(math.tau / 4 * mean_s * (1 + 0.15 * rng.normal(size=count)))
        waves = np.sin(breath) + JITTER_SHARE * rng.normal(size=count) + _noise(rng, count, swing)
        rr_s = mean_s * (1 + 2 * DRIFT_SHARE * drift) + vagal * self._respiratory_ms / 1000 * waves
        early = np.flatnonzero(rng.random(count - 1) < PREMATURE_CHANCE)
        rr_s[early + 1] += (1 - PREMATURE_SHARE) * rr_s[early]
        rr_s[early] *= PREMATURE_SHARE
        rr_s = rr_s[: np.cumsum(rr_s).searchsorted(BLOCK_S)]
        return np.asarray(rr_s * BLOCK_S / rr_s.sum())

    def beats(self, start_s: float, end_s: float) -> Iterator[Floats]:
        """The beats between two Unix times, with the strap on or off: in blocks, and in seconds from `start_s`."""
        for block in range(int(start_s // BLOCK_S), int(end_s // BLOCK_S) + 1):
            rr_s = self._intervals_s(block)
            time_s = block * BLOCK_S - start_s + np.cumsum(rr_s) - rr_s
            yield time_s[(time_s > 0) & (time_s <= end_s - start_s)]

    def _absences_from(self, day: date) -> Iterator[Absence]:
        rng = np.random.default_rng([self._seed, 23, day.toordinal()])
        midnight_s = datetime.combine(day, time.min, self._zone).timestamp()

        def off(chance: float, hours: tuple[float, float], length_h: tuple[float, float]) -> list[Absence]:
            start_s = midnight_s + HOUR_S * rng.uniform(*hours)
            absence = Absence(start_s, start_s + HOUR_S * rng.uniform(*length_h), OFF_THE_BODY)
            return [absence] if rng.random() < chance else []

        yield from off(1, (7, 8), (0.3, 0.8))  # A shower.
        yield from off(0.3, (10.5, 12), (1, 2))  # The charger.
        yield from off(LOOSE_NIGHT_CHANCE, (0, 3), (2.5, 3.5))
        yield from off(DAY_OFF_CHANCE, (9, 11), (26, 30))
        for start_s in midnight_s + 24 * HOUR_S * rng.random(rng.poisson(DROPOUTS_PER_DAY)):
            yield Absence(float(start_s), start_s + math.exp(rng.uniform(*np.log(DROPOUT_S))), OUT_OF_RANGE)

    def absences(self, start_s: float, end_s: float) -> Iterator[Absence]:
        """Those that reach between two Unix times, in order. Any that overlap are joined."""
        first, last = self._local(start_s).toordinal() - 2, self._local(end_s).toordinal()
        days = map(date.fromordinal, range(first, last + 1))
        joined: list[Absence] = []
        for absence in sorted(absence for day in days for absence in self._absences_from(day)):
            if joined and absence.start_s <= joined[-1].end_s:
                joined[-1] = joined[-1]._replace(end_s=max(joined[-1].end_s, absence.end_s))
            else:
                joined.append(absence)
        return (absence for absence in joined if absence.end_s > start_s and absence.start_s < end_s)
