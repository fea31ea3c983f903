"""The filter that takes any input rate to steps, and removes mains hum on the way."""

import functools
import math

import numpy as np

from ...base.arrays import Floats
from ...base.compiling import inline_helper
from ...base.lanes import DOUBLES, fused, load, spread, total
from ...base.records import Record, array
from .trace import STEP_HZ

PHASES, MAX_TAPS = 64, 192
HALF_SPAN_S = 0.042
PASS_HZ, STOP_HZ = 22.0, 46.0
MAINS_HZ = (50.0, 60.0)
# So many samples are taken singly, as lanes would have to wait until they had reached the cache.
_FRESH = 3


class Resampler(Record):
    rate_hz: float
    span: int  # The samples that a step is made from.
    consumed: int
    missing: int  # Length of the present run of NaN.
    skipped_s: float  # Between the last run and the next, apart from NaN.
    pushed: int  # Samples since the last gap.
    due: int  # The value of `pushed` at which the next step can be computed,
    phase: int  # and the row of taps for it.
    first_sample: int  # Where the present run began, in both clocks.
    first_step: int
    last_step: float  # Where it ended; infinite while it lasts.
    bridged_step: float
    newest: float
    recent: Floats = array(2 * MAX_TAPS)
    cursor: int


@inline_helper
def push(resampler: Resampler, value: float) -> None:
    """Each sample is kept twice, so that the newest ones always lie in a row."""
    cursor = resampler.cursor = resampler.cursor + 1 if resampler.cursor + 1 < MAX_TAPS else 0
    resampler.newest = resampler.recent[cursor] = resampler.recent[cursor + MAX_TAPS] = value
    resampler.pushed += 1


@inline_helper
def schedule_step(resampler: Resampler, step: int) -> None:
    position = (step - resampler.first_step) * (resampler.rate_hz / STEP_HZ)
    resampler.due = int(position) + resampler.span // 2 + 1
    resampler.phase = int((position - int(position)) * PHASES + 0.5)


@inline_helper
def filtered(resampler: Resampler, taps: Floats) -> float:
    """Summing differences from the newest sample keeps a flat line exactly flat at any offset."""
    older, phase = taps.shape[1] - _FRESH, np.uint64(resampler.phase)
    start, sums, rest = resampler.cursor + MAX_TAPS - taps.shape[1], spread(0.0), 0.0
    for i in range(0, older, DOUBLES):
        sums = fused(load(taps, (phase, i)), load(resampler.recent, start + i) - resampler.newest, sums)
    for i in range(_FRESH):
        at = np.uint64(older + i)
        rest += taps[phase, at] * (resampler.recent[np.uint64(start) + at] - resampler.newest)
    return float(total(sums)) + rest


def span_of(rate_hz: float) -> int:
    return 2 * max(math.ceil(HALF_SPAN_S * rate_hz), 5)


@functools.lru_cache(maxsize=16)
def design_taps(rate_hz: float) -> Floats:
    """Row p gives the low-passed signal p / PHASES of a sample after the last of the span's first half.

    Each row is a least-squares fit to the same response, so the result hardly depends on the input's rate.
    The newest sample's tap is left out, as its difference is 0, and zeros in front make whole lanes.
    """
    half = span_of(rate_hz) // 2
    grid_hz = np.arange(0, rate_hz / 2, 1.0)
    hum_hz = np.add.outer(np.outer(MAINS_HZ, (1, 2, 3)).ravel(), (-0.5, 0, 0.5)).ravel()
    hum_hz = np.abs(hum_hz - rate_hz * np.round(hum_hz / rate_hz))
    hum_hz = hum_hz[hum_hz > 1.5 * PASS_HZ]  # Hum that has aliased into the QRS band has to stay.
    gain = 0.5 + 0.5 * np.cos(np.pi * np.clip((grid_hz - PASS_HZ) / (STOP_HZ - PASS_HZ), 0, 1))
    weight = np.where((grid_hz > PASS_HZ) & (grid_hz < STOP_HZ), 0.2, 1.0) + 30 / (1 + grid_hz**2)
    gain = np.concatenate([gain, np.zeros(len(hum_hz))])
    weight = np.concatenate([weight, np.full(len(hum_hz), 30.0)])[:, None]
    turn = 2j * np.pi * np.concatenate([grid_hz, hum_hz])[:, None] / rate_hz
    basis = weight * np.exp(turn * np.arange(1 - half, half + 1))
    wanted = weight * gain[:, None] * np.exp(turn * np.arange(PHASES + 1) / PHASES)
    taps = np.linalg.solve((basis.conj().T @ basis).real, (basis.conj().T @ wanted).real)
    taps = (taps / taps.sum(axis=0))[:-1]
    zeros = np.zeros(((_FRESH - len(taps)) % DOUBLES, PHASES + 1))
    return np.ascontiguousarray(np.concatenate((zeros, taps)).T)
