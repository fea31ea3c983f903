"""Messages that must arrive: they wait here, in order, until the broker has acknowledged them."""

import asyncio
import itertools
import time
from collections import deque
from collections.abc import Sequence

import aiomqtt

Letter = tuple[str, bytes]
"""A topic and a payload."""

IN_FLIGHT = 20
MAX_WAITING_BYTES = 256 << 20
# A broker that dies can take with it what it had just acknowledged, so that much is sent again.
RESEND_S = 5.0
MAX_RESENT = 1000


class Outbox:
    def __init__(self, capacity: int) -> None:
        self.waiting: deque[Letter] = deque()
        self.lost = 0
        self.delivered = 0
        self.changes = 0
        self._capacity = capacity
        self._bytes = 0
        self._repeats = 0
        self._acknowledged: deque[tuple[float, Letter]] = deque(maxlen=MAX_RESENT)
        self._wake = asyncio.Event()

    @property
    def undelivered(self) -> int:
        return len(self.waiting) - self._repeats

    def put(self, letter: Letter) -> None:
        if len(self.waiting) >= self._capacity or self._bytes > MAX_WAITING_BYTES:
            self.lost += 1
            return
        self.waiting.append(letter)
        self._bytes += len(letter[1])
        self.changes += 1
        self._wake.set()

    def _put_first(self, letters: Sequence[Letter]) -> None:
        self.waiting.extendleft(reversed(letters))
        self._bytes += sum(len(payload) for _, payload in letters)

    def link_lost(self) -> None:
        self._put_first([letter for _, letter in self._acknowledged])
        self._repeats += len(self._acknowledged)
        self._acknowledged.clear()

    async def send(self, client: aiomqtt.Client) -> None:
        """For as long as the connection lasts."""
        while True:
            self._wake.clear()
            while letters := list(itertools.islice(self.waiting, IN_FLIGHT)):
                if len(letters) == 1:
                    await client.publish(*letters[0], qos=1)
                else:
                    await asyncio.gather(*(client.publish(*letter, qos=1) for letter in letters))
                self._note_delivered(letters)
            await self._wake.wait()

    def _note_delivered(self, letters: Sequence[Letter]) -> None:
        now_s = time.monotonic()
        for letter in letters:
            self._bytes -= len(self.waiting.popleft()[1])
            self._acknowledged.append((now_s, letter))
        while self._acknowledged[0][0] < now_s - RESEND_S:
            self._acknowledged.popleft()
        self._repeats = max(self._repeats - len(letters), 0)
        self.delivered += len(letters)
        self.changes += 1
