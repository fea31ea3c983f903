"""The report's viewer: its size, the memory that writing it takes, and how fast a browser opens and pans it.

The ECG is MIT-BIH's, its records one after another. The times are the wall's, so the machine must be quiet.
"""

import itertools
import multiprocessing
import resource
import statistics
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from rtmonitor import EcgChunk
from rtmonitor.config.load import Layers
from rtmonitor.runtime.analysis import Job, analyse
from rtmonitor.sources import SourceInfo, SourceOptions, StoredSource, open_stored
from tests.support.browser import Report, chromium
from tests.support.data import database

from ..common import print_table

HOURS = (1, 24, 72)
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
    def __init__(self, hours: float) -> None:
        self.info = SourceInfo("joined", "MIT-BIH", "ecg", rate_hz=360, unit="mV", duration_s=3600 * hours)
        self._samples = round(3600 * hours * 360)

    def read(self) -> Iterator[EcgChunk]:
        done = 0
        for header in itertools.cycle(sorted(database("mitdb").glob("*.hea"))):
            for chunk in open_stored(str(header), SourceOptions()).read():
                if isinstance(chunk, EcgChunk):
                    yield EcgChunk(chunk.samples[: self._samples - done], 360, done / 360)
                    if (done := done + len(chunk.samples)) >= self._samples:
                        return


def write(hours: float, folder: Path) -> float:
    """Returns the process's peak memory in MB."""
    analyse(Job("joined", folder, Layers(), SourceOptions(), report=True), JoinedRecords(hours))
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000


def measure(hours: float, folder: Path, browser: object) -> list[str]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        peak_mb = pool.submit(write, hours, folder).result()
    path = folder / "report.html"
    page = path.read_bytes()
    added = (
        len(page) - page.index(b"<footer>") + page.index(b"</section>") - page.index(b'<section id="viewer"')
    )
    opened_s = []
    for _ in range(OPENINGS):
        report = Report(browser, path)
        opened_s.append(report.page.evaluate("performance.now()") / 1000)
        frames_ms = report.page.evaluate(PAN)
        kept_h = report.evaluate("data", "m.data.ecg.blocks.reduce((sum, b) => sum + b[1] - b[0], 0) / 3600")
        report.close()
        assert not report.problems, report.problems
    return [
        f"{hours:g} h",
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
        rows = (measure(hours, kept / f"{hours}h", browser) for hours in HOURS)
        print_table([*header, "A frame of panning: median, 95th percentile"], rows)


if __name__ == "__main__":
    main()
