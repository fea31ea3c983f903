"""Beats are trend data: the newest wait for the broker, and the others are dropped and counted."""

import asyncio
from collections import deque

from ...base.events import Beats
from ...base.json_text import encode
from ...mqtt.connection import Connection
from ...mqtt.messages import Messages
from ..sink import SinkContext
from .problems import Problems

MAX_WAITING_BEATS = 4096
MAX_BEATS_WHILE_DOWN = 120


class BeatQueue:
    def __init__(self, topic: str, messages: Messages, problems: Problems, context: SinkContext) -> None:
        self.waiting: deque[bytes] = deque()
        self.sent = self.too_old = self.too_large = 0
        self._topic, self._messages, self._problems, self._context = topic, messages, problems, context
        self._new: list[Beats] = []
        self._has_beats = asyncio.Event()

    def put(self, beats: Beats) -> None:
        self._new.append(beats)
        if len(self._new) == 1:
            self._context.when_convenient(self.encode_new)

    def encode_new(self) -> None:
        events, self._new = self._new, []
        for event in events:
            self.waiting.extend(map(encode, self._messages.of(event)))
        while len(self.waiting) > (MAX_BEATS_WHILE_DOWN if self._problems.blockage else MAX_WAITING_BEATS):
            self.waiting.popleft()
            self.too_old += 1
        self._has_beats.set()

    async def send(self, client: Connection) -> None:
        """For as long as the connection lasts."""
        while True:
            self._has_beats.clear()
            while self.waiting:
                if payload := self._problems.limit.fit(self._topic, self.waiting.popleft()):
                    await client.send(self._topic, payload)
                    self.sent += 1
                else:
                    self.too_large += 1
            await self._has_beats.wait()
