"""The estimators on systems whose answers are known: exponents, dimensions and the surrogate test.

The true exponents come from the linearised equations along the same orbits. Phase-randomised surrogates stand for
noise that is Gaussian and stationary, so skew or slow drift alone makes a series differ from them.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import spearmanr

from rtmonitor.base.arrays import Floats
from rtmonitor.chaos.attractor import pointwise_dimension
from rtmonitor.chaos.dimension import box_counting_dimension, correlation_dimension, false_neighbours
from rtmonitor.chaos.surrogate_test import surrogate_test
from rtmonitor.chaos.wolf import wolf_lle
from rtmonitor_simulators import systems
from rtmonitor_simulators.systems import Orbit
from tests.support.known_systems import PERIODIC_BITS, SWEEPS, cosine_sweep, linear_noise, rounded_red_noise

from ..common import FIGURES, print_table

STARTS = np.linspace(0.05, 0.3, 20)


def wolf(orbit: Orbit, dimension: int, delay: int, evolve: int, min_scale: float, max_scale: float) -> float:
    bits = wolf_lle(
        orbit.x, dimension=dimension, delay=delay, evolve=evolve, min_scale=min_scale, max_scale=max_scale
    )
    return np.nan if bits is None else bits / orbit.time_step


def exponents() -> None:
    cases = (
        (
            "logistic map, r = 4, 1,024 points",
            "bit per step",
            partial(systems.logistic, 1024),
            (2, 1, 1, 1e-4, 0.05),
        ),
        ("Henon map, 1,024 points", "bit per step", partial(systems.henon, 1024), (2, 1, 3, 1e-3, 0.1)),
        (
            "Lorenz, 20,000 points 0.05 apart",
            "bit per unit time",
            partial(systems.lorenz, 20000),
            (3, 2, 10, 0.01, 0.5),
        ),
        (
            "Roessler, 20,000 points 0.2 apart",
            "bit per unit time",
            partial(systems.roessler, 20000),
            (3, 7, 30, 0.01, 0.5),
        ),
    )
    rows = []
    for name, unit, make, arguments in cases:
        orbits = [make(start=start) for start in STARTS]
        true, found = np.array([(orbit.bits_per_time, wolf(orbit, *arguments)) for orbit in orbits]).T
        spreads = (f"{values.mean():.3f} ± {values.std():.3f}" for values in (true, found))
        rows.append(
            [name, unit, *spreads, f"{np.abs(found - true).max():.3f}", ", ".join(map(str, arguments))]
        )
    print_table(
        ["20 orbits", "Unit", "Equations", "Wolf", "Worst error", "Dimension, delay, evolve, scales"], rows
    )


def sweeps() -> None:
    rates = np.linspace(3.4, 4, 121)
    orbits = [systems.logistic(1024, r) for r in rates]
    true, found = np.array([(orbit.bits_per_time, wolf(orbit, 2, 1, 1, 1e-4, 0.05)) for orbit in orbits]).T
    curves = {"Logistic map, r": (rates, true, found)}
    curves |= {name: (values, *cosine_sweep(values, make)) for name, (values, make) in SWEEPS.items()}
    figure = Figure(figsize=(10, 3), layout="constrained")
    rows = []
    for panel, (name, (values, true, found)) in zip(figure.subplots(1, 3), curves.items(), strict=True):
        method = "cosine" if name in SWEEPS else "Wolf"
        panel.plot(values, true, color="grey", label="equations")
        panel.plot(values, found, ".", markersize=4, label=method)
        panel.set(xlabel=name, ylabel="bit per cycle" if name in SWEEPS else "bit per step")
        panel.set_ylim(bottom=max(true.min(), -0.5) - 0.1)
        panel.legend(frameon=False)
        periodic = true < PERIODIC_BITS
        sizes = np.abs(found[periodic])
        # A limit cycle's exponent is exactly 0; what a finite orbit adds to it is noise that has ranks too.
        exact = np.where(periodic & (name in SWEEPS), 0, true)
        rows.append(
            [
                f"{name} = {values[0]:g} to {values[-1]:g}",
                method,
                *(f"{spearmanr(known, found, nan_policy='omit').statistic:.2f}" for known in (true, exact)),
                f"{np.abs(found - true)[~periodic].mean():.3f} ({np.sum(~periodic)})",
                f"{np.nanmean(sizes):.3f}, {np.nanmax(sizes):.3f} ({periodic.sum()})",
                np.isnan(found).sum(),
            ]
        )
    print_table(
        [
            "Sweep",
            "Method",
            "Spearman",
            "with cycles at 0",
            "Chaotic: mean error (n)",
            "Periodic: mean and most size (n)",
            "No value",
        ],
        rows,
    )
    FIGURES.mkdir(parents=True, exist_ok=True)
    figure.savefig(FIGURES / "known-systems.png", dpi=100)


def dimensions() -> None:
    rows = []
    for name, true, x, delay in (
        ("Henon, 10,000 points", 1.22, systems.henon(10000).x, 1),
        ("Lorenz, 20,000 points", 2.05, systems.lorenz(20000).x, 3),
    ):
        plateaus = (method(x, delay).plateau for method in (correlation_dimension, box_counting_dimension))
        rows.append(
            [
                name,
                true,
                *(f"{p:.2f}" if p else "none" for p in plateaus),
                false_neighbours(x, delay).vanish_at,
            ]
        )
    print_table(
        ["System", "Known dimension", "Grassberger-Procaccia", "Box counting", "False neighbours vanish at"],
        rows,
    )
    phase = 0.37 * np.arange(8000)
    rows = []
    for name, x in ("sine", np.sin(phase)), ("torus", np.sin(phase) + np.sin(np.sqrt(2) * phase)):
        found = pointwise_dimension(x)
        rows.append([name, f"{found.mean:.2f} ± {found.sd:.2f}", f"{found.rejected} of {len(found.sample)}"])
    print_table(["8,000 points", "Pointwise dimension", "Rejected"], rows)


def surrogates() -> None:
    cases: dict[str, Callable[[int], Floats]] = {
        "Henon": lambda seed: systems.henon(1024, start=seed / 400).x,
        "white noise": partial(linear_noise, poles=()),
        "AR(1), 0.9": partial(linear_noise, poles=(-0.9,)),
        "AR(1), 0.99": partial(linear_noise, poles=(-0.99,)),
        "AR(2), a noisy oscillation": partial(linear_noise, poles=(-1.6, 0.9)),
        "1/f^1.6, rounded to a third of its SD": rounded_red_noise,
        "AR(1), skewed and rounded": lambda seed: np.round(20 * np.exp(0.2 * linear_noise(seed, (-0.7,)))),
    }
    rows = (
        [
            name,
            *(
                sum(surrogate_test(make(seed), 3, 1, kind, seed=1000 + seed).rejected for seed in range(100))
                for kind in ("iaaft", "phase_randomised")
            ),
        ]
        for name, make in cases.items()
    )
    print_table(["Rejected of 100 series of 1,024, at 5 %", "IAAFT", "Phase-randomised"], rows)


if __name__ == "__main__":
    exponents()
    sweeps()
    dimensions()
    surrogates()
