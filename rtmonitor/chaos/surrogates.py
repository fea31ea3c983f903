"""Surrogate series: what a linear Gaussian process with the same spectrum could have produced."""

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Floats
from .series import as_series, need_length

MIN_LENGTH = 4
ROUNDS = 10
MOMENTUM = 0.3
"""Carrying on past each round's step reaches a closer spectrum in a fraction of the rounds."""
BANDS = 9
BAND_FEEDBACK = 0.4
"""Putting the original values back in rank order adds white noise, most of all to rounded values. Any series
would look orderly beside such rough surrogates, so each band's target is lowered by part of its excess power."""
FEEDBACK_FROM_ROUND = 2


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


def iaaft(series: ArrayLike, rng: np.random.Generator) -> Floats:
    """Exactly the same values, reordered until their spectrum is nearly the original's.

    This is Schreiber and Schmitz's iterated amplitude-adjusted Fourier transform.
    """
    return np.asarray(iaaft_rows(series, rng, 1)[0])


def iaaft_rows(series: ArrayLike, rng: np.random.Generator, count: int) -> Floats:
    """`count` IAAFT surrogates, one in each row. For a short series this is much faster than one at a time."""
    values = _checked(series)
    ordered, spectrum = np.sort(values), np.abs(np.fft.rfft(values))
    spectrum[0] = 0.0
    edges = np.unique(np.geomspace(1, len(spectrum), BANDS + 1).round().astype(np.int64))
    wanted_power, amplitudes = np.add.reduceat(spectrum**2, edges[:-1]), np.tile(spectrum, (count, 1))
    surrogates, previous = np.array([rng.permutation(values) for _ in range(count)]), None
    rows = np.arange(count)[:, None]
    for done in range(ROUNDS):
        spectra = np.fft.rfft(surrogates)
        present = np.maximum(np.abs(spectra), 1e-100)
        if done >= FEEDBACK_FROM_ROUND:
            shortfall = np.clip(wanted_power / np.add.reduceat(present**2, edges[:-1], axis=1), 0.5, 2)
            amplitudes[:, 1:] *= np.repeat(shortfall**BAND_FEEDBACK, np.diff(edges), axis=1)
        spectra *= amplitudes / present
        filtered = np.fft.irfft(spectra, len(values))
        guides = filtered if previous is None else filtered + MOMENTUM * (filtered - previous)
        surrogates[rows, guides.argsort()] = ordered
        previous = filtered
    return surrogates
