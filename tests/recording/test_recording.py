import asyncio
import functools
import os
import resource
import sqlite3
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

from rtmonitor import Acknowledge, Config, DeviceStatus, EcgChunk, Gap, Marker, RrChunk, Tick
from rtmonitor.base.errors import InputError, OutputError
from rtmonitor.outputs.recorder import Recorder
from rtmonitor.outputs.sink import Sink, SinkContext
from rtmonitor.recording.reader import RecordedSource
from rtmonitor.runtime.subject import Subject
from rtmonitor.sources import LiveSource, SourceInfo, SourceOptions, open_stored
from tests.support.forked import rtmonitor
from tests.support.further import WAVE_MMHG, WAVE_S, carried
from tests.support.kill_trials import kill_trials
from tests.support.running import as_ecg, csv_table, json_lines, play, rhythm

VERSION_1 = Path(__file__).with_name("version-1.rtm")


def eventful_input():
    """A strap's ECG with a drifting rate and a stopped heart, a gap, then intervals that come late."""
    samples, start_s = as_ecg([*rhythm((70, 40)), 7000, *rhythm((70, 12))], 130).samples.round(), 0.0
    yield DeviceStatus("connected", battery_pct=12, kind="ecg")
    for number, first in enumerate(range(0, len(samples), 73)):
        yield (chunk := EcgChunk(samples[first : first + 73], 130 + 0.01 * (number // 20), start_s))
        start_s = chunk.end_s
        if number == 30:
            yield Marker(start_s, "upright")
    yield from (
        Acknowledge(start_s),
        Gap(start_s, "link dropped"),
        Tick(65),
        DeviceStatus("connected", kind="rr"),
    )
    for second in range(66, 90):
        yield from (Tick(second + 2.5 * (second % 7 == 0)), RrChunk([1000 + second % 3], [second]))
    yield Marker(80, "felt dizzy", is_note=True)


class Scripted(LiveSource):
    info = SourceInfo("strap", "scripted")
    sends_ticks = True

    async def stream(self):
        for item in eventful_input():
            yield item


class Fed(Sink):
    name = "fed"

    def __init__(self):
        self.inputs = []

    def offer(self, fed, events):
        self.inputs += [fed] * (fed is not None)


def record(path, config, *sinks):
    asyncio.run(Subject("strap", Scripted(), config, [Recorder(path, Scripted.info, config), *sinks]).run())


def test_a_recording_has_its_whole_length_and_a_unit_that_came_late(tmp_path):
    class Late(LiveSource):
        info = SourceInfo("strap", "late")
        sends_ticks = True

        async def stream(self):
            self.info.unit = "uV"
            yield EcgChunk(np.zeros(500), 250, 1 - 5e-13)

    path = tmp_path / "a.rtm"
    asyncio.run(Subject("strap", Late(), Config(), [Recorder(path, Late.info, Config())]).run())
    assert RecordedSource(path).info.describe().endswith("in uV, 0:00:03 long")


def test_a_replay_gives_exactly_the_live_results(tmp_path):
    settings, live = {"protocol": {"name": "tilt"}, "alarms": {"asystole_s": 3.5}}, Fed()
    record(tmp_path / "a.rtm", Config().changed(settings | {"mqtt": {"username": "nurse7"}}), live)
    source = open_stored(str(tmp_path / "a.rtm"), SourceOptions())
    expected, replayed = play(live.inputs, **settings), play(source.read(), **source.recorded_settings)
    assert {"asystole", "battery_low", "signal_lost"} <= expected.raised_names
    np.testing.assert_array_equal(replayed.beats.values, expected.beats.values)
    assert replayed.alerts_without_ids == expected.alerts_without_ids
    with closing(sqlite3.connect(tmp_path / "a.rtm")) as database:
        assert database.execute("SELECT time_s, name FROM alerts").fetchall() == [
            (a.time_s, a.name) for a in expected.alerts
        ]
    assert os.listdir(tmp_path) == ["a.rtm"]
    assert (tmp_path / "a.rtm").stat().st_mode & 0o777 == 0o600
    assert b"nurse7" not in (tmp_path / "a.rtm").read_bytes()

    (tmp_path / "config.toml").write_text("[alarms]\nasystole_s = 30\n")
    printed = rtmonitor("run", "a.rtm", "--speed", 500, cwd=tmp_path).stdout
    assert [(a["time_s"], a["message"]) for a in json_lines(printed, "alert")] == [
        (round(a.time_s, 6), a.message) for a in expected.alerts
    ]
    assert [beat["emitted_s"] for beat in json_lines(printed, "beat")] == pytest.approx(
        expected.beats["emitted_s"], abs=1e-6
    )


def test_a_version_1_recording_opens_whole(tmp_path):
    source = RecordedSource(VERSION_1)
    inputs = list(source.read())
    assert sum(len(item.samples) for item in inputs if isinstance(item, EcgChunk)) == 7784
    assert [item.rr_ms[0] for item in inputs if isinstance(item, RrChunk)] == [
        1000 + second % 3 for second in range(66, 90)
    ]
    assert {type(item) for item in inputs} == {
        EcgChunk,
        RrChunk,
        Gap,
        Tick,
        Marker,
        Acknowledge,
        DeviceStatus,
    }
    config = Config().changed(source.recorded_settings)
    assert (source.info.name, config.protocol.name, config.alarms.asystole_s) == ("strap", "tilt", 3.5)
    rtmonitor("analyze", VERSION_1, "--out", ".", cwd=tmp_path)
    alerts = {(alert["name"], alert["state"]) for alert in csv_table(tmp_path / "version-1" / "alerts.csv")}
    assert {("asystole", "acknowledged"), ("signal_lost", "cleared"), ("battery_low", "raised")} <= alerts


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("PRAGMA user_version = 7", "format version 7, from a newer rtmonitor"),
        ("PRAGMA application_id = 0", "not an rtmonitor recording"),
        ("UPDATE inputs SET data = x'00' WHERE kind = 'rr'", "unreadable 'rr' input"),
        ("DROP TABLE meta", "damaged"),
    ],
)
def test_a_file_that_cannot_be_read_is_refused_by_name(tmp_path, change, message):
    (tmp_path / "a.rtm").write_bytes(VERSION_1.read_bytes())
    with closing(sqlite3.connect(tmp_path / "a.rtm", isolation_level=None)) as database:
        database.execute(change)
    with pytest.raises(InputError, match=message):
        list(RecordedSource(tmp_path / "a.rtm").read())


def test_version_2_opens_with_its_further_signals():
    source = RecordedSource(VERSION_1.with_name("version-2.rtm"))
    inputs, kept = list(source.read()), np.r_[:800, 1200:2000]
    signals = carried(inputs)
    assert set(signals) == {signal.name for signal in source.info.signals}
    assert signals["sbp_mmhg"].tolist() == [[5, 12.5, 19], [121, 118, 96]]
    assert np.allclose(signals["finger_pressure_mmhg"], [WAVE_S[kept], WAVE_MMHG[kept]], atol=1e-4)
    assert [(gap.time_s, gap.signal) for gap in inputs if isinstance(gap, Gap)] == [
        (8, "finger_pressure_mmhg")
    ]
    assert len(play(inputs).beats) == 33


def test_an_existing_file_is_never_overwritten(tmp_path):
    (tmp_path / "a.rtm").write_text("precious")
    with pytest.raises(OutputError, match="never overwritten"):
        record(tmp_path / "a.rtm", Config())
    assert (tmp_path / "a.rtm").read_text() == "precious"


def test_a_killed_run_leaves_a_file_that_opens_and_matches(tmp_path):
    trials = kill_trials(4, tmp_path, latest_s=1.5)
    assert all(trial.is_intact for trial in trials)
    assert any(trial.recorded_s > 0 for trial in trials)


def test_a_full_disk_raises_output_down_and_monitoring_goes_on(tmp_path):
    # Under the limit, no kernel could be written to the cache.
    rtmonitor("run", "sim:rest", "--duration", 1, "--speed", "max", cwd=tmp_path)
    limit_files = functools.partial(resource.setrlimit, resource.RLIMIT_FSIZE, (120_000, 120_000))
    options = "--speed", 150, "--record", "a.rtm"
    done = rtmonitor("run", "sim:rest?duration=400", *options, cwd=tmp_path, status=1, prepare=limit_files)
    assert [alert["name"] for alert in json_lines(done.stdout, "alert")] == ["output_down"]
    assert json_lines(done.stdout, "beat")[-1]["time_s"] > 398
    assert "the recording ends at" in done.stderr
    assert RecordedSource(tmp_path / "a.rtm").info.duration_s < 120


def test_what_overflows_while_the_disk_fails_becomes_a_gap(tmp_path):
    reports, config = [], Config().changed({"recording.max_waiting_mb": 0.01})
    recorder = Recorder(tmp_path / "a.rtm", Scripted.info, config)

    async def run():
        await recorder.open(SinkContext("strap", datetime.now(UTC), reports.append))
        with closing(sqlite3.connect(tmp_path / "a.rtm")) as blocker:
            blocker.execute("BEGIN EXCLUSIVE")
            for second in range(30):
                recorder.offer(EcgChunk(np.zeros(250), 250, second), [])
        await recorder.ready()
        recorder.offer(EcgChunk(np.zeros(250), 250, 30), [])
        return await recorder.close()

    assert asyncio.run(run()).startswith("21 s are missing")
    *before, gap, last = RecordedSource(tmp_path / "a.rtm").read()
    assert [chunk.start_s for chunk in before] == [0, 3, 6]  # Joined, as far as a row holds them.
    assert (before[-1].end_s, gap.time_s, last.start_s) == (9, 9, 30)
    assert [report.ok for report in reports] == [False, True]
