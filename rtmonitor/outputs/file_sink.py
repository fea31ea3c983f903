"""The results folder and the report of a run. A thread does the writing."""

import asyncio
from collections.abc import Callable, Sequence
from datetime import datetime

from ..base.events import Event
from ..base.inputs import Input, OutputStatus
from ..sources.kinds import SourceInfo
from ..sources.wall_time import Clock, clock_of, live_info
from .result_files import file_outputs
from .results import FileOutput, summarise
from .sink import Sink, SinkContext, SinkRequest
from .writer_thread import WriterThread

MAX_WAITING_BLOCKS = 100_000


class FileSink(Sink):
    name = "results"

    def __init__(self, request: SinkRequest) -> None:
        self._request = request
        self._thread = WriterThread()
        self._has_begun = False
        self._problems: dict[FileOutput, str] = {}
        self._clock_by_start: dict[datetime, Clock | None] = {}

    def _info(self) -> SourceInfo:
        info, context = self._request.source.info, self._context
        return (
            live_info(info, context.start, self._request.config.tables.time_zone) if context.is_live else info
        )

    def _clock(self) -> Clock | None:
        """A live start moves when a gateway states its own, or the computer's clock is set."""
        if (start := self._context.start) not in self._clock_by_start:
            self._clock_by_start = {start: clock_of(self._info())}
        return self._clock_by_start[start]

    async def open(self, context: SinkContext) -> None:
        self._context, self._report = context, context.report
        request = self._request
        self._outputs = file_outputs(
            request.folder, request.report, request.monitor, request.origin, request.subject, self._clock
        )

    def offer(self, fed: Input | None, events: Sequence[Event]) -> None:
        self._has_begun = True
        if self._thread.unfinished <= MAX_WAITING_BLOCKS:
            self._thread.submit(lambda: self._each(lambda output: output.add(fed, events)))
        else:
            for output in self._outputs:
                self._fail(output, f"the disk does not answer, so the {output.name} could not be written")

    def _each(self, action: Callable[[FileOutput], None]) -> None:
        """An output that fails is given up, and the others go on."""
        for output in self._outputs:
            try:
                if output not in self._problems:
                    action(output)
            except Exception as error:
                self._fail(output, str(error))

    def _fail(self, output: FileOutput, problem: str) -> None:
        if output not in self._problems:
            self._problems[output], self.trouble = problem, "FAILED"
            self._report(OutputStatus(output.name, False, problem))

    async def ready(self) -> None:
        while self._thread.is_behind:
            await asyncio.sleep(0.005)

    def _complete(self) -> None:
        # If another output kept the run from starting, the earlier results must stay.
        if self._has_begun:
            results = summarise(self._request.subject, self._info(), self._request.monitor)
            self._each(lambda output: output.complete(results))
        for output in self._outputs:
            if output in self._problems or not self._has_begun:
                output.discard()

    async def close(self) -> str | None:
        await self._thread.finish(self._complete)
        self.last_words = "".join(output.last_words for output in self._outputs)
        return "; ".join(self._problems.values()) or None


def sink_for(request: SinkRequest) -> Sink | None:
    is_wanted = (request.folder or request.report) and not request.config.recording.daily
    return FileSink(request) if is_wanted else None
