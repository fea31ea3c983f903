"""The values under the viewer's cursor, against beats.csv."""

import json
import re

import numpy as np
import pytest
from playwright.sync_api import expect

import rtmonitor
from rtmonitor import Marker, RrChunk
from rtmonitor.outputs.report import tape
from rtmonitor.outputs.report.packing import pack_columns, unpack_columns
from tests.support.data import database
from tests.support.faint_recording import BEATS_S, BEFORE_PAUSE_S, GAP_S
from tests.support.looking import drawn_texts, rounded, timeline_point, words_at
from tests.support.reports import between, write_report
from tests.support.running import csv_table, rhythm

SHOWN_DECIMALS = {
    "hr_bpm": 0,
    "pfd_64": 3,
    "pfd_256": 3,
    "idle": 3,
    "lle": 3,
    "dfa_alpha1": 2,
    "breathing_per_min": 0,
    "corrected_256": 2,
}
VALUES = re.compile(
    r"HR (\S+) bpm · PFD 64 beats: (\S+), 256 beats: (\S+) · IDLE (\S+) nats/beat · LLE (\S+) bits/beat"
    r" · DFA a1 (\S+)(?: · Breathing (\S+) /min)? · Corrected (\S+) share"
)


def check_against_beats_csv(report, path):
    """At seeded beats and between them, and around each pause. Returns how many pauses there were."""
    rows = csv_table(path.with_name("beats.csv"))
    time_s = np.array([float(row["time_s"]) for row in rows])
    pauses = np.flatnonzero(np.diff(time_s) > 3) + 1
    seeded = np.random.default_rng(0).integers(1, len(rows) - 1, 300)
    chosen = [*seeded, *(pauses - 1), *pauses, len(rows) - 1]
    for index, (place, values) in zip(chosen, words_at(report, time_s[chosen]), strict=True):
        expected = tuple(rounded(rows[index][name], decimals) for name, decimals in SHOWN_DECIMALS.items())
        assert VALUES.fullmatch(values).groups() == expected, time_s[index]
        assert f"interval {rounded(rows[index]['rr_ms'], 0)} ms" in place
    plain = [index for index in seeded[:50] if rows[index + 1]["label"] == "normal"]
    assert [values for _, values in words_at(report, time_s[plain] + 0.2)] == [
        values for _, values in words_at(report, time_s[plain])
    ]
    inside_s = [*(time_s[pauses - 1] + 0.2), *(time_s[pauses] - 0.2)]
    assert {values for _, values in words_at(report, inside_s)} == {"No values inside a pause."}
    return len(pauses)


@pytest.fixture(scope="module")
def day_report(tmp_path_factory):
    """The rate swings within a few beats, so that no beat's can pass for its neighbour's."""
    count = 100_000
    rr_ms = 860 + 90 * np.sin(np.arange(count) / 2) + np.random.default_rng(0).normal(0, 15, count)
    rr_ms[[20_001, 55_555, 90_003]] = 4500, 7500, 5200
    rr_ms[70_001:70_013] = 330
    rtmonitor.analyze(rr_ms, out=(folder := tmp_path_factory.mktemp("day")), report=True)
    return folder / "array/report.html"


def test_on_a_simulated_day_each_value_is_that_beats_own(open_report, day_report):
    assert check_against_beats_csv(open_report(day_report), day_report) == 3
    assert day_report.stat().st_size < 4_000_000


def test_on_a_real_day_each_value_is_that_beats_own(open_report, tmp_path):
    with pytest.warns(UserWarning, match="no beats"):
        rtmonitor.analyze(database("nsr2db") / "nsr001.ecg", out=tmp_path, report=True)
    report = open_report(path := tmp_path / "nsr001/report.html")
    assert check_against_beats_csv(report, path) == 3
    assert words_at(report, [11 * 3600 + 6 * 60 + 27])[0][1].startswith("HR 56 bpm")


def test_a_days_picture_reaches_its_extremes_and_a_click_near_a_peak_finds_the_pause(open_report, day_report):
    report, rows = open_report(day_report), csv_table(day_report.with_name("beats.csv"))
    fastest = max((row for row in rows if row["hr_bpm"]), key=lambda row: float(row["hr_bpm"]))
    report.evaluate("view", f"m.goTo({fastest['time_s']})")
    bpm = rounded(fastest["hr_bpm"], 0)
    assert f"{bpm} bpm" in [text["text"] for text in drawn_texts(report)[0]]
    report.evaluate("view", "m.goTo(0)")
    x, y = timeline_point(report, float(fastest["time_s"]), bpm)  # The top of the scale is the highest rate.
    box = report.timeline.bounding_box()
    darkest_red = report.timeline.evaluate(
        """(canvas, [x, y]) => Math.min(
            ...canvas.getContext("2d").getImageData(x - 2, y - 2, 5, 4).data.filter((_, i) => i % 4 === 0))""",
        [round(x - box["x"]), round(y - box["y"])],
    )
    assert darkest_red < 200

    end_s = float(rows[90_003]["time_s"])
    x, y = timeline_point(report, end_s, "RR, ms", down=20)
    report.page.mouse.click(x + 2, y)
    report.says("pause: 5.2 s")


def test_no_value_stands_in_a_gap_or_beside_an_edit_that_is_not_yet_analysed(open_report):
    report = open_report()
    places_s = [GAP_S[0] + 0.1, GAP_S[1] - 0.1, BEFORE_PAUSE_S + 0.5]
    assert all(values.startswith("No values") for _, values in words_at(report, places_s))
    report.evaluate("view", f"(m.goTo({BEATS_S[100]}), m.revealStrip())")
    report.press("r")
    report.says("Removed")
    shown = [values for _, values in words_at(report, [BEATS_S[98], *BEATS_S[100:104], BEATS_S[110]])]
    assert shown[1:-1] == ["No values: an edit here is not yet analysed."] * 4
    assert VALUES.fullmatch(shown[0]) and VALUES.fullmatch(shown[-1])
    report.press("u")
    assert VALUES.fullmatch(words_at(report, [BEATS_S[101]])[0][1])


def test_past_the_limit_on_beats_there_is_no_value_and_the_page_says_why(open_report, tmp_path, monkeypatch):
    monkeypatch.setattr(tape, "MAX_BEATS", 100)
    report = open_report(write_report(tmp_path, [RrChunk(part) for part in np.split(rhythm((60, 300)), 30)]))
    (_, kept), (_, lost) = words_at(report, [50.5, 200])
    assert (
        VALUES.fullmatch(kept)
        and lost == "No values: the beats here were analysed, but are not in this report."
    )
    assert "beats not kept" in [text["text"] for text in drawn_texts(report)[1]]


def test_everything_drawn_follows_a_new_analysis_and_the_view_stays(open_report, tmp_path):
    report = open_report(write_report(tmp_path, [RrChunk(rhythm((60, 200), jitter_ms=0))]))
    report.page.get_by_label("HR", exact=True).focus()
    report.evaluate("view", "(m.show(80, 60), m.goTo(105))")
    report.settle()
    view, rr_ms = report.view, [*[750] * 128, 5000, *[750] * 132]
    path = write_report(tmp_path, [Marker(90, "BP 118/76"), Marker(110, "later"), RrChunk(rr_ms)])
    news = json.loads(between(path, 'id="viewer-data">', "</script>"))
    report.page.evaluate("(news) => import('viewer/data.js').then((m) => m.replaceAnalysis(news))", news)
    report.says("pressure 118/76 mmHg")
    report.says("pause: 5.0 s")
    expect(report.page.locator("#viewer-values")).to_contain_text("HR 80 bpm")
    assert {"!!! pause", "later", "Pressure", "80 bpm"} <= {text["text"] for text in drawn_texts(report)[0]}
    assert report.view == view


def test_columns_come_back_as_they_were_packed_whatever_lies_between():
    columns = np.array([[np.nan, 1.25, -3.5, np.nan, 1e300, 2.75, np.inf, 0], np.arange(8) + 86400.000001])
    back = unpack_columns(pack_columns(columns, [2, 6]), [2, 6])
    assert back[0, 4] > 1e12
    columns[0, [4, 6]] = back[0, 4], np.nan
    np.testing.assert_array_equal(back, columns)
