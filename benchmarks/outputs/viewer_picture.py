"""Takes the README's picture of a report, and the manual's of its viewer. Both show a simulated faint."""

import io
import tempfile
from pathlib import Path

from PIL import Image

import rtmonitor
from tests.support.browser import Report, chromium

from ..common import FIGURES

MARGIN_PX = 14


def draw_first_page(report: Report) -> None:
    """From the title down to the findings, which follow the answer and the figure of rate and pressure."""
    top = report.page.locator("#first-page").bounding_box()
    last = report.page.locator("#first-page .findings").bounding_box()
    clip = {
        "x": top["x"] - MARGIN_PX,
        "y": top["y"] - MARGIN_PX,
        "width": top["width"] + 2 * MARGIN_PX,
        "height": last["y"] + last["height"] - top["y"] + 1.5 * MARGIN_PX,
    }
    picture = Image.open(io.BytesIO(report.page.screenshot(clip=clip))).convert("RGB")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE).save(FIGURES / "report.png", optimize=True)


def draw_viewer(report: Report) -> None:
    report.page.get_by_role("button", name="Zoom in").click()
    report.page.mouse.move(0, 0)
    report.settle()
    report.page.locator("#viewer").screenshot(
        path=FIGURES / "viewer.png", style="#viewer { margin: 0 -12px; padding: 0 12px 8px; }"
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        rtmonitor.analyze("sim:syncope", protocol="tilt", age=30, out=folder, report=True)
        report = Report(browser, Path(folder, "sim-syncope", "report.html"), height=1400)
        draw_first_page(report)
        draw_viewer(report)


if __name__ == "__main__":
    main()
