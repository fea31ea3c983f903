"""A broker that comes back, with or without what it had saved."""

import asyncio

import pytest

from rtmonitor.mqtt import outbox
from rtmonitor.mqtt.bodies import WILL_DETAIL
from tests.support.mosquitto import DURABLE, Mosquitto
from tests.support.ward import ASYSTOLE, Timeline, alarms, alert, monitoring, status, watching

WILL = status("offline", "failed", detail=WILL_DETAIL, run="a")


@pytest.mark.parametrize("settings", ["", DURABLE], ids=["forgetful", "persistent"])
def test_a_restart_is_held_against_no_monitor_and_repeats_no_old_alert(tmp_path, monkeypatch, settings):
    monkeypatch.setattr(outbox, "RESEND_S", 0.2)

    async def run(broker):
        async with watching(broker.url) as central, monitoring(broker.url, timeout_s=100) as bed:
            bed.send(*ASYSTOLE)
            await central.shows("!!! ASYSTOLE")
            await asyncio.sleep(0.3)
            sink = bed.subject.sinks[-1]
            broker.shut_down()
            await central.shows("BROKER DOWN")
            await bed.raises("output_down")
            assert not any(b'"asystole"' in payload for _, payload in sink._alerts.waiting)
            broker.start()
            await bed.raises("output_down", "cleared")
            await central.drops("BROKER DOWN")
            await central.drops("OFFLINE")
            assert "!!! ASYSTOLE" in central.text
            assert {each.name for each in central.watch.remote.views[0].raised} <= {"asystole", "output_down"}

    with Mosquitto(tmp_path, f"allow_anonymous true\n{settings}") as broker:
        asyncio.run(run(broker))


def test_a_will_rings_after_a_second_unless_the_monitor_is_back():
    line = Timeline()
    line.at(0, status=status(run="a"))
    assert line.at(1, status=WILL) == line.at(1.5, status=status(run="a")) == line.at(3) == []
    assert line.at(4, status=WILL) == []
    assert line.at(5) == ["monitor_offline"]


@pytest.mark.parametrize("was_seen", [True, False])
def test_a_will_that_the_broker_saved_counts_only_if_the_monitor_stays_away(was_seen):
    line = Timeline()
    if was_seen:
        line.at(0, status=status(run="a"))
        line.at(1, status=WILL)
    assert line.at(1.2, "lost") == line.at(100, "lost") == []
    assert line.at(100, is_retained=True, status=WILL) == line.at(114) == []
    assert line.remote.views[0].is_online
    assert line.at(116) == ["monitor_offline"]


def test_an_older_list_that_the_broker_saved_ends_no_alarm():
    line = Timeline()
    line.at(0, status=status(run="a"), alarms=alarms(alert("asystole", "high"), run="a", time_s=50))
    assert line.at(1, is_retained=True, alarms=alarms(run="a", time_s=10)) == ["asystole"]
