"""JSON lines on standard output. One writer serves every subject, so that lines never interleave."""

import asyncio
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence

from ..base.events import Beats, Estimates, Event
from ..base.inputs import Input, OutputStatus
from ..base.json_text import encode
from ..base.pressure import PressureReading
from ..mqtt.messages import Messages
from .pipes import is_closed_pipe
from .sink import Sink, SinkContext, SinkRequest

# Past the first, beats are dropped; past the second, alerts too.
MAX_WAITING_BYTES = (32 << 20, 64 << 20)
COMFORTABLE_BYTES = 1 << 20
# A pager may be read slowly, so only a reader that takes nothing for this long is given up at exit.
STALLED_S = 10.0
_WRITE_BYTES = 1 << 14


class LineWriter:
    """Writes from a thread of its own, so that a reader who stops reading blocks nothing else."""

    def __init__(self, descriptor: int, on_closed: Callable[[], None]) -> None:
        self.is_closed = False
        self.error = ""
        self.written_at_s = time.monotonic()
        self._descriptor = descriptor
        self._on_closed = on_closed
        self._blocks: deque[bytes] = deque()
        self._taken_bytes = self._written_bytes = 0
        self._wake = threading.Event()
        threading.Thread(target=self._write, name="jsonl", daemon=True).start()

    @property
    def waiting_bytes(self) -> int:
        return 0 if self.is_closed else self._taken_bytes - self._written_bytes

    def put(self, lines: bytes) -> None:
        if lines and not self.is_closed:
            self._taken_bytes += len(lines)
            self._blocks.append(lines)
            self._wake.set()

    def _write(self) -> None:
        try:
            while self._wake.wait():
                self._wake.clear()
                while self._blocks:
                    block = memoryview(self._blocks.popleft())
                    while block:
                        count = os.write(self._descriptor, block[:_WRITE_BYTES])
                        block = block[count:]
                        self._written_bytes += count
                        self.written_at_s = time.monotonic()
        except OSError as error:
            if is_closed_pipe(error, self._descriptor):
                self._on_closed()
            else:
                self.error = error.strerror or str(error)
            self.is_closed = True

    async def drain(self) -> None:
        since_s = time.monotonic()
        while self.waiting_bytes and time.monotonic() - max(self.written_at_s, since_s) < STALLED_S:
            await asyncio.sleep(0.01)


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
            if (
                self._writer.waiting_bytes
                > MAX_WAITING_BYTES[not isinstance(event, Beats | Estimates | PressureReading)]
            ):
                self._dropped += len(lines)
            else:
                self._writer.put(b"".join(lines))
        if self._writer.waiting_bytes > (COMFORTABLE_BYTES if self._problem else MAX_WAITING_BYTES[0]):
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
