"""The viewer in a real browser, on the report of a short recording with an asystole, a faint beat and a gap."""

import numpy as np
import pytest
from playwright.sync_api import expect

import rtmonitor
from rtmonitor.outputs.report import kept_waves
from tests.support.faint_recording import BEATS_S, BEFORE_PAUSE_S, FAINT_S, GAP_S, asystole_row, faint_ecg
from tests.support.running import cut


def test_the_mouse_zooms_pans_measures_and_moves_a_marker(open_report, folder):
    report = open_report()
    page = report.page
    page.get_by_role("row").filter(has_text="baseline").first.click()
    report.says("0:00:00.000")
    report.drag(report.point_at(BEATS_S[2]), report.point_at(BEATS_S[2] + 0.4))
    measured_ms = int(report.status.inner_text().split("measured: ")[1].split()[0])
    assert measured_ms == pytest.approx(400, abs=15)

    report.press("0")
    report.timeline.scroll_into_view_if_needed()
    box, end_s = report.timeline.bounding_box(), report.view["toS"]

    def at(time_s, y):
        return box["x"] + 150 + (box["width"] - 150) * time_s / end_s, box["y"] + y

    report.drag(at(20.5, 31), at(30, 31))
    rows, _ = report.save(folder)
    assert [(row["action"], round(float(row["time_s"]))) for row in rows] == [("unmark", 20), ("mark", 30)]
    report.timeline.scroll_into_view_if_needed()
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


@pytest.mark.chromium_only("it emulates print, and turns scripts off")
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
    expect(report.page.get_by_label("Gain", exact=True)).to_be_hidden()
    report.strip.focus()
    report.press("Home", "d", "b")
    (row,), command = report.save(tmp_path)
    assert float(row["time_s"]) == pytest.approx((BEATS_S[29] + BEATS_S[31]) / 2, abs=1e-3)
    assert command == 'rtmonitor.analyze(..., edits="edits.csv")'
    assert rtmonitor.analyze(rr_ms, edits=tmp_path / "edits.csv").summary["totals"]["labels"]["missed"] == 0


def test_past_its_length_a_report_keeps_the_ecg_around_events_and_says_so(open_report, tmp_path, monkeypatch):
    monkeypatch.setattr(kept_waves, "WHOLE_ECG_H", 0.05)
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
