"""A running spectrum of each series that breathing moves: the interval, and the features of the beat.

Each is a Fourier sum over the beats at their own times, in which older beats fade. So a beat that is left out needs
no stand-in. For a new one, each sum is rotated by the time that has passed, and the beat's deviation is added.
"""

import functools

import numpy as np

from ...base.arrays import Floats, Samples
from ...base.compiling import helper
from ...base.heartbeat import BEAT_COLUMNS, SIZE, SWAY_COS
from ...base.lanes import aligned, load_wide, store
from ...base.records import Record, array

BINS = 64
RATES_PER_MIN = np.polyval((0.005, 0.8, 3.0), np.arange(BINS)).astype(np.float32)
"""From 3 to 73. Fast breathing is less even, so the bins widen."""
INTERVAL, VOTERS, SERIES = 0, 1 + SWAY_COS - SIZE, 1 + BEAT_COLUMNS - SIZE
"""The interval is the first series, and the beat's features follow. The first VOTERS vote on the rate. The last two
are the sway of the baseline, which only shows movement."""
TICK_HZ, LONGEST_TURN_TICKS = 32, 64  # Time passes in whole ticks, so that the rotations can be looked up.
LEVEL_S, INTERVAL_LEVEL_S = 2.5, 1.5  # A series is measured from its level over so long.
SCALE_S, MOST_SCALES = 8.0, 3.5  # A deviation is cut off at so many times their mean.
SCALE_BEATS = 4  # So many are needed to know that mean.
TREND_S, TREND_SHARE = 20.0, 0.5  # For taking slow waves out; see `deviation`.
MOST_SWAY = 0.3  # So that a knock is soon forgotten.
# Without these, the sums of a constant series would fade into subnormal numbers, which are slow.
_TINY, _LEAST_PRODUCT = 1e-15, 1e-4


class Series(Record):
    """What turns each value into a deviation of about unit size."""

    count: Floats = array(SERIES)
    level: Floats = array(SERIES)
    after_ectopic: Floats = array(SERIES)  # How far from it a beat lies that follows an ectopic one.
    scale: Floats = array(SERIES)
    last: Floats = array(SERIES)
    square: Floats = array(SERIES)  # The mean of a deviation's square,
    product: Floats = array(SERIES)  # and of its product with the one before.


class Spectra(Record):
    real: Samples = array(SERIES, BINS)
    imaginary: Samples = array(SERIES, BINS)
    products: Floats = array(VOTERS, VOTERS)  # Of the deviations; they fade as the squares of the sums do.
    newest: Floats = array(SERIES)  # The deviations of the beat; 0 where it has none.
    series: Series


@functools.cache
def design_turns(memory_s: float) -> Samples:
    """For each number of ticks, the real and imaginary factor by which a sum turns and fades."""
    elapsed_s = np.arange(LONGEST_TURN_TICKS + 1)[:, None] / TICK_HZ
    turns = np.exp(elapsed_s * (2j * np.pi * RATES_PER_MIN.astype(float) / 60 - 1 / memory_s))
    return aligned(np.stack((turns.real, turns.imag), axis=1).astype(np.float32))


@helper
def as_if_on_time(series: Series, which: int, value: float, gain: float) -> float:
    """Takes off what a beat's feature owes to following an ectopic one, after which the heart is fuller.

    Otherwise trigeminy would pass for a breath in every three beats.
    """
    if series.count[which]:
        series.after_ectopic[which] += gain * (value - series.level[which] - series.after_ectopic[which])
    return float(value - series.after_ectopic[which])


@helper
def deviation(series: Series, which: int, value: float, step_s: float, qrs_size: float) -> float:
    """How far a value lies from its series' level: in usual deviations for a voter, and in QRS sizes for the sway."""
    series.count[which] += 1
    if series.count[which] == 1:
        series.level[which] = value
    difference = value - series.level[which]
    level_s = INTERVAL_LEVEL_S if which == INTERVAL else LEVEL_S
    series.level[which] += difference * step_s / (step_s + level_s)
    if which >= VOTERS:
        return float(min(max(difference / qrs_size, -MOST_SWAY), MOST_SWAY))

    # Part of what the last deviation foretells is taken out, or slow waves would drown the breathing.
    last, series.last[which] = series.last[which], difference
    series.square[which] += step_s / TREND_S * (difference**2 - series.square[which])
    series.product[which] += step_s / TREND_S * (difference * last - series.product[which])
    if series.square[which] > 0:
        difference -= TREND_SHARE * last * min(max(series.product[which] / series.square[which], -1.0), 1.0)
    scale, count = series.scale[which], series.count[which]
    if count > SCALE_BEATS and scale > 0:
        difference = min(max(difference, -MOST_SCALES * scale), MOST_SCALES * scale)
    scale = series.scale[which] = scale + max(1 / count, step_s / SCALE_S) * (abs(difference) - scale)
    return float(difference / scale) if scale > 0 else 0.0


@helper
def add_beat(spectra: Spectra, turns: Samples, ticks: int, used_series: int) -> None:
    """Let `ticks` pass, and add the newest deviations of the first `used_series`."""
    newest, fading = spectra.newest, 1.0
    while True:
        turn = min(ticks, LONGEST_TURN_TICKS)
        ticks -= turn
        cos, sin = load_wide(turns, (turn, 0, 0), BINS), load_wide(turns, (turn, 1, 0), BINS)
        fading *= float(turns[turn, 0, 0]) ** 2 + float(turns[turn, 1, 0]) ** 2
        for which in range(used_series):
            at, added = (which, 0), 0.0 if ticks else newest[which] + _TINY
            real, imaginary = load_wide(spectra.real, at, BINS), load_wide(spectra.imaginary, at, BINS)
            store(spectra.real, at, real * cos - imaginary * sin + added)
            store(spectra.imaginary, at, real * sin + imaginary * cos)
        if not ticks:
            break
    for i in range(min(used_series, VOTERS)):
        for j in range(i + 1):
            spectra.products[i, j] = fading * spectra.products[i, j] + newest[i] * newest[j] + _LEAST_PRODUCT


@helper
def independent_series(spectra: Spectra, first: int, stop: int) -> float:
    """How many independent series these are worth. Series that share their noise can agree on any rate."""
    products, squares = spectra.products, 0.0
    for i in range(first, stop):
        for j in range(first, i):
            squares += 2 * products[i, j] ** 2 / (products[i, i] * products[j, j])
    return float((stop - first) ** 2 / (stop - first + squares))
