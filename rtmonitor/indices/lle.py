"""Wolf's exponent on a sliding window of NN intervals."""

import math
from typing import Self

import numpy as np

from ..base.arrays import Bytes, Floats
from ..base.columns import Column, Shown
from ..base.errors import InputError
from ..chaos.wolf import WolfEstimate, estimate, sliding_estimates
from ..config.chaos import WolfSettings
from .index import Index


def _scales_ms(nn_ms: Floats, settings: WolfSettings) -> tuple[float, float]:
    if settings.scales == "fixed":
        return settings.min_scale_ms, settings.max_scale_ms
    sd_ms = max(float(nn_ms.std()), 1e-3)  # A constant window must still reach the test for one.
    return settings.min_scale_sd * sd_ms, settings.max_scale_sd * sd_ms


def window_estimate(nn_ms: Floats, settings: WolfSettings, delay: int, dimension: int) -> WolfEstimate:
    return estimate(nn_ms, dimension, delay, settings.evolve, *_scales_ms(nn_ms, settings))


def _choose_embedding(baseline: Floats, settings: WolfSettings) -> tuple[int, int]:
    from ..chaos.embedding import choose_embedding

    return choose_embedding(baseline, settings)


class Wolf(Index):
    """Everything happens at fixed beat counts, so the cut of the input cannot matter."""

    columns = (Column("lle", 4, "LLE", "bits/beat", Shown.EVERYWHERE, 3, least_span=0.04, gate_beats=1024),)

    def __init__(self, settings: WolfSettings) -> None:
        self._settings = settings
        self.embedding: tuple[int, int] | None = None
        """The delay and the dimension in force; None until "auto" has chosen."""
        self._first_beats = settings.min_beats
        if settings.delay == "auto" or settings.dimension == "auto":
            self._first_beats = max(settings.min_beats, settings.baseline_beats)
            # Load and compile now, not in the middle of a test.
            _choose_embedding(np.sin(np.arange(300.0) ** 2), WolfSettings(delay="auto", dimension="auto"))
        else:
            self.embedding = settings.delay, settings.dimension
        self._kept_beats = max(settings.window_beats, self._first_beats)
        self._recent_ms = np.empty(self._kept_beats + settings.refresh_beats)
        self._filled = 0  # Of `_recent_ms`.
        self._count = 0
        self._due_count = self._first_beats  # The count at which the next exponent is due.
        self._latest = WolfEstimate(math.nan)

    def inherit(self, earlier: Self) -> None:
        """An embedding that was chosen from the baseline is held."""
        if earlier.embedding:
            self.embedding = earlier.embedding
            self._due_count = self._first_beats = self._settings.min_beats

    def fill(self, nn_ms: Floats, flags: Bytes, rows: Floats) -> None:
        rows.fill(self._latest.bits_per_sample)
        earlier, self._count = self._filled, self._count + len(nn_ms)
        if self._count < self._due_count:
            self._filled += len(nn_ms)
            self._recent_ms[earlier : self._filled] = nn_ms
            return
        series = np.concatenate((self._recent_ms[:earlier], nn_ms))
        self._filled = min(len(series), self._kept_beats)
        self._recent_ms[: self._filled] = series[-self._filled :]
        if ends := self._with_embedding(series, self._take_due_ends(len(series))):
            for end, bits in zip(ends, self._exponents(series, ends).tolist(), strict=True):
                row = end - 1 - earlier
                rows[row : row + self._settings.refresh_beats] = bits

    def remark(self, column: str) -> str:
        if self._count < self._first_beats:
            return f"warming up {self._count}/{self._first_beats}"
        if self._latest.reason or self._count >= self._settings.window_beats:
            return self._latest.reason
        return f"partial window {self._count}/{self._settings.window_beats}"

    def _take_due_ends(self, length: int) -> list[int]:
        """Where the windows that are due end, among the newest `length` intervals."""
        window_beats, refresh_beats = self._settings.window_beats, self._settings.refresh_beats
        ends = []
        while self._due_count <= self._count:
            ends.append(length - self._count + self._due_count)
            # Counted from the first full window, so that a refresh falls on it.
            self._due_count += (window_beats - self._due_count - 1) % refresh_beats + 1
        return ends

    def _with_embedding(self, series: Floats, ends: list[int]) -> list[int]:
        """The ends from the first at which there is an embedding. "auto" tries to choose one at each."""
        while ends and self.embedding is None:
            try:
                baseline_ms = series[ends[0] - self._settings.baseline_beats : ends[0]]
                self.embedding = _choose_embedding(baseline_ms, self._settings)
            except InputError:
                self._latest = WolfEstimate(math.nan, "no baseline yet to choose an embedding from")
                ends = ends[1:]
        return ends

    def _exponents(self, series: Floats, ends: list[int]) -> Floats:
        assert self.embedding
        (delay, dimension), settings, length = self.embedding, self._settings, self._settings.window_beats
        scales_ms = [_scales_ms(series[max(end - length, 0) : end], settings) for end in ends]
        bits, latest = sliding_estimates(series, ends, length, dimension, delay, settings.evolve, scales_ms)
        self._latest = WolfEstimate(bits.item(-1), latest.reason)
        return bits
