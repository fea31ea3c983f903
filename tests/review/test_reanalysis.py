"""What a review writes after an edit is what a whole new analysis would."""

import json
import re

import numpy as np
import pytest

import rtmonitor
from rtmonitor.base.edits import Edit
from rtmonitor.review.edit_file import EditFile
from rtmonitor.review.reanalysis import Reanalysis
from tests.support.data import ROOT
from tests.support.running import csv_table, rhythm

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def with_gap_and_markers(folder):
    time_s = np.cumsum(rr_ms := rhythm((70, 200), (95, 200))) / 1000 + 40 * (np.arange(len(rr_ms)) > 150)
    np.savetxt(
        folder / "a.csv", np.c_[time_s + 1.7e9, rr_ms], "%.3f", ",", header="time_s,rr_ms", comments=""
    )
    (folder / "m.csv").write_text("time_s,label\n1699999950,too early\n1700000001,supine\n1700000240,tilt\n")
    return {"source": folder / "a.csv", "markers": folder / "m.csv", "protocol": "tilt", "age": 30}


def with_late_pressure(folder):
    np.savetxt(folder / "a.txt", rr_ms := rhythm((70, 400)), "%.0f")
    time_s = np.cumsum(rr_ms.round())[150:] / 1000 + 0.2
    table = np.c_[time_s, 120 - time_s / 8, 75 - time_s / 16]
    np.savetxt(folder / "bp.csv", table, "%.3f", ",", header="time_s,sbp_mmhg,dbp_mmhg", comments="")
    return {"source": folder / "a.txt", "with_": folder / "bp.csv", "settings": {"alarms.pause_s": 1.5}}


CASES = {
    "an ECG": lambda _: {"source": "sim:syncope", "protocol": "tilt"},
    "an exercise test": lambda _: {"source": "sim:exercise?kind=rr", "protocol": "exercise"},
    "a gap, and markers": with_gap_and_markers,
    "pressure that begins late": with_late_pressure,
    "a recording with an acknowledgement": lambda _: {"source": ROOT / "tests/recording/version-1.rtm"},
}


def contents(folder):
    files = {path.name: path.read_text() for path in folder.glob("[!.]*") if path.name != "made-from.json"}
    files["alerts.csv"] = [row | {"id": ""} for row in csv_table(folder / "alerts.csv")]
    files["summary.json"] = json.loads(files["summary.json"])
    files["report.html"] = re.split("(?<=>)", files["report.html"])
    return files


@pytest.mark.parametrize("case", CASES)
def test_it_equals_a_whole_analysis_with_the_same_edits(case, tmp_path):
    arguments = CASES[case](tmp_path) | {"out": tmp_path / "out", "report": True}
    beat_s = rtmonitor.analyze(**arguments).beats["time_s"].round(6).tolist()
    (folder,) = (tmp_path / "out").iterdir()
    before, reanalysis = contents(folder), Reanalysis(folder)
    made = [Edit(time_s, "remove") for time_s in beat_s[10:14]]
    made += [Edit(beat_s[20], "add", label="ectopic"), Edit(beat_s[25], "exclude", beat_s[28])]
    made += [Edit(beat_s[30], "mark", label="=upright"), Edit(round(beat_s[-5] + 0.3, 6), "add")]

    reanalysis.store(reanalysis.attempt(EditFile(folder).change([], made)))
    reviewed = contents(folder)
    rtmonitor.analyze(**arguments)

    assert reviewed == contents(folder)
    assert reviewed["alerts.csv"] != before["alerts.csv"] and len(reviewed["summary.json"]["edits"]) == 8
    reanalysis.store(reanalysis.attempt(EditFile(folder).change(made, [])))
    assert before == {name: text for name, text in contents(folder).items() if name != "edits.csv"}


def test_it_reads_neither_the_markers_nor_the_settings_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "config.toml").write_text("[alarms]\npause_s = 2.5\n")
    rtmonitor.analyze(**with_gap_and_markers(tmp_path), out="out")
    before = json.loads((tmp_path / "out/a/summary.json").read_text())
    (tmp_path / "config.toml").write_text("[labels]\ncorrect = false\n")
    (tmp_path / "m.csv").unlink()
    results = Reanalysis(tmp_path / "out/a").attempt([]).results
    assert (results["settings"], results["markers"]) == (before["settings"], before["markers"])
    assert results["settings"]["alarms"]["pause_s"] == 2.5 and len(results["markers"]) == 2
    assert results["source"].warnings == before["source"]["warnings"] and "too early" in str(before["source"])
