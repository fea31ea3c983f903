"""Lines on standard output. One writer serves every subject, so that lines never interleave."""

import asyncio
import os
import threading
import time
from collections import deque
from collections.abc import Callable

from .pipes import is_closed_pipe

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
