"""What kill -9 costs a recording, and what a day of a strap's ECG takes on disk."""

import random
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtmonitor import EcgChunk, Input
from rtmonitor.arrays import Floats
from rtmonitor.recording.reader import RecordedSource
from rtmonitor.recording.writer import Writer, create
from rtmonitor.sources import SourceOptions, open_stored

from .common import print_table
from .mosquitto import wait_until

SOURCE = "sim:rest?duration=20"
KILLS = 50
DAY_S = 86_400
FRAME_SAMPLES = 73


class Trial(NamedTuple):
    played_s: float
    recorded_s: float
    is_intact: bool


def _samples(inputs: Iterable[Input]) -> Floats:
    return np.concatenate([[], *(item.samples for item in inputs if isinstance(item, EcgChunk))])


def kill_trials(count: int, folder: Path) -> list[Trial]:
    """Each replays an ECG in real time, and is killed at a random moment after its file appears."""
    truth, rng, trials = _samples(open_stored(SOURCE, SourceOptions()).read()), random.Random(0), []
    for number in range(count):
        path = folder / f"{number}.rtm"
        command = [sys.executable, "-m", "rtmonitor", "run", SOURCE, "--record", str(path)]
        with subprocess.Popen(
            command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        ) as process:
            wait_until(path.exists, 200)
            started_s = time.monotonic()
            time.sleep(rng.uniform(0, 3))
            process.kill()
            played_s = time.monotonic() - started_s
        source = RecordedSource(path)
        samples = _samples(source.read())
        with closing(sqlite3.connect(path)) as database:
            is_sound = database.execute("PRAGMA integrity_check").fetchone() == ("ok",)
        is_intact = is_sound and np.array_equal(samples, truth[: len(samples)])
        trials.append(Trial(played_s, len(samples) / 250, is_intact))
    return trials


def day_size_mb(folder: Path) -> float:
    """The worst case: the rate changes with every frame, so no two frames are joined."""
    path, rng, start_s, frames = folder / "day.rtm", np.random.default_rng(0), 0.0, []
    create(path, {})
    while start_s < DAY_S:
        frames.append(EcgChunk(rng.normal(0, 300, FRAME_SAMPLES).round(), rng.normal(130, 0.001), start_s))
        start_s = frames[-1].end_s
    with closing(Writer(path)) as writer:
        writer.append(frames, [], {})
    return path.stat().st_size / 1e6


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        trials, size_mb = kill_trials(KILLS, Path(name)), day_size_mb(Path(name))
    print_table(
        ["Measure", "Result"],
        [
            [
                "files that open, sample for sample, after `kill -9`",
                f"{sum(t.is_intact for t in trials)} of {KILLS}",
            ],
            ["most that was missing from the end", f"{max(t.played_s - t.recorded_s for t in trials):.2f} s"],
            ["a day of 130 Hz ECG", f"{size_mb:.0f} MB"],
        ],
    )


if __name__ == "__main__":
    main()
