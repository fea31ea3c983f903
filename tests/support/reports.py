"""Reports of inputs that a test has made, and what their first pages say."""

import html
import re

import numpy as np

from rtmonitor import Alert, Config, Monitor
from rtmonitor.outputs.origin import Origin
from rtmonitor.outputs.report.report_file import ReportFile
from rtmonitor.outputs.results import summarise
from rtmonitor.sources import SourceInfo


def write_report(folder, inputs, protocol="none", subject="ann", settings=None, alerts=(), **info):
    """`alerts` are given to the report as if the monitor had raised them too."""
    monitor = Monitor(Config().changed({"protocol.name": protocol, **(settings or {})}))
    report = ReportFile(path := folder / "report.html", monitor.columns, Origin(subject))
    for item in inputs:
        report.add(item, monitor.feed(item))
    report.add(None, [*monitor.finish(), *alerts])
    report.complete(summarise(subject, SourceInfo("x", **{"format": "a test", **info}), monitor))
    return path


def rang(name, from_s, to_s, priority="low", value=None, kind="physiological"):
    """The two alerts of one episode."""
    return [
        Alert(time_s, f"{name} {from_s}", name, state, priority, kind, value, f"{name} at {from_s}")
        for state, time_s in (("raised", from_s), ("cleared", to_s))
    ]


def plain(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", markup)).split())


def between(path, start, end):
    return path.read_text(encoding="utf-8").partition(start)[2].partition(end)[0]


def findings(path):
    return [
        plain(item) for item in re.findall("<li>.*?</li>", between(path, '<ul class="findings">', "</ul>"))
    ]


def table_rows(markup):
    rows = re.findall("<tr.*?</tr>", markup, re.DOTALL)
    return [[plain(cell) for cell in re.findall("<t[dh].*?</t[dh]>", row)] for row in rows]


def minute_rows(path):
    return table_rows(between(path, '<div class="halves">', "</div>"))


def drawn(markup, look):
    """The points of each unbroken piece of the first line with this look, in mm."""
    pieces = re.findall("M([^M]*)", re.search(f'<path class="{look}" d="([^"]*)', markup)[1])
    return [
        np.array(piece.replace("l", " ").split(), float).reshape(-1, 2).cumsum(axis=0) for piece in pieces
    ]
