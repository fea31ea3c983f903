"""The course of a test: its markers, and the protocol's stages and the phases that they begin."""

import heapq
import itertools
from collections.abc import Sequence

import numpy as np

from ..alarms.complexity import ComplexityAlarm
from ..base.columns import Column
from ..base.inputs import Marker
from ..base.summaries import MonitorStatus
from ..protocols.protocol import Protocol, known
from .marker_log import MarkerLog
from .phases import Phases
from .rest import Rest
from .revisable_phases import RevisablePhases

BASELINE_MARKER = "baseline"


def begins_baseline(marker: Marker) -> bool:
    return marker.label.strip().lower() == BASELINE_MARKER


class Course:
    def __init__(self, protocol: Protocol, complexity: ComplexityAlarm, columns: Sequence[Column]) -> None:
        self.phases = (RevisablePhases if protocol.infers_stages else Phases)(columns, protocol)
        self.markers = MarkerLog(protocol)
        self._protocol, self._complexity = protocol, complexity
        self.rest = Rest(complexity, protocol.config, 0.0, at_rest=True)
        self._coming: list[tuple[float, int, Marker]] = []
        self._arrivals = itertools.count()

    def _due_s(self) -> float:
        due_s = self._protocol.due_s
        return min(self._coming[0][0], due_s) if self._coming else due_s

    def due_by(self, until_s: float) -> float:
        """When the next marker is due, or what the protocol has set for itself. All input up to `until_s` has come."""
        if self._protocol.load:  # What it shows may end a stage sooner.
            self._protocol.read_load(min(self._due_s(), until_s))
        return self._due_s()

    def expect(self, marker: Marker) -> None:
        heapq.heappush(self._coming, (marker.time_s, next(self._arrivals), marker))

    def take_due(self, now_s: float) -> Marker | None:
        """The clock has reached `due_by`. Returns the marker, for the caller to `mark`, if it is one that is due."""
        protocol = self._protocol
        if self._due_s() != protocol.due_s:
            return heapq.heappop(self._coming)[2]
        stage_start_s = protocol.stage_start_s
        protocol.on_due(now_s)
        if protocol.stage_start_s != stage_start_s:  # A stage of a set length has ended.
            self.phases.begin(protocol.stage, protocol.stage_start_s, is_baseline=False)
        if protocol.infers_stages:
            self._follow_protocol(now_s)
        return None

    def _follow_protocol(self, now_s: float) -> None:
        self._complexity.set_resting(self._protocol.at_rest)
        self.rest.set_resting(self._protocol.at_rest, now_s)
        if isinstance(self.phases, RevisablePhases):
            for stage, start_s in self._protocol.take_inferred():
                if start_s is None:
                    self.phases.withdraw()
                elif self.markers.add_inferred(stage, start_s):
                    self.phases.infer(stage, start_s)

    def mark(self, marker: Marker, now_s: float) -> None:
        protocol = self._protocol
        if marker.is_note:
            protocol.note(marker.label, marker.time_s)
            self.markers.add(marker)
            return
        is_baseline = begins_baseline(marker)
        if is_baseline:
            self._complexity.restart_baseline(now_s)
            self.rest = Rest(self._complexity, protocol.config, now_s, protocol.at_rest)
        before = protocol.stage, protocol.stage_start_s
        protocol.mark(marker.label, marker.time_s, now_s)
        self._follow_protocol(now_s)
        if self.markers.add(marker, (protocol.stage, protocol.stage_start_s) != before, is_baseline):
            self.phases.begin(marker.label, marker.time_s, is_baseline)

    def finish(self, now_s: float) -> None:
        self._protocol.finish(now_s)
        self._follow_protocol(now_s)

    def status(self, now_s: float) -> MonitorStatus:
        phase, protocol = self.phases.current, self._protocol
        status = MonitorStatus(
            phase=phase.label,
            stage=protocol.stage,
            next_marker=protocol.next_marker(now_s),
            other_markers=list(protocol.other_markers),
            phase_start_s=phase.start_s,
            phase_change=self.phases.changes(phase),
            protocol=protocol.status(now_s),
            protocol_name=protocol.config.protocol.name,
            guide=protocol.guide(now_s),
            baseline=self._complexity.bands,
        )
        if protocol.load:
            status["load_unit"] = protocol.load.unit
            status["load"] = known(protocol.load_at(np.array([now_s])).item())
        if protocol.alpha1_levels:
            status["alpha1_levels"] = protocol.alpha1_levels
        return status
