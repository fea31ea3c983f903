import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from rtmonitor_simulators import systems


@pytest.mark.parametrize(
    ("make", "published_nats"),
    [
        (systems.logistic, math.log(2)),
        (systems.henon, 0.419),
        (systems.lorenz, 0.906),
        (systems.roessler, 0.0714),
    ],
)
def test_the_exponents_are_the_published_ones(make, published_nats):
    assert make(50000).bits_per_time * math.log(2) == pytest.approx(published_nats, rel=0.05)


def oscillator(drive, m, end):
    """The Anishchenko-Astakhov system by SciPy, with its maxima of x. It stops if it runs away."""

    def rates(_, point):
        x, y, z = point
        return m * x + y - x * z, -x, -0.3 * z + 0.15 * drive(x)

    def runs_away(_, point):
        return abs(point[0]) - 1e4

    def maximum(time, point):
        return rates(time, point)[0]

    runs_away.terminal, maximum.direction = True, -1
    return solve_ivp(rates, (0, end), [0.1, 0, 0], "DOP853", events=(runs_away, maximum), rtol=1e-7)


def test_the_oscillator_has_the_period_that_scipy_finds():
    maxima = oscillator(lambda x: (x + abs(x)) * x, 0.6, 300).t_events[1]
    orbit = systems.anishchenko_astakhov(2000, m=0.6)
    assert orbit.maxima_intervals() == pytest.approx(np.diff(maxima)[-1], rel=1e-3)
    assert orbit.bits_per_time == pytest.approx(0, abs=0.005)


@pytest.mark.parametrize("m", [0.6, 1.1])
def test_the_equation_as_pavlov_prints_it_runs_away(m):
    assert oscillator(lambda x: x + abs(x) * x, m, 300).t[-1] < 20
