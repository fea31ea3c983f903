"""Correcting beats and markers in the viewer, in a real browser."""

import json
import shlex

import numpy as np
import pytest
from playwright.sync_api import expect

import rtmonitor
from rtmonitor import Marker, RrChunk
from tests.support.faint_recording import (
    BEATS_S,
    BEFORE_PAUSE_S,
    FAINT_S,
    GAP_S,
    HOSTILE,
    NAME,
    asystole_row,
    record_inputs,
    run,
)
from tests.support.running import csv_table, rhythm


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
    report.says("UTC · asystole: no beat in the ECG for 4 s · pause: 9.0 s")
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
    for _ in range(24):
        page.keyboard.press("Shift+ArrowLeft")
    report.press("b")
    report.says("Added a beat")
    assert report.view["cursorS"] == pytest.approx(FAINT_S, abs=0.012)
    report.press("b")
    report.says("There is a beat here already")
    # It snaps back, so no edit is left.
    report.press("ArrowRight", "r", "Shift+ArrowLeft", "Shift+ArrowLeft", "b")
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
    for _ in rows[1:]:  # The moved marker is one entry.
        report.page.get_by_role("button", name="Withdraw").first.click()
    for name in ("[...m.beats.timeS]", "m.markers"):
        assert report.evaluate("edits", name) == open_report().evaluate("edits", name)


def marker_places(tab):
    return [(marker["timeS"], marker["label"]) for marker in tab.evaluate("edits", "m.markers")]


def test_a_moved_marker_is_one_entry_and_withdrawing_it_puts_the_marker_back(open_tab, tmp_path):
    markers = [Marker(20, "up", is_note=True), Marker(20, "up"), Marker(60, "up")]
    record_inputs(tmp_path / "tilt.rtm", [*markers, RrChunk(rhythm((60, 90)))])
    rtmonitor.analyze(tmp_path / "tilt.rtm", out=tmp_path / "first", report=True)
    tab = open_tab(tmp_path / "first/tilt/report.html")
    assert (own := marker_places(tab)) == [(20, "up"), (20, "note: up"), (60, "up")]
    tab.move_marker(0, 30)
    tab.move_marker(1, 35)
    tab.lists("^0:00:35.000 marker moved from 0:00:20.000: up")
    tab.move_marker(1, 20.03)
    tab.says("back to where it was")
    assert tab.rows == []
    tab.press("u")
    tab.says("Undone: marker up moved")
    assert tab.view["cursorS"] == 35
    tab.move_marker(2, 50)
    moved = ["0:00:35.000 marker moved from 0:00:20", "0:00:50.000 marker moved from 0:01:00"]
    tab.reload()
    tab.lists(*moved)
    assert actions(tab.save(tmp_path)[0]) == [
        ("unmark", "up"),
        ("mark", "up"),
        ("mark", "up"),
        ("unmark", "up"),
    ]

    rtmonitor.analyze(tmp_path / "tilt.rtm", edits=tmp_path / "edits.csv", out=tmp_path / "next", report=True)
    tab = open_tab(tmp_path / "next/tilt/report.html")
    tab.lists(*moved)
    assert marker_places(tab) == [(20, "note: up"), (35, "up"), (50, "up")]
    tab.page.get_by_role("button", name="Withdraw").first.dblclick()
    tab.lists(moved[1])
    tab.click("Withdraw")
    assert marker_places(tab) == own


def test_a_beat_is_added_exactly_and_undo_shows_what_it_undid(open_tab):
    tab, between_s = open_tab(), round(FAINT_S + 0.06, 3)
    tab.press_at(between_s, "Shift+B")
    tab.press_at(BEATS_S[90] + 0.03)
    tab.click("Add exactly")
    tab.says("Moved the beat to the cursor")
    assert [row[0] for row in tab.rows] == pytest.approx([between_s, BEATS_S[90] + 0.03], abs=1e-6)
    tab.press_at(GAP_S[0] + 1, "Shift+B")
    tab.says("There is no ECG here")
    tab.press("u", "u")
    tab.says(f"Undone: beat added at 0:00:{between_s:.3f}")
    assert tab.view["cursorS"] == tab.view["stripMiddleS"] == between_s
    tab.press("End", "Shift+U")
    tab.says("Redone: beat added")
    assert tab.view["cursorS"] == between_s


def test_the_last_beat_can_be_labelled_and_an_orphaned_edit_goes_with_its_cause(open_tab, tmp_path):
    rr_ms = [1000] * 29 + [1000.0006]  # Its last time is rounded up.
    rtmonitor.analyze(rr_ms, out=tmp_path, report=True)
    tab = open_tab(tmp_path / "array/report.html")
    tab.press_at(30, "v", "Shift+ArrowLeft", "x", "Shift+ArrowLeft", "x")
    tab.save(tmp_path)
    assert len(rtmonitor.analyze(rr_ms, edits=tmp_path / "edits.csv").summary["edits"]) == 2
    tab.press_at(30, "r")
    tab.says("Withdrawn with it, since it no longer matches anything: 0:00:29.920 stretch excluded")
    tab.lists("beat removed")
    tab.press("u")
    tab.lists("stretch excluded", "ectopic")
