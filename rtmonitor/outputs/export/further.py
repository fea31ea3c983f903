"""A recording's further signals, kept in temporary files between the two passes of an export."""

import math
import re
import tempfile
import weakref
from bisect import bisect_right
from collections.abc import Callable, Iterator

import numpy as np

from ...base.arrays import Floats
from ...base.breathing import PER_MINUTE
from ...base.signals import Series, Signal, Waveform, held_in_order
from .outline import Extent

SERIES_HZ = 4.0
"""The rate at which a format without time stamps holds a series."""
_BLOCK = 1 << 16
_NO_LOAD = -10.0
"""EDF holds its lower limit where a load is unknown. That must be under zero, which would be read back as rest."""


class FurtherSignal:
    def __init__(self, signal: Signal) -> None:
        self.signal, self.extent = signal, Extent()
        if signal.role == "pressure" or signal.unit == PER_MINUTE:
            self.extent.make_room_for_zero()
        elif signal.role == "load":
            self.extent.add(np.array([_NO_LOAD]))
        self.rate_hz: float | None = None
        """None for a series."""
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._count, self._last_s = 0, -math.inf

    @property
    def label(self) -> str:
        """Its name, safe in a file's name and in a header, whichever recording or gateway it came from."""
        return re.sub(r"\W", "_", self.signal.name)

    def add(self, chunk: Waveform | Series) -> None:
        if isinstance(chunk, Series):
            self._write(chunk.time_s, chunk.values)
            return
        if chunk.start_s - self._last_s > 2.5 / chunk.rate_hz:
            self.add_gap(self._last_s + 1 / chunk.rate_hz)
        self.rate_hz = self.rate_hz or chunk.rate_hz
        self._write(chunk.start_s + np.arange(chunk.count) / chunk.rate_hz, chunk.samples)

    def add_gap(self, time_s: float) -> None:
        if self._count and np.isfinite(self._rows()[-1, 1]):
            self._write(np.array([time_s]), np.array([np.nan]))

    def _write(self, time_s: Floats, values: np.ndarray) -> None:
        if len(values):
            time_s = held_in_order(time_s, self._last_s)
            self._file.write(np.column_stack((time_s, values)).astype(np.float64).tobytes())
            self._count, self._last_s = self._count + len(values), float(time_s[-1])
            self.extent.add(values)

    def _rows(self) -> Floats:
        self._file.flush()
        return (
            np.memmap(self._file, np.float64, "r", shape=(self._count, 2))
            if self._count
            else np.empty((0, 2))
        )

    def blocks(self) -> Iterator[tuple[Floats, np.ndarray]]:
        """Its times and values. A gap starts with a NaN."""
        rows = self._rows()
        for at in range(0, self._count, _BLOCK):
            time_s, values = np.array(rows[at : at + _BLOCK]).T
            yield time_s, values.astype(np.float32) if self.rate_hz else values

    def evenly(
        self, rate_hz: float, length: int, recording_time_s: Callable[[Floats], Floats]
    ) -> Iterator[Floats]:
        """`length` values at a file's even rate. `recording_time_s` turns the file's times into the recording's."""
        for first in range(0, length, _BLOCK):
            yield self._at(recording_time_s(np.arange(first, min(first + _BLOCK, length)) / rate_hz))

    def _at(self, time_s: Floats) -> Floats:
        """The values at rising times, or NaN. A waveform is interpolated, and a series holds its last value."""
        rows = self._rows()
        # Bisecting the column itself would copy it whole.
        first, last = (bisect_right(rows, float(end_s), key=lambda row: row[0]) for end_s in time_s[[0, -1]])
        own_s, values = np.array(rows[max(first - 2, 0) : last + 2]).T
        if not len(values):
            return np.full(len(time_s), np.nan)
        before = own_s.searchsorted(time_s + 1e-6, side="right") - 1
        held = np.where(before < 0, np.nan, values[before])
        if self.rate_hz is None:
            return held
        between = np.interp(time_s, own_s, values)
        is_over = time_s > self._last_s + 0.999 / self.rate_hz
        return np.where(is_over | np.isnan(held), np.nan, np.where(np.isnan(between), held, between))


def resampling_remark(signals: list[FurtherSignal], unknown: str) -> list[str]:
    """`unknown` says what the format holds where there is no value."""
    if not signals:
        return []
    names = ", ".join(each.label for each in signals)
    return [
        f"{names}: this format needs even times, so each timed value is repeated until the next one. Where there "
        f"is none, the file holds {unknown}. --format csv keeps each value with its own time."
    ]
