"""Folders that are shared or cannot be written, files that are in use, and names that are not UTF-8."""

import asyncio
import errno
import json
import os
from pathlib import Path

import pytest

from rtmonitor import Config, analyze
from rtmonitor.base.errors import OutputError
from rtmonitor.outputs.registry import make_sinks
from rtmonitor.outputs.result_files import ResultFolder
from rtmonitor.outputs.safe_files import replace_file
from rtmonitor.outputs.sink import SinkRequest
from rtmonitor.recording.reader import RecordedSource
from rtmonitor.runtime.subject import Subject
from rtmonitor.sources import SourceOptions, open_stored
from rtmonitor.sources.pacing import Pace
from tests.support.forked import Forked, rtmonitor
from tests.support.running import csv_table, json_lines

SHORT, LONGER = "sim:rest?kind=rr&duration=20", "sim:rest?kind=rr&duration=40"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_a_second_run_into_one_folder_is_refused_at_its_start(tmp_path):
    options = "--subject", "ann", "--out", "out"
    (killed := tmp_path / "out" / "ann" / ".of-a-killed-run.part").parent.mkdir(parents=True)
    killed.touch()
    with Forked("run", "sim:rest?kind=rr", "--speed", 10, *options, cwd=tmp_path) as first:
        assert any('"beat"' in line for line in first.stdout)
        second = rtmonitor("run", SHORT, *options, "--record", "b.rtm", cwd=tmp_path, status=2)
        first.terminate()
        beats = len(json_lines(first.communicate()[0], "beat")) + 1
    assert not killed.exists()
    assert "another run is writing to" in second.stderr
    assert not second.stdout and not (tmp_path / "b.rtm").exists()
    assert first.returncode == 0 and len(csv_table(tmp_path / "out" / "ann" / "beats.csv")) == beats


@pytest.mark.parametrize(
    "options",
    [
        ("--protocol", "tilt", "--set", "recording.folder=file/below"),
        ("--out", "out", "--record", "file/a.rtm"),
        ("--out", "file"),
    ],
)
def test_an_output_that_cannot_be_written_is_named_before_the_first_beat(tmp_path, options):
    (tmp_path / "file").touch()
    (earlier := tmp_path / "out" / "sim-rest").mkdir(parents=True)
    (earlier / "beats.csv").write_text("earlier")
    done = rtmonitor("run", SHORT, *options, cwd=tmp_path, status=2)
    assert "file is not a folder" in done.stderr and not done.stdout
    assert contents(earlier) == {"beats.csv": b"earlier"}


@pytest.fixture
def open_in_excel(monkeypatch):
    """Windows neither moves nor replaces such a file."""

    def lock(path):
        def replace(source, target, real=os.replace):
            if path in (Path(source), Path(target)):
                raise PermissionError(errno.EACCES, "Permission denied")
            real(source, target)

        monkeypatch.setattr(os, "replace", replace)

    return lock


@pytest.mark.parametrize("name", ["beats.csv", "summary.json"])
def test_a_file_in_use_keeps_the_old_result_whole_and_the_new_one_too(tmp_path, open_in_excel, name):
    analyze(SHORT, out=tmp_path)
    (folder,) = tmp_path.iterdir()
    earlier = contents(folder)
    open_in_excel(folder / name)
    with pytest.raises(OutputError, match=f"{name} is open in another program") as error:
        analyze(LONGER, out=tmp_path, report=name == "beats.csv")
    (new,) = folder.glob("new-*")
    assert str(new) in str(error.value) and contents(folder) == earlier
    assert set(contents(new)) == set(earlier) | ({"report.html"} if name == "beats.csv" else set())
    assert float(csv_table(new / "beats.csv")[-1]["time_s"]) > 30


def test_a_single_file_in_use_is_saved_beside_it(tmp_path, open_in_excel):
    replace_file(tmp_path / "cohort.csv", b"old")
    open_in_excel(tmp_path / "cohort.csv")
    with pytest.raises(OutputError, match=r"the new result is in .*cohort\.new-"):
        replace_file(tmp_path / "cohort.csv", b"new")
    assert sorted(contents(tmp_path).values()) == [b"new", b"old"]


def test_when_new_results_fail_the_old_ones_keep_their_own_report(tmp_path, monkeypatch):
    def fail(*_):
        raise OutputError("the disk is full")

    earlier = {"summary.json": b"earlier", "report.html": b"earlier"}
    for name, content in earlier.items():
        (tmp_path / name).write_bytes(content)
    monkeypatch.setattr(ResultFolder, "add", fail)
    subject = Subject("ann", open_stored(SHORT, SourceOptions()), Config(), [], pace=Pace(float("inf")))
    paths = {"folder": tmp_path, "report": tmp_path / "report.html"}
    subject.sinks = make_sinks(SinkRequest("ann", subject.source, Config(), subject.monitor, print, **paths))
    asyncio.run(subject.run())
    assert subject.losses == ["the disk is full"]
    (new,) = tmp_path.glob("report.new-*.html")
    assert contents(tmp_path) == earlier | {new.name: new.read_bytes()}


def test_a_failed_write_cuts_no_report_short(tmp_path):
    resource = pytest.importorskip("resource")
    replace_file(tmp_path / "report.html", b"good")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        with pytest.raises(OutputError, match="too large"):
            replace_file(tmp_path / "report.html", bytes(5000))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert contents(tmp_path) == {"report.html": b"good"}


def test_a_name_in_latin_1_goes_through_and_no_old_report_stays_beside_new_results(tmp_path):
    name = os.fsdecode(b"M\xfcller.txt")
    (tmp_path / name).write_text("800\n830\n815\n" * 20)
    analyze(tmp_path / name, out=tmp_path / "a", report=True)
    (summary,) = (tmp_path / "a").rglob("summary.json")
    assert json.loads(summary.read_bytes())["subject"] == "Müller"
    (folder := tmp_path / "b" / "Müller").mkdir(parents=True)
    (folder / "report.html").write_text("of an earlier test")
    done = rtmonitor("run", name, "--speed", "max", "--out", "b", "--record", f"{name}.rtm", cwd=tmp_path)
    assert json_lines(done.stdout, "beat")[0]["subject"] == "Müller"
    assert RecordedSource(tmp_path / f"{name}.rtm").info.name == "Müller"
    assert (folder / "beats.csv").exists() and not (folder / "report.html").exists()
