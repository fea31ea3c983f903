"""Wolf's exponent on a sliding window of NN intervals."""

import math
from typing import Self

import numpy as np

from ..base.arrays import Bytes, Floats
from ..base.columns import Column, Shown
from ..base.errors import InputError
from ..chaos.wolf import WolfEstimate, estimate
from ..config.chaos import WolfSettings
from .index import Index


def window_estimate(nn_ms: Floats, settings: WolfSettings, delay: int, dimension: int) -> WolfEstimate:
    if settings.scales == "fixed":
        least, most = settings.min_scale_ms, settings.max_scale_ms
    else:
        # A constant window must still reach the test for one.
        sd_ms = max(float(nn_ms.std()), 1e-3)
        least, most = settings.min_scale_sd * sd_ms, settings.max_scale_sd * sd_ms
    return estimate(nn_ms, dimension, delay, settings.evolve, float(least), float(most))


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
        self._kept = max(settings.window_beats, self._first_beats)
        self._recent = np.empty(self._kept + settings.refresh_beats)
        self._filled = 0
        self._count = 0
        self._due = self._first_beats
        self._window_beats = 0
        self._latest = WolfEstimate(math.nan)

    def inherit(self, earlier: Self) -> None:
        """An embedding that was chosen from the baseline is held."""
        if earlier.embedding:
            self.embedding = earlier.embedding
            self._due = self._first_beats = self._settings.min_beats

    def fill(self, nn_ms: Floats, flags: Bytes, rows: Floats) -> None:
        start, count = 0, len(nn_ms)
        rows.fill(self._latest.bits_per_sample)
        while start < count:
            taken = min(count - start, self._due - self._count)
            self._recent[self._filled : self._filled + taken] = nn_ms[start : start + taken]
            self._filled += taken
            self._count += taken
            start += taken
            if self._count == self._due:
                self._refresh()
                rows[start - 1 : start + self._due - self._count] = self._latest.bits_per_sample

    def remark(self, column: str) -> str:
        if self._count < self._first_beats:
            return f"warming up {self._count}/{self._first_beats}"
        if self._latest.reason or self._window_beats == self._settings.window_beats:
            return self._latest.reason
        return f"partial window {self._count}/{self._settings.window_beats}"

    def _refresh(self) -> None:
        settings = self._settings
        if self._filled > self._kept:
            self._recent[: self._kept] = self._recent[self._filled - self._kept : self._filled]
            self._filled = self._kept
        # Counted from the first full window, so that a refresh falls on it.
        self._due += (settings.window_beats - self._count - 1) % settings.refresh_beats + 1
        self._window_beats = min(self._filled, settings.window_beats)
        if self.embedding is None:
            try:
                baseline = self._recent[self._filled - settings.baseline_beats : self._filled]
                self.embedding = _choose_embedding(baseline, settings)
            except InputError:
                self._latest = WolfEstimate(math.nan, "no baseline yet to choose an embedding from")
                return
        window = self._recent[self._filled - self._window_beats : self._filled]
        latest = window_estimate(window, settings, *self.embedding)
        self._latest = WolfEstimate(math.nan, latest.reason) if latest.reason else latest
