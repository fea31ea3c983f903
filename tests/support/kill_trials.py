"""Recordings cut short by kill -9."""

import random
import sqlite3
import time
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtmonitor import EcgChunk, Input
from rtmonitor.base.arrays import Floats
from rtmonitor.recording.reader import RecordedSource
from rtmonitor.sources import SourceOptions, open_stored
from tests.support.forked import Forked
from tests.support.mosquitto import wait_until

SOURCE = "sim:rest?duration=20"


class Trial(NamedTuple):
    played_s: float
    recorded_s: float
    is_intact: bool


def _samples(inputs: Iterable[Input]) -> Floats:
    return np.concatenate([[], *(item.samples for item in inputs if isinstance(item, EcgChunk))])


def kill_trials(count: int, folder: Path, latest_s: float = 3.0) -> list[Trial]:
    """Each replays an ECG in real time, and is killed at a random moment after its file appears."""
    truth, rng, trials = _samples(open_stored(SOURCE, SourceOptions()).read()), random.Random(0), []
    for number in range(count):
        path = folder / f"{number}.rtm"
        with Forked("run", SOURCE, "--record", path, cwd=folder) as process:
            wait_until(path.exists, 200)
            started_s = time.monotonic()
            time.sleep(rng.uniform(0, latest_s))
            process.kill()
            played_s = time.monotonic() - started_s
        source = RecordedSource(path)
        samples = _samples(source.read())
        with closing(sqlite3.connect(path)) as database:
            is_sound = database.execute("PRAGMA integrity_check").fetchone() == ("ok",)
        is_intact = is_sound and np.array_equal(samples, truth[: len(samples)])
        trials.append(Trial(played_s, len(samples) / 250, is_intact))
    return trials
