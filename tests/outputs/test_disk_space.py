import asyncio
import shutil
import threading

import pytest

from rtmonitor import Config, Monitor, RrChunk, Tick
from rtmonitor.config.alarms import DiskSettings
from rtmonitor.outputs import disk_space
from rtmonitor.outputs.disk_space import DiskWatch, Room, free_bytes
from rtmonitor.outputs.sink import SinkRequest
from rtmonitor.sources import SourceOptions, open_stored
from tests.support.ward import Scripted, monitoring


def lows(free_mb_at, hours, **settings):
    """The hours at which it turns low, or back."""
    room, turns_h = Room(DiskSettings(**settings)), []
    for time_s in range(0, hours * 3600, 60):
        was_low = room.is_low
        room.add(time_s, free_mb_at(time_s / 3600))
        if room.is_low != was_low:
            turns_h.append(time_s / 3600)
    return turns_h, room


def test_it_warns_three_days_before_a_steadily_filling_disk_is_full():
    turns_h, room = lows(lambda hour: 10_000 - 100 * hour, 40)
    assert turns_h == [pytest.approx(100 - 72, abs=0.1)]
    assert room.describe("results") == "6002 MB free for the results, enough for 60 h at the present rate"
    assert len(room._looks) <= 61


def test_one_large_file_is_no_rate_but_a_runaway_program_is():
    assert lows(lambda hour: 50_000 - hour - 30_000 * min(max(hour - 2, 0) * 12, 1), 5)[0] == []
    (turn_h,), _ = lows(lambda hour: 50_000 - 5000 * max(hour - 2, 0), 5)
    assert 2 < turn_h < 2.6


def test_space_that_wavers_about_the_limit_is_one_episode_until_room_is_made():
    def free_mb_at(hour):
        return 5000 if hour >= 3 else 490 + 20 * (round(hour * 60) % 2)

    assert lows(free_mb_at, 4)[0] == [0, 3]


def test_limits_of_zero_turn_it_off():
    assert lows(lambda hour: max(100 - 100 * hour, 0), 2, low_mb=0, low_h=0)[0] == []


def test_a_folder_that_is_not_there_yet_has_its_parents_disk(tmp_path):
    assert free_bytes(tmp_path / "not" / "yet") == pytest.approx(shutil.disk_usage(tmp_path).free, rel=0.2)


def test_the_alarm_names_the_disk_that_is_low_and_clears(monkeypatch, tmp_path):
    free = {"big": 1e12, "small": 120e6}
    monkeypatch.setattr(disk_space, "free_bytes", lambda folder: free[folder.name])
    monkeypatch.setattr(disk_space, "LOOK_EVERY_S", 0.01)
    watch = DiskWatch({"recordings": tmp_path / "big", "results": tmp_path / "small"}, DiskSettings())

    async def run():
        async with monitoring("", sinks=[watch]) as bed:
            bed.send(Tick(0))
            raised = await bed.raises("disk_low")
            assert (raised.priority, raised.kind) == ("low", "technical")
            assert (raised.message, watch.trouble) == ("disk: 120 MB free for the results", "LOW: 120 MB")
            free["small"] = 1e12
            await bed.raises("disk_low", "cleared")
            assert len(bed.alerts) == 2 and not watch.trouble

    asyncio.run(run())


def test_a_disk_that_never_answers_holds_up_neither_an_alarm_nor_the_end(monkeypatch, tmp_path):
    answering = threading.Event()
    monkeypatch.setattr(disk_space, "free_bytes", lambda _: answering.wait(60) * 1e12)

    async def run():
        async with monitoring("", sinks=[DiskWatch({"results": tmp_path}, DiskSettings())]) as bed:
            bed.send(RrChunk([1000] * 20), Tick(40))
            await bed.raises("asystole")

    asyncio.run(run())
    assert any(thread.name == "disk" for thread in threading.enumerate())
    answering.set()


def test_the_results_of_a_mere_replay_do_not_depend_on_the_disk(tmp_path):
    def is_watched(source, **paths):
        return bool(disk_space.sink_for(SinkRequest("ann", source, Config(), Monitor(), print, **paths)))

    stored = open_stored("sim:rest", SourceOptions())
    assert not is_watched(stored, folder=tmp_path) and not is_watched(Scripted())
    assert is_watched(stored, recording=tmp_path / "a.rtm") and is_watched(Scripted(), folder=tmp_path)
