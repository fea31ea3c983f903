"""Follows the heartbeat stream in time order, and turns it into alerts and rows.

Between the stream's items, other things fall due: a marker, the end of a protocol's stage, or a move in the table
of alarm states. Each is done at its exact time, so it does not matter which input lets that time pass.
"""

import uuid
from collections.abc import Sequence
from dataclasses import replace

from ..alarms.complexity import ComplexityAlarm
from ..alarms.engine import Engine
from ..alarms.episodes import Episodes
from ..alarms.general import general_rules
from ..alarms.hypotension import Hypotension
from ..alarms.machine import SEEN_S
from ..alarms.output_faults import OutputFaults
from ..alarms.rate import INTERVAL_S, RATE_MEASURES, SMOOTH_BPM, Rate
from ..alarms.rule import Measure
from ..alarms.states import AlarmStates
from ..base.arrays import Floats
from ..base.events import Beats, Event
from ..base.heartbeat import EMITTED_S, SHAPE, TIME_S, FoundBeats, Observation, StreamItem, Visibility
from ..base.inputs import DeviceStatus, Marker
from ..base.pressure import PressureReading, typed_pressure_mmhg, without_typed_pressure
from ..base.row_layout import HELD_SIGNALS
from ..base.signals import Role
from ..beats.explanations import ALL_BUT_EARLY
from ..config.settings import Config
from ..protocols.protocol import find_protocol
from .beat_pressures import BeatPressures
from .course import Course
from .gap_log import GapLog
from .respiration import Respiration
from .row_signals import HeldSignal, LoadSignal, RowSignal
from .rows import COMPLEXITY_SCORE, Finished, Rows


class StreamFollower:
    def __init__(self, config: Config) -> None:
        self.time_s = 0.0
        self.rows = Rows(config)
        self.gap_log = GapLog()
        self._rate = Rate(config.alarms)
        self._events: list[Event] = []

        self.episodes = Episodes(uuid.uuid4().hex[:16])
        self.states = AlarmStates(self.episodes, config.alarms)
        self.engine = Engine(self.episodes)
        self.engine.add(*general_rules(config.alarms))
        self.output_faults = OutputFaults(self.engine)
        self._hypotension = Hypotension(self.engine, config.alarms)
        self.complexity = ComplexityAlarm(self.engine, config.complexity, self.rows.columns)
        self._row_subjects = Measure.IS_IRREGULAR, self.complexity.rule

        self.protocol = find_protocol(config.protocol.name)(self.engine, config)
        self._has_protocol = config.protocol.name != "none"
        self.course = Course(self.protocol, self.complexity, self.rows.columns)

        self.beat_pressures: BeatPressures | None = None
        self.respiration = Respiration()
        self.row_signals: dict[Role, RowSignal] = {role: HeldSignal(role) for role in HELD_SIGNALS}
        self.row_signals |= {"load": LoadSignal(self.protocol), "breathing": self.respiration}

    def follow(self, items: Sequence[StreamItem], until_s: float) -> None:
        """Take the next piece of the stream, which is then complete up to `until_s`."""
        for item in items:
            if isinstance(item, FoundBeats):
                self._take_beats(item)
                continue
            self._pass_time(item.time_s)
            if isinstance(item, Observation):
                self._take_observation(item)
            elif isinstance(item, PressureReading):
                self._take_reading(item)
            else:
                self.episodes.acknowledge(self.time_s, item.by)
                self.states.acknowledge(self.time_s)
        self._pass_time(until_s)

    def take_events(self) -> list[Event]:
        """Those since the last call. `follow` comes first, since it lets the newest alerts out."""
        if self.beat_pressures:
            self._release_rows()
            self._emit_alerts()
        events, self._events = self._events, []
        return events

    def finish(self) -> None:
        self._emit_rows(self.rows.flush(self.time_s))
        self._release_rows(is_last=True)
        self.course.finish(self.time_s)
        self._emit_alerts()

    def take_device_status(self, status: DeviceStatus) -> None:
        self._events.append(status)
        if status.battery_pct is not None:
            self.engine.observe({Measure.BATTERY_PCT: float(status.battery_pct)}, self.time_s)

    def expect_pressure(self) -> BeatPressures:
        """From the first call on, rows wait for their pressures."""
        self.beat_pressures = self.beat_pressures or BeatPressures()
        return self.beat_pressures

    # Time.

    def _due_s(self, until_s: float) -> float:
        """When the next thing falls due, given that all input up to `until_s` has come."""
        return min(self.course.due_by(until_s), self.states.due_s)

    def _pass_time(self, until_s: float) -> None:
        while (due_s := self._due_s(until_s)) <= until_s:
            # An alarm's state moves only once its time is past, since an observation of that very time may cancel it.
            if due_s == until_s == self.states.due_s:
                break
            self._do_what_is_due(due_s)
        self._advance(until_s)

    def _do_what_is_due(self, due_s: float) -> None:
        self._advance(due_s)
        if due_s == self.states.due_s:
            self.states.move()
            self.engine.hold_back_for(self.states.raised, self.time_s)
        elif marker := self.course.take_due(self.time_s):
            self._mark(marker)

    def _advance(self, until_s: float) -> None:
        if until_s > self.time_s:
            self.time_s = until_s
        self.engine.advance(self.time_s)
        self._emit_alerts()

    def _emit_alerts(self) -> None:
        self.engine.write_episodes()
        self._events += self.episodes.take_alerts()

    def _mark(self, marker: Marker) -> None:
        if typed_mmhg := typed_pressure_mmhg(marker.label):
            # What else it says may still begin a phase, as "upright, BP 120/80" does.
            marker = marker if without_typed_pressure(marker.label) else replace(marker, is_note=True)
            self._take_reading(PressureReading(self.time_s, marker.time_s, *typed_mmhg, is_spot=True))
        self._events.append(marker)
        self.course.mark(marker, self.time_s)

    # The stream's items.

    def _take_observation(self, seen: Observation) -> None:
        if seen.visibility is Visibility.NO_DATA:
            self._emit_rows(self.rows.flush(self.time_s))
            self._emit_alerts()
        self.gap_log.observe(seen)
        self._rate.observe(seen)
        self.respiration.observe(seen)
        self.protocol.observe(seen)
        self.states.observe(seen)
        self.engine.hold_back_for(self.states.raised, self.time_s)

    def _take_reading(self, reading: PressureReading) -> None:
        self._events.append(reading)
        self.expect_pressure().add_reading(reading)
        self._hypotension.judge(reading, self.time_s)
        self.protocol.pressure(reading)
        self._release_rows()

    def _take_beats(self, beats: FoundBeats) -> None:
        """Beats go in a block as far as the next thing that falls due."""
        last_s = beats.rows.item(-1, EMITTED_S)
        while (due_s := self._due_s(last_s)) < last_s:
            if count := int(beats.rows[:, EMITTED_S].searchsorted(due_s, side="right")):
                self._analyse(replace(beats, rows=beats.rows[:count]))
                beats = FoundBeats(beats.rows[count:], is_excluded=beats.is_excluded)
            self._do_what_is_due(due_s)
        self._analyse(beats)

    def _analyse(self, beats: FoundBeats) -> None:
        detections, rates = self._rate.feed(beats, self.time_s)
        self.engine.observe_block(RATE_MEASURES, rates)
        if self._has_protocol:
            self._tell_protocol(beats, rates)
        self._events.append(detections)
        if beats.is_excluded:
            self._emit_rows(self.rows.flush(rates.item(SEEN_S, 0)))
            self._emit_rows(self.rows.leave_out(detections, beats.ruled_out))
        else:
            self._emit_rows(self.rows.feed(beats, rates))
        self.time_s = rates.item(SEEN_S, -1)

    def _tell_protocol(self, beats: FoundBeats, rates: Floats) -> None:
        time_s = beats.rows[:, TIME_S]
        self.protocol.beats(time_s, rates[SEEN_S], rates[SMOOTH_BPM])
        self.protocol.shapes(time_s, beats.rows[:, SHAPE])
        self.protocol.intervals(time_s, rates[INTERVAL_S])
        if beats.ruled_out == ALL_BUT_EARLY:
            self.protocol.ectopic_beat(time_s.item(0))

    # Finished rows.

    def _emit_rows(self, finished: Finished | None) -> None:
        """Alarms read the rows at once. Everything else gets them once they have their pressures."""
        if finished is None:
            return
        beats, observations = finished.beats, finished.observations
        for signal in self.row_signals.values():
            signal.fill(beats)
        if self.beat_pressures:
            self.beat_pressures.add_rows(beats)
        else:
            self._hand_on(beats)
        if finished.estimates is not None:
            self._events.append(finished.estimates)
        details = self.complexity.weigh(beats, observations[COMPLEXITY_SCORE])
        self.course.rest.add(finished)
        self.engine.observe_block(self._row_subjects, observations, details)
        if self.engine.column_rules:
            self.engine.observe_rows(beats, observations[SEEN_S])

    def _release_rows(self, is_last: bool = False) -> None:
        if self.beat_pressures and (beats := self.beat_pressures.take(self.time_s, is_last)):
            self._hand_on(beats)

    def _hand_on(self, beats: Beats) -> None:
        self._events.append(beats)
        self.course.phases.add(beats, has_pressure=self.beat_pressures is not None)
        self.protocol.rows(beats)
