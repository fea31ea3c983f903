import asyncio
import json
import time
from contextlib import aclosing
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from rtmonitor import Config, DeviceStatus, EcgChunk, Gap, RrChunk, Tick
from rtmonitor.base.json_text import encode
from rtmonitor.recording.wire import pack
from rtmonitor.runtime.missing_pressure import NO_PRESSURE
from rtmonitor.sources import SourceOptions, open_source
from rtmonitor.sources.kinds import PULSE_INTERVALS
from tests.support.forked import rtmonitor
from tests.support.further import CUFF, WAVE_MMHG, WAVE_S, carried, cuff_table, wave_table
from tests.support.live import until
from tests.support.mosquitto import wait_until
from tests.support.running import json_lines
from tests.support.ward import monitoring


def raw(seq, start_s=None, run="a"):
    chunk = EcgChunk(np.zeros(130), 130, seq if start_s is None else start_s)
    return encode(
        {"schema": 1, "run": run, "seq": seq, "start": "2025-01-01T00:00:00Z"} | pack(chunk)._asdict()
    )


def test_forwarded_input_gives_the_gateways_results_elsewhere(tmp_path, broker, listener, start):
    listener.client.publish("rtmonitor/probe/raw", raw(0), retain=True).wait_for_publish()
    central = start("run", f"{broker.url}/+", "--set", "mqtt.timeout_s=200")
    assert any("probe" in line for line in central.stderr)
    options = ("--speed", 500, "--mqtt", broker.url, "--set", "mqtt.raw=true", "--set", "mqtt.results=false")
    gateway = rtmonitor("run", "sim:syncope", "sim:noisy?kind=rr", *options, cwd=tmp_path)

    def results(text, kind, subject):
        return [{**m, "id": 0, "utc": 0} for m in json_lines(text, kind) if m["subject"] == subject]

    wait_until(lambda: central.output().count('"type":"beat"') >= gateway.stdout.count('"type":"beat"') - 5)
    central.terminate()
    assert central.wait(60) == 0
    for subject in ("sim-syncope", "sim-noisy"):
        for kind in ("beat", "alert", "marker"):
            assert results(central.output(), kind, subject) == results(gateway.stdout, kind, subject)
    assert {message["type"] for _, message, _ in listener.received} == {"raw"}
    assert len(list((tmp_path / "recordings").glob("sim-*.rtm"))) == 2


def test_a_gateway_forwards_further_signals_and_the_ward_records_them(tmp_path, broker, listener, start):
    listener.client.publish("rtmonitor/probe/raw", raw(0), retain=True).wait_for_publish()
    central = start("run", f"{broker.url}/+", "--set", "mqtt.timeout_s=200")
    assert any("probe" in line for line in central.stderr)
    options = ("--speed", 500, "--mqtt", broker.url, "--set", "mqtt.raw=true", "--duration", 100)
    further = ("--with", cuff_table(tmp_path), "--with", wave_table(tmp_path))
    gateway = rtmonitor("run", "sim:rest", *further, *options, cwd=tmp_path)
    wait_until(lambda: central.output().count('"type":"beat"') >= gateway.stdout.count('"type":"beat"') - 4)
    central.terminate()
    assert central.wait(60) == 0
    (path,) = (tmp_path / "recordings").glob("sim-*.rtm")
    recording = open_source(str(path), SourceOptions())
    assert len(recording.info.signals) == 3
    signals = carried(recording.read())
    assert signals["sbp_mmhg"].T.tolist() == [[time_s, sbp] for time_s, sbp, _ in CUFF]
    assert np.allclose(signals["finger_pressure_mmhg"], [WAVE_S, WAVE_MMHG], atol=1e-4)


def test_a_ward_is_told_of_a_gateways_pulse_intervals_and_of_a_tilt_without_pressure(
    tmp_path, broker, listener, start
):
    listener.client.publish("rtmonitor/probe/raw", raw(0), retain=True).wait_for_publish()
    central = start("run", f"{broker.url}/+", "--protocol", "tilt", "--set", "mqtt.timeout_s=200")
    assert any("probe" in line for line in central.stderr)
    options = ("--speed", 100, "--duration", 30, "--mqtt", broker.url, "--set", "mqtt.raw=true")
    sources = ("sim:mixed?kind=pressure", "sim:syncope?kind=rr", "sim:rest?kind=rr")
    gateway = rtmonitor("run", *sources, *options, cwd=tmp_path)
    wait_until(lambda: central.output().count('"type":"beat"') >= gateway.stdout.count('"type":"beat"') - 18)
    central.terminate()
    told = {line.strip() for line in central.stderr if line.startswith("Warning: sim")}
    assert {line for line in told if "pressure" in line} == {
        f"Warning: sim-mixed: {PULSE_INTERVALS}",
        f"Warning: sim-rest: {NO_PRESSURE}",
    }


def test_repeats_are_dropped_holes_become_gaps_and_rubbish_is_counted(broker, listener, monkeypatch):
    monkeypatch.setattr("rtmonitor_drivers.mqtt.TAKEOVER_S", 0.3)
    source = open_source(f"{broker.url}/bed", SourceOptions(config=Config().changed({"mqtt.timeout_s": 200})))
    rubbish = [
        b"{",
        b"[]",
        b"[" * 100_000,
        b" " * 2_000_000,
        json.dumps(json.loads(raw(2)) | {"data": "AA=="}),
    ]
    listener.client.publish("rtmonitor/bed/raw", raw(0), retain=True).wait_for_publish()

    async def receive():
        async with asyncio.timeout(60), aclosing(source.stream()) as stream:
            items = [await anext(stream)]
            for payload in [raw(1), raw(1), raw(0), *rubbish, raw(5), raw(0, run="b"), raw(1, run="b")]:
                listener.client.publish("rtmonitor/bed/raw", payload, qos=1)
            return items + [await anext(stream) for _ in range(7)]

    items = asyncio.run(receive())
    assert items.pop(1).state == "connected"
    assert [type(item) for item in items] == [EcgChunk, EcgChunk, Gap, EcgChunk, Gap, EcgChunk, EcgChunk]
    assert [items[1].start_s, items[2].time_s, items[3].start_s, items[4].time_s] == [1, 2, 5, 6]
    assert items[5].start_s >= 6 and abs(items[6].start_s - items[5].end_s) < 1e-9
    assert source.info.skipped == len(rubbish)


def test_a_wildcard_takes_only_so_many_subjects(broker, listener, start):
    for name in ("ward-1", "ward-2", "ward-3", "ward-4", "other"):
        listener.client.publish(f"rtmonitor/{name}/raw", raw(0), retain=True).wait_for_publish()
    options = "--no-record", "--duration", 60, "--set", "mqtt.max_subjects=2"
    ward, said = start("run", f"{broker.url}/ward-*", *options), ""

    def subjects():
        return {message["subject"] for message in json_lines(ward.output(), "status")}

    for line in ward.stderr:
        if (said := said + line).count("NOT ANALYSED") == 2:
            break
    wait_until(lambda: len(subjects()) >= 2)
    ward.terminate()
    assert "Traceback" not in ward.communicate()[1] and ward.returncode == 0
    assert len(subjects()) == 2 and "other" not in subjects()
    assert "more than 2 subjects" in said
    assert all(f"ward-{n} is NOT ANALYSED" in said for n in range(1, 5) if f"ward-{n}" not in subjects())


def test_a_finished_gateway_gives_its_place_to_a_live_one(broker, listener, start):
    async def forward_an_asystole():
        async with monitoring(broker.url, name="live", raw=True, results=False) as gateway:
            gateway.send(beats(1, 20), Tick(40))
            await gateway.raises("asystole")

    listener.client.publish("rtmonitor/done/raw", raw(0), retain=True).wait_for_publish()
    ward = start("run", f"{broker.url}/+", "--no-record", "--set", "mqtt.max_subjects=1")
    wait_until(ward.output, 200)
    ending = json.loads(raw(1)) | pack(Tick(1))._asdict() | {"ending": ""}
    listener.client.publish("rtmonitor/done/raw", encode(ending), qos=1).wait_for_publish()
    asyncio.run(forward_an_asystole())
    wait_until(lambda: "asystole" in ward.output())
    ward.terminate()
    said = ward.communicate()[1]
    assert said.count(" beats in ") == 2 and "NOT ANALYSED" not in said
    assert [m["source"] for m in json_lines(ward.output(), "status") if m["subject"] == "done"][-1] == "ended"


def test_a_silent_gateway_gives_up_its_place_only_if_it_could_have_been_heard():
    group = open_source(
        "mqtt://127.0.0.1:1/+", SourceOptions(config=Config().changed({"mqtt.max_subjects": 1}))
    )
    group._receive("silent", "raw", raw(0), False)
    group._members["silent"]._heard_at_s -= 1000
    group._subscription.connected_at_s = time.monotonic()
    with pytest.raises(ValueError, match="too many subjects"):
        group._receive("live", "raw", raw(0), False)
    group._subscription.connected_at_s -= 16
    group._receive("live", "raw", raw(1), False)
    assert list(group._members) == ["live"]


def test_a_silent_gateway_is_signal_lost(tmp_path, broker, listener):
    listener.client.publish("rtmonitor/bed/raw", raw(0), retain=True).wait_for_publish()
    done = rtmonitor(
        "run", f"{broker.url}/bed", "--no-record", "--duration", 3, "--set", "mqtt.timeout_s=1", cwd=tmp_path
    )
    assert [(a["name"], a["message"]) for a in json_lines(done.stdout, "alert")] == [
        ("signal_lost", "the gateway sends nothing")
    ]


def test_a_backlog_after_silence_leaves_no_gap_and_keeps_the_gateways_utc(broker, listener, start):
    def send(seq, item):
        message = {"schema": 1, "run": "a", "seq": seq, "start": "2025-01-01T00:00:00Z"} | pack(
            item
        )._asdict()
        listener.client.publish("rtmonitor/bed/raw", encode(message), qos=1)

    central = start("run", f"{broker.url}/bed", "--no-record", "--set", "mqtt.timeout_s=1")
    wait_until(lambda: "signal_lost" in central.output(), 200)
    send(700, DeviceStatus("connected", kind="rr"))
    send(701, RrChunk([1000], [5000]))
    wait_until(lambda: central.output().count('"raised"') == 2)
    for beat in range(1, 30):
        send(701 + beat, RrChunk([1000], [5000 + beat]))
    wait_until(lambda: len(json_lines(central.output(), "beat")) >= 28)
    assert {alert["name"] for alert in json_lines(central.output(), "alert")} == {"signal_lost"}
    beats = json_lines(central.output(), "beat")
    assert beats[0]["utc"] == "2025-01-01T01:23:20Z"
    assert all(beat["emitted_s"] == beat["time_s"] for beat in beats)


class Gateway:
    def __init__(self, listener, run, start=None):
        self._client, self._seq = listener.client, 0
        self._head = {"schema": 1, "run": run, "start": start or datetime.now(UTC)}

    def send(self, *items):
        for item in items:
            message = self._head | {"seq": self._seq} | pack(item)._asdict()
            self._client.publish("rtmonitor/bed/raw", encode(message), qos=1, retain=not self._seq)
            self._seq += 1


def forwarded(broker, timeout_s=200):
    config = Config().changed({"mqtt.timeout_s": timeout_s})
    return open_source(f"{broker.url}/bed", SourceOptions(config=config))


def beats(first_s, count):
    return RrChunk([1000] * count, first_s + np.arange(count))


@pytest.mark.parametrize("survivor", ["first", "second"])
def test_a_second_gateway_of_one_name_is_a_clash_and_the_one_that_lives_is_followed(
    broker, listener, monkeypatch, survivor
):
    async def run():
        gateways = {name: Gateway(listener, name) for name in ("first", "second")}
        gateways["first"].send(beats(1, 10))
        async with monitoring(None, source=forwarded(broker)) as bed:
            await until(lambda: bed.subject.monitor.time_s == 10)
            gateways["second"].send(beats(1, 2))
            gateways["first"].send(beats(11, 2))
            await bed.raises("subject_clash")
            assert bed.subject.monitor.totals()["gaps"] == 0
            if survivor == "second":
                monkeypatch.setattr("rtmonitor_drivers.mqtt.TAKEOVER_S", 0.3)
            gateways[survivor].send(beats(13, 20), Tick(50))
            await bed.raises("asystole")
            assert bed.subject.monitor.totals()["gaps"] == (survivor == "second")

    asyncio.run(run())


@pytest.mark.parametrize("year", [1970, 2999])
def test_a_gateways_impossible_date_is_replaced(broker, listener, year):
    async def run():
        Gateway(listener, "a", datetime(year, 1, 1, tzinfo=UTC)).send(beats(1, 10))
        async with monitoring(None, source=forwarded(broker)) as bed:
            await until(lambda: bed.subject.monitor.time_s == 10)
            assert abs(bed.context.utc(0) - datetime.now(UTC)) < timedelta(minutes=2)
            assert f"clock says {year}" in bed.subject.source.info.warnings[0]

    asyncio.run(run())


@pytest.mark.parametrize(
    "wild", [Tick(9e9), beats(1e6, 1), RrChunk([9e9]), Gap(9e9), RrChunk([1, 1], [11, 9e9])]
)
def test_a_far_future_time_does_not_move_the_subjects_clock(broker, listener, wild):
    async def run():
        gateway = Gateway(listener, "a")
        gateway.send(beats(1, 10))
        async with monitoring(None, source=forwarded(broker)) as bed:
            await until(lambda: bed.subject.monitor.time_s == 10)
            gateway.send(wild, beats(11, 20), Tick(50))
            assert (await bed.raises("asystole")).time_s < 100
            assert bed.subject.monitor.totals()["beats"] >= 28
            assert bed.subject.monitor.time_s < 100

    asyncio.run(run())
