"""Input as plain fields and bytes, without loss. Recordings and the `raw` topic both carry this form."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any, NamedTuple

import msgspec
import numpy as np

from ..base.errors import InputError
from ..base.inputs import Acknowledge, DeviceStatus, Gap, Input, Marker, Tick
from ..base.signals import Chunk, EcgChunk, RrChunk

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


def pieces(item: Input, max_bytes: int) -> Iterator[Input]:
    """The same input, cut so that no piece packs to more data than this."""
    if isinstance(item, EcgChunk) and len(item.samples) > (step := max_bytes // item.samples.itemsize):
        for at in range(0, len(item.samples), step):
            yield EcgChunk(item.samples[at : at + step], item.rate_hz, item.start_s + at / item.rate_hz)
    elif isinstance(item, RrChunk) and len(item.rr_ms) > (step := max_bytes // (2 * item.rr_ms.itemsize)):
        for at in range(0, len(item.rr_ms), step):
            part = slice(at, at + step)
            yield RrChunk(item.rr_ms[part], None if item.time_s is None else item.time_s[part])
    else:
        yield item


def pack(item: Input | None) -> Packed | None:
    """None for what belongs to this run alone."""
    if isinstance(item, EcgChunk):
        return Packed(
            "ecg", {"start_s": item.start_s, "rate_hz": item.rate_hz}, item.samples.astype("<f4").tobytes()
        )
    if isinstance(item, RrChunk):
        columns = [item.rr_ms] if item.time_s is None else [item.rr_ms, item.time_s]
        return Packed("rr", {"timed": item.time_s is not None}, np.array(columns, "<f8").tobytes())
    if item is None or isinstance(item, Chunk) or type(item) not in _KIND_NAMES:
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
