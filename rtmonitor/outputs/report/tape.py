"""What the viewer needs of a run, gathered as it goes and in bounded memory: every beat, the gaps and the ECG."""

import math
from collections.abc import Sequence

import numpy as np

from ...base.arrays import Floats
from ...base.events import Alert, Beats, Detections, Event, Label
from ...base.inputs import Gap, Input
from ...base.signals import EcgChunk
from .ecg_store import EcgStore
from .packing import pack_columns

BEAT_DECIMALS = {"time_s": 6, "rr_ms": 1, "nn_ms": 1, "label": 0}
BEATS_PER_BLOCK = 4096
MAX_BEATS = 1_500_000
MAX_ALERTS = 20_000
MAX_GAPS = 10_000
SLOT_S = 10.0
_LEAST_GAP_S = 0.02


class Tape:
    def __init__(self) -> None:
        self.ecg = EcgStore()
        self.alerts: list[Alert] = []
        self.gaps_s: list[list[float]] = []
        """The last may be open, with an infinite end."""
        self.doubtful_slots: set[int] = set()
        """Each SLOT_S of the recording in which a beat was corrected or left out."""
        self.normal_slots: set[int] = set()
        self.last_beat_s = 0.0
        self.beats = 0
        self._packed_beats: list[str] = []
        self._waiting: list[Floats] = []
        self._waiting_beats = 0
        self._ecg_end_s = math.nan

    def add(self, fed: Input | None, events: Sequence[Event]) -> None:
        if isinstance(fed, EcgChunk) and len(fed.samples):
            self._add_ecg(fed)
        elif isinstance(fed, Gap) and not fed.signal:
            self._begin_gap(fed.time_s if math.isnan(self._ecg_end_s) else self._ecg_end_s)
        for event in events:
            if isinstance(event, Beats) and self.beats < MAX_BEATS:
                self._add_beats(event)
            elif isinstance(event, Alert) and len(self.alerts) < MAX_ALERTS:
                self.alerts.append(event)
            elif isinstance(event, Detections) and not isinstance(fed, EcgChunk | Gap | None):
                self._end_gap(float(event["time_s"][0]))
                self._ecg_end_s = math.nan

    def _add_ecg(self, chunk: EcgChunk) -> None:
        self.ecg.add(chunk)
        if chunk.start_s - self._ecg_end_s > _LEAST_GAP_S:
            self._begin_gap(self._ecg_end_s)
        self._ecg_end_s = chunk.end_s
        is_known = np.isfinite(chunk.samples)
        for edge in [0, *(np.flatnonzero(is_known[1:] != is_known[:-1]) + 1).tolist()]:
            (self._end_gap if is_known[edge] else self._begin_gap)(chunk.start_s + edge / chunk.rate_hz)

    @property
    def _is_in_gap(self) -> bool:
        return bool(self.gaps_s) and self.gaps_s[-1][1] == math.inf

    def _begin_gap(self, time_s: float) -> None:
        if not self._is_in_gap and len(self.gaps_s) < MAX_GAPS:
            self.gaps_s.append([time_s, math.inf])

    def _end_gap(self, time_s: float) -> None:
        if self._is_in_gap:
            self.gaps_s[-1][1] = time_s
            if time_s - self.gaps_s[-1][0] < _LEAST_GAP_S:
                self.gaps_s.pop()

    def _add_beats(self, beats: Beats) -> None:
        self._waiting.append(np.array([beats[name] for name in BEAT_DECIMALS]))
        self.beats, self._waiting_beats = self.beats + len(beats), self._waiting_beats + len(beats)
        if self._waiting_beats >= BEATS_PER_BLOCK:
            self.packed_beats()

    def packed_beats(self) -> list[str]:
        if self._waiting_beats:
            columns = np.concatenate(self._waiting, axis=1)
            self._waiting, self._waiting_beats = [], 0
            time_s, *_, label = columns
            slots, is_normal = (time_s // SLOT_S).astype(int), label == Label.NORMAL
            self.doubtful_slots.update(slots[~is_normal].tolist())
            self.normal_slots.update(slots[is_normal].tolist())
            self.last_beat_s = float(time_s[-1])
            self._packed_beats.append(pack_columns(columns, list(BEAT_DECIMALS.values())))
        return self._packed_beats
