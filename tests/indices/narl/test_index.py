"""Both estimators, as the monitor uses them."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import signal, stats

from rtmonitor.base.errors import ConfigError
from rtmonitor.base.events import AFTER_BREAK, CORRECTED
from rtmonitor.config.narl import NarlSettings
from rtmonitor.indices.narl.index import Narl
from tests.support.narl_series import CUBIC, feed, resting, run, simulate

MODES = pytest.mark.parametrize("mode", ["recursive", "windowed"])
PLAIN_LAGS = {"laguerre_alpha": 0.0, "linear_order": 1, "lags": 2}
UNPENALISED = {"linear_penalty": 0.0, "nonlinear_penalty": 0.0}


@MODES
@pytest.mark.parametrize("search", [False, True])
def test_any_chunking_gives_the_same_bits(mode, search):
    rng = np.random.default_rng(0)
    rr_ms = np.concatenate([resting(400), np.full(40, 800.0), resting(300, 1)])
    flags = rng.choice(np.array([0, CORRECTED, AFTER_BREAK], np.uint8), len(rr_ms), p=[0.96, 0.03, 0.01])
    whole = run(rr_ms, flags, mode=mode, orthogonal_search=search).values
    assert np.isfinite(whole).all(axis=1).sum() > 400
    for cuts in (np.arange(len(rr_ms)), np.sort(rng.integers(0, len(rr_ms), 20))):
        model = Narl(NarlSettings(mode=mode, orthogonal_search=search))
        parts = [
            feed(model, *part).values
            for part in zip(np.split(rr_ms, cuts), np.split(flags, cuts), strict=True)
        ]
        np.testing.assert_array_equal(np.concatenate(parts), whole)


def test_the_recursive_fit_recovers_a_simulated_model():
    orders = {"laguerre_alpha": 0.2, "linear_order": 1, "quadratic_order": 1, "cubic_order": 0}
    model = Narl(NarlSettings(memory_s=1e9, shape_memory_s=2000.0, **orders))
    feed(model, simulate(CUBIC, 0.2, 30_000))
    found = model.model()
    for term, coefficient in found.coefficients.items():
        assert coefficient == pytest.approx(CUBIC.get(term, 0.0), abs=(0.3, 0.025, 1e-3, 1e-4)[len(term)])
    assert found.shape_ms == pytest.approx(900**3 / 8**2, rel=0.1)


@MODES
def test_exponents_of_a_linear_model_are_its_poles(mode):
    # phi_1 is -1 at lag 1, so this is d[n] = 0.3 d[n-1] + 0.4 d[n-2], with poles at 0.8 and -0.5.
    rr_ms = simulate({(0,): 0.3, (1,): -0.4}, 0.0, 6000, sd_ms=1.0)
    out = run(
        rr_ms, mode=mode, window_s=400.0, memory_s=1000.0, quadratic_order=-1, cubic_order=-1, **PLAIN_LAGS
    )
    assert [np.nanmedian(out[name]) for name in ("lyapunov_1", "lyapunov_2")] == pytest.approx(
        np.log([0.8, 0.5]).tolist(), abs=0.06
    )
    np.testing.assert_array_equal(out["idle"], out["lyapunov_1"])


@MODES
def test_henons_spectrum_is_found_from_intervals_alone(mode):
    rng, x = np.random.default_rng(0), [0.1, 0.1]
    for _ in range(1500):
        x.append(1 - 1.4 * x[-1] ** 2 + 0.3 * x[-2] + 1e-3 * rng.standard_normal())
    rr_ms = 800 + 0.5 * np.cumsum(x)
    out = run(rr_ms, mode=mode, window_s=300.0, quadratic_order=1, cubic_order=1, **PLAIN_LAGS, **UNPENALISED)
    assert np.nanmean(out["lyapunov_1"][500:]) == pytest.approx(0.419, abs=0.03)
    assert np.nanmean(out["lyapunov_2"][500:]) == pytest.approx(-1.623, abs=0.03)


@MODES
@pytest.mark.parametrize("factor", [0.02, 0.3, 2.0])
def test_idle_ignores_the_size_of_the_fluctuations(mode, factor):
    rr_ms = resting(1000)
    change = run(900 + factor * (rr_ms - 900), mode=mode)["idle"] - run(rr_ms, mode=mode)["idle"]
    assert np.nanmean(np.abs(change)) < 0.012


def test_a_sudden_fall_in_amplitude_does_not_lower_the_idle():
    rr_ms, place = resting(12_000), np.arange(12_000) % 400
    change = run(900 + np.where(place < 200, 1.0, 0.3) * (rr_ms - 900))["idle"] - run(rr_ms)["idle"]
    assert -0.03 < np.nanmedian(change[place > 230]) < 0.06


@MODES
def test_rescaled_is_the_previous_rows_prediction(mode):
    rr_ms = resting(2000)
    out = run(rr_ms, mode=mode)
    mu, sd = out["mu_rr_ms"][99:-1], out["sigma_rr_ms"][99:-1]
    expected = stats.invgauss.cdf(rr_ms[100:], (sd / mu) ** 2, scale=mu**3 / sd**2)
    assert out["rescaled"][100:] == pytest.approx(expected, abs=1e-8)
    assert stats.kstest(expected, "uniform").statistic < (0.03 if mode == "recursive" else 0.07)
    assert out["mu_hr_bpm"][99:-1] == pytest.approx(60_000 / mu, rel=2e-3)


def test_the_live_ks_distance_is_that_of_the_latest_beats():
    out = run(resting(1500), ks_beats=256)
    refreshed = np.flatnonzero(np.abs(np.diff(out["ks_distance"])) > 0)[-20:] + 1
    expected = [stats.kstest(out["rescaled"][row - 255 : row + 1], "uniform").statistic for row in refreshed]
    assert len(refreshed) == 20
    assert out["ks_distance"][refreshed] == pytest.approx(expected, abs=1 / 1024)


@MODES
def test_band_powers_are_those_of_the_series(mode):
    poles = np.array([0.9, 0.9]) * np.exp(2j * np.pi * 0.9 * np.array([0.1, 0.27]))
    noise = np.random.default_rng(0).standard_normal(4000)
    rr_ms = 900 + 6 * signal.lfilter([1], np.poly([*poles, *poles.conj()]), noise)
    frequency_hz, density = signal.welch(rr_ms, 1 / 0.9, nperseg=1024)
    lf, hf = (
        density[(frequency_hz >= a) & (frequency_hz < b)].sum() * frequency_hz[1]
        for a, b in ((0.04, 0.15), (0.15, 0.4))
    )
    out = run(rr_ms, mode=mode)
    found = [np.nanmedian(out[name]) for name in ("lf_ms2", "hf_ms2", "lf_hf")]
    assert found == pytest.approx([lf, hf, lf / hf], rel=0.2)
    assert np.nanmedian(out["vlf_ms2"]) < 0.25 * lf


def test_band_powers_of_the_models_own_kernel_integrate_its_spectrum():
    model = Narl(NarlSettings(spectrum_order=0))
    out = feed(model, resting(320))
    for name, band in {"vlf_ms2": (0.0033, 0.04), "lf_ms2": (0.04, 0.15), "hf_ms2": (0.15, 0.4)}.items():
        frequency_hz = np.linspace(*band, 5000)
        assert out[name][-1] == pytest.approx(
            np.trapezoid(model.model().spectrum(frequency_hz), frequency_hz), rel=0.03
        )


def test_the_recursive_fit_resists_a_pause():
    rr_ms = resting(600)
    clean = run(rr_ms)
    rr_ms[400] = 5000.0
    out = run(rr_ms)
    assert out["rescaled"][400] == 1.0
    assert out["mu_rr_ms"][400:].max() < 1150
    assert np.max(out["sigma_rr_ms"][400:] / clean["sigma_rr_ms"][400:]) < 2.5
    assert np.max(np.abs(out["idle"] - clean["idle"])[400:]) < 0.1


def test_the_shape_follows_a_change_in_variance():
    rr_ms = resting(800)
    rr_ms[400:] = 900 + 0.2 * (rr_ms[400:] - 900)
    ratio = run(rr_ms)["sigma_rr_ms"] / run(resting(800))["sigma_rr_ms"]
    assert ratio[500:] == pytest.approx(0.2, rel=0.2)


def test_a_week_of_beats_leaves_no_trace():
    rr_ms = resting(700_000)
    model = Narl(NarlSettings())
    for day in np.split(rr_ms, 14):
        last = feed(model, day).values
        assert np.isfinite(last[200:]).all()
    assert last[-1] == pytest.approx(run(rr_ms[-4000:]).values[-1], rel=0.05, abs=0.03)
    assert last[-1, -4:] == pytest.approx(run(rr_ms[-4000:]).values[-1, -4:], abs=1e-8)


def test_mended_intervals_and_the_step_across_a_break_teach_nothing():
    model = Narl(NarlSettings())
    feed(model, resting(300))
    before = model.model()
    out = feed(model, [700.0, 1000.0, 600.0], np.array([CORRECTED, 0, AFTER_BREAK], np.uint8))
    assert (model.model().coefficients, model.model().shape_ms) == (before.coefficients, before.shape_ms)
    assert np.isnan(out["rescaled"]).tolist() == [True, False, True]
    assert out["mu_rr_ms"][-1] == pytest.approx(600, abs=150)


@MODES
@pytest.mark.parametrize("pattern", [[800.0], [700.0, 900.0], [600.1, 1000.7, 800.3]])
@pytest.mark.parametrize("lead_in", [0, 300])
def test_a_repeating_series_is_empty_with_a_reason_and_recovers(mode, pattern, lead_in):
    model = Narl(NarlSettings(mode=mode))
    feed(model, resting(lead_in))
    assert np.isnan(feed(model, pattern * 200).values[30 if lead_in else 0 :]).all()
    assert {model.remark(column.name) for column in model.columns} == {"no variability"}
    assert model.model() is None
    assert np.isfinite(feed(model, resting(200)).values[-1]).all()
    assert {model.remark(column.name) for column in model.columns} == {""}


@MODES
def test_warming_up_is_reported(mode):
    model = Narl(NarlSettings(mode=mode))
    assert np.isnan(feed(model, resting(20)).values).all()
    assert (model.remark("idle"), model.remark("mu_rr_ms")) == ("warming up 18/90 s", "warming up 19/30")


def test_a_singular_fit_is_empty_with_a_reason_and_recovers():
    # A pure tone spans two dimensions, and the linear terms alone need four.
    model = Narl(NarlSettings(mode="windowed", **UNPENALISED))
    assert np.isnan(feed(model, 900 + 30 * np.sin(np.arange(400))).values[-1]).all()
    assert model.remark("idle") == "fit is singular"
    assert np.isfinite(feed(model, resting(200)).values[-1]).all()


def test_a_fit_that_does_not_converge_is_empty_with_a_reason_and_recovers():
    model = Narl(NarlSettings(mode="windowed"))
    feed(model, [*resting(200), 50_000.0])
    empty = [(np.isnan(feed(model, [rr_ms])["idle"][0]), model.remark("idle")) for rr_ms in resting(150, 1)]
    assert set(empty) == {(True, "fit did not converge"), (False, "")}
    assert empty[-1] == (False, "")


STRETCHES = st.tuples(
    st.sampled_from([0.5, 150.0, 400.0, 900.0, 4000.0, 1e7]),
    st.sampled_from([0.0, 1e-9, 1e-3, 0.05, 0.9]),
    st.sampled_from([0, 0, 0, CORRECTED, AFTER_BREAK]),
    st.integers(1, 70),
)


@MODES
@given(stretches=st.lists(STRETCHES, max_size=6))
@example(stretches=[(900.0, 0.9, 0, 17), (4000.0, 0.0, 0, 20)])  # The first fit comes after the warm-up.
def test_any_series_gives_values_or_reasons_and_then_recovers(mode, stretches):
    rng, model = np.random.default_rng(0), Narl(NarlSettings(mode=mode))
    for level_ms, spread, flag, beats in stretches:
        out = feed(model, level_ms * (1 + spread * rng.uniform(-1, 1, beats)), np.full(beats, flag, np.uint8))
        assert not np.isinf(out.values).any()
        assert all(
            model.remark(c.name) for c, x in zip(model.columns, out.values[-1], strict=True) if np.isnan(x)
        )
    out = feed(model, resting(700 if mode == "recursive" else 200))  # A window forgets sooner.
    assert np.isfinite(out.values[-1]).all()
    assert 10 < out["sigma_rr_ms"][-1] < 40


@pytest.mark.parametrize("settings", [{"lags": 17}, {"cubic_order": 4}, {"memory_s": float("nan")}])
def test_settings_that_the_kernels_have_no_room_for_are_refused(settings):
    with pytest.raises(ConfigError, match=next(iter(settings))):
        Narl(NarlSettings(**settings))


@pytest.mark.parametrize(
    "settings", [{"mode": "Windowed"}, {"orthogonal_search": "false"}, {"nonlinear_penalty": "AUTO"}]
)
def test_settings_made_in_python_that_would_be_misread_are_refused(settings):
    with pytest.raises(ConfigError, match=next(iter(settings))):
        Narl(NarlSettings(**settings))


def test_estimates_between_beats_need_the_windowed_mode():
    with pytest.raises(ValueError, match="windowed"):
        NarlSettings(step_s=0.1)
