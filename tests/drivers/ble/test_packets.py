import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtmonitor_drivers.ble import packets

strap = pytest.importorskip("rtmonitor_simulators.strap", reason="the virtual strap needs Linux")
WORD = st.integers(0, 0xFFFF)


def test_a_known_heart_rate_packet():
    reading = packets.parse_heart_rate(bytes.fromhex("1e 48 05 00 51 03 5c 03"))
    assert (reading.bpm, reading.contact, reading.rr_ms) == (72, True, [829.1015625, 839.84375])


def test_a_known_frame():
    frame = packets.parse_ecg_frame(bytes.fromhex("00 0100000000000080 00 0280ff ffff7f 000080"))
    assert frame.last_sample_ns == 2**63 + 1
    assert frame.microvolts.tolist() == [-32766, 2**23 - 1, -(2**23)]


@given(WORD, st.lists(WORD, max_size=9), st.none() | st.booleans(), st.none() | WORD)
def test_heart_rate_round_trip(bpm, ticks, contact, energy_kj):
    reading = packets.parse_heart_rate(strap.encode_measurement(bpm, ticks, contact, energy_kj))
    assert (reading.bpm, reading.contact) == (bpm, contact)
    assert reading.rr_ms == [1000 * each / 1024 for each in ticks if each]


@given(st.integers(0, 2**64 - 1), st.lists(st.integers(-(2**23), 2**23 - 1), min_size=1, max_size=80))
def test_frame_round_trip(stamp_ns, microvolts):
    packet = strap.encode_frame(stamp_ns, microvolts)
    frame = packets.parse_ecg_frame(packet)
    assert (frame.last_sample_ns, frame.microvolts.tolist()) == (stamp_ns, microvolts)
    for broken in (packet[:-1], packet + b"\0", packet[:9] + b"\x80" + packet[10:], packet[:10]):
        with pytest.raises(packets.MalformedPacket):
            packets.parse_ecg_frame(broken)


@given(st.binary(max_size=40) | st.binary(max_size=40).map(lambda tail: bytes(10) + tail))
def test_any_bytes_are_read_or_called_malformed(packet):
    with contextlib.suppress(packets.MalformedPacket):
        assert all(0 < rr_ms < 64000 for rr_ms in packets.parse_heart_rate(packet).rr_ms)
    with contextlib.suppress(packets.MalformedPacket):
        frame = packets.parse_ecg_frame(packet)
        assert frame is None or 10 + 3 * len(frame.microvolts) == len(packet)
    with contextlib.suppress(packets.MalformedPacket):
        assert packets.parse_control(packet) is None or packet[0] in (0xF0, 0x01)


@pytest.mark.parametrize("text", ["", "10", "01 48", "08 48 05", "10 48 51", "18 48 05 00 51"])
def test_short_heart_rate_packets_are_malformed(text):
    with pytest.raises(packets.MalformedPacket):
        packets.parse_heart_rate(bytes.fromhex(text))


def test_contact_means_nothing_unless_supported():
    assert packets.parse_heart_rate(b"\x02\x48").contact is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("f0 02 00 00 00 01", packets.StartReply(0)),
        ("f0 02 00 0a", packets.StartReply(10)),
        ("f0 03 00 06", None),
        ("f0 02 02 05", None),
        ("01 02 00", packets.EcgStopped()),
        ("01 02", None),
        ("0f 05 00", None),
    ],
)
def test_control_messages(text, message):
    assert packets.parse_control(bytes.fromhex(text)) == message


def test_the_feature_mask():
    assert packets.offers_ecg(b"\x0f\x05")
    assert not packets.offers_ecg(b"\x0f\x6e")
