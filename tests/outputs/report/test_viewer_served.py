"""The viewer as `rtmonitor review` serves it, against the real server."""

import json
import resource
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

import rtmonitor
from rtmonitor.sources.edits import read_edits
from tests.support.browser import WAIT_S, download
from tests.support.editing_tab import REFUSE_STORAGE
from tests.support.review_server import ReviewServer

RR_MS = [1000, 990, 1010] * 30
"""So there is a beat at every third second."""
ANALYSED = "^All edits saved(?!;)"
SET_HIDDEN = """(value) => {
    Object.defineProperty(document, "hidden", { value, configurable: true });
    document.dispatchEvent(new Event("visibilitychange"));
}"""


@pytest.fixture
def results(tmp_path):
    (tmp_path / "rr.txt").write_text("\n".join(map(str, RR_MS)))
    rtmonitor.analyze(tmp_path / "rr.txt", out=tmp_path / "results", report=True)
    return tmp_path / "results/rr"


@pytest.fixture
def start(results):
    """Starts a review of the folder of results, and returns it with the address of the recording."""
    with ExitStack() as servers:

        def start_(port=0):
            server = servers.enter_context(ReviewServer(results.parent, port=port))
            return server, server.address.replace("/?", "/recordings/rr?")

        yield start_


def on_disk(results):
    return [(edit.time_s, edit.action) for edit in read_edits(results / "edits.csv")]


@pytest.mark.firefox
def test_edits_are_saved_and_their_analysis_comes_without_moving_anything(open_tab, start, results):
    tab = open_tab(start()[1])
    page, opening = tab.page, tab.page.locator("#report-opening")
    tab.press_at(30)
    place, height = tab.strip.bounding_box(), opening.bounding_box()["height"]
    tab.press("r", "ArrowRight", "r", "ArrowRight", "r", "ArrowRight", "r")
    view = tab.view
    tab.lists(*["beat removed Withdraw"] * 4)
    tab.bar_says(ANALYSED)
    expect(opening).to_contain_text("5.0 s")
    assert len(on_disk(results)) == len(json.loads((results / "summary.json").read_text())["edits"]) == 4
    assert opening.bounding_box()["height"] != height
    assert tab.strip.bounding_box() == pytest.approx(place, abs=1) and tab.view == view
    expect(tab.strip).to_be_focused()
    assert "download" not in page.locator("#viewer").inner_text().lower()

    tab.press("u", "u", "u", "u", "Shift+U")
    tab.lists("beat removed Withdraw")
    tab.bar_says(ANALYSED)
    expect(opening).not_to_contain_text("5.0 s")
    assert on_disk(results) == [(30, "remove")]
    assert tab.strip.bounding_box() == pytest.approx(place, abs=1)

    assert "1 new edit" in tab.open_file("time_s;action\n30;remove\n60,01;remove\n")
    tab.click("Done")
    expect(page.get_by_role("button", name="Done")).to_have_attribute("aria-pressed", "true")
    assert on_disk(results) == [(30, "remove"), (60.01, "remove")] and (results / "reviewed.txt").exists()
    page.get_by_role("link", name="All recordings").click()
    expect(page.get_by_role("link", name="rr").first).to_be_visible()


def test_tabs_follow_each_other_and_the_file_and_wipe_out_nothing(open_tab, start, results):
    address = start()[1]
    first, second = open_tab(address), open_tab(address, script=REFUSE_STORAGE)  # As in another browser.
    first.press_at(9, "r")
    second.press_at(18, "v")
    for tab in (first, second):
        tab.lists("removed Withdraw", "ectopic Withdraw")
    expect(second.page.locator("#report-rest")).to_contain_text("beat kept", timeout=1000 * WAIT_S)
    second.page.evaluate(SET_HIDDEN, True)
    first.press_at(0, "u")
    first.lists("ectopic Withdraw")
    first.bar_says(ANALYSED)
    assert "beat removed" in second.page.locator("#report-rest").inner_text()  # It holds no connection open.
    second.page.evaluate(SET_HIDDEN, False)
    expect(second.page.locator("#report-rest")).not_to_contain_text("beat removed", timeout=1000 * WAIT_S)
    second.lists("ectopic Withdraw")
    assert on_disk(results) == [(18, "add")]
    first.press_at(18, "r")
    second.lists("removed Withdraw")
    second.press_at(0, "u")
    second.says("Could not undo")

    with (results / "edits.csv").open("a") as file:
        file.write("27,remove\n40.5,remove\n")
    first.bar_says(r"unused-edits.csv: 0:00:40.500 beat removed \(there is no beat")
    first.lists("0:00:18.000", "0:00:27.000")
    assert on_disk(results) == [(18, "remove"), (27, "remove")]


def test_a_full_disk_and_a_killed_server_are_told_and_lose_nothing(open_tab, start, results, tmp_path):
    server, address = start()
    tab = open_tab(address)

    def allow(file_bytes):
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (file_bytes, resource.RLIM_INFINITY))

    allow(2000)
    tab.press_at(9, "r")
    tab.bar_says("edits are saved, but the results lag.*cannot write")
    allow(10)
    tab.press_at(18, "r")
    tab.press_at(27, "r", "u")
    tab.page.evaluate("scrollTo(0, 0)")
    tab.bar_says("CANNOT SAVE: .*edits.csv.*3 changes not yet on disk")
    tab.click("Done")
    tab.bar_says("could not be marked as done")
    tab.click("Dismiss")
    way_out = download(tab.page, lambda: tab.click("Download the edits"), tmp_path)
    assert [edit.time_s for edit in read_edits(way_out)] == [9, 18] and on_disk(results) == [(9, "remove")]
    allow(resource.RLIM_INFINITY)
    tab.bar_says(ANALYSED)
    assert on_disk(results) == [(9, "remove"), (18, "remove")]

    server.kill()
    tab.bar_says("CANNOT SAVE: .*does not answer. Every edit so far is on disk")
    tab.press_at(36, "r")
    tab.click("Withdraw")
    server, _ = start(server.port)
    tab.bar_says("CANNOT SAVE: .*restarted. 2 changes not yet on disk")
    listing = tab.page.context.new_page()
    listing.goto(server.address)
    expect(listing.get_by_role("row").last).to_contain_text("not saved yet: open it")
    new_tab = open_tab(listing.get_by_role("link", name="rr").evaluate("link => link.href"))
    new_tab.bar_says("in the list are saved[^!]*Took over 2 changes")
    assert on_disk(results) == [(18, "remove"), (36, "remove")]
    tab.bar_says("restarted. Every edit so far is on disk")
    assert tab.rows == new_tab.rows


def test_a_change_that_the_server_refuses_is_named_and_holds_up_no_other(open_tab, start, results):
    tab = open_tab(start()[1])
    bad = {"time_s": 5, "action": "mark", "end_s": None, "label": ""}
    tab.evaluate("changes", f"m.replaceRows([{json.dumps(bad)}], {{ words: '', timeS: 5 }})")
    tab.press_at(9, "r")
    tab.bar_says("NOT saved: 0:00:05.000 marker added.*no label")
    tab.lists("removed Withdraw")
    expect(tab.page.locator("#report-rest")).to_contain_text("beat removed", timeout=1000 * WAIT_S)
    assert on_disk(results) == [(9, "remove")]
