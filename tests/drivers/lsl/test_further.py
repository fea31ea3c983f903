"""--with from real outlets, beside a heart that is live or replayed."""

import asyncio

import numpy as np

from rtmonitor.base.inputs import Gap
from rtmonitor.base.signals import EcgChunk
from rtmonitor.runtime.further import FurtherSource
from rtmonitor.runtime.subject import Subject
from rtmonitor_simulators.lsl_sender import STYLES, VirtualSender
from tests.support.further import CUFF, carried, cuff_table
from tests.support.live import Seen, running, settings, source_for, until, warm_up, wearer


def outlet(lsl, name, rate_hz, *labels):
    info = lsl.StreamInfo(name, "BP", len(labels), rate_hz, "double64", name)
    info.set_channel_labels(list(labels))
    return lsl.StreamOutlet(info)


async def send_the_time(lsl, origin_s, name, rate_hz, every_s, *labels):
    """Each value is the moment at which it was sampled, so that its place on the subject's axis can be checked."""
    sending, count = outlet(lsl, name, rate_hz, *labels), 0
    first_s = lsl.local_clock()
    while True:
        while (stamp_s := first_s + count * every_s) <= lsl.local_clock():
            sending.push_sample([stamp_s - origin_s] * len(labels), stamp_s)
            count += 1
        await asyncio.sleep(0.02)


async def join_and_lose_the_finger(lsl, cuff_file, main, tag):
    fed, origin_s = Seen(), lsl.local_clock()
    finger = asyncio.create_task(send_the_time(lsl, origin_s, f"finger {tag}", 50, 0.02, "reBAP", "Resp"))
    async with running(send_the_time(lsl, origin_s, f"cuff {tag}", 0, 0.7, "sbp")):
        source = source_for(main)
        texts = (f"lsl:finger {tag}", f"lsl:cuff {tag}", str(cuff_file))
        further = [FurtherSource(source_for(text, is_further=True), source.info) for text in texts]
        await asyncio.gather(*(each.prepare() for each in (*further, source) if hasattr(each, "prepare")))
        subject = Subject("s", source, settings(), [fed], further=further)
        began_s = lsl.local_clock() - origin_s
        async with running(subject.run()):
            await until(lambda: "dbp_mmhg" in carried(fed.inputs))
            finger.cancel()
            del finger
            await until(lambda: any(isinstance(item, Gap) and item.signal == "resp" for item in fed.inputs))
            heard = len(fed.inputs)
            await until(lambda: any(isinstance(item, EcgChunk) for item in fed.inputs[heard:]))

    signals = carried(fed.inputs)
    assert set(signals) == {"rebap", "resp", "sbp_mmhg_2", "sbp_mmhg", "dbp_mmhg"}
    assert signals["sbp_mmhg"][:, 0].tolist() == list(CUFF[0][:2])
    for time_s, sampled_s in (signals["rebap"], signals["sbp_mmhg_2"]):
        assert np.ptp(sampled_s - time_s) < 0.05 and abs(np.median(sampled_s - time_s) - began_s) < 0.5
    assert not any(isinstance(item, Gap) and not item.signal for item in fed.inputs)
    assert any("followed when it returns" in warning for warning in source.info.warnings)


def test_a_waveform_a_series_and_a_file_join_the_heart_and_a_loss_is_only_their_own(lsl, tmp_path):
    async def run(cuff_file):
        async with running(VirtualSender(wearer(), STYLES["polar"]).run()):
            await asyncio.gather(
                join_and_lose_the_finger(lsl, cuff_file, "lsl:PolarBand", "live"),
                join_and_lose_the_finger(lsl, cuff_file, "sim:rest", "replayed"),
            )

    warm_up()
    asyncio.run(run(cuff_table(tmp_path)))
