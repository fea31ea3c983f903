"""Pressure in the JSON lines, and through a real broker to a client and to `watch`."""

import asyncio
import json
import re

import jsonschema
import pytest

from rtmonitor import Config, Marker, RrChunk
from rtmonitor.base.pressure import PRESSURE_COLUMNS
from rtmonitor_simulators.scenarios import true_pulses
from tests.support.data import ROOT
from tests.support.forked import rtmonitor
from tests.support.live import until
from tests.support.mosquitto import wait_until
from tests.support.running import json_lines
from tests.support.ward import monitoring, watching

NAMES = [column.name for column in PRESSURE_COLUMNS]


def test_beats_carry_pressure_and_readings_get_out_while_the_heart_is_lost(tmp_path, broker, listener):
    sources = "sim:noisy?kind=rr&pressure=wave&duration=420", "sim:rest?kind=rr&duration=30"
    done = rtmonitor("run", *sources, "--speed", "max", "--mqtt", broker.url, cwd=tmp_path)
    wait_until(lambda: sum(message["state"] == "offline" for message in listener.messages("status")) >= 2)
    readings = listener.messages("pressure")
    assert [r["sbp_mmhg"] for r in readings] == [r["sbp_mmhg"] for r in json_lines(done.stdout, "pressure")]
    lost = [pulse for pulse in true_pulses("noisy") if 401 < pulse.foot_s < 411 and pulse.is_readable]
    assert len(lost) > 7
    for pulse in lost:
        reading = min(readings, key=lambda reading: abs(reading["measured_s"] - pulse.foot_s))
        assert reading["measured_s"] == pytest.approx(pulse.foot_s, abs=0.1)
        assert [reading[name] for name in NAMES] == pytest.approx([getattr(pulse, n) for n in NAMES], abs=1.5)

    with_it, without = (
        [b for b in listener.messages("beat") if b["subject"] == s] for s in ("sim-noisy", "sim-rest")
    )
    assert all(list(beat)[-4:] == [*NAMES, "breathing_per_min"] for beat in with_it)
    assert sum(110 < (beat["sbp_mmhg"] or 0) < 130 for beat in with_it[:100]) > 90
    assert without and not any(
        "mmhg" in json.dumps(m) for _, m, _ in listener.received if m["subject"] == "sim-rest"
    )
    validator = jsonschema.Draft202012Validator(json.loads((ROOT / "docs/messages.schema.json").read_text()))
    for message in (with_it[50], without[-1], readings[0]):
        validator.validate(message)
    assert not validator.is_valid(readings[0] | {"sbp_mmhg": None})


def test_a_screen_that_starts_late_has_the_cuff_reading_and_each_step_of_the_guide_at_once(broker):
    async def run():
        config = Config().changed({"protocol.name": "autonomic"})
        async with monitoring(broker.url, config=config, timeout_s=600) as bed:
            bed.send(RrChunk([1000] * 20), Marker(20, "BP 131/84"), Marker(20, "valsalva"))
            await until(lambda: bed.subject.monitor.has_pressure)
            async with watching(broker.url) as central:
                await central.shows("131/84")
                central.screen.press("enter", "\r")
                await central.shows("Blow")
                bed.send(RrChunk([1000] * 22))
                await central.shows("Let go")
                assert re.search(r"cuff 131/84, \d+ s", central.text)
                assert len(central.watch.remote.views[0].pressures) == 1

    asyncio.run(run())
