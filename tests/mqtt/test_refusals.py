"""Brokers that take a connection, and then refuse what it is for."""

import asyncio
import json
from pathlib import Path

import pytest

from rtmonitor import Marker
from rtmonitor.mqtt.broker import Backoff, Broker
from rtmonitor.mqtt.embedded import embedded_broker
from tests.support.forked import rtmonitor
from tests.support.live import until
from tests.support.mosquitto import Listener, Mosquitto, wait_until
from tests.support.ward import ASYSTOLE, monitoring, watching


def test_a_denied_topic_rings_holds_up_no_other_and_arrives_once_it_is_allowed(tmp_path):
    acl = tmp_path / "acl"
    acl.write_text("".join(f"topic rtmonitor/bed/{kind}\n" for kind in ("alert", "alarms", "status")))

    async def run(broker, listener):
        async with monitoring(broker.url) as bed:
            bed.send(*(Marker(0, f"note {number}", is_note=True) for number in range(30)))
            assert "refused rtmonitor/bed/marker: not authorised" in (await bed.raises("output_down")).message
            bed.send(*ASYSTOLE)
            await until(lambda: "asystole" in [alert["name"] for alert in listener.messages("alert")])
            acl.write_text("topic rtmonitor/#\n")
            broker.reload()
            await bed.raises("output_down", "cleared")
            await until(lambda: len(listener.messages("marker")) == 30)
        assert bed.subject.losses == []

    with (
        Mosquitto(tmp_path, f"allow_anonymous true\nacl_file {acl}") as broker,
        Listener(broker.port) as listener,
    ):
        asyncio.run(run(broker, listener))


@pytest.mark.parametrize("version", ["auto", "3.1.1"])
def test_a_refused_subscription_rings(tmp_path, need, version):
    plugin = next(Path("/usr/lib").glob("*/mosquitto_dynamic_security.so"), None)
    need(plugin, "mosquitto's dynamic security is not installed")
    (rules := tmp_path / "rules.json").write_text(json.dumps({"defaultACLAccess": {"subscribe": False}}))

    async def run(url):
        async with watching(url, version=version) as central:
            await central.shows("refused the subscription to rtmonitor/+/status: not authorised")
            await until(lambda: central.rings)

    with Mosquitto(
        tmp_path, f"allow_anonymous true\nplugin {plugin}\nplugin_opt_config_file {rules}"
    ) as broker:
        asyncio.run(run(broker.url))


def test_a_broker_without_retained_messages_is_named_and_still_used(tmp_path):
    async def run(url):
        async with monitoring(url, version="3.1.1") as old:
            assert "retained" in (await old.raises("output_down")).message
        async with monitoring(url, timeout_s=1) as bed:
            bed.send(*ASYSTOLE)
            await until(lambda: bed.warnings and bed.alerts)
            async with watching(url) as late:
                await late.shows("ASYSTOLE")
        assert "keeps no retained messages" in bed.warnings[0]

    with Mosquitto(tmp_path, "allow_anonymous true\nretain_available false") as broker:
        asyncio.run(run(broker.url))


def test_a_broker_that_lacks_mqtt_5_is_found_out_without_waiting_for_the_timeout():
    async def run():
        async with (
            embedded_broker(0) as url,
            watching(url, timeout_s=100) as central,
            monitoring(url, timeout_s=100) as bed,
        ):
            bed.send(*ASYSTOLE)
            await central.shows("ASYSTOLE")
            assert not bed.named("output_down")
            async with monitoring(url, timeout_s=100, version="3.1.1"):
                await bed.raises("subject_clash")

    asyncio.run(run())


def test_raw_input_at_full_speed_fits_a_brokers_limit(tmp_path):
    (tmp_path / "long.txt").write_text("\n".join(["800", "820"] * 6000))
    settings = "allow_anonymous true\nmax_packet_size 16384\nmax_queued_messages 100000"
    with Mosquitto(tmp_path, settings) as broker, Listener(broker.port, "rtmonitor/+/raw") as listener:
        options = "--set", "mqtt.raw=true", "--set", "mqtt.results=false", "--set", "mqtt.version=3.1.1"
        done = rtmonitor("run", "long.txt", "--speed", "max", "--mqtt", broker.url, *options, cwd=tmp_path)
        wait_until(lambda: len(listener.received) >= 12_000 * 16 // 8192)
    assert "output_down" not in done.stdout


@pytest.mark.parametrize("version", ["auto", "3.1.1"])
def test_a_message_that_can_never_fit_is_one_outage_and_the_run_still_ends(tmp_path, version):
    async def run(url):
        async with asyncio.timeout(60), monitoring(url, raw=True, version=version, timeout_s=30) as bed:
            bed.send(Marker(0, "first"))
            await until(lambda: bed.subject.sinks[-1]._raw.delivered)
            bed.send(Marker(0, "x" * 2000))
            await bed.raises("output_down")
        assert len(bed.named("output_down")) == 1
        assert "raw messages (1) were not delivered" in bed.subject.losses[0]
        assert ("no message over 2000 bytes" in bed.subject.losses[0]) == (version == "auto")

    with Mosquitto(tmp_path, "allow_anonymous true\nmax_packet_size 2000") as broker:
        asyncio.run(run(broker.url))


def test_the_waits_grow_until_a_connection_has_lasted(monkeypatch):
    waits_s = []

    async def note(delay_s):
        waits_s.append(delay_s)

    async def run():
        backoff = Backoff(Broker("127.0.0.1", 1, timeout_s=100))
        for has_lasted in [False] * 7 + [True]:
            backoff.connected()
            backoff._connected_at_s -= 101 * has_lasted
            await backoff.wait()

    monkeypatch.setattr(asyncio, "sleep", note)
    asyncio.run(run())
    assert waits_s == [0.1, 0.2, 0.4, 0.8, 1.6, 2, 2, 0.1]
