"""Simulated intervals for the model's tests."""

import numpy as np

from rtmonitor.base.events import Table
from rtmonitor.config.narl import NarlSettings
from rtmonitor.indices.narl.index import Narl
from rtmonitor.indices.narl.state import laguerre_basis

CUBIC = {(0,): -0.35, (1,): 0.25, (0, 0): 0.004, (0, 1): -0.006, (): -0.25, (0, 0, 0): -0.0004}


def resting(beats, seed=0):
    """Breathing and baroreflex oscillations in noise, about 900 ms."""
    rng = np.random.default_rng(seed)
    phases = np.cumsum([[1.4], [0.55]] + 0.25 * rng.standard_normal((2, beats)), axis=1)
    return 900 + 25 * np.sin(phases[0]) + 20 * np.sin(phases[1]) + 8 * rng.standard_normal(beats)


def simulate(coefficients, alpha, beats, sd_ms=8.0, seed=0):
    """Intervals drawn from equations 3 to 5, with the filters as plain convolutions.

    Differences have no level to return to, so a pull far too weak for a fit to notice keeps them near 900 ms.
    """
    rng = np.random.default_rng(seed)
    basis = laguerre_basis(alpha, 4, 30)
    past, rr_ms = np.zeros(30), [900.0]
    for _ in range(beats):
        filters = (basis @ past).tolist()
        mean = rr_ms[-1] - 0.001 * (rr_ms[-1] - 900)
        for term, product in coefficients.items():
            for j in term:
                product *= filters[j]
            mean += product
        rr_ms.append(rng.wald(mean, 900**3 / sd_ms**2))
        past[1:] = past[:-1]
        past[0] = rr_ms[-1] - rr_ms[-2]
    return np.array(rr_ms[1:])


def feed(model, rr_ms, flags=None):
    flags = np.zeros(len(rr_ms), np.uint8) if flags is None else flags
    return Table(model.columns, model.update(np.array(rr_ms, float), flags))


def run(rr_ms, flags=None, **settings):
    return feed(Narl(NarlSettings(**settings)), rr_ms, flags)
