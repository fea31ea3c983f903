"""Edits live in a recording's results, and belong to that recording alone."""

import html
import json
import re
import shlex
import shutil
import zipfile

import numpy as np
import pytest

import rtmonitor
from rtmonitor.sources import SourceOptions, open_stored
from tests.support import forked
from tests.support.data import ROOT
from tests.support.running import csv_table, rhythm

HEADER = "time_s,action,end_s,label,recording\n"


@pytest.fixture(autouse=True)
def in_study(study, monkeypatch):
    monkeypatch.chdir(study)


def identity(path, channel=None):
    return open_stored(str(path), SourceOptions(channel)).identity


def write_edits(path, *times_s, name=""):
    path.write_text(HEADER + "".join(f"{time_s},exclude,{time_s + 5},,{name}\n" for time_s in times_s))
    return path


def applied_s(folder):
    return [edit["time_s"] for edit in json.loads((folder / "summary.json").read_text())["edits"]]


def test_a_name_follows_the_recording_and_no_other(study):
    name = identity("in/P01/rr.txt").name()
    shutil.copy("in/P01/rr.txt", "renamed.csv")
    with open("renamed.csv", "a") as grown:
        grown.write("850\n")
    assert identity("renamed.csv").has_name(name) and not identity("in/P02/rr.txt").has_name(name)

    with zipfile.ZipFile("all.zip", "w") as archive:
        for person in ("P01", "P02"):
            archive.write(f"in/{person}/rr.txt", f"{person}/rr.txt")
    assert not identity("all.zip/P02/rr.txt").has_name(identity("all.zip/P01/rr.txt").name())
    both = np.c_[rhythm((70, 99)), rhythm((70, 99), seed=1)]
    np.savetxt("wide.csv", both, "%d", ",", header="rr_ann,rr_bob", comments="")
    assert identity("wide.csv", "1").has_name(name := identity("wide.csv", "rr_bob").name())
    assert not identity("wide.csv", "rr_ann").has_name(name)


def test_names_stay_as_they_were_released(study):
    (study / "a.csv").write_text("rr_ms\n" + "800\n812\n795\n" * 10)
    (study / "a.txt").write_text("800\n812\n795\n" * 10)
    sources = "a.csv", "a.txt", ROOT / "tests/recording/version-1.rtm", "sim:syncope"
    assert [identity(source).name() for source in sources] == [
        "a.csv rr_ms #126-90dc302bb67d",
        "a.txt #120-2ed6f5eb4166",
        "version-1.rtm #40-98b7b4a26ddc",
        "sim:syncope #11-218f5488114d",
    ]


@pytest.mark.parametrize("command", [("analyze", "--out", "o"), ("export",), ("chaos", "--out", "o")])
def test_another_recordings_edits_are_refused(command, study):
    write_edits(study / "e.csv", 20, name=identity("in/P01/rr.txt").name())
    said = forked.rtmonitor(*command, "in/P02/rr.txt", "--edits", "e.csv", cwd=study, status=2).stderr
    assert "e.csv: line 2: this edit was made on another recording" in said and not (study / "o/rr").exists()


def test_given_edits_stay_in_the_folder_and_replace_none_without_a_copy(study):
    folder = study / "o/rr"
    rtmonitor.analyze("in/P01/rr.txt", edits=write_edits(study / "e.csv", 20), out="o")
    assert csv_table(folder / "edits.csv")[0]["recording"] == identity("in/P01/rr.txt").name()
    with pytest.warns(UserWarning, match=r"follow 1 edit, kept in o.rr.edits.csv"):
        rtmonitor.analyze("in/P01/rr.txt", out="o", settings={"alarms.pause_s": 2.5})
    assert applied_s(folder) == [20]

    rtmonitor.analyze("in/P01/rr.txt", edits=write_edits(study / "e.csv", 20, 40), out="o")
    assert not [*folder.glob("edits.earlier*")]
    with pytest.warns(UserWarning, match="had edits that --edits lacks; that file is kept as"):
        rtmonitor.analyze("in/P01/rr.txt", edits=write_edits(study / "e.csv", 60), out="o")
    (spare,) = folder.glob("edits.earlier-*.csv")
    assert applied_s(folder) == [60] and [edit["time_s"] for edit in csv_table(spare)] == ["20.0", "40.0"]


def test_without_a_folder_of_results_no_edits_are_picked_up(study):
    rtmonitor.analyze("in/P01/rr.txt", edits=write_edits(study / "e.csv", 20), out=".")
    assert rtmonitor.analyze("in/P01/rr.txt").summary["edits"] == []


def test_another_recording_in_the_same_folder_moves_the_review_aside(study):
    rtmonitor.analyze("in/P01/rr.txt", out="o")
    write_edits(study / "o/rr/edits.csv", 20)
    (study / "o/rr/reviewed.txt").touch()
    with pytest.warns(UserWarning, match="held the results and edits of another recording"):
        rtmonitor.analyze("in/P02/rr.txt", out="o")
    (earlier,) = (study / "o/rr").glob("earlier-*")
    assert applied_s(study / "o/rr") == [] and not (study / "o/rr/reviewed.txt").exists()
    assert {"edits.csv", "reviewed.txt", "recipe.json"} <= {path.name for path in earlier.iterdir()}
    with pytest.warns(UserWarning) as said:
        rtmonitor.analyze("in/P01/rr.txt", out="o")
    assert applied_s(study / "o/rr") == [20] and f"taken over from o/rr/{earlier.name}" in str(
        said[0].message
    )


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_edits_follow_a_recording_whose_folder_gets_a_longer_name(study):
    rtmonitor.analyze("in/P01/rr.txt", edits=write_edits(study / "e.csv", 20), out="o")
    rtmonitor.analyze("in", out="o")
    assert [row["edits"] for row in csv_table(study / "o/cohort.csv")] == ["1", "", ""]
    forked.rtmonitor("analyze", "in/P01/rr.txt", "--out", "o", "--name", "unedited", cwd=study)
    assert applied_s(study / "o/P01-rr") == [20] and applied_s(study / "o/unedited") == []


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_cohorts_row_never_gets_another_recordings_figures(study):
    rtmonitor.analyze("in/P01", out="o")
    (before,) = csv_table(study / "o/cohort.csv")
    rtmonitor.analyze("in/P02/rr.txt", edits=write_edits(study / "e.csv", 20), out="o")
    (earlier,) = (study / "o/rr").glob("earlier-*")
    assert csv_table(study / "o/cohort.csv") == [before | {"folder": f"rr/{earlier.name}"}]


def test_resume_notices_changed_edits_and_run_says_that_it_leaves_them_out(study):
    analyze = "analyze", "in/P01/rr.txt", "--out", "o", "--resume"
    forked.rtmonitor(*analyze, cwd=study)
    write_edits(study / "o/rr/edits.csv", 20)
    said = forked.rtmonitor(*analyze, cwd=study).stderr
    assert "earlier run" not in said and applied_s(study / "o/rr") == [20]
    said = forked.rtmonitor("run", "in/P01/rr.txt", "--speed", "max", "--out", "o", cwd=study).stderr
    assert "do not follow o/rr/edits.csv" in said and len(csv_table(study / "o/rr/edits.csv")) == 1


def test_the_reports_command_keeps_its_folder_and_settings_beside_a_config_file(study):
    (study / "config.toml").write_text("[labels]\ncorrect = false\n[alarms]\npause_s = 2.5\n")
    first = "in/P01/rr.txt", "in/P02/rr.txt", "--set", "labels.correct=true", "--jobs", 1
    forked.rtmonitor("analyze", *first, "--out", "o", "--report", cwd=study)
    folder = study / "o/P02-rr"
    settings = json.loads((folder / "summary.json").read_text())["settings"]
    command = re.search('id="viewer-command">(.*?)<', (folder / "report.html").read_text())[1]
    write_edits(study / "edits.csv", 20)
    forked.rtmonitor(*shlex.split(html.unescape(command))[1:], cwd=study)
    assert json.loads((folder / "summary.json").read_text())["settings"] == settings
    assert applied_s(folder) == [20] and not (study / "o/rr").exists()
    assert [row["edits"] for row in csv_table(study / "o/cohort.csv")] == ["", "1"]
