"""Beats and pressures are trend data: the newest wait for the broker, and the others are dropped and counted."""

import asyncio
from collections import deque

from ...base.events import Beats
from ...base.json_text import encode
from ...base.pressure import PressureReading
from ...mqtt.connection import Connection
from ...mqtt.messages import Messages
from ..sink import SinkContext
from .problems import Problems

MAX_WAITING_BEATS = 4096
MAX_BEATS_WHILE_DOWN = 120
SENT_TOGETHER = 4
"""So that a beat and its pressure cost one write to the socket."""


class BeatQueue:
    def __init__(self, topic: str, messages: Messages, problems: Problems, context: SinkContext) -> None:
        """`topic` is the subject's, to which each message's type is added."""
        self.waiting: deque[tuple[str, bytes]] = deque()
        self.sent = self.too_old = self.too_large = 0
        self._beat_topic, self._pressure_topic = topic + "beat", topic + "pressure"
        self._messages, self._problems, self._context = messages, problems, context
        self._new: list[Beats | PressureReading] = []
        """Not yet encoded. That is done when it suits the event loop."""
        self._has_beats = asyncio.Event()

    def put(self, event: Beats | PressureReading) -> None:
        self._new.append(event)
        if len(self._new) == 1:
            self._context.when_convenient(self.encode_new)

    def encode_new(self) -> None:
        events, self._new = self._new, []
        for event in events:
            topic = self._beat_topic if isinstance(event, Beats) else self._pressure_topic
            self.waiting.extend([(topic, encode(message)) for message in self._messages.of(event)])
        most_beats = MAX_BEATS_WHILE_DOWN if self._problems.blockage else MAX_WAITING_BEATS
        messages_per_beat = 2 if self._context.has_pressure() else 1
        while len(self.waiting) > most_beats * messages_per_beat:
            topic, _ = self.waiting.popleft()
            if topic == self._beat_topic:
                self.too_old += 1
        self._has_beats.set()

    def _take_next(self) -> list[tuple[str, bytes]]:
        letters = []
        for _ in range(min(len(self.waiting), SENT_TOGETHER)):
            topic, whole = self.waiting.popleft()
            if payload := self._problems.limit.fit(topic, whole):
                letters.append((topic, payload))
            else:
                self.too_large += 1
        return letters

    async def send(self, client: Connection) -> None:
        """For as long as the connection lasts."""
        while True:
            self._has_beats.clear()
            while self.waiting:
                if letters := self._take_next():
                    await client.send(letters)
                    self.sent += len(letters)
            await self._has_beats.wait()
