"""A day's report against its own alerts.csv and summary.json, and what a report does with too much."""

import csv
import json
import re

import numpy as np
import pytest

import rtmonitor
from rtmonitor import Gap, RrChunk
from rtmonitor.base.inputs import Tick
from rtmonitor.outputs.report import tape
from rtmonitor.outputs.report.svg import Drawing
from tests.support.browser import Report
from tests.support.printing import Printed
from tests.support.reports import between, drawn, findings, minute_rows, plain, rang, table_rows, write_report
from tests.support.running import as_ecg, rhythm, simulated

pytestmark = pytest.mark.filterwarnings("ignore:.*annotations that are no beats")
LOST_MS = 91 * 60_000
SMALLEST_TEXT_PX = """() => [...document.querySelectorAll(".drawing svg")].filter((svg) => svg.checkVisibility())
    .map((svg) => [svg.getBoundingClientRect().right, Math.min(...[...svg.querySelectorAll("text")].map(
        (text) => parseFloat(getComputedStyle(text).fontSize) * svg.getScreenCTM().a))])"""


def raised(folder, name):
    with (folder / "alerts.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["name"] == name]
    cleared_s = {row["id"]: float(row["time_s"]) for row in rows if row["state"] == "cleared"}
    return [row | {"end_s": cleared_s.get(row["id"], np.inf)} for row in rows if row["state"] == "raised"]


def headline(path):
    return plain(between(path, '<p class="headline">', "</p>"))


def usable(path):
    return plain(between(path, '<p class="usable', "</p>").partition(">")[2])


def shares(path, words):
    rows = table_rows(between(path, '<div class="advisories">', "</div>"))
    return [cell for name, *cells in rows if name == words for cell in cells]


def counted_pauses(texts):
    counts = re.findall(r"pause,? [\d.]+ s[^(→]*(?:\((?:the )?longest of ([\d,]+)\))?", " → ".join(texts))
    return sum(int(count.replace(",", "") or 1) for count in counts)


def pause_dots(path):
    return np.array([dot[0] for dot in drawn(between(path, "<h2>Trends", "</figure>"), "dots pauses")])


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    """Slow beats keep it quick. It has 300 pauses, 91 minutes without beats, and the longest pause last."""
    lively_ms = [rhythm((50, 200), seed=n, jitter_ms=40) for n in range(300)]
    parts = [part for n, beats_ms in enumerate(lively_ms) for part in (beats_ms, [4000 + n])]
    dull_ms = rhythm((70, 3 * 3600), jitter_ms=2)
    rr_ms = np.concatenate([*parts, lively_ms[0], [LOST_MS], lively_ms[1], dull_ms, [25_000], lively_ms[2]])
    out = tmp_path_factory.mktemp("day")
    np.savetxt(out / "day.txt", rr_ms, "%.0f")
    rtmonitor.analyze(out / "day.txt", out=out, report=True)
    return out / "day/report.html"


def test_a_days_findings_agree_with_its_alerts(day):
    lengths_s = [float(row["value"]) for row in raised(day.parent, "pause")]
    assert (len(lengths_s), max(lengths_s)) == (301, 25)
    assert "pause: 25.0 s" in headline(day) and "pause, 25.0 s" in findings(day)[0]
    assert "Alarms in all: 301 pause" in between(day, 'id="first-page"', "</section>")
    assert counted_pauses(row[-1] for row in minute_rows(day)) == 301
    assert "complexity" not in " ".join(findings(day)) + between(day, "<h2>Further findings", "</ul>")


def test_a_days_list_of_alarms_has_the_gravest_and_counts_the_rest(day):
    section = between(day, "<h2>Alarms</h2>", "</table>")
    pauses_s = [float(row[-1].split()[0]) for row in table_rows(section) if row[1] == "pause"]
    all_s = sorted((float(row["value"]) for row in raised(day.parent, "pause")), reverse=True)
    assert len(table_rows(section)) == 201 and pauses_s == pytest.approx(all_s[: len(pauses_s)], abs=0.051)
    assert re.search(f"Left out: .*{301 - len(pauses_s)} pause", section)


def test_a_day_opens_with_its_usable_time_and_tells_a_very_long_interval_as_lost_signal(day):
    totals = json.loads((day.parent / "summary.json").read_text(encoding="utf-8"))["totals"]
    assert usable(day).startswith(
        f"Usable: {100 * totals['usable_s'] / totals['duration_s']:.1f} % of the time"
    )
    assert re.search(
        r"The rest: 1:31:00 of lost signal in 1 gap \(from 17:06:16\); 0:21:10 in pauses", usable(day)
    )
    assert not re.search(r"54[56]\d\.\d s|Gaps: 0", between(day, 'id="first-page"', "</section>"))
    left_mm, right_mm = map(
        float,
        re.search(r'"no-beats" d="M(\S+) \S+H(\S+?)V', between(day, "<h2>Trends", "</figure>")).groups(),
    )
    assert right_mm - left_mm == pytest.approx(171 * LOST_MS / 1000 / totals["duration_s"], abs=0.15)


def test_a_late_start_and_a_gap_are_each_named_once(tmp_path):
    inputs = [Tick(100), RrChunk([1000] * 100), Gap(200), Tick(260), RrChunk([1000] * 40)]
    assert usable(write_report(tmp_path, inputs)) == (
        "Usable: 46.7 % of the time, 0:02:20 of 0:05:00. The rest: 0:01:40 before the first beat; "
        "0:01:01 of lost signal in 1 gap (from 0:03:20)."
    )


def test_a_days_trends_keep_every_pause(day):
    dots = pause_dots(day)
    tachogram = np.concatenate(drawn(between(day, "<h2>Trends", "</figure>"), "extremes first"))
    assert len(dots) == 301 and dots[-1, 1] == dots[:, 1].min()
    assert tachogram[tachogram[:, 1].argmin()] == pytest.approx(dots[-1])


def test_an_advisorys_share_of_each_hour_agrees_with_the_alerts(day):
    end_s = json.loads((day.parent / "summary.json").read_text(encoding="utf-8"))["totals"]["duration_s"]
    is_on = np.zeros(int(end_s), bool)
    for row in raised(day.parent, "complexity_loss"):
        is_on[round(float(row["time_s"])) : round(min(row["end_s"], end_s))] = True
    expected = [100 * is_on[first : first + 3600].mean() for first in range(0, len(is_on), 3600)]
    shown = [float(cell.strip("<>").replace("\N{EN DASH}", "0")) for cell in shares(day, "complexity loss")]
    assert max(expected) > 50 and shown == pytest.approx(expected, abs=1)


@pytest.mark.chromium_only("it prints")
def test_a_day_keeps_its_two_pages_and_repeats_a_tables_heading(browser, day):
    report = Report(browser, day, java_script_enabled=False)
    printed = Printed(report, "Letter", page_ranges="")
    assert (
        report.page.locator("#report-opening, #report-rest").locator("table:not(:has(thead th))").count() == 0
    )
    report.close()
    first, second, third = printed.texts
    assert (
        first.index("Usable") < first.index("Findings") < first.index("Advisories") < first.index("Signature")
    )
    assert "By the hour" in second and "Further findings" in third
    later = [third, *map(printed.text, range(3, printed.page_count))]
    with_alarms = [text for text in (first, second, *later) if " pause high " in text]
    assert len(with_alarms) > 2 and all("Raised Alarm Priority" in text for text in with_alarms)


def test_every_figure_can_be_read_on_a_phone(browser, tmp_path):
    report = Report(browser, write_report(tmp_path, simulated("syncope"), "tilt"), width=400)
    right_px, text_px = np.array(report.page.evaluate(SMALLEST_TEXT_PX)).T
    assert report.page.evaluate("document.documentElement.scrollWidth") <= 400
    report.close()
    assert len(text_px) >= 6 and text_px.min() >= 10 and right_px.max() <= 400


def test_a_late_arrest_leads_after_30000_lesser_alerts_which_are_all_counted(tmp_path):
    rr_ms = np.concatenate((rhythm((60, 60)), np.tile([3100, 900, 900], 15_000), [30_000], rhythm((60, 30))))
    path = write_report(tmp_path, [RrChunk(rr_ms)])
    assert "pause: 30.0 s" in headline(path) and "(the longest of 15,001)" in findings(path)[0]
    assert counted_pauses(row[-1] for row in minute_rows(path)) == 15_001
    assert table_rows(between(path, "<h2>Alarms</h2>", "</table>"))[1][2] == "high"
    data = between(path, 'id="viewer-data">', "</script>")
    assert "30.0 s between two beats" in data and data.count("3.1 s between") <= 10_000
    assert "keeps the gravest; alerts.csv has them all" in path.read_text(encoding="utf-8")


def test_strips_go_to_the_gravest_and_to_each_kind_and_say_how_many_have_none(tmp_path):
    pauses = [part for n in range(11) for part in (rhythm((60, 75), seed=n), [3050 + 80 * n])]
    ecg = as_ecg(np.concatenate([*pauses, rhythm((60, 100))]), 100)
    path = write_report(tmp_path, [ecg], alerts=rang("tachycardia", 30, 40, "medium"))
    captions = plain(
        " ".join(re.findall("<figcaption>.*?</b>, .{5}", between(path, "<h2>Further strips", "<h2")))
    )
    lengths_s = [float(text) for text in re.findall(r"pause, (\S+)", captions)]
    assert lengths_s == pytest.approx([3.77 - 0.08 * n for n in range(6)], abs=0.06)
    assert "tachycardia" in captions and "4 more findings have none" in path.read_text(encoding="utf-8")


def test_an_asystole_is_not_hidden_by_a_longer_pause_beside_it(tmp_path):
    alerts = rang("pause", 75, 80, "high", 12.0)
    ecg = as_ecg(np.concatenate((rhythm((60, 40)), [6000], rhythm((60, 50)))), 100)
    (finding,) = findings(write_report(tmp_path, [ecg], alerts=alerts))
    assert "asystole, 6.0 s" in finding and "pause, 12.0 s" in finding


def test_a_tachycardia_is_told_with_its_highest_rate(tmp_path):
    rr_ms = 60_000 / np.concatenate((np.linspace(100, 180, 300), [180] * 30, np.linspace(180, 100, 300)))
    assert "over 140, rising to 180" in headline(write_report(tmp_path, [RrChunk(rr_ms)]))


def test_a_repeated_alarm_is_told_by_its_longest_episode(tmp_path):
    alerts = [a for n, s in enumerate((5, 40, 9)) for a in rang("tachycardia", 60 * n, 60 * n + s, "medium")]
    (finding,) = findings(write_report(tmp_path, [RrChunk(rhythm((60, 200)))], alerts=alerts))
    assert finding.startswith("0:01:00") and finding.endswith("for 0:00:40 (the longest of 3).")


@pytest.mark.parametrize(
    ("end_s", "span", "cells"),
    [(600, "minute", 10), (3000, "5 minutes", 10), (7 * 86_400, "hour", 168), (60 * 86_400, "4 hours", 360)],
)
def test_the_advisories_table_suits_the_length_of_the_recording(tmp_path, end_s, span, cells):
    cell_s = end_s / cells
    alerts = rang("poor_signal", 1.75 * cell_s, 3.5 * cell_s, kind="technical")
    path = write_report(tmp_path, [RrChunk(rhythm((60, 50))), Tick(end_s)], alerts=alerts)
    shown = shares(path, "poor signal")
    assert len(shown) == cells and shown[:5] == ["0", "25", "100", "50", "\N{EN DASH}"]
    assert f"The share of each {span}," in path.read_text(encoding="utf-8")


def test_a_report_says_where_its_beats_end(tmp_path, monkeypatch):
    monkeypatch.setattr(tape, "MAX_BEATS", 100)
    inputs = [RrChunk([1000] * 150), RrChunk([1000] * 150), RrChunk([1000, 6000, *[1000] * 20])]
    page = between(path := write_report(tmp_path, inputs), 'id="first-page"', "</section>")
    assert "the rate end at 0:02:" in page and "pause: 6.0 s" in headline(path) and "no-beats" not in page


def test_the_reason_for_a_missing_baseline_is_the_true_one(tmp_path):
    rr_ms = rhythm((60, 900)) * np.tile([1, 0.6, 1.4], 300)
    page = plain(between(write_report(tmp_path, [RrChunk(rr_ms)]), "<h2>Indices of each phase", "</p>"))
    assert re.search(
        r"not watched for \(no resting baseline: \d+ % of the beats at rest were corrected", page
    )


def test_a_trace_keeps_one_spike_among_many_points_and_breaks_at_a_hole_that_can_be_seen():
    x_mm, y_mm = np.linspace(0, 100, 100_001), np.full(100_001, 5.0)
    y_mm[[123, 40_000]], y_mm[50_000:60_000], y_mm[70_000] = (9, 1), np.nan, np.nan
    drawing = Drawing("")
    drawing.trace("line", x_mm, y_mm)
    before, after = drawn(drawing.__html__(), "line")
    assert (before[:, 1].min(), before[:, 1].max(), after[0, 0]) == pytest.approx((1, 9, 60))
    assert len(before) + len(after) < 1000


@pytest.mark.parametrize(("record", "least_pauses"), [("nsr001", 3), ("nsr045", 700)])
def test_a_real_days_report_has_all_its_pauses(data, tmp_path, record, least_pauses):
    rtmonitor.analyze(data / f"nsr2db/{record}.ecg", out=tmp_path, report=True)
    path, pauses = tmp_path / record / "report.html", raised(tmp_path / record, "pause")
    longest_s = max(float(row["value"]) for row in pauses)
    assert f"pause: {longest_s:.1f} s" in headline(path)
    assert counted_pauses(row[-1] for row in minute_rows(path)) == len(pauses)
    assert len(pauses) >= least_pauses and len(pause_dots(path)) >= min(len(pauses), 500)
