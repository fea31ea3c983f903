"""The front end for pressure alone. Its beats are pulses, so it misses a beat that moves no blood."""

import math

import numpy as np

from ...base.heartbeat import EMITTED_S, Activity, FoundBeats, Visibility
from ...base.inputs import Gap
from ...base.pressure import PressureReading
from ...base.signals import Waveform
from ...beats.pulse.results import WaveState
from ...config.alarms import AlarmSettings
from ..front_end import StreamWriter, WaveformFrontEnd
from .evidence import FAULTS, NO_DATA, PULSES, Pulse
from .wave import PressureWave


class PulseWaveFrontEnd(WaveformFrontEnd):
    witness = PULSES

    def __init__(self, stream: StreamWriter, settings: AlarmSettings) -> None:
        super().__init__(stream, settings)
        self._wave = PressureWave(settings.asystole_s)
        self._state = WaveState.STARTING
        self._evidence_s = 0.0
        self._seen_pause_s = math.nan
        """The length of a pause that a fault cut short. The next pulse carries it to the alarms."""

    @property
    def _end_s(self) -> float:
        return self._wave.end_s

    def feed(self, chunk: Waveform) -> None:
        self._refuse_earlier(chunk, "pressure")
        stream = self._stream
        if not self._wave.continues_with(chunk):
            if self.is_flowing:
                self.lose(Gap(chunk.start_s))
            stream.end_gap(chunk.start_s)
            self._evidence_s = chunk.start_s
            self._change(chunk.start_s, WaveState.STARTING)
        for item in self._wave.feed(chunk):
            if isinstance(item, PressureReading):
                stream.add_reading(item)
            elif isinstance(item, Pulse):
                self._add_pulse(item)
            else:
                self._change(item.time_s, item.state)
        stream.reach(self._wave.end_s)

    def lose(self, gap: Gap) -> None:
        super().lose(gap)
        self._stream.observe(self._stream.time_s, pressure_fault=NO_DATA)

    def stop(self) -> None:
        self._end_stretch()

    def _end_stretch(self) -> None:
        self._wave.end_stretch()

    def _add_pulse(self, pulse: Pulse) -> None:
        interval_ms = 1000 * (pulse.upstroke_s - self._stream.last_beat_s) if pulse.follows_on else math.nan
        rows = FoundBeats.plain(np.array([pulse.upstroke_s]), np.array([interval_ms])).rows
        rows[0, EMITTED_S] = pulse.time_s
        self._stream.add_beats(FoundBeats(rows, self._seen_pause_s))
        self._evidence_s, self._seen_pause_s = pulse.upstroke_s, math.nan

    def _change(self, time_s: float, state: WaveState) -> None:
        fault, activity = FAULTS.get(state, ""), Activity.SILENT
        if state is WaveState.PULSING:
            activity = Activity.BEATING
        elif fault:
            activity = Activity.UNKNOWN if self._stream.has_seen_rhythm else Activity.NO_RHYTHM_YET
            if self._state is WaveState.PULSELESS:
                self._seen_pause_s = time_s - self._evidence_s
        self._state = state
        self._stream.observe(
            time_s,
            poor_trace="",
            visibility=Visibility.OBSCURED if fault and activity is Activity.UNKNOWN else Visibility.CLEAR,
            activity=activity,
            evidence_s=self._evidence_s,
            witness=self.witness,
            cause=fault,
            pressure_fault=fault,
        )
