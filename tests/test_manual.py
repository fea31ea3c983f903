"""Follows each page of the manual from top to bottom, in an empty folder, with simulated devices and files."""

import re
import shutil
from contextlib import ExitStack

import numpy as np
import pytest

import rtmonitor
from rtmonitor.cli.export import command as export_command
from tests.support.live import confined_lsl
from tests.support.manual import BLOCK, MANUAL, Reader, text_of

STRAP = "python -m rtmonitor_simulators.strap"
SIMULATORS = {
    "docs/tilt-test.md": [STRAP, "python -m rtmonitor_simulators.lsl_sender --style finger"],
    "docs/autonomic-test.md": [STRAP],
    "docs/exercise-test.md": [STRAP],
    "docs/pilot.md": [STRAP],
    "docs/devices.md": [STRAP, "python -m rtmonitor_simulators.lsl_sender"],
}
OWN_FILES = {
    "docs/tilt-test.md": {"tilt.edf": "syncope?rate=130"},
    "docs/autonomic-test.md": {"battery.edf": "autonomic?rate=130&pressure=none"},
    "docs/study.md": {f"recordings/S0{seed}_a.txt": f"tilt?kind=rr&seed={seed}" for seed in (1, 2)},
    "docs/replay.md": {"ecg.edf": "rest?duration=330", "rr.txt": "tilt?kind=rr"},
    "docs/many-subjects.md": {f"recordings/{name}.txt": "rest?kind=rr&duration=60" for name in "ab"},
    "docs/indices.md": {"rr.txt": "rest?kind=rr&duration=400"},
}
"""What a page's reader already has, and the simulation that stands in for it."""
ANSWERS = {
    "docs/tilt-test.md": dict.fromkeys(
        ["rehearsal.html", "results/tilt/report.html"], "cardioinhibitory response"
    ),
    "docs/autonomic-test.md": dict.fromkeys(
        ["rehearsal.html", "results/battery/report.html"], "are within their limits"
    ),
    "docs/exercise-test.md": dict.fromkeys(["rehearsal.html", "results/ride/report.html"], "Training zone"),
    "docs/study.md": {"rehearsal/comparisons.csv": "patients", "results/comparisons.csv": "supine,upright"},
    "docs/pilot.md": {"study/nights.csv": "\nann,", "etc/group": "bluetooth:x:110:pilot"},
    "docs/replay.md": {
        "results/rr/beats.csv": "2026-03-28T09:30",
        "results/ecg/hrv.csv": ",ecg,",
        "P01.edf": "ECG",
    },
}


def lay_out_files(page, reader):
    for name, scenario in OWN_FILES.get(page, {}).items():
        (reader.folder / name).parent.mkdir(exist_ok=True)
        export_command([f"sim:{scenario}", "--out", str(reader.folder / name)], standalone_mode=False)
    if page == "docs/study.md":
        for subject in ("S01", "S02"):
            reader.save(f"recordings/{subject}_a.markers.csv", "time_s,label\n360,upright\n")
    elif page == "docs/exercise-test.md":
        beats = rtmonitor.analyze("sim:exercise?kind=rr").beats
        rows = np.nan_to_num(np.column_stack([beats["rr_ms"], beats["load"]]))[1:]
        np.savetxt(reader.folder / "ride.csv", rows, "%.0f", ",", header="rr_ms,power", comments="")
    elif page == "docs/replay.md":
        reader.save("pressure.csv", "time_s,sbp_mmhg\n60,120\n420,110\n")
        reader.type("rtmonitor run 'sim:rest?duration=20' --record P01.rtm")


@pytest.mark.parametrize("page", [page for page in MANUAL if "```sh" in text_of(page)])
def test_a_page_leads_to_the_results_that_it_names(page, tmp_path, monkeypatch, need):
    for program in ("dbus-daemon", "make", "systemctl", "useradd"):
        need(shutil.which(program), f"{program} is not installed")
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/none")
    with confined_lsl(tmp_path), ExitStack() as stack:
        reader = Reader(tmp_path, stack)
        for command in SIMULATORS.get(page, []):
            reader.type(command)
        lay_out_files(page, reader)
        reader.follow(page)
    written = {path.name for path in tmp_path.rglob("*")}
    for name in re.findall(
        r"`(\w[\w/-]*(?<!edits)\.(?:html|csv|json))`", text_of(page)
    ):  # Nothing was edited.
        assert (tmp_path / name).exists() if "/" in name else name in written, name
    for name, words in ANSWERS.get(page, {}).items():
        assert words in (tmp_path / name).read_text(encoding="utf-8", errors="replace"), name


@pytest.mark.parametrize("page", MANUAL)
def test_no_command_stands_where_it_would_not_be_run(page):
    prose = BLOCK.sub("", text_of(page))
    assert re.findall(r"(?m)^    \S.*|`(?:rtmonitor|python3?|pip|make|systemctl) [^`]*`", prose) == []
    assert {language for language, _ in BLOCK.findall(text_of(page))} <= {
        "sh",
        "python",
        "csv",
        "toml",
        "ini",
        "text",
    }
