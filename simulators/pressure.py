"""Finger pressure for given beat times. A sample's value does not depend on how the wave is cut.

Each interval follows the systolic pressure of the pulse that starts it, by the gain of its `Level`. A pulse has
a dicrotic notch, and runs off towards FILLING_MMHG in a pause.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rtmonitor.base.arrays import Floats, Samples

from .course import Course
from .ecg import white_noise
from .heart import Tone

TRANSIT_S = 0.2
"""From the R peak to the foot of the pulse in the finger."""
UPSTROKE_S, DICROTIC_WAVE_S = 0.11, 0.22
NOTCH_S = 0.32
"""After the foot, at 60 bpm. It shortens with the square root of the interval."""
# Both are shares of the pulse pressure.
NOTCH_HEIGHT, DICROTIC_HEIGHT = 0.38, 0.13
FILLING_MMHG = 30.0
"""The pressure in the vessels of a heart that has stopped."""
# An interval that is off by more than this share is a premature beat or a pause, and not the reflex's work.
SINUS_SPREAD = 0.28
SYSTOLIC_NOISE_MMHG, HISS_MMHG = 0.15, 0.15
FLUSH_MMHG, LOOSE_MMHG = 300.0, 18.0
# The steps of a cuff's calibration, as shares of the pulse pressure. Each lasts for one pulse.
PLATEAU_HEIGHTS = (0.5, 0.3)

Spans = tuple[tuple[float, float], ...]


class Level(NamedTuple):
    """The pressure at one time; between two of these it changes linearly."""

    time_s: float
    sbp_mmhg: float
    dbp_mmhg: float
    brs_ms_per_mmhg: float = 15.0
    """The baroreflex's gain: how much longer an interval is for each mmHg more in the pulse that starts it."""


@dataclass(frozen=True)
class PressureCourse:
    """What the pressure does, and what goes wrong in measuring it. Each span is (start_s, end_s)."""

    levels: tuple[Level, ...] = (Level(0, 120, 72),)
    calibrates_every: int = 70
    """After so many beats the cuff holds two plateaus in place of the pulses; 0 for never."""
    flushes: Spans = ()
    zeros: Spans = ()
    loose: Spans = ()


class Pulse(NamedTuple):
    """The true pressure from one foot to the next."""

    beat_s: float
    interval_s: float
    """To the next beat."""
    sbp_mmhg: float
    dbp_mmhg: float
    """At its own foot."""
    notch_s: float
    notch_mmhg: float
    run_off_s: float
    """The time constant with which it falls after the notch."""
    plateau_mmhg: float = math.nan
    """What the cuff shows in its place, while it calibrates."""
    is_readable: bool = True
    """Whether no artefact touches it."""

    @property
    def foot_s(self) -> float:
        return self.beat_s + TRANSIT_S

    @property
    def end_s(self) -> float:
        return self.foot_s + self.interval_s

    @property
    def map_mmhg(self) -> float:
        steps = math.ceil(self.interval_s / 0.002)
        return float(self.mmhg((np.arange(steps) + 0.5) * self.interval_s / steps).mean())

    def mmhg(self, since_foot_s: Floats) -> Floats:
        return _wave_mmhg(since_foot_s, *self.shape)

    @property
    def shape(self) -> tuple[float, ...]:
        return self.sbp_mmhg, self.dbp_mmhg, self.notch_s, self.notch_mmhg, self.run_off_s


def _wave_mmhg(since_foot_s: Floats, *shape: float | Floats) -> Floats:
    """`shape` is that of one pulse, or has a value for each time."""
    sbp_mmhg, dbp_mmhg, notch_s, notch_mmhg, run_off_s = shape
    rise = _ease(since_foot_s / UPSTROKE_S) * (sbp_mmhg - dbp_mmhg)
    fall = _ease((since_foot_s - UPSTROKE_S) / (notch_s - UPSTROKE_S)) * (sbp_mmhg - notch_mmhg)
    since_notch_s = np.maximum(since_foot_s - notch_s, 0)
    run_off = (1 - np.exp(-since_notch_s / run_off_s)) * (notch_mmhg - FILLING_MMHG)
    dicrotic = np.sin(np.pi * np.minimum(since_notch_s / DICROTIC_WAVE_S, 1)) ** 2
    dicrotic *= DICROTIC_HEIGHT * (sbp_mmhg - dbp_mmhg)
    return np.asarray(dbp_mmhg + rise - fall - run_off + dicrotic)


def _ease(share: Floats) -> Floats:
    return np.asarray((1 - np.cos(np.pi * np.minimum(np.maximum(share, 0), 1))) / 2)


def _true_pulses(
    beats_s: Iterable[float], tones: Sequence[Tone], levels: Sequence[Level], seed: int
) -> Iterator[Pulse]:
    rng = np.random.default_rng([seed, 11])
    rate, pressure = Course([(tone.time_s, tone.hr_bpm) for tone in tones]), Course(levels)
    foot_mmhg, filling_s = float(levels[0].dbp_mmhg), math.inf
    for beat_s, next_s in itertools.pairwise(beats_s):
        sbp_mmhg, dbp_mmhg, gain = pressure.at(beat_s)
        interval_s, usual_s = next_s - beat_s, 60 / rate.at(beat_s)[0]
        notch_s = NOTCH_S * math.sqrt(min(usual_s, 1.3))
        notch_mmhg = dbp_mmhg + NOTCH_HEIGHT * (sbp_mmhg - dbp_mmhg)
        # After the usual interval, the run-off has come down to the diastolic level.
        left = max(dbp_mmhg - FILLING_MMHG, 2.0) / max(notch_mmhg - FILLING_MMHG, 4.0)
        run_off_s = (usual_s - notch_s) / -math.log(min(left, 0.95))
        # The beats are given, so the reflex is worked backwards: from each interval to the pressure that caused it.
        is_sinus = abs(interval_s / usual_s - 1) < SINUS_SPREAD
        sbp_mmhg += is_sinus * 1000 * (interval_s - usual_s) / gain + SYSTOLIC_NOISE_MMHG * rng.normal()
        # Arteries that a pause has emptied take a few beats to fill.
        lacking_mmhg = 0.7 * max(dbp_mmhg - foot_mmhg - 8, 0)
        sbp_mmhg, notch_mmhg = sbp_mmhg - lacking_mmhg, notch_mmhg - lacking_mmhg
        if filling_s < (1 - SINUS_SPREAD) * usual_s:  # A premature beat ejects less.
            sbp_mmhg = foot_mmhg + max(filling_s / usual_s - 0.15, 0.1) * (sbp_mmhg - foot_mmhg)
            notch_mmhg = foot_mmhg + 0.1 * (sbp_mmhg - foot_mmhg)
        sbp_mmhg = max(sbp_mmhg, foot_mmhg + 3, notch_mmhg + 2)
        pulse = Pulse(beat_s, interval_s, sbp_mmhg, foot_mmhg, notch_s, notch_mmhg, run_off_s)
        yield pulse
        foot_mmhg, filling_s = float(pulse.mmhg(np.array(interval_s))), interval_s


def pulses(
    beats_s: Iterable[float], tones: Sequence[Tone], course: PressureCourse, seed: int
) -> Iterator[Pulse]:
    """One for each beat. `tones` gives the mean rate, about which the baroreflex moves the intervals."""
    spoilt_s = (*course.flushes, *course.zeros, *course.loose)
    cycle = course.calibrates_every + len(PLATEAU_HEIGHTS)
    for number, pulse in enumerate(_true_pulses(beats_s, tones, course.levels, seed)):
        step = number % cycle - course.calibrates_every
        if course.calibrates_every and step >= 0:
            plateau_mmhg = pulse.dbp_mmhg + PLATEAU_HEIGHTS[step] * (pulse.sbp_mmhg - pulse.dbp_mmhg)
            pulse = pulse._replace(plateau_mmhg=plateau_mmhg, is_readable=False)
        if any(start_s < pulse.end_s and pulse.foot_s < end_s for start_s, end_s in spoilt_s):
            pulse = pulse._replace(is_readable=False)
        yield pulse


class FingerCuff:
    """Measures pulses as a wave. It is read forwards, and keeps only the pulse that it has reached."""

    def __init__(self, coming: Iterator[Pulse], course: PressureCourse, rate_hz: float, seed: int) -> None:
        self._coming, self._course, self._rate_hz, self._seed = coming, course, rate_hz, seed
        self._pulse = next(coming)

    def mmhg(self, first_sample: int, count: int) -> Samples:
        time_s = (first_sample + np.arange(count)) / self._rate_hz
        covered = [self._pulse]
        while count and covered[-1].end_s <= time_s[-1]:
            covered.append(next(self._coming))
        self._pulse = covered[-1]
        rows = np.array([(pulse.foot_s, pulse.plateau_mmhg, *pulse.shape) for pulse in covered])
        pulse_of_sample = np.searchsorted([pulse.end_s for pulse in covered], time_s, "right")
        foot_s, plateau_mmhg, *shape = rows[pulse_of_sample].T
        wave = np.where(np.isnan(plateau_mmhg), _wave_mmhg(time_s - foot_s, *shape), plateau_mmhg)
        wave += HISS_MMHG * white_noise(first_sample, count, self._seed, stream=12)
        self._spoil(wave, time_s)
        return wave.astype(np.float32)

    def _spoil(self, wave: Floats, time_s: Floats) -> None:
        for start_s, end_s in self._course.loose:
            # The cuff slips within a second, and then shows only a trace of the pulse and the hand's movements.
            share = _ease(np.minimum(time_s - start_s, end_s - time_s))
            wander = 4 * np.sin(2 * np.pi * 0.07 * time_s) + 2 * np.sin(2 * np.pi * 0.31 * time_s)
            wave += share * (LOOSE_MMHG + wander - 0.97 * wave)
        for start_s, end_s in self._course.flushes:
            wave += _ease(np.minimum(time_s - start_s, end_s - time_s) / 0.06) * (FLUSH_MMHG - wave)
        for start_s, end_s in self._course.zeros:
            wave[(start_s <= time_s) & (time_s < end_s)] = 0
