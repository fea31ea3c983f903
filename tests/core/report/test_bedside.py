import base64
import re

import numpy as np
import pytest

from rtmonitor import Config, Marker, Monitor, RrChunk
from rtmonitor.report import collector
from rtmonitor.report.bedside import write_report
from rtmonitor.report.collector import Collector
from rtmonitor.results import summarise
from rtmonitor.sources import SourceInfo
from tests.core.support import recut, simulated

HOSTILE = "<script>alert(1)</script> $\\bad{$ \x1b[2J"


def collect(inputs, protocol="none"):
    monitor, collected = Monitor(Config().changed({"protocol.name": protocol})), Collector()
    for item in inputs:
        collected.add(item, monitor.feed(item))
    collected.add(None, monitor.finish())
    return monitor, collected


def page(tmp_path, inputs, protocol):
    monitor, collected = collect(inputs, protocol)
    info = SourceInfo("x", HOSTILE, warnings=[HOSTILE])
    write_report(tmp_path / "report.html", summarise(HOSTILE, info, monitor), collected)
    return (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_tilt_report_is_whole_self_contained_and_keeps_text_as_text(tmp_path):
    html = page(
        tmp_path, [Marker(10, HOSTILE), Marker(20, HOSTILE, is_note=True), *simulated("syncope")], "tilt"
    )
    for expected in (
        "Tilts",
        "<b>pause</b>, 9.0 s between two beats",
        "Phases",
        "PFD against LLE",
        "KS distance 0.",
        "asystole: no beat",
        "under 40 bpm for over 10 s",
        "pause_s",
    ):
        assert expected in html
    assert "<script" not in html and "\x1b" not in html
    assert html.count("&lt;script&gt;") == 6
    images = re.findall(r'(?:src|href)="([^"]*)"', html)
    assert len(images) >= 6
    assert all(
        base64.b64decode(image.removeprefix("data:image/png;base64,")).startswith(b"\x89PNG")
        for image in images
    )


def test_an_exercise_report_compares_rest_with_load(tmp_path):
    html = page(tmp_path, simulated("exercise?kind=rr"), "exercise")
    assert re.search(r"exponent, per beat, <b>(rose|fell)</b>", html)
    assert "Not comparable" in html and "DFA alpha 1 fell under 0.75" in html


@pytest.mark.parametrize("inputs", [[], [RrChunk([800, 810])]])
def test_a_report_of_almost_nothing_says_why(tmp_path, inputs):
    assert "No LLE: warming up" in page(tmp_path, inputs, "exercise")


def test_the_strip_of_an_alarm_holds_its_ecg_however_that_arrived():
    inputs = simulated("syncope")
    for chunks in (inputs, recut(inputs, iter(lambda: 73, 0))):
        strip = collect(chunks)[1].strips[0]
        assert strip.alert.name == "asystole"
        assert sum(len(chunk.samples) for chunk in strip.chunks) == pytest.approx(18 * 250, abs=2)
        assert strip.beats[-1][1] == 4


def test_long_trends_are_thinned_evenly(monkeypatch):
    monkeypatch.setattr(collector, "MAX_TREND_ROWS", 100)
    _, collected = collect(recut([RrChunk([1000] * 700)], iter(lambda: 13, 0)))
    np.testing.assert_array_equal(collected.trend("time_s"), np.arange(1, 701, 8))
