"""Receiving from a broker for ever."""

import asyncio
import fnmatch
import re
import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress

from ..errors import ConfigError
from ..safe_text import safe_name
from .broker import MAX_PAYLOAD_BYTES, TOPIC_ROOT, Broker, BrokerDown, retry_delays_s

FORGET_WAIT_S = 1.0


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
        self._broker = broker
        self._kinds = kinds
        self._keep_session = keep_session
        self._identifier = f"rtmonitor-{uuid.uuid4().hex[:12]}"

    def _wants(self, subject: str) -> bool:
        return "*" not in self._broker.path or fnmatch.fnmatchcase(subject, self._broker.path)

    async def run(self, receive: Callable[[str, str, bytes], None]) -> None:
        """Calls `receive(subject, kind, payload)`, which raises ValueError for a message to count and skip."""
        delays_s, was_connected = retry_delays_s(), False
        level = "+" if is_wildcard(self._broker.path) else safe_name(self._broker.path)
        topics = [(f"{TOPIC_ROOT}/{level}/{kind}", 0 if kind == "beat" else 1) for kind in self._kinds]
        try:
            while True:
                try:
                    async with self._broker.connect(
                        self._identifier, keep_session=self._keep_session
                    ) as client:
                        await client.subscribe(topics)
                        self.state, delays_s, was_connected = "connected", retry_delays_s(), True
                        async for message in client.messages:
                            self._deliver(message.topic.value, message.payload, receive)
                except BrokerDown as error:
                    self.state = str(error)
                await asyncio.sleep(next(delays_s))
        finally:
            if self._keep_session and was_connected:
                await self._forget_session()

    def _deliver(self, topic: str, payload: bytes, receive: Callable[[str, str, bytes], None]) -> None:
        try:
            _, subject, kind = topic.split("/")
            if len(payload) > MAX_PAYLOAD_BYTES or not subject:
                raise ValueError(topic)
            if payload and kind in self._kinds and self._wants(subject):
                receive(subject, kind, payload)
        except (ValueError, RecursionError):
            self.skipped += 1

    async def _forget_session(self) -> None:
        """Or the broker would go on queueing for a client that never returns."""
        with suppress(BrokerDown, TimeoutError):
            async with asyncio.timeout(FORGET_WAIT_S), self._broker.connect(self._identifier):
                pass
