"""A gateway's input as numbered `raw` messages, each small enough for the broker."""

import math

import msgspec

from ...base.inputs import DeviceStatus, Input, Tick, end_of
from ...base.json_text import encode
from ...mqtt.bodies import RawBody
from ...mqtt.connection import payload_room
from ...mqtt.messages import Messages
from ...mqtt.outbox import Outbox
from ...recording.wire import Packed, pack, pieces, unpack
from ..sink import SinkContext

# Under MQTT 3.1.1 a broker does not state its limit, and hangs up without saying why.
# With this much data, a message stays under 12 kB.
MAX_DATA_BYTES = 8192
_LEAST_DATA_BYTES = 16
# A piece's times and number may have more digits than the whole one's.
_MORE_DIGITS_BYTES = 32


class Forwarder:
    def __init__(
        self, run: str, topic: str, outbox: Outbox, messages: Messages, context: SinkContext
    ) -> None:
        self._run, self._topic, self._outbox = run, topic, outbox
        self._messages, self._context = messages, context
        self._room_bytes: float | None = None
        """Unknown until the broker has first been reached."""
        self._seq = 0
        self._end_s = 0.0

    def forward(self, fed: Input) -> None:
        self._end_s = max(self._end_s, end_of(fed))
        for piece in pieces(fed, MAX_DATA_BYTES):
            self._put(piece)

    def end(self, last: DeviceStatus) -> None:
        """The ending is added to a tick that lets no time pass, so an older release can read the message too."""
        cause = "" if last.state == "ended" else last.detail or "the monitor has stopped"
        self._put(Tick(self._end_s), cause)

    def follow(self, max_packet_bytes: float) -> None:
        """Takes a new connection's limit on size.

        Messages that waited for the first connection are cut to fit and numbered anew, since nobody has seen their
        numbers yet. Later that cannot be done: those that no longer fit are dropped, and become a gap.
        """
        is_first, self._room_bytes = self._room_bytes is None, payload_room(self._topic, max_packet_bytes)
        if not is_first or all(len(payload) <= self._room_bytes for _, payload in self._outbox.waiting):
            return
        next_seq, next_old_seq, self._seq = self._seq, 0, 0
        for _, payload in self._outbox.take_back():
            raw = msgspec.json.decode(payload, type=RawBody)
            self._put(unpack(Packed(raw["kind"], raw["fields"], raw["data"])), raw.get("ending"))
            next_old_seq = raw["seq"] + 1
        self._seq += next_seq - next_old_seq  # What a full outbox has lost must still leave a hole.

    def _put(self, item: Input, ending: str | None = None, may_cut: bool = True) -> None:
        if not (packed := pack(item)):
            return
        kind, fields, data = packed
        body = RawBody(
            run=self._run, seq=self._seq, start=self._context.start, kind=kind, fields=fields, data=data
        )
        if ending is not None:
            body["ending"] = ending
        payload = encode(self._messages.make("raw", self._messages.time_s, body))
        if may_cut and self._room_bytes is not None and len(payload) > self._room_bytes:
            excess_bytes = len(payload) + _MORE_DIGITS_BYTES - self._room_bytes
            data_bytes = len(data) - math.ceil(excess_bytes * 3 / 4)  # base64 makes four bytes of three.
            if data_bytes >= _LEAST_DATA_BYTES:
                for piece in pieces(item, data_bytes):
                    self._put(piece, may_cut=False)
                return
        self._outbox.put((self._topic, payload))
        self._seq += 1
