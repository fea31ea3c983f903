"""Blood pressure from real outlets: in the ECG's stream, alone, and through --with."""

import asyncio

import numpy as np
import pytest

from rtmonitor import Config
from rtmonitor.base.errors import DeviceError
from rtmonitor.base.inputs import Gap
from rtmonitor.base.signals import PULSE_WAVE, EcgChunk, Series, Waveform
from rtmonitor.runtime.further import FurtherSource
from rtmonitor.runtime.subject import Subject
from rtmonitor.sources.kinds import PULSE_INTERVALS
from tests.support.further import carried
from tests.support.live import Seen, listening, running, side_by_side, source_for, until, warm_up


async def send(lsl, name, rate_hz, *channels, is_silent=False):
    """A channel is a label, a unit and its steady value."""
    info = lsl.StreamInfo(name, "Physio", len(channels), rate_hz, "double64", name)
    labels, units, values = zip(*channels, strict=True)
    info.set_channel_labels(list(labels))
    info.set_channel_units(list(units))
    outlet, first_s, count = lsl.StreamOutlet(info), lsl.local_clock(), 0
    while True:
        while not is_silent and (stamp_s := first_s + count / (rate_hz or 5)) <= lsl.local_clock():
            outlet.push_sample(values, stamp_s)
            count += 1
        await asyncio.sleep(0.02)


async def hear(sender, text):
    async with running(sender), listening(text) as heard:
        # A packet's signals come one by one, so it is whole only once the next packet has begun.
        await until(lambda: len({wave.end_s for wave in heard.of(Waveform) if wave.end_s > 1}) > 1)
        return heard


def test_the_pressure_speed_and_belt_in_the_ecgs_stream_are_found_and_pressure_comes_first(lsl):
    amplifier = send(lsl, "amplifier", 200, ("CVP", "mmHg", 5), ("ECG", "uV", 3), ("ABP", "mmHg", 90))
    treadmill = send(lsl, "treadmill", 200, ("Speed", "m/s", 2.5), ("ECG", "uV", 3), ("Resp", "mV", 1))
    heard, on_treadmill = side_by_side(hear(amplifier, "lsl:amplifier"), hear(treadmill, "lsl:treadmill"))
    assert heard.source.info.describe_in_full().endswith("with abp; not used: 'CVP'")
    pressure, ecg = heard.of(Waveform)[0], heard.of(EcgChunk)[0]
    assert (pressure.span_s, set(pressure.samples)) == (ecg.span_s, {90})

    assert [(each.role, each.unit) for each in on_treadmill.source.info.signals] == [
        ("load", "km/h"),
        ("breathing", "mV"),
    ]
    assert {name: set(values) for name, (_, values) in carried(on_treadmill.items).items()} == {
        "speed": {9},
        "resp": {1},
    }


def test_a_stream_of_pressure_alone_is_the_main_signal(lsl):
    heard = asyncio.run(hear(send(lsl, "finger", 50, ("Height", "mmHg", 3), ("fiAP", "kPa", 12)), "lsl:"))
    assert (heard.source.info.kind, heard.source.info.warnings) == ("pressure", [PULSE_INTERVALS])
    waves = [item for item in heard.items if isinstance(item, Waveform)]
    assert {wave.signal for wave in waves} == {PULSE_WAVE} and np.allclose(waves[0].samples, 90, atol=0.01)


@pytest.mark.parametrize(
    ("rate_hz", "channel", "words"),
    [(0, ("SYS", "mmHg", 120), "add this with --with"), (50, ("BP", "V", 1), "in V")],
)
def test_a_stream_of_pressure_that_gives_no_beats_is_refused(lsl, rate_hz, channel, words):
    with pytest.raises(DeviceError, match=words):
        asyncio.run(hear(send(lsl, "finger", rate_hz, channel), "lsl:finger"))


async def rings_for_lost_pressure(lsl, name, is_wave):
    seen, config = Seen(), Config().changed({"alarms.pressure_lost_s": 1, "alarms.no_data_s": 1})
    channels = [("BP", "mmHg", 90)] if is_wave else [("reSYS", "mmHg", 120), ("reDIA", "mmHg", 80)]
    sender = asyncio.create_task(send(lsl, name, 50 * is_wave, *channels, is_silent=is_wave))
    source = source_for("sim:rest?kind=rr")
    further = FurtherSource(source_for(f"lsl:{name}", is_further=True), source.info)
    await further.prepare()
    async with running(Subject("s", source, config, [seen], further=[further]).run()):
        if not is_wave:
            await until(lambda: sum(isinstance(item, Series) for item in seen.inputs) > 16)
            sender.cancel()
            del sender
            await until(lambda: any(isinstance(item, Gap) for item in seen.inputs))
        await until(lambda: any(alert.name == "pressure_lost" for alert in seen.alerts))
    assert {alert.name for alert in seen.alerts} == {"pressure_lost"}
    return {name: own[1, 0] for name, own in carried(seen.inputs).items() if own.size}


def test_a_series_that_is_lost_and_a_wave_that_never_sends_both_ring(lsl):
    warm_up()
    readings, _ = side_by_side(
        rings_for_lost_pressure(lsl, "series", is_wave=False),
        rings_for_lost_pressure(lsl, "wave", is_wave=True),
    )
    assert readings == {"sbp_mmhg": 120, "dbp_mmhg": 80}
