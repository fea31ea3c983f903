"""The results folder and the report of a run. A thread does the writing."""

import asyncio
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from ..errors import OutputError
from ..events import Detections, Event
from ..inputs import Input, OutputStatus
from ..report.collector import Collector
from ..results import ResultFiles
from .base import Sink, SinkContext

Summarise = Callable[[], dict[str, Any]]
MAX_WAITING_BLOCKS = 100_000
COMFORTABLE_BLOCKS = 50


class ResultsSink(Sink):
    name = "results"

    def __init__(self, folder: Path, summarise: Summarise) -> None:
        self._folder, self._summarise = folder, summarise
        self._thread = ThreadPoolExecutor(1, "results")
        self._offered = self._written = 0
        self._problem = ""

    async def open(self, context: SinkContext) -> None:
        self._report = context.report
        self._files = ResultFiles(self._folder, context.columns)

    def offer(self, fed: Input | None, events: Sequence[Event]) -> None:
        if self._problem or all(isinstance(event, Detections) for event in events):
            return
        if self._offered - self._written > MAX_WAITING_BLOCKS:
            self._fail(f"the disk of {self._folder} does not answer")
            return
        self._offered += 1
        self._thread.submit(self._write, events)

    def _write(self, events: Sequence[Event]) -> None:
        try:
            if not self._problem:
                self._files.add(events)
        except OutputError as error:
            self._fail(str(error))
        self._written += 1

    def _fail(self, problem: str) -> None:
        self._problem, self.state = problem, "FAILED"
        self._report(OutputStatus(self.name, False, problem))

    async def ready(self) -> None:
        while self._offered - self._written > COMFORTABLE_BLOCKS:
            await asyncio.sleep(0.005)

    def _complete(self) -> str | None:
        if not self._problem:
            self._files.complete(self._summarise())
        return self._problem or None

    async def close(self) -> str | None:
        completing: Future[str | None] = self._thread.submit(self._complete)
        self._thread.shutdown(wait=False)
        return await asyncio.wrap_future(completing)


class ReportSink(Sink):
    name = "report"
    # Matplotlib is not safe in several threads at once.
    _thread = ThreadPoolExecutor(1, "report")

    def __init__(self, path: Path, summarise: Summarise) -> None:
        self.path = path
        self._summarise = summarise
        self._collector = Collector()

    def offer(self, fed: Input | None, events: Sequence[Event]) -> None:
        self._collector.add(fed, events)

    def _write(self) -> None:
        from ..report.bedside import write_report

        write_report(self.path, self._summarise(), self._collector)

    async def close(self) -> str | None:
        await asyncio.wrap_future(self._thread.submit(self._write))
        return None
