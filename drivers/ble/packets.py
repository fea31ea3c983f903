"""The packets of the standard heart-rate service and of Polar's measurement service (PMD)."""

import struct
from dataclasses import dataclass

import numpy as np

from rtmonitor.base.arrays import Samples
from rtmonitor.sources.units import BLUETOOTH_UNIT, MS_IN

HEART_RATE_SERVICE = "0000180d-0000-1000-8000-00805f9b34fb"
HEART_RATE = "00002a37-0000-1000-8000-00805f9b34fb"
SENSOR_LOCATION = "00002a38-0000-1000-8000-00805f9b34fb"
BATTERY_LEVEL = "00002a19-0000-1000-8000-00805f9b34fb"
PMD_CONTROL = "fb005c81-02e7-f387-1cad-8acd2d8df0c8"
PMD_DATA = "fb005c82-02e7-f387-1cad-8acd2d8df0c8"

WIDE_RATE, CONTACT, CONTACT_SUPPORTED, HAS_ENERGY, HAS_INTERVALS = 1, 2, 4, 8, 16
OPTICAL_LOCATIONS = {2: "wrist", 3: "finger", 4: "hand", 5: "ear lobe", 6: "foot"}

ECG = 0
ECG_RATE_HZ = 130.0
START_ECG = bytes.fromhex("02 00 00 01 82 00 01 01 0e 00")
STOP_ECG = bytes.fromhex("03 00")
FEATURES, REPLY, STOPPED = 0x0F, 0xF0, 0x01
OK, ALREADY_STARTED = 0, 6
REFUSALS = {
    1: "bad opcode",
    2: "bad measurement type",
    3: "not supported",
    4: "bad length",
    5: "bad parameter",
    7: "bad resolution",
    8: "bad sampling rate",
    9: "bad range",
    10: "the link's packets are too small; ECG needs an adapter with an MTU of 232",
    11: "bad channel count",
    12: "it is busy; close other apps that use it",
    13: "it is in its charger",
    14: "its memory is full",
}
_FRAME_HEADER = struct.Struct("<BQB")
_SAMPLE_BYTES = 3


class MalformedPacket(ValueError):
    pass


@dataclass(frozen=True, slots=True)
class HeartRate:
    bpm: int
    contact: bool | None
    rr_ms: list[float]


@dataclass(frozen=True, slots=True, eq=False)
class EcgFrame:
    last_sample_ns: int
    microvolts: Samples


@dataclass(frozen=True, slots=True)
class StartReply:
    status: int


@dataclass(frozen=True, slots=True)
class EcgStopped:
    pass


def parse_heart_rate(packet: bytes) -> HeartRate:
    flags = packet[0] if packet else 0
    rate_end = 3 if flags & WIDE_RATE else 2
    header_end = rate_end + (2 if flags & HAS_ENERGY else 0)
    if len(packet) < header_end:
        raise MalformedPacket("the heart-rate packet is cut short")
    # Some sensors pad their packets, so bytes that no flag announces are ignored.
    intervals = packet[header_end:] if flags & HAS_INTERVALS else b""
    if len(intervals) % 2:
        raise MalformedPacket("the heart-rate packet ends in half an interval")
    return HeartRate(
        bpm=int.from_bytes(packet[1:rate_end], "little"),
        contact=bool(flags & CONTACT) if flags & CONTACT_SUPPORTED else None,
        rr_ms=[count * MS_IN[BLUETOOTH_UNIT] for (count,) in struct.iter_unpack("<H", intervals) if count],
    )


def parse_ecg_frame(packet: bytes) -> EcgFrame | None:
    """None for another measurement, which another program may have started."""
    if len(packet) <= _FRAME_HEADER.size:
        raise MalformedPacket("the frame holds no samples")
    measurement, stamp_ns, frame_type = _FRAME_HEADER.unpack_from(packet)
    if measurement != ECG:
        return None
    count, spare = divmod(len(packet) - _FRAME_HEADER.size, _SAMPLE_BYTES)
    if frame_type != 0 or spare:
        raise MalformedPacket("the frame is not whole 24-bit samples")
    # Each sample is read with the byte before it, which the shift drops while keeping the sign.
    words = np.ndarray((count,), "<i4", packet, _FRAME_HEADER.size - 1, (_SAMPLE_BYTES,))
    return EcgFrame(stamp_ns, (words >> 8).astype(np.float32))


def parse_control(packet: bytes) -> StartReply | EcgStopped | None:
    """None for a message that does not concern the ECG's start or end."""
    match list(packet):
        case [kind, opcode, measurement, status, *_] if kind == REPLY:
            return StartReply(status) if (opcode, measurement) == (START_ECG[0], ECG) else None
        case [kind, *measurements] if kind == STOPPED:
            return EcgStopped() if ECG in measurements else None
        case [kind, *_] if kind == FEATURES:
            return None
    raise MalformedPacket("the control message is of no known kind")


def offers_ecg(features: bytes) -> bool:
    """Only a feature mask that can be read, and lacks ECG, rules it out."""
    return len(features) < 2 or features[0] != FEATURES or bool(features[1] & 1 << ECG)
