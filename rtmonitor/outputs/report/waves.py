"""What a report keeps of the signals themselves, which no edit changes: the ECG, the pressure wave and the gaps."""

import math

from ...base.inputs import Input
from ...base.pressure import MIN_PRESSURE_HZ, mmhg_per_unit, series_part
from ...base.signals import RATE_TOLERANCE, EcgChunk, Signal, Waveform
from ..safe_files import explaining
from .signal_gaps import SignalGaps
from .wave_store import WaveStore

MAX_ECG_HZ, MAX_PRESSURE_HZ = 380.0, 130.0
_PRESSURE_STEP_MMHG = 0.25


class Waves:
    def __init__(self) -> None:
        self.ecg = WaveStore(MAX_ECG_HZ)
        self.pressure_wave = WaveStore(MAX_PRESSURE_HZ, _PRESSURE_STEP_MMHG)
        """In mmHg."""
        self.has_pulse_beats = False
        """Whether the beats were taken from a pressure wave."""
        self._gaps = SignalGaps()
        self._pressure_signal: Signal | None = None
        self._pressure_end_s = -math.inf

    @property
    def gaps_s(self) -> list[list[float]]:
        return self._gaps.spans_s

    def add(self, fed: Input | None) -> None:
        self._gaps.add(fed)
        if not isinstance(fed, Waveform):
            return
        with explaining("the report's ECG to a temporary file", "set TMPDIR to a folder with room"):
            if isinstance(fed, EcgChunk):
                self.ecg.add(fed)
            elif (to_mmhg := mmhg_per_unit(fed.signal)) and not series_part(fed.signal):
                self._add_pressure(fed, to_mmhg)

    def close(self) -> None:
        self.ecg.close()
        self.pressure_wave.close()

    def _add_pressure(self, chunk: Waveform, to_mmhg: float) -> None:
        """Like the monitor, it takes the first pressure wave that is sampled fast enough, and no other."""
        self.has_pulse_beats |= not chunk.signal.is_further
        if chunk.rate_hz >= MIN_PRESSURE_HZ * (1 - RATE_TOLERANCE):
            self._pressure_signal = self._pressure_signal or chunk.signal
        if chunk.signal == self._pressure_signal and chunk.end_s > self._pressure_end_s:
            new = chunk.part(chunk.count_until(self._pressure_end_s), chunk.count)
            self.pressure_wave.add(Waveform(new.samples * to_mmhg, new.rate_hz, new.start_s, new.signal))
            self._pressure_end_s = chunk.end_s
