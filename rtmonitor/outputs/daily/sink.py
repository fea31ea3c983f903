"""The sink of --daily. It decides when a day ends, and holds back what may belong to the next."""

import asyncio
import heapq
import importlib
import itertools
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...base.errors import OutputError
from ...base.events import Alert, Event
from ...base.inputs import DeviceStatus, Input, Marker, OutputStatus, Tick, end_of, further_signal
from ...base.signals import Chunk, RrChunk
from ...sources.clocks import start_of
from ...sources.kinds import LiveSource
from ...sources.merging import Held
from ..folder_lock import remove_drafts
from ..recording_file import settle_journals
from ..safe_files import Drafts, is_disk_full
from ..sink import Sink, SinkContext, SinkRequest
from .cutting import split_input
from .days import Days, run_clock
from .seam import Offer, Seam, up_to_whole_ms
from .turnovers import turnovers_around


def _check_folder(folder: Path, remedy: str) -> None:
    """A full disk is no reason to refuse a run: it is waited out."""
    drafts = Drafts(overwrite=True)
    try:
        drafts.create(folder / ".trial")
    except OSError as error:
        if not is_disk_full(error):
            raise OutputError(f"cannot write {folder}: {error.strerror}; {remedy}") from None
    finally:
        drafts.discard()


class DailySink(Sink):
    name = "daily files"

    def __init__(self, request: SinkRequest) -> None:
        self._request, self._monitor = request, request.monitor
        self._seam: Seam | None = None
        """None until the source's time begins to run. Only then is its start sure."""
        self._early: list[Offer] = []
        """What was offered before then."""
        self._further = Held()
        self._markers: list[tuple[float, int, Marker]] = []
        """A heap by time and arrival. Markers and further signals wait until the heart's input reaches them."""
        self._arrivals = itertools.count()
        self._passed_s = 0.0
        """How far the input that has been passed to the days has run."""
        self._failing: set[str] = set()

    def _prepare_folders(self) -> None:
        request = self._request
        if request.recording:
            _check_folder(request.recording.parent, "set recording.folder, or give --no-record")
            settle_journals(request.recording)
        if request.folder:
            _check_folder(request.folder, "choose another --out")
            for folder in request.folder.glob("*/"):
                remove_drafts(folder)
            if request.config.tables.beats == "parquet":
                importlib.import_module("pyarrow.parquet")  # At the turnover, this would hold up the alarms.

    async def open(self, context: SinkContext) -> None:
        def report(status: OutputStatus) -> None:
            if status.ok:
                self._failing.discard(status.name)
            else:
                self._failing.add(status.name)
            self.trouble = "FAILED" if self._failing else ""
            context.report(status)

        await asyncio.to_thread(self._prepare_folders)
        self._context, self._days = context, Days(self._request, report)
        self._read_clock()
        when = f"{self._request.config.recording.turnover_time:%H:%M}"
        zone = self._clock.time_zone or f"UTC{self._clock.start:%z}"
        self.state = "on"
        self.first_words = f"The files of {context.subject} turn over each day at {when} ({zone})"

    def _read_clock(self) -> None:
        self._start = self._context.start
        self._run = self._context.dated(self._request.source.info, self._request.config.tables.time_zone)
        self._clock = run_clock(self._run)

    def _turnovers_around(self, time_s: float) -> tuple[float, float]:
        return turnovers_around(self._clock, self._request.config.recording.turnover_time, time_s)

    def offer(self, fed: Input | None, events: Sequence[Event]) -> None:
        if isinstance(fed, RrChunk) and fed.time_s is None and fed.count:
            # A reader would add up bare intervals from the day's start, but the first one began the day before.
            later_s = (fed.rr_ms.sum() - np.cumsum(fed.rr_ms)) / 1000
            fed = RrChunk(fed.rr_ms, self._monitor.last_beat_s - later_s)
        if isinstance(fed, Marker):  # It may come days ahead of its time.
            heapq.heappush(self._markers, (fed.time_s, next(self._arrivals), fed))
            fed = None
        elif fed and further_signal(fed):
            self._further.add(fed)
            fed = None
        if self._seam:
            self._follow(self._seam, fed, events)
        elif isinstance(fed, Chunk | Tick):
            self._begin(fed, events)
        elif self._is_news(fed, events):
            self._early.append((fed, events))

    def _is_news(self, fed: Input | None, events: Sequence[Event]) -> bool:
        """A device that is missing says so every few seconds, perhaps for weeks, and lists whatever else it hears."""
        last = self._early[-1][0] if self._early else None
        is_repeated = all(isinstance(item, DeviceStatus) and item.state == "stalled" for item in (last, fed))
        return not is_repeated or any(isinstance(event, Alert) for event in events)

    def _begin(self, fed: Chunk | Tick, events: Sequence[Event]) -> None:
        source = self._request.source
        # A gateway may have run for days before it was joined.
        is_gateway = isinstance(source, LiveSource) and source.sends_ticks
        start_s = self._passed_s = max(math.floor(start_of(fed) or 0.0), 0.0) if is_gateway else 0.0
        self._read_clock()
        self._begin_day(start_s, [*self._early, (fed, events)])
        self._early = []
        self._settle()

    def _begin_day(self, start_s: float, held: Sequence[Offer]) -> None:
        self._days.begin(start_s, self._run)
        self._seam = Seam(self._monitor, self._turnovers_around(start_s)[1])
        for offer in held:
            self._seam.add(*offer)

    def _follow(self, seam: Seam, fed: Input | None, events: Sequence[Event]) -> None:
        if self._context.start != self._start:
            # The clock has been set. The day so far gets the right times, and a new day gets the right name.
            self._read_clock()
            self._days.set_clock(self._run)
            if not seam.held:
                seam = self._seam = Seam(self._monitor, up_to_whole_ms(self._passed_s))
        if seam.held or (fed and end_of(fed) > seam.earliest_s):
            seam.add(fed, events)
            self._settle()
        else:
            self._pass_further(seam.earliest_s)
            self._pass(fed, events)

    def _settle(self) -> None:
        """Turns over for each seam that the held input shows, and passes on all whose day is known."""
        while seam := self._seam:
            self._pass_old(seam)
            cut_s = seam.find()
            if cut_s is not None:
                seam.earliest_s = cut_s
            self._pass_old(seam)  # The search has moved `earliest_s` on.
            if cut_s is None:
                return
            self._turn_over(cut_s, list(seam.held))

    def _pass_old(self, seam: Seam) -> None:
        self._pass_further(seam.earliest_s)
        for offer in seam.take_old():
            self._pass(*offer)

    def _turn_over(self, cut_s: float, held: list[Offer]) -> None:
        """The first of the held inputs may reach across the cut."""
        next_s = cut_s
        if held and (fed := held[0][0]):
            old, new = split_input(fed, cut_s)
            if old:
                self._pass(old, ())
            held[0] = new, held[0][1]
            next_s = (new and start_of(new)) or cut_s
        self._days.end_today(cut_s)
        # A day that was slept through gets no files.
        self._begin_day(max(cut_s, self._turnovers_around(next_s - 0.001)[0]), held)

    def _pass_further(self, until_s: float) -> None:
        for item in self._further.until(until_s):
            self._days.add_input(item)

    def _pass_markers(self, until_s: float) -> None:
        while self._markers and self._markers[0][0] <= until_s:
            self._days.add_input(heapq.heappop(self._markers)[2])

    def _pass(self, fed: Input | None, events: Sequence[Event]) -> None:
        self._passed_s = max(self._passed_s, end_of(fed) if fed else 0.0)
        self._pass_markers(self._passed_s)
        if fed:
            self._days.add_input(fed)
        self._days.add_events(events)
        self._days.close_past(self._passed_s)

    async def ready(self) -> None:
        await self._days.ready()

    async def close(self) -> str | None:
        if self._seam:
            self._seam.earliest_s = math.inf
            self._pass_old(self._seam)
            self._pass_markers(math.inf)
        return await self._days.close()
