"""The whole monitor at work. Name parts to run only those: cohort, screen, capacity, week."""

import os
import pty
import select
import subprocess
import termios
import time
from pathlib import Path

import psutil

from tests.support.data import database
from tests.support.running import COMMAND

from ..common import print_table, run_named_parts
from .capacity import capacity_row, week_rows

SUBJECT_COUNTS = (250, 250, 250, 500, 1000)


def cohort(folder: Path) -> None:
    command = [*COMMAND, "analyze", str(database("nsr2db")), "--out", "cohort", "--jobs", "2"]
    start_s = time.monotonic()
    subprocess.run(command, cwd=folder, capture_output=True, check=True)
    seconds = time.monotonic() - start_s
    print_table(
        ["Cohort", "Time"],
        [[f"{len(list(folder.glob('cohort/*/beats.csv')))} days of nsr2db, `--jobs 2`", f"{seconds:.0f} s"]],
    )


def _dashboard_share(folder: Path, columns: int, rows: int) -> float:
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (rows, columns))
    environment = os.environ | {"TERM": "xterm-256color", "TMPDIR": str(folder)}
    command = [*COMMAND, "demo", "--mqtt", "embedded", "--set", "mqtt.embedded_port=0"]
    with psutil.Popen(
        command, cwd=folder, env=environment, stdin=theirs, stdout=theirs, stderr=theirs
    ) as process:

        def watch(seconds: float) -> float:
            end_s = time.monotonic() + seconds
            while time.monotonic() < end_s:
                if select.select([ours], [], [], 0.1)[0]:
                    os.read(ours, 1 << 16)
            return float(sum(process.cpu_times()[:2]))

        share = (-watch(10) + watch(20)) / 20
        process.kill()
    return share


def screen(folder: Path) -> None:
    sizes = ((80, 24), (160, 48))
    print_table(
        ["`demo` with its dashboard and broker", "Share of a core"],
        ([f"{c} x {r}", f"{100 * _dashboard_share(folder, c, r):.1f} %"] for c, r in sizes),
    )


def capacity(_folder: Path) -> None:
    header = [
        "Subjects",
        "Share of a core",
        "Each second of each",
        "Memory of each",
        "Alarms received",
        "Median delay",
        "99th percentile",
    ]
    print_table(header, map(capacity_row, SUBJECT_COUNTS))


def week(_folder: Path) -> None:
    print_table(["Day", "Memory", "Cost of a beat"], week_rows())


if __name__ == "__main__":
    run_named_parts(cohort, screen, capacity, week)
