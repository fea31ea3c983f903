"""Reads the first signal whose role is load. It goes straight to the rows and the protocol, as markers do."""

import math

import numpy as np

from ..base.inputs import Gap
from ..base.load import LoadTrace
from ..base.signals import Chunk, Series, Waveform

VALUES_PER_S = 4
# A live waveform may lag behind the heart. One that has been silent for longer is unknown.
WAVE_HOLD_S = 5.0


class LoadSignal:
    def __init__(self) -> None:
        self.trace: LoadTrace | None = None
        self._name = ""
        self._last_cell = -math.inf
        self._unused: list[str] = []

    def feed(self, chunk: Chunk, now_s: float) -> LoadTrace:
        if self.trace is None:
            self.trace, self._name = LoadTrace(chunk.signal.unit), chunk.signal.name
        if chunk.signal.name != self._name:
            if chunk.signal.name not in self._unused:
                self._unused.append(chunk.signal.name)
        elif isinstance(chunk, Series):
            self.trace.add(chunk.time_s, chunk.values)
        elif isinstance(chunk, Waveform) and chunk.count:
            self._thin(chunk, self.trace)
        self.trace.forget_old(now_s)
        return self.trace

    def _thin(self, wave: Waveform, trace: LoadTrace) -> None:
        """Keeps the first sample of each quarter of a second. Times are rounded, so that no cut can change them."""
        time_s = np.round(wave.start_s + np.arange(wave.count) / wave.rate_hz, 6)
        if time_s[0] > trace.known_until_s:
            trace.add([trace.known_until_s], [math.nan])
        cells = np.floor(time_s * VALUES_PER_S)
        is_kept = np.diff(cells, prepend=self._last_cell) > 0
        # Samples are single floats, in which 12.3 has a tail.
        trace.add(time_s[is_kept], np.round(wave.samples[is_kept].astype(float), 3))
        self._last_cell, trace.known_until_s = cells[-1], round(wave.end_s + WAVE_HOLD_S, 6)

    def lose(self, gap: Gap) -> None:
        if self.trace and gap.signal == self._name:
            self.trace.add([min(gap.time_s, self.trace.known_until_s)], [math.nan])
            self._last_cell = -math.inf

    def warnings(self) -> list[str]:
        return [f"the load is read from '{self._name}', so '{name}' is not used" for name in self._unused]
