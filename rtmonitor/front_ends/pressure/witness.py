"""A further pressure as a second witness: a filter that joins its evidence to the heartbeat stream, in time order."""

import math
from collections.abc import Sequence
from dataclasses import replace

from ...base.heartbeat import EMITTED_S, Activity, FoundBeats, Observation, StreamItem
from ...base.pressure import PressureReading
from ...beats.pulse.results import WaveState
from ...config.alarms import AlarmSettings
from .evidence import Evidence, WaveChange
from .further import FurtherPressure
from .testimony import Testimony

# A pressure is known within this time of its pulse.
LATEST_READING_S = 3.0


class SecondWitness:
    def __init__(self, settings: AlarmSettings, seen: Observation) -> None:
        self.pressure = FurtherPressure(settings)
        self._testimony = Testimony(settings)
        self._seen = seen  # What the heart's own signal last observed,
        self._joined = seen  # and what was last passed on, with the pulses counted in.
        self._now_s = seen.time_s
        self._items: list[StreamItem] = []

    def filter(self, items: Sequence[StreamItem], until_s: float) -> list[StreamItem]:
        for item in items:
            if isinstance(item, FoundBeats):
                self._take_beats(item)
                continue
            self._reach(item.time_s)
            if isinstance(item, Observation):
                self._seen = item
                self._observe(even_if_same=True)
            else:
                self._items.append(item)
        self._reach(until_s)
        joined, self._items = self._items, []
        return joined

    def last_readings(self) -> list[StreamItem]:
        """Of what was measured before the end, but would have become known only after it."""
        readings: list[StreamItem] = []
        while self.pressure.due_s < self._now_s + LATEST_READING_S:
            readings += (
                replace(each, time_s=self._now_s)
                for each in self.pressure.take()
                if isinstance(each, PressureReading) and each.measured_s <= self._now_s
            )
        return readings

    def _reach(self, time_s: float) -> None:
        """Take the evidence from before this time. At the time itself the heart's signal always goes first."""
        testimony = self._testimony
        while (due_s := min(self.pressure.due_s, testimony.doubt_ends_s)) < time_s:
            self._now_s = max(self._now_s, due_s)
            if due_s == testimony.doubt_ends_s:
                testimony.doubt_ends_s = math.inf
                self._observe()
            else:
                for evidence in self.pressure.take():
                    self._take_evidence(evidence)
        self._now_s = max(self._now_s, time_s)

    def _take_evidence(self, evidence: Evidence) -> None:
        if isinstance(evidence, PressureReading):
            is_late = evidence.time_s < self._now_s
            self._items.append(replace(evidence, time_s=self._now_s) if is_late else evidence)
            return
        self._testimony.take(evidence)
        if isinstance(evidence, WaveChange) or not self._is_uneventful:
            self._observe()

    @property
    def _is_uneventful(self) -> bool:
        """Whether the two agree, so that another beat or pulse can change no observation."""
        is_doubted = self._testimony.doubt_ends_s < math.inf or self._testimony.state is WaveState.PULSELESS
        return self._seen.activity is Activity.BEATING and not is_doubted

    def _observe(self, even_if_same: bool = False) -> None:
        joined = self._testimony.judge_observation(self._seen)
        if even_if_same or joined != self._joined:
            self._joined = joined
            self._items.append(replace(joined, time_s=self._now_s))

    def _take_beats(self, beats: FoundBeats) -> None:
        for row in range(len(beats.rows)):
            self._reach(beats.rows.item(row, EMITTED_S))
            beat = FoundBeats(beats.rows[row : row + 1], math.nan if row else beats.pause_s)
            self._items.append(self._testimony.judge_beat(beat, self._seen, self._now_s))
            if not self._is_uneventful:
                self._observe()
