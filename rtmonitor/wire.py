"""Input as plain fields and bytes, without loss. Recordings and the `raw` topic both carry this form."""

from dataclasses import asdict
from typing import Any, NamedTuple

import msgspec
import numpy as np

from .errors import InputError
from .inputs import Acknowledge, DeviceStatus, EcgChunk, Gap, Input, Marker, RrChunk, Tick

_PLAIN_KINDS: dict[str, type] = {
    "gap": Gap,
    "tick": Tick,
    "marker": Marker,
    "acknowledge": Acknowledge,
    "device": DeviceStatus,
}
_KIND_NAMES = {kind: name for name, kind in _PLAIN_KINDS.items()}


class Packed(NamedTuple):
    kind: str
    fields: dict[str, Any]
    data: bytes = b""


def pack(item: Input | None) -> Packed | None:
    """None for what belongs to this run alone."""
    if isinstance(item, EcgChunk):
        return Packed(
            "ecg", {"start_s": item.start_s, "rate_hz": item.rate_hz}, item.samples.astype("<f4").tobytes()
        )
    if isinstance(item, RrChunk):
        columns = [item.rr_ms] if item.time_s is None else [item.rr_ms, item.time_s]
        return Packed("rr", {"timed": item.time_s is not None}, np.array(columns, "<f8").tobytes())
    if item is None or type(item) not in _KIND_NAMES:
        return None
    return Packed(_KIND_NAMES[type(item)], asdict(item))


def unpack(packed: Packed) -> Input:
    kind, fields, data = packed
    try:
        if kind == "ecg":
            return EcgChunk(np.frombuffer(data, "<f4"), float(fields["rate_hz"]), float(fields["start_s"]))
        if kind == "rr":
            return RrChunk(*np.frombuffer(data, "<f8").reshape(2 if fields["timed"] else 1, -1))
        item: Input = msgspec.convert(fields, _PLAIN_KINDS[kind])
    except (KeyError, TypeError, ValueError, OverflowError, msgspec.ValidationError) as error:
        raise InputError(f"unreadable '{kind}' input ({error})") from None
    return item
