"""The whole pipeline for one subject. It does no I/O and reads no clock.

Invariants:
- Any way of cutting the input gives the same beats, indices and alerts, and ticks only let time pass.
- Later input never changes what was emitted, and alerts come in time order.
- Alarms read the beats as detected; indices read the corrected series; no gate silences an alarm.
"""

import heapq
import itertools
import math
import uuid
from collections.abc import Callable
from functools import partial
from typing import Literal

import numpy as np

from ..alarms.complexity import ComplexityAlarm
from ..alarms.engine import Engine
from ..alarms.general import REPORTED_FAULTS, general_rules
from ..alarms.rate import Rate
from ..alarms.rule import Measure
from ..base.arrays import Floats
from ..base.columns import Column
from ..base.errors import InputError
from ..base.events import Detections, Event
from ..base.inputs import (
    STALLED_STATES,
    Acknowledge,
    DeviceStatus,
    Gap,
    Input,
    Marker,
    OutputStatus,
    Tick,
    further_signal,
)
from ..base.signals import EcgChunk, RrChunk
from ..base.summaries import MarkerFields, MonitorStatus, Summary, Totals
from ..beats.ecg.results import TraceState
from ..config.settings import Config
from ..indices.lle import Wolf
from ..protocols.protocol import find_protocol
from .phases import Phases
from .rows import DETECTION_COLUMNS, Finished, Rows
from .signal_state import SignalState
from .time_axis import (
    BELIEVED,
    EMITTED_S,
    NO_BEATS,
    QUALITY,
    RR_MS,
    SHAPE,
    TIME_S,
    EcgIntake,
    Found,
    TraceChange,
    interval_beats,
)

BASELINE_MARKER = "baseline"
MAX_LISTED_MARKERS = 10_000


class Monitor:
    """Feed it input in time order, and call `finish` at the end.

    >>> from rtmonitor import Beats, RrChunk
    >>> monitor = Monitor()
    >>> events = monitor.feed(RrChunk([800, 812, 795])) + monitor.finish()
    >>> [row["time_s"] for event in events if isinstance(event, Beats) for row in event.rows()]
    [0.8, 1.612, 2.407]
    """

    def __init__(self, config: Config | None = None) -> None:
        self.config = config = config or Config()
        self.time_s = 0.0
        """How far the input has run."""
        self._ecg = EcgIntake()
        self._rate = Rate(config.alarms)
        self._rows = Rows(config)
        self._engine = Engine(uuid.uuid4().hex[:16])
        self._engine.add(*general_rules(config.alarms))
        self._signal = SignalState(self._engine, config.alarms)
        self._complexity = ComplexityAlarm(self._engine, config.complexity, self.columns)
        self._protocol = find_protocol(config.protocol.name)(self._engine, config)
        self._phases = Phases(self.columns, self._protocol)
        # What is due at a known time: (time_s, order of arrival, action).
        self._agenda: list[tuple[float, int, Callable[[], None]]] = []
        self._arrivals = itertools.count()
        self._events: list[Event] = []
        self._markers: list[MarkerFields] = []
        self._expects_data = False
        self._faults: dict[str, dict[str, str]] = {}

    @property
    def last_beat_s(self) -> float:
        return self._signal.last_beat_s

    @property
    def columns(self) -> tuple[Column, ...]:
        """The columns of its `Beats` events."""
        return self._rows.columns

    def feed(self, item: Input) -> list[Event]:
        if further_signal(item):
            return []
        match item:
            case EcgChunk():
                self._feed_ecg(item)
            case RrChunk():
                self._feed_intervals(item)
            case Tick():
                self._tick(item.time_s)
            case Gap():
                start_s = item.time_s if math.isnan(self._ecg.end_s) else self._ecg.end_s
                self._interrupt_ecg()
                self._run(NO_BEATS, start_s)
                self._begin_gap(start_s, item.reason)
            case Marker():
                self._schedule(item.time_s, partial(self._mark, item))
                self._run(NO_BEATS, self.time_s)
            case Acknowledge():
                self._events += self._engine.acknowledge(self.time_s, item.by)
            case DeviceStatus():
                self._device_status(item)
            case OutputStatus():
                self._output_status(item)
            case _:
                raise TypeError(f"a monitor cannot be fed {type(item).__name__}")
        return self._take_events()

    def finish(self) -> list[Event]:
        """Complete the pending rows. Alarms whose condition has not ended stay raised."""
        self._interrupt_ecg()
        self._emit_rows(self._rows.flush(self.time_s))
        return self._take_events()

    def _take_events(self) -> list[Event]:
        self._emit_alerts()
        events, self._events = self._events, []
        return events

    def _emit_alerts(self) -> None:
        self._events += self._engine.take_alerts()

    def _feed_ecg(self, chunk: EcgChunk) -> None:
        if not len(chunk.samples):
            return
        end_s = self._ecg.end_s
        if chunk.start_s < self.last_beat_s or chunk.end_s <= end_s:
            raise InputError(
                f"ECG from {chunk.start_s:g} s came after later input; times must not run backwards"
            )
        if self._ecg.is_broken_by(chunk):
            self._interrupt_ecg()
            self._begin_gap(end_s, "no data")
        # After missing samples, the gap lasts until the detector sees a real one.
        if math.isnan(self._ecg.end_s) and self._signal.trace != TraceState.MISSING:
            self._begin_data("ecg", chunk.start_s)
        self._run_found(self._ecg.feed(chunk, self._signal.has_seen_rhythm), self._ecg.end_s)

    def _interrupt_ecg(self) -> None:
        end_s = self._ecg.end_s
        if not math.isnan(end_s):
            self._run_found(self._ecg.interrupt(), end_s)

    def _run_found(self, found: Found, until_s: float) -> None:
        beats, changes = found
        for change in changes:
            self._schedule(change.time_s, partial(self._trace_changed, change))
        self._run(beats, until_s)

    def _feed_intervals(self, chunk: RrChunk) -> None:
        if not len(chunk.rr_ms):
            return
        self._interrupt_ecg()
        resumes = self._signal.kind != "rr" or self._signal.is_in_gap
        quality = float(self._signal.has_contact)
        beats = interval_beats(chunk, self.time_s if resumes else self.last_beat_s, quality)
        if beats[0, TIME_S] < self.last_beat_s:
            raise InputError(
                f"a beat at {beats[0, TIME_S]:g} s came after later ones; times must be in order"
            )
        if resumes:
            self._begin_data("rr", float(beats[0, TIME_S]))
        self._run(beats, float(beats[-1, TIME_S]))

    def _tick(self, time_s: float) -> None:
        # While an ECG is merely late, nothing is known about the heart, so the clock waits for it.
        end_s = self._ecg.end_s
        if time_s - end_s <= self.config.alarms.no_data_s:
            return
        if not math.isnan(end_s):
            self._interrupt_ecg()
            self._begin_gap(end_s, "no data")
        self._run(NO_BEATS, time_s)

    def _begin_gap(self, start_s: float, reason: str) -> None:
        self._emit_rows(self._rows.flush(self.time_s))
        self._emit_alerts()
        self._signal.begin_gap(start_s, self.time_s, reason)
        self._emit_alerts()

    def _begin_data(self, kind: Literal["ecg", "rr"], start_s: float) -> None:
        self._run(NO_BEATS, start_s)
        self._signal.begin_data(kind, start_s, self.time_s)
        self._emit_alerts()

    def _trace_changed(self, change: TraceChange) -> None:
        was_missing = self._signal.trace == TraceState.MISSING
        self._signal.change_trace(change.signal, change.heart, change.silent_s, self.time_s)
        if change.signal == TraceState.MISSING:
            self._begin_gap(self.time_s, "samples are missing")
        elif was_missing:
            self._begin_data("ecg", self.time_s)

    def _device_status(self, status: DeviceStatus) -> None:
        self._events.append(status)
        self._signal.change_device(status, self.time_s, is_ecg_running=not math.isnan(self._ecg.end_s))
        if not self._expects_data and status.state not in STALLED_STATES:
            self._expects_data = True
            self._schedule(self.time_s + self.config.alarms.first_data_s, self._check_first_data)

    def _check_first_data(self) -> None:
        if self._signal.has_heard_nothing:
            self._begin_gap(0.0, "no data has come yet")

    def _output_status(self, status: OutputStatus) -> None:
        failed = self._faults.setdefault(status.alarm, {})
        if status.ok != (status.name in failed):
            return
        if status.ok:
            del failed[status.name]
        else:
            failed[status.name] = status.detail
        causes = "; ".join(f"{name}: {why}" for name, why in failed.items())
        rule = REPORTED_FAULTS[status.alarm]
        self._engine.observe({rule: float(bool(failed))}, self.time_s, details=[causes])

    def _mark(self, marker: Marker) -> None:
        self._events.append(marker)
        if len(self._markers) < MAX_LISTED_MARKERS:
            self._markers.append(
                MarkerFields(time_s=marker.time_s, label=marker.label, is_note=marker.is_note)
            )
        if marker.is_note:
            return
        is_baseline = marker.label.strip().lower() == BASELINE_MARKER
        if is_baseline:
            self._complexity.restart_baseline(self.time_s)
        self._protocol.mark(marker.label, marker.time_s, self.time_s)
        self._complexity.set_resting(self._protocol.at_rest)
        self._phases.begin(marker.label, marker.time_s, is_baseline)

    def _schedule(self, time_s: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._agenda, (time_s, next(self._arrivals), action))

    def _run(self, beats: Floats, until_s: float) -> None:
        """Take beats and what is on the agenda, in the order of their times, up to `until_s`."""
        while (
            due_s := min(self._agenda[0][0] if self._agenda else math.inf, self._protocol.due_s)
        ) <= until_s:
            count = int(beats[:, EMITTED_S].searchsorted(due_s, side="right"))
            self._advance(beats[:count], due_s)
            beats = beats[count:]
            if due_s == self._protocol.due_s:
                self._protocol.on_due(self.time_s)
            else:
                heapq.heappop(self._agenda)[2]()
            self._emit_alerts()
        self._advance(beats, until_s)

    def _advance(self, beats: Floats, until_s: float) -> None:
        if len(beats):
            columns = beats.T.copy()
            time_s, rr_ms, quality = columns[TIME_S], columns[RR_MS], columns[QUALITY]
            rate_bpm, shown_bpm, slow_bpm, fast_bpm = self._rate.feed(
                time_s, rr_ms, quality, columns[BELIEVED]
            )
            measures, seen_s, since_s = self._signal.beats(beats, float(self.time_s))
            measures[Measure.RATE_BPM] = rate_bpm
            measures[Measure.SLOW_RATE_BPM], measures[Measure.FAST_RATE_BPM] = slow_bpm, fast_bpm
            self._engine.observe(measures, seen_s, since_s, shown_bpm)
            self._protocol.beats(time_s, seen_s, rate_bpm)
            detections = np.array((time_s, seen_s, rr_ms, shown_bpm, quality)).T
            self._events.append(Detections(DETECTION_COLUMNS, detections))
            self._emit_rows(self._rows.feed(detections, columns[SHAPE]))
        self.time_s = max(self.time_s, until_s)
        self._engine.advance(self.time_s)
        self._emit_alerts()

    def _emit_rows(self, finished: Finished | None) -> None:
        if finished is None:
            return
        self._events.append(finished.beats)
        if finished.estimates is not None:
            self._events.append(finished.estimates)
        measures, details = self._complexity.rows(finished.beats)
        measures[Measure.IS_IRREGULAR] = finished.irregular
        self._engine.observe(measures, finished.seen_s, details=details)
        self._engine.observe_rows(finished.beats, finished.seen_s)
        self._phases.add(finished.beats)

    def _remarks(self) -> dict[str, str]:
        return self._rows.remarks() | self._complexity.remarks()

    def status(self) -> MonitorStatus:
        """What a screen needs beside the events: the phase, the baseline, and why indices are empty."""
        phase, protocol = self._phases.current, self._protocol
        return MonitorStatus(
            phase=phase.label,
            stage=protocol.stage,
            next_marker=protocol.next_markers.get(protocol.stage, ""),
            phase_start_s=phase.start_s,
            phase_change=self._phases.changes(phase),
            protocol=protocol.status(self.time_s),
            baseline=self._complexity.bands,
            remarks=self._remarks(),
        )

    def totals(self) -> Totals:
        labels = self._phases.label_counts()
        return Totals(
            duration_s=self.time_s,
            beats=sum(labels.values()),
            labels=labels,
            gaps=self._signal.gaps,
            gaps_s=self._signal.gaps_s(self.time_s),
            alerts=dict(self._engine.raised_counts),
        )

    def summary(self) -> Summary:
        """The totals and each phase's figures so far, as in summary.json."""
        phases = self._phases.summary(self.time_s)
        embedding = self._rows.index(Wolf).embedding
        return Summary(
            totals=self.totals(),
            phases=phases,
            protocol=self._protocol.summary(self.time_s, phases),
            findings=[finding.copy() for finding in self._engine.findings],
            markers=[marker.copy() for marker in self._markers],
            baseline={name: band[1] for name, band in self._complexity.bands.items()},
            wolf_embedding=embedding and {"delay": embedding[0], "dimension": embedding[1]},
            remarks=self._remarks(),
        )
