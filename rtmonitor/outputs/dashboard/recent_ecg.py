"""The last ten minutes of the heart's wave, in a ring. One thread writes at its end while the screen's reads."""

import copy
import math

import numpy as np

from ...base.arrays import Floats
from ...base.signals import RATE_TOLERANCE, Waveform

KEPT_S = 600.0
# The ring is longer than what may be read, so the screen never reads a part that is being overwritten.
_SPARE_S = 30.0
# A drifting clock slips by a sample now and then, which is no gap.
_MAX_SLIP_SAMPLES = 2


class RecentEcg:
    def __init__(self, first: Waveform) -> None:
        self._signal, self._rate_hz = first.signal, first.rate_hz
        self._ring = np.empty(round((KEPT_S + _SPARE_S) * first.rate_hz), np.float32)
        self._first = self._end = round(first.start_s * first.rate_hz)

    @property
    def end_s(self) -> float:
        return self._end / self._rate_hz

    def suits(self, chunk: Waveform) -> bool:
        return chunk.signal == self._signal and abs(chunk.rate_hz / self._rate_hz - 1) <= RATE_TOLERANCE

    def add(self, chunk: Waveform) -> None:
        ring, samples, start = self._ring, chunk.samples, round(chunk.start_s * self._rate_hz)
        if start > self._end:
            missing = np.arange(max(self._end, start - len(ring)), start)
            is_slip = len(missing) <= _MAX_SLIP_SAMPLES and len(samples)
            ring[missing % len(ring)] = samples[0] if is_slip else np.nan
        end, samples = start + len(samples), samples[-len(ring) :]
        at = (end - len(samples)) % len(ring)
        fits = min(len(samples), len(ring) - at)
        ring[at : at + fits], ring[: len(samples) - fits] = samples[:fits], samples[fits:]
        self._end = end

    def between(self, from_s: float, to_s: float) -> tuple[Floats, Floats]:
        """Times and samples. A missing one is NaN."""
        end, rate_hz = self._end, self._rate_hz
        first = max(math.ceil(from_s * rate_hz), self._first, end - round(KEPT_S * rate_hz))
        numbers = np.arange(first, min(math.floor(to_s * rate_hz) + 1, end))
        samples = self._ring.take(numbers % len(self._ring)).astype(np.float64)
        samples[np.isinf(samples)] = np.nan
        return numbers / rate_hz, samples

    def snapshot(self) -> "RecentEcg":
        held = copy.copy(self)
        held._ring = self._ring.copy()
        return held
