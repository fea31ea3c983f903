import numpy as np
import pytest

from rtmonitor.base.errors import InputError
from rtmonitor.chaos.series import heart_rate
from rtmonitor.chaos.surrogate_test import surrogate_test
from rtmonitor.chaos.surrogates import iaaft, phase_randomised
from rtmonitor_simulators import systems
from tests.support.known_systems import linear_noise, rounded_red_noise


def amplitudes(x):
    return np.abs(np.fft.rfft(x))


@pytest.mark.parametrize("length", [1000, 1001])
def test_phase_randomising_keeps_the_mean_and_the_spectrum(length):
    x = 5 + systems.henon(length).x
    surrogate = phase_randomised(x, np.random.default_rng(0))
    assert amplitudes(surrogate) == pytest.approx(amplitudes(x))
    assert surrogate.mean() == pytest.approx(x.mean())
    assert abs(np.corrcoef(x, surrogate)[0, 1]) < 0.3


@pytest.mark.parametrize("x", [systems.henon(1001).x, 800 + 8 * np.round(4 * linear_noise(0, (-0.9,)))])
def test_iaaft_keeps_the_values_and_nearly_the_spectrum(x):
    surrogate = iaaft(x, np.random.default_rng(0))
    np.testing.assert_array_equal(np.sort(surrogate), np.sort(x))
    assert np.linalg.norm(amplitudes(surrogate) - amplitudes(x)) < 0.03 * np.linalg.norm(amplitudes(x)[1:])
    assert abs(np.corrcoef(x, surrogate)[0, 1]) < 0.4


@pytest.mark.parametrize(
    "x", [np.full(500, 3.0), np.tile([1.0, 2.0], 250), np.append(linear_noise(0, ()), 1e12)]
)
def test_iaaft_of_a_degenerate_series_is_a_permutation(x):
    np.testing.assert_array_equal(np.sort(iaaft(x, np.random.default_rng(0))), np.sort(x))


@pytest.mark.parametrize("kind", ["iaaft", "phase_randomised"])
def test_henon_is_rejected(kind):
    test = surrogate_test(systems.henon(600).x, 2, 1, kind)
    assert test.rejected
    assert test.correlation_dimension.p_value == test.prediction_error.p_value == 1 / 40


def test_linear_noise_is_rejected_at_most_one_time_in_ten():
    """`benchmarks.chaos.known_systems` tries a hundred series of each of six kinds."""
    p_values = np.array(
        [surrogate_test(linear_noise(n, (-0.8,), 300), 3, 1, seed=1000 + n).p_value for n in range(40)]
    )
    assert np.mean(p_values <= 0.05) <= 0.1
    assert np.mean(p_values <= 0.5) >= 0.25


def test_resampling_does_not_pass_for_structure():
    def rejected(seed):
        nn_ms = 1000 + 40 * linear_noise(seed, (-0.5,), 300)
        return surrogate_test(nn_ms, 3, 1, seed=1000 + seed, prepare=heart_rate).rejected

    assert sum(map(rejected, range(10))) <= 2


def test_the_seed_decides_the_surrogates():
    first, again, other = (surrogate_test(linear_noise(0, (), 300), 3, 1, count=5, seed=s) for s in (1, 1, 2))
    assert list(first.prediction_error.surrogates) == list(again.prediction_error.surrogates)
    assert list(first.prediction_error.surrogates) != list(other.prediction_error.surrogates)


def test_an_unknown_kind_is_named():
    with pytest.raises(InputError, match=r"'shuffle'.*iaaft"):
        surrogate_test(linear_noise(0, ()), 3, 1, "shuffle")


def test_iaaft_does_not_roughen_rounded_values():
    def roughness(cycle):
        return np.std(cycle - np.roll(cycle, 1))

    rng = np.random.default_rng(0)
    ratios = [roughness(iaaft(x, rng)) / roughness(x) for x in map(rounded_red_noise, range(10))]
    assert np.mean(ratios) == pytest.approx(1, abs=0.03)


def test_rounding_does_not_pass_for_structure():
    rounded = [np.round(1.5 * linear_noise(seed, (-0.8,), 500)) for seed in range(10)]
    assert sum(surrogate_test(x, 3, 1, "phase_randomised", seed=1000).rejected for x in rounded) <= 2
