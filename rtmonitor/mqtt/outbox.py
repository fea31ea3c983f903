"""Messages that must arrive: they wait here, in order, until the broker has acknowledged them."""

import asyncio
import itertools
import time
from collections import deque
from collections.abc import Callable, Sequence

from .connection import Connection
from .size_limit import SizeLimit

Letter = tuple[str, bytes]
"""A topic and a payload."""

MAX_WAITING_BYTES = 256 << 20
# A broker that dies can take with it what it had just acknowledged, so that much is sent again.
RESEND_S = 5.0
MAX_RESENT = 1000
# The pause after a refusal is kept short, since an alert may be waiting behind a marker that was refused.
MAX_REFUSED_WAIT_S = 1.0


class Outbox:
    def __init__(self, capacity: int) -> None:
        self.waiting: deque[Letter] = deque()
        self.lost = 0
        self.delivered = 0
        """Each letter counts once, however often it is sent."""
        self.changes = 0
        """Rises whenever a letter comes or goes, so that a copy on disk can tell that it is out of date."""
        self._capacity = capacity
        self._bytes = 0
        self._repeats: set[Letter] = set()
        """Those in `waiting` that a broker has acknowledged once already."""
        self._acknowledged: deque[tuple[float, Letter]] = deque(maxlen=MAX_RESENT)
        self._wake = asyncio.Event()

    @property
    def undelivered(self) -> int:
        return len(self.waiting) - len(self._repeats)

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

    def take_back(self) -> list[Letter]:
        """Empties the outbox, and returns its letters. Call it only before any has been sent."""
        letters, self.waiting, self._bytes = list(self.waiting), deque(), 0
        return letters

    def link_lost(self, lived_until_s: float) -> None:
        """Queues again what the broker acknowledged in the last `RESEND_S` of its life."""
        self._forget_older(lived_until_s)
        self._put_first([letter for _, letter in self._acknowledged])
        self._repeats.update(letter for _, letter in self._acknowledged)
        self._acknowledged.clear()

    async def send(
        self, client: Connection, limit: SizeLimit, answered: Callable[[str, str], None], retry_s: float
    ) -> None:
        """For as long as the connection lasts. Calls `answered(topic, why it was refused or nothing)`."""

        async def deliver(topic: str, payload: bytes) -> str | None:
            """Returns "" if it was delivered, the reason if it was refused, and None if it is too large to send."""
            fitted = limit.fit(topic, payload)
            return None if fitted is None else await client.deliver(topic, fitted)

        while True:
            self._wake.clear()
            # No more than the broker takes at once, or an alert would queue behind raw input.
            while letters := list(itertools.islice(self.waiting, client.max_in_flight)):
                if len(letters) == 1:  # As a task, a lone alert would wait for a turn of the busy event loop.
                    refusals = [await deliver(*letters[0])]
                else:
                    refusals = await asyncio.gather(*(deliver(*letter) for letter in letters))
                if refused := self._take_answers(refusals, answered):
                    await self._try_later(refused, retry_s)
            await self._wake.wait()

    def _take_answers(
        self, refusals: Sequence[str | None], answered: Callable[[str, str], None]
    ) -> list[Letter]:
        """Removes the first letters, one for each answer. Returns those that the broker refused."""
        refused = []
        for refusal in refusals:
            topic, payload = letter = self.waiting.popleft()
            self._bytes -= len(payload)
            if refusal is None:
                self._repeats.discard(letter)
                self.lost += 1
                continue
            if refusal:
                refused.append(letter)
            else:
                self._note_delivered(letter)
            answered(topic, refusal)
        if len(refused) < len(refusals):
            self.changes += 1
        return refused

    async def _try_later(self, refused: Sequence[Letter], retry_s: float) -> None:
        """Refused letters are kept, since an access list can be mended. Meanwhile, the other topics go first."""
        self._put_first(refused)
        await asyncio.sleep(min(retry_s, MAX_REFUSED_WAIT_S))
        topics = {topic for topic, _ in refused}
        self.waiting = deque(sorted(self.waiting, key=lambda letter: letter[0] in topics))

    def _forget_older(self, broker_lived_at_s: float) -> None:
        while self._acknowledged and self._acknowledged[0][0] < broker_lived_at_s - RESEND_S:
            self._acknowledged.popleft()

    def _note_delivered(self, letter: Letter) -> None:
        now_s = time.monotonic()
        self._acknowledged.append((now_s, letter))
        self._forget_older(now_s)
        if letter in self._repeats:
            self._repeats.remove(letter)
        else:
            self.delivered += 1
