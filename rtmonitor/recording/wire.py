"""Input as plain fields and bytes, without loss. Recordings and the `raw` topic both carry this form."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any, NamedTuple

import msgspec
import numpy as np

from ..base.errors import InputError
from ..base.inputs import Acknowledge, DeviceStatus, Gap, Input, Marker, Tick
from ..base.signals import Chunk, EcgChunk, RrChunk, Series, Signal, Waveform

_PLAIN_KINDS: dict[str, type] = {
    "gap": Gap,
    "signal_gap": Gap,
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
    if isinstance(item, Chunk) and item.nbytes > max_bytes:
        step = max_bytes // (item.nbytes // item.count)
        yield from (item.part(at, at + step) for at in range(0, item.count, step))
    else:
        yield item


def pack(item: Input | None) -> Packed | None:
    """None for input that means nothing in a replay, such as an output's failure."""
    if isinstance(item, Waveform):
        fields = {"start_s": item.start_s, "rate_hz": item.rate_hz}
        data = item.samples.astype("<f4").tobytes()
        if isinstance(item, EcgChunk):
            return Packed("ecg", fields, data)
        return Packed("waveform", fields | {"signal": asdict(item.signal)}, data)
    if isinstance(item, Series):
        return Packed(
            "series", {"signal": asdict(item.signal)}, np.array([item.values, item.time_s], "<f8").tobytes()
        )
    if isinstance(item, RrChunk):
        columns = [item.rr_ms] if item.time_s is None else [item.rr_ms, item.time_s]
        return Packed("rr", {"timed": item.time_s is not None}, np.array(columns, "<f8").tobytes())
    if isinstance(item, Gap):
        # Under a kind of its own, no older program can take a further signal's gap for the heart's.
        plain = {"time_s": item.time_s, "reason": item.reason}
        plain |= {"is_long_interval": True} if item.is_long_interval else {}
        return Packed("signal_gap", plain | {"signal": item.signal}) if item.signal else Packed("gap", plain)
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
        if kind == "waveform":
            samples, signal = np.frombuffer(data, "<f4"), msgspec.convert(fields["signal"], Signal)
            return Waveform(samples, float(fields["rate_hz"]), float(fields["start_s"]), signal)
        if kind == "series":
            values, time_s = np.frombuffer(data, "<f8").reshape(2, -1)
            return Series(values, time_s, msgspec.convert(fields["signal"], Signal))
        item: Input = msgspec.convert(fields, _PLAIN_KINDS[kind])
    except (KeyError, TypeError, ValueError, OverflowError, msgspec.ValidationError) as error:
        raise InputError(f"unreadable '{kind}' input ({error})") from None
    return item
