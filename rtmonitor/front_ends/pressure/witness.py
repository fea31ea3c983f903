"""Pulses as a second witness: a filter that joins their evidence to the heartbeat stream.

- Clear pulses show that a silence or a long interval is the signal's fault. That then rings as a technical alarm.
- A pressure that runs off with no pulse shows that the heart has stopped, whatever passes for beats meanwhile.
- A wave that cannot be read changes nothing about the heart.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from ...base.heartbeat import (
    BELIEVED,
    EMITTED_S,
    QUALITY,
    RR_MS,
    TIME_S,
    VENTRICULAR,
    Activity,
    FoundBeats,
    Observation,
    StreamItem,
    Visibility,
)
from ...base.pressure import PressureReading
from ...beats.pulse.results import WaveState
from ...config.alarms import AlarmSettings
from .clear_pulses import TRANSIT_S, ClearPulses
from .evidence import FAULTS, PULSES, Evidence, Pulse
from .further import FurtherPressure

MISSED_BEATS = "pulses go on where the heart's own signal shows no beat: check the electrodes"
# The heart's own signal has reported a pause if it is no more than this shorter than that of the pulses.
SAME_PAUSE_S = 1.0


class SecondWitness:
    def __init__(self, settings: AlarmSettings, seen: Observation) -> None:
        self.pressure = FurtherPressure(settings)
        self._settings, self._slow_s = settings, 60 / settings.bradycardia_bpm
        self._seen = self._joined = seen
        self._items: list[StreamItem] = []
        self._now_s = seen.time_s
        self._state: WaveState | None = None
        self._pulses = ClearPulses()
        self._last_interval_s = 0.0
        self._doubted_until_s = math.inf
        """While finite, the signal counts as poor, for having missed beats."""
        self._pulseless_s = math.nan
        """The length of a pulseless silence that has ended, until a beat carries it."""
        self._own_pause_s = 0.0
        """The longest interval that the heart's own signal has given since the last pulse but one."""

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

    @property
    def due_s(self) -> float:
        return min(self.pressure.due_s, self._doubted_until_s)

    def _reach(self, time_s: float) -> None:
        while (due_s := self.due_s) < time_s:
            self._now_s = max(self._now_s, due_s)
            if due_s == self._doubted_until_s:
                self._doubted_until_s = math.inf
                self._observe()
            else:
                for evidence in self.pressure.take():
                    self._weigh(evidence)
        self._now_s = max(self._now_s, time_s)

    def _weigh(self, evidence: Evidence) -> None:
        if isinstance(evidence, PressureReading):
            is_late = evidence.time_s < self._now_s
            self._items.append(replace(evidence, time_s=self._now_s) if is_late else evidence)
        elif isinstance(evidence, Pulse):
            if self._pulseless_s > 0 and evidence.follows_on:
                self._pulseless_s = min(self._pulseless_s, evidence.upstroke_s - self._pulses.last_s)
            self._pulses.add(evidence)
            if self._seen.activity is not Activity.BEATING:
                self._observe()
        else:
            if self._state is WaveState.PULSELESS:
                self._pulseless_s = evidence.time_s - self._pulses.last_s
            elif evidence.state is WaveState.RUNNING_OFF:
                self._own_pause_s = 0.0
            self._state = evidence.state
            self._observe()

    def _observe(self, even_if_same: bool = False) -> None:
        joined = self._with_pulses(self._seen)
        if self._state is not None:
            joined = replace(joined, pressure_fault=FAULTS.get(self._state, ""))
        if self._doubted_until_s < math.inf:
            joined = replace(joined, poor_signal=joined.poor_signal or MISSED_BEATS)
        if even_if_same or joined != self._joined:
            self._joined = joined
            self._items.append(replace(joined, time_s=self._now_s))

    def _with_pulses(self, seen: Observation) -> Observation:
        if seen.activity in VENTRICULAR:
            return seen
        is_silent = seen.activity is Activity.SILENT
        if self._state is WaveState.PULSELESS:
            if is_silent and seen.witness.sees_quiet_trace and seen.evidence_s <= self._pulses.last_s:
                return replace(seen, evidence_s=self._silent_since_s(seen))
            visibility = Visibility.NO_DATA if seen.visibility is Visibility.NO_DATA else Visibility.CLEAR
            pulse_s = self._pulses.last_s
            return replace(
                seen, visibility=visibility, activity=Activity.SILENT, evidence_s=pulse_s, witness=PULSES
            )
        if not is_silent or self._silent_since_s(seen) == seen.evidence_s:
            return seen
        if self._state is WaveState.PULSING and self._pulses.is_newest_clear:
            visibility = Visibility.NO_DATA if seen.visibility is Visibility.NO_DATA else Visibility.OBSCURED
            poor_signal = seen.poor_signal or MISSED_BEATS
            return replace(
                seen,
                visibility=visibility,
                activity=Activity.UNKNOWN,
                cause=seen.cause or MISSED_BEATS,
                poor_signal=poor_signal,
            )
        return replace(seen, evidence_s=self._silent_since_s(seen))

    def _silent_since_s(self, seen: Observation) -> float:
        """The last beat's own pulse is no further evidence."""
        pulse_s = self._pulses.last_clear_s
        return pulse_s if pulse_s > seen.evidence_s + TRANSIT_S else seen.evidence_s

    def _take_beats(self, beats: FoundBeats) -> None:
        if self._state is None and self.due_s >= beats.rows.item(-1, EMITTED_S):
            self._items.append(beats)
            return
        for row in range(len(beats.rows)):
            self._reach(beats.rows.item(row, EMITTED_S))
            self._take_beat(FoundBeats(beats.rows[row : row + 1], math.nan if row else beats.pause_s))

    def _take_beat(self, beat: FoundBeats) -> None:
        time_s, interval_s = beat.rows.item(0, TIME_S), beat.rows.item(0, RR_MS) / 1000
        is_pause = interval_s >= self._settings.pause_s and beat.rows.item(0, BELIEVED) != 0
        if is_pause:
            self._own_pause_s = max(self._own_pause_s, interval_s)
        if interval_s > self._slow_s:
            beat = self._without_missed_beats(beat, time_s, interval_s)
        if self._state is WaveState.PULSELESS:
            if not is_pause and self._seen.activity not in VENTRICULAR:
                beat = _doubted(beat, QUALITY, BELIEVED)
        elif self._pulseless_s > 0:
            if self._pulseless_s > self._own_pause_s + SAME_PAUSE_S:
                beat = replace(beat, pause_s=self._pulseless_s)
            self._pulseless_s = math.nan
        self._last_interval_s = interval_s
        self._items.append(beat)

    def _without_missed_beats(self, beat: FoundBeats, time_s: float, interval_s: float) -> FoundBeats:
        """An interval is only as long as its longest stretch without a clear pulse."""
        longest_s = self._pulses.longest_stretch_s(time_s - interval_s, time_s)
        if longest_s is None:
            return beat
        if interval_s >= self._settings.pause_s or interval_s + self._last_interval_s > 2 * self._slow_s:
            # It would have rung, so the doubt must last until it rings in its place.
            self._doubted_until_s = self._now_s + self._settings.poor_signal_s + 1
            self._observe()
        return _doubted(beat, BELIEVED) if longest_s <= self._slow_s else replace(beat, pause_s=longest_s)


def _doubted(beat: FoundBeats, *columns: int) -> FoundBeats:
    rows = beat.rows.copy()
    rows[0, list(columns)] = 0
    return FoundBeats(rows)
