"""The course of a test: its markers, and the protocol's stages and the phases that they begin."""

import heapq
import itertools
import math
from collections.abc import Sequence

import numpy as np

from ..alarms.complexity import ComplexityAlarm
from ..base.columns import Column
from ..base.events import Beats
from ..base.inputs import Marker
from ..base.load import SAME_MOMENT_S
from ..base.row_layout import LOAD
from ..base.signals import Chunk
from ..base.summaries import MonitorStatus
from ..protocols.protocol import Protocol, known
from .load_signal import LoadSignal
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
        self.load_signal = LoadSignal()
        self._coming: list[tuple[float, int, Marker]] = []
        self._arrivals = itertools.count()

    @property
    def due_s(self) -> float:
        """Of the next marker, or of what the protocol has set for itself."""
        return min(self._coming[0][0] if self._coming else math.inf, self._protocol.due_s)

    def due_by(self, until_s: float) -> float:
        """`due_s`, once the protocol has read the load up to it or to this time, by which all input has come."""
        if self.load_signal.trace:
            self._protocol.read_load(min(self.due_s, until_s))
        return self.due_s

    def expect(self, marker: Marker) -> None:
        heapq.heappush(self._coming, (marker.time_s, next(self._arrivals), marker))

    def take_load(self, chunk: Chunk, now_s: float) -> None:
        self._protocol.measure_load(self.load_signal.feed(chunk, now_s))

    def fill_load(self, beats: Beats) -> None:
        if self._protocol.load:
            beats.values[:, LOAD] = self._protocol.load_at(beats.values[:, 0] + SAME_MOMENT_S)

    def take_due(self, now_s: float) -> Marker | None:
        """The clock has reached `due_s`. Returns the marker, for the caller to `mark`, if it is one that is due."""
        protocol = self._protocol
        if self.due_s != protocol.due_s:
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

    def warnings(self) -> list[str]:
        return self.markers.warnings() + self.load_signal.warnings() + self._protocol.warnings()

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
