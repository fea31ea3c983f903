"""The local likelihood against a general optimiser and the `pointprocess` package."""

import importlib.util

import numpy as np
import pytest
from scipy import optimize, stats

from rtmonitor.base.events import AFTER_BREAK
from rtmonitor.config.narl import NarlSettings
from rtmonitor.indices.narl.index import Narl
from tests.support.narl_series import feed, resting, run

LINEAR = {"laguerre_alpha": 0.0, "linear_order": 1, "quadratic_order": -1, "cubic_order": -1}
UNPENALISED = {"linear_penalty": 0.0, "nonlinear_penalty": 0.0}
ROW, WAITED_S, MU, SIGMA, HAZARD, IDLE = 0, 1, 2, 3, 6, 7


def between(rr_ms, flags=None, **settings):
    model = Narl(NarlSettings(mode="windowed", step_s=0.05, **settings))
    feed(model, rr_ms, flags)
    return model.take_between()


def plain_fit(rr_ms, waited_ms):
    """The next interval's mean and SD, by Nelder-Mead on scipy's density."""
    d = np.diff(rr_ms)
    x = np.column_stack([np.ones(len(d) - 1), d[1:] / 20, d[:-1] / 20])
    age_ms = (np.sum(rr_ms) - np.cumsum(rr_ms) + waited_ms)[3:]
    weights = np.exp(-age_ms / (1000 * NarlSettings().memory_s)) * (age_ms < 90_000)

    def loss(p):
        mu, theta = rr_ms[2:] + x @ p[:3], np.exp(p[3])
        seen = weights @ stats.invgauss.logpdf(rr_ms[3:], mu[:-1] / theta, scale=theta)
        return -seen - (stats.invgauss.logsf(waited_ms, mu[-1] / theta, scale=theta) if waited_ms else 0)

    p = optimize.minimize(
        loss, [1, 5, -5, 14], method="Nelder-Mead", options={"xatol": 1e-5, "fatol": 1e-9}
    ).x
    mu = rr_ms[-1] + x[-1] @ p[:3]
    return mu, np.sqrt(mu**3 / np.exp(p[3]))


def test_a_fit_at_a_beat_is_the_maximum_of_the_likelihood():
    rr_ms = resting(200)
    out = run(rr_ms, mode="windowed", **LINEAR, **UNPENALISED)
    assert (out["mu_rr_ms"][-1], out["sigma_rr_ms"][-1]) == pytest.approx(plain_fit(rr_ms, 0), abs=0.005)


@pytest.mark.parametrize("waited_ms", [300, 900, 1000, 1300])
def test_a_fit_between_beats_is_the_maximum_with_right_censoring(waited_ms):
    rr_ms = resting(200)
    rows = between(np.append(rr_ms, 1400), **LINEAR, **UNPENALISED)
    (row,) = rows[(rows[:, ROW] == 200) & np.isclose(rows[:, WAITED_S], waited_ms / 1000)]
    mu, sd = plain_fit(rr_ms, waited_ms)
    reference = stats.invgauss((sd / mu) ** 2, scale=mu**3 / sd**2)
    assert (row[MU], row[SIGMA]) == pytest.approx((mu, sd), abs=0.02)
    assert row[HAZARD] == pytest.approx(1000 * reference.pdf(waited_ms) / reference.sf(waited_ms), rel=0.01)


def test_estimates_do_not_know_when_the_beat_will_come():
    early, late = (between(np.append(resting(200), last_ms)) for last_ms in (820, 3000))
    assert np.isfinite(early[-1]).all()
    np.testing.assert_array_equal(late[: len(early)], early)
    assert late[-1, MU] > early[-1, MU] + 50


def test_estimates_fill_each_interval_whatever_the_chunks_and_change_no_beat():
    rr_ms, model = resting(160), Narl(NarlSettings(mode="windowed", step_s=0.05))
    rows, parts = [], []
    for place, interval in enumerate(rr_ms):
        rows.append(feed(model, [interval]).values)
        parts.append(model.take_between() + place * np.eye(8)[ROW])
    np.testing.assert_array_equal(np.concatenate(parts), between(rr_ms))
    np.testing.assert_array_equal(np.concatenate(rows), run(rr_ms, mode="windowed").values)
    assert parts[-1][:, WAITED_S] == pytest.approx(np.arange(0.05, rr_ms[-1] / 1000, 0.05))
    assert parts[-1][0, IDLE] == pytest.approx(rows[-2][0, 3], abs=0.05)


def test_a_long_silence_and_a_break_give_bounded_estimates():
    flags = np.zeros(202, np.uint8)
    flags[200] = AFTER_BREAK
    rows = between(np.append(resting(200), [900, 1e7]), flags)
    assert 200 not in rows[:, ROW]
    assert rows[-1, WAITED_S] < 90
    assert np.isnan(rows[-1, MU:]).all()
    assert not np.isinf(rows).any()


def test_the_linear_case_equals_pointprocess(need):
    need(importlib.util.find_spec("pointprocess"), "pointprocess is not installed")
    from tests.support.peer_fits import linear_fits

    for seed in range(5):
        ours, theirs = linear_fits(resting(100, seed))
        assert ours == pytest.approx(theirs, rel=1e-4, abs=1e-4)
