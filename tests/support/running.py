"""Small ways to drive a monitor, and the command, from a test."""

import csv
import json
import subprocess
import sys
from dataclasses import astuple, dataclass

import numpy as np

from rtmonitor import Alert, Beats, Config, EcgChunk, Monitor, RrChunk
from rtmonitor.sources import SourceOptions, open_stored
from rtmonitor_simulators.ecg import synthesise

COMMAND = [sys.executable, "-m", "rtmonitor"]


@dataclass
class Outcome:
    monitor: Monitor
    beats: Beats
    alerts: list[Alert]

    def named(self, name, state="raised"):
        return [alert for alert in self.alerts if alert.name == name and alert.state == state]

    @property
    def raised_names(self):
        return {alert.name for alert in self.alerts if alert.state == "raised"}

    @property
    def alerts_without_ids(self):
        return [astuple(alert)[:1] + astuple(alert)[2:] for alert in self.alerts]


def play(inputs, **settings):
    return play_on(Monitor(Config().changed(settings)), inputs)


def play_on(monitor, inputs):
    events = [event for item in inputs for event in monitor.feed(item)] + monitor.finish()
    blocks = [event.values for event in events if isinstance(event, Beats)]
    beats = Beats(monitor.columns, np.concatenate([np.empty((0, len(monitor.columns))), *blocks]))
    return Outcome(monitor, beats, [event for event in events if isinstance(event, Alert)])


def simulated(scenario):
    return list(open_stored(f"sim:{scenario}", SourceOptions()).read())


def rhythm(*parts, seed=0, jitter_ms=12):
    """Intervals in ms from (bpm, seconds) parts."""
    rr_ms = np.concatenate([np.full(round(bpm * seconds / 60), 60000 / bpm) for bpm, seconds in parts])
    return rr_ms + np.random.default_rng(seed).normal(0, jitter_ms, len(rr_ms)) * rr_ms / 1000


def as_ecg(rr_ms, rate_hz=250, tail_s=0.6):
    beats_s = np.cumsum(rr_ms) / 1000
    return EcgChunk(synthesise(beats_s, 0, round((beats_s[-1] + tail_s) * rate_hz), rate_hz, 0), rate_hz, 0)


def cut(chunk, start_s, end_s):
    first, last = (round(edge_s * chunk.rate_hz) for edge_s in (start_s, end_s))
    return EcgChunk(chunk.samples[first:last], chunk.rate_hz, first / chunk.rate_hz)


def recut(inputs, sizes):
    """The same input, in chunks of the sizes that an iterator gives."""
    for item in inputs:
        if not isinstance(item, EcgChunk | RrChunk):
            yield item
            continue
        start, length = 0, len(item.samples if isinstance(item, EcgChunk) else item.rr_ms)
        while start < length:
            part = slice(start, start := start + next(sizes))
            if isinstance(item, EcgChunk):
                yield EcgChunk(item.samples[part], item.rate_hz, item.start_s + part.start / item.rate_hz)
            else:
                yield RrChunk(item.rr_ms[part], None if item.time_s is None else item.time_s[part])


def rtmonitor(*arguments, cwd, status=0, **options):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], cwd=cwd, capture_output=True, text=True, timeout=240, **options
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def json_lines(text, kind):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return [m for line in text.splitlines() if (m := json.loads(line, parse_constant=refuse))["type"] == kind]


def csv_table(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))
