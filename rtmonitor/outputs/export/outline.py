"""When a signal was sampled, and how large its values are."""

import math
from array import array
from dataclasses import dataclass, field

import numpy as np

from ...base.signals import Waveform

WHOLE_GAINS = (1.0, 200.0, 1000.0)
"""Counts for each unit under which samples are often whole numbers, so that 16 bits hold them exactly."""
_GAP_S = 0.02


@dataclass
class Extent:
    low: float = math.inf
    high: float = -math.inf
    whole_gains: tuple[float, ...] = WHOLE_GAINS

    def add(self, values: np.ndarray) -> None:
        known = values[np.isfinite(values)].astype(np.float64)
        if len(known):
            self.low, self.high = min(self.low, known.min()), max(self.high, known.max())
            self.whole_gains = tuple(
                gain for gain in self.whole_gains if np.abs(known * gain - np.rint(known * gain)).max() < 4e-3
            )

    def make_room_for_zero(self) -> None:
        """Zero stands for an unknown pressure. The lowest real value in its place would be read back as hypotension."""
        self.add(np.zeros(1))


@dataclass
class WaveOutline:
    starts_s: "array[float]" = field(default_factory=lambda: array("d"))
    ends_s: "array[float]" = field(default_factory=lambda: array("d"))
    counts: "array[int]" = field(default_factory=lambda: array("q"))
    stretches: list[int] = field(default_factory=list)
    """The first chunk of each run without a gap."""
    holes_s: list[tuple[float, float]] = field(default_factory=list)
    """Runs of missing samples inside the stretches."""
    extent: Extent = field(default_factory=Extent)

    def add(self, chunk: Waveform, after_gap: bool) -> None:
        if after_gap or not self.counts or chunk.start_s - self.ends_s[-1] > _GAP_S:
            self.stretches.append(len(self.counts))
        self.starts_s.append(chunk.start_s)
        self.ends_s.append(chunk.end_s)
        self.counts.append(len(chunk.samples))
        self.extent.add(chunk.samples)
        edges = np.flatnonzero(np.diff(np.isfinite(chunk.samples), prepend=True, append=True))
        for start_s, end_s in (chunk.start_s + edges / chunk.rate_hz).reshape(-1, 2).tolist():
            if self.holes_s and abs(start_s - self.holes_s[-1][1]) < 0.5 / chunk.rate_hz:
                start_s = self.holes_s.pop()[0]
            self.holes_s.append((start_s, end_s))
