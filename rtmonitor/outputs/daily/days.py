"""The days whose files are open, and which of them each input and event belongs to."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ...base.events import Alert, Beats, Detections, Event
from ...base.inputs import DeviceStatus, Gap, Input, OutputStatus, Tick, further_signal
from ...base.signals import Chunk
from ...base.summaries import Totals, describe_totals
from ...sources.kinds import SourceInfo
from ...sources.wall_time import Clock, clock_of
from ..recording_file import RecordingFile, date_stamp, dated_path
from ..recording_queue import RecordingQueue
from ..sink import SinkRequest
from .cutting import DayEvent, event_since, input_since, split_event, split_input
from .day_folder import DayFolder
from .results_queue import ResultsQueue
from .seam import first_gap_s
from .summary import DayEnd

LINGER_S = 10.0
"""Yesterday stays open for so long, since data can come after the ticks that waited for it."""


@dataclass
class _Day:
    start_s: float
    """In the run's times, as `end_s` is."""
    dated: SourceInfo
    """With the day's own start."""
    first_warning: int
    """The place, among the source's warnings, of the first that is this day's own."""
    end_s: float = math.inf
    clock: Clock | None = None
    recording: RecordingFile | None = None
    folder: DayFolder | None = None

    def set_start(self, run: SourceInfo) -> None:
        self.dated = replace(run, start=run_clock(run).at(self.start_s))
        self.clock = clock_of(self.dated)


def run_clock(run: SourceInfo) -> Clock:
    """A replay without a date turns over by the time at which it is played, though its tables have no clock."""
    clock = clock_of(replace(run, is_replay=False))
    assert clock
    return clock


class Days:
    def __init__(self, request: SinkRequest, report: Callable[[OutputStatus], None]) -> None:
        self._request, self._monitor, self._info = request, request.monitor, request.source.info
        self._recordings = (
            RecordingQueue(self._info, request.config.recording, report) if request.recording else None
        )
        self._results = ResultsQueue(report, self._tell_complete) if request.folder else None
        self._open: list[_Day] = []
        self._standing_warnings = len(self._info.warnings)
        """How many the source had given before the run began. These go into every day's summary."""
        self._device: DeviceStatus | None = None
        self._gaps: dict[str, Gap] = {}
        """Of each signal that has sent nothing since its gap. The heart's has no name."""
        self._rows_due, self._last_row_s = 0, -math.inf
        """How many detected beats still lack their row, and the time of the latest row."""

    def _tell_named(self, path: Path) -> None:
        self._request.say(f"Recording {self._request.subject} to {path}")

    def _tell_complete(self, folder: DayFolder, totals: Totals) -> None:
        self._request.say(f"Results of {self._request.subject} in {folder.path}: {describe_totals(totals)}")

    def _info_of(self, day: _Day) -> SourceInfo:
        dated = day.dated
        return replace(
            self._info,
            start=dated.start,
            time_zone=dated.time_zone,
            is_replay=dated.is_replay,
            duration_s=None,
        )

    def begin(self, start_s: float, run: SourceInfo) -> None:
        request, is_first = self._request, not self._open
        day = _Day(start_s, run, self._standing_warnings if is_first else len(self._info.warnings))
        day.set_start(run)
        assert day.dated.start
        if self._recordings and request.recording:
            path = dated_path(request.recording, day.dated.start)
            day.recording = RecordingFile(
                path, request.subject, request.config, lambda: self._info_of(day), self._tell_named
            )
            self._recordings.begin(day.recording)
        if self._results and request.folder:
            path = request.folder / date_stamp(day.dated.start)
            day.folder = DayFolder(path, request.subject, self._monitor, start_s, lambda: day.clock)
            self._results.begin(day.folder)
        self._open.append(day)
        if not is_first:
            for item in self._standing(start_s):
                self._record(day, item)

    def _standing(self, time_s: float) -> list[Input]:
        """What a new file must begin with: the device's state, and the gaps that are still open."""
        open_gaps = dict(self._gaps)
        if first_gap_s(self._monitor, time_s) <= time_s:
            open_gaps.setdefault("", self._monitor.open_gap or Gap(time_s))
        gaps = [replace(gap, time_s=time_s) for gap in open_gaps.values()]
        return [self._device, *gaps] if self._device else [*gaps]

    def end_today(self, end_s: float) -> None:
        self._open[-1].end_s = end_s

    def set_clock(self, run: SourceInfo) -> None:
        self._open[-1].set_start(run)

    def _record(self, day: _Day, item: Input) -> None:
        if self._recordings and day.recording:
            self._recordings.offer(day.recording, input_since(item, day.start_s), ())

    def add_input(self, item: Input) -> None:
        if isinstance(item, DeviceStatus):
            self._device = item
        elif isinstance(item, Gap):
            self._gaps[item.signal] = item
        elif isinstance(item, Chunk) and item.count:
            self._gaps.pop(further_signal(item), None)
        rest: Input | None = item
        for day in self._open[:-1]:
            own, rest = split_input(rest, day.end_s) if rest else (None, None)
            if own:
                self._record(day, own)
        if rest:
            self._record(self._open[-1], rest)

    def add_events(self, events: Sequence[Event]) -> None:
        for event in events:
            if isinstance(event, Detections):
                self._rows_due += len(event)
            elif isinstance(event, Beats) and len(event):
                self._rows_due, self._last_row_s = self._rows_due - len(event), event["time_s"].item(-1)
        rest: list[DayEvent] = [event for event in events if isinstance(event, DayEvent)]
        for day in self._open:
            parts = [split_event(event, day.end_s) for event in rest]
            own, rest = [a for a, _ in parts if a is not None], [b for _, b in parts if b is not None]
            if self._recordings and day.recording:
                alerts = [event_since(event, day.start_s) for event in own if isinstance(event, Alert)]
                self._recordings.offer(day.recording, None, alerts)
            if self._results and day.folder and own:
                self._results.offer(day.folder, own)

    def close_past(self, now_s: float) -> None:
        """Closes the days that are over. A row comes a little after its beat, and its day waits for it."""
        while now_s > (end_s := self._open[0].end_s) + LINGER_S and (
            not self._rows_due or self._last_row_s > end_s
        ):
            self._close(self._open.pop(0))

    def _close(self, day: _Day) -> None:
        end_s = day.end_s if day.end_s < math.inf else max(self._monitor.time_s, day.start_s)
        if self._recordings and day.recording and day.end_s < math.inf:
            self._record(day, Tick(end_s))
            self._recordings.end(day.recording)
        if self._results and day.folder:
            warnings = self._info.warnings
            info = replace(
                self._info_of(day),
                duration_s=round(end_s - day.start_s, 6),
                origin_s=day.start_s,
                warnings=warnings[: self._standing_warnings] + warnings[day.first_warning :],
            )
            gap_log = self._monitor.gap_log.between(day.start_s, end_s)
            of_run = self._monitor.summary_without_phases()
            self._results.end(day.folder, DayEnd(info, day.start_s, end_s, gap_log, of_run))
        day.recording = day.folder = None  # They refer back to it, and a live run seldom collects cycles.

    async def ready(self) -> None:
        for queue in (self._recordings, self._results):
            if queue:
                await queue.ready()

    async def close(self) -> str | None:
        """Returns what was lost."""
        while self._open:
            self._close(self._open.pop(0))
        losses = [await queue.close() for queue in (self._recordings, self._results) if queue]
        return "; ".join(filter(None, losses)) or None
