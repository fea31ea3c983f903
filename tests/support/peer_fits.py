"""The linear case of the point-process model, fitted by us and by the `pointprocess` package."""

import numpy as np
import pointprocess

from rtmonitor.base.arrays import Floats
from rtmonitor.config.narl import NarlSettings
from rtmonitor.indices.narl.likelihood import AGE_WEIGHT, ANCHOR, INTERVAL, TERMS
from rtmonitor.indices.narl.selection import fit_design
from rtmonitor.indices.narl.state import Status, new_state

AR_ORDER = 4
DECAY_PER_S = 0.02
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
    orders = {"linear_order": AR_ORDER - 1, "quadratic_order": -1, "cubic_order": -1}
    state = new_state(NarlSettings(**orders, linear_penalty=0.0, nonlinear_penalty=0.0))
    design = np.ones((TERMS + 1 + AR_ORDER, len(rr_ms) - AR_ORDER))
    design[INTERVAL], design[ANCHOR] = rr_ms[AR_ORDER:], 0.0
    design[AGE_WEIGHT] = np.exp(-DECAY_PER_S * (rr_ms.sum() - np.cumsum(rr_ms))[AR_ORDER:] / 1000)
    design[TERMS + 1 :] = [rr_ms[AR_ORDER - lag : -lag] for lag in range(1, AR_ORDER + 1)]
    state.anchor_ms = rr_ms[-1]
    if fit_design(state.memory, design, 0.0) != Status.FITTED:
        raise SystemExit("the linear fit failed")
    constant_ms, *lags = state.coefficients[: 1 + AR_ORDER]
    peer = peer_fit(beat_times_s(rr_ms))
    ours = [constant_ms / 1000, *lags, 1e-6 / state.dispersion]
    return np.array(ours), np.array([peer.theta0, *peer.thetap, peer.kappa / 1000])
