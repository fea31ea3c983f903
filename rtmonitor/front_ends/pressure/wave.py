"""From the chunks of a pressure wave to its pulses and readings, in seconds."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ...base.pressure import PressureReading
from ...base.signals import RATE_TOLERANCE, Waveform
from ...beats.pulse.results import PULSE, READING, WaveState
from ..sample_times import SampleTimes
from .evidence import Evidence, Pulse, WaveChange

if TYPE_CHECKING:
    from ...beats.pulse.detector import PulseDetector

# The detector goes on across a jump in time that is too short to hide a pulse.
MAX_JUMP_S = 0.1
# The detector is told of a gap by this much NaN, which is more than it bridges.
_MISSING_S = 0.2


class PressureWave:
    def __init__(self, asystole_s: float, mmhg_per_unit: float = 1.0) -> None:
        self._asystole_s, self._mmhg_per_unit = asystole_s, mmhg_per_unit
        self._detector: PulseDetector | None = None
        self._design_rate_hz = math.nan
        self._times = SampleTimes()

    @property
    def end_s(self) -> float:
        """Where its samples end; NaN in a gap."""
        return self._times.end_s

    @property
    def state(self) -> WaveState:
        return self._detector.state if self._detector else WaveState.STARTING

    def continues_with(self, chunk: Waveform) -> bool:
        return self._suits_detector(chunk) and abs(chunk.start_s - self.end_s) <= MAX_JUMP_S

    def _suits_detector(self, chunk: Waveform) -> bool:
        return abs(chunk.rate_hz / self._design_rate_hz - 1) <= RATE_TOLERANCE

    def feed(self, chunk: Waveform) -> list[Evidence]:
        """The caller ends the stretch before a chunk that does not continue it."""
        if not self._suits_detector(chunk):
            from ...beats.pulse.detector import PulseDetector  # Only pressure needs it compiled.

            self._detector = PulseDetector(chunk.rate_hz, self._asystole_s, self._mmhg_per_unit)
            self._design_rate_hz, self._times = chunk.rate_hz, SampleTimes()
        assert self._detector
        self._times.add(chunk)
        reports = self._detector.feed(chunk.samples)
        return [self._evidence(*row) for row in reports.tolist()]

    def end_stretch(self) -> None:
        """The detector keeps what it knows of the subject's pulses."""
        if self._detector and not math.isnan(self.end_s):
            missing = np.full(math.ceil(_MISSING_S * self._design_rate_hz), np.nan, np.float32)
            self._detector.feed(missing)
            self._times.end_stretch(skipped_samples=len(missing))

    def _evidence(self, seen: float, position: float, kind: float, *values: float) -> Evidence:
        time_s, at_s = self._times.seconds(seen), self._times.seconds(position)
        if kind == READING:
            return PressureReading(time_s, at_s, values[0], values[1], values[2])
        if kind == PULSE:
            return Pulse(time_s, at_s, values[0], bool(values[1]))
        return WaveChange(time_s, WaveState(int(values[0])))
