"""Brokers that take only so many messages at once, or only small ones."""

import asyncio
import json

import jsonschema
import numpy as np
import pytest

from rtmonitor import Config, Marker, RrChunk, Tick
from rtmonitor.mqtt.size_limit import SizeLimit
from rtmonitor.sources import SourceOptions, open_source
from tests.support.data import ROOT
from tests.support.live import until
from tests.support.mosquitto import Listener, Mosquitto
from tests.support.strict_broker import strict_broker
from tests.support.ward import ASYSTOLE, BEATS, Timeline, alarms, alert, monitoring, status, watching

SMALL = "allow_anonymous true\nmax_packet_size 600"


@pytest.mark.parametrize("receive_maximum", [1, 10])
def test_a_backlog_goes_no_faster_than_the_broker_takes_it(tmp_path, receive_maximum):
    async def run(port, listener):
        async with strict_broker(port, receive_maximum) as proxy:
            proxy.is_open = False
            async with monitoring(proxy.url, raw=True) as bed:
                bed.send(*(Marker(0, str(number), is_note=True) for number in range(100)), *ASYSTOLE)
                await bed.raises("asystole")
                await bed.raises("output_down")
                proxy.is_open = True
                await bed.raises("output_down", "cleared")
                await until(lambda: len(listener.messages("raw")) >= 102)
                await until(lambda: len(listener.messages("marker")) >= 100)
        assert proxy.most_in_flight == receive_maximum
        assert [raw["seq"] for raw in listener.messages("raw")[:102]] == list(range(102))
        assert [marker["label"] for marker in listener.messages("marker")] == list(map(str, range(100)))

    settings = f"allow_anonymous true\nmax_inflight_messages {receive_maximum}"
    with Mosquitto(tmp_path, settings) as broker, Listener(broker.port) as listener:
        asyncio.run(run(broker.port, listener))


def test_small_packets_carry_the_asystole_and_what_they_cannot_carry_is_said_once(tmp_path):
    async def run(url):
        async with watching(url) as central, monitoring(url) as bed:
            bed.send(Marker(0, "é" * 500), RrChunk(1000 + 30 * np.sin(np.arange(200))))
            said = await bed.raises("output_down")
            bed.send(BEATS, Tick(240))
            await central.shows("!!! ASYSTOLE")
            async with watching(url) as late:
                await late.shows("!!! ASYSTOLE")
            assert "OFFLINE" not in central.text
        assert "no message over 600 bytes, so larger ones on rtmonitor/bed/beat are dropped" in said.message
        assert [each for each in bed.alerts if each.name == "output_down"] == [said]
        assert len(set(bed.warnings)) == len(bed.warnings)
        assert any("bed/marker are shortened" in warning for warning in bed.warnings)
        assert bed.subject.losses[0].startswith("beats (")

    with Mosquitto(tmp_path, SMALL) as broker, Listener(broker.port) as listener:
        asyncio.run(run(broker.url))
    validator = jsonschema.Draft202012Validator(json.loads((ROOT / "docs/messages.schema.json").read_text()))
    for _, message, _ in listener.received:
        validator.validate(message)
    assert listener.messages("marker")[0]["label"] == "é" * 200 + "..."


def test_alerts_arrive_although_a_broker_that_states_no_limit_hangs_up_on_each_status(tmp_path):
    async def run(url, listener):
        async with monitoring(url, version="3.1.1", exit_wait_s=0) as bed:
            bed.send(BEATS)
            await bed.raises("output_down")
            bed.send(Tick(40))
            await until(lambda: [each["name"] for each in listener.messages("alert")].count("asystole") > 2)
        assert [each.state for each in bed.alerts if each.name == "output_down"] == ["raised"]

    with Mosquitto(tmp_path, SMALL) as broker, Listener(broker.port) as listener:
        asyncio.run(run(broker.url, listener))


def test_a_gateway_cuts_its_input_to_fit_and_so_too_what_waited_for_the_broker(tmp_path):
    intervals_ms = 1000 + 30 * np.sin(np.arange(600))

    async def run(broker):
        source = open_source(f"{broker.url}/bed", SourceOptions(config=Config()))
        async with monitoring(None, source=source) as ward, strict_broker(broker.port, 20) as proxy:
            await until(lambda: source._subscription.state == "connected")
            proxy.is_open = False
            async with monitoring(proxy.url, raw=True, results=False) as gateway:
                gateway.send(RrChunk(intervals_ms[:300]))
                await gateway.raises("output_down")
                proxy.is_open = True
                await gateway.raises("output_down", "cleared")
                gateway.send(RrChunk(intervals_ms[300:]), Tick(620))
                assert (await ward.raises("asystole")).time_s == gateway.named("asystole")[0].time_s
        received_ms = np.concatenate([item.rr_ms for item in ward.fed if isinstance(item, RrChunk)])
        assert received_ms.tolist() == intervals_ms.tolist()
        assert gateway.subject.losses == []

    with Mosquitto(tmp_path, SMALL) as broker:
        asyncio.run(run(broker))


def test_a_list_that_is_cut_keeps_the_gravest_says_so_and_ends_no_alarm():
    limit, line = SizeLimit(lambda *_: None), Timeline()
    limit.follow(400)
    low, high = (
        json.loads(alarms(each))["alarms"][0]
        for each in (alert("battery_low", "low"), alert("asystole", "high"))
    )
    whole = alarms(run="a", alarms=[low | {"acknowledged": False}], latched=[high | {"acknowledged": False}])
    cut = json.loads(payload := limit.fit("rtmonitor/bed/alarms", whole))
    assert (cut["alarms"], len(cut["latched"]), cut["omitted"]) == ([], 1, 1)
    line.at(0, status=status(run="a"), alarms=whole)
    assert line.at(1, alarms=payload) == ["asystole", "battery_low"]
    assert "too long for the broker" in line.remote.views[0].log[-1].text
