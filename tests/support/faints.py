"""The clinical tilts of the syncope set, what the monitor makes of them, and how a warning is scored."""

import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rtmonitor import Alert, Beats, Config, Input, Marker, Monitor
from rtmonitor.base.events import Detections
from rtmonitor.base.pressure import PressureReading
from rtmonitor.base.signals import PULSE_WAVE
from tests.support.data import database
from tests.support.pressure_records import pressure_wave, records_of, tilt_intervals

WARNED_WITHIN_S = 300.0
GROUPS = ("control", "POTS", "cardioinhibitory", "other faint")
_GROUP_OF_LABEL = dict(zip(("control", "pots", "cardioinhibitory"), GROUPS, strict=False))
GROUP_OF_RESPONSE = {
    "none": "control",
    "orthostatic_tachycardia": "POTS",
    "cardioinhibitory": "cardioinhibitory",
    "vasodepressor": "other faint",
    "mixed": "other faint",
}


class Record(NamedTuple):
    name: str
    upright_s: float
    lowered_s: float

    @property
    def group(self) -> str:
        return _GROUP_OF_LABEL.get(self.name.partition("_")[0], "other faint")

    @property
    def is_faint(self) -> bool:
        return self.group in GROUPS[2:]

    def lead_s(self, raised_s: Iterable[float]) -> float | None:
        """Of the first warning that counts: for a faint, one before the lowering; for the others, any upright."""
        from_s = self.lowered_s - WARNED_WITHIN_S if self.is_faint else self.upright_s
        return next((self.lowered_s - at_s for at_s in raised_s if from_s <= at_s <= self.lowered_s), None)


def record_named(name: str) -> Record:
    times_s = np.loadtxt(database("syncope") / f"{name}.markers.csv", delimiter=",", skiprows=1, usecols=0)
    return Record(name, *times_s.tolist())


def records() -> list[Record]:
    return [record_named(name) for name in records_of("syncope")]


@dataclass
class Played:
    record: Record
    summary: Any
    rows: Beats
    alerts: list[Alert]
    seen: list[PressureReading | Detections]
    """In the order in which the protocol got them."""

    def raised_s(self, alarm: str) -> list[float]:
        return [alert.time_s for alert in self.alerts if (alert.name, alert.state) == (alarm, "raised")]

    @property
    def lead_s(self) -> float | None:
        return self.record.lead_s(self.raised_s("presyncope"))

    @property
    def tilt(self) -> Any:
        return self.summary["protocol"]["tilts"][0]

    @property
    def agrees(self) -> bool:
        return GROUP_OF_RESPONSE.get(self.tilt["response"]) == self.record.group


def signals_of(record: Record, pulses_alone: bool = False) -> list[Input]:
    if pulses_alone:
        return [pressure_wave("syncope", record.name, PULSE_WAVE)]
    return [pressure_wave("syncope", record.name), tilt_intervals(record.name)]


def cuff_signals(played: Played, every_s: float = 60.0) -> list[Input]:
    """The same tilt with the beats, and with one pulse of each minute typed in as a cuff's reading."""
    readings = (event for event in played.seen if isinstance(event, PressureReading))
    last_of_minute = {reading.time_s // every_s: reading for reading in readings}
    typed = [Marker(r.time_s, f"{r.sbp_mmhg:.0f}/{r.dbp_mmhg:.0f}") for r in last_of_minute.values()]
    return [*typed, tilt_intervals(played.record.name)]


def play_tilt(record: Record, signals: Sequence[Input]) -> Played:
    monitor = Monitor(Config().changed({"protocol": {"name": "tilt"}}))
    inputs = [Marker(record.upright_s, "upright"), Marker(record.lowered_s, "supine"), *signals]
    events = [event for item in inputs for event in monitor.feed(item)] + monitor.finish()
    rows = Beats(monitor.columns, np.concatenate([e.values for e in events if isinstance(e, Beats)]))
    alerts = [event for event in events if isinstance(event, Alert)]
    seen = [event for event in events if isinstance(event, PressureReading | Detections)]
    return Played(record, monitor.summary(), rows, alerts, seen)


class Score(NamedTuple):
    warned: float
    quiet: float
    """Shares of the faints and of the controls."""
    lead_s: float
    """The median, among the faints that were warned."""


def score(leads: Iterable[tuple[Record, float | None]]) -> Score:
    leads = list(leads)
    faints = [lead_s for record, lead_s in leads if record.is_faint]
    warned_s = [lead_s for lead_s in faints if lead_s is not None]
    is_quiet = [lead_s is None for record, lead_s in leads if record.group == "control"]
    return Score(len(warned_s) / len(faints), statistics.mean(is_quiet), statistics.median(warned_s or [0]))
