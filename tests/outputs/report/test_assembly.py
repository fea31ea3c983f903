import re
import subprocess
import sys
from datetime import UTC, datetime

import pytest
from matplotlib import pyplot

from rtmonitor import Marker, RrChunk, analyze
from tests.support.reports import write_report
from tests.support.running import rhythm, simulated

HOSTILE = "<script>alert(1)</script> $\\bad{$ \x1b[2J"


def page(tmp_path, inputs, protocol, age_years=0, start=None):
    info = {"format": HOSTILE, "warnings": [HOSTILE], "start": start}
    path = write_report(tmp_path, inputs, protocol, HOSTILE, {"protocol.age_years": age_years}, **info)
    return path.read_text(encoding="utf-8")


def test_the_start_and_the_age_are_given(tmp_path):
    html = page(tmp_path, [RrChunk([800, 840, 810] * 5)], "none", 30, datetime(2024, 5, 6, 7, 8, tzinfo=UTC))
    assert "<dt>Date</dt><dd>2024-05-06 07:08 UTC</dd>" in html and "<dt>Age</dt><dd>30</dd>" in html


def test_a_tilt_report_is_whole_self_contained_and_keeps_text_as_text(tmp_path):
    html = page(
        tmp_path, [Marker(10, HOSTILE), Marker(20, HOSTILE, is_note=True), *simulated("syncope")], "tilt"
    )
    for expected in (
        "Tilts",
        "<b>asystole</b>, 9.0 s between two beats",
        "Phases",
        "IDLE of linear surrogates",
        "too short: needs 120 s",
        "Spearman",
        "PFD against LLE",
        "KS distance 0.",
        "no beat in the ECG for 4 s",
        "under 40 bpm for over 10 s",
        "pause_s",
    ):
        assert expected in html
    assert "<script>" not in html and "\x1b" not in html
    assert html.count("&lt;script&gt;") == 18
    assert re.findall(r'(?:src|href)="(?!data:)', html) == []
    assert re.findall(r'<svg role="img" aria-label="(Trends|LLE|Rescaled|Autocorrelation)', html) == [
        *("Trends", "Trends", "LLE", "Rescaled", "Autocorrelation")
    ]


def test_an_exercise_report_compares_rest_with_load(tmp_path):
    html = page(tmp_path, simulated("exercise?kind=rr"), "exercise")
    assert re.search(r"exponent, per beat, (rose|fell) under load", html)
    assert "Not comparable" in html and "DFA alpha 1 fell under 0.75" in html


@pytest.mark.parametrize("inputs", [[], [RrChunk([800, 810])]])
def test_a_report_of_almost_nothing_says_why(tmp_path, inputs):
    assert "No LLE: warming up" in page(tmp_path, inputs, "exercise")


def test_the_reports_trends_tell_priorities_apart_in_words(tmp_path):
    steady = rhythm((65, 300))
    html = write_report(tmp_path, [RrChunk([*steady, 3400, *steady, 5000, *steady])]).read_text("utf-8")
    assert ">!! pause (1)</text>" in html and ">!!! pause (1)</text>" in html


def test_the_plot_for_python_tells_nothing_apart_by_colour_alone():
    steady = rhythm((65, 300))
    figure = analyze([*steady, 3400, *steady, 5000, *steady]).plot()
    pyplot.close(figure)
    lanes, *panels = figure.axes
    titles = [label.get_text() for label in lanes.get_yticklabels()]
    assert {"!! pause", "!!! pause"} <= set(titles)
    assert len({bars.get_paths()[0].get_extents().y0 for bars in lanes.collections}) == len(titles)
    assert any(panel.get_legend() for panel in panels)
    for panel in panels:
        assert len({(line.get_linestyle(), line.get_linewidth()) for line in panel.lines}) == len(panel.lines)


def test_an_analysis_without_a_report_loads_none_of_its_code(tmp_path):
    (tmp_path / "rr.txt").write_text("800\n840\n810\n" * 20)
    code = (
        "import sys; from rtmonitor.cli.main import cli;"
        "cli(['analyze', 'rr.txt', '--out', 'results'], standalone_mode=False); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).split()
    assert (tmp_path / "results" / "rr" / "summary.json").exists()
    assert [name for name in loaded if name.startswith(("rtmonitor.outputs.report", "jinja2"))] == []
