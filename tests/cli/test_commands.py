import json
import signal
import subprocess
import sys

import pytest

from rtmonitor.cli.demo import START_S
from rtmonitor.runtime.jobs import folder_names
from tests.support.data import ROOT
from tests.support.in_process import rtmonitor_here
from tests.support.running import COMMAND, csv_table, json_lines, rhythm, rtmonitor

CONTRACT = (
    "time_s emitted_s rr_ms label nn_ms hr_bpm quality "
    "pfd_64 pfd_256 pfd_1024 mu_rr_ms sigma_rr_ms rescaled idle lle"
)


def write_rr(path, seconds=120):
    path.parent.mkdir(exist_ok=True)
    path.write_text("\n".join(f"{rr:.0f}" for rr in rhythm((70, seconds))))
    return path


def test_run_equals_analyze_and_its_messages_fit_the_schema(tmp_path):
    import jsonschema

    live = rtmonitor_here("run", "sim:syncope", "--speed", 2000, "--protocol", "tilt", cwd=tmp_path)
    printed = live.stdout
    said = rtmonitor_here("analyze", "sim:syncope", "--protocol", "tilt", "--out", "out", cwd=tmp_path).stderr
    assert f"sim-syncope: {said.splitlines()[1]}" in live.stderr and "response" in said.splitlines()[1]
    folder = tmp_path / "out" / "sim-syncope"
    rows, beats = csv_table(folder / "beats.csv"), json_lines(printed, "beat")
    assert list(rows[0])[:15] == CONTRACT.split()
    for row, beat in zip(rows, beats, strict=True):
        assert {k: v if k == "label" else float(v) if v else None for k, v in row.items()} == {
            k: beat[k] for k in row
        }
    alerts = csv_table(folder / "alerts.csv")
    assert " ".join(alerts[0]) == "time_s id name state priority kind value message subject clock"
    assert [(float(a["time_s"]), a["message"]) for a in alerts] == [
        (a["time_s"], a["message"]) for a in json_lines(printed, "alert")
    ]
    summary = json.loads((folder / "summary.json").read_text())
    assert {"version", "settings", "source", "totals", "phases"} <= set(summary)
    assert summary["totals"]["beats"] == len(rows)
    assert len(list((tmp_path / "recordings").glob("*.html"))) == 1
    validator = jsonschema.Draft202012Validator(
        json.loads((ROOT / "docs" / "messages.schema.json").read_text())
    )
    for line in printed.splitlines()[::5]:
        validator.validate(json.loads(line))


def test_a_tilt_recording_is_analysed_with_its_markers(tmp_path, data):
    record = data / "prcp" / "12726"
    rtmonitor_here(
        "analyze", f"{record}.wqrs", "--markers", f"{record}.markers.csv", "--out", "out", cwd=tmp_path
    )
    phases = json.loads((tmp_path / "out" / "12726" / "summary.json").read_text())["phases"]
    assert [phase["label"] for phase in phases] == ["baseline", *["upright", "supine"] * 6]
    assert all(phase["change"]["hr_bpm"] > 5 for phase in phases[1::2])


def test_the_demo_has_every_index_at_once_warns_before_a_faint_and_ends_with_its_report(tmp_path):
    settings = "--set", "mqtt.embedded_port=0", "--set", "recording.folder=."
    done = rtmonitor("demo", "--speed", 600, *settings, cwd=tmp_path)
    assert "Embedded broker at mqtt://127.0.0.1:" in done.stderr
    at_start = next(beat for beat in json_lines(done.stdout, "beat") if beat["time_s"] > START_S)
    assert all(at_start[name] is not None for name in CONTRACT.split())
    first = next(alert for alert in json_lines(done.stdout, "alert") if alert["priority"] != "low")
    (faint,) = (marker for marker in json_lines(done.stdout, "marker") if marker["label"] == "LOC")
    assert first["name"] == "presyncope"
    assert START_S + 5 < first["time_s"] < min(START_S + 30, faint["time_s"] - 20)
    (report,) = tmp_path.glob("demo-*.html")
    result, last = done.stderr.splitlines()[-2:]
    assert "mixed response" in result and report.name in last


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "absent.hea"], "absent.hea"),
        (["run", "empty.txt"], "empty"),
        (["analyze", "picture.png", "--out", "out"], "picture.png"),
        (["run", "sim:sleep"], "choose from rest, tilt"),
        (["run", "blue:"], "ble:"),
        (["watch", "mqtt://127.0.0.1:1/ward/+"], "one subject"),
        (["run", "sim"], "'sim:' with the colon"),
        (["run"], "name a source"),
        (["run", "sim:", "--speed", "0"], "positive"),
        (["run", "sim:", "--age", "old"], "age_years"),
        (["run", "sim:", "--record", "empty.txt"], "never overwritten"),
        (["run", "sim:", "--mqtt", "127.0.0.1"], "mqtt://HOST:PORT"),
        (["analyze", "sim:", "--out", "empty.txt"], "cannot write"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(tmp_path, arguments, message):
    (tmp_path / "empty.txt").touch()
    (tmp_path / "picture.png").write_bytes(b"\x89PNG\r\n\x1a\n" + bytes(range(256)) * 9)
    done = rtmonitor_here(*arguments, cwd=tmp_path, status=2)
    assert message in done.stderr
    assert not done.stdout
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("ending", ["interrupt", "terminate", "closed pipe"])
def test_a_run_ends_cleanly(tmp_path, ending):
    command = [*COMMAND, "run", "sim:rest", "--speed", "20"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        while b'"beat"' not in process.stdout.readline():
            assert process.poll() is None
        if ending == "closed pipe":
            process.stdout.close()
        else:
            process.send_signal(signal.SIGINT if ending == "interrupt" else signal.SIGTERM)
            assert b'"offline"' in process.stdout.readlines()[-1]
        assert process.wait(60) == 0
        assert process.stderr.read().decode().endswith("alarms: none\n")


def test_the_protocol_of_a_settings_file_can_be_turned_off_for_daily_files(tmp_path):
    (tmp_path / "config.toml").write_text('protocol.name = "tilt"')
    daily = "run", "sim:?duration=5", "--speed", "max", "--daily"
    assert "--protocol none" in rtmonitor_here(*daily, cwd=tmp_path, status=2).stderr
    rtmonitor_here(*daily, "--protocol", "none", cwd=tmp_path)


def test_help_loads_no_numerics():
    code = "import sys; from rtmonitor.cli.main import cli; cli(['--help'], standalone_mode=False); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "analyze" in loaded
    assert not {"numpy", "numba", "textual", "matplotlib"} & set(loaded)


def test_a_cohort_goes_on_past_a_bad_file_and_keeps_stems_apart(tmp_path):
    write_rr(tmp_path / "a" / "day.txt", 60)
    write_rr(tmp_path / "b" / "day.txt", 120)
    (tmp_path / "b" / "=broken.txt").write_text("no beats here")
    (tmp_path / "marks.csv").write_text("time_s,label\n30,=1+1\n")
    done = rtmonitor_here(
        "analyze", "a", "b", "--out", "out", "--jobs", 2, "--markers", "marks.csv", cwd=tmp_path, status=2
    )
    assert "2 of 3 files" in done.stderr
    table = csv_table(tmp_path / "out" / "cohort.csv")
    assert [(row["folder"], row["phase"], bool(row["error"])) for row in table] == [
        ("a-day", "baseline", False),
        ("a-day", "'=1+1", False),
        ("", "", True),
        ("b-day", "baseline", False),
        ("b-day", "'=1+1", False),
    ]
    assert [len(csv_table(tmp_path / "out" / name / "beats.csv")) for name in ("a-day", "b-day")] == [70, 140]


def test_folder_names_never_clash(tmp_path):
    names = ["x/r.txt", "x/r.csv", "y/x/r.txt", "y/R.txt", "x/cohort.csv.txt", "x/one.txt"]
    for name in names:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    folders = folder_names([str(tmp_path / name) for name in names])
    assert len({name.lower() for name in [*folders, "cohort.csv"]}) == len(names) + 1
    assert folders[-1] == "one"


def test_subjects_have_their_own_settings_and_failures(tmp_path):
    write_rr(tmp_path / "rr.txt")
    (tmp_path / "config.toml").write_text(
        '[[subjects]]\nname = "strict"\nsource = "rr.txt"\nalarms.tachycardia_bpm = 60\nrecord = "strict.rtm"\n'
        '[[subjects]]\nsource = "absent.txt"\n'
        '[[subjects]]\nname = "unwritable"\nsource = "rr.txt"\nrecord = "rr.txt/x.rtm"\n'
        '[[subjects]]\nsource = "rr.txt"\n'
    )
    done = rtmonitor_here("run", "--speed", "max", cwd=tmp_path, status=2)
    assert "absent.txt" in done.stderr and "unwritable has stopped" in done.stderr
    subjects = [beat["subject"] for beat in json_lines(done.stdout, "beat")]
    assert subjects.count("strict") == subjects.count("rr") == len(subjects) / 2 == 140
    assert [(alert["subject"], alert["name"]) for alert in json_lines(done.stdout, "alert")] == [
        ("strict", "tachycardia")
    ]
    assert (tmp_path / "strict.rtm").exists()
