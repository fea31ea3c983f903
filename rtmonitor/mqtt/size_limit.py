"""A broker's limit on the size of a packet: what a message gives up to fit it, and what had to be dropped."""

import math
from collections.abc import Callable, Iterator

import msgspec

from ..alarms.board import PRIORITY_RANK
from ..base.json_text import encode
from .connection import payload_room
from .messages import Message

# The fields that a status can do without, the least missed first.
_STATUS_EXTRAS = (
    ("remarks",),
    ("baseline", "phase_change", "alpha1_levels"),
    ("protocol", "next_marker", "other_markers", "stage", "phase", "phase_start_s", "load", "load_unit"),
    ("guide", "cuff", "protocol_name", "has_pressure", "beats_are_pulses", "last_beat_age_s", "quality"),
)
_TEXTS = {"alert": "message", "marker": "label", "status": "detail", "raw": "ending"}
_LISTS = ("alarms", "latched")
_TEXT_LENGTHS = (400, 200, 120, 80, 50, 30)


def _cut(fields: Message, key: str, length: int) -> Message:
    text = fields.get(key, "")
    return fields | {key: text[:length] + "..."} if len(text) > length + 3 else fields


def _smaller(message: Message) -> Iterator[Message]:
    """Ever smaller forms, all valid by the schema.

    First a status gives up its extras, then texts are shortened, and last the least urgent alarms are left out.
    A beat, of about 750 bytes, has no smaller form, since every column is required.
    """
    kind, lists = message["type"], [name for name in _LISTS if name in message]
    if kind == "status":
        for extras in _STATUS_EXTRAS:
            message = {key: value for key, value in message.items() if key not in extras}
            yield message
    if lists or kind in _TEXTS:
        for length in _TEXT_LENGTHS:
            cut_lists = {name: [_cut(alarm, "message", length) for alarm in message[name]] for name in lists}
            message = _cut(message, _TEXTS.get(kind, ""), length) | cut_lists
            yield message
    listed = [(name, alarm) for name in lists for alarm in message[name]]
    listed.sort(key=lambda pair: (PRIORITY_RANK[pair[1]["priority"]], pair[1]["acknowledged"]))
    for count in reversed(range(len(listed))):
        kept = {name: [alarm for place, alarm in listed[:count] if place == name] for name in lists}
        yield message | kept | {"omitted": len(listed) - count}


class SizeLimit:
    def __init__(self, on_first: Callable[[str, bool], None]) -> None:
        """Calls `on_first(topic, is_dropped)` for the first of a topic's messages to be shortened, or dropped."""
        self.max_packet_bytes = math.inf
        self._on_first = on_first
        self._told: set[tuple[str, bool]] = set()

    def follow(self, max_packet_bytes: float) -> bool:
        """Takes a new connection's limit. Returns whether it differs from the last."""
        has_changed, self.max_packet_bytes = max_packet_bytes != self.max_packet_bytes, max_packet_bytes
        if has_changed:
            self._told.clear()
        return has_changed

    def fit(self, topic: str, payload: bytes) -> bytes | None:
        """None if no form of the message is small enough."""
        if len(payload) <= (room_bytes := payload_room(topic, self.max_packet_bytes)):
            return payload
        forms = map(encode, _smaller(msgspec.json.decode(payload)))
        fitted = next((form for form in forms if len(form) <= room_bytes), None)
        if (case := (topic, fitted is None)) not in self._told:
            self._told.add(case)
            self._on_first(*case)
        return fitted
