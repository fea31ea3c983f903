"""The report of a test, as one HTML file."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any, cast

from ...base.columns import Shown, shown_in
from ...base.events import Alert
from ...base.summaries import Summary, describe_unused
from ...base.text import clock_text, printable
from ...indices.stretch import PHASE_HRV_COLUMNS
from ...protocols.protocol import find_protocol
from .alarm_history import episodes
from .collector import MAX_ALERTS, Collector
from .figures import pfd_lle_figure, strip_figure, trends_figure
from .model_fit import fit_figure
from .page import figure_uri, render_page

MAX_LISTED = 200
_HRV = {column.name: column for column in PHASE_HRV_COLUMNS}
_HRV_TABLES = (
    ("mean_nn_ms", "sdnn_ms", "rmssd_ms", "pnn50_pct", "sd1_ms", "sd2_ms"),
    ("lf_ms2", "hf_ms2", "lf_hf", "lf_nu", "hf_nu", "hf_peak_hz"),
    ("sample_entropy", "dfa_alpha1", "dfa_alpha2", "pfd", "lle", "idle"),
)


def _hrv_gaps(summary: Summary) -> dict[tuple[str, str], list[int]]:
    """Figures and the reason that they are empty, with the numbers of the phases in which they are."""
    gaps: dict[tuple[str, str], list[int]] = {}
    for number, phase in enumerate(summary["phases"][:MAX_LISTED], 1):
        remarks = phase["hrv_remarks"]
        shown = [name for table in _HRV_TABLES for name in table if name in remarks]
        for reason, group in groupby(shown, remarks.__getitem__):
            names = list(group)
            is_all = len(names) == sum(map(len, _HRV_TABLES))
            gaps.setdefault(
                ("All" if is_all else ", ".join(_HRV[n].caption for n in names), reason), []
            ).append(number)
    return gaps


def _headlines(alerts: list[Alert]) -> list[Alert]:
    """The first of each physiological alarm, but the longest pause."""
    chosen: dict[str, Alert] = {}
    for alert in (alert for alert in alerts if alert.state == "raised" and alert.kind == "physiological"):
        earlier = chosen.setdefault(alert.name, alert)
        if alert.name == "pause" and (alert.value or 0) > (earlier.value or 0):
            chosen[alert.name] = alert
    return sorted(chosen.values(), key=lambda alert: alert.time_s)


def report_page(summary: Summary, collected: Collector, viewer: dict[str, Any]) -> Iterator[bytes]:
    protocol = find_protocol(summary["protocol"]["name"])
    lle_beats = cast(dict[str, Any], summary)["settings"]["wolf"]["window_beats"]
    scatter, fit = pfd_lle_figure(collected, lle_beats), fit_figure(collected.rescaled())
    strips = sorted(collected.strips, key=lambda strip: strip.alert.time_s)
    return render_page(
        "report.html",
        summary=summary,
        viewer=viewer,
        heading=protocol.heading,
        protocol_report=protocol.report(summary["protocol"]),
        unused_labels=describe_unused(summary["unused_labels"], MAX_LISTED),
        trends=figure_uri(trends_figure(summary, collected)),
        stride=collected.stride,
        strips=[(strip.alert, figure_uri(strip_figure(strip))) for strip in strips],
        scatter=scatter and (figure_uri(scatter[0]), scatter[1]),
        fit=fit and (figure_uri(fit[0]), fit[1]),
        episodes=episodes(collected.alerts)[:MAX_LISTED],
        headlines=_headlines(collected.alerts),
        alerts_cut=len(collected.alerts) >= MAX_ALERTS,
        max_listed=MAX_LISTED,
        hrv_tables=[[_HRV[name] for name in table] for table in _HRV_TABLES],
        hrv_gaps=_hrv_gaps(summary),
        phase_columns=shown_in(Shown.PHASE_TABLE, collected.columns),
        clock=clock_text,
        text=printable,
    )
