"""A respiration channel's breathing rate, which takes the place of the one from the beats."""

import numpy as np

from ..base.breathing import BreathingSource
from ..base.events import Beats
from ..base.heartbeat import Observation
from ..base.signals import Chunk


class Respiration:
    def __init__(self) -> None:
        self._beats_source = BreathingSource.INTERVALS

    def feed(self, chunk: Chunk) -> None:
        """Takes a chunk whose role is breathing."""

    def observe(self, seen: Observation) -> None:
        is_ecg = seen.witness.sees_quiet_trace and not seen.witness.watches_pulses
        self._beats_source = BreathingSource.ECG if is_ecg else BreathingSource.INTERVALS

    def fill(self, beats: Beats) -> Beats:
        """Writes its rate into finished rows, and returns them with their `breathing_from`."""
        sources = np.full(len(beats), self._beats_source, np.uint8)
        return Beats(beats.columns, beats.values, beats.nn, sources)
