"""The viewer in a real browser, on the report of a short recording with an asystole, a faint beat and a gap."""

import json
import shlex
from contextlib import chdir
from datetime import UTC, datetime

import numpy as np
import pytest
from click.testing import CliRunner
from playwright.sync_api import expect

import rtmonitor
from rtmonitor import Acknowledge, Config, Gap, Marker
from rtmonitor.cli import analyze
from rtmonitor.config.settings import analysis_settings
from rtmonitor.outputs.recorder import create_recording
from rtmonitor.outputs.report import viewer
from rtmonitor.recording.writer import Writer
from tests.support.browser import Report
from tests.support.running import as_ecg, csv_table, cut, play, rhythm

HOSTILE = "=</script><!--<script><img src=x onerror=alert(1)>, \"é\" 'b'"
NAME = "<b>it's $(true).rtm"
RR_MS = np.concatenate((rhythm((60, 60)), [8000], rhythm((60, 130), seed=1)))
BEATS_S = np.cumsum(RR_MS) / 1000
BEFORE_PAUSE_S, FAINT_S, GAP_S = BEATS_S[59], BEATS_S[30], (BEATS_S[140] + 0.5, BEATS_S[145] + 0.5)


def faint_ecg():
    ecg = as_ecg(RR_MS)
    faint = ecg.samples[round(250 * (FAINT_S - 0.3)) : round(250 * (FAINT_S + 0.5))]
    wave_uv = 60 * np.exp(
        -(((np.arange(len(faint)) / 250 - 0.3) / 0.03) ** 2)
    )  # Too like a P wave to be detected.
    faint[:] = np.linspace(faint[0], faint[-1], len(faint)) + wave_uv
    return ecg


def record(path):
    ecg = faint_ecg()
    inputs = [Marker(20, HOSTILE), Marker(40, HOSTILE, is_note=True), cut(ecg, 0, 75), Acknowledge(75)]
    inputs += [cut(ecg, 75, GAP_S[0]), Gap(GAP_S[0], HOSTILE), cut(ecg, GAP_S[1], 999)]
    meta = {"version": "0.1", "subject": "ann", "start": datetime.now(UTC), "unit": "uV"}
    create_recording(path, meta | {"settings": analysis_settings(Config())})
    writer = Writer(path)
    writer.append(inputs, play(inputs).alerts, {})
    writer.close()


def run(command, folder):
    with chdir(folder):
        done = CliRunner().invoke(analyze.command, shlex.split(command)[2:])
    assert done.exit_code == 0, done.exception
    return next(folder.glob("*/*/report.html"))


@pytest.fixture(scope="module")
def first_report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("review")
    record(folder / NAME)
    return run(shlex.join(["rtmonitor", "analyze", NAME, "--report", "--out", "out"]), folder)


@pytest.fixture
def folder(first_report, tmp_path):
    (tmp_path / NAME).write_bytes((first_report.parents[2] / NAME).read_bytes())
    return tmp_path


@pytest.fixture
def open_report(browser, first_report):
    opened = []

    def open_(path=first_report, **options):
        opened.append(Report(browser, path, **options))
        return opened[-1]

    yield open_
    for report in opened:
        report.close()
    assert [report.problems for report in opened] == [[]] * len(opened)


def asystole_row(page):
    return page.get_by_role("row").filter(has_text="no beat in the ECG").first


def actions(rows):
    return [(row["action"], row["label"]) for row in rows]


def test_a_beat_removed_at_an_asystole_changes_the_figures_and_the_work_goes_on(open_report, folder):
    recorded, report = (folder / NAME).read_bytes(), open_report()
    page = report.page
    expect(page.locator("body")).to_contain_text("Today's analysis raises the same alarms")
    expect(asystole_row(page)).to_contain_text("0:01:15")  # Acknowledged.
    page.get_by_role("button", name="Earlier strip").click()
    asystole_row(page).click()
    report.says("asystole: no beat")
    expect(report.strip).to_be_in_viewport()
    report.click_at(BEFORE_PAUSE_S)
    page.get_by_role("button", name="Remove beat").click()
    rows, command = report.save(folder)
    assert [(row["action"], float(row["time_s"])) for row in rows] == [
        ("remove", pytest.approx(BEFORE_PAUSE_S, abs=0.005))
    ]
    expect(page.locator("body")).to_contain_text("asystole, 8.0 s between two beats")

    report = open_report(path := run(command, folder))
    for text in ("asystole, 9.0 s between", "follows 1 edit", "Today's analysis differs in", "today: 9.0 s"):
        expect(report.page.locator("body")).to_contain_text(text)
    report.strip.focus()
    report.press("End", "Shift+H")
    report.says("UTC · pause: 9.0 s")
    report.press("Shift+E")
    report.says("Edit: beat removed")
    report.press("ArrowLeft", "Delete")
    rows, command = report.save(folder)
    assert actions(rows) == [("remove", "")] * 2
    assert (folder / NAME).read_bytes() == recorded

    report.page.get_by_role("button", name="Withdraw").last.click()
    shown_s = report.evaluate("edits", "[...m.beats.timeS]")
    report.save(folder)
    again = rtmonitor.analyze(folder / NAME, edits=folder / "edits.csv")
    np.testing.assert_allclose(again.beats["time_s"], shown_s, rtol=0, atol=1e-6)
    assert len(shown_s) == len(csv_table(path.with_name("beats.csv")))


def test_every_correction_by_keyboard_alone_and_text_stays_text(open_report, folder):
    report = open_report()
    page = report.page
    page.keyboard.press("Tab")
    for _ in range(200):
        if page.evaluate("document.activeElement.id === 'viewer-strip'"):
            break
        page.keyboard.press("Tab")
    else:
        pytest.fail("Tab never reaches the ECG")
    report.press("Home", "d")
    report.says("beat after a missed one")
    report.press(*["Shift+ArrowLeft"] * 24, "b")
    report.says("Added a beat")
    assert report.view["cursorS"] == pytest.approx(FAINT_S, abs=0.012)
    report.press("b")
    report.says("There is a beat here already")
    report.press(
        "ArrowRight", "r", "Shift+ArrowLeft", "Shift+ArrowLeft", "b"
    )  # Snaps back, so no edit is left.
    report.says("Added a beat")
    report.press("ArrowRight", "v", "ArrowRight", "r", "u", "Shift+U", "Control+z")
    report.press("x", "ArrowRight", "ArrowRight")
    report.says("measured: ")
    report.press("x", "m")
    page.keyboard.insert_text(f"@{HOSTILE}")
    report.press("Enter", "Home", "PageDown", "m", "Tab", "Tab", "Tab", "Tab", "Enter")
    report.says(f"Moved the marker {HOSTILE}")
    rows, command = report.save(folder)
    assert actions(rows) == [
        ("mark", f"'{HOSTILE}"),
        ("unmark", f"'{HOSTILE}"),
        ("add", ""),
        ("add", "ectopic"),
        ("exclude", ""),
        ("mark", f"'@{HOSTILE}"),
    ]
    assert shlex.split(command)[2] == NAME
    shown = report.evaluate("edits", "m.markers")

    report = open_report(path := run(command, folder))
    summary = json.loads(path.with_name("summary.json").read_text())
    assert [phase["label"] for phase in summary["phases"]] == ["baseline", HOSTILE, f"@{HOSTILE}"]
    assert summary["totals"]["labels"]["missed"] == 0 and summary["totals"]["labels"]["ectopic"] == 1
    assert report.evaluate("edits", "m.markers") == shown
    assert report.save(folder)[0] == rows
    expect(report.page.get_by_role("cell", name=f"@{HOSTILE}", exact=True).first).to_be_visible()
    assert report.page.locator("img[src=x]").count() == 0
    for _ in rows:
        report.page.get_by_role("button", name="Withdraw").first.click()
    for name in ("[...m.beats.timeS]", "m.markers"):
        assert report.evaluate("edits", name) == open_report().evaluate("edits", name)


def test_the_mouse_zooms_pans_measures_and_moves_a_marker(open_report, folder):
    report = open_report()
    page = report.page
    page.get_by_role("row").filter(has_text="baseline").first.click()
    assert report.view["cursorS"] == 0
    report.drag(report.point_at(BEATS_S[2]), report.point_at(BEATS_S[2] + 0.4))
    measured_ms = int(report.status.inner_text().split("measured: ")[1].split()[0])
    assert measured_ms == pytest.approx(400, abs=15)

    report.press("0")
    box, end_s = report.timeline.bounding_box(), report.view["toS"]

    def at(time_s, y):
        return box["x"] + 150 + (box["width"] - 150) * time_s / end_s, box["y"] + y

    report.drag(at(20.5, 31), at(30, 31))
    rows, _ = report.save(folder)
    assert [(row["action"], round(float(row["time_s"]))) for row in rows] == [("unmark", 20), ("mark", 30)]
    box = report.timeline.bounding_box()
    page.mouse.click(*at(100, 200))
    assert report.view["cursorS"] == pytest.approx(100, abs=0.5)
    page.mouse.wheel(0, -100)
    page.wait_for_function("(m) => m.view.fromS > 0", arg=page.evaluate_handle("import('viewer/view.js')"))
    report.settle()
    zoomed = report.view
    assert zoomed["toS"] - zoomed["fromS"] < 0.8 * end_s
    report.drag(at(100, 200), at(90, 200))
    assert report.view["fromS"] - zoomed["fromS"] == pytest.approx(7.2, abs=0.5)
    assert report.view["cursorS"] == zoomed["cursorS"]


def test_the_browser_unpacks_the_recorded_samples_and_draws_them_to_scale(open_report):
    report, ecg = open_report(), faint_ecg()
    trace = report.evaluate("data", "await m.ecgBetween(0, 999)")
    time_s, values = np.array(trace["times"]), np.array(trace["values"], float)
    assert time_s[np.isnan(values)] == pytest.approx([GAP_S[1]], abs=0.005)
    errors_uv = values - ecg.samples[np.rint(250 * time_s).astype(int)]
    assert np.nanmax(np.abs(errors_uv)) < 5 and len(values) > len(ecg.samples) - 1300
    assert report.evaluate("data", "m.data.gaps") == [pytest.approx(GAP_S, abs=0.005)]

    report.press("Shift+D", "Shift+ArrowRight")
    view = report.view
    inked_rows = report.strip.evaluate("""(canvas) => {
        const { data, width } = canvas.getContext("2d").getImageData(0, 40, canvas.width, 170), rows = new Set();
        for (let i = 0; i < data.length; i += 4) {
            if (data[i] < 150 && data[i + 2] < data[i] + 25) rows.add(Math.floor(i / 4 / width));
        }
        return rows.size;
    }""")
    shown = cut(ecg, *(view["stripMiddleS"] + side * view["stripSpanS"] / 2 for side in (-1, 1)))
    assert inked_rows == pytest.approx(np.ptp(shown.samples) / 1000 * 10 * 4, abs=3)  # 10 mm/mV, 4 px/mm.


def test_it_fits_a_narrow_window_and_reads_in_print_and_without_scripts(open_report):
    narrow = open_report(width=360)
    assert narrow.page.evaluate("document.documentElement.scrollWidth") <= 360
    narrow.page.emulate_media(media="print")
    for page in (narrow.page, open_report(java_script_enabled=False).page):
        expect(page.locator("#viewer")).to_be_hidden()
        expect(asystole_row(page)).to_contain_text("0:01:04")
        expect(page.get_by_role("img", name="ECG around an alarm").first).to_be_visible()


def test_intervals_have_the_viewer_without_the_trace(open_report, tmp_path):
    rr_ms = np.diff(np.delete(BEATS_S, 30), prepend=0) * 1000
    rtmonitor.analyze(rr_ms, out=tmp_path, report=True)
    report = open_report(tmp_path / "array/report.html")
    expect(report.page.get_by_label("Gain")).to_be_hidden()
    report.strip.focus()
    report.press("Home", "d", "b")
    (row,), command = report.save(tmp_path)
    assert float(row["time_s"]) == pytest.approx((BEATS_S[29] + BEATS_S[31]) / 2, abs=1e-3)
    assert command == 'rtmonitor.analyze(..., edits="edits.csv")'
    assert rtmonitor.analyze(rr_ms, edits=tmp_path / "edits.csv").summary["totals"]["labels"]["missed"] == 0


def test_past_its_length_a_report_keeps_the_ecg_around_events_and_says_so(open_report, tmp_path, monkeypatch):
    monkeypatch.setattr(viewer, "WHOLE_ECG_H", 0.05)
    samples = np.append(faint_ecg().samples, np.zeros(250 * 300))  # The lead is off for most of it.
    rtmonitor.analyze(samples, rate_hz=250, out=tmp_path, report=True)
    report = open_report(tmp_path / "array/report.html")
    expect(report.page.locator("#viewer")).to_contain_text("of it: around alarms")
    for time_s, is_kept in ((FAINT_S, True), (BEFORE_PAUSE_S + 4, True), (150, False)):
        assert bool(report.evaluate("data", f"(await m.ecgBetween({time_s}, {time_s + 1})).times")) == is_kept
    assert report.evaluate("data", "m.data.ecg.usualHeight") == pytest.approx(np.ptp(samples[:1000]), rel=0.3)
    report.evaluate("view", "m.goTo(150)")
    report.strip.focus()
    report.press("b")
    report.says("There is no ECG here")
