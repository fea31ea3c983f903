"""All that the screen knows of one subject.

The monitor's thread writes it and the screen's thread reads it. Arrays and lists are replaced, never changed
in place, so neither needs a lock and a frozen terminal holds nothing up.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..alarms.board import Showing, urgency
from ..arrays import Floats, Samples
from ..events import Alert
from ..inputs import DeviceStatus, EcgChunk, Marker

if TYPE_CHECKING:
    from ..runtime.pacing import Pace

COLUMNS = ("time_s", "rr_ms", "label", "nn_ms", "pfd_64", "idle", "lle")
LATEST = ("pfd_256", "pfd_1024", "rmssd_ms", "sdnn_ms", "dfa_alpha1", "lf_hf", "ks_distance", "corrected_256")
OPTIONAL_TREND = "pointwise_dimension"
KEPT_BEATS = 2400
KEPT_ECG_S = 16.0
KEPT_LOG = 60
STALE_S = 4.0


@dataclass(frozen=True)
class Controls:
    """What keys can do to a subject that runs in this process. All are safe from any thread."""

    now_s: Callable[[], float]
    mark: Callable[[Marker], None]
    acknowledge: Callable[[], None]
    pace: "Pace | None"
    change_pace: Callable[[float, bool], None]


class Trace(NamedTuple):
    samples: Samples
    rate_hz: float
    end_s: float


class LogLine(NamedTuple):
    time_s: float
    text: str
    style: str


class View:
    def __init__(self, name: str, protocol: str = "none", controls: Controls | None = None) -> None:
        self.name, self.protocol, self.controls = name, protocol, controls
        self.time_s = 0.0
        self.device = DeviceStatus("connecting")
        self.is_online = True
        self.outputs: Callable[[], list[tuple[str, str]]] = list
        self.status: dict[str, Any] = {}
        self.alarms: list[Showing] = []
        self.trace: Trace | None = None
        self.rows: Floats = np.empty((0, len(COLUMNS) + 1))
        self.latest: dict[str, float] = {}
        self.detected_s: list[float] = []
        self.hr_bpm = self.quality = math.nan
        self.markers: list[Marker] = []
        self.marks = 0
        self.log: list[LogLine] = []
        self._beat_came_at_s = 0.0
        self.on_news: Callable[[], object] | None = None
        """Set by the screen for a lone subject. It must not block."""

    def column(self, name: str, rows: Floats) -> Floats:
        return rows[:, (*COLUMNS, OPTIONAL_TREND).index(name)]

    @property
    def beat_age_s(self) -> float:
        """A replay goes by its own clock. Otherwise the wall's counts too, since a source's can stand still."""
        if not self.detected_s:
            return math.inf
        waited_s = time.monotonic() - self._beat_came_at_s
        if self.controls is None:
            return waited_s
        return max(self.time_s - self.detected_s[-1], 0.0 if self.controls.pace else waited_s)

    @property
    def is_stale(self) -> bool:
        return self.beat_age_s > STALE_S or not self.is_online

    @property
    def rank(self) -> tuple[float, str]:
        """Orders the overview. A monitor that is offline watches nobody, so it ranks with medium alarms."""
        alarms = self.alarms
        priority, acknowledged, *_ = urgency(alarms[0]) if alarms else (3, False)
        has_died = not self.is_online and self.device.state != "ended"
        return min(priority + 0.5 * acknowledged, 1.25 if has_died else 4), self.name

    def add_ecg(self, chunk: EcgChunk) -> None:
        kept, parts = round(KEPT_ECG_S * chunk.rate_hz), [chunk.samples]
        if trace := self.trace:
            missing = min(max(round((chunk.start_s - trace.end_s) * chunk.rate_hz), 0), kept)
            parts = [trace.samples, np.full(missing, np.nan, np.float32), chunk.samples]
        self.trace = Trace(np.concatenate(parts)[-kept:].copy(), chunk.rate_hz, chunk.end_s)

    def add_detections(self, time_s: list[float], hr_bpm: float, quality: float) -> None:
        self.detected_s, self.hr_bpm, self.quality = (self.detected_s + time_s)[-80:], hr_bpm, quality
        self._beat_came_at_s = time.monotonic()

    def add_rows(self, column: Callable[[str], Any], has_optional: bool) -> None:
        """`column(name)` gives the new rows' values."""
        names = (*COLUMNS, OPTIONAL_TREND) if has_optional else COLUMNS
        new = np.full((len(column("time_s")), len(COLUMNS) + 1), np.nan)
        new[:, : len(names)] = np.array([column(name) for name in names], np.float64).T
        self.rows = np.concatenate((self.rows[-KEPT_BEATS:], new[-KEPT_BEATS:]))
        self.latest = {name: float(column(name)[-1]) for name in (*names, *LATEST)}

    def add_marker(self, marker: Marker) -> None:
        self.markers = [*self.markers[-KEPT_LOG:], marker]
        self.marks += not marker.is_note
        self.write(marker.time_s, f"{'note' if marker.is_note else 'marker'}: {marker.label}", "marker")

    def add_alert(self, alert: Alert) -> None:
        detail = f": {alert.message}" if alert.state == "raised" else ""
        self.write(alert.time_s, f"{alert.name} {alert.state}{detail}", alert.priority if detail else "dim")

    def set_device(self, device: DeviceStatus) -> None:
        if (device.state, device.detail) != (self.device.state, self.device.detail):
            self.write(self.time_s, ": ".join(filter(None, (device.state, device.detail))), "dim")
        self.device = device

    def write(self, time_s: float, text: str, style: str) -> None:
        self.log = [*self.log[-KEPT_LOG:], LogLine(time_s, text, style)]
