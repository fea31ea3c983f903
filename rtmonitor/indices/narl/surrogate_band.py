"""A stretch's own IDLE, and the band in which that of linear noise with the same spectrum and values lies."""

import msgspec
import numpy as np

from ...base.arrays import Bytes, Floats
from ...base.columns import Column
from ...chaos.surrogates import iaaft_rows
from ...config.narl import NarlSettings
from .index import Narl
from .outputs import IDLE
from .series import MIN_BEATS

IDLE_COLUMN = Column("idle", 5, "IDLE", "nats/beat", shown_decimals=3)
BAND_COLUMNS = (
    Column("idle_surrogate_low", 5, "Surrogates' IDLE, lowest", "nats/beat", shown_decimals=3),
    Column("idle_surrogate_high", 5, "Surrogates' IDLE, highest", "nats/beat", shown_decimals=3),
)
SURROGATES = 39
"""Linear noise falls outside the range of so many with a chance of 2 in 40."""
SAMPLES = 3
"""Every surrogate needs a fit of its own, so a long stretch is judged by this many samples."""
SAMPLE_BEATS = 320
MAX_KEPT_SAMPLES = 12
MIN_VALUES = 20
TREND_BEATS = 61


def _trend_ms(nn_ms: Floats) -> Floats:
    padded = np.pad(nn_ms, TREND_BEATS // 2, "reflect")
    return np.convolve(padded, np.full(TREND_BEATS, 1 / TREND_BEATS), "valid")


class IdleSamples:
    """Takes the blocks of a `Stretch`, and fits the model to a few samples of them."""

    def __init__(self, settings: NarlSettings, with_band: bool) -> None:
        self._with_band = with_band
        # The windowed mode would take seconds, and the band powers' terms do not touch the IDLE.
        self._settings = msgspec.structs.replace(settings, mode="recursive", step_s=0.0, spectrum_order=0)
        self._kept: list[tuple[Floats, Bytes]] = []
        self._blocks, self._stride = 0, 1

    def _sample_beats(self, nn_ms: Floats) -> int:
        """A sample must outlast the model's warm-up, however fast the heart."""
        return max(SAMPLE_BEATS, round(1500 * self._settings.window_s / float(nn_ms.mean())))

    def _middle(self, nn_ms: Floats, flags: Bytes) -> tuple[Floats, Bytes]:
        start = max(len(nn_ms) - (beats := self._sample_beats(nn_ms)), 0) // 2
        return nn_ms[start : start + beats].copy(), flags[start : start + beats].copy()

    def add(self, nn_ms: Floats, flags: Bytes) -> None:
        """Keep the middle of some blocks of a long stretch. They stay evenly spaced, however long it grows."""
        if self._blocks % self._stride == 0:
            self._kept.append(self._middle(nn_ms, flags))
        self._blocks += 1
        if len(self._kept) > MAX_KEPT_SAMPLES:
            self._kept, self._stride = self._kept[::2], 2 * self._stride

    def _samples(self, nn_ms: Floats, flags: Bytes) -> list[tuple[Floats, Bytes]]:
        if self._kept:
            every = [*self._kept, self._middle(nn_ms, flags)]
            return [
                every[part[len(part) // 2]]
                for part in np.array_split(range(len(every)), SAMPLES)
                if len(part)
            ]
        if len(nn_ms) <= SAMPLES * self._sample_beats(nn_ms):
            return [(nn_ms, flags)]
        return list(map(self._middle, np.array_split(nn_ms, SAMPLES), np.array_split(flags, SAMPLES)))

    def _with_surrogates(self, sample_ms: Floats, rng: np.random.Generator) -> list[Floats]:
        if not self._with_band:
            return [sample_ms]
        # A surrogate would spread a drift over the stretch as noise, so only the fluctuations are drawn.
        trend_ms = _trend_ms(sample_ms)
        return [sample_ms, *(trend_ms + iaaft_rows(sample_ms - trend_ms, rng, SURROGATES))]

    def figures(self, nn_ms: Floats, flags: Bytes) -> dict[str, float | str]:
        """Given the intervals since the last block. A figure that cannot be had is its reason."""
        names = [column.name for column in (IDLE_COLUMN, *(BAND_COLUMNS if self._with_band else ()))]
        warm = np.count_nonzero(nn_ms.cumsum()[2 * MIN_BEATS :] >= 1000 * self._settings.window_s)
        if warm < MIN_VALUES:
            return dict.fromkeys(names, f"too short: needs {MIN_VALUES} intervals after the model's warm-up")
        model, rng = Narl(self._settings), np.random.default_rng(0)
        sums, counts = np.zeros((2, 1 + SURROGATES))
        for sample_ms, sample_flags in self._samples(nn_ms, flags):
            for row, series_ms in enumerate(self._with_surrogates(sample_ms, rng)):
                model.forget()
                values = model.update(series_ms, sample_flags)[:, IDLE]
                values = values[np.isfinite(values)]
                sums[row] += values.sum()
                counts[row] += len(values)
        if counts[0] < MIN_VALUES // 2 or (self._with_band and not counts[1:].any()):
            return dict.fromkeys(names, "the model cannot be fitted to enough of it")
        own, *others = (sums[counts > 0] / counts[counts > 0]).tolist()
        return dict(zip(names, (own, min(others), max(others)) if others else (own,), strict=True))
