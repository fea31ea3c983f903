"""From an edit in `rtmonitor review` to its figures: on disk, at the server's answer, and in the browser."""

import csv
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import psutil

from tests.support.browser import chromium
from tests.support.data import database
from tests.support.review_server import ReviewServer, row
from tests.support.running import COMMAND

from ..common import print_table
from .days import write_joined_ecg

EDITS = 10
# The browser's own clock, from the key to the frame that shows the figures of one more edit.
_FOLLOWED_MS = """(words) => new Promise((done) => {
  const start = performance.now();
  document.activeElement.dispatchEvent(new KeyboardEvent("keydown", { key: "r", bubbles: true }));
  const look = () => document.getElementById("report-opening").textContent.includes(words)
    ? requestAnimationFrame(() => setTimeout(() => done(performance.now() - start)))
    : setTimeout(look, 5);
  look();
})"""


def _recorded_day(folder: Path) -> Path:
    record = ["--speed", "max", "--record", str(folder / "day.rtm")]
    subprocess.run([*COMMAND, "run", "sim:?duration=86400", *record], check=True, capture_output=True)
    return folder / "day.rtm"


CASES: dict[str, tuple[str, Callable[[Path], object]]] = {
    "hour": ("an hour of 360 Hz ECG", lambda folder: write_joined_ecg(folder, half_hours=2)),
    "day": ("a day of 360 Hz ECG", write_joined_ecg),
    "intervals": ("a day of intervals", lambda _: database("nsr2db") / "nsr001.ecg"),
    "recording": ("a day of simulated ECG, as a `.rtm` recording", _recorded_day),
    "pressure": ("an hour of simulated ECG and pressure", lambda _: "sim:?duration=3600&pressure=wave"),
    "pressure-day": ("a day of the same", lambda _: "sim:?duration=86400&pressure=wave"),
}


def _spread(times_s: list[float]) -> str:
    return f"{statistics.median(times_s):.2f} s ({max(times_s):.2f})"


def _in_browser_s(address: str, beats_s: list[float]) -> list[float]:
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1100, "height": 1000})
        page.goto(address, timeout=120_000)
        page.locator("#viewer-strip[data-from-s]").click()
        times_s = []
        for count, beat_s in enumerate(beats_s, EDITS + 1):
            page.evaluate(f"import('viewer/view.js').then((view) => view.goTo({beat_s}))")
            page.wait_for_timeout(300)
            times_s.append(page.evaluate(_FOLLOWED_MS, f" {count} edits") / 1000)
    return times_s


def measure(source: object, out: Path) -> list[str]:
    subprocess.run(
        [*COMMAND, "analyze", str(source), "--report", "--out", out], check=True, capture_output=True
    )
    (folder,) = out.iterdir()
    with (folder / "beats.csv").open() as file:
        beats_s = [float(beat["time_s"]) for beat in csv.DictReader(file)]
    chosen_s, start_s = beats_s[50 :: len(beats_s) // (2 * EDITS + 1)], time.perf_counter()
    with ReviewServer(folder, is_fresh=True) as server:
        tab, saved_s, answered_s = server.tab(folder.name), [], []
        opened_s = time.perf_counter() - start_s
        for beat_s in chosen_s[:EDITS]:
            start_s = time.perf_counter()
            assert tab.post([row(beat_s, "remove")])[0] == 200
            saved_s.append(time.perf_counter() - start_s)
            news = tab.news()
            answered_s.append(time.perf_counter() - start_s)
            assert not news["problem"] and len(news["data"]["edits"]) == len(saved_s)
        shown_s = _in_browser_s(server.address, chosen_s[EDITS : 2 * EDITS])
        memory_mb = psutil.Process(server.process.pid).memory_info().rss / 1e6
    return [
        f"{opened_s:.1f} s",
        f"{1000 * max(saved_s):.0f} ms",
        _spread(answered_s),
        _spread(shown_s),
        f"{memory_mb:.0f} MB",
    ]


def main() -> None:
    def rows():
        for title, make in (CASES[name] for name in sys.argv[1:] or CASES):
            with tempfile.TemporaryDirectory() as folder:
                yield [title, *measure(make(Path(folder)), Path(folder, "results"))]

    print_table(
        [
            "Recording",
            "Opening",
            "Edit on disk, at most",
            "Results on disk",
            "On the screen",
            "The server's memory",
        ],
        rows(),
    )


if __name__ == "__main__":
    main()
