import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import rtmonitor
from rtmonitor.sources.drivers import open_stored
from rtmonitor.sources.kinds import SourceOptions
from tests.support.in_process import rtmonitor_here
from tests.support.narl_series import resting

RR_MS = np.round(resting(1100))
RR_MS[700] = 3500


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()
    np.savetxt("in/a.txt", RR_MS, "%d")
    return tmp_path


def test_it_gives_what_the_command_writes(folder):
    (folder / "m.csv").write_text("time_s,label\n400,tilt\n")
    options = ["--protocol", "tilt", "--age", "30", "--markers", "m.csv", "--set", "alarms.pause_s=2.5"]
    rtmonitor_here("analyze", "in/a.txt", "--out", "out", *options, cwd=folder)
    result = rtmonitor.analyze(
        folder / "in/a.txt", protocol="tilt", age=30, markers="m.csv", settings={"alarms.pause_s": 2.5}
    )
    assert result.summary == json.loads((folder / "out/a/summary.json").read_text())
    for table, name in ((result.beats, "beats"), (result.alerts, "alerts")):
        ours, written = pd.DataFrame(table), pd.read_csv(f"out/a/{name}.csv")
        ours, written = (frame.drop(columns="id", errors="ignore") for frame in (ours, written))
        assert len(ours)
        pd.testing.assert_frame_equal(ours, written, check_dtype=False, atol=0.006)
    phases = pd.DataFrame(result.phases)
    assert phases["label"].tolist() == ["baseline", "tilt"]
    assert phases["mean_idle"].tolist() == [phase["mean"]["idle"] for phase in result.summary["phases"]]
    assert sorted(path.name for path in folder.iterdir()) == ["in", "m.csv", "out"]


def test_arrays_give_what_their_files_give(folder):
    expected = pd.DataFrame(rtmonitor.analyze("in/a.txt").beats)
    for values, unit in ((RR_MS.tolist(), None), (pd.Series(RR_MS / 1000), "s"), (RR_MS[:, None], "ms")):
        pd.testing.assert_frame_equal(pd.DataFrame(rtmonitor.analyze(values, unit=unit).beats), expected)


def test_ecg_needs_only_its_rate():
    chunks = [c for c in open_stored("sim:tilt", SourceOptions()).read() if isinstance(c, rtmonitor.EcgChunk)]
    found = rtmonitor.analyze(np.concatenate([c.samples for c in chunks]), rate_hz=chunks[0].rate_hz)
    assert found.beats["time_s"] == pytest.approx(rtmonitor.analyze("sim:tilt").beats["time_s"])


def test_a_table_without_rows_keeps_its_columns():
    alerts = pd.DataFrame(rtmonitor.analyze(RR_MS[:50]).alerts)
    assert alerts.empty and "priority" in alerts


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        (RR_MS / 1000, {}, 'unit="s"'),
        (RR_MS, {"unit": "s"}, 'unit="ms"'),
        (np.cumsum(RR_MS) / 1000, {}, "differences"),
        (np.sin(np.arange(999.0)), {}, "rate_hz"),
        ([800, np.nan, 800], {}, "index 1"),
        (np.ones((9, 2)), {"rate_hz": 250}, "shape"),
        ([], {}, "shape"),
        ({"rr": RR_MS}, {}, "neither a path"),
        (RR_MS, {"markers": [("tilt", 300)]}, "pairs"),
        (RR_MS, {"report": True}, "give out"),
        (RR_MS, {"settings": {"alarms.pause": 2}}, "pause_s"),
        ("nowhere.csv", {}, "nowhere.csv"),
    ],
)
def test_bad_input_is_explained(source, options, words):
    with pytest.raises(rtmonitor.RtmonitorError, match=words):
        rtmonitor.analyze(source, **options)


@pytest.mark.parametrize("function", [rtmonitor.RrChunk, rtmonitor.pfd, rtmonitor.wolf_lle])
def test_seconds_are_refused_wherever_milliseconds_are_meant(function):
    with pytest.raises(rtmonitor.RtmonitorError, match="look like seconds"):
        function(RR_MS / 1000)


def test_wolf_lle_has_the_live_defaults():
    beats = rtmonitor.analyze(resting(1024)).beats
    assert rtmonitor.wolf_lle(beats["nn_ms"]) == beats["lle"][-1]


def test_a_folder_goes_on_past_a_bad_file(folder):
    np.savetxt("in/b.txt", RR_MS[:200], "%d")
    (folder / "in/c.rtm").write_bytes(b"\0\1" * 99)
    with pytest.warns(UserWarning, match="c.rtm"):
        cohort = rtmonitor.analyze("in", out="out")
    assert pd.DataFrame(cohort.beats)["file"].value_counts().to_dict() == {"a": 1100, "b": 200}
    assert list(cohort.errors) == ["c"] and len(cohort["b"].beats) == 200
    assert len(pd.read_csv("out/cohort.csv")) == 3


def test_a_folder_goes_on_past_a_fault_of_our_own(folder, monkeypatch):
    def fail_on_b(text, options):
        return {}["fault"] if text.endswith("b.txt") else open_stored(text, options)

    np.savetxt("in/b.txt", RR_MS[:200], "%d")
    monkeypatch.setattr("rtmonitor.runtime.analysis.open_stored", fail_on_b)
    with pytest.warns(UserWarning, match="b.txt: unexpected KeyError"):
        cohort = rtmonitor.analyze("in")
    assert list(cohort.errors) == ["b"] and len(cohort["a"].beats) == 1100


@pytest.mark.parametrize("source", ["in", "in/a.txt"])
def test_a_warning_points_at_the_line_that_called(folder, source):
    with pytest.warns(UserWarning, match="after the end") as caught:
        rtmonitor.analyze(source, markers=[(9999, "late")])
    assert [warning.filename for warning in caught] == [__file__]


def test_a_notebook_shows_text_as_text_and_the_plot_once(tmp_path):
    result = rtmonitor.analyze(RR_MS, markers=[(400, "<b>up</b>")])
    assert "&lt;b&gt;up" in result._repr_html_() and "1,100 beats" in repr(result)
    figure = result.plot(tmp_path / "trends.png")
    assert (tmp_path / "trends.png").stat().st_size > 10_000 and pyplot.fignum_exists(figure.number)
    figure._repr_html_()
    assert not pyplot.fignum_exists(figure.number)


def test_it_needs_neither_pandas_nor_matplotlib():
    code = (
        "import sys, rtmonitor; assert 'numpy' not in sys.modules; rtmonitor.analyze([800] * 99)._repr_html_();"
        "assert not {'pandas', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
