"""What a Dask cluster adds to each file, and its scheduler's memory. Give a number of files, or it takes 10,000."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from tests.support.cluster import Cluster
from tests.support.running import COMMAND, rhythm

from ..common import print_table


def analyse_s(folder: Path, *options: str, watched: psutil.Process | None = None) -> tuple[float, float]:
    """The elapsed time, and the most memory in MB that the watched process, or else the command, had."""
    start_s, peak_bytes = time.monotonic(), 0
    with psutil.Popen([*COMMAND, "analyze", "in", *options], cwd=folder, stderr=subprocess.DEVNULL) as run:
        while run.poll() is None:
            peak_bytes = max(peak_bytes, (watched or run).memory_info().rss)
            time.sleep(0.1)
    assert run.returncode == 0
    return time.monotonic() - start_s, peak_bytes / 1e6


def main(files: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "in").mkdir()
        text = "".join(f"{rr_ms:.0f}\n" for rr_ms in rhythm((70, 30)))
        for number in range(files):
            (folder / "in" / f"{number}.txt").write_text(text)
        jobs_s, command_mb = analyse_s(folder, "--out", "local", "--jobs", "2")
        with Cluster(folder) as cluster:
            cluster.add_workers("a", "b")
            scheduler = psutil.Process(cluster.scheduler.pid)
            idle_mb = scheduler.memory_info().rss / 1e6
            cluster_s, scheduler_mb = analyse_s(
                folder, "--out", "remote", "--cluster", cluster.address, watched=scheduler
            )
    print_table(
        [f"{files:,} files of 30 s", "Figure"],
        [
            ["each file, `--jobs 2`", f"{1000 * jobs_s / files:.1f} ms"],
            ["each file, a cluster of two workers", f"{1000 * cluster_s / files:.1f} ms"],
            ["the scheduler's memory: idle, and at its peak", f"{idle_mb:.0f} MB, {scheduler_mb:.0f} MB"],
            ["the command's own peak memory, `--jobs 2`", f"{command_mb:.0f} MB"],
        ],
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000)
