"""The outlet, read by a real inlet as a recorder would."""

import asyncio
import json

import numpy as np
import pytest

from rtmonitor import Marker, RrChunk
from rtmonitor.outputs.lsl import LslOutlet, _SourceClock
from rtmonitor.runtime.subject import Subject
from rtmonitor.sources import SourceOptions
from rtmonitor_drivers.lsl.source import scan
from rtmonitor_simulators.lsl_sender import STYLES, VirtualSender
from tests.support.live import PATIENCE_S, running, settings, source_for, warm_up, wearer
from tests.support.ward import monitoring


def test_beats_and_alerts_are_stamped_with_when_they_happened(lsl):
    def subscribe(topic):
        (found,) = lsl.resolve_byprop("name", f"rtmonitor ann {topic}", timeout=PATIENCE_S)
        inlet = lsl.StreamInlet(found)
        inlet.open_stream(PATIENCE_S)
        return inlet

    async def run():
        config, heart = settings(), wearer()
        beats_at_s = lsl.local_clock() - heart.now_s() + heart.beats_s
        sender, source = VirtualSender(heart, STYLES["opensignals"]), source_for("lsl:")
        await source.prepare()
        async with running(sender.run(), Subject("ann", source, config, [LslOutlet()]).run()):
            alerts, beats = await asyncio.gather(
                *(asyncio.to_thread(subscribe, t) for t in ("alerts", "beats"))
            )
            rows, stamps_s = await asyncio.to_thread(beats.pull_chunk, PATIENCE_S, 3)
            found = await scan(SourceOptions(config=config))
            sender.leave()
            (text,), _ = await asyncio.to_thread(alerts.pull_sample, PATIENCE_S)
            labels = beats.info(PATIENCE_S).get_channel_labels()
        assert [candidate.source for candidate in found] == ["lsl:OpenSignals"]
        assert (json.loads(text)["name"], json.loads(text)["state"]) == ("signal_lost", "raised")
        assert {"time_s", "rr_ms", "pfd_64", "idle"} <= set(labels)
        assert np.isnan(rows[-1][labels.index("pfd_64")])
        nearest = np.abs(beats_at_s - stamps_s[-1]).argmin()
        assert stamps_s[-1] == pytest.approx(beats_at_s[nearest], abs=0.1)
        assert rows[-1][labels.index("rr_ms")] == pytest.approx(
            1000 * np.diff(beats_at_s)[nearest - 1], abs=10
        )

    warm_up()
    asyncio.run(run())


def test_pressure_that_begins_in_a_run_gets_a_stream_of_its_own(lsl):
    def subscribe(topic):
        (found,) = lsl.resolve_byprop("name", f"rtmonitor bed {topic}", timeout=PATIENCE_S)
        inlet = lsl.StreamInlet(found)
        inlet.open_stream(PATIENCE_S)
        return inlet, inlet.info(PATIENCE_S).get_channel_labels()

    async def run():
        async with monitoring("", sinks=[LslOutlet()]) as bed:
            beats, beat_labels = await asyncio.to_thread(subscribe, "beats")
            assert not await asyncio.to_thread(lsl.resolve_byprop, "name", "rtmonitor bed pressure", 1, 0.5)
            bed.send(RrChunk([1000] * 10), Marker(10, "120/80"))
            pressure, labels = await asyncio.to_thread(subscribe, "pressure")
            bed.send(RrChunk([1000] * 10), Marker(20, "100/70"), RrChunk([1000] * 10))
            readings, _ = await asyncio.to_thread(pressure.pull_chunk, PATIENCE_S, 2)
            rows, _ = await asyncio.to_thread(beats.pull_chunk, PATIENCE_S, 12)
        assert labels == ["measured_s", "sbp_mmhg", "dbp_mmhg", "map_mmhg", "is_spot"]
        np.testing.assert_equal(readings, [[10, 120, 80, np.nan, 1], [20, 100, 70, np.nan, 1]])
        assert beat_labels[-3:] == ["corrected_1024", "breathing_per_min", "load"]

        assert rows[-1][beat_labels.index("time_s")] == 12

    asyncio.run(run())


def test_a_source_whose_clock_drifts_stays_on_the_clock_of_lsl():
    clock, delays = _SourceClock(1000.0), np.random.default_rng(0)
    for time_s in np.arange(1, 4 * 3600, 0.56):
        true_s = 1000 + time_s * (1 + 80e-6)
        clock.observe(time_s, true_s + delays.uniform(0.01, 0.12))
    assert clock.stamp_s(time_s, true_s + 1) == pytest.approx(true_s, abs=0.02)
