"""Blood pressure from real outlets: in the ECG's stream, alone, and through --with."""

import asyncio

import numpy as np
import pytest

from rtmonitor import Config
from rtmonitor.base.errors import DeviceError
from rtmonitor.base.events import Alert
from rtmonitor.base.inputs import Gap
from rtmonitor.base.signals import PULSE_WAVE, EcgChunk, Series, Waveform
from rtmonitor.outputs.sink import Sink
from rtmonitor.runtime.further import FurtherSource
from rtmonitor.runtime.subject import Subject
from rtmonitor.sources.kinds import PULSE_INTERVALS
from tests.support.further import carried
from tests.support.live import listening, running, source_for, until, warm_up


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


def hear(sender, text):
    async def run():
        async with running(sender), listening(text) as heard:
            await until(lambda: heard.of(Waveform) and heard.of(Waveform)[-1].end_s > 1)
            return heard

    return asyncio.run(run())


def test_the_pressure_in_the_ecgs_stream_is_found_and_comes_first(lsl):
    channels = ("CVP", "mmHg", 5), ("ECG", "uV", 3), ("ABP", "mmHg", 90)
    heard = hear(send(lsl, "amplifier", 200, *channels), "lsl:amplifier")
    assert heard.source.info.describe_in_full().endswith("with abp; not used: 'CVP'")
    pressure, ecg = heard.of(Waveform)[0], heard.of(EcgChunk)[0]
    assert (pressure.span_s, set(pressure.samples)) == (ecg.span_s, {90})


def test_a_speed_and_a_belt_in_the_ecgs_stream_are_read_too(lsl):
    channels = ("Speed", "m/s", 2.5), ("ECG", "uV", 3), ("Resp", "mV", 1)
    heard = hear(send(lsl, "treadmill", 200, *channels), "lsl:treadmill")
    assert [(each.role, each.unit) for each in heard.source.info.signals] == [
        ("load", "km/h"),
        ("breathing", "mV"),
    ]
    assert {name: set(values) for name, (_, values) in carried(heard.items).items()} == {
        "speed": {9},
        "resp": {1},
    }


def test_a_stream_of_pressure_alone_is_the_main_signal(lsl):
    heard = hear(send(lsl, "finger", 50, ("Height", "mmHg", 3), ("fiAP", "kPa", 12)), "lsl:")
    assert (heard.source.info.kind, heard.source.info.warnings) == ("pressure", [PULSE_INTERVALS])
    waves = [item for item in heard.items if isinstance(item, Waveform)]
    assert {wave.signal for wave in waves} == {PULSE_WAVE} and np.allclose(waves[0].samples, 90, atol=0.01)


@pytest.mark.parametrize(
    ("rate_hz", "channel", "words"),
    [(0, ("SYS", "mmHg", 120), "add this with --with"), (50, ("BP", "V", 1), "in V")],
)
def test_a_stream_of_pressure_that_gives_no_beats_is_refused(lsl, rate_hz, channel, words):
    with pytest.raises(DeviceError, match=words):
        hear(send(lsl, "finger", rate_hz, channel), "lsl:finger")


class Kept(Sink):
    name = "test"

    def __init__(self):
        self.inputs, self.raised = [], set()

    def offer(self, fed, events):
        self.inputs.append(fed)
        self.raised |= {event.name for event in events if isinstance(event, Alert)}


@pytest.mark.parametrize("is_wave", [False, True])
def test_a_series_that_is_lost_and_a_wave_that_never_sends_both_ring(lsl, is_wave):
    warm_up()
    kept, config = Kept(), Config().changed({"alarms.pressure_lost_s": 1, "alarms.no_data_s": 1})
    channels = [("BP", "mmHg", 90)] if is_wave else [("reSYS", "mmHg", 120), ("reDIA", "mmHg", 80)]

    async def run():
        sender = asyncio.create_task(send(lsl, "finger", 50 * is_wave, *channels, is_silent=is_wave))
        source = source_for("sim:rest?kind=rr")
        further = FurtherSource(source_for("lsl:finger", is_further=True), source.info)
        await further.prepare()
        async with running(Subject("s", source, config, [kept], further=[further]).run()):
            if not is_wave:
                await until(lambda: sum(isinstance(item, Series) for item in kept.inputs) > 16)
                sender.cancel()
                del sender
                await until(lambda: any(isinstance(item, Gap) for item in kept.inputs))
            await until(lambda: "pressure_lost" in kept.raised)

    asyncio.run(run())
    assert kept.raised == {"pressure_lost"}
    if not is_wave:
        assert {name: own[1, 0] for name, own in carried(kept.inputs).items()} == {
            "sbp_mmhg": 120,
            "dbp_mmhg": 80,
        }
