"""Surrogate series: what a linear Gaussian process with the same spectrum could have produced."""

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Floats
from ..base.compiling import kernel
from .series import as_series, need_length

MIN_LENGTH = 4
ROUNDS = 10
MOMENTUM = 0.3
"""Carrying on past each round's step reaches a closer spectrum in a fraction of the rounds."""
BANDS = 9
BAND_FEEDBACK = 0.4
"""Ranking adds white noise, above all to rounded values, and beside rougher surrogates any series looks
orderly. So each band's target is moved against the excess power that the last round left there."""
_MOST_IN_BUCKET = 100


def _checked(series: ArrayLike) -> Floats:
    values = as_series(series)
    need_length(values, MIN_LENGTH, "a surrogate")
    return values


def phase_randomised(series: ArrayLike, rng: np.random.Generator) -> Floats:
    """The same mean and amplitude spectrum, with random phases."""
    values = _checked(series)
    spectrum = np.fft.rfft(values)
    # The mean and, at an even length, the highest frequency are real and have no phase to draw.
    free = (len(values) - 1) // 2
    spectrum[1 : free + 1] *= np.exp(2j * np.pi * rng.random(free))
    return np.fft.irfft(spectrum, len(values))


@kernel
def _by_rank(guide: Floats, ordered: Floats, result: Floats) -> bool:
    """Give `result` the `ordered` values in the rank order of `guide`, whose mean is 0.

    A bucket sort, several times as fast as a general one. It gives up if the values crowd together.
    """
    size = len(guide)
    spread = 1e-300
    for j in range(size):
        spread += abs(guide[j]) / size
    buckets, order = np.empty(size, np.uint32), np.empty(size, np.uint32)
    starts = np.zeros(2 * size + 2, np.uint32)
    for j in range(size):
        place = size * (1 + guide[j] / (abs(guide[j]) + spread))
        buckets[j] = int(place) if place > 0 else 0
    for j in range(size):
        starts[buckets[j]] += 1
    for bucket in range(2 * size + 1):
        starts[bucket + 1] += starts[bucket]
    for j in range(size):
        starts[buckets[j]] -= 1
        order[starts[buckets[j]]] = j
    for j in range(1, size):
        moving, slot = order[j], j
        while slot and guide[order[slot - 1]] > guide[moving]:
            order[slot] = order[slot - 1]
            slot -= 1
        order[slot] = moving
        if j - slot > _MOST_IN_BUCKET:
            return False
    for j in range(size):
        result[order[j]] = ordered[j]
    return True


def iaaft(series: ArrayLike, rng: np.random.Generator) -> Floats:
    """Exactly the same values, reordered until their spectrum is nearly the original's.

    This is Schreiber and Schmitz's iterated amplitude-adjusted Fourier transform.
    """
    return np.asarray(iaaft_rows(series, rng, 1)[0])


def iaaft_rows(series: ArrayLike, rng: np.random.Generator, count: int) -> Floats:
    """So many of them, one in each row. For a short series this is much faster than one at a time."""
    values = _checked(series)
    ordered, spectrum = np.sort(values), np.abs(np.fft.rfft(values))
    spectrum[0] = 0.0
    edges = np.unique(np.geomspace(1, len(spectrum), BANDS + 1).round().astype(np.int64))
    wanted_power, amplitudes = np.add.reduceat(spectrum**2, edges[:-1]), np.tile(spectrum, (count, 1))
    surrogates, previous = np.array([rng.permutation(values) for _ in range(count)]), None
    for done in range(ROUNDS):
        spectra = np.fft.rfft(surrogates)
        present = np.maximum(np.abs(spectra), 1e-100)
        if done >= 2:
            shortfall = np.clip(wanted_power / np.add.reduceat(present**2, edges[:-1], axis=1), 0.5, 2)
            amplitudes[:, 1:] *= np.repeat(shortfall**BAND_FEEDBACK, np.diff(edges), axis=1)
        spectra *= amplitudes / present
        filtered = np.fft.irfft(spectra, len(values))
        guides = filtered if previous is None else filtered + MOMENTUM * (filtered - previous)
        for guide, surrogate in zip(guides, surrogates, strict=True):
            if not _by_rank(guide, ordered, surrogate):
                surrogate[guide.argsort()] = ordered
        previous = filtered
    return surrogates
