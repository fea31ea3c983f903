import json

import numpy as np
import pytest
from scipy.stats import spearmanr

from rtmonitor.base.errors import InputError
from rtmonitor.chaos.pavlov import FIGURES, cosine_lle, cosine_transform, spectral_figures, steady_figures
from tests.support.actes import load_tests
from tests.support.known_systems import PERIODIC_BITS, SWEEPS, cosine_sweep, linear_noise


def heart(length, seed=0):
    return 800 + 15 * linear_noise(seed, (-0.6,), length)


def waves(*amplitudes_and_hz):
    time_s, nn_ms = 0.0, []
    while time_s < 400:
        nn_ms.append(800 + sum(size * np.sin(2 * np.pi * hz * time_s) for size, hz in amplitudes_and_hz))
        time_s += nn_ms[-1] / 1000
    return np.array(nn_ms)


def test_the_transform_is_one_cosine_for_each_interval():
    time = np.arange(40) / 10
    expected = np.cos(2 * np.pi * np.where(time < 1, time, (time - 1) / 3))
    assert cosine_transform([1, 3]) == pytest.approx(expected)


@pytest.mark.parametrize("name", SWEEPS)
def test_the_cosine_exponent_follows_the_true_one(name):
    """At every other step of the sweep that `benchmarks.chaos.known_systems` makes."""
    values, make = SWEEPS[name]
    true, found = cosine_sweep(values[::2], make)
    periodic = true < PERIODIC_BITS
    assert 0.25 < periodic.mean() < 0.73
    assert np.abs(found[periodic]).max() < 0.06
    assert spearmanr(np.where(periodic, 0, true), found).statistic >= 0.8


def test_the_exponent_is_per_beat_whatever_the_rate():
    assert cosine_lle(heart(400) / 2) == pytest.approx(cosine_lle(heart(400)), abs=1e-3)


def test_lf_and_hf_are_the_powers_of_known_waves():
    found = spectral_figures(waves((30, 0.095), (15, 0.255)))
    assert (found.lf_ms2, found.hf_ms2, found.lf_hf) == pytest.approx((450, 112.5, 4), rel=0.06)


def test_the_entropies_are_divided_by_the_energy():
    found = spectral_figures(waves((20, 0.095), (20, 0.255)))
    assert found.entropy_spectrum * (found.lf_ms2 + found.hf_ms2) == pytest.approx(np.log(2), abs=0.03)
    found = spectral_figures(
        np.random.default_rng(0).permutation(np.repeat([750, 781.25, 812.5, 843.75], 100))
    )
    assert found.entropy_distribution * (found.lf_ms2 + found.hf_ms2) == pytest.approx(np.log(4))


def test_the_steady_stretch_comes_after_the_transient():
    figures = steady_figures(heart(700) - 150 + 300 * np.exp(-np.arange(700) / 50))
    assert (figures["comparable"], figures["remark"]) == (True, "")
    assert 350 <= figures["beats"] <= 500
    assert all(figures[name] > 0 for name in FIGURES)


@pytest.mark.parametrize(
    ("nn_ms", "remark", "has_exponent"),
    [
        (heart(600) - np.linspace(0, 300, 600), "a ramp", True),
        (heart(2000) - np.minimum(np.linspace(0, 500, 2000), 350), "a ramp", True),
        (heart(200), "needs 350 steady beats; there are 200", True),
        (heart(20), "needs 350", False),
        (np.empty(0), "needs 350", False),
        (np.full(500, 800.0), "constant or alternating", False),
        (np.tile([700.0, 900.0], 250), "constant or alternating", False),
    ],
)
def test_what_is_not_comparable_says_why(nn_ms, remark, has_exponent):
    figures = json.loads(json.dumps(steady_figures(nn_ms), allow_nan=False))
    assert figures["comparable"] is False
    assert remark in figures["remark"]
    assert (figures["cosine_lle_bits_per_beat"] is not None) == has_exponent


def test_no_graded_test_passes_for_steady(data):
    for test in load_tests():
        load_ms = test.rr_ms[
            (test.time_s > test.load_s) & (test.time_s < test.recovery_s) & (test.rr_ms < 1500)
        ]
        assert "a ramp" in steady_figures(load_ms[-2000:])["remark"]


def test_bad_intervals_are_refused():
    with pytest.raises(InputError, match="needs 100 values"):
        cosine_lle(heart(50))
    with pytest.raises(InputError, match="positive"):
        cosine_lle(heart(200) - 800)
    with pytest.raises(InputError, match="needs 100 s"):
        spectral_figures(heart(50))
