"""Follows the recipes of docs/architecture.md to the letter, in a copy of the source."""

import json
import os
import re
import shutil
import struct
import subprocess
import sys

import pytest

from tests.support.data import ROOT
from tests.support.running import csv_table, rtmonitor

PAGE = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
INSTALLED_AS = {"rtmonitor": "rtmonitor", "drivers": "rtmonitor_drivers"}
SCREENS = """
from rtmonitor import Monitor, RrChunk
from rtmonitor.config.outputs import DisplaySettings
from rtmonitor.base.json_text import encode
from rtmonitor.mqtt.messages import Messages
from rtmonitor.outputs.dashboard.remote import RemoteViews
from rtmonitor.outputs.dashboard.screen import Screen

monitor = Monitor()
remote = RemoteViews(1, monitor.columns)
for event in monitor.feed(RrChunk([800, 840, 810] * 30)):
    for message in Messages("ann").of(event):
        remote.receive("ann", message["type"], encode(message))
for has_many in (False, True):
    canvas = Screen(remote.views, DisplaySettings(), has_many).draw(120, 50, True)
    print("".join(map(chr, canvas.chars.ravel())))
"""


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    """The environment in which the changed copy is the one that runs."""
    copy = tmp_path_factory.mktemp("source")
    for folder, name in INSTALLED_AS.items():
        shutil.copytree(ROOT / folder, copy / name)

    def place(path):
        folder, _, rest = path.partition("/")
        return copy / INSTALLED_AS[folder] / rest

    for path, code in re.findall(r"```py\n# (\S+)\n(.*?)```", PAGE, re.DOTALL):
        place(path).write_text(code, encoding="utf-8")
    for patch in re.findall(r"```diff\n(.*?)```", PAGE, re.DOTALL):
        for path, change in re.findall(r"# (\S+)\n((?:[ +-].*\n)+)", patch):
            before, after = (
                "".join(line[1:] for line in change.splitlines(True) if line[0] != sign) for sign in "+-"
            )
            text = place(path).read_text(encoding="utf-8")
            assert text.count(before) == 1, path
            place(path).write_text(text.replace(before, after), encoding="utf-8")
    return os.environ | {"PYTHONPATH": str(copy)}


@pytest.fixture(scope="module")
def ran(extended, tmp_path_factory):
    """A file of the new format, run under the new protocol."""
    folder = tmp_path_factory.mktemp("run")
    rr_ms = [800, 840, 810] * 60 + [1100, 1500, 1900] + [800, 840, 810] * 30
    (folder / "ann.beats").write_bytes(b"BEATS1" + struct.pack(f"<{len(rr_ms)}H", *rr_ms))
    (folder / "markers.csv").write_text("time_s,label\n100,cold\n")
    (folder / "oximeter.csv").write_text(
        "time_s,SpO2 (%)\n" + "".join(f"{s},{97 - s // 100}\n" for s in range(220) if not 120 < s < 150)
    )
    options = "--protocol cold --markers markers.csv --with oximeter.csv --speed max --out . --set labels.correct=false"
    rtmonitor("run", "ann.beats", *options.split(), "--set", "log.file=alerts.log", cwd=folder, env=extended)
    return (
        folder,
        json.loads((folder / "ann/summary.json").read_text()),
        (folder / "ann/report.html").read_text(),
    )


def test_the_new_format_is_read(ran):
    assert (ran[1]["source"]["format"], ran[1]["totals"]["beats"]) == ("Beats", 273)


def test_the_new_signal_is_found_and_held_at_each_beat_while_it_is_fresh(ran):
    for row in csv_table(ran[0] / "ann/beats.csv"):
        time_s = float(row["time_s"])
        assert row["spo2_pct"] == ("" if 130 <= time_s < 150 else str(97 - int(time_s // 100)))


def test_the_new_index_reaches_files_phases_and_the_report(ran):
    folder, summary, report = ran
    assert csv_table(folder / "ann/beats.csv")[-1]["spread_ms"] == "40"
    assert summary["phases"][0]["mean"]["spread_ms"] == 40
    assert "Spread (ms)" in report


def test_the_new_index_is_on_the_dashboard_and_in_watch(extended, tmp_path):
    page, overview = subprocess.check_output(
        [sys.executable, "-c", SCREENS], env=extended, cwd=tmp_path, text=True
    ).splitlines()
    assert re.search("Spread ?40 ms", page)
    assert re.search(r"Spread.* 40\b", overview)


def test_the_new_protocol_follows_its_marker_and_is_reported(ran):
    assert [phase["stage"] for phase in ran[1]["phases"]] == ["rest", "cold"]
    assert "Cold pressor test" in ran[2]
    assert "highest rate in the cold was 73 bpm" in ran[2]


def test_the_new_alarm_reaches_the_new_output_whose_path_is_not_stored(ran):
    assert "wide_spread raised" in (ran[0] / "alerts.log").read_text()
    assert "log" not in ran[1]["settings"]
