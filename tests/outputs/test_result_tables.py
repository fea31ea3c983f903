"""The subject and the clock in the tables, and the kinds of table of beats."""

import asyncio
import importlib.util
import json
import time
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rtmonitor
from rtmonitor import Config, RrChunk
from rtmonitor.base.columns import Column
from rtmonitor.base.edits import Edit
from rtmonitor.base.errors import ConfigError
from rtmonitor.base.events import Table
from rtmonitor.config.load import Layers
from rtmonitor.outputs import parquet_beats
from rtmonitor.outputs.csv_rows import csv_rows
from rtmonitor.outputs.registry import make_sinks
from rtmonitor.outputs.sink import SinkRequest
from rtmonitor.review.reanalysis import Reanalysis
from rtmonitor.runtime.analysis import Job
from rtmonitor.runtime.cohort import attempt
from rtmonitor.runtime.subject import Subject
from rtmonitor.sources import SourceOptions
from rtmonitor.sources.wall_time import Clock
from tests.support.live import until
from tests.support.running import csv_table, rhythm
from tests.support.ward import Scripted

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
BERLIN = "Europe/Berlin"
DATED = {"start": "2026-03-29 01:56:00.250", "time_zone": BERLIN, "subject": "=Ann, 1"}
# Changes of an hour, of half an hour, at midnight, just after it, and of a whole day.
CHANGES = [
    (BERLIN, "2026-03-29 01:00Z"),
    (BERLIN, "2026-10-25 01:00Z"),
    (BERLIN, "2026-12-31 23:00Z"),
    ("Australia/Lord_Howe", "2026-04-04 15:00Z"),
    ("America/Santiago", "2026-04-05 03:00Z"),
    ("America/Santiago", "2026-09-06 04:00Z"),
    ("America/St_Johns", "2010-11-07 02:31Z"),
    ("Pacific/Apia", "2011-12-30 10:00Z"),
]


def write_intervals(path, seed=0):
    np.savetxt(path, [*rhythm((70, 400), seed=seed), 5000, *rhythm((70, 220))], "%.0f")
    return path


@pytest.fixture
def recording(tmp_path):
    return write_intervals(tmp_path / "a.txt")


@pytest.fixture
def with_late_pressure(recording):
    time_s, path = np.loadtxt(recording).cumsum()[300:] / 1000 + 0.2, recording.with_name("bp.csv")
    np.savetxt(path, np.c_[time_s, 120 + np.sin(time_s)], "%.3f", ",", header="time_s,sbp_mmhg", comments="")
    return {"source": recording, "with_": path}


def names(folder):
    return {path.name for path in folder.iterdir() if not path.name.startswith(".")}


@settings(max_examples=200)
@given(
    st.sampled_from(CHANGES),
    st.integers(0, 2 * 86_400_000),
    st.lists(st.integers(-5, 5) | st.integers(-(10**7), 10**7) | st.integers(0, 4 * 10**10), min_size=1),
)
def test_each_rows_clock_is_what_zoneinfo_gives(change, lead_ms, from_change_ms):
    zone, start = ZoneInfo(change[0]), datetime.fromisoformat(change[1]) - timedelta(milliseconds=lead_ms)
    times_ms = sorted(max(lead_ms + each, 0) for each in from_change_ms)
    table = Table((Column("time_s", 6),), np.array([times_ms]).T / 1000)
    rows = csv_rows(table, clock := Clock(start.astimezone(zone))).decode().split()
    moments = [(start + timedelta(milliseconds=each)).astimezone(zone) for each in times_ms]
    assert [row.split(",")[1] for row in rows] == [
        each.isoformat(timespec="milliseconds") for each in moments
    ]
    assert [round(1000 * clock.time_s(each)) for each in moments] == times_ms


def test_every_table_ends_in_the_subject_and_the_clock(with_late_pressure, tmp_path):
    asked = (
        DATED
        | with_late_pressure
        | {"settings": {"narl.step_s": 0.5, "narl.mode": "windowed"}, "markers": [(300, "up")]}
    )
    result, folder = rtmonitor.analyze(**asked, out=tmp_path), tmp_path / "a"
    start, zone = datetime(2026, 3, 29, 0, 56, 0, 250_000, UTC), ZoneInfo(BERLIN)
    assert result.summary["clock"] == {"start": "2026-03-29T01:56:00.250+01:00", "time_zone": BERLIN}
    tables = {"beats": result.beats, "alerts": result.alerts, "hrv": result.segments, "estimates": None}
    for name, in_python in tables.items():
        rows, has_ms = csv_table(folder / f"{name}.csv"), name in ("beats", "estimates")
        moments = [start + timedelta(seconds=round(float(next(iter(row.values()))), 3)) for row in rows]
        texts = [
            at.astimezone(zone).isoformat("T", "milliseconds" if has_ms else "seconds") for at in moments
        ]
        assert [row["clock"] for row in rows] == texts and texts[-1].endswith("+02:00")
        assert list(rows[0])[-1] == "clock" and (has_ms or rows[0]["subject"] == "'=Ann, 1")
        assert in_python is None or in_python["clock"].tolist() == texts
    first, *_, late, _ = csv_table(folder / "beats.csv")
    assert (
        list(first)[-5:-1] == ["sbp_mmhg", "dbp_mmhg", "map_mmhg", "breathing_per_min"]
        and late["sbp_mmhg"]
        and not first["sbp_mmhg"]
    )
    assert result.phases[["subject", "clock"]][1].tolist() == ("=Ann, 1", "2026-03-29T03:01:00+02:00")


def test_a_tilts_rise_stands_once_in_the_cohort(tmp_path):
    for name in "ab":
        np.savetxt(tmp_path / f"{name}.txt", rhythm((65, 150), (105, 200), (65, 60)), "%.0f")
    markers = [(150.1234567, "upright"), (250, "GTN"), (350, "supine")]
    rtmonitor.analyze(tmp_path, protocol="tilt", markers=markers, out=tmp_path / "out")
    rows = [row for row in csv_table(tmp_path / "out/cohort.csv") if row["folder"] == "a"]
    assert [row["stage"] for row in rows[1:3]] == ["upright", "upright"]
    assert [row["rise_bpm"] and round(float(row["rise_bpm"]), -1) for row in rows] == ["", 40, "", ""]


def test_our_own_beats_read_back_as_without_their_clock_and_keep_it(with_late_pressure, tmp_path):
    rtmonitor.analyze(**with_late_pressure, **DATED, out=tmp_path / "dated")
    rtmonitor.analyze(**with_late_pressure, out=tmp_path / "plain")
    dated, plain = (
        pd.DataFrame(rtmonitor.analyze(tmp_path / name / "a/beats.csv", time_zone=BERLIN).beats)
        for name in ("dated", "plain")
    )
    assert dated.pop("clock").iloc[-1] == csv_table(tmp_path / "dated/a/beats.csv")[-1]["clock"]
    pd.testing.assert_frame_equal(dated, plain)


@pytest.mark.parametrize(
    "asked", [DATED, {"start": "2026-03-29 01:56-03:30"}, {}], ids=["zone", "offset", "none"]
)
def test_parquet_holds_the_values_of_the_csv(with_late_pressure, tmp_path, monkeypatch, asked):
    monkeypatch.setattr(parquet_beats, "ROWS_IN_GROUP", 256)
    for kind in ("csv", "parquet"):
        rtmonitor.analyze(**with_late_pressure, **asked, beats=kind, out=tmp_path / kind)
    rows, file = csv_table(tmp_path / "csv/a/beats.csv"), pq.ParquetFile(tmp_path / "parquet/a/beats.parquet")
    columns = file.read().to_pydict()
    assert file.num_row_groups == 3 and set(columns.pop("subject")) == {asked.get("subject", "a")}
    assert list(columns) == list(rows[0]) and columns.pop("label") == [row["label"] for row in rows]
    if asked:
        assert [at.isoformat("T", "milliseconds") for at in columns.pop("clock")] == [
            row["clock"] for row in rows
        ]
    assert columns == {name: [float(row[name]) if row[name] else None for row in rows] for name in columns}


def test_parquet_without_a_beat_has_its_columns(tmp_path):
    rtmonitor.analyze(np.zeros(2500), rate_hz=250, beats="parquet", out=tmp_path, **DATED)
    table = pq.read_table(tmp_path / "array/beats.parquet")
    assert not len(table) and table.column_names[0] == "time_s" and table["clock"].type.tz == BERLIN


def test_without_pyarrow_nothing_is_begun(recording, tmp_path, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda _: None)
    with pytest.raises(ConfigError, match=r"pip install '\.\[parquet\]'"):
        rtmonitor.analyze(tmp_path, beats="parquet", out=tmp_path / "out")
    assert names(tmp_path) == {"a.txt"}


def test_each_kind_replaces_its_own_recordings_results_and_keeps_anothers(recording, tmp_path):
    folder = tmp_path / "out/a"
    for kind in ("csv", "parquet", "none", "none", "csv", "none"):
        rtmonitor.analyze(recording, beats=kind, out=folder.parent, operator=str(time.time()))
        assert {name for name in names(folder) if name.startswith(("beats", "earlier"))} == {
            f"beats.{kind}"
        } - {"beats.none"}
    for seed, kind in enumerate(("parquet", "csv", "none"), start=1):
        rtmonitor.analyze(write_intervals(recording, seed), beats=kind, out=folder.parent)
        assert len(list(folder.glob("earlier-*/summary.json"))) == seed
    assert list(rtmonitor.analyze(tmp_path)) == ["a"]  # Results are not taken for recordings.


def test_resume_follows_the_clock_the_subject_and_the_table(recording, tmp_path):
    def was_kept(zone=BERLIN, beats="parquet", **asked):
        layers = Layers(overrides={"tables.beats": beats})
        options = SourceOptions(config=layers.config(), local_zone=zone)
        asked = {"clock_start": datetime(2026, 3, 1), "resume": True} | asked
        _, error, was_done = attempt(Job(str(recording), tmp_path / "a", layers, options, **asked))
        assert not error
        return was_done

    for asked in ({"zone": "Asia/Tokyo"}, {"beats": "none"}, {"subject": "ann"}, {"clock_start": None}):
        assert [was_kept(), was_kept(**asked), was_kept(**asked)] == [False, False, True]
    was_kept()
    (tmp_path / "a/beats.parquet").unlink()
    assert not was_kept()


def test_a_review_keeps_the_clock_and_the_table_on_a_computer_in_another_zone(recording, tmp_path):
    layers, folder = Layers(overrides={"tables.beats": "parquet"}), tmp_path / "a"
    options = SourceOptions(config=layers.config(), local_zone="Asia/Tokyo")
    results, _, _ = attempt(Job(str(recording), folder, layers, options, clock_start=datetime(2026, 3, 1)))
    before, review = names(folder), Reanalysis(folder)
    review.store(review.attempt([Edit(100.4, "exclude", 120)]))
    after = json.loads((folder / "summary.json").read_bytes())
    assert (
        after["clock"]
        == results["clock"]
        == {"start": "2026-03-01T00:00:00+09:00", "time_zone": "Asia/Tokyo"}
    )
    assert names(folder) == before and after["edits"] and "tables" not in after["settings"]


def test_a_live_run_whose_clock_is_set_writes_what_its_recording_gives(tmp_path, monkeypatch):
    config, source = Config().changed({"tables.time_zone": BERLIN}), Scripted(sends_ticks=False)
    subject, rr_ms = Subject("ann", source, config, []), np.loadtxt(write_intervals(tmp_path / "a.txt"))
    paths = {"folder": tmp_path / "live", "recording": tmp_path / "ann.rtm"}
    subject.sinks = make_sinks(SinkRequest("ann", source, config, subject.monitor, print, **paths))

    async def run():
        running, real = asyncio.create_task(subject.run()), time.time
        source.queue.put_nowait(RrChunk(rr_ms[:600]))
        await until(lambda: sum(path.stat().st_size for path in tmp_path.glob("live/.*.part")) > 50_000)
        monkeypatch.setattr(time, "time", lambda: real() - 86_400 * 179.5)
        source.queue.put_nowait(RrChunk(rr_ms[600:]))
        await until(lambda: subject.monitor.last_beat_s > 620)
        subject.stop()
        await running

    asyncio.run(run())
    rtmonitor.analyze(tmp_path / "ann.rtm", out=tmp_path, time_zone=BERLIN)
    for name in ("beats.csv", "hrv.csv", "alerts.csv"):
        live, again = (
            [row | {"id": ""} for row in csv_table(tmp_path / of / name)] for of in ("live", "ann")
        )
        assert live == again and (datetime.now(UTC) - datetime.fromisoformat(live[0]["clock"])).days == 179
