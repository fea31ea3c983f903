"""Receiving from a broker for ever."""

import asyncio
import fnmatch
import math
import re
import time
import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress

import aiomqtt

from ..base.errors import ConfigError
from ..base.text import safe_name
from .broker import MAX_PAYLOAD_BYTES, TOPIC_ROOT, Backoff, Broker, BrokerDown
from .causes import explain_refusal
from .connection import Connection

FORGET_WAIT_S = 1.0
Receiver = Callable[[str, str, bytes, bool], None]
"""Takes a subject, a kind, a payload and whether it was retained. Raises ValueError for a message to skip."""


def is_wildcard(pattern: str) -> bool:
    return pattern in ("", "+", "#") or "*" in pattern


class Subscription:
    """The given kinds of topic, for the subjects that the broker's path names: one, `ward-*`, or all."""

    def __init__(self, broker: Broker, kinds: Sequence[str], keep_session: bool = False) -> None:
        if re.search("[/+#]", broker.path) and broker.path not in ("+", "#"):
            raise ConfigError(
                "the path of an MQTT address is one subject, a pattern such as ward-*, or + for all"
            )
        self.state = "connecting"
        self.skipped = 0
        self.connected_at_s = math.inf
        """On the monotonic clock; infinite while the broker cannot be heard."""
        self._client: Connection | None = None
        self._broker = broker
        self._kinds = kinds
        self._keep_session = keep_session
        self._identifier = f"rtmonitor-{uuid.uuid4().hex[:12]}"

    def _wants(self, subject: str) -> bool:
        return "*" not in self._broker.path or fnmatch.fnmatchcase(subject, self._broker.path)

    async def run(self, receive: Receiver) -> None:
        backoff, was_connected = Backoff(self._broker), False
        try:
            while True:
                try:
                    async with self._broker.connect(
                        self._identifier, keep_session=self._keep_session
                    ) as client:
                        was_connected = True
                        await self._subscribe(client)
                        backoff.connected()
                        self.state, self._client = "connected", client
                        self.connected_at_s = time.monotonic()
                        async for message in client.messages:
                            self._deliver(message, client.is_retained(message), receive)
                except BrokerDown as error:
                    self.state, self._client, self.connected_at_s = str(error), None, math.inf
                await backoff.wait()
        finally:
            if self._keep_session and was_connected:
                await self._forget_session()

    async def _subscribe(self, client: Connection) -> None:
        level = "+" if is_wildcard(self._broker.path) else safe_name(self._broker.path)
        topics = [(f"{TOPIC_ROOT}/{level}/{kind}", 0 if kind == "beat" else 1) for kind in self._kinds]
        for topic, refusal in (await client.listen(topics)).items():
            raise BrokerDown(explain_refusal(f"the subscription to {topic}", refusal))

    async def send(self, subject: str, kind: str, payload: bytes) -> str:
        """Returns why the message was not delivered, or nothing."""
        if self._client is None:
            return self.state
        topic = f"{TOPIC_ROOT}/{subject}/{kind}"
        try:
            refusal = await self._client.deliver(topic, payload)
        except aiomqtt.MqttError:
            return "the broker does not answer"
        return refusal and explain_refusal(topic, refusal)

    def _deliver(self, message: aiomqtt.Message, is_retained: bool, receive: Receiver) -> None:
        try:
            _, subject, kind = message.topic.value.split("/")
            if len(message.payload) > MAX_PAYLOAD_BYTES or not subject:
                raise ValueError(message.topic)
            if message.payload and kind in self._kinds and self._wants(subject):
                receive(subject, kind, message.payload, is_retained)
        except (ValueError, RecursionError):
            self.skipped += 1

    async def _forget_session(self) -> None:
        """Connects once with a clean session. Otherwise the broker would queue on for a client that never returns."""
        with suppress(BrokerDown, TimeoutError):
            async with asyncio.timeout(FORGET_WAIT_S), self._broker.connect(self._identifier):
                pass
