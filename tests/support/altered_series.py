"""Altered copies of an NN series, which tell how much of an IDLE is dynamics and how much is variance."""

from collections.abc import Iterable

import numpy as np
from scipy.ndimage import uniform_filter1d

from rtmonitor.base.arrays import Floats
from rtmonitor.base.events import AFTER_BREAK, CORRECTED, Beats, Label, Table
from rtmonitor.chaos.surrogates import iaaft, phase_randomised
from rtmonitor.config.narl import NarlSettings
from rtmonitor.indices.narl.index import Narl

SPAN_BEATS = 61
NORMAL_RMSSD_MS = 20.0
MIN_SURROGATE_BEATS = 32


class Series:
    """The rows of a record that gave an NN interval, split into a trend and the fluctuations about it."""

    def __init__(self, beats: Beats) -> None:
        rows = np.flatnonzero(np.isfinite(beats["nn_ms"]))
        self.time_s, self.nn_ms = beats["time_s"][rows], beats["nn_ms"][rows]
        mended = (beats["label"][rows] != Label.PAUSE) & (self.nn_ms != beats["rr_ms"][rows])
        self._flags = (CORRECTED * mended + AFTER_BREAK * (np.diff(rows, prepend=-1) > 1)).astype(np.uint8)
        self._gated = np.isnan(beats["idle"][rows])
        self._trend_ms = uniform_filter1d(self.nn_ms, SPAN_BEATS)
        self._fluctuation_ms = self.nn_ms - self._trend_ms
        mean_square = uniform_filter1d(np.diff(self.nn_ms, prepend=self.nn_ms[0]) ** 2, SPAN_BEATS)
        self._rmssd_ms = np.sqrt(np.maximum(mean_square, 1.0))

    def idle(self, nn_ms: Floats, settings: NarlSettings) -> Floats:
        """Of an altered copy, on the rows where the monitor gave one for the record itself."""
        model = Narl(settings)
        idle = Table(model.columns, model.update(nn_ms, self._flags))["idle"]
        return np.where(self._gated, np.nan, idle)

    def scaled(self, factor: float) -> Floats:
        return self.nn_ms.mean() + factor * (self.nn_ms - self.nn_ms.mean())

    def normalised(self) -> Floats:
        """The same dynamics at a constant RMSSD."""
        return self._trend_ms + self._fluctuation_ms * NORMAL_RMSSD_MS / self._rmssd_ms

    def linear_surrogate(self, cuts: Iterable[int], rng: np.random.Generator) -> Floats:
        """Each part keeps its spectrum and its values, and loses any nonlinear structure."""
        parts = np.split(self._fluctuation_ms, list(cuts))
        return self._trend_ms + np.concatenate(
            [iaaft(part, rng) if len(part) >= MIN_SURROGATE_BEATS else part for part in parts]
        )

    def variance_only(self, rng: np.random.Generator) -> Floats:
        """The record's course of rate and RMSSD, laid on dynamics that never change."""
        return self._trend_ms + self._rmssd_ms * phase_randomised(self._fluctuation_ms / self._rmssd_ms, rng)
