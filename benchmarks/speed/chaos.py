"""The speed of Wolf's exponent, of each whole-series method beside NeuroKit2's, and of the chaos command."""

import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

from rtmonitor.base.arrays import Floats
from rtmonitor.chaos import attractor, delay, dimension, pavlov, surrogates
from rtmonitor.chaos.wolf import wolf_lle
from rtmonitor.config.chaos import PointwiseSettings, WolfSettings
from rtmonitor.indices.lle import Wolf
from rtmonitor.indices.pointwise import Pointwise
from rtmonitor.sources.replay import read_beats
from tests.support.data import database

from ..common import best_time_s, print_table
from .versions import this_checkout

RECORD = "nsr002.ecg"
HOUR_BEATS = 4096


def trends(nn_ms: Floats) -> None:
    windows = nn_ms[: len(nn_ms) // 1024 * 1024].reshape(-1, 1024)
    flags = np.zeros(len(nn_ms), np.uint8)
    costs = {
        "Wolf, one window of 1,024 beats": (
            lambda: [wolf_lle(window) for window in windows],
            len(windows),
        ),
        "Wolf as a trend, each beat": (lambda: Wolf(WolfSettings()).update(nn_ms, flags), len(nn_ms)),
        "pointwise dimension as a trend, each beat": (
            lambda: Pointwise(PointwiseSettings()).update(nn_ms, flags),
            len(nn_ms),
        ),
    }
    rows = ([name, f"{1e6 * best_time_s(work, 3) / count:.1f}"] for name, (work, count) in costs.items())
    print_table(["Mean over a day", "Microseconds"], rows)


def against_neurokit(nn_ms: Floats) -> None:
    import neurokit2 as nk

    warnings.simplefilter("ignore")
    hours = [nn_ms[start : start + HOUR_BEATS] for start in range(10000, 90000, 20000)]
    rng = np.random.default_rng(0)
    methods: dict[str, tuple[Callable[[Floats], object], Callable[[Floats], object]]] = {
        "largest exponent, 1,024 beats (theirs: Rosenstein)": (
            lambda x: wolf_lle(x[:1024]),
            lambda x: nk.complexity_lyapunov(x[:1024], delay=10, dimension=4, separation=30),
        ),
        "autocorrelation, 50 lags": (
            delay.autocorrelation,
            lambda x: nk.complexity_delay(x, method="theiler1990"),
        ),
        "mutual information, 50 lags": (delay.mutual_information, nk.complexity_delay),
        "average displacement, 50 lags": (
            delay.average_displacement,
            lambda x: nk.complexity_delay(x, method="rosenstein1994"),
        ),
        "false neighbours, dimensions 1 to 10": (
            lambda x: dimension.false_neighbours(x, 5, 10),
            lambda x: nk.complexity_dimension(x, 5, 10, method="fnn"),
        ),
        "correlation dimension, dimension 5": (
            lambda x: dimension.correlation_dimension(x, 5, 5),
            lambda x: nk.fractal_correlation(x, 5, 5),
        ),
        "IAAFT surrogate": (
            lambda x: surrogates.iaaft(x, rng),
            lambda x: nk.signal_surrogate(x, random_state=rng),
        ),
        "recurrences, 2,000 beats": (
            lambda x: attractor.recurrences(x[:2000]),
            lambda x: nk.recurrence_matrix(x[:2000], 9, 20),
        ),
        "LF and HF, 500 beats": (
            lambda x: pavlov.spectral_figures(x[:500]),
            lambda x: nk.hrv_frequency({"RRI": x[:500], "RRI_Time": x[:500].cumsum() / 1000}),
        ),
    }
    rows = []
    for name, pair in methods.items():
        ours, theirs = (best_time_s(lambda f=f: [f(x) for x in hours], 3) / len(hours) for f in pair)
        rows.append([name, f"{1e3 * ours:.3g}", f"{1e3 * theirs:.4g}", f"{theirs / ours:.1f}"])
    print_table(["4,096 beats unless stated", "rtmonitor (ms)", "NeuroKit2 (ms)", "Times as fast"], rows)


def whole_command(folder: Path) -> None:
    version, record = this_checkout(folder), database("nsr2db") / RECORD

    def figures(*options: str) -> list[str]:
        cost = version.python("-m", "rtmonitor", "chaos", record, "--out", "out", *options)
        return [f"{cost.elapsed_s:.1f}", f"{cost.processor_s:.1f}", f"{cost.peak_mb:.0f}"]

    hour, rate = ("--start", "2:00:00", "--end", "3:00:00"), ("--series", "heart-rate")
    figures(*hour)  # It may have to compile.
    cases = {"an hour": hour, "an hour, heart rate": hour + rate, "a day": (), "a day, heart rate": rate}
    rows = ([name, *figures(*options)] for name, options in cases.items())
    print_table(["`rtmonitor chaos`, warm cache", "Elapsed (s)", "Processor (s)", "Peak memory (MB)"], rows)


def main() -> None:
    # First, since a child's peak memory starts from its parent's.
    with tempfile.TemporaryDirectory() as folder:
        whole_command(Path(folder))
    nn_ms = read_beats(str(database("nsr2db") / RECORD)).nn.nn_ms
    trends(nn_ms)
    against_neurokit(nn_ms)


if __name__ == "__main__":
    main()
