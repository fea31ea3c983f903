"""Surrogate series: what a linear Gaussian process with the same spectrum could have produced."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..errors import InputError
from ..indices.wolf import as_series

MIN_LENGTH = 4
IAAFT_ROUNDS = 100


def _checked(series: ArrayLike) -> Floats:
    values = as_series(series)
    if len(values) < MIN_LENGTH:
        raise InputError(f"a surrogate needs {MIN_LENGTH} values; there are {len(values)}")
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
    values = _checked(series)
    ordered, amplitudes = np.sort(values), np.abs(np.fft.rfft(values))
    surrogate = rng.permutation(values)
    for _ in range(IAAFT_ROUNDS):
        spectrum = np.fft.rfft(surrogate)
        spectrum *= amplitudes / np.maximum(np.abs(spectrum), 1e-150)
        previous, surrogate = surrogate, np.empty_like(values)
        surrogate[np.fft.irfft(spectrum, len(values)).argsort()] = ordered
        if np.array_equal(surrogate, previous):
            break
    return surrogate
