"""A day's summary.json, from the rows and alerts that the live monitor gave in that day."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from ...alarms.engine import Engine
from ...alarms.episodes import Episodes
from ...base.columns import Column
from ...base.events import Alert, Beats
from ...base.inputs import Marker
from ...base.summaries import Finding, Summary
from ...config.settings import Config
from ...monitor.course import begins_baseline
from ...monitor.gap_log import GapLog
from ...monitor.marker_log import MarkerLog
from ...monitor.phases import Phases
from ...protocols.protocol import Protocol
from ...sources.kinds import SourceInfo
from .cutting import DayEvent


@dataclass(frozen=True)
class DayEnd:
    """What the monitor knew when the day ended."""

    info: SourceInfo
    start_s: float
    end_s: float
    gap_log: GapLog
    """The day's own."""
    of_run: Summary


def _findings_in(end: DayEnd) -> list[Finding]:
    """The run's findings that touch this day, in its times. One that goes on into the next day has no end."""
    found = []
    for finding in end.of_run["findings"]:
        until_s = finding["end_s"]
        if finding["start_s"] < end.end_s and (until_s is None or until_s > end.start_s):
            found.append(own := finding.copy())
            own["start_s"] = max(finding["start_s"] - end.start_s, 0.0)
            own["end_s"] = None if until_s is None or until_s > end.end_s else until_s - end.start_s
    return found


class DayTally:
    def __init__(self, config: Config, columns: Sequence[Column]) -> None:
        protocol = Protocol(Engine(Episodes("")), config)
        self._phases, self._markers = Phases(columns, protocol), MarkerLog(protocol)
        self._raised: Counter[str] = Counter()

    def add(self, event: DayEvent, has_pressure: bool) -> None:
        if isinstance(event, Beats):
            self._phases.add(event, has_pressure)
        elif isinstance(event, Alert) and event.state == "raised":
            self._raised[event.name] += 1
        elif isinstance(event, Marker) and self._markers.add(event):
            self._phases.begin(event.label, event.time_s, begins_baseline(event))

    def summary(self, end: DayEnd) -> Summary:
        duration_s, last_edge = round(end.end_s - end.start_s, 6), end.gap_log.edges[-1]
        summary = end.of_run.copy()
        summary["totals"] = self._phases.totals(duration_s, last_edge.gaps, last_edge.gaps_s, self._raised)
        summary["phases"] = self._phases.summary(duration_s)
        summary["findings"], summary["markers"] = _findings_in(end), self._markers.listed
        return summary
