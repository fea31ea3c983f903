"""The driver against real outlets. A test's cases run side by side."""

import asyncio
import shlex

import numpy as np
import pytest

from rtmonitor.base.errors import ConfigError, DeviceError
from rtmonitor.base.signals import EcgChunk, RrChunk
from rtmonitor.sources import SourceOptions
from rtmonitor_drivers.lsl.source import scan
from rtmonitor_drivers.lsl.streams import Channel, Stream
from tests.support.files import read, save
from tests.support.live import (
    errors_ms,
    listening,
    running,
    settings,
    side_by_side,
    source_for,
)
from tests.support.live import lsl_sender as sender
from tests.support.remedies import remedies_in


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
    async def ecg(sending, text, **options):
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
        ecg(sender("polar", 128.5), "lsl:PolarBand"),
        ecg(sender("polarble"), "lsl:type=ECG,source_id=Virtual H10_ecg"),
        ecg(sender("openbci", 200), "lsl:obci_eeg1", channel="2"),
        ecg(sender("opensignals"), "lsl:OpenSignals"),
        ecg(sender("opensignals", name="Laboratory", rate_hz=20_000), "lsl:Laboratory"),
        intervals("rrstreamer", "lsl:RR Virtual H10"),
        intervals("hrband", "lsl:RR Virtual H9,unit=1/1024s"),
    )
    for heard, heart in results:
        rr_ms, _ = heard.analysed()
        assert len(rr_ms) >= 8
        assert np.median(errors_ms(rr_ms[-5:], heart)) < 4
        assert 900 < max(chunk.samples.max() for chunk in heard.of(EcgChunk)) < 1400
    assert "not 250 Hz" in results[2][0].status.detail
    assert results[4][0].source.info.rate_hz == pytest.approx(20_000, rel=0.02)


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
