"""The central screen, against mosquitto."""

import asyncio
import signal
import subprocess

import pytest

from rtmonitor import Acknowledge, Config, DeviceStatus, RrChunk, Tick
from rtmonitor.base.json_text import encode
from rtmonitor.config.outputs import PASSWORD_VARIABLE
from rtmonitor.mqtt.messages import Messages
from rtmonitor.outputs.recorder import Recorder
from rtmonitor.recording.reader import RecordedSource
from rtmonitor.sources import SourceInfo
from tests.support.data import ROOT
from tests.support.live import until
from tests.support.mosquitto import DURABLE, Listener, Mosquitto, wait_until
from tests.support.running import json_lines, play
from tests.support.ward import ASYSTOLE, BEATS, Timeline, alarms, alert, monitoring, status, watching


def test_a_killed_monitor_and_a_killed_broker_both_ring(broker, start):
    async def run():
        monitor = start("run", "sim:rest?kind=rr", "--mqtt", broker.url)
        async with watching(broker.url) as central:
            await asyncio.to_thread(wait_until, lambda: central.watch.remote.views, 200)
            assert not central.rings
            monitor.kill()
            await central.shows("!! MONITOR OFFLINE")
            assert central.rings
            await central.acknowledge()
            assert not central.rings and "MONITOR OFFLINE (acknowledged)" in central.text
            broker.kill()
            await central.shows("!! BROKER DOWN")
            assert central.rings
            await central.acknowledge()
            assert not central.rings
            broker.start()
            await central.drops("BROKER DOWN")

    asyncio.run(run())


def test_a_retained_online_that_nobody_repeats_goes_offline(tmp_path, start):
    with Mosquitto(tmp_path, f"allow_anonymous true\n{DURABLE}") as broker:
        with Listener(broker.port) as listener:
            payload = status(run="a", every_s=0.2)
            listener.client.publish("rtmonitor/bed/status", payload, qos=1, retain=True).wait_for_publish()
        watcher = start("watch", broker.url)
        wait_until(
            lambda: len(json_lines(watcher.output(), "status")) == 2 and "monitor_offline" in watcher.output()
        )
    wait_until(lambda: "broker_down" in watcher.output())
    watcher.send_signal(signal.SIGINT)
    assert watcher.wait(60) == 0
    assert [message["state"] for message in json_lines(watcher.output(), "status")] == ["online", "offline"]
    alerts = json_lines(watcher.output(), "alert")
    assert [(a["priority"], a["kind"]) for a in alerts] == [("medium", "technical")] * 2
    assert "no status for 0.6 s" in alerts[0]["message"]


def test_a_finished_tests_alarm_is_acknowledged_on_the_screen_and_stays_so(broker):
    async def run():
        async with monitoring(broker.url) as bed:
            bed.send(*ASYSTOLE, RrChunk([21_000, 1000]))
            await bed.raises("asystole", "cleared")
        async with watching(broker.url) as central:
            await central.shows("ASYSTOLE (ended)")
            assert central.rings and "MONITOR OFFLINE" not in central.text
            await central.acknowledge()
            assert not central.rings and "ASYSTOLE" not in central.text

    asyncio.run(run())


@pytest.mark.parametrize("version", ["auto", "3.1.1"])
def test_a_running_monitor_is_acknowledged_through_the_broker_and_records_from_where(
    broker, tmp_path, version
):
    async def run():
        recorder = Recorder(tmp_path / "a.rtm", SourceInfo("bed", "scripted"), Config())
        async with (
            watching(broker.url, version=version) as central,
            monitoring(broker.url, sinks=[recorder], remote_acknowledge=True, version=version) as bed,
        ):
            bed.send(*ASYSTOLE)
            await central.shows("ASYSTOLE")
            await until(lambda: central.watch.remote.views[0].status.get("remote_acknowledge") is not None)
            await central.acknowledge()
            await central.shows("ASYSTOLE (acknowledged)")
            assert not central.rings
            return await bed.raises("asystole", "acknowledged")

    message = asyncio.run(run()).message
    (recorded,) = (
        item for item in RecordedSource(tmp_path / "a.rtm").read() if isinstance(item, Acknowledge)
    )
    assert recorded.time_s == 40 and recorded.by in message
    assert "acknowledged from watch at " in message
    assert (
        play(RecordedSource(tmp_path / "a.rtm").read()).named("asystole", "acknowledged")[0].message
        == message
    )


@pytest.mark.parametrize("is_allowed", [False, True])
def test_a_monitor_takes_no_acknowledgement_unless_allowed_and_none_of_an_alarm_unseen(
    broker, listener, is_allowed
):
    async def run():
        async with (
            watching(broker.url) as central,
            monitoring(broker.url, remote_acknowledge=is_allowed) as bed,
        ):
            bed.send(*ASYSTOLE)
            await central.shows("ASYSTOLE")
            await until(lambda: listener.messages("status"))
            ids = ["an earlier one"] if is_allowed else [bed.alerts[0].id]
            request = {"run": listener.messages("status")[0]["run"], "ids": ids, "by": "test"}
            listener.client.publish("rtmonitor/bed/acknowledge", encode(request), qos=1)
            listener.client.publish("rtmonitor/bed/status", status(run="to show that both have come"), qos=1)
            await bed.raises("subject_clash")
            assert not any(isinstance(item, Acknowledge) for item in bed.fed)
            if not is_allowed:
                await central.acknowledge()
                await central.shows("mqtt.remote_acknowledge")
                assert central.rings

    asyncio.run(run())


def test_the_access_list_limits_who_acknowledges(tmp_path, monkeypatch):
    monkeypatch.setenv(PASSWORD_VARIABLE, "secret")
    (passwords := tmp_path / "passwords").touch(0o600)
    for user in ("gateway-1", "screen", "nurse"):
        subprocess.run(["mosquitto_passwd", "-b", passwords, user, "secret"], check=True)

    async def run(url):
        async with (
            watching(url, username="screen") as screen,
            watching(url, username="nurse") as nurse,
            monitoring(url, username="gateway-1", remote_acknowledge=True, name="bed-1") as bed,
        ):
            await nurse.shows("bed-1")
            bed.send(*ASYSTOLE)
            await screen.shows("ASYSTOLE")
            await screen.acknowledge()
            await screen.shows("not acknowledged: the broker refused")
            assert screen.rings
            await nurse.shows("ASYSTOLE")
            await nurse.acknowledge()
            assert "nurse@" in (await bed.raises("asystole", "acknowledged")).message

    with Mosquitto(tmp_path, f"password_file {passwords}\nacl_file {ROOT}/docs/mosquitto.acl") as broker:
        asyncio.run(run(broker.url))


def test_two_monitors_of_one_name_clash_and_hide_no_alarm(broker):
    async def run():
        async with watching(broker.url) as central, monitoring(broker.url) as first:
            first.send(*ASYSTOLE)
            await central.shows("ASYSTOLE")
            async with monitoring(broker.url) as second:
                second.send(BEATS)
                await first.raises("subject_clash")
                await second.raises("subject_clash")
                await central.shows("SUBJECT CLASH")
                assert "!!! ASYSTOLE" in central.text
            await first.raises("subject_clash", "cleared")
            await central.drops("SUBJECT CLASH")
            async with watching(broker.url) as late:
                await late.shows("!!! ASYSTOLE")
                await late.drops("OFFLINE")
            assert "OFFLINE" not in central.text and "ASYSTOLE (ended)" not in central.text

    asyncio.run(run())


def test_a_restart_is_no_clash_and_keeps_only_what_latches():
    line = Timeline()
    line.at(
        0, status=status(run="a"), alarms=alarms(alert("asystole", "high"), alert("pause", "medium"), run="a")
    )
    assert line.at(2, status=status(run="b")) == ["asystole", "pause"]
    assert line.at(16, status=status(run="b")) == ["asystole"]


def test_a_namesake_that_dies_rings_although_the_other_lives():
    line = Timeline()
    for now_s, run in enumerate("aba"):
        names = line.at(now_s, status=status(run=run))
    assert names == ["subject_clash"]
    assert line.at(16.5, status=status(run="a")) == ["monitor_offline"]


def test_silence_is_not_held_against_a_monitor_while_the_broker_is_down():
    line = Timeline()
    line.at(0, status=status(run="a"))
    assert line.at(100, "lost") == [] and not line.remote.views[0].is_online
    assert line.at(114) == []
    assert line.at(116) == ["monitor_offline"]
    assert line.at(117, status=status(run="a")) == []


@pytest.mark.parametrize("problem", ["", "lost"], ids=["monitor_offline", "broker_down"])
def test_the_screens_own_blindness_rings_again_two_minutes_after_it_is_acknowledged(problem):
    line = Timeline()
    line.at(0, status=status(run="a"))
    line.at(20, problem)
    view = line.remote.link if problem else line.remote.views[0]
    view.acknowledge_own()
    for now_s, is_acknowledged in ((21, True), (140, True), (141, False), (400, False)):
        line.at(now_s, problem)
        assert [entry.acknowledged for entry in view.alarms] == [is_acknowledged]


def test_an_acknowledged_asystole_rings_again_in_watch(broker):
    async def run():
        async with watching(broker.url) as central, monitoring(broker.url, remote_acknowledge=True) as bed:
            bed.send(*ASYSTOLE)
            await central.shows("!!! ASYSTOLE")
            await central.acknowledge()
            await central.shows("ASYSTOLE (acknowledged)")
            bed.send(Tick(159))
            await until(lambda: bed.subject.monitor.time_s == 159)
            assert not central.rings and len(bed.named("asystole")) == 1
            bed.send(Tick(161))
            await central.drops("ASYSTOLE (acknowledged)")
            await until(lambda: central.rings)

    asyncio.run(run())


def test_a_stalled_gateway_rings_again_although_its_clock_stands_still():
    async def run():
        async with monitoring(None, config=Config().changed({"alarms.reminder_s": 1})) as bed:
            bed.send(BEATS, DeviceStatus("stalled", "the gateway sends nothing"))
            await bed.raises("signal_lost")
            bed.subject.acknowledge()
            await until(lambda: len(bed.named("signal_lost")) == 2)

    asyncio.run(run())


def test_an_alarm_dismissed_during_an_outage_rings_again_if_its_monitor_still_shows_it():
    line = Timeline()
    line.at(0, status=status(run="a"), alarms=alarms(asystole := alert("asystole", "high"), run="a"))
    line.remote.views[0].acknowledge_here({asystole.id}, is_listening=False)
    assert line.at(1, "lost") == []
    assert line.at(2, status=status(run="a")) == ["asystole"]


def test_monitors_that_name_no_run_cannot_hide_each_others_alarms_either():
    line, slow = Timeline(), alert("bradycardia", "medium")
    line.at(0, status=status(time_s=500), alarms=alarms(slow))
    assert line.at(1, status=status(time_s=1), alarms=alarms()) == ["bradycardia"]
    line.at(5, status=status(time_s=505))
    assert line.at(6, status=status(time_s=6)) == ["bradycardia", "subject_clash"]
    (cleared,) = Messages("bed").of(alert("bradycardia", "medium", "cleared"))
    assert line.at(7, alert=encode(cleared)) == ["subject_clash"]
