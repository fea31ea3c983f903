"""The report's viewer: its size, the memory that writing it takes, and how fast a browser opens and pans it.

Each recording is a database's records, one after another. The times are the wall's, so the machine must be quiet.
"""

import itertools
import multiprocessing
import resource
import statistics
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

from rtmonitor import EcgChunk
from rtmonitor.base.signals import Waveform
from rtmonitor.config.load import Layers
from rtmonitor.runtime.analysis import Job, analyse
from rtmonitor.sources import SourceOptions, StoredSource, open_stored
from tests.support.browser import Report, chromium
from tests.support.data import database

from ..common import print_table

RECORDINGS = ((1, "mitdb"), (24, "mitdb"), (72, "mitdb"), (24, "finger_pressure"))
OPENINGS = 3
# Each frame pans the trends by a hundredth and moves the ECG on.
PAN = """import("viewer/view.js").then(async ({ view, show, moveCursor }) => {
    const spanS = 0.4 * view.toS, gapsMs = [];
    for (let frame = 0, last = performance.now(); frame < 120; frame++) {
        show(frame * spanS / 100, spanS);
        moveCursor(view.fromS + spanS / 2, true);
        await new Promise(requestAnimationFrame);
        gapsMs.push(-last + (last = performance.now()));
    }
    return gapsMs.slice(2);
})"""


class JoinedRecords(StoredSource):
    def __init__(self, hours: float, name: str) -> None:
        self._headers = sorted(database(name).glob("*.hea"))
        self.info = replace(open_stored(str(self._headers[0]), SourceOptions()).info, duration_s=3600 * hours)
        self._end_s = 3600 * hours

    def read(self) -> Iterator[Waveform]:
        done_s = 0.0
        for header in itertools.cycle(self._headers):
            start_s = done_s
            for chunk in open_stored(str(header), SourceOptions()).read():
                if isinstance(chunk, Waveform):
                    chunk = chunk.shifted(start_s)
                    yield chunk.part(0, chunk.count_until(self._end_s))
                    if isinstance(chunk, EcgChunk) and (done_s := chunk.end_s) >= self._end_s - 1e-3:
                        return


def write(hours: float, name: str, folder: Path) -> float:
    """Returns the process's peak memory in MB."""
    analyse(Job("joined", folder, Layers(), SourceOptions(), report=True), JoinedRecords(hours, name))
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000


def measure(hours: float, name: str, folder: Path, browser: object) -> list[str]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        peak_mb = pool.submit(write, hours, name, folder).result()
    path = folder / "report.html"
    page = path.read_bytes()
    section = page.index(b'<section id="viewer"')
    added = len(page) - page.index(b"<footer>") + page.index(b"</section>", section) - section
    opened_s = []
    for _ in range(OPENINGS):
        report = Report(browser, path)
        opened_s.append(report.page.evaluate("performance.now()") / 1000)
        frames_ms = report.page.evaluate(PAN)
        kept_h = report.evaluate("data", "m.data.ecg.blocks.reduce((sum, b) => sum + b[1] - b[0], 0) / 3600")
        report.close()
        assert not report.problems, report.problems
    return [
        f"{hours:g} h" + " with pressure" * (name != "mitdb"),
        f"{kept_h:.1f} h",
        f"{len(page) / 1e6:.1f} MB",
        f"{added / 1e6:.1f} MB",
        f"{peak_mb:.0f} MB",
        f"{statistics.median(opened_s):.1f} s",
        f"{statistics.median(frames_ms):.0f} ms, {statistics.quantiles(frames_ms, n=20)[-1]:.0f} ms",
    ]


def main() -> None:
    header = ["Recording", "ECG kept", "Report", "Of that, the viewer", "Peak memory", "Opens in"]
    with tempfile.TemporaryDirectory() as temporary, chromium() as browser:
        kept = Path(sys.argv[1] if len(sys.argv) > 1 else temporary)
        rows = (measure(hours, name, kept / f"{name}-{hours}h", browser) for hours, name in RECORDINGS)
        print_table([*header, "A frame of panning: median, 95th percentile"], rows)


if __name__ == "__main__":
    main()
