"""What a user of cohorts and runs is told of their markers."""

import asyncio
import json
from datetime import datetime, timedelta

import pytest

from rtmonitor import Config, Marker, RrChunk, analyze
from rtmonitor.monitor import marker_log
from rtmonitor.runtime.subject import Subject
from rtmonitor.sources import LiveSource, SourceInfo
from rtmonitor.sources.markers import written_marker
from tests.support.in_process import rtmonitor_here
from tests.support.running import csv_table

NEVER_LEFT = "the tilt test never left its first stage"


@pytest.fixture
def study(tmp_path):
    (tmp_path / "in").mkdir()
    for name, rows in (("ann", "5,HUT 70"), ("bob", "7,kippen")):
        (tmp_path / "in" / f"{name}.rr.txt").write_text("800\n830\n815\n" * 20)
        (tmp_path / "in" / f"{name}_cues.csv").write_text(f"time_s,label\n{rows}\n")
    return tmp_path


def test_each_file_of_a_cohort_gets_its_own_table_and_one_without_fails_alone(study):
    (study / "in" / "cem.txt").write_text("800\n830\n815\n" * 20)
    options = "--protocol", "tilt", "--markers", "{stem}_cues.csv", "--out", "out", "--jobs", 1
    told = rtmonitor_here("analyze", "in", *options, cwd=study, status=2).stderr
    rows = csv_table(study / "out" / "cohort.csv")
    assert [(row["phase"], row["start_s"]) for row in rows[1:4:2]] == [("HUT 70", "5.0"), ("kippen", "7.0")]
    assert len(rows) == 5 and "cem_cues.csv" in rows[4]["error"]
    assert told.count(NEVER_LEFT) == 1 and "changed no stage: 'kippen'" in told and "each of" not in told


def test_one_table_for_a_cohort_is_remarked(study):
    (study / "in" / "bob_cues.csv").unlink()
    for markers in (study / "in" / "ann_cues.csv", [(5, "up")]):
        with pytest.warns(UserWarning, match=r"applied to each of 2 recordings.*\{stem\}"):
            assert len(analyze(study / "in", markers=markers)) == 2
        (study / "in" / "ann_cues.csv").unlink(missing_ok=True)


def test_a_run_says_the_same_as_an_analysis(study):
    options = "--protocol", "tilt", "--markers", "in/{stem}_cues.csv", "--speed", "max", "--out", "out"
    told = rtmonitor_here("run", "in/bob.rr.txt", *options, cwd=study).stderr
    report = (study / "out" / "bob.rr" / "report.html").read_text(encoding="utf-8")
    assert NEVER_LEFT in json.loads((study / "out/bob.rr/summary.json").read_bytes())["source"]["warnings"][1]
    assert all(words in text for text in (told, report) for words in (NEVER_LEFT, "changed no stage: "))


class Strap(LiveSource):
    def __init__(self):
        self.info = SourceInfo("strap", "Bluetooth", "rr")

    async def stream(self):
        yield RrChunk([1000] * 700)


def test_a_live_test_takes_markers_on_the_clock():
    soon = written_marker(str(datetime.now() + timedelta(minutes=10)), "upright")
    subject = Subject("ann", Strap(), Config(), [], markers=[soon])
    asyncio.run(subject.run())
    assert subject.monitor.summary()["markers"][0]["time_s"] == pytest.approx(570, abs=30)


@pytest.mark.filterwarnings("error::UserWarning")
def test_every_one_of_twelve_thousand_markers_is_kept():
    notes = [Marker(number / 1000, "cue", is_note=True) for number in range(12_000)]
    assert len(analyze([800] * 20, markers=notes).summary["markers"]) == 12_000


def test_what_has_no_room_is_counted_and_a_change_of_stage_always_has_room(monkeypatch):
    monkeypatch.setattr(marker_log, "MAX_PHASES", 3)
    monkeypatch.setattr(marker_log, "MAX_LISTED_MARKERS", 4)
    markers = [*((second, "cue") for second in range(1, 8)), (9, "upright"), (99, "supine")]
    with pytest.warns(UserWarning):
        summary = analyze([800] * 20, protocol="tilt", markers=markers).summary
    assert [phase["start_s"] for phase in summary["phases"]] == [0, 1, 2, 9]
    assert [marker["time_s"] for marker in summary["markers"]] == [1, 2, 3, 4, 9]
    _, late, phases, listed = summary["source"]["warnings"]
    assert late.endswith("after the end of the recording: 1")
    assert "5 markers from 0:00:03 on start none" in phases and "leave out 3 from 0:00:05" in listed
