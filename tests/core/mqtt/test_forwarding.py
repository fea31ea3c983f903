import asyncio
import json
from contextlib import aclosing

import numpy as np

from benchmarks.mosquitto import wait_until
from rtmonitor import Config, DeviceStatus, EcgChunk, Gap, RrChunk
from rtmonitor.messages import encode
from rtmonitor.sources import SourceOptions, open_source
from rtmonitor.wire import pack
from tests.core.support import json_lines, rtmonitor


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

    wait_until(lambda: central.output().count('"type":"beat"') >= gateway.stdout.count('"type":"beat"') - 4)
    central.terminate()
    assert central.wait(60) == 0
    for subject in ("sim-syncope", "sim-noisy"):
        for kind in ("beat", "alert", "marker"):
            assert results(central.output(), kind, subject) == results(gateway.stdout, kind, subject)
    assert {message["type"] for _, message, _ in listener.received} == {"raw"}
    assert len(list((tmp_path / "recordings").glob("sim-*.rtm"))) == 2


def test_repeats_are_dropped_holes_become_gaps_and_rubbish_is_counted(broker, listener):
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
            for payload in [
                raw(1),
                raw(1),
                raw(0),
                *rubbish,
                raw(5),
                raw(0, run="b"),
                raw(6),
                raw(1, run="b"),
            ]:
                listener.client.publish("rtmonitor/bed/raw", payload, qos=1)
            return items + [await anext(stream) for _ in range(7)]

    items = asyncio.run(receive())
    assert items.pop(1).state == "connected"
    assert [type(item) for item in items] == [EcgChunk, EcgChunk, Gap, EcgChunk, Gap, EcgChunk, EcgChunk]
    assert [items[1].start_s, items[2].time_s, items[3].start_s, items[4].time_s] == [1, 2, 5, 6]
    assert items[5].start_s >= 6 and abs(items[6].start_s - items[5].end_s) < 1e-9
    assert source.info.skipped == len(rubbish)


def test_a_wildcard_takes_only_so_many_subjects(tmp_path, broker, listener):
    for name in ("ward-1", "ward-2", "ward-3", "ward-4", "other"):
        listener.client.publish(f"rtmonitor/{name}/raw", raw(0), retain=True).wait_for_publish()
    done = rtmonitor(
        "run",
        f"{broker.url}/ward-*",
        "--no-record",
        "--duration",
        3,
        "--set",
        "mqtt.max_subjects=2",
        cwd=tmp_path,
    )
    subjects = {message["subject"] for message in json_lines(done.stdout, "status")}
    assert len(subjects) == 2 and "other" not in subjects
    assert "more than 2 subjects" in done.stderr


def test_a_silent_gateway_is_signal_lost(tmp_path, broker, listener):
    listener.client.publish("rtmonitor/bed/raw", raw(0), retain=True).wait_for_publish()
    done = rtmonitor(
        "run", f"{broker.url}/bed", "--no-record", "--duration", 4, "--set", "mqtt.timeout_s=1", cwd=tmp_path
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
