import json
import re

import jsonschema

from tests.support.broker_trials import deliver, freeze, restarts
from tests.support.data import ROOT
from tests.support.forked import rtmonitor
from tests.support.mosquitto import DURABLE, Listener, Mosquitto, wait_until
from tests.support.running import json_lines

SYNCOPE = ("run", "sim:syncope?kind=rr", "--speed", "max")


def identities(alerts):
    return [(alert["id"], alert["state"], alert["time_s"]) for alert in alerts]


def is_offline(listener):
    return [message["state"] for message in listener.messages("status")][-1:] == ["offline"]


def test_an_independent_client_gets_every_alert_and_all_messages_fit_the_schema(tmp_path, broker, listener):
    done = rtmonitor(
        *SYNCOPE, "--mqtt", broker.url, "--subject", "bed/#1", "--set", "mqtt.raw=true", cwd=tmp_path
    )
    wait_until(lambda: is_offline(listener))
    assert identities(listener.messages("alert")) == identities(json_lines(done.stdout, "alert")) != []
    assert len(listener.messages("beat")) == len(json_lines(done.stdout, "beat"))
    validator = jsonschema.Draft202012Validator(
        json.loads((ROOT / "docs" / "messages.schema.json").read_text())
    )
    for topic, message, _ in listener.received:
        assert re.fullmatch(rf"rtmonitor/bed__1-\w+/{message['type']}", topic)
        assert message["subject"] == "bed/#1"
        if message["type"] not in ("beat", "pressure") or message["time_s"] % 20 < 1:
            validator.validate(message)
    assert {message["type"] for _, message, _ in listener.received} == {
        "alert",
        "alarms",
        "beat",
        "marker",
        "pressure",
        "status",
        "raw",
    }
    assert not validator.is_valid(listener.messages("alert")[0] | {"state": "on"})


def test_subjects_that_take_turns_publish_every_beat_in_order(tmp_path, broker, listener):
    sources = [f"sim:rest?kind=rr&seed={seed}" for seed in range(12)]
    done = rtmonitor("run", *sources, "--duration", 4, "--speed", 4, "--mqtt", broker.url, cwd=tmp_path)
    printed = sorted(json_lines(done.stdout, "beat"), key=lambda beat: beat["subject"])
    wait_until(lambda: len(listener.messages("beat")) >= len(printed) >= 36)
    published = sorted(listener.messages("beat"), key=lambda beat: beat["subject"])
    assert [beat["time_s"] for beat in published] == [beat["time_s"] for beat in printed]


def test_a_late_watcher_sees_active_alarms_and_then_a_dead_monitor(broker, listener, start):
    monitor = start(
        "run", "sim:rest", "--speed", 30, "--mqtt", broker.url, "--set", "alarms.tachycardia_bpm=50"
    )
    wait_until(lambda: any(message["alarms"] for message in listener.messages("alarms")), 200)
    listener.client.publish("rtmonitor/junk/alarms", b"[1, 2", retain=True)
    listener.client.publish("rtmonitor/junk/status", b" " * 2_000_000, retain=True).wait_for_publish()
    watcher = start("watch", broker.url)
    wait_until(lambda: json_lines(watcher.output(), "alarms"))
    assert [alarm["name"] for alarm in json_lines(watcher.output(), "alarms")[0]["alarms"]] == ["tachycardia"]
    monitor.kill()
    wait_until(lambda: '"offline"' in watcher.output())
    watcher.terminate()
    assert "2 messages skipped" in watcher.communicate()[1]
    assert watcher.returncode == 0


def test_alerts_survive_restarts_of_the_broker(tmp_path):
    """`benchmarks.outputs.broker_faults` does the same with twenty restarts."""
    result = deliver(tmp_path, restarts(6, 25))
    assert len(result.made) > 300 and result.outages >= 6
    assert result.first_copies == result.made


def test_alerts_survive_a_frozen_broker(tmp_path):
    result = deliver(tmp_path, freeze(2), timeout_s=1)
    assert result.outages and result.first_copies == result.made


def test_undelivered_alerts_are_reported_and_sent_by_the_next_run(tmp_path):
    with Mosquitto(tmp_path, f"allow_anonymous true\n{DURABLE}") as broker, Listener(broker.port) as listener:
        listener.client.publish("rtmonitor/saved", b"", qos=1, retain=True).wait_for_publish()
        broker.kill()
        options = ("--mqtt", broker.url, "--subject", "bed-1", "--set", "mqtt.exit_wait_s=0.5")
        first = rtmonitor(*SYNCOPE, *options, "--record", "a.rtm", cwd=tmp_path, status=1)
        alerts = json_lines(first.stdout, "alert")
        assert "output_down" in {alert["name"] for alert in alerts}
        assert len(json_lines(first.stdout, "beat")) > 1000
        markers = json_lines(first.stdout, "marker")
        assert len(markers) == 4
        assert f"alerts and markers ({len(alerts) + len(markers)}) were not delivered" in first.stderr
        broker.start()
        wait_until(listener.client.is_connected)
        rtmonitor(
            "run", "sim:rest?duration=5", "--speed", "max", *options[:4], "--record", "b.rtm", cwd=tmp_path
        )
        wait_until(lambda: is_offline(listener))
        assert identities(listener.messages("alert")) == identities(alerts)
    assert not list(tmp_path.glob("*.outbox"))


def test_the_embedded_broker_serves_another_client(tmp_path, start):
    (tmp_path / "pauses.txt").write_text(("890\n910\n" * 10 + "3500\n") * 500)
    monitor = start(
        "run", "pauses.txt", "--speed", 100, "--mqtt", "embedded", "--set", "mqtt.embedded_port=0"
    )
    port = next(int(found[1]) for line in monitor.stderr if (found := re.search(r"127\.0\.0\.1:(\d+)", line)))
    with Listener(port) as listener:
        wait_until(lambda: listener.messages("alert") and listener.messages("beat"))
        assert listener.messages("alert")[0]["name"] == "pause"
    monitor.terminate()
    assert "Traceback" not in monitor.communicate()[1]
    assert monitor.returncode == 0
