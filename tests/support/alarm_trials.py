"""Silences and steps of rate played through the monitor, and the scoring of its alarms."""

from collections.abc import Iterable

import numpy as np

from rtmonitor import Alert, EcgChunk, Input, Monitor, RrChunk
from rtmonitor.base.arrays import Floats
from rtmonitor_simulators.ecg import synthesise
from tests.support.scoring import Record

SILENCE_S = 12.0
SILENCES_AT_S = (400, 800, 1200, 1600)
LONG_FLUTTER_S = 8.0


def raised(inputs: Iterable[Input]) -> list[Alert]:
    monitor = Monitor()
    events = [event for item in inputs for event in monitor.feed(item) if isinstance(event, Alert)]
    return [alert for alert in events if alert.state == "raised"]


def times_s(alerts: list[Alert], *names: str) -> Floats:
    return np.array([alert.time_s for alert in alerts if alert.name in names])


def with_silences(record: Record) -> tuple[EcgChunk, list[float]]:
    """The record with silences set in after a T wave: 0.1 mV of wander and 0.02 mV of hiss."""
    rng, rate_hz = np.random.default_rng(int(record.name)), record.rate_hz
    pieces, last_beats_s, taken = [], [], 0
    for number, near_s in enumerate(SILENCES_AT_S):
        beat = int(np.searchsorted(record.beats_s, near_s))
        while record.beats_s[beat + 1] - record.beats_s[beat] > 2:
            beat += 1
        cut = round(np.interp(0.65, (0, 1), record.beats_s[beat : beat + 2]) * rate_hz)
        time_s = np.arange(round(SILENCE_S * rate_hz)) / rate_hz
        silence = (
            record.samples[cut] + 0.1 * np.sin(2 * np.pi * 0.25 * time_s) + rng.normal(0, 0.02, len(time_s))
        )
        pieces += [record.samples[taken:cut], silence]
        last_beats_s.append(float(record.beats_s[beat]) + number * SILENCE_S)
        taken = cut
    return EcgChunk(np.concatenate([*pieces, record.samples[taken:]]), rate_hz, 0), last_beats_s


def asystole_delays_s(record: Record) -> list[float]:
    chunk, last_beats_s = with_silences(record)
    alarms_s = times_s(raised([chunk]), "asystole")
    return [
        min((t - beat_s for t in alarms_s if 0 < t - beat_s < SILENCE_S), default=np.inf)
        for beat_s in last_beats_s
    ]


def false_asystoles(record: Record, alerts: list[Alert]) -> int:
    """Those outside flutter for which the labels show a beat in the 4 s before, the alarm's own delay aside."""
    alarms_s = times_s(alerts, "asystole")
    after = np.searchsorted(record.beats_s, alarms_s - 2.0)
    edges_s = np.concatenate(([0], record.beats_s, [np.inf]))
    in_flutter = record.in_flutter(alarms_s)
    return int(((edges_s[after + 1] - edges_s[after] < 4.0) & ~in_flutter).sum())


def pauses_raised(record: Record, alerts: list[Alert]) -> tuple[int, int]:
    alarms_s = times_s(alerts, "pause")
    ends_s = record.beats_s[1:][np.diff(record.beats_s) > 3.0]
    return sum(bool(((alarms_s >= end_s - 0.15) & (alarms_s < end_s + 1)).any()) for end_s in ends_s), len(
        ends_s
    )


def flutter_delays_s(record: Record) -> list[float]:
    """From each long episode's start until a high-priority alarm is active."""
    monitor, active, spans_s = Monitor(), {}, []
    for alert in monitor.feed(EcgChunk(record.samples, record.rate_hz, 0)):
        if isinstance(alert, Alert) and alert.priority == "high":
            if alert.state == "raised":
                active[alert.id] = alert.time_s
            else:
                spans_s.append((active.pop(alert.id), alert.time_s))
    return [
        min(
            (max(on_s - start_s, 0) for on_s, off_s in spans_s if on_s <= end_s and off_s > start_s),
            default=np.inf,
        )
        for start_s, end_s in record.flutter_s
        if end_s - start_s >= LONG_FLUTTER_S
    ]


def step_delay_s(to_bpm: float, as_ecg: bool) -> float:
    rr_ms = np.repeat([750, 60000 / to_bpm], [120, 40]) + np.random.default_rng(0).normal(0, 8, 160)
    beats_s = np.cumsum(rr_ms) / 1000
    item = (
        EcgChunk(synthesise(beats_s, 0, int(beats_s[-1] * 250), 250, 0), 250, 0) if as_ecg else RrChunk(rr_ms)
    )
    return float(times_s(raised([item]), "bradycardia", "tachycardia")[0] - beats_s[119])
