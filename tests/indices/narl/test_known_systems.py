"""The IDLE at the defaults, through the whole monitor, with intervals rounded to 1 ms."""

import numpy as np
import pytest

from tests.support.default_indices import FIRST_RELEASE, as_beats, known, median_of, noisy_sine
from tests.support.narl_series import resting, run

RATES = pytest.mark.parametrize("mean_ms", [550, 1100])


def idle_and_truth(name, mean_ms, **settings):
    series, true = known(name)
    return median_of("idle", as_beats(series, mean_ms), **settings), true


@pytest.mark.parametrize("mean_ms", [450, 800, 1100])
def test_henon_is_within_a_quarter(mean_ms):
    idle, true = idle_and_truth("Henon", mean_ms)
    assert idle == pytest.approx(true, rel=0.25)


@RATES
@pytest.mark.parametrize("name", ["logistic, r = 4", "logistic, r = 3.8", "Roessler, every 1.0"])
def test_chaos_has_over_half_its_exponent(name, mean_ms):
    idle, true = idle_and_truth(name, mean_ms)
    assert true / 2 < idle < 1.5 * true


@pytest.mark.parametrize("mean_ms", [800, 1100])
@pytest.mark.parametrize("name", ["white noise", "AR(1), 0.9", "sine of 4.5 beats + 15 ms noise"])
def test_linear_series_are_negative(name, mean_ms):
    assert idle_and_truth(name, mean_ms)[0] < -0.02


@pytest.mark.parametrize("noise_ms", [0, 15])
def test_no_sine_passes_for_chaos(noise_ms):
    sines = (as_beats(noisy_sine(rad, noise_ms)[0][:500]) for rad in np.linspace(0.25, 2.95, 19))
    assert max(np.nanmedian(run(rr_ms)["idle"]) for rr_ms in sines) < 0.02


def test_the_windowed_mode_finds_henon_too():
    idle, true = idle_and_truth("Henon", 800, **{"narl.mode": "windowed"})
    assert idle == pytest.approx(true, rel=0.25)


def test_the_model_follows_a_series_into_chaos_and_out_of_it():
    idle = run([*resting(600), *as_beats(known("Henon")[0][:800], 900), *resting(1000, seed=1)])["idle"]
    assert np.nanmax(idle[:600]) < 0 and idle[1000:1400].min() > 0.2 and idle[1900:].max() < 0


def test_a_number_as_the_penalty_gives_what_version_0_1_gave():
    assert idle_and_truth("Henon", 800, **FIRST_RELEASE)[0] == pytest.approx(0.126163878073, abs=1e-9)
