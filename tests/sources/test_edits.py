import hashlib
import json

import numpy as np
import pytest
import wfdb
from click.testing import CliRunner

import rtmonitor
from rtmonitor.base.errors import InputError
from rtmonitor.cli import chaos, export
from rtmonitor.sources.edits import read_edits
from tests.support.running import csv_table, rhythm
from tests.support.running import rtmonitor as run

HEADER = "time_s,action,end_s,label\n"


def read(tmp_path, text):
    (tmp_path / "edits.csv").write_text(text, encoding="utf-8")
    return [(e.time_s, e.action, e.end_s, e.label) for e in read_edits(tmp_path / "edits.csv")]


def test_edits_are_read_as_a_spreadsheet_may_have_saved_them(tmp_path):
    assert read(tmp_path, HEADER) == []
    assert read(tmp_path, "time_s,action,end_s\n9,remove,\n\n2.5,add") == [
        (2.5, "add", None, ""),
        (9, "remove", None, ""),
    ]
    assert read(tmp_path, "\ufeffAction;Time_s;End_s\r\nExclude;1,500;2,25\r\n") == [
        (1.5, "exclude", 2.25, "")
    ]
    assert read(tmp_path, HEADER + '1,mark,,"\'=a, ""b"""')[0][3] == '=a, "b"'


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("5,delete,", "'delete' is not an action"),
        ("soon,add,", "time_s is 'soon'"),
        ("-1,add,", "time_s is '-1'"),
        ("nan,add,", "time_s is 'nan'"),
        ("5,exclude,", "end_s is ''"),
        ("5,exclude,4", "end_s must come after"),
        ("5,remove,9", "only exclude takes an end_s"),
        ("5,mark,", "the marker has no label"),
        ("5,mark,,a,b", "there are more cells than columns"),
        ("1.01,add,", "a beat is already added at 1.0 s"),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, problem):
    with pytest.raises(InputError, match=f"edits.csv: line 3: {problem}"):
        read(tmp_path, f"{HEADER}1,add,\n{row}\n")


@pytest.mark.parametrize("text", ["", "time_s,label\n5,tilt\n", "5,add,\n"])
def test_another_kind_of_file_is_refused(tmp_path, text):
    with pytest.raises(InputError, match="is not a file of edits"):
        read(tmp_path, text)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    rr_ms = rhythm((75, 240)).round()
    beats_s = np.cumsum(rr_ms) / 1000
    np.savetxt(tmp_path / "rr.txt", rr_ms, "%d")
    rows = f"{beats_s[9]},remove,\n{beats_s[99] + 0.1},exclude,{beats_s[119] - 0.1}\n50,mark,,stand\n"
    (tmp_path / "edits.csv").write_text(HEADER + rows)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_analyze_applies_and_lists_the_edits_and_a_bad_one_keeps_the_earlier_results(folder):
    digest = hashlib.sha256((folder / "rr.txt").read_bytes()).digest()
    assert "Warning" not in run("analyze", "rr.txt", "--edits", "edits.csv", "--out", "o", cwd=folder).stderr
    summary = json.loads((folder / "o/rr/summary.json").read_text())
    assert [edit["action"] for edit in summary["edits"]] == ["remove", "mark", "exclude"]
    assert (summary["totals"]["beats"], summary["totals"]["labels"]["noisy"]) == (299, 20)
    assert rtmonitor.analyze("rr.txt", edits="edits.csv").summary == summary
    (folder / "bad.csv").write_text(HEADER + "1.2,remove,\n")
    failed = run("analyze", "rr.txt", "--edits", "bad.csv", "--out", "o", cwd=folder, status=2)
    assert "bad.csv: line 2: there is no beat" in failed.stderr
    assert len(csv_table(folder / "o/rr/beats.csv")) == 299
    assert hashlib.sha256((folder / "rr.txt").read_bytes()).digest() == digest


def test_edits_belong_to_one_recording(folder):
    (folder / "many").mkdir()
    for name in "ab":
        (folder / f"many/{name}.txt").write_text((folder / "rr.txt").read_text())
    with pytest.raises(InputError, match="corrects one recording, but 2 were given"):
        rtmonitor.analyze("many", edits="edits.csv")


def test_export_and_chaos_take_the_edits(folder):
    def invoke(module, *arguments):
        done = CliRunner().invoke(module.command, ["rr.txt", "--edits", "edits.csv", *arguments])
        assert done.exit_code == 0, done.exception

    invoke(export, "--out", "e.csv")
    assert len(csv_table(folder / "e.csv")) == 299
    labels = [row["label"] for row in csv_table(folder / "e.markers.csv")]
    assert labels == ["stand", "note: excluded from here", "note: excluded until here"]
    invoke(export, "--out", "e.txt")
    assert np.loadtxt(folder / "e.txt").shape == (279, 2)
    invoke(chaos, "--out", "c", "--keep-ectopic")
    study = json.loads((folder / "c/rr.chaos.json").read_text())
    assert study["intervals"] == 279 and len(study["edits"]) == 3


def test_edits_from_a_cardiologists_labels_give_exactly_those_beats(data, tmp_path):
    labelled = wfdb.rdann(str(data / "mitdb/208"), "atr")
    true_s = labelled.sample[np.isin(labelled.symbol, list("NVFSQ"))] / 360
    found_s = rtmonitor.analyze(data / "mitdb/208.hea").beats["time_s"]
    is_far = np.abs(found_s[:, None] - true_s) > 0.15
    rows = [f"{time_s:.3f},remove,\n" for time_s in found_s[is_far.all(axis=1)]]
    rows += [f"{time_s:.3f},add,\n" for time_s in true_s[is_far.all(axis=0)]]
    (tmp_path / "edits.csv").write_text(HEADER + "".join(rows))
    edited = rtmonitor.analyze(data / "mitdb/208.hea", edits=tmp_path / "edits.csv")
    assert rows
    np.testing.assert_allclose(edited.beats["time_s"], true_s, rtol=0, atol=0.15)
