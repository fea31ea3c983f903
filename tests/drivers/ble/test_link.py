"""A strap's ECG, its faults, and the intervals that take over. The cases run side by side."""

import itertools

import numpy as np
import pytest

pytest.importorskip("dbus_fast", reason="the virtual strap needs Linux")


from rtmonitor.base.inputs import Gap
from rtmonitor.base.signals import EcgChunk, RrChunk
from rtmonitor_simulators.strap import BATTERY, DATA, MEASUREMENT, VirtualStrap
from tests.support.live import a_disconnect_is_no_asystole, errors_ms, silence_is_asystole, warm_up
from tests.support.straps import listening_to, on_straps


async def sound(strap):
    async with listening_to(strap) as heard:
        await heard.gets_ecg(7)
        assert (heard.status.kind, heard.status.battery_pct, heard.status.contact) == ("ecg", 80, None)
    assert (strap.ecg_stops, strap.connected, heard.gaps) == (1, False, [])
    assert heard.source.info.rate_hz == 128.5
    return heard, strap.wearer


async def faulty(strap):
    async with listening_to(strap) as heard:
        await heard.gets(EcgChunk, 2)
        strap.notify(DATA, b"\0\1\2")
        strap.notify(MEASUREMENT, b"\x10")
        await heard.gets(EcgChunk)
        assert (heard.source.info.skipped, heard.gaps) == (2, [])
        strap.to_lose[DATA] = 1
        await heard.gets(EcgChunk, 3)
        strap.clock_ns = 0
        await heard.gets(EcgChunk, 3)
        strap.notify(BATTERY, bytes([5]))
        await heard.until(lambda: heard.status.battery_pct == 5)
    assert heard.gaps == ["lost frame"]
    return heard


async def jumping(strap):
    strap.stamp_errors = itertools.cycle([0, 1])
    async with listening_to(strap) as heard:
        await heard.gets_ecg(8)
    rr_ms, raised = heard.analysed()
    assert (heard.gaps, raised, heard.source.info.rate_hz) == ([], [], 128.5)
    assert len(rr_ms) >= 7 and errors_ms(rr_ms, strap.wearer).mean() < 2


async def dropping(strap):
    async with listening_to(strap, ecg_drops=10) as heard:
        for _ in range(4):
            await heard.gets(EcgChunk, 2)
            strap.drop_link()
            await heard.gets(Gap)
        await heard.gets(EcgChunk)
    assert heard.gaps == ["the strap disconnected"] * 4
    return heard


async def intervals(strap):
    async with listening_to(strap) as heard:
        await heard.gets(RrChunk, 2)
        assert (heard.status.kind, heard.status.contact) == ("rr", True)
        assert errors_ms(heard.intervals_ms(), strap.wearer).max() < 0.5
        strap.to_lose[MEASUREMENT], strap.contact = 2, False
        await heard.gets(RrChunk)
        assert (heard.gaps, heard.status.contact) == (["lost packet"], False)


def falls_back(words, ble=None, then=None, **faults):
    async def case(strap):
        vars(strap).update(faults)
        async with listening_to(strap, **(ble or {})) as heard:
            if then:
                await heard.gets(EcgChunk)
                then(strap)
            await heard.gets(RrChunk)
            assert words in heard.status.detail
            assert (heard.status.state, heard.status.kind) == ("connected", "rr")
        assert len(heard.gaps) == bool(then)
        assert strap.connections == (4 if strap.drops_on_ecg else 1)

    return case


async def breaks_off(strap):
    strap.frames_lost = itertools.cycle([False, True])
    async with listening_to(strap) as heard:
        await heard.says("intervals, since the ECG keeps breaking off")
        await heard.gets(RrChunk, 2)
        assert heard.status.kind == "rr" and errors_ms(heard.intervals_ms(), strap.wearer).max() < 0.5
        strap.frames_lost = itertools.repeat(False)
        await heard.gets(EcgChunk)
        assert (heard.status.kind, heard.status.detail, strap.connections) == ("ecg", "ECG", 1)
    assert "the data keeps breaking off: lost frame" in [alert.message for alert in heard.analysed()[1]]


async def breaks_off_with_no_intervals(strap):
    strap.frames_lost, strap.sends_intervals = itertools.cycle([False, True]), False
    async with listening_to(strap) as heard:
        await heard.gets(Gap, 6)
        assert heard.status.kind == "ecg"


async def optical(strap):
    async with listening_to(strap) as heard:
        await heard.says("no intervals")
        assert "wrist" in heard.status.detail
    assert not heard.of(RrChunk)


def test_the_ecg_outlasts_its_faults_or_intervals_take_over_and_say_why(bus, monkeypatch):
    monkeypatch.setattr("rtmonitor_drivers.ble.ecg_gate.WHOLE_AGAIN_S", 3)
    warm_up()
    (heard, heart), after_faults, after_drops, *_ = on_straps(
        bus,
        ("h10", sound),
        ("h10", faulty),
        ("h10", dropping),
        ("h9", intervals),
        ("h10", jumping),
        ("h9", falls_back("offers no ECG")),
        ("h10", falls_back("ble.ecg is off", {"ecg": False})),
        ("h10", falls_back("MTU", refusal=10)),
        ("h10", falls_back("pair the strap", needs_pairing=True, accepts_pairing=False)),
        ("h10", falls_back("kept dropping the link", drops_on_ecg=True)),
        ("h10", falls_back("sent no ECG", to_lose={MEASUREMENT: 0, DATA: 10**6})),
        ("h10", falls_back("ECG stopped", then=VirtualStrap.stop_ecg_unasked)),
        ("h10", falls_back("ECG stopped", then=lambda strap: strap.to_lose.update({DATA: 10**6}))),
        ("h10", breaks_off),
        ("h10", breaks_off_with_no_intervals),
        ("optical", optical),
        ("h9", lambda strap: silence_is_asystole(f"ble:{strap.address}", strap)),
        ("h9", lambda strap: a_disconnect_is_no_asystole(f"ble:{strap.address}", strap)),
    )
    rr_ms, _ = heard.analysed()
    assert len(rr_ms) >= 7
    assert errors_ms(rr_ms, heart).mean() < 2
    for heard in (after_faults, after_drops):
        rr_ms, raised = heard.analysed()
        assert (np.abs(rr_ms - 600) < 45).all()
        assert {alert.kind for alert in raised} <= {"technical"}
