"""One even series of samples, as EDF and WFDB need it, from stretches whose rate may drift.

No sample is resampled. Each stretch starts at its true time and runs at the mean rate, and beats and
markers move with their samples.
"""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from ...base.arrays import Floats
from ...base.errors import InputError
from ...base.signals import Waveform
from .outline import Extent, WaveOutline

DIGITAL_MAX = 32767
MAX_FILLED_S = 31 * 86400
_MAX_RATE_SPREAD = 0.05
_FILLER = 1 << 16


def check_filled(empty_s: float) -> None:
    if empty_s > MAX_FILLED_S:
        raise InputError("its gaps add up to over 31 days, which this format must fill; use --format csv")


class Grid:
    def __init__(self, wave: WaveOutline) -> None:
        starts_s, ends_s, counts = np.array(wave.starts_s), np.array(wave.ends_s), np.array(wave.counts)
        firsts, lasts = wave.stretches, [first - 1 for first in wave.stretches[1:]] + [len(counts) - 1]
        rates_hz = counts / (ends_s - starts_s)
        if rates_hz.max() > rates_hz.min() * (1 + 2 * _MAX_RATE_SPREAD):
            raise InputError(
                f"its signal changes rate, between {rates_hz.min():.0f} and {rates_hz.max():.0f} Hz, "
                "which this format cannot hold; use --format csv"
            )
        self.rate_hz = round(float(counts.sum() / (ends_s[lasts] - starts_s[firsts]).sum()), 6)
        check_filled(ends_s[-1] - counts.sum() / self.rate_hz)
        self._places = np.empty(len(counts), np.int64)
        """The number, in the file, of each chunk's first sample."""
        self.gaps: list[tuple[int, int]] = []
        """Where each run of missing samples starts and stops."""
        self.length = 0
        for first, last in zip(firsts, lasts, strict=True):
            own = counts[first : last + 1]
            earliest = self.length + 1 if first else 0  # Even the shortest gap keeps one missing sample.
            place = max(round(starts_s[first] * self.rate_hz), earliest)
            if place > self.length:
                self.gaps.append((self.length, place))
            self._places[first : last + 1] = place + np.cumsum(own) - own
            self.length = place + int(own.sum())
        # At each chunk's start and end: the recording's time, and how much later that is in the file.
        self._knots_s = np.maximum.accumulate(np.column_stack((starts_s, ends_s)).ravel())
        places_s = np.column_stack((self._places, self._places + counts)).ravel() / self.rate_hz
        self._shifts_s = places_s - self._knots_s
        holes = np.rint(self.file_time_s(wave.holes_s) * self.rate_hz).astype(int).reshape(-1, 2)
        self.gaps = sorted(self.gaps + [(start, stop) for start, stop in holes.tolist()])

    def file_time_s(self, time_s: ArrayLike) -> Floats:
        time_s = np.asarray(time_s, np.float64)
        return np.asarray(np.maximum(time_s + np.interp(time_s, self._knots_s, self._shifts_s), 0))

    def recording_time_s(self, file_time_s: Floats) -> Floats:
        """The inverse of `file_time_s`. The shift changes too slowly for the order to matter."""
        return np.asarray(file_time_s - np.interp(file_time_s, self._knots_s, self._shifts_s))

    def remarks(self) -> list[str]:
        error_s = float(np.abs(self._shifts_s).max())
        if error_s * self.rate_hz <= 1:
            return []
        return [
            f"the signal's rate drifts and the file has one, {self.rate_hz:g} Hz, so its times differ from the "
            f"recording's by up to {1000 * error_s:.0f} ms; --format csv keeps each sample's own time"
        ]

    def samples(self, chunks: Iterable[Waveform]) -> Iterator[np.ndarray]:
        """The whole series, NaN in the gaps. Chunks that a live recording has gained since are left out."""
        at = 0
        for place, chunk in zip(self._places.tolist(), chunks, strict=False):
            for start in range(at, place, _FILLER):
                yield np.full(min(_FILLER, place - start), np.nan)
            yield chunk.samples
            at = place + len(chunk.samples)
        if at != self.length:
            raise InputError("the recording changed while it was exported; try again")


def choose_scale(extent: Extent) -> tuple[float, int]:
    """Counts for each unit, and the count at zero, that fit the samples into 16 bits: exactly if they can."""
    low, high = (extent.low, extent.high) if extent.low <= extent.high else (0.0, 0.0)
    for gain in extent.whole_gains:
        if max(-low, high) * gain <= DIGITAL_MAX and (high - low) * gain >= 1:
            return gain, 0
    # Otherwise the range is all but filled, with a gain that is rounded down to three digits.
    span = max(high - low, 1e-3 * max(-low, high)) or 1.0
    gain = 1.99 * DIGITAL_MAX / span
    step = 10.0 ** (math.floor(math.log10(gain)) - 2)
    gain = float(f"{math.floor(gain / step) * step:.3g}")
    return gain, -round(gain * (low + high) / 2)


def digitise(samples: np.ndarray, gain: float, baseline: float, missing: int) -> np.ndarray:
    counts = np.clip(np.rint(samples.astype(np.float64) * gain + baseline), -DIGITAL_MAX, DIGITAL_MAX)
    return np.where(np.isfinite(samples), counts, missing).astype("<i2")
