"""Real emergencies, false alarms and wearable sessions, and the scoring of the monitor's alarms on them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import wfdb

from rtmonitor import Alert, Detections, EcgChunk, Input, Monitor
from rtmonitor.base.arrays import Floats
from tests.support.data import database
from tests.support.scoring import read_record, record_names

NOISY_SPANS_S = [(start_s, start_s + 120) for start_s in range(300, 1700, 240)]
"""Of the noise stress test."""
VENTRICULAR = ("ventricular_tachycardia", "rapid_oscillation")
MATCHING = {
    "Asystole": ("asystole",),
    "Bradycardia": ("bradycardia",),
    "Tachycardia": ("tachycardia", "ventricular_tachycardia"),
    "Ventricular_Tachycardia": VENTRICULAR,
    "Ventricular_Flutter_Fib": ("rapid_oscillation",),
}
VENTRICULAR_RHYTHMS = ("VF", "VFIB", "VFL", "VT")
BEFORE_ALARM_S, AFTER_LONG_ALARM_S = 16.0, 30.0
LONG_EPISODE_S, NAMED_WITHIN_S = 8.0, 10.0


class Span(NamedTuple):
    name: str
    start_s: float
    end_s: float
    priority: str = ""


@dataclass(frozen=True)
class Watched:
    """What the monitor made of a recording, at its default settings."""

    alarms: list[Span]
    beats_s: Floats
    shown_bpm: Floats
    duration_s: float

    def is_active(self, names: Iterable[str], start_s: float, end_s: float) -> bool:
        return any(a.name in names and a.start_s <= end_s and a.end_s >= start_s for a in self.alarms)

    def raised_s(self, *names: str) -> Floats:
        return np.array([alarm.start_s for alarm in self.alarms if alarm.name in names])

    @property
    def high_s(self) -> Floats:
        return np.array([alarm.start_s for alarm in self.alarms if alarm.priority == "high"])


def watch(*inputs: Input) -> Watched:
    monitor = Monitor()
    events = [event for item in inputs for event in monitor.feed(item)] + monitor.finish()
    alerts = [event for event in events if isinstance(event, Alert)]
    ends_s = {alert.id: alert.time_s for alert in alerts if alert.state == "cleared"}
    alarms = [
        Span(a.name, a.time_s, ends_s.get(a.id, np.inf), a.priority) for a in alerts if a.state == "raised"
    ]
    found = [event for event in events if isinstance(event, Detections)]
    beats_s, shown_bpm = (np.concatenate([[], *(f[name] for f in found)]) for name in ("time_s", "hr_bpm"))
    return Watched(alarms, beats_s, shown_bpm, monitor.time_s)


def first_lead(name: str, record: str) -> EcgChunk:
    signal = wfdb.rdrecord(str(database(name) / record), channels=[0], return_res=32)
    return EcgChunk(signal.p_signal[:, 0], signal.fs, 0)


class Case(NamedTuple):
    """A bedside monitor's alarm in the Challenge 2015, and the experts' verdict."""

    record: str
    kind: str
    is_true: bool

    def alarm_s(self, duration_s: float) -> float:
        return duration_s - AFTER_LONG_ALARM_S * self.record.endswith("l")

    def is_raised(self, watched: Watched) -> bool:
        alarm_s = self.alarm_s(watched.duration_s)
        return watched.is_active(MATCHING[self.kind], alarm_s - BEFORE_ALARM_S, alarm_s)


def challenge_cases() -> list[Case]:
    rows = [line.split(",") for line in (database("challenge2015") / "ALARMS").read_text().split()]
    return [Case(record, kind, verdict == "1") for record, kind, verdict in rows]


def challenge_score(verdicts: Iterable[tuple[bool, bool]]) -> float:
    """From pairs of whether an alarm was true and whether it was raised. A miss costs five times as much."""
    is_true, is_raised = np.array(list(verdicts)).T
    return float(100 * (is_true == is_raised).sum() / (len(is_true) + 4 * (is_true & ~is_raised).sum()))


def rhythms(record: str) -> list[Span]:
    """The rhythm notes of a vfdb record."""
    notes = wfdb.rdann(str(database("vfdb") / record), "atr")
    edges_s = [*(notes.sample / 250), np.inf]
    return [Span(note.strip("(\0"), *edges_s[i : i + 2]) for i, note in enumerate(notes.aux_note)]


def episodes_s(name: str, record: str) -> Floats:
    """The start and end of each ventricular episode in cudb or vfdb. Those that touch are one."""
    if name != "vfdb":
        return read_record(name, record).flutter_s
    notes = rhythms(record)
    changes = np.diff([False, *(note.name in VENTRICULAR_RHYTHMS for note in notes), False])
    return np.array([*(note.start_s for note in notes), np.inf])[changes].reshape(-1, 2)


def episode_records() -> list[tuple[str, str]]:
    return [(name, record) for name in ("cudb", "vfdb") for record in record_names(name)]


def wearable_records() -> list[str]:
    return sorted(path.stem for path in database("wearable").glob("*.hea"))


def ventricular_runs_s(record: str, least_beats: int) -> Floats:
    """The first and last beat of each labelled run in a mitdb record that is faster than 100 bpm."""
    labelled = read_record("mitdb", record)
    edges = np.flatnonzero(np.diff([False, *np.isin(labelled.symbols, ("V", "F")), False])).reshape(-1, 2)
    counts, runs_s = np.diff(edges)[:, 0], labelled.beats_s[edges - (0, 1)]
    return runs_s[(counts >= least_beats) & (np.diff(runs_s)[:, 0] < 0.6 * (counts - 1))]


def within(times_s: Floats, spans_s: Floats, after_s: float = 0) -> np.ndarray:
    spans_s = np.reshape(spans_s, (-1, 2))
    times_s = np.asarray(times_s)[:, None]
    return ((times_s >= spans_s[:, 0]) & (times_s <= spans_s[:, 1] + after_s)).any(axis=1)
