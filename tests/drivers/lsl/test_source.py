"""The driver against real outlets. A test's cases run side by side."""

import asyncio
import os
import shlex
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from rtmonitor.base.errors import ConfigError, DeviceError
from rtmonitor.base.inputs import Gap, Marker
from rtmonitor.base.signals import EcgChunk, RrChunk
from rtmonitor.sources import SourceOptions
from rtmonitor_drivers.lsl.source import scan
from rtmonitor_drivers.lsl.streams import Channel, Stream
from rtmonitor_simulators.lsl_sender import STYLES, VirtualSender
from tests.support.files import read, save
from tests.support.live import errors_ms, listening, running, settings, source_for, wearer
from tests.support.remedies import remedies_in


def sender(style, true_hz=None, heart=None, **changes):
    sending = VirtualSender(heart or wearer(), replace(STYLES[style], **changes), true_hz)
    sending.stamps_own_delay = False  # Late stamps are tested on the clock alone, where they repeat exactly.
    return sending


def side_by_side(*cases):
    async def run():
        return await asyncio.gather(*cases)

    return asyncio.run(run())


async def refusal(text, **options):
    with pytest.raises(DeviceError) as error:
        await source_for(text, **options).prepare()
    remedies = remedies_in(str(error.value).partition("\n")[0], text, None)
    opened = await asyncio.gather(*(chosen(text, **options | remedy.options) for remedy in remedies))
    assert len({(info.channel, info.kind) for info in opened}) == len(remedies)
    return str(error.value)


async def chosen(text, **options):
    source = source_for(text, **options)
    await source.prepare()
    return source.info


def test_every_known_sender_gives_the_true_intervals(lsl):
    async def ecg(style, text, rate_hz=None, **options):
        sending = sender(style, rate_hz)
        async with running(sending.run()), listening(text, **options) as heard:
            await heard.gets_ecg(8)
        return heard, sending.wearer

    async def intervals(style, text, **options):
        sending = sender(style)
        async with running(sending.run()), listening(text, **options) as heard:
            await heard.gets(RrChunk, 3)
            assert errors_ms(heard.intervals_ms(), sending.wearer).max() <= 0.5
            assert (heard.status.state, heard.status.kind) == ("connected", "rr")
            sending.send([[0]])
            await heard.says("skipped")
            assert heard.source.info.skipped == 1

    *results, _, _ = side_by_side(
        ecg("polar", "lsl:PolarBand", 128.5),
        ecg("polarble", "lsl:type=ECG,source_id=Virtual H10_ecg"),
        ecg("openbci", "lsl:obci_eeg1", 200, channel="2"),
        ecg("opensignals", "lsl:OpenSignals"),
        intervals("rrstreamer", "lsl:RR Virtual H10"),
        intervals("hrband", "lsl:RR Virtual H9,unit=1/1024s"),
    )
    for heard, heart in results:
        rr_ms, _ = heard.analysed()
        assert len(rr_ms) >= 8
        assert np.median(errors_ms(rr_ms[-5:], heart)) < 4
        assert 900 < max(chunk.samples.max() for chunk in heard.of(EcgChunk)) < 1400
    assert "not 250 Hz" in results[2][0].status.detail


def test_choosing_a_stream(lsl):
    assert "start the sender first" in asyncio.run(refusal("lsl:"))
    senders = [sender("rrstreamer"), sender("openbci")]
    only, rate, unlabelled, absent, unknown = side_by_side(
        chosen("lsl:"),
        refusal("lsl:HR Virtual H10"),
        refusal("lsl:obci_eeg1"),
        refusal("lsl:obci_eeg1,channel=8"),
        refusal("lsl:Polar"),
    )
    assert (only.name, only.kind) == ("RR Virtual H10", "rr")
    assert "use the sender's RR stream" in rate
    assert "--channel" in unlabelled
    assert "no channel '8'" in absent
    assert "'lsl:RR Virtual H10'" in unknown

    name = "it's 100%, type=x\x1b"
    senders = [sender("polar", name=name, source_id=source_id) for source_id in "aab"]
    message, found = side_by_side(refusal("lsl:"), scan(SourceOptions(config=settings())))
    listed = [shlex.split(line.partition("  ECG")[0])[0] for line in message.splitlines()[1:]]
    assert listed == [candidate.source for candidate in found]
    assert len(set(listed)) == len(senders)
    assert [info.name for info in side_by_side(*map(chosen, listed))] == [name] * 3


def test_units_and_channels_are_named_as_in_files(lsl, tmp_path):
    cases = [
        ("InterBeatInterval", None, "rr", None),
        ("R-R Polar", None, "rr", None),
        ("value", "millis", "rr", "ms"),
        ("value", "milliSeconds", "rr", "ms"),
        ("value", "1024ths", "rr", "1/1024s"),
        ("Pulse", "ms", "rr", "ms"),
    ]
    senders = [
        sender("rrstreamer", name=f"strap {n}", channels=({"label": label},))
        for n, (label, *_) in enumerate(cases)
    ]
    infos = side_by_side(*(chosen(f"lsl:strap {n}", unit=unit) for n, (_, unit, *_) in enumerate(cases)))
    assert len(infos) == len(senders)
    for info, (label, unit, kind, known) in zip(infos, cases, strict=True):
        assert (info.kind, info.unit) == (kind, known)
        table = read(
            save(tmp_path, [f"other,{label}", "5,800", "3,810", "4,790"]),
            unit=unit,
            channel=label if unit else None,
        )
        assert (table.info.kind, table.info.channel, table.info.unit) == (kind, label, known or "ms")


@pytest.mark.parametrize(("unit", "kind"), [("ms", "rr"), ("uS", "ecg"), ("nS", "ecg"), ("min", "ecg")])
def test_conductance_and_clocks_are_not_taken_for_intervals(unit, kind):
    stream = Stream(None, "amplifier", "signal", "", "", "", 250.0, False, (Channel(unit=unit),))
    source = source_for("lsl:")
    source._choose_channel(stream)
    assert source.info.kind == kind


def test_a_bad_unit_is_refused():
    with pytest.raises(ConfigError, match="1/1024s"):
        source_for("lsl:", unit="furlongs")


def test_senders_that_die_and_return(lsl):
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

    for heard in side_by_side(
        restarts("polar", EcgChunk), restarts("rrstreamer", RrChunk), changes_rate(), faults(), stranger()
    ):
        rr_ms, raised = heard.analysed()
        assert (np.abs(rr_ms - 600) < 50).all()
        assert {alert.kind for alert in raised} <= {"technical"}


FROZEN_SENDER = """
import asyncio, dataclasses, sys
from rtmonitor_simulators.lsl_sender import STYLES, VirtualSender
from tests.support.live import wearer
sender = VirtualSender(wearer(), dataclasses.replace(STYLES["polar"], name=sys.argv[1]))
print(flush=True)
asyncio.run(sender.run())
"""


@pytest.mark.skipif(os.name == "nt", reason="it stops a process with a signal")
def test_a_frozen_sender_thaws_or_is_replaced(lsl, request):
    async def frozen(name, recover):
        command = [sys.executable, "-c", FROZEN_SENDER, name]
        with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=request.config.rootpath) as process:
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

    reasons = side_by_side(frozen("thawed", thaw), frozen("replaced", restart))
    assert reasons == ["the stream sent nothing for 6 s", "the sender restarted"]


def test_markers_come_from_a_stream_that_starts_late(lsl):
    async def case(name, value_format, values, text, **settings):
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

    assert side_by_side(
        case("a", "string", ["upright", "", b"caf\xe9"], "lsl:a,markers=a cues"),
        case("b", "int32", [7, 12], "lsl:b", markers="b cues", markers_are_notes=True),
    ) == [[("upright", False), ("caf\ufffd", False)], [("7", True), ("12", True)]]


def test_a_laboratorys_rate_gives_the_true_intervals(lsl):
    async def run():
        sending = sender("opensignals", rate_hz=20_000)
        async with running(sending.run()), listening("lsl:OpenSignals") as heard:
            await heard.gets_ecg(8)
        return heard, sending.wearer

    heard, heart = asyncio.run(run())
    assert heard.source.info.rate_hz == pytest.approx(20_000, rel=0.02)
    assert np.median(errors_ms(heard.analysed()[0][-5:], heart)) < 4
