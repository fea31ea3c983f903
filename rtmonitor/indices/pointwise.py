"""Mayer-Kress's pointwise dimension as a live trend."""

import math

import numpy as np

from ..base.arrays import Bytes, Floats
from ..base.columns import Column, Shown
from ..base.compiling import kernel
from ..chaos.pointwise import DIMENSION, MIN_POINTS, fit_references
from ..config.chaos import PointwiseSettings
from .index import Index

MIN_ACCEPTED_SHARE = 0.25


@kernel
def _trailing_means(values: Floats, length: int, means: Floats) -> None:
    for row in range(len(means)):
        total, accepted = 0.0, 0
        for j in range(row, row + length):
            if not math.isnan(values[j]):
                total += values[j]
                accepted += 1
        means[row] = total / accepted if accepted >= MIN_ACCEPTED_SHARE * length else math.nan


class Pointwise(Index):
    """At each beat the newest point is the reference, and the window's earlier points are its neighbours."""

    columns = (
        Column("pointwise_dimension", 2, "Dim.", "pointwise", Shown.TREND, 1, least_span=2, gate_beats=1024),
    )

    def __init__(self, settings: PointwiseSettings) -> None:
        self._settings = settings
        self._span = (settings.dimension - 1) * settings.delay
        self._first_beats = self._span + MIN_POINTS
        self._kept = max(settings.window_beats, self._first_beats)
        self._recent = np.empty(0)
        self._dimensions = np.full(settings.smooth_beats, np.nan)
        self._count = 0
        self._empty = True
        # Compile now, not in the middle of a test.
        self.update(np.empty(0), np.empty(0, np.uint8))

    def fill(self, nn_ms: Floats, flags: Bytes, rows: Floats) -> None:
        settings = self._settings
        series = np.concatenate((self._recent, nn_ms))
        early = min(max(self._first_beats - 1 - self._count, 0), len(nn_ms))
        references = np.arange(len(self._recent) + early, len(series)) - self._span
        fits = fit_references(
            series, references, settings.dimension, settings.delay, self._kept - self._span - 1, 0
        )
        dimensions = np.concatenate((self._dimensions, np.full(early, np.nan), fits[:, DIMENSION]))
        means = np.empty(len(nn_ms))
        _trailing_means(dimensions[1:], settings.smooth_beats, means)
        self._recent = series[-self._kept :].copy()
        self._dimensions = dimensions[-settings.smooth_beats :].copy()
        self._count += len(nn_ms)
        if len(nn_ms):
            self._empty = math.isnan(means[-1])
        rows[:, 0] = means

    def remark(self, column: str) -> str:
        ready = self._first_beats + self._settings.smooth_beats - 1
        if self._empty and self._count < ready:
            return f"warming up {self._count}/{ready}"
        if self._empty:
            return "too few reference points scale"
        return f"partial window {self._count}/{self._kept}" if self._count < self._kept else ""
