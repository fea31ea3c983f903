"""Counts the breaths in a stretch of a respiration wave, of any unit and polarity.

Swings are counted as by Schäfer and Kratky (Ann Biomed Eng 36:476, 2008). As in Charlton and others (Biomed Signal
Process Control 65:102339, 2021), they are believed only if they are alike in length and in shape.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats

RATE_HZ = 10
SLOWEST_PER_MIN, FASTEST_PER_MIN = 4.0, 70.0
COUNTED_S = 30.0
"""The rate is that of the breaths that end in this last part of the stretch."""
STRETCH_S = 50.0
"""It holds two breaths at the slowest rate, wherever it begins."""
PAUSE_S = 10.0
"""So long without a swing is an apnoea, unless a breath takes longer still."""
_RANGE_TOLERANCE = 1.1
_LEAST_SWING, _JOLT_MARGIN = 0.3, 0.25  # Of the wave's usual range.
_LEAST_EVEN_SHARE, _UNEVEN_FACTOR = 0.7, 1.5
_LEAST_LIKENESS = 0.8
_SHAPE = np.arange(16) / 16
_FFT_SIZE = 1024
_FREQUENCIES_HZ = np.maximum(np.fft.rfftfreq(_FFT_SIZE, 1 / RATE_HZ), 1e-9)
# The weight keeps drift from winning, and is too weak to let a breath's harmonics or the heart's ripple win.
_PEAK_WEIGHTS = np.sqrt(_FREQUENCIES_HZ) * (60 * _FREQUENCIES_HZ > 0.8 * SLOWEST_PER_MIN)


class Breaths(NamedTuple):
    per_min: float
    depth: float
    """In the wave's unit."""


def _detrended(wave: Floats) -> Floats:
    ramp = np.arange(len(wave)) - (len(wave) - 1) / 2
    return np.asarray(wave - wave.mean() - ramp * (ramp * wave).sum() / (ramp * ramp).sum())


def _usual_range(wave: Floats) -> tuple[float, float]:
    low, high = np.sort(wave)[[len(wave) // 10, -len(wave) // 10]]
    return float(low), float(high)


def _without_jolts(wave: Floats) -> Floats:
    """A sigh or a movement would otherwise outweigh all the breaths around it."""
    low, high = _usual_range(wave)
    return wave.clip(low - _JOLT_MARGIN * (high - low), high + _JOLT_MARGIN * (high - low))


def _strongest_hz(wave: Floats) -> float:
    recent = _detrended(wave[-round(COUNTED_S * RATE_HZ) :])
    power = np.abs(np.fft.rfft(recent * np.hanning(len(recent)), _FFT_SIZE)) ** 2
    return float(_FREQUENCIES_HZ[np.argmax(power * _PEAK_WEIGHTS)])


def _band_passed(wave: Floats, breath_hz: float) -> tuple[Floats, Floats]:
    """Without drift; and without ripple too. The wave is mirrored, so that its ends meet."""
    spectrum = np.fft.rfft(np.concatenate((wave, wave[::-1])))
    ratio = np.square(np.fft.rfftfreq(2 * len(wave), 1 / RATE_HZ) / breath_hz)
    fourth = ratio * ratio
    level = spectrum * (fourth / (fourth + 0.4**4))
    smooth = level / (1 + fourth * ratio / 2.0**6)
    return np.fft.irfft(level)[: len(wave)], np.fft.irfft(smooth)[: len(wave)]


def _turns(wave: Floats, least_swing: float) -> list[int]:
    """The peaks and troughs, in turn, between which the wave swings at least so far."""
    is_rising = wave[1:] > wave[:-1]
    places = [0, *(np.flatnonzero(is_rising[1:] != is_rising[:-1]) + 1).tolist(), len(wave) - 1]
    values: list[float] = wave.tolist()
    turns, direction, lowest, highest = [], 0, 0, 0
    for place in places:
        lowest = place if values[place] < values[lowest] else lowest
        highest = place if values[place] > values[highest] else highest
        if direction <= 0 and values[place] - values[lowest] >= least_swing:
            turns.append(lowest)
            direction, highest = 1, place
        elif direction >= 0 and values[highest] - values[place] >= least_swing:
            turns.append(highest)
            direction, lowest = -1, place
    return turns


def _swing_times_s(wave: Floats, turns: list[int]) -> Floats:
    """Halfway up or down each swing, since a flat top gives a turn no sharp time."""
    times = []
    for start, end in pairwise(turns):
        risen = (wave[start : end + 1] - wave[start]) / (wave[end] - wave[start])
        after = int((risen >= 0.5).argmax())
        early = (risen[after] - 0.5) / (risen[after] - risen[after - 1])
        times.append((start + after - early) / RATE_HZ)
    return np.array(times)


def _likeness(wave: Floats, starts_s: Floats, lengths_s: Floats) -> float:
    """The mean correlation of each breath with the mean of the others."""
    times_s = starts_s[:, None] + lengths_s[:, None] * _SHAPE
    shapes = np.interp(times_s * RATE_HZ, np.arange(len(wave)), wave)
    shapes -= shapes.mean(axis=1, keepdims=True)
    shapes /= np.sqrt((shapes * shapes).sum(axis=1, keepdims=True))
    others = shapes.sum(axis=0) - shapes
    sizes = np.sqrt((others * others).sum(axis=1))
    return float(((shapes * others).sum(axis=1) / sizes).mean())


def count_breaths(wave: Floats) -> Breaths | None:
    """`wave` is sampled at RATE_HZ and has no NaN. None if it does not end in clear breaths."""
    steps = np.diff(wave)
    if not steps.min() < 0 < steps.max():  # The steps of a slowly drifting converter would pass for breaths.
        return None
    wave = _without_jolts(_detrended(wave))
    breath_hz = _strongest_hz(wave)
    level, smooth = _band_passed(wave, breath_hz)
    low, high = _usual_range(smooth)
    if low == high:
        return None
    turns = [turn for turn in _turns(smooth, _LEAST_SWING * (high - low)) if turn]
    swings_s, end_s = _swing_times_s(smooth, turns), len(wave) / RATE_HZ
    pauses = np.flatnonzero(np.diff(swings_s, append=end_s) > max(PAUSE_S, 1.3 / breath_hz))
    swings_s = swings_s[pauses[-1] + 1 if len(pauses) else 0 :]
    # A breath is counted from each rise and from each fall, so that polarity does not matter.
    lengths_s = swings_s[2:] - swings_s[:-2]
    count = max(int(np.count_nonzero(swings_s[2:] > end_s - COUNTED_S)), 3)
    if len(lengths_s) < count:
        return None
    lengths_s, starts_s = lengths_s[-count:], swings_s[-count - 2 : -2]
    per_min, usual_s = 60 / float(lengths_s.mean()), np.sort(lengths_s)[count // 2]
    is_even = (lengths_s < usual_s * _UNEVEN_FACTOR) & (lengths_s > usual_s / _UNEVEN_FACTOR)
    alike = slice((count - 1) % 2, None, 2)
    if (
        SLOWEST_PER_MIN / _RANGE_TOLERANCE <= per_min <= FASTEST_PER_MIN * _RANGE_TOLERANCE
        and lengths_s[is_even].sum() >= _LEAST_EVEN_SHARE * lengths_s.sum()
        and _likeness(level, starts_s[alike], lengths_s[alike]) >= _LEAST_LIKENESS
    ):
        return Breaths(per_min, high - low)
    return None
