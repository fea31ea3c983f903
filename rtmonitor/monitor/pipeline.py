"""The whole pipeline for one subject. It does no I/O and reads no clock.

    named signals -> front ends -> heartbeat stream -> edits -> alarms, and labels -> indices -> protocols

Invariants:
- Any way of cutting the input gives the same beats, indices and alerts, and ticks only let time pass.
- Later input never changes what was emitted, and alerts come in time order.
- Alarms read the beats as detected; indices read the corrected series; no gate silences an alarm.
"""

import uuid
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..alarms.complexity import ComplexityAlarm
from ..alarms.engine import Engine
from ..alarms.episodes import Episodes
from ..alarms.general import general_rules
from ..alarms.hypotension import Hypotension
from ..alarms.output_faults import OutputFaults
from ..alarms.rate import Rate
from ..alarms.rule import Measure
from ..alarms.states import AlarmStates
from ..base.columns import Column, without
from ..base.edits import Edit
from ..base.events import Beats, Detections, Event
from ..base.heartbeat import (
    EMITTED_S,
    QUALITY,
    RR_MS,
    SHAPE,
    TIME_S,
    FoundBeats,
    Observation,
    StreamItem,
    Visibility,
)
from ..base.inputs import (
    Acknowledge,
    DeviceStatus,
    Gap,
    Input,
    Marker,
    OutputStatus,
    Reminder,
    Tick,
)
from ..base.load import LOAD_COLUMN
from ..base.pressure import PRESSURE_COLUMNS, PressureReading, typed_pressure_mmhg, without_typed_pressure
from ..base.signals import Chunk
from ..base.summaries import MonitorStatus, PhaseSummary, Summary, Totals
from ..beats.explanations import ALL_BUT_EARLY
from ..config.settings import Config
from ..front_ends.intake import Heard, Intake
from ..indices.lle import Wolf
from ..protocols.protocol import find_protocol
from .beat_pressures import BeatPressures
from .course import Course
from .editing import Editing
from .gap_log import GapLog
from .respiration import Respiration
from .rows import DETECTION_COLUMNS, Finished, Rows


class Monitor:
    """Feed it input in time order, and call `finish` at the end.

    >>> from rtmonitor import Beats, RrChunk
    >>> monitor = Monitor()
    >>> events = monitor.feed(RrChunk([800, 812, 795])) + monitor.finish()
    >>> [row["time_s"] for event in events if isinstance(event, Beats) for row in event.rows()]
    [0.8, 1.612, 2.407]
    """

    def __init__(self, config: Config | None = None, *, edits: Sequence[Edit] = ()) -> None:
        self.config = config = config or Config()
        self.time_s = 0.0
        """How far the input has run."""
        self._intake = Intake(config.alarms)
        self.editing = Editing(edits, config.alarms.pause_s) if edits else None
        self._rate = Rate(config.alarms)
        self._rows = Rows(config)
        self._respiration = Respiration()
        self._beat_pressures: BeatPressures | None = None
        self._episodes = Episodes(uuid.uuid4().hex[:16])
        self._states = AlarmStates(self._episodes, config.alarms)
        self._engine = Engine(self._episodes)
        self._engine.add(*general_rules(config.alarms))
        self._output_faults = OutputFaults(self._engine)
        self._hypotension = Hypotension(self._engine, config.alarms)
        self._complexity = ComplexityAlarm(self._engine, config.complexity, self.columns)
        self._protocol = find_protocol(config.protocol.name)(self._engine, config)
        self._course = Course(self._protocol, self._complexity, self.columns)
        self.markers = self._course.markers
        self.gap_log = GapLog()
        self._events: list[Event] = []

    @property
    def last_beat_s(self) -> float:
        return self._intake.stream.last_beat_s

    @property
    def missing_data(self) -> tuple[float, str | None]:
        """The seconds in all gaps so far, and the cause of the one that is open."""
        stream = self._intake.stream
        return stream.gaps_s, stream.latest.cause if stream.is_in_gap else None

    @property
    def columns(self) -> tuple[Column, ...]:
        """The columns of its `Beats` events."""
        return self._rows.columns

    @property
    def has_pressure(self) -> bool:
        """Whether any has come."""
        return self._beat_pressures is not None

    @property
    def load_unit(self) -> str | None:
        """None until a load has come."""
        return self._protocol.load.unit if self._protocol.load else None

    @property
    def absent_columns(self) -> tuple[Column, ...]:
        """Those of `columns` whose signal has not come. Files and messages leave them out."""
        return PRESSURE_COLUMNS * (not self.has_pressure) + (LOAD_COLUMN,) * (self.load_unit is None)

    @property
    def written_columns(self) -> tuple[Column, ...]:
        """Those of beats.csv."""
        return without(self.absent_columns, self.columns)

    def feed(self, item: Input) -> list[Event]:
        intake = self._intake
        match item:
            case Chunk():
                if item.signal.role == "breathing":
                    self._respiration.feed(item, intake.stream.time_s)
                elif item.signal.role == "load":
                    self._course.take_load(item, self.time_s)
                has_news = intake.feed(item)
                if intake.has_pressure:
                    self._pressures()
                if not has_news:
                    return []
            case Heard():
                self._take_heard(item)
            case Tick():
                intake.wait(item.time_s)
            case Gap():
                intake.lose(item)
                self._respiration.lose(item, intake.stream.time_s)
                self._course.load_signal.lose(item)
            case Marker():
                self._course.expect(item)
            case Acknowledge():
                intake.stream.acknowledge(item.by)
            case Reminder():
                self._states.remind(self.time_s)
            case DeviceStatus():
                self._device_status(item)
                intake.change_device(item)
            case OutputStatus():
                self._output_faults.take(item, self.time_s)
            case _:
                raise TypeError(f"a monitor cannot be fed {type(item).__name__}")
        self._follow_stream()
        return self._take_events()

    def finish(self) -> list[Event]:
        """Complete the pending rows. Alarms whose condition has not ended stay raised."""
        self._intake.finish()
        self._follow_stream(is_last=True)
        self._emit_rows(self._rows.flush(self.time_s))
        self._release_rows(is_last=True)
        self._course.finish(self.time_s)
        if self.editing:
            self.editing.refuse_unused(self.time_s)
        return self._take_events()

    def _take_events(self) -> list[Event]:
        self._release_rows()
        self._emit_alerts()
        events, self._events = self._events, []
        return events

    def _emit_alerts(self) -> None:
        self._engine.write_episodes()
        self._events += self._episodes.take_alerts()

    def _take_heard(self, heard: Heard) -> None:
        self._intake.retell(heard)
        if heard.breathing is not None:
            self._respiration.retell(heard.breathing)
        if heard.has_pressure:
            self._pressures()
        if heard.device:
            self._device_status(heard.device)

    def _take_stream(self, is_last: bool) -> list[StreamItem]:
        return self._intake.take(is_last)

    def _follow_stream(self, is_last: bool = False) -> None:
        items, until_s = self._take_stream(is_last), self._intake.stream.time_s
        if self.editing:
            items, until_s = self.editing.filter(items, until_s, is_last)
        for item in items:
            if isinstance(item, FoundBeats):
                self._take_beats(item)
            elif isinstance(item, Observation):
                self._take_observation(item)
            elif isinstance(item, PressureReading):
                self._pass_time(item.time_s)
                self._take_reading(item)
            else:
                self._pass_time(item.time_s)
                self._episodes.acknowledge(self.time_s, item.by)
                self._states.acknowledge(self.time_s)
        self._pass_time(until_s)

    def _take_observation(self, seen: Observation) -> None:
        self._pass_time(seen.time_s)
        if seen.visibility is Visibility.NO_DATA:
            self._emit_rows(self._rows.flush(self.time_s))
            self._emit_alerts()
        self.gap_log.observe(seen)
        self._rate.observe(seen)
        self._respiration.observe(seen)
        self._protocol.observe(seen)
        self._states.observe(seen)
        self._engine.hold_back_for(self._states.raised, self.time_s)

    def _pressures(self) -> BeatPressures:
        """From the first call on, rows wait for their pressures."""
        self._beat_pressures = self._beat_pressures or BeatPressures()
        return self._beat_pressures

    def _take_reading(self, reading: PressureReading) -> None:
        self._events.append(reading)
        self._pressures().add_reading(reading)
        self._hypotension.judge(reading, self.time_s)
        self._protocol.pressure(reading)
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
        rates, rows = self._rate.feed(beats, self.time_s), beats.rows
        self._engine.observe(rates.measures(), rates.seen_s, rates.onset_s, rates.shown_bpm)
        self._protocol.beats(rows[:, TIME_S], rates.seen_s, rates.smooth_bpm)
        self._protocol.shapes(rows[:, TIME_S], rows[:, SHAPE])
        self._protocol.intervals(rows[:, TIME_S], rates.interval_s)
        if beats.ruled_out == ALL_BUT_EARLY:
            self._protocol.ectopic_beat(rows.item(0, TIME_S))
        columns = rows[:, TIME_S], rates.seen_s, rows[:, RR_MS], rates.shown_bpm, rows[:, QUALITY]
        detections = np.array(columns).T
        self._events.append(Detections(DETECTION_COLUMNS, detections))
        if beats.is_excluded:
            self._emit_rows(self._rows.flush(rates.seen_s.item(0)))
            self._emit_rows(self._rows.leave_out(detections, beats.ruled_out))
        else:
            self._emit_rows(self._rows.feed(detections, beats))
        self.time_s = rates.seen_s.item(-1)

    def _due_s(self, until_s: float) -> float:
        return min(self._course.due_by(until_s), self._states.due_s)

    def _pass_time(self, until_s: float) -> None:
        # An alarm's state moves only once its time is past, since an observation of that very time may cancel it.
        while (due_s := self._due_s(until_s)) < until_s or (due_s == until_s and due_s != self._states.due_s):
            self._do_what_is_due(due_s)
        self._advance(until_s)

    def _do_what_is_due(self, due_s: float) -> None:
        self._advance(due_s)
        if due_s == self._states.due_s:
            self._states.move()
            self._engine.hold_back_for(self._states.raised, self.time_s)
        elif marker := self._course.take_due(self.time_s):
            self._mark(marker)

    def _advance(self, until_s: float) -> None:
        self.time_s = max(self.time_s, until_s)
        self._engine.advance(self.time_s)
        self._emit_alerts()

    def _device_status(self, status: DeviceStatus) -> None:
        self._events.append(status)
        if status.battery_pct is not None:
            self._engine.observe({Measure.BATTERY_PCT: float(status.battery_pct)}, self.time_s)

    def _mark(self, marker: Marker) -> None:
        if typed_mmhg := typed_pressure_mmhg(marker.label):
            # What else it says may still begin a phase, as "upright, BP 120/80" does.
            marker = marker if without_typed_pressure(marker.label) else replace(marker, is_note=True)
            self._take_reading(PressureReading(self.time_s, marker.time_s, *typed_mmhg, is_spot=True))
        self._events.append(marker)
        self._course.mark(marker, self.time_s)

    def _emit_rows(self, finished: Finished | None) -> None:
        if finished is None:
            return
        finished = finished._replace(beats=self._respiration.fill(finished.beats))
        self._course.fill_load(finished.beats)
        if self._beat_pressures:
            self._beat_pressures.add_rows(finished.beats)
        else:
            self._hand_on(finished.beats)
        if finished.estimates is not None:
            self._events.append(finished.estimates)
        measures, details = self._complexity.rows(finished.beats)
        self._course.rest.add(finished)
        measures[Measure.IS_IRREGULAR] = finished.irregular
        self._engine.observe(measures, finished.seen_s, details=details)
        self._engine.observe_rows(finished.beats, finished.seen_s)

    def _release_rows(self, is_last: bool = False) -> None:
        if self._beat_pressures and (beats := self._beat_pressures.take(self.time_s, is_last)):
            self._hand_on(beats)

    def _hand_on(self, beats: Beats) -> None:
        self._events.append(beats)
        self._course.phases.add(beats, self.has_pressure)
        self._protocol.rows(beats)

    def _remarks(self) -> dict[str, str]:
        return self._respiration.remarks(self._rows.remarks()) | self._course.rest.remarks(self.time_s)

    def status(self) -> MonitorStatus:
        """What a screen needs beside the events: the phase, the baseline, and why indices are empty."""
        status = self._course.status(self.time_s)
        status["remarks"] = self._remarks()
        if self.has_pressure:
            status["has_pressure"], status["beats_are_pulses"] = True, self._intake.beats_are_pulses
        return status

    def warnings(self) -> list[str]:
        """What became of the markers, the load and the respiration channel."""
        return self._course.warnings() + self._respiration.warnings()

    def totals(self) -> Totals:
        stream, alerts = self._intake.stream, self._episodes.raised_counts
        return self._course.phases.totals(self.time_s, stream.gaps, stream.gaps_s, alerts)

    def summary(self) -> Summary:
        """The totals and each phase's figures so far, as in summary.json."""
        return self._summary(self._course.phases.summary(self.time_s))

    def summary_without_phases(self) -> Summary:
        """Their figures take a moment, which a live run cannot spare."""
        return self._summary([])

    def _summary(self, phases: list[PhaseSummary]) -> Summary:
        embedding = self._rows.index(Wolf).embedding
        findings = [*self._engine.findings, *self._protocol.findings(self.time_s)]
        summary = Summary(
            totals=self.totals(),
            phases=phases,
            protocol=self._protocol.summary(self.time_s, phases),
            findings=[finding.copy() for finding in sorted(findings, key=lambda found: found["start_s"])],
            markers=[marker.copy() for marker in self.markers.listed],
            unused_labels=self.markers.unused_labels(),
            baseline={name: band[1] for name, band in self._complexity.bands.items()},
            wolf_embedding=embedding and {"delay": embedding[0], "dimension": embedding[1]},
            remarks=self._remarks() | self._engine.remarks(),
        )
        if self.load_unit is not None:
            summary["load_unit"] = self.load_unit
        return summary
