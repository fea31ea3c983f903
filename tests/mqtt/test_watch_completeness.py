"""No alarm is kept off the central screen by an access list or by its limit on subjects."""

import asyncio
from dataclasses import replace

import pytest

from rtmonitor import RrChunk
from rtmonitor.base.json_text import encode
from rtmonitor.mqtt.messages import Messages
from rtmonitor.outputs.dashboard import remote
from tests.support.live import until
from tests.support.mosquitto import Mosquitto
from tests.support.ward import ASYSTOLE, BEATS, Timeline, alarms, alert, monitoring, status, watching

HIGH, MEDIUM = alert("asystole", "high"), alert("bradycardia", "medium")


def announced(raised, **changes):
    return encode(next(Messages("bed").of(replace(raised, **changes))))


@pytest.mark.parametrize("denied", ["write", "read"])
def test_an_asystole_shows_although_the_list_of_alarms_is_denied(tmp_path, denied):
    rules = [f"rtmonitor/bed/{kind}" for kind in ("alert", "status", "beat", "acknowledge")]
    rules.append(f"{'read' if denied == 'write' else 'write'} rtmonitor/bed/alarms")
    (acl := tmp_path / "acl").write_text("".join(f"topic {rule}\n" for rule in rules))

    async def run(url):
        async with watching(url) as central, monitoring(url, timeout_s=1, remote_acknowledge=True) as bed:
            await central.shows("connecting")
            bed.send(*ASYSTOLE)
            await central.shows("!!! ASYSTOLE")
            async with watching(url) as late:
                await late.shows("!!! ASYSTOLE")
            bed.send(RrChunk([21_000, 1000]))
            await central.shows("ASYSTOLE (ended)")
            await central.acknowledge()
            await bed.raises("asystole", "acknowledged")
            await central.drops("ASYSTOLE")

    with Mosquitto(tmp_path, f"allow_anonymous true\nacl_file {acl}") as broker:
        asyncio.run(run(broker.url))


@pytest.mark.parametrize("first", ["status", "alert"])
def test_alerts_alone_raise_replace_and_end_an_older_monitors_alarms(first):
    line, payloads = Timeline(), {"status": status(run="a"), "alert": announced(HIGH)}
    line.at(0, **{first: payloads.pop(first)})
    assert line.at(1, **payloads) == ["asystole"]
    assert line.at(2, alert=announced(MEDIUM)) == ["asystole", "bradycardia"]
    assert line.at(3, alert=announced(MEDIUM, state="cleared")) == ["asystole"]
    line.at(4, alert=announced(HIGH, state="cleared"))
    assert line.at(5, alert=announced(HIGH, id="one-99", time_s=5)) == ["asystole"]
    assert line.at(15, status=status(run="a")) == line.at(25) == ["asystole"]
    assert line.remote.views[0].alarms[0].active


def test_a_status_ends_an_alarm_whose_last_alert_was_missed():
    line = Timeline()
    assert line.at(0, status=status(run="a", alarms=[]), alert=announced(MEDIUM)) == ["bradycardia"]
    assert line.at(5, status=status(run="a", alarms=[])) == []


def test_an_earlier_runs_alert_that_an_older_monitor_passes_on_can_be_dismissed():
    line = Timeline()
    assert line.at(0, status=status(run="a"), alarms=alarms(run="a"), alert=announced(MEDIUM)) == [
        "bradycardia"
    ]
    line.remote.views[0].acknowledge_here({MEDIUM.id}, is_listening=True)
    assert line.at(1) == []


def test_finished_runs_give_way_to_a_live_subject_and_the_screen_says_so(broker):
    async def run():
        for name in ("done-1", "done-2", "done-3"):
            async with monitoring(broker.url, name=name) as bed:
                bed.send(*ASYSTOLE)
                await bed.raises("asystole")
        async with (
            watching(broker.url, max_subjects=2) as central,
            monitoring(broker.url, name="live") as bed,
        ):
            await central.shows("2 not shown (0 unfinished, 2 with alarms): raise mqtt.max_subjects")
            await central.shows("live")
            bed.send(BEATS)
            (view,) = (view for view in central.watch.remote.views if view.name == "live")
            await until(lambda: view.hr_bpm == 60)

    asyncio.run(run())


def test_the_limit_keeps_whoever_rings_and_notices_a_death_off_the_screen():
    line = Timeline(max_subjects=1)
    for subject in "abc":
        line.at(0, subject=subject, status=status(run=subject))
    assert [view.name for view in line.remote.views] == ["a"]
    assert line.at(1, subject="b", alarms=alarms(MEDIUM, run="b")) == ["bradycardia"]
    assert line.at(2, subject="a", alert=announced(HIGH)) == ["asystole"]
    line.at(3, subject="a", alert=announced(HIGH, state="acknowledged"))
    assert line.at(4, subject="b", alert=announced(MEDIUM, state="acknowledged")) == ["asystole"]
    for subject in "ab":
        line.at(10, subject=subject, status=status(run=subject))
    assert line.at(16) == ["monitor_offline"]


def test_a_flood_of_finished_runs_is_bounded_rings_nothing_and_hides_nobody(monkeypatch):
    monkeypatch.setattr(remote, "MAX_UNSHOWN", 5)
    line = Timeline(max_subjects=2)
    for kind, payload in (("status", status("offline", "ended", run="a")), ("alarms", alarms(run="a"))):
        for number in range(50):
            line.remote.receive(f"done-{number}", kind, payload, is_retained=True)
            assert len(line.remote._by_name) <= 12
    assert line.at(20) == []
    assert line.at(21, status=status(run="b"), alarms=alarms(HIGH, run="b")) == ["asystole"]
    assert line.remote.left_out.startswith("over 5 not shown")
