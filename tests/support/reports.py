"""Reports of inputs that a test has made, and what their first pages say."""

import html
import re

from rtmonitor import Config, Monitor
from rtmonitor.outputs.report.origin import Origin
from rtmonitor.outputs.results import ReportFile, summarise
from rtmonitor.sources import SourceInfo


def write_report(folder, inputs, protocol="none", subject="ann", settings=None, **info):
    monitor = Monitor(Config().changed({"protocol.name": protocol, **(settings or {})}))
    report = ReportFile(path := folder / "report.html", monitor.columns, Origin(subject))
    for item in inputs:
        report.add(item, monitor.feed(item))
    report.add(None, monitor.finish())
    report.complete(summarise(subject, SourceInfo("x", **{"format": "a test", **info}), monitor))
    return path


def plain(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", markup)).split())


def between(path, start, end):
    return path.read_text(encoding="utf-8").partition(start)[2].partition(end)[0]


def findings(path):
    return [
        plain(item) for item in re.findall("<li>.*?</li>", between(path, '<ul class="findings">', "</ul>"))
    ]


def minute_rows(path):
    rows = re.findall("<tr.*?</tr>", between(path, '<div class="halves">', "</div>"), re.DOTALL)
    return [[plain(cell) for cell in re.findall("<t[dh].*?</t[dh]>", row)] for row in rows]
