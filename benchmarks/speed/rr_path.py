"""What a beat costs after its detection, beside the point-process fit of `pointprocess`.

release.py also runs this with earlier versions of rtmonitor, so it uses only names that they have.
"""

import tempfile
from pathlib import Path

import numpy as np

from rtmonitor import Monitor, RrChunk
from rtmonitor.config.load import Layers
from rtmonitor.runtime.analysis import Job, analyse
from rtmonitor.sources import SourceOptions, open_stored
from rtmonitor.sources.replay import read_beats

from ..common import best_time_s, best_times_s, print_table, quiet_stdout
from .days import day_of_intervals

PEER_BEATS, CHUNK_BEATS = 5000, 8192


def costs_us() -> dict[str, float]:
    """The processor time of a beat. The peer fits a linear model of order 8 to 90 s, once a second."""
    import pointprocess

    day, options = str(day_of_intervals()), SourceOptions()
    beats = read_beats(day)
    rr_ms, peer_times_s = beats["rr_ms"][1:], (np.cumsum(beats.nn.nn_ms[:PEER_BEATS]) / 1000).tolist()

    def peer() -> None:
        distribution = pointprocess.Distributions.InverseGaussian
        pointprocess.compute_full_regression(
            peer_times_s, 90.0, 1.0, 8, True, False, 0.02, distribution, 1000
        )

    def monitor_alone() -> None:
        monitor = Monitor()
        for first in range(0, len(rr_ms), CHUNK_BEATS):
            monitor.feed(RrChunk(rr_ms[first : first + CHUNK_BEATS]))

    with quiet_stdout():
        peer_s, alone_s = best_times_s(peer, monitor_alone)
    with tempfile.TemporaryDirectory() as folder:
        job = Job(day, Path(folder) / "results", Layers(), options)
        with_files_s = best_time_s(lambda: analyse(job, open_stored(day, options)))
    return {
        "`pointprocess`": 1e6 * peer_s / PEER_BEATS,
        "the RR path": 1e6 * alone_s / len(rr_ms),
        "the RR path with reading and writing": 1e6 * with_files_s / len(rr_ms),
    }


def main() -> None:
    costs = costs_us()
    print_table(
        ["For each beat", "Time", "Times as fast as the peer"],
        ([title, f"{us:.2f} µs", f"{costs['`pointprocess`'] / us:.1f}"] for title, us in costs.items()),
    )


if __name__ == "__main__":
    main()
