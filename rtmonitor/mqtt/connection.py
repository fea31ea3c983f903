"""aiomqtt's client, made to keep what the broker says: its limits, its refusals, and why it hung up."""

import asyncio
import math
import time
from collections.abc import Sequence
from typing import Any

import aiomqtt
from paho.mqtt.client import MQTTMessageInfo, MQTTv5
from paho.mqtt.subscribeoptions import SubscribeOptions

# The packet's type, length, message id and properties, and the topic's length.
_PACKET_OVERHEAD_BYTES = 10
MAX_IN_FLIGHT = 20
CLOSED_AT_ONCE = "closed before any answer"


def payload_room(topic: str, max_packet_bytes: float) -> float:
    """In bytes."""
    return max_packet_bytes - len(topic.encode()) - _PACKET_OVERHEAD_BYTES


class Connection(aiomqtt.Client):
    """Only MQTT 5 has limits and refusals. Under 3.1.1, every message seems to be taken."""

    can_retain = True
    max_packet_bytes = math.inf
    max_in_flight = MAX_IN_FLIGHT
    _is_writing_directly = False

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.parting_reason = ""
        self._retained_topics: set[str] = set()
        self._answers: dict[int, asyncio.Future[str]] = {}
        self._answered_at_s = time.monotonic()

    @property
    def lived_until_s(self) -> float:
        """After the link is lost: when the broker last surely lived. If it owes an answer, that was at its last."""
        return self._answered_at_s if self._answers else time.monotonic()

    async def deliver(self, topic: str, payload: bytes, retain: bool = False) -> str:
        """Publishes, and waits for the broker's answer. Returns why it refused, or nothing."""
        if len(payload) > payload_room(topic, self.max_packet_bytes):
            return f"it takes no message over {self.max_packet_bytes} bytes"
        sent = self._write([(topic, payload)], qos=1, retain=retain and self.can_retain)
        if sent.rc:
            raise aiomqtt.MqttCodeError(sent.rc)
        self._answers[sent.mid] = self._loop.create_future()
        return await self._wait_for(self._answers[sent.mid], timeout=None)

    async def send(self, letters: Sequence[tuple[str, bytes]]) -> None:
        """Publishes each payload under its topic, at QoS 0. It waits only if the socket is full."""
        if self._client.want_write():
            for topic, payload in letters:
                await self.publish(topic, payload)
            return
        self._client.on_publish = None  # Preparing its arguments would cost more than the sending.
        try:
            if code := self._write(letters).rc:
                raise aiomqtt.MqttCodeError(code)
        finally:
            self._client.on_publish = self._on_publish

    def _write(
        self, letters: Sequence[tuple[str, bytes]], qos: int = 0, retain: bool = False
    ) -> MQTTMessageInfo:
        """Writes straight to the socket if it is free. Going through the event loop costs several times as much.

        Only at QoS 0 may there be several letters. paho would make a system call for each, so their packets are
        joined in its queue. Both savings decide how many subjects one computer can publish.
        """
        client = self._client
        if client.want_write():
            return [client.publish(*letter, qos, retain) for letter in letters][-1]
        self._is_writing_directly = True
        try:
            sent = [client.publish(*letter, qos, retain) for letter in letters][-1]
            queued = client._out_packet
            while len(letters) > 1 and len(queued) > 1:
                later = queued.pop()
                queued[-1]["packet"] += later["packet"]
                queued[-1]["to_process"] += later["to_process"]
            sent.rc = sent.rc or client.loop_write()
        finally:
            self._is_writing_directly = False
        if client.want_write() and (socket := client.socket()):  # It is full, so the loop sends the rest.
            self._on_socket_register_write(client, None, socket)
        return sent

    async def listen(self, topics: list[tuple[str, int]]) -> dict[str, str]:
        """Subscribes to each topic at its QoS. Returns those that were refused, and why."""
        echoless = [(topic, SubscribeOptions(qos, noLocal=True)) for topic, qos in topics]
        codes: Any = await self.subscribe(echoless if self._client.protocol == MQTTv5 else topics)
        return {topic: str(code) for (topic, _), code in zip(topics, codes, strict=False) if code.is_failure}

    def is_retained(self, message: aiomqtt.Message) -> bool:
        """Ask once for each message. Only a topic's first can be, though amqtt flags later ones too."""
        if not message.retain or message.topic.value in self._retained_topics:
            return False
        self._retained_topics.add(message.topic.value)
        return True

    def stop_waiting(self, why: str) -> None:
        """Fails the wait for the broker's answer to CONNECT, if that is still under way."""
        if not self._connected.done():
            self._connected.set_exception(aiomqtt.MqttError(why))

    def close_socket(self) -> None:
        """aiomqtt leaves it open when the broker accepts it and then says nothing."""
        self._client._sock_close()
        if self._disconnected.done() and not self._disconnected.cancelled():
            self._disconnected.exception()  # Or asyncio would log a loss that has been dealt with.

    def _on_publish(self, client: Any, userdata: Any, mid: int, reason_code: Any, properties: Any) -> None:
        client._last_msg_out = time.monotonic()  # paho forgets to, and would ping on a busy link.
        answer = self._answers.pop(mid, None)
        if answer:
            self._answered_at_s = time.monotonic()
        if answer and not answer.done():
            answer.set_result(str(reason_code) if reason_code.is_failure else "")
        super()._on_publish(client, userdata, mid, reason_code, properties)

    def _on_connect(
        self, client: Any, userdata: Any, flags: Any, reason_code: Any, properties: Any = None
    ) -> None:
        self.can_retain = bool(getattr(properties, "RetainAvailable", True))
        self.max_packet_bytes = getattr(properties, "MaximumPacketSize", math.inf)
        # paho ignores the broker's number. It does hold back, in order, whatever exceeds its own.
        self.max_in_flight = min(getattr(properties, "ReceiveMaximum", 0) or MAX_IN_FLIGHT, MAX_IN_FLIGHT)
        client._max_inflight_messages = self.max_in_flight
        super()._on_connect(client, userdata, flags, reason_code, properties)

    def _on_disconnect(
        self, client: Any, userdata: Any, flags: Any, reason_code: Any, properties: Any = None
    ) -> None:
        if flags.is_disconnect_packet_from_server:
            self.parting_reason = str(reason_code)
        self.stop_waiting(CLOSED_AT_ONCE)  # aiomqtt would wait out its timeout, and blame that.
        if not self._connected.cancelled():
            super()._on_disconnect(client, userdata, flags, reason_code, properties)

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        if not self._is_writing_directly:
            super()._on_socket_register_write(client, userdata, sock)

    def _on_socket_unregister_write(self, client: Any, userdata: Any, sock: Any) -> None:
        if not self._is_writing_directly:
            super()._on_socket_unregister_write(client, userdata, sock)

    async def _misc_loop(self) -> None:
        """aiomqtt looks every second whether a ping is due. A broker allows half the keep-alive time more."""
        while not self._client.loop_misc():
            await asyncio.sleep(self._client.keepalive / 4)
