"""The whole pipeline for one subject. It does no I/O and reads no clock.

    named signals -> front ends -> heartbeat stream -> edits -> alarms, and labels -> indices -> protocols

`Intake` makes the stream, `Editing` filters it, and `StreamFollower` does the rest. `Monitor` joins the three.

Invariants:
- Any way of cutting the input gives the same beats, indices and alerts, and ticks only let time pass.
- Later input never changes what was emitted, and alerts come in time order.
- Alarms read the beats as detected; indices read the corrected series; no gate silences an alarm.
"""

from collections.abc import Sequence

from ..base.columns import Column, without
from ..base.edits import Edit
from ..base.events import Event
from ..base.heartbeat import StreamItem
from ..base.inputs import Acknowledge, DeviceStatus, Gap, Input, Marker, OutputStatus, Reminder, Tick
from ..base.pressure import PRESSURE_COLUMNS
from ..base.signals import Chunk
from ..base.summaries import MonitorStatus, PhaseSummary, Summary, Totals
from ..config.settings import Config
from ..front_ends.intake import Heard, Intake
from ..indices.lle import Wolf
from .follower import StreamFollower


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
        self._intake = Intake(config.alarms)
        self.editing = None
        if edits:
            from .editing import Editing  # Work without edits starts sooner without it.

            self.editing = Editing(edits, config.alarms.pause_s)
        self._follower = StreamFollower(config)
        self.markers, self.gap_log = self._follower.course.markers, self._follower.gap_log

    @property
    def time_s(self) -> float:
        """How far the input has run."""
        return self._follower.time_s

    @property
    def last_beat_s(self) -> float:
        return self._intake.stream.last_beat_s

    @property
    def missing_data(self) -> tuple[float, str | None]:
        """The seconds in all gaps so far, and the cause of the one that is open."""
        stream = self._intake.stream
        return stream.gaps_s, stream.latest.cause if stream.is_in_gap else None

    @property
    def open_gap(self) -> Gap | None:
        """The gap that the heart's signal is in just now."""
        stream, seen = self._intake.stream, self._intake.stream.latest
        return (
            Gap(seen.gap_start_s, seen.cause, is_long_interval=seen.is_long_interval)
            if stream.is_in_gap
            else None
        )

    @property
    def columns(self) -> tuple[Column, ...]:
        """The columns of its `Beats` events."""
        return self._follower.rows.columns

    @property
    def has_pressure(self) -> bool:
        """Whether any has come."""
        return self._follower.beat_pressures is not None

    @property
    def load_unit(self) -> str | None:
        """None until a load has come."""
        load = self._follower.protocol.load
        return load.unit if load else None

    @property
    def absent_columns(self) -> tuple[Column, ...]:
        """Those of `columns` whose signal has not come. Files and messages leave them out."""
        absent = tuple(each.column for each in self._follower.row_signals.values() if not each.has_values)
        return absent if self.has_pressure else PRESSURE_COLUMNS + absent

    @property
    def written_columns(self) -> tuple[Column, ...]:
        """Those of beats.csv."""
        return without(self.absent_columns, self.columns)

    def feed(self, item: Input) -> list[Event]:
        """Returns the events that this input completes."""
        intake, follower = self._intake, self._follower
        if isinstance(item, Chunk):
            if row_signal := follower.row_signals.get(item.signal.role):
                row_signal.feed(item, intake.stream.time_s)
            has_news = intake.feed(item)
            if intake.has_pressure:
                follower.expect_pressure()
            if not has_news:
                return []
        else:
            self._take_other(item)
        self._follow_stream(is_last=False)
        return follower.take_events()

    def _take_other(self, item: Input) -> None:
        intake, follower = self._intake, self._follower
        match item:
            case Heard():
                self._take_heard(item)
            case Tick():
                intake.wait(item.time_s)
            case Gap():
                intake.lose(item)
                for row_signal in follower.row_signals.values():
                    row_signal.lose(item, intake.stream.time_s)
            case Marker():
                follower.course.expect(item)
            case Acknowledge():
                intake.stream.acknowledge(item.by)
            case Reminder():
                follower.states.remind(self.time_s)
            case DeviceStatus():
                follower.take_device_status(item)
                intake.change_device(item)
            case OutputStatus():
                follower.output_faults.take(item, self.time_s)
            case _:
                raise TypeError(f"a monitor cannot be fed {type(item).__name__}")

    def _take_heard(self, heard: Heard) -> None:
        self._intake.retell(heard)
        if heard.breathing is not None:
            self._follower.respiration.retell(heard.breathing)
        if heard.has_pressure:
            self._follower.expect_pressure()
        if heard.device:
            self._follower.take_device_status(heard.device)

    def _take_stream(self, is_last: bool) -> list[StreamItem]:
        """`Listener` overrides this, to keep a copy."""
        return self._intake.take(is_last)

    def _follow_stream(self, is_last: bool) -> None:
        items, until_s = self._take_stream(is_last), self._intake.stream.time_s
        if self.editing:
            items, until_s = self.editing.filter(items, until_s, is_last)
        self._follower.follow(items, until_s)

    def finish(self) -> list[Event]:
        """Complete the pending rows. Alarms whose condition has not ended stay raised."""
        self._intake.finish()
        self._follow_stream(is_last=True)
        self._follower.finish()
        if self.editing:
            self.editing.refuse_unused(self.time_s)
        return self._follower.take_events()

    def _remarks(self) -> dict[str, str]:
        follower = self._follower
        on_columns = follower.respiration.remarks(follower.rows.remarks())
        return on_columns | follower.course.rest.remarks(self.time_s)

    def status(self) -> MonitorStatus:
        """What a screen needs beside the events: the phase, the baseline, and why indices are empty."""
        status = self._follower.course.status(self.time_s)
        status["remarks"] = self._remarks()
        if self.has_pressure:
            status["has_pressure"], status["beats_are_pulses"] = True, self._intake.beats_are_pulses
        return status

    def warnings(self) -> list[str]:
        """What became of the markers, the load and the respiration channel."""
        on_signals = [text for each in self._follower.row_signals.values() for text in each.warnings()]
        return self.markers.warnings() + on_signals + self._follower.protocol.warnings()

    def totals(self) -> Totals:
        stream, alerts = self._intake.stream, self._follower.episodes.raised_counts
        return self._follower.course.phases.totals(self.time_s, stream.gaps, stream.gaps_s, alerts)

    def summary(self) -> Summary:
        """The totals and each phase's figures so far, as in summary.json."""
        return self._summary(self._follower.course.phases.summary(self.time_s))

    def summary_without_phases(self) -> Summary:
        """The phases' figures take a moment, which a live run cannot spare."""
        return self._summary([])

    def _summary(self, phases: list[PhaseSummary]) -> Summary:
        follower = self._follower
        embedding = follower.rows.index(Wolf).embedding
        findings = [*follower.engine.findings, *follower.protocol.findings(self.time_s)]
        summary = Summary(
            totals=self.totals(),
            phases=phases,
            protocol=follower.protocol.summary(self.time_s, phases),
            findings=[finding.copy() for finding in sorted(findings, key=lambda found: found["start_s"])],
            markers=[marker.copy() for marker in self.markers.listed],
            unused_labels=self.markers.unused_labels(),
            baseline={name: median for name, (_, median, _) in follower.complexity.bands.items()},
            wolf_embedding=embedding and {"delay": embedding[0], "dimension": embedding[1]},
            remarks=self._remarks() | follower.engine.remarks(),
        )
        if self.load_unit is not None:
            summary["load_unit"] = self.load_unit
        return summary
