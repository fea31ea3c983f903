"""Runs every subject in one event loop, on a thread of its own, so that a frozen terminal stops nothing."""

import asyncio
import itertools
import math
import threading
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import AsyncExitStack, aclosing, suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from ..config.settings import Config
from ..dashboard.view import Controls, View
from ..errors import RtmonitorError
from ..inputs import Marker
from ..recording.format import SUFFIX
from ..results import REPORT_NAME, summarise
from ..safe_text import safe_name
from ..sinks.base import Sink
from ..sinks.files import ReportSink, ResultsSink
from ..sinks.jsonl import JsonLines, LineWriter
from ..sinks.recorder import Recorder
from ..sinks.screen import ScreenSink
from ..sources import LiveSource, Source, SourceGroup, StoredSource
from .loop import run_loop
from .pacing import Pace
from .subject import Subject

EMBEDDED = "embedded"
WARNINGS_EVERY_S = 1.0
MAX_NOTICES = 5000


@dataclass(frozen=True)
class Plan:
    """One source, and what was asked for it."""

    source: Source
    config: Config
    name: str | None = None
    markers: list[Marker] = field(default_factory=list)
    record: Path | bool | None = None
    """A file, False for no recording, or None to record if the source is live."""


@dataclass(frozen=True)
class RunOptions:
    speed: float = 1.0
    start_s: float = 0.0
    duration_s: float = math.inf
    jsonl: bool = False
    dashboard: bool = False
    out: Path | None = None


class Session:
    def __init__(self, plans: list[Plan], options: RunOptions) -> None:
        self.views: list[View] = []
        self.subjects: list[Subject] = []
        self.errors: list[BaseException] = []
        self.last_words: list[str] = []
        self.started, self.finished = threading.Event(), threading.Event()
        self.notices: deque[str] = deque(maxlen=MAX_NOTICES)
        """For the main thread to print: standard error can block."""
        self.has_many = len(plans) > 1 or isinstance(plans[0].source, SourceGroup)
        self._plans, self._options = plans, options
        self._loop = asyncio.SelectorEventLoop()  # aiomqtt needs one, also on Windows.
        self._stopping = asyncio.Event()
        self._embedded_url = ""
        self._said: set[str] = set()
        self._lines = LineWriter(1, self.stop) if options.jsonl else None

    def start(self) -> None:
        threading.Thread(target=self._run_thread, name="monitor", daemon=True).start()

    def stop(self) -> None:
        self._call(self._stopping.set)

    def _call(self, action: Callable[..., None], *arguments: Any) -> None:
        with suppress(RuntimeError):  # The loop has already closed.
            self._loop.call_soon_threadsafe(action, *arguments)

    def _run_thread(self) -> None:
        try:
            run_loop(self._loop, self._run())
        except BaseException as error:
            self.errors.append(error)
        finally:
            self.finished.set()
            self.started.set()

    async def _run(self) -> None:
        async with AsyncExitStack() as stack:
            embedding = [plan.config.mqtt for plan in self._plans if plan.config.mqtt.url == EMBEDDED]
            if embedding:
                from ..mqtt.embedded import embedded_broker

                self._embedded_url = await stack.enter_async_context(
                    embedded_broker(embedding[0].embedded_port)
                )
                self.notices.append(f"Embedded broker at {self._embedded_url}")
            running = asyncio.gather(*map(self._run_plan, self._plans))
            while not (await asyncio.wait((running,), timeout=WARNINGS_EVERY_S))[0]:
                self._pass_on_warnings()
            self._pass_on_warnings()
            running.result()

    def _pass_on_warnings(self) -> None:
        sources = [plan.source for plan in self._plans] + [subject.source for subject in self.subjects]
        for source in sources:
            self._say_once(f"Warning: {source.info.name}: {warning}" for warning in source.info.warnings)

    def _say_once(self, messages: Iterable[str]) -> None:
        for message in messages:
            if message not in self._said:
                self._said.add(message)
                self.notices.append(message)
                if self.views and not self.has_many:
                    self.views[0].write(self.views[0].time_s, message, "medium")

    async def _until_stopped(self, work: "asyncio.Future[None]", timeout_s: float = math.inf) -> bool:
        """Returns whether the work ended first. If not, it is still running."""
        stopping = asyncio.ensure_future(self._stopping.wait())
        timeout = None if math.isinf(timeout_s) else timeout_s
        await asyncio.wait((work, stopping), timeout=timeout, return_when=asyncio.FIRST_COMPLETED)
        stopping.cancel()
        return work.done()

    async def _run_plan(self, plan: Plan) -> None:
        """One subject's failure is kept for the end, and touches no other."""
        try:
            if isinstance(plan.source, SourceGroup):
                await self._run_group(plan, plan.source)
            else:
                await self._run_subject(plan, plan.source)
        except Exception as error:
            self.errors.append(error)
            if self.has_many and isinstance(error, RtmonitorError):
                self.notices.append(f"{plan.name or plan.source.info.name} has stopped: {error}")

    async def _run_group(self, plan: Plan, group: SourceGroup) -> None:
        members: list[asyncio.Task[None]] = []

        async def admit() -> None:
            async with aclosing(group.members()) as sources:
                async for source in sources:
                    members.append(
                        asyncio.create_task(self._run_plan(replace(plan, source=source, name=None)))
                    )

        self.notices.append(f"Waiting for subjects: {group.info.describe()}")
        self.started.set()
        admitting = asyncio.create_task(admit())
        if not await self._until_stopped(admitting, self._options.duration_s):
            self._stopping.set()
            admitting.cancel()
        await asyncio.wait([admitting, *members])
        if not admitting.cancelled():
            admitting.result()

    async def _run_subject(self, plan: Plan, source: StoredSource | LiveSource) -> None:
        # Alone, a missing device is an error at once. Among others it is looked for until it comes.
        needs_preparing = False
        if isinstance(source, LiveSource):
            preparing = asyncio.ensure_future(source.prepare())
            if not await self._until_stopped(preparing):
                preparing.cancel()
                await asyncio.wait((preparing,))
                return
            needs_preparing = self.has_many and isinstance(preparing.exception(), RtmonitorError)
            if not needs_preparing:
                preparing.result()
        options = self._options
        subject = Subject(
            self._unused_name(plan.name or source.info.name),
            source,
            plan.config,
            [],
            pace=Pace(options.speed, options.start_s),
            markers=plan.markers,
            duration_s=options.start_s + options.duration_s,
            needs_preparing=needs_preparing,
        )
        self.subjects.append(subject)
        self.notices.append(f"{subject.name}: {source.info.describe()}")
        subject.sinks = self._sinks(plan, subject)
        running = asyncio.ensure_future(subject.run())
        announcing = asyncio.create_task(self._announce(subject))
        await self._until_stopped(running)
        subject.stop()
        await asyncio.wait((running,))
        announcing.cancel()
        if subject.opened.is_set():
            self.last_words += _saved_files(subject)
        running.result()

    async def _announce(self, subject: Subject) -> None:
        await subject.opened.wait()
        for sink in subject.sinks:
            if isinstance(sink, Recorder):
                self.notices.append(f"Recording {subject.name} to {sink.path}")
        self._pass_on_warnings()
        self.started.set()

    def _unused_name(self, name: str) -> str:
        taken = {subject.name for subject in self.subjects}
        return next(
            n for n in itertools.chain([name], (f"{name}-{i}" for i in itertools.count(2))) if n not in taken
        )

    def _sinks(self, plan: Plan, subject: Subject) -> list[Sink]:
        config, info = plan.config, subject.source.info
        stem = _unused_stem(Path(config.recording.folder), subject.name)
        recording = plan.record if isinstance(plan.record, Path) else None
        if plan.record is None and subject.pace is None:
            recording = stem.with_name(stem.name + SUFFIX)
        sinks: list[Sink] = [Recorder(recording, info, config)] if recording else []
        if config.mqtt.url:
            sinks.append(self._mqtt_sink(config, recording))
        if config.lsl.outlet:
            from ..sinks.lsl import LslOutlet

            sinks.append(LslOutlet(config.lsl))
        if self._lines:
            sinks.append(JsonLines(self._lines))

        def summary() -> dict[str, Any]:
            return summarise(subject.name, subject.source.info, subject.monitor)

        folder = self._options.out and self._options.out / safe_name(subject.name)
        if folder:
            sinks.append(ResultsSink(folder, summary))
        if config.protocol.name != "none":
            beside = _unused(
                recording.with_suffix(".html") if recording else stem.with_name(stem.name + ".html")
            )
            sinks.append(ReportSink(folder / REPORT_NAME if folder else beside, summary))
        if self._options.dashboard:
            self.views.append(View(subject.name, config.protocol.name, self._controls(subject)))
            sinks.append(ScreenSink(self.views[-1], subject.monitor, tuple(sinks)))
        return sinks

    def _mqtt_sink(self, config: Config, recording: Path | None) -> Sink:
        from ..mqtt.broker import parse_broker
        from ..sinks.mqtt import MqttSink

        broker = parse_broker(
            self._embedded_url if config.mqtt.url == EMBEDDED else config.mqtt.url, config.mqtt
        )
        self._say_once(f"Warning: {warning}" for warning in broker.warnings())
        return MqttSink(broker, config.mqtt, recording)

    def _controls(self, subject: Subject) -> Controls:
        def change_pace(speed: float, paused: bool) -> None:
            if subject.pace:
                subject.pace.change(subject.monitor.time_s, speed, paused)

        return Controls(
            now_s=lambda: subject.now_s,
            mark=lambda marker: self._call(subject.mark, marker),
            acknowledge=lambda: self._call(subject.acknowledge),
            pace=subject.pace,
            change_pace=lambda speed, paused: self._call(change_pace, speed, paused),
        )


def _unused(path: Path) -> Path:
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
    return next(candidate for candidate in itertools.chain([path], numbered) if not candidate.exists())


def _unused_stem(folder: Path, subject: str) -> Path:
    return _unused(folder / f"{safe_name(subject)}-{datetime.now():%Y%m%d-%H%M%S}{SUFFIX}").with_suffix("")


def _saved_files(subject: Subject) -> list[str]:
    files = [(sink.name, sink.path) for sink in subject.sinks if isinstance(sink, Recorder | ReportSink)]
    return [f"{name.capitalize()}: {path}" for name, path in files if path.exists()]
