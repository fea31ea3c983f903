"""The report of an exercise test: the athlete's page, and load and breathing as trends."""

import io
import json
import re
from copy import deepcopy

import numpy as np
import pytest
from matplotlib import pyplot
from pypdf import PdfReader

import rtmonitor
from rtmonitor import Config, Monitor, RrChunk
from rtmonitor.base.signals import Series, Signal
from rtmonitor.outputs.origin import Origin
from rtmonitor.outputs.report.assembly import make_report, report_page
from rtmonitor.outputs.report.tape import Tape
from rtmonitor.outputs.report.waves import Waves
from rtmonitor.outputs.results import summarise
from rtmonitor.sources import SourceInfo
from tests.support.browser import Report
from tests.support.looking import drawn_texts
from tests.support.reports import between, plain, rang, table_rows, write_report
from tests.support.running import rhythm, simulated

ABSENT = dict.fromkeys(("time_s", "bpm", "load", "bpm_range", "load_range", "by_alpha1_bpm", "by_peak_bpm"))


@pytest.fixture(scope="module")
def analysed():
    monitor = Monitor(Config().changed({"protocol.name": "exercise", "protocol.age_years": 30}))
    events = [event for item in simulated("exercise?kind=rr") for event in monitor.feed(item)]
    events += monitor.finish()
    return monitor.columns, events, summarise("ann", SourceInfo("x", "a test"), monitor)


@pytest.fixture
def results(analysed):
    """For the test to change."""
    return deepcopy(analysed[2])


@pytest.fixture
def write(analysed, results, tmp_path):
    def write_(alerts=()):
        tape = Tape(Waves(), analysed[0])
        tape.add([*analysed[1], *alerts])
        (path := tmp_path / "report.html").write_bytes(
            b"".join(report_page(make_report(results, tape, Origin())))
        )
        return path

    return write_


def athletes_page(path):
    return between(path, 'id="athlete-page">', "</section>")


def printed_pages(report, paper):
    return PdfReader(io.BytesIO(report.page.pdf(format=paper))).pages


def plots(path):
    data = json.loads(between(path, 'id="viewer-data">', "</script>"))
    return {plot["title"]: plot for plot in data["trends"]["plots"]}


def test_the_page_gives_the_summarys_answer_and_the_appendix_the_rest(write, results):
    test, path = results["protocol"], write()
    (first, second), (bout,), page = test["thresholds"], test["bouts"], athletes_page(path)
    words = plain(page)
    for each in (first, second):
        assert "{:.0f} bpmrange {:.0f} to {:.0f}".format(each["bpm"], *each["bpm_range"]) in words
        assert "{:.0f} Wrange {:.0f} to {:.0f}".format(each["load"], *each["load_range"]) in words
    assert [row[:3] for row in table_rows(page)[1:]] == [
        ["Easy", f"under {first['bpm']:.0f} bpm", f"under {first['load']:.0f} W"],
        [
            "Moderate",
            f"{first['bpm']:.0f} to {second['bpm']:.0f} bpm",
            f"{first['load']:.0f} to {second['load']:.0f} W",
        ],
        ["Hard", f"over {second['bpm']:.0f} bpm", f"over {second['load']:.0f} W"],
    ]
    assert f"Peak heart rate {bout['peak_bpm']:.0f} bpm" in words and "Peak load 300 W" in words
    assert f"Fall after 2 minutes {bout['recovery_2_min_bpm']:.0f} bpm" in words
    assert test["caveat"] in words and f"{test['cool_down']} cool-down" in words
    assert "Alarms" not in words and "Mind the signal" not in words

    before, _, appendix = between(path, "<body>", "<footer>").partition('class="appendix"')
    for research in ("ntropy", "Pavlov", "fell under 0.75", "KS distance"):
        assert research in appendix and research not in before
    assert "Rate and load over time" in before


def test_the_figure_puts_each_threshold_at_its_load_and_its_rate(write, results):
    figure = athletes_page(write()).partition("</svg>")[0]
    texts = re.findall(r'<text class="([^"]*)" transform="translate\((\S+) (\S+)\)">(\d+)<', figure)
    loads = np.array([(float(x), int(text)) for look, x, _, text in texts if look == "middle"])
    rates = np.array([(-float(y), int(text)) for look, _, y, text in texts if look == "end"])
    marks = [(float(x), -float(y)) for look, x, y, _ in texts if "inverse" in look]
    for (x_mm, y_mm), threshold in zip(marks, results["protocol"]["thresholds"], strict=True):
        assert np.interp(x_mm, *loads.T) == pytest.approx(threshold["load"], abs=0.5)
        assert np.polyval(np.polyfit(*rates.T, 1), y_mm) == pytest.approx(threshold["bpm"], abs=0.5)


def test_what_is_missing_is_said_and_time_stands_in_for_the_load(write, results):
    test = results["protocol"]
    test["thresholds"][0] |= {"load": None, "load_range": None}
    test["thresholds"][1] |= ABSENT | {"reason": "a gap hid the top of the ramp"}
    test["zones"] = [test["zones"][0] | {"to_load": None}]
    test["ramp"] = [point | {"load": None} for point in test["ramp"]]
    test["bouts"][0] |= {"load_s": 1e4, "recovery_1_min_bpm": None, "recovery_2_min_bpm": None}
    page = athletes_page(write())
    for words in ("Not found A gap hid the top", "alpha 1 against time", "No recovery was recorded"):
        assert words in plain(page)
    assert "Load" not in table_rows(page)[0] and "nan" not in page and "None" not in page


def test_the_recovery_is_that_of_the_hardest_bout_and_a_speed_keeps_its_decimal(write, results):
    test = results["protocol"]
    (bout,) = test["bouts"]
    easy = bout | {"peak_bpm": 120, "recovery_1_min_bpm": 40}
    test["bouts"] = [easy, bout | {"recovery_1_min_bpm": 18}, easy]
    test |= {"cool_down": "passive", "slow_recovery_bpm": 18, "load_unit": "km/h"}
    test["recovery_remark"] = "The load was 5 km/h. Set a setting."
    for each in test["bouts"]:
        each["peak_load"] = 17.5
    words = plain(athletes_page(write()))
    for expected in (
        "1 minute 18 bpm",
        "was slow",
        "18 bpm or less",
        "passive cool-down (at rest). The load was 5 km/h. These falls",
        "one of 3",
        "17.5 km/h",
    ):
        assert expected in words


@pytest.mark.chromium_only("it prints")
def test_the_fullest_page_is_one_page_and_the_steps_open_the_next(browser, write, results):
    results["subject"], results["settings"]["protocol"]["operator"] = "<img src=x>" + "WM" * 90, "WM " * 90
    test = results["protocol"]
    test["load_unit"], test["steps"] = "<img src=x>", test["steps"][:1] * 22
    for threshold in test["thresholds"]:
        threshold["remark"] = "a long remark " * 40
    names = ("ventricular_tachycardia", "tachycardia", "bradycardia", "irregular_rhythm", "poor_signal")
    alerts = [alert for n, name in enumerate(names) for alert in rang(name, 100 * n, 100 * n + 30, "medium")]
    results["markers"] = []  # As when the load gives the stages.
    report = Report(browser, write(alerts))
    assert {"load", "recovery", "level 0.5"} <= {each["text"] for each in drawn_texts(report)[0]}
    ticked = report.page.locator("#viewer-plots label:has(:checked)").all_inner_texts()
    assert ticked == ["HR", "DFA a1", "Load"]
    for paper in ("A4", "Letter"):
        (page,) = printed_pages(report, paper)
    for words in ("ventricular tachycardia at 0:00:00", "Poor signal: 2 %", "not a medical device"):
        assert words in " ".join(page.extract_text().split())
    report.page.get_by_label("The whole report").check()
    second = printed_pages(report, "Letter")[1].extract_text()
    assert second.count(test["steps"][0]["label"]) >= 22 and "not a medical device" in second
    assert report.page.locator("img[src=x]").count() == 0 and report.problems == []
    report.close()


def test_alpha_1_has_its_levels_in_the_viewer(write, results):
    levels = {title: plot["levels"] for title, plot in plots(write()).items() if plot["levels"]}
    assert levels == {"DFA a1": [each["dfa_alpha1"] for each in results["protocol"]["thresholds"]]}


def test_any_report_plots_a_load_in_its_unit_and_nothing_for_an_empty_column(tmp_path):
    inputs = [Series([8.5, 9.5], [0, 5], Signal("speed", "load", "km/h")), RrChunk(rhythm((70, 15)))]
    shown = plots(path := write_report(tmp_path, inputs))
    assert (shown["Load"]["units"], shown["Load"]["decimals"]) == (["km/h"], 1) and "Breathing" not in shown
    assert ">Load (km/h)</text>" in path.read_text("utf-8") and not athletes_page(path)
    figure = rtmonitor.analyze(rhythm((70, 15))).plot()
    pyplot.close(figure)
    assert not [axes for axes in figure.axes if axes.get_ylabel().startswith(("Load", "Breathing"))]


def test_each_phase_has_its_breathing_and_the_remark_stands_by_lf_and_hf(write, results):
    keys = ("breathing_per_min", "breathing_from", "breathing_outside_hf", "breathing_remark")
    figures = [(14.2, "intervals", False, ""), (41.0, "respiration", True, "LF and HF mislead")]
    for number, phase in enumerate(results["phases"]):
        phase |= zip(keys, figures[number] if number < 2 else (None, None, None, "too short"), strict=True)
    path = write()
    phases = between(path, "<h2>Phases</h2>", "<h2")
    header, *rows = (row for row in table_rows(phases) if row[0] or "Phase" in row)
    assert [row[header.index("Breathing (/min)")] for row in rows[:3]] == ["14", "41", "\N{EN DASH}"]
    assert "alone (less certain than an ECG) in phase 1 and the respiration channel in phase 2" in phases
    bands = plain(between(path, "LF (ms", "<table>"))
    assert "outside HF: 41" in bands and "Phase 2: LF and HF mislead." in bands
    assert "no breathing rate; too short" in bands
