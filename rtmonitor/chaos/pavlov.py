"""Pavlov's figures: the exponent of the beats' cosine transform, two renormalised entropies, LF and HF."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Floats
from ..base.errors import InputError
from .series import as_intervals, as_series, check_counts, need_length, resample
from .wolf import estimate

SAMPLES_PER_BEAT = 20
DIMENSION = 5
DELAYS = (3, 4, 5, 6, 7)
"""0.15 to 0.35 of a beat. Near 0 and near half a beat the embedded wave collapses onto a line."""
EVOLVES = (41, 47, 53, 59, 67)
"""One for each delay, and prime, so that replacements do not keep falling on one phase of the beat."""
MIN_SCALE, MAX_SCALE = 1e-4, 0.1
MIN_BEATS = 100
MIN_STEADY_BEATS, MAX_STEADY_BEATS = 350, 500
MAX_DRIFT = 0.08
"""A steady stretch's fitted line changes by at most this share of the mean interval."""
TRANSIENT_S = 180.0
CONTEXT_BEATS = 1500
MAX_CONTEXT_DRIFT = 0.1
"""The rate levels off at the top of a graded test, so CONTEXT_BEATS on either side of the stretch must be steady
too, apart from the first TRANSIENT_S."""
LF_HZ, HF_HZ = (0.04, 0.15), (0.15, 0.4)
MIN_SPECTRUM_S = 100.0
"""Four periods of the slowest LF wave."""
SPECTRUM_RATE_HZ = 4.0
SPECTRUM_BIN_HZ = 0.01
HISTOGRAM_BIN_MS = 1000 / 128
FIGURES = (
    "cosine_lle_bits_per_beat",
    "entropy_distribution",
    "entropy_spectrum",
    "lf_ms2",
    "hf_ms2",
    "lf_hf",
)


class Spectral(NamedTuple):
    lf_ms2: float
    hf_ms2: float
    lf_hf: float
    entropy_distribution: float
    """Nats per ms squared of LF + HF, as is `entropy_spectrum`."""
    entropy_spectrum: float


def cosine_transform(intervals: ArrayLike, samples_per_beat: int = SAMPLES_PER_BEAT) -> Floats:
    """One period of a cosine for each interval, evenly sampled in time. The intervals may have any unit."""
    check_counts(samples_per_beat=samples_per_beat)
    beat_times = np.concatenate(([0.0], as_intervals(intervals).cumsum()))
    beats = len(beat_times) - 1
    times = np.linspace(0, beat_times[-1], beats * samples_per_beat, endpoint=False)
    return np.cos(2 * np.pi * np.interp(times, beat_times, np.arange(beats + 1)))


def cosine_lle(intervals: ArrayLike) -> float | None:
    """Wolf's exponent of the cosine transform in bits per beat, averaged over the delays."""
    need_length(as_series(intervals), MIN_BEATS, "the cosine exponent")
    signal = cosine_transform(intervals)
    bits = [
        estimate(signal, DIMENSION, delay, evolve, MIN_SCALE, MAX_SCALE).bits_per_sample
        for delay, evolve in zip(DELAYS, EVOLVES, strict=True)
    ]
    known = [value for value in bits if not math.isnan(value)]
    return SAMPLES_PER_BEAT * sum(known) / len(known) if known else None


def _entropy_nats(weights: Floats) -> float:
    shares = weights[weights > 0] / weights.sum()
    return float(-(shares * np.log(shares)).sum())


def spectral_figures(nn_ms: ArrayLike) -> Spectral:
    """LF, HF and the entropies, from a Hann periodogram of the intervals less their straight line."""
    intervals = as_intervals(nn_ms)
    if intervals.sum() < 1000 * MIN_SPECTRUM_S:
        raise InputError(f"the spectrum needs {MIN_SPECTRUM_S:g} s; there are {intervals.sum() / 1000:.0f}")
    even = resample(intervals, intervals, SPECTRUM_RATE_HZ, smooth=True)
    steps, taper = np.arange(len(even)), np.hanning(len(even))
    even -= np.polyval(np.polyfit(steps, even, 1), steps)
    power_ms2 = 2 * np.abs(np.fft.rfft(even * taper)) ** 2 / (len(even) * (taper**2).sum())
    frequency_hz = np.fft.rfftfreq(len(even), 1 / SPECTRUM_RATE_HZ)
    lf, hf = (float(power_ms2[(frequency_hz >= lo) & (frequency_hz < hi)].sum()) for lo, hi in (LF_HZ, HF_HZ))
    if min(lf, hf) < 1e-9:
        raise InputError("the intervals have no variability in the LF or HF band")
    # Bins of a fixed width keep both entropies independent of the stretch's length.
    bins = round(HF_HZ[1] / SPECTRUM_BIN_HZ)
    bands, _ = np.histogram(frequency_hz, bins, (0, HF_HZ[1]), weights=power_ms2)
    _, counts = np.unique(np.rint(intervals / HISTOGRAM_BIN_MS), return_counts=True)
    return Spectral(
        lf,
        hf,
        lf / hf,
        _entropy_nats(counts.astype(np.float64)) / (lf + hf),
        _entropy_nats(bands) / (lf + hf),
    )


def _linear_drift(intervals: Floats) -> float:
    """How far the fitted line moves from end to end, as a share of the mean."""
    steps = np.linspace(-0.5, 0.5, len(intervals))
    return float(abs(intervals @ steps) / (steps @ steps) / intervals.mean())


def _drift(intervals: Floats) -> float:
    # A load followed by its recovery has no slope, but its thirds differ.
    thirds = np.ptp([part.mean() for part in np.array_split(intervals, 3)])
    return max(_linear_drift(intervals), float(thirds / intervals.mean()))


def _steadiest_stretch(intervals: Floats) -> tuple[slice, float]:
    """The 350 to 500 beats that drift least, and their drift. Shorter ones are tried until one is very steady."""
    count = len(intervals)
    shortest, longest = min(MIN_STEADY_BEATS, count), min(MAX_STEADY_BEATS, count)
    best, least_drift = slice(0, count), math.inf
    for length in (*range(longest, shortest, -25), shortest):
        for start in range(count - length, -1, -max(10, count // 2000)):
            if (drift := _drift(intervals[start : start + length])) < least_drift:
                best, least_drift = slice(start, start + length), drift
        if least_drift <= MAX_DRIFT / 2:
            break
    return best, least_drift


def _drift_around(intervals: Floats, stretch: slice) -> float:
    settled = min(int(intervals.cumsum().searchsorted(1000 * TRANSIENT_S)), stretch.start)
    start = max(settled, stretch.start - CONTEXT_BEATS)
    return _linear_drift(intervals[start : stretch.stop + CONTEXT_BEATS])


def steady_figures(nn_ms: Floats) -> dict[str, Any]:
    """Pavlov's figures for the steadiest stretch, ready for JSON. `remark` says what limits them."""
    intervals = np.asarray(nn_ms, np.float64)
    intervals = intervals[np.isfinite(intervals) & (intervals > 0)]
    figures: dict[str, Any] = {"beats": len(intervals), **dict.fromkeys(FIGURES), "comparable": False}
    remarks = []
    if len(intervals) < MIN_STEADY_BEATS:
        remarks.append(f"needs {MIN_STEADY_BEATS} steady beats; there are {len(intervals)}")
    if len(intervals) >= MIN_BEATS:
        stretch, drift = _steadiest_stretch(intervals)
        around = _drift_around(intervals, stretch)
        intervals = intervals[stretch]
        if drift > MAX_DRIFT:
            remarks.append(f"a ramp: the interval drifts by {drift:.0%} in the steadiest stretch")
        elif around > MAX_CONTEXT_DRIFT:
            remarks.append(f"a ramp: the interval drifts by {around:.0%} around the steadiest stretch")
        if np.allclose(intervals[2:], intervals[:-2], rtol=1e-6):
            remarks.append("constant or alternating series")
        else:
            figures["cosine_lle_bits_per_beat"] = cosine_lle(intervals)
            try:
                figures |= spectral_figures(intervals)._asdict()
            except InputError as error:
                remarks.append(str(error))
    return figures | {"beats": len(intervals), "comparable": not remarks, "remark": "; ".join(remarks)}
