"""Senders that die, freeze, lose samples or start late. The cases run side by side."""

import asyncio
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from rtmonitor.base.inputs import Gap, Marker
from rtmonitor.base.signals import EcgChunk, RrChunk
from tests.support.live import (
    a_disconnect_is_no_asystole,
    listening,
    running,
    side_by_side,
    silence_is_asystole,
    warm_up,
    wearer,
)
from tests.support.live import lsl_sender as sender

FROZEN_SENDER = """
import asyncio, dataclasses, sys
from rtmonitor_simulators.lsl_sender import STYLES, VirtualSender
from tests.support.live import wearer
sender = VirtualSender(wearer(), dataclasses.replace(STYLES["polar"], name=sys.argv[1]))
print(flush=True)
asyncio.run(sender.run())
"""


async def restarts(style, kind, **changes):
    sending = sender(style, **changes)
    async with running(sending.run()), listening(f"lsl:{sending.style.name}") as heard:
        for _ in range(3):
            await heard.gets(kind)
            sending.leave()
            await heard.until(lambda: heard.status.state == "reconnecting")
            sending.come_back()
        await heard.gets(kind)
    assert heard.gaps.count("the stream was lost") == 3
    return heard


async def changes_rate():
    before = sender("openbci", name="board")
    async with running(before.run()), listening("lsl:board,channel=2") as heard:
        await heard.gets(EcgChunk)
        before.leave()
        after = sender("openbci", heart=before.wearer, name="board", rate_hz=125)
        async with running(after.run()):
            await heard.until(lambda: heard.of(EcgChunk)[-1].rate_hz == pytest.approx(125, rel=0.02))
    return heard


async def faults():
    sending = sender("polar", name="faulty")
    async with running(sending.run()), listening("lsl:faulty") as heard:
        await heard.gets_ecg(2.5)
        sending.to_lose = 2
        await heard.gets(Gap)
        for sending.clock_error_s in (1.7e9, -500):
            await heard.gets(Gap)
            await heard.gets(EcgChunk)
        assert heard.of(EcgChunk)[-1].end_s == pytest.approx(sending.wearer.now_s(), abs=4)
    assert heard.gaps == ["lost samples", "the sender's clock jumped", "the sender's clock jumped"]
    return heard


async def stranger():
    mine = sender("rrstreamer", name="RR twin")
    async with running(mine.run()), listening("lsl:RR twin") as heard:
        await heard.gets(RrChunk)
        other = sender("rrstreamer", heart=wearer(0.9), name="RR twin")
        async with running(other.run()):
            await heard.gets(RrChunk, 3)
            mine.leave()
            await heard.gets(Gap)
            await asyncio.sleep(2.5)
            assert heard.status.state == "reconnecting"
            mine.come_back()
            await heard.gets(RrChunk)
    return heard


async def frozen(name, recover):
    command = [sys.executable, "-c", FROZEN_SENDER, name]
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=Path(__file__).parents[3]) as process:
        try:
            await asyncio.to_thread(process.stdout.readline)
            async with listening(f"lsl:{name}") as heard:
                await heard.gets(EcgChunk)
                process.send_signal(signal.SIGSTOP)
                await recover(process, heard)
        finally:
            process.kill()
    return heard.gaps[0]


async def thaw(process, heard):
    await heard.gets(Gap)
    process.send_signal(signal.SIGCONT)
    await heard.gets(EcgChunk)


async def restart(_, heard):
    async with running(sender("polar", name="replaced").run()):
        await heard.gets(Gap)
        await heard.gets(EcgChunk)


async def late_markers(lsl, name, value_format, values, text, **settings):
    async with running(sender("polar", name=name).run()), listening(text, lsl=settings) as heard:
        began_s = lsl.local_clock()
        await heard.says("no marker stream")
        outlet = lsl.StreamOutlet(lsl.StreamInfo(f"{name} cues", "Markers", 1, 0, value_format, name))
        await heard.until(lambda: "marker" not in heard.status.detail)
        stamp_s = lsl.local_clock() - 0.5
        for value in values:
            outlet.push_sample([value], stamp_s)
        await heard.until(lambda: len(heard.of(Marker)) == 2)
        del outlet
        await heard.says("no markers")
        await heard.gets(EcgChunk)
    assert heard.of(Marker)[0].time_s == pytest.approx(stamp_s - began_s, abs=0.3)
    return [(marker.label, marker.is_note) for marker in heard.of(Marker)]


async def with_alarms(case, name):
    sending = sender("rrstreamer", name=name)
    async with running(sending.run()):
        await case(f"lsl:{name}", sending)


async def markers_come_from_a_stream_that_starts_late(lsl):
    assert await asyncio.gather(
        late_markers(lsl, "a", "string", ["upright", "", b"caf\xe9"], "lsl:a,markers=a cues"),
        late_markers(lsl, "b", "int32", [7, 12], "lsl:b", markers="b cues", markers_are_notes=True),
    ) == [[("upright", False), ("caf\ufffd", False)], [("7", True), ("12", True)]]


async def a_frozen_sender_thaws_or_is_replaced():
    if os.name != "nt":  # It stops a process with a signal.
        reasons = await asyncio.gather(frozen("thawed", thaw), frozen("replaced", restart))
        assert reasons == ["the stream sent nothing for 6 s", "the sender restarted"]


def test_each_fault_of_a_sender_is_named_and_outlasted(lsl):
    warm_up()
    *recovered, _, _, _, _ = side_by_side(
        restarts("polar", EcgChunk),
        restarts("rrstreamer", RrChunk),
        changes_rate(),
        faults(),
        stranger(),
        a_frozen_sender_thaws_or_is_replaced(),
        markers_come_from_a_stream_that_starts_late(lsl),
        with_alarms(silence_is_asystole, "RR silent"),
        with_alarms(a_disconnect_is_no_asystole, "RR away"),
    )
    for heard in recovered:
        rr_ms, raised = heard.analysed()
        assert (np.abs(rr_ms - 600) < 50).all()
        assert {alert.kind for alert in raised} <= {"technical"}
