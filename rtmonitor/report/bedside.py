"""The report of a test, as one HTML file."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from ..events import Alert
from ..safe_text import printable
from ..sources import SourceInfo, clock_text
from .collector import MAX_ALERTS, Collector
from .figures import episodes, pfd_lle_figure, strip_figure, trends_figure
from .model_fit import fit_figure
from .page import figure_uri, write_page

MAX_LISTED = 200
# Title, key and decimals.
PHASE_FIGURES = (
    ("Rate, bpm", "hr_bpm", 0),
    ("RMSSD, ms", "rmssd_ms", 0),
    ("SDNN, ms", "sdnn_ms", 0),
    ("DFA alpha 1", "dfa_alpha1", 2),
    ("PFD 64", "pfd_64", 3),
    ("IDLE", "idle", 3),
    ("LLE", "lle", 3),
)
COSINE_FIGURES = (
    ("Cosine exponent, bits/beat", "cosine_lle_bits_per_beat", 3),
    ("Entropy of the distribution", "entropy_distribution", 5),
    ("Entropy of the spectrum", "entropy_spectrum", 5),
    ("LF, ms\N{SUPERSCRIPT TWO}", "lf_ms2", 1),
    ("HF, ms\N{SUPERSCRIPT TWO}", "hf_ms2", 1),
    ("LF/HF", "lf_hf", 2),
    ("Beats", "beats", 0),
)


def _headlines(alerts: list[Alert]) -> list[Alert]:
    """The first of each physiological alarm, but the longest pause."""
    chosen: dict[str, Alert] = {}
    for alert in (alert for alert in alerts if alert.state == "raised" and alert.kind == "physiological"):
        earlier = chosen.setdefault(alert.name, alert)
        if alert.name == "pause" and (alert.value or 0) > (earlier.value or 0):
            chosen[alert.name] = alert
    return sorted(chosen.values(), key=lambda alert: alert.time_s)


def write_report(path: Path, summary: dict[str, Any], collected: Collector) -> None:
    with suppress(OSError):  # Writing the page names the cause.
        path.parent.mkdir(parents=True, exist_ok=True)
    scatter, fit = pfd_lle_figure(collected), fit_figure(collected.rescaled())
    strips = sorted(collected.strips, key=lambda strip: strip.alert.time_s)
    write_page(
        path,
        "report.html",
        summary=summary,
        source=SourceInfo(**summary["source"]),
        trends=figure_uri(trends_figure(summary, collected)),
        stride=collected.stride,
        strips=[(strip.alert, figure_uri(strip_figure(strip))) for strip in strips],
        scatter=scatter and figure_uri(scatter),
        fit=fit and (figure_uri(fit[0]), fit[1]),
        episodes=episodes(collected.alerts)[:MAX_LISTED],
        headlines=_headlines(collected.alerts),
        alerts_cut=len(collected.alerts) >= MAX_ALERTS,
        max_listed=MAX_LISTED,
        phase_figures=PHASE_FIGURES,
        cosine_figures=COSINE_FIGURES,
        clock=clock_text,
        text=printable,
    )
