"""Daily files while a live run goes on: restarts, a clock that is set, and a disk that fails."""

import asyncio
import errno
import io
import shutil
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import asynccontextmanager
from datetime import timedelta

import numpy as np
import pytest

from rtmonitor import DeviceStatus, RrChunk, Tick
from rtmonitor.base.errors import DeviceError
from rtmonitor.outputs import recording_file, recording_queue
from rtmonitor.outputs.daily import day_folder, results_queue
from rtmonitor.recording.writer import Writer
from tests.support.daily_runs import NOON, Dated, analysed_beats_s, daily_subject, days_in, run_daily
from tests.support.live import until
from tests.support.running import csv_table
from tests.support.ward import Bed, Scripted

START = NOON - timedelta(seconds=30)


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(recording_queue, "COMMIT_EVERY_S", 0.01)
    monkeypatch.setattr(results_queue, "RETRY_S", 0.01)


def beats(from_s, to_s):
    """One in the middle of each second."""
    return [RrChunk([1000], [second + 0.5]) for second in range(from_s, to_s)]


@asynccontextmanager
async def live(folder, settings=None, source=None, **more):
    bed = Bed()
    if not source:
        source = Scripted()
        source.info.start = START
    bed.subject = daily_subject(source, folder, settings)
    bed.subject.sinks.append(bed)
    vars(bed.subject).update(more)
    running = asyncio.create_task(bed.subject.run())
    await bed.subject.opened.wait()
    try:
        yield bed
        await until(source.queue.empty)
    finally:
        bed.subject.stop()
        await running


def rows_in(folder):
    return len(csv_table(folder / "beats.csv")) if (folder / "beats.csv").exists() else 0


def test_todays_tables_grow_and_yesterdays_are_whole_while_the_run_goes_on(tmp_path):
    pytest.importorskip("pyarrow")
    yesterday, today = tmp_path / "results/20270327-115930", tmp_path / "results/20270327-120000"

    async def run():
        async with live(tmp_path, {"tables.beats": "parquet"}) as bed:
            bed.send(*beats(0, 20))
            await until(lambda: rows_in(yesterday) >= 18)
            bed.send(*beats(20, 45))
            await until(lambda: (yesterday / "summary.json").exists() and rows_in(today) >= 13)
            assert [path.name for path in tmp_path.glob("results/*/beats.*")] in (
                ["beats.parquet", "beats.csv"],
                ["beats.csv", "beats.parquet"],
            )
            assert not (today / "summary.json").exists()

    asyncio.run(run())
    assert [day.summary["totals"]["beats"] for day in days_in(tmp_path, START)] == [30, 15]


def test_bare_intervals_keep_their_times(tmp_path):
    async def run():
        async with live(tmp_path) as bed:
            bed.send(*[RrChunk([700, 900])] * 30)

    asyncio.run(run())
    assert analysed_beats_s(days_in(tmp_path, START)) == pytest.approx(np.cumsum([0.7, 0.9] * 30))


def test_a_gateway_that_is_joined_late_gets_no_files_for_the_time_before(tmp_path):
    async def run():
        async with live(tmp_path) as bed:
            bed.send(DeviceStatus("connected"), *beats(90_030, 90_040))

    asyncio.run(run())
    (day,) = days_in(tmp_path, START)
    assert (day.recording.name, day.summary["totals"]["duration_s"]) == ("ann-20270328-140000.rtm", 9.5)


def test_a_clock_that_is_set_back_corrects_the_day_and_begins_another(tmp_path, monkeypatch):
    async def run():
        async with live(tmp_path, {"recording.turnover": far_off}, Scripted(sends_ticks=False)) as bed:
            bed.send(*beats(0, 5))
            await until(lambda: bed.subject.monitor.last_beat_s > 4)
            real = time.time
            monkeypatch.setattr(time, "time", lambda: real() - 7200)
            bed.send(*beats(5, 10))
        return bed.context.start

    far_off = time.strftime("%H:%M", time.gmtime(time.time() + 12 * 3600))
    days = days_in(tmp_path, asyncio.run(run()))
    assert [day.start_s for day in days] == pytest.approx([0, 4.5], abs=0.002)
    clocks = [np.datetime64(row["clock"][:-6]) for day in days for row in day.table("beats.csv")]
    assert len(clocks) == 10 and set(np.diff(clocks).astype(int)) == {1000}
    assert "clock was set" in days[0].summary["source"]["warnings"][0]


def test_time_0_is_when_a_missing_device_is_found(tmp_path, monkeypatch):
    class Late(Scripted):
        tries = 0

        async def prepare(self):
            self.tries += 1
            if self.tries < 3:
                raise DeviceError("no strap")
            self.found_s = time.time()

    async def run():
        async with live(tmp_path, source=source, needs_preparing=True) as bed:
            bed.send(*beats(0, 3))

    monkeypatch.setattr("rtmonitor.runtime.subject.PREPARE_RETRY_S", 0.05)
    source = Late(sends_ticks=False)
    asyncio.run(run())
    assert days_in(tmp_path, START)[0].source.info.start.timestamp() > source.found_s - 0.002


def test_a_device_that_is_awaited_leaves_one_status_and_no_false_length(tmp_path):
    async def run():
        async with live(tmp_path) as bed:
            bed.send(*(DeviceStatus("stalled", f"only another strap, at -{dbm} dBm") for dbm in range(50)))
            bed.send(DeviceStatus("connected"), *beats(0, 3))

    asyncio.run(run())
    (day,) = days_in(tmp_path, START)
    states = [item.state for item in day.source.read() if isinstance(item, DeviceStatus)]
    assert states == ["stalled", "connected"]
    assert [row["message"].partition(":")[0] for row in day.table("alerts.csv")][1:] == ["ended"]


class Disk:
    """While it is full, no folder, recording or row can be written."""

    def __init__(self, monkeypatch):
        self.is_full = False
        no_room, full = (
            OSError(errno.ENOSPC, "No space left on device"),
            sqlite3.OperationalError("disk is full"),
        )
        full.sqlite_errorcode = sqlite3.SQLITE_FULL

        def failing(action, error):
            def attempt(*arguments):
                if self.is_full:
                    raise error
                return action(*arguments)

            return attempt

        class File(io.FileIO):
            write = failing(io.FileIO.write, no_room)

        monkeypatch.setattr(day_folder, "_PatientFile", type("Patient", (day_folder._PatientFile, File), {}))
        monkeypatch.setattr(day_folder, "make_folder", failing(day_folder.make_folder, no_room))
        monkeypatch.setattr(recording_file, "initialise", failing(recording_file.initialise, full))
        monkeypatch.setattr(Writer, "append", failing(Writer.append, full))


def through_a_full_disk(tmp_path, monkeypatch, later=(), settings=None):
    disk = Disk(monkeypatch)

    async def run():
        async with live(tmp_path, settings) as bed:
            bed.send(*beats(0, 10))
            await until(lambda: rows_in(tmp_path / "results/20270327-115930") >= 8)
            disk.is_full = True
            bed.send(*beats(10, 60), Tick(70))
            await bed.raises("asystole")
            await bed.raises("output_down")
            assert len(list(tmp_path.glob("*/*120000*"))) == 0
            disk.is_full = False
            await asyncio.sleep(0.1)
            bed.send(*later)
            await bed.raises("output_down", "cleared")
        return bed.subject.losses

    return asyncio.run(run()), days_in(tmp_path, START)


def test_a_full_disk_at_the_turnover_delays_no_alarm_and_loses_nothing(tmp_path, monkeypatch):
    losses, days = through_a_full_disk(tmp_path, monkeypatch)
    assert losses == []
    assert analysed_beats_s(days) == pytest.approx(np.arange(60) + 0.5)
    assert [len(day.table("beats.csv")) for day in days] == [30, 30]


def test_after_a_disk_was_full_for_too_long_the_loss_is_told_and_the_next_day_is_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(results_queue, "MAX_WAITING_BLOCKS", 20)
    next_noon_s = 30 + 23 * 3600
    later = [RrChunk([1000] * 10, next_noon_s + np.arange(1.0, 11))]
    (loss,), days = through_a_full_disk(tmp_path, monkeypatch, later, {"recording.max_waiting_mb": 0.003})
    assert "marked as a gap" in loss and "20270327-115930 are not whole" in loss
    assert days[1].analysed().monitor.totals()["gaps_s"] > 40
    assert days[2].summary["totals"]["beats"] == len(days[2].analysed().beats) == 10


def test_a_recording_that_is_moved_away_holds_up_no_later_day(tmp_path):
    async def run():
        async with live(tmp_path) as bed:
            bed.send(*beats(0, 10))
            await until(
                lambda: days_in(tmp_path, START) and len(analysed_beats_s(days_in(tmp_path, START))) == 10
            )
            shutil.move(tmp_path / "recordings", tmp_path / "moved")
            bed.send(*beats(10, 45))
        assert bed.subject.losses == []

    asyncio.run(run())
    assert analysed_beats_s(days_in(tmp_path, START)) == pytest.approx(np.arange(10, 45) + 0.5)


def test_threads_and_open_files_do_not_grow_with_the_days(tmp_path):
    psutil = pytest.importorskip("psutil")
    threads = []

    def open_files():
        return [file for file in psutil.Process().open_files() if file.path.startswith(str(tmp_path))]

    async def run():
        async with live(tmp_path) as bed:
            for day in range(1, 7):
                bed.send(*beats(day * 86_400, day * 86_400 + 3))
                await until(lambda day=day: len(list(tmp_path.glob("results/*/summary.json"))) == day - 1)
                await asyncio.sleep(0.05)
                threads.append(threading.active_count())
            await until(lambda: len(open_files()) <= 3, open_files)

    asyncio.run(run())
    assert max(threads) == threads[1]


KILLED_IN_A_COMMIT = """
import os, sqlite3, sys
database = sqlite3.connect(sys.argv[1])
database.executescript("PRAGMA cache_size = 1; BEGIN; DELETE FROM inputs; INSERT INTO meta VALUES ('x', zeroblob(1e6))")
os._exit(9)
"""


def test_a_restart_in_the_same_second_leaves_a_killed_runs_files_whole(tmp_path):
    (first,) = run_daily(Dated(beats(0, 10), 30), tmp_path)
    earlier = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    subprocess.run([sys.executable, "-I", "-S", "-c", KILLED_IN_A_COMMIT, first.recording])
    (first.results / ".tmp.part").touch()
    assert first.recording.read_bytes() != earlier[first.recording]
    # Its recording was taken away, and a new one of that name would be ruined by it.
    orphan = shutil.copy(
        f"{first.recording}-journal", tmp_path / "recordings/ann-20270327-115930-2.rtm-journal"
    )
    asyncio.run(daily_subject(Dated(beats(0, 20), 30), tmp_path).run())
    assert {path: path.read_bytes() for path in earlier} == earlier
    assert {path.name for path in tmp_path.glob("recordings/*")} == {
        first.recording.name,
        orphan.name,
        "ann-20270327-115930-3.rtm",
    }
    assert rows_in(tmp_path / "results/20270327-115930-2") == 20 and not list(tmp_path.rglob("*.part"))
