"""The model's parts against the paper's formulas, scipy and known exponents."""

from math import comb

import numpy as np
import pytest
from scipy import stats

from rtmonitor.config.narl import NarlSettings
from rtmonitor.indices.narl import density, lyapunov, series
from rtmonitor.indices.narl.state import laguerre_basis, new_state, terms_of


@pytest.fixture(autouse=True)
def plain_python(monkeypatch):
    """Helpers have no Python entry point, so these tests run the functions that they are compiled from."""
    for module in (density, lyapunov, series):
        for name, value in list(vars(module).items()):
            if hasattr(value, "py_func"):
                monkeypatch.setattr(module, name, value.py_func)


def state_of(**settings):
    return new_state(NarlSettings(**settings))


def inverse_gaussian(mu_ms, theta):
    return stats.invgauss(mu_ms / theta, scale=theta)


@pytest.mark.parametrize("alpha", [0.01, 0.2, 0.6])
def test_laguerre_functions_are_the_papers_and_orthonormal(alpha):
    def phi(j, n):
        total = sum(
            (-1) ** i * comb(n, i) * comb(j, i) * alpha ** (j - i) * (1 - alpha) ** i for i in range(j + 1)
        )
        return alpha ** ((n - j) / 2) * (1 - alpha) ** 0.5 * total

    basis = laguerre_basis(alpha, 5, 200)
    assert basis[:, :20] == pytest.approx(
        np.array([[phi(j, n) for n in range(20)] for j in range(5)]), abs=1e-12
    )
    assert basis @ basis.T == pytest.approx(np.eye(5), abs=1e-12)


def test_each_symmetric_term_has_one_coefficient():
    terms = terms_of(NarlSettings(linear_order=1, quadratic_order=1, cubic_order=0))
    assert terms == [(), (0,), (1,), (0, 0), (0, 1), (1, 1), (0, 0, 0)]


def test_jacobian_equals_finite_differences():
    rng = np.random.default_rng(1)
    settings = {"laguerre_alpha": 0.3, "linear_order": 4, "quadratic_order": 3, "cubic_order": 2, "lags": 12}
    terms = terms_of(NarlSettings(**settings))
    coefficients = [rng.normal() * 0.05 ** max(len(term) - 1, 0) for term in terms]

    def after(differences):
        state = state_of(**settings)
        state.coefficients[: len(terms)], state.anchor_ms = coefficients, 900.0
        for difference in differences:
            series.advance_filters(state, difference)
        series.fill_regressors(state)
        return state

    differences = 10 * rng.standard_normal(30)
    state = after(differences)
    assert state.filters[:5] == pytest.approx(laguerre_basis(0.3, 5, 30) @ differences[::-1])
    lyapunov.fill_jacobian_row(state, state.filters)
    slopes = [
        (
            series.predicted_mean(after(differences + nudge))
            - series.predicted_mean(after(differences - nudge))
        )
        / 2e-4
        for nudge in 1e-4 * np.eye(30)[::-1][:12]
    ]
    assert state.jacobian_row[:12] == pytest.approx(slopes, abs=1e-7)


def exponents(rows):
    state = state_of(lags=len(rows[0]))
    lyapunov.reset_directions(state)
    total = np.zeros(state.lags)
    for row in rows:
        state.jacobian_row[: state.lags] = row
        lyapunov.qr_step(state)
        total += state.log_stretch[: state.lags]
    return total / len(rows)


def henon(count):
    x = [0.1, 0.1]
    for _ in range(count + 100):
        x.append(1 - 1.4 * x[-1] ** 2 + 0.3 * x[-2])
    return np.array(x[-count:])


def test_qr_steps_give_henons_spectrum():
    assert exponents([(-2.8 * x, 0.3) for x in henon(10_000)]) == pytest.approx([0.419, -1.623], abs=0.008)


def test_qr_steps_equal_numpys():
    rows = np.random.default_rng(2).standard_normal((200, 6))
    q, total = np.eye(6), np.zeros(6)
    for row in rows:
        q, r = np.linalg.qr(np.vstack([row, np.eye(6)[:-1]]) @ q)
        total += np.log(np.abs(np.diag(r)))
    assert exponents(rows) == pytest.approx(total / len(rows), abs=1e-9)


def test_a_singular_jacobian_leaves_the_dominant_exponent_right():
    found = exponents([(0.5, 0.0, 0.0)] * 500)
    assert np.isfinite(found).all()
    assert found[0] == pytest.approx(np.log(0.5), abs=0.01)


@pytest.mark.parametrize("sd_ms", [2.0, 30.0, 300.0])
@pytest.mark.parametrize("sds_late", [-2.5, -0.3, 0.0, 1.0, 6.0])
def test_density_equals_scipys(sd_ms, sds_late):
    mu, theta, rr = 900.0, 900.0**3 / sd_ms**2, 900.0 + sds_late * sd_ms
    reference = inverse_gaussian(mu, theta)

    def log_s(mu, theta):
        return inverse_gaussian(mu, theta).logsf(rr)

    h = 1e-2 * sd_ms
    expected = (
        log_s(mu, theta),
        (log_s(mu + h, theta) - log_s(mu - h, theta)) / (2 * h),
        (log_s(mu + h, theta) - 2 * log_s(mu, theta) + log_s(mu - h, theta)) / h**2,
        (log_s(mu, theta * 1.001) - log_s(mu, theta * 0.999)) / (0.002 * theta),
        reference.pdf(rr) / reference.sf(rr),
    )
    assert density.distribution(rr, mu, 1 / theta) == pytest.approx(reference.cdf(rr), abs=1e-9)
    assert density.survival(rr, mu, 1 / theta) == pytest.approx(expected, rel=2e-3, abs=1e-14)


def test_moments_equal_those_of_samples():
    rr_ms = np.random.default_rng(3).wald(800.0, 20_000.0, 1_000_000)
    expected = (rr_ms.std(), np.mean(60_000 / rr_ms), np.std(60_000 / rr_ms))
    assert density.moments(800.0, 1 / 20_000.0) == pytest.approx(expected, rel=3e-3)
