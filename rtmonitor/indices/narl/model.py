"""A fitted model, with its spectrum and bispectrum."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...base.arrays import Floats
from ...config.narl import NarlSettings
from .spectrum import filter_responses
from .state import NarlState, terms_of

Complexes = NDArray[np.complex128]


@dataclass(frozen=True, slots=True)
class Model:
    """The point-process model's parameters at one time."""

    coefficients: dict[tuple[int, ...], float]
    """By the Laguerre filters that each multiplies: `()` is g0 and `(0, 1)` that of l0 l1. Times in ms."""
    laguerre_alpha: float
    shape_ms: float
    """theta, of the inverse-Gaussian density."""
    mean_rr_ms: float

    @property
    def variance_ms2(self) -> float:
        """Of the innovations, at the mean interval."""
        return self.mean_rr_ms**3 / self.shape_ms

    def spectrum(self, frequency_hz: ArrayLike) -> Floats:
        """The one-sided density of the intervals in ms^2/Hz, from the linear kernel."""
        rad = self._rad_per_beat(frequency_hz)
        gain = np.abs(self._loop(rad) * _summation(rad)) ** 2
        return np.asarray(2 * self.mean_rr_ms / 1000 * self.variance_ms2 * gain)

    def bispectrum(self, first_hz: ArrayLike, second_hz: ArrayLike) -> Complexes:
        """Of the intervals, in ms^3/Hz^2, to first order in the quadratic kernel. The arguments broadcast."""
        first, second = np.broadcast_arrays(self._rad_per_beat(first_hz), self._rad_per_beat(second_hz))
        rads = (first, second, -first - second)
        loops = [self._loop(rad) for rad in rads]
        # Any two of the three frequencies meet in the quadratic kernel, and the loop passes on their product.
        total = np.zeros(first.shape, complex)
        for a, b, c in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
            total += self._quadratic(-rads[a], -rads[b]) * np.abs(loops[a] * loops[b]) ** 2 * loops[c]
        for rad in rads:
            total *= _summation(rad)
        return np.asarray(2 * (self.variance_ms2 * self.mean_rr_ms / 1000) ** 2 * total)

    def _rad_per_beat(self, frequency_hz: ArrayLike) -> Floats:
        """NaN beyond half the heart rate, where a series of beats holds nothing."""
        rad = 2 * np.pi * np.asarray(frequency_hz, float) * self.mean_rr_ms / 1000
        return np.where(np.abs(rad) <= np.pi, rad, np.nan)

    def _loop(self, rad: Floats) -> Complexes:
        """From the innovations to the differences."""
        responses = filter_responses(self.laguerre_alpha, rad)
        kernel = sum(g * responses[..., term[0]] for term, g in self.coefficients.items() if len(term) == 1)
        with np.errstate(invalid="ignore"):
            return np.asarray(1 / (1 - kernel))

    def _quadratic(self, first_rad: Floats, second_rad: Floats) -> Complexes:
        first = filter_responses(self.laguerre_alpha, first_rad)
        second = filter_responses(self.laguerre_alpha, second_rad)
        total = np.zeros(first_rad.shape, complex)
        for term, g in self.coefficients.items():
            if len(term) == 2:
                i, j = term[0], term[1]
                total += g * (first[..., i] * second[..., j] + first[..., j] * second[..., i]) / 2
        return total


def _summation(rad: Floats) -> Complexes:
    """From the differences to the intervals. It has no value at frequency 0."""
    with np.errstate(invalid="ignore"):
        return np.asarray(1 / (1 - np.exp(-1j * np.where(rad == 0, np.nan, rad))))


def model_of(state: NarlState, settings: NarlSettings) -> Model:
    terms = enumerate(terms_of(settings))
    kept = {term: float(state.coefficients[i]) for i, term in terms if not state.dropped[i]}
    return Model(kept, settings.laguerre_alpha, 1 / state.dispersion, state.mean_rr_ms)
