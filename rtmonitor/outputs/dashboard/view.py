"""All that the screen knows of one subject.

The monitor's thread writes it and the screen's thread reads it. Arrays and lists are replaced, never changed
in place (but for the end of the ECG's ring), so neither needs a lock and a frozen terminal holds nothing up.
"""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...alarms.board import PRIORITY_RANK, Showing
from ...base.arrays import Floats
from ...base.columns import Column, Shown, by_title, shown_in
from ...base.events import Alert
from ...base.inputs import DeviceStatus, Marker
from ...base.pressure import PressureReading
from ...base.signals import Waveform
from ...base.summaries import MonitorStatus
from ...base.text import alarm_words
from ...sources.pacing import Pace
from ..recent_quality import RecentQuality
from .recent_ecg import RecentEcg

# Whatever else is plotted, the ECG strip, the rate and the Poincare plot need these.
_ALWAYS_KEPT = ("time_s", "label", "nn_ms", "hr_bpm")
KEPT_BEATS = 2400
KEPT_DETECTIONS = 80
KEPT_LOG = 60
STALE_S = 4.0
MEASURED_S, SBP, DBP, CUFF = range(4)
"""The columns of `View.pressures`."""
EXERCISE_COLUMNS = ("time_s", "hr_bpm", "dfa_alpha1", "load", "breathing_per_min")
EXERCISE_EVERY_S, EXERCISE_KEPT_S = 2, 3600


@dataclass(frozen=True)
class Controls:
    """What keys can do to a subject that runs in this process. All are safe from any thread."""

    now_s: Callable[[], float]
    mark: Callable[[Marker], None]
    acknowledge: Callable[[], None]
    pace: Pace | None
    change_pace: Callable[[float, bool], None]


class LogLine(NamedTuple):
    time_s: float
    text: str
    style: str


class View:
    def __init__(self, name: str, columns: Sequence[Column], controls: Controls | None = None) -> None:
        self.name, self.columns, self.controls = name, columns, controls
        self.acknowledge = controls.acknowledge if controls else None
        """The central screen has this, and no other control."""
        self.trends = by_title(shown_in(Shown.TREND, columns))
        self._kept = [*_ALWAYS_KEPT, *(first.name for first, *_ in self.trends)]
        shown = (column.name for column in columns if column.shown)
        self.names = list(dict.fromkeys([*self._kept, "quality", *EXERCISE_COLUMNS, *shown]))
        """Of the columns that `add_rows` reads."""
        self.time_s = 0.0
        self.device = DeviceStatus("connecting")
        self.is_online = True
        self.outputs: Callable[[], list[tuple[str, str, str]]] = list
        """Each sink's `name`, `state` and `trouble`."""
        self.status: MonitorStatus = {}
        self.alarms: list[Showing] = []
        self.trace: RecentEcg | None = None
        """None while intervals come in its place."""
        self._ecg: RecentEcg | None = None
        self.raised: list[Alert] = []
        self.high_alarms = 0
        """How many of high priority have been raised."""
        self.rows: Floats = np.empty((0, len(self._kept)))
        self.exercise_rows: Floats = np.empty((0, len(EXERCISE_COLUMNS)))
        """An exercise test outlasts `rows`, and its trends are slow, so these keep one beat every few seconds."""
        self.phases: list[Marker] = []
        """Those that the status has named during an exercise test, but for the first."""
        self.latest: dict[str, float] = {}
        self.detected_s: list[float] = []
        self.hr_bpm = self.quality = math.nan
        self.mean_quality = math.nan
        self._recent_quality = RecentQuality()
        self.has_pressure = False
        self.pressures: Floats = np.empty((0, 4))
        self.pulse: PressureReading | None = None
        self.cuff: PressureReading | None = None
        self.markers: list[Marker] = []
        self.marks = 0
        self.log: list[LogLine] = []
        self._beat_came_at_s = self._pulse_came_at_s = 0.0
        self.on_news: Callable[[], object] | None = None
        """Set by the screen for a lone subject. It must not block."""

    def column(self, name: str, rows: Floats) -> Floats:
        return rows[:, self._kept.index(name)]

    def _age_s(self, time_s: float, came_at_s: float) -> float:
        """A replay goes by its own clock. Live, the computer's clock counts too, since a source's can stand still."""
        waited_s = time.monotonic() - came_at_s
        if self.controls is None:
            return waited_s
        return max(self.time_s - time_s, 0.0 if self.controls.pace else waited_s)

    @property
    def beat_age_s(self) -> float:
        return self._age_s(self.detected_s[-1], self._beat_came_at_s) if self.detected_s else math.inf

    @property
    def since_beat_s(self) -> float:
        """Unlike `beat_age_s`, it also knows of beats that never reached this screen. Infinite if unknown."""
        return self.beat_age_s

    @property
    def pulse_age_s(self) -> float:
        if self.pulse is None:
            return math.inf
        measured_s = self.pulse.measured_s
        return max(self.time_s - measured_s, self._age_s(measured_s, self._pulse_came_at_s))

    @property
    def beats_are_pulses(self) -> bool:
        return self.status.get("beats_are_pulses", False)

    @property
    def is_exercise(self) -> bool:
        return self.status.get("protocol_name") == "exercise"

    def remark(self, name: str) -> str:
        """Why this figure is empty just now, or what qualifies it."""
        return self.status.get("remarks", {}).get(name, "")

    @property
    def is_stale(self) -> bool:
        return self.beat_age_s > STALE_S or not self.is_online

    @property
    def rank(self) -> tuple[float, str]:
        """Orders the overview: by the gravest alarm, and within a priority, ringing before acknowledged."""
        rank: float = len(PRIORITY_RANK)
        if alarms := self.alarms:
            rank = PRIORITY_RANK[alarms[0].raised.priority] + (0.5 if alarms[0].acknowledged else 0.0)
        if not self.is_online and self.device.state != "ended":
            # A monitor that has died watches nobody, so it comes just after the medium alarms that ring.
            rank = min(rank, PRIORITY_RANK["medium"] + 0.25)
        return rank, self.name

    def add_ecg(self, chunk: Waveform) -> None:
        if self._ecg is None or not self._ecg.suits(chunk):
            self._ecg = RecentEcg(chunk)
        self._ecg.add(chunk)
        self.trace = self._ecg

    def add_detections(self, time_s: list[float], hr_bpm: float, quality: float) -> None:
        self.detected_s, self.hr_bpm, self.quality = (
            (self.detected_s + time_s)[-KEPT_DETECTIONS:],
            hr_bpm,
            quality,
        )
        self._beat_came_at_s = time.monotonic()

    def add_rows(self, column: Callable[[str], Any]) -> None:
        """`column(name)` gives the new rows' values."""
        new = np.array([column(name) for name in self._kept], np.float64).T
        self.rows = np.concatenate((self.rows[-KEPT_BEATS:], new[-KEPT_BEATS:]))
        self.latest = {name: float(column(name)[-1]) for name in self.names}
        self._recent_quality.add(column("time_s"), column("label"), column("quality"))
        self.mean_quality = self._recent_quality.mean
        if self.is_exercise:
            self._add_exercise_rows(np.array([column(name) for name in EXERCISE_COLUMNS], np.float64).T)
            self._note_phase()

    def _note_phase(self) -> None:
        phase = Marker(self.status.get("phase_start_s", 0), self.status.get("phase", ""))
        if phase.time_s > 0 and [phase] != self.phases[-1:]:
            self.phases = [*(p for p in self.phases[-KEPT_LOG:] if p.time_s < phase.time_s), phase]

    def _add_exercise_rows(self, new: Floats) -> None:
        kept = self.exercise_rows
        slots = np.floor(np.append(kept[-1, 0] if len(kept) else -math.inf, new[:, 0]) / EXERCISE_EVERY_S)
        if len(firsts := new[np.diff(slots) > 0]):
            self.exercise_rows = np.concatenate((kept, firsts))[-EXERCISE_KEPT_S // EXERCISE_EVERY_S :]

    def add_pressure(self, reading: PressureReading) -> None:
        row = reading.measured_s, reading.sbp_mmhg, reading.dbp_mmhg, reading.is_spot
        self.has_pressure, self.pressures = True, np.concatenate((self.pressures[-KEPT_BEATS:], [row]))
        if reading.is_spot:
            self.cuff = reading
        else:
            self.pulse, self._pulse_came_at_s = reading, time.monotonic()

    def add_marker(self, marker: Marker) -> None:
        self.markers = [*self.markers[-KEPT_LOG:], marker]
        self.marks += not marker.is_note
        self.write(marker.time_s, f"{'note' if marker.is_note else 'marker'}: {marker.label}", "marker")

    def add_alert(self, alert: Alert) -> None:
        if alert.state == "raised":
            self.raised = [*self.raised[-KEPT_LOG:], alert]
            self.high_alarms += alert.priority == "high"
        detail = f": {alert.message}" if alert.state == "raised" else ""
        self.write(
            alert.time_s,
            f"{alarm_words(alert.name)} {alert.state}{detail}",
            alert.priority if detail else "dim",
        )

    def set_device(self, device: DeviceStatus) -> None:
        if (device.state, device.detail) != (self.device.state, self.device.detail):
            self.write(self.time_s, ": ".join(filter(None, (device.state, device.detail))), "dim")
        self.device = device

    def write(self, time_s: float, text: str, style: str) -> None:
        self.log = [*self.log[-KEPT_LOG:], LogLine(time_s, text, style)]
