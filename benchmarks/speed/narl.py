"""The point-process model's speed, and its linear case against the `pointprocess` package."""

import numpy as np
import pointprocess

from rtmonitor.base.arrays import Floats
from rtmonitor.config.narl import NarlSettings
from rtmonitor.indices.narl.index import Narl
from rtmonitor.sources.replay import read_beats
from tests.support.data import database
from tests.support.peer_fits import (
    AR_ORDER,
    DECAY_PER_S,
    INVERSE_GAUSSIAN,
    beat_times_s,
    linear_fits,
    peer_fit,
)

from ..common import best_time_s, print_table, quiet_stdout

WINDOW_S, STEP_S = 90.0, 0.005
WINDOW_BEATS = 110


def microseconds(settings: NarlSettings, rr_ms: Floats, block: int) -> float:
    blocks = [
        (part, np.zeros(len(part), np.uint8)) for part in np.split(rr_ms, range(block, len(rr_ms), block))
    ]

    def work() -> None:
        model = Narl(settings)
        for part, flags in blocks:
            model.update(part, flags)

    return 1e6 * best_time_s(work)


def print_speed(rr_ms: Floats) -> None:
    count = len(rr_ms)
    stretch_ms = rr_ms[:1000]
    times_s, steps = beat_times_s(stretch_ms), (stretch_ms.sum() / 1000 - WINDOW_S) / STEP_S
    with quiet_stdout():
        peer_steps_s = best_time_s(
            lambda: pointprocess.compute_full_regression(
                times_s, WINDOW_S, STEP_S, AR_ORDER, True, True, DECAY_PER_S, INVERSE_GAUSSIAN, 1000
            ),
            repeats=2,
        )
    figures = {
        "Recursive, all columns, a beat in bulk": microseconds(NarlSettings(), rr_ms, count) / count,
        "Recursive, a beat fed alone": microseconds(NarlSettings(), rr_ms, 1) / count,
        "Windowed, a cubic fit at a beat with its exponents": microseconds(
            NarlSettings(mode="windowed"), rr_ms, count
        )
        / count,
        "Windowed, a censored 5 ms step with its exponents": microseconds(
            NarlSettings(mode="windowed", step_s=STEP_S), stretch_ms, count
        )
        / steps,
        "`pointprocess`, a censored 5 ms step": 1e6 * peer_steps_s / steps,
    }
    print_table(["Work", "Microseconds"], [[name, f"{figure:.1f}"] for name, figure in figures.items()])


def main() -> None:
    nn_ms = read_beats(str(database("prcp") / "12744.wqrs"))["nn_ms"]
    nn_ms = nn_ms[np.isfinite(nn_ms)]
    print_speed(nn_ms)
    windows = np.split(nn_ms, range(WINDOW_BEATS, len(nn_ms), WINDOW_BEATS))[:-1]
    fits = [linear_fits(window) for window in windows]
    pairs = [
        pair for pair, window in zip(fits, windows, strict=True) if peer_fit(beat_times_s(window)).converged
    ]
    ours, theirs = np.swapaxes(pairs, 0, 1)
    worst = (np.abs(ours - theirs)[:, :-1].max(), np.abs(ours / theirs - 1)[:, -1].max())
    print_table(
        ["Windows", "`pointprocess` converged", "Greatest difference: coefficients", "theta, relative"],
        [[len(windows), len(pairs), *(f"{difference:.0e}" for difference in worst)]],
    )


if __name__ == "__main__":
    main()
