"""An array of intervals or of ECG as a stored source."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Floats
from ..base.errors import InputError
from ..base.inputs import Input
from ..base.signals import MAX_TIME_S, EcgChunk, RrChunk
from .choosing.plausibility import judge_intervals
from .identity import MAX_DIGESTED_BYTES, Identity
from .kinds import SourceInfo, SourceOptions, StoredSource
from .lost_signal import with_gaps_for_lost_signal
from .units import MS_IN, chosen_unit

ARRAY_FORMAT = "array"
_CONCEIVABLE_MS = (100.0, 10_000.0)
"""A median outside these is in another unit, or is no interval at all."""
_CHUNK_BEATS, _CHUNK_SAMPLES = 1 << 13, 1 << 17


def _one_series(values: ArrayLike) -> Floats:
    try:
        given = np.asanyarray(values)
        if given.dtype.kind in "mMc":  # Times would be cast to counts of their own unit.
            raise TypeError
        series = np.atleast_1d(np.ma.filled(given.astype(np.float64), np.nan).squeeze())
    except (TypeError, ValueError):
        raise InputError(
            f"this {type(values).__name__} is neither a path nor a series of numbers; "
            "give one path, intervals in ms, or ECG with rate_hz"
        ) from None
    if series.ndim != 1 or len(series) < 2:
        raise InputError(
            f"give one series of intervals or one lead of ECG, not an array of shape {given.shape}"
        )
    return series


def _intervals_ms(values: Floats, unit: str) -> Floats:
    if unit not in MS_IN:
        raise InputError(f"{unit} is a unit of ECG; give its sampling rate too, as rate_hz")
    # Rounding undoes only the error of the product: 0.809 s is 809 ms.
    rr_ms = values if unit == "ms" else np.round(values * MS_IN[unit], 9)
    if len(bad := np.flatnonzero(~((rr_ms > 0) & (rr_ms < MAX_TIME_S)))):
        raise InputError(
            f"the value {values[bad[0]]:g} at index {bad[0]} is not an interval between two beats; "
            "remove it, or give rate_hz if this is ECG"
        )
    if not _CONCEIVABLE_MS[0] <= np.median(rr_ms) <= _CONCEIVABLE_MS[1]:
        raise InputError(
            f"the median, {np.median(values):g}, is not a heartbeat's interval in {unit}; "
            'give unit="s" for seconds, unit="ms" for milliseconds, or rate_hz if this is ECG'
        )
    if len(rr_ms) > 20 and (np.diff(rr_ms) > 0).all() and rr_ms[-1] > 10 * rr_ms[0]:
        raise InputError("these values only rise, as the times of beats do; give their differences")
    return rr_ms


class ArraySource(StoredSource):
    """ECG if the options give a rate, and otherwise intervals."""

    def __init__(self, values: ArrayLike, options: SourceOptions) -> None:
        if options.channel is not None:
            raise InputError("an array has no channels; give the one series that you want")
        self._values, unit = _one_series(values), chosen_unit(options.unit)
        self.identity = Identity("array", self._values[: MAX_DIGESTED_BYTES // 8].astype("<f8").tobytes())
        if options.rate_hz is None:
            unit = unit or "ms"
            self._values = _intervals_ms(self._values, unit)
            self.info = SourceInfo(
                "array", ARRAY_FORMAT, "rr", unit=unit, duration_s=float(self._values.sum()) / 1000
            )
            if finding := judge_intervals(self._values).finding:
                self.info.warn(f"the array {finding}; give rate_hz if it is ECG")
        elif unit in MS_IN:
            raise InputError(f"{unit} is a unit of intervals, and rate_hz is for ECG; leave out one of them")
        else:
            rate_hz = float(options.rate_hz)
            self.info = SourceInfo(
                "array", ARRAY_FORMAT, "ecg", None, rate_hz, unit, len(self._values) / rate_hz
            )

    def read(self) -> Iterator[Input]:
        return with_gaps_for_lost_signal(self._chunks())

    def _chunks(self) -> Iterator[Input]:
        rate_hz = self.info.rate_hz
        size = _CHUNK_SAMPLES if rate_hz else _CHUNK_BEATS
        for at in range(0, len(self._values), size):
            part = self._values[at : at + size]
            yield EcgChunk(part, rate_hz, at / rate_hz) if rate_hz else RrChunk(part)
