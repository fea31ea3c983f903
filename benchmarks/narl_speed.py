"""The point-process model's speed, and its linear case against the `pointprocess` package."""

from functools import partial

import numpy as np
import pointprocess

from rtmonitor.arrays import Floats
from rtmonitor.config.narl import NarlSettings
from rtmonitor.indices.narl.index import Narl
from rtmonitor.indices.narl.likelihood import AGE_WEIGHT, ANCHOR, INTERVAL, TERMS
from rtmonitor.indices.narl.selection import fit_design
from rtmonitor.indices.narl.state import Status, new_state
from rtmonitor.offline import read_beats

from .common import best_time_s, database, print_table, quiet_stdout

AR_ORDER = 4
DECAY_PER_S = 0.02
WINDOW_S, STEP_S = 90.0, 0.005
WINDOW_BEATS = 110
INVERSE_GAUSSIAN = pointprocess.Distributions.InverseGaussian


def beat_times_s(rr_ms: Floats) -> list[float]:
    return [0.0, *np.cumsum(rr_ms) / 1000]


def peer_fit(times_s: list[float]) -> pointprocess.IGRegressionResult:
    return pointprocess.compute_single_regression(
        times_s, AR_ORDER, True, False, DECAY_PER_S, INVERSE_GAUSSIAN, 1000
    )


def linear_fits(rr_ms: Floats) -> tuple[Floats, Floats]:
    """Ours and the peer's: the constant in seconds, the lags' coefficients, and theta in 1,000 s.

    The peer regresses on intervals, not differences, so our estimator is given those as its terms.
    """
    states = new_state(NarlSettings(linear_order=AR_ORDER - 1, quadratic_order=-1, cubic_order=-1))
    states["penalty_beats"] = 0.0
    design = np.ones((TERMS + 1 + AR_ORDER, len(rr_ms) - AR_ORDER))
    design[INTERVAL], design[ANCHOR] = rr_ms[AR_ORDER:], 0.0
    design[AGE_WEIGHT] = np.exp(-DECAY_PER_S * (rr_ms.sum() - np.cumsum(rr_ms))[AR_ORDER:] / 1000)
    design[TERMS + 1 :] = [rr_ms[AR_ORDER - lag : -lag] for lag in range(1, AR_ORDER + 1)]
    states["anchor_ms"] = rr_ms[-1]
    if fit_design(states, design, 0.0) != Status.FITTED:
        raise SystemExit("the linear fit failed")
    constant_ms, *lags = states["coefficients"][0, : 1 + AR_ORDER]
    peer = peer_fit(beat_times_s(rr_ms))
    ours = [constant_ms / 1000, *lags, 1e-6 / states["dispersion"][0]]
    return np.array(ours), np.array([peer.theta0, *peer.thetap, peer.kappa / 1000])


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
    windows = [beat_times_s(rr_ms[i : i + WINDOW_BEATS]) for i in range(0, count - WINDOW_BEATS, 100)]
    peer_fits_s = [best_time_s(partial(peer_fit, window), repeats=2) for window in windows]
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
        "`pointprocess`, a linear fit, on its fastest window": 1e6 * min(peer_fits_s),
        "`pointprocess`, a linear fit, median": 1e6 * np.median(peer_fits_s),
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
