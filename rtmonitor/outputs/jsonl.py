"""A subject's events as JSON lines on standard output."""

import asyncio
from collections.abc import Sequence

from ..base.events import Beats, Estimates, Event
from ..base.inputs import Input, OutputStatus
from ..base.json_text import encode
from ..base.pressure import PressureReading
from ..mqtt.messages import Messages
from .line_writer import LineWriter
from .sink import Sink, SinkContext, SinkRequest

# While so much waits for the reader, new lines are dropped: beats and pressures first, and alerts only later.
DROP_BEATS_AT_BYTES, DROP_ALERTS_AT_BYTES = 32 << 20, 64 << 20
COMFORTABLE_BYTES = 1 << 20


class JsonLines(Sink):
    name = "standard output"

    def __init__(self, writer: LineWriter) -> None:
        self._writer = writer
        self._dropped = 0
        self._problem = ""

    async def open(self, context: SinkContext) -> None:
        self._context = context
        self._messages = Messages(context.subject, context.utc, context.absent_columns)

    def offer(self, fed: Input | None, events: Sequence[Event]) -> None:
        problem = self._writer.error
        for event in events:
            lines = [encode(message) + b"\n" for message in self._messages.of(event)]
            is_trend = isinstance(event, Beats | Estimates | PressureReading)
            if self._writer.waiting_bytes > (DROP_BEATS_AT_BYTES if is_trend else DROP_ALERTS_AT_BYTES):
                self._dropped += len(lines)
            else:
                self._writer.put(b"".join(lines))
        # Once it has been reported, the problem lasts until the reader has all but caught up.
        if self._writer.waiting_bytes > (COMFORTABLE_BYTES if self._problem else DROP_BEATS_AT_BYTES):
            problem = "nothing is reading it"
        if problem != self._problem:
            self._problem = problem
            self._context.report(OutputStatus(self.name, not problem, problem))

    async def ready(self) -> None:
        while self._writer.waiting_bytes > COMFORTABLE_BYTES:
            await asyncio.sleep(0.005)

    async def close(self) -> str | None:
        await self._writer.drain()
        if self._writer.error:
            return f"JSON lines were lost: {self._writer.error}"
        if self._dropped or self._writer.waiting_bytes:
            unwritten = self._writer.waiting_bytes
            return f"standard output was not read: {self._dropped} lines dropped, {unwritten} bytes unwritten"
        return None


def sink_for(request: SinkRequest) -> Sink | None:
    return JsonLines(request.lines) if request.lines else None
