import doctest
import math

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtmonitor.base.errors import InputError
from rtmonitor.chaos import wolf
from rtmonitor.chaos.wolf import wolf_lle
from rtmonitor.config.chaos import WolfSettings, needed_length
from rtmonitor.indices.lle import Wolf
from rtmonitor_simulators import systems
from tests.support.known_systems import linear_noise

DEFAULTS = {"dimension": 4, "delay": 10, "evolve": 11, "min_scale": 25, "max_scale": 35}
MAP = {"dimension": 2, "delay": 1, "evolve": 1, "min_scale": 1e-4, "max_scale": 0.05}
SCALES = [(1e-4, 0.02), (1e-4, 0.05), (1e-3, 0.1), (0.01, 0.1), (0, 0.2)]


def heart(length, seed=0):
    return 800 + 20 * linear_noise(seed, (-0.8,), length)


def trend(nn_ms, cuts=(), **settings):
    index = Wolf(WolfSettings(**settings))
    blocks = [index.update(block, np.zeros(len(block), np.uint8)) for block in np.split(nn_ms, sorted(cuts))]
    return np.concatenate(blocks)[:, 0], index


def plain_wolf(x, dimension, delay, evolve, min_scale, max_scale):
    """The rule as the module states it, on every point at every step."""
    points = np.lib.stride_tricks.sliding_window_view(x, (dimension - 1) * delay + 1)[:, ::delay]
    others = np.arange(len(points) - evolve)
    direction, bits = np.zeros(dimension), []
    for time in others[::evolve]:
        offsets = points[others] - points[time]
        lengths = np.linalg.norm(offsets, axis=1)
        usable = (lengths >= min_scale) & (abs(others - time) > max(10, (dimension - 1) * delay))
        usable &= lengths <= 5 * max_scale
        costs = min(3 / x.var(), 0.3 / max_scale**2) * lengths[usable] ** 2
        other = others[usable][np.argmin(costs + 1 - (offsets[usable] @ direction / lengths[usable]) ** 2)]
        evolved = points[other + evolve] - points[time + evolve]
        direction = evolved / np.linalg.norm(evolved)
        bits.append(math.log2(max(np.linalg.norm(evolved), min_scale / 16) / lengths[other]))
    return np.mean(bits) / evolve


@pytest.mark.parametrize("dimension", [2, 3, 4, 5, 7])
def test_the_search_finds_the_neighbours_that_a_full_scan_does(dimension):
    arguments = DEFAULTS | {"dimension": dimension, "delay": 3}
    assert wolf_lle(heart(1024), **arguments) == pytest.approx(
        plain_wolf(heart(1024), **arguments), abs=1e-12
    )


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("evolve", [1, 2, 3])
@pytest.mark.parametrize(("min_scale", "max_scale"), SCALES)
def test_the_logistic_and_henon_maps_on_1024_points(dimension, evolve, min_scale, max_scale):
    arguments = {
        "dimension": dimension,
        "delay": 1,
        "evolve": evolve,
        "min_scale": min_scale,
        "max_scale": max_scale,
    }
    assert wolf_lle(systems.logistic(1024).x, **arguments) == pytest.approx(1.0, abs=0.05)
    assert wolf_lle(systems.henon(1024).x, **arguments) == pytest.approx(0.605, abs=0.045)


@pytest.mark.parametrize("r", [3.6, 3.7, 3.8, 3.9])
def test_it_follows_the_logistic_map_through_chaos(r):
    orbit = systems.logistic(1024, r)
    assert wolf_lle(orbit.x, **MAP) == pytest.approx(orbit.bits_per_time, abs=0.03)


@pytest.mark.parametrize(("make", "delay", "evolve"), [(systems.lorenz, 2, 10), (systems.roessler, 7, 30)])
def test_flows(make, delay, evolve):
    orbit = make(20000)
    bits = wolf_lle(orbit.x, dimension=3, delay=delay, evolve=evolve, min_scale=0.01, max_scale=0.5)
    assert bits / orbit.time_step == pytest.approx(orbit.bits_per_time, rel=0.12)


@pytest.mark.parametrize(
    "x", [systems.logistic(1024, 3.5).x, systems.logistic(1024, 3.84).x, np.sin(np.arange(1024))]
)
def test_a_cycle_does_not_diverge(x):
    assert wolf_lle(x, **MAP) == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize(("factor", "offset"), [(1e-3, 0), (1e6, 0), (-1, 0), (1, 1e6)])
def test_the_unit_and_origin_do_not_matter(factor, offset):
    scales = {"min_scale": 25 * abs(factor), "max_scale": 35 * abs(factor)}
    moved = wolf_lle(heart(1024) * factor + offset, **DEFAULTS | scales)
    assert moved == pytest.approx(wolf_lle(heart(1024), **DEFAULTS))


@pytest.mark.parametrize(
    "x", [[], [800], [800] * 1024, [800, 815] * 512, heart(100), 800 + heart(1024) / 1000]
)
def test_no_estimate_is_none(x):
    assert wolf_lle(x, **DEFAULTS) is None


@pytest.mark.parametrize(
    "change",
    [
        {"dimension": 0},
        {"delay": 1.5},
        {"evolve": True},
        {"min_scale": 40},
        {"max_scale": math.nan},
        {"min_scale": "1"},
    ],
)
def test_a_bad_argument_is_named(change):
    with pytest.raises(InputError, match=next(iter(change))):
        wolf_lle(heart(400), **DEFAULTS | change)


@pytest.mark.parametrize("x", [[1, math.nan], [[1, 2], [3, 4]], ["a"], None])
def test_a_bad_series_is_refused(x):
    with pytest.raises(InputError, match="the series"):
        wolf_lle(x, **DEFAULTS)


@given(
    st.lists(st.floats(-1e300, 1e300), min_size=45, max_size=120), st.integers(1, 6), st.floats(1e-300, 1e300)
)
def test_any_numbers_give_a_finite_value_or_none(x, dimension, scale):
    bits = wolf_lle(x, dimension=dimension, delay=1, evolve=1, min_scale=0, max_scale=scale)
    assert bits is None or math.isfinite(bits)


def test_the_example_in_the_docstring():
    assert doctest.testmod(wolf) == (0, 3)


def test_the_trend_starts_at_300_and_is_the_exponent_of_its_window():
    nn_ms = heart(2100)
    values, _ = trend(nn_ms)
    assert np.isnan(values[:299]).all() and np.isfinite(values[299:]).all()
    for count in 300, 320, 1024, 2048:
        assert values[count - 1] == wolf_lle(nn_ms[:count][-1024:], **DEFAULTS)
    assert np.diff(np.flatnonzero(np.diff(values[299:]))).max() == 32


@pytest.mark.parametrize(
    ("nn_ms", "remark"),
    [
        (heart(120), "warming up 120/300"),
        (heart(450), "partial window 450/1024"),
        (heart(1024), ""),
        (np.full(400, 800.0), "constant series"),
        (np.tile([700.0, 900.0], 200), "alternating series"),
        (np.tile([700.0, 900.0, 800.0], 200), "repeats every 3 values"),
        (800 + heart(400) / 100, "too few neighbours within the scales"),
    ],
)
def test_remarks(nn_ms, remark):
    values, index = trend(nn_ms)
    assert index.remark("lle") == remark
    assert np.isfinite(values[-1]) == (remark == "" or remark.startswith("partial"))


@given(
    st.lists(st.integers(0, 1300), max_size=30), st.sampled_from([{}, {"delay": "auto", "dimension": "auto"}])
)
def test_any_cut_gives_the_same_trend(cuts, settings):
    nn_ms = np.round(heart(1300) / 7.8125) * 7.8125
    np.testing.assert_array_equal(trend(nn_ms, cuts, **settings)[0], trend(nn_ms, **settings)[0])


def test_only_fixed_scales_see_the_amplitude():
    large = heart(1024)
    small = 800 + (large - 800) / 2
    assert trend(small)[0][-1] < trend(large)[0][-1] - 0.02
    assert trend(small, scales="relative")[0][-1] == pytest.approx(trend(large, scales="relative")[0][-1])


def test_auto_chooses_from_the_baseline_and_holds():
    nn_ms = np.concatenate((800 + 100 * systems.henon(400).x, heart(1200)))
    auto = {"delay": "auto", "dimension": "auto", "baseline_beats": 400}
    assert trend(nn_ms[:399], **auto)[1].embedding is None
    values, index = trend(nn_ms, **auto)
    assert index.embedding == (1, 2)
    np.testing.assert_array_equal(values[415:], trend(nn_ms, delay=1, dimension=2)[0][415:])
    assert trend(nn_ms, **auto | {"delay": 3})[1].embedding[0] == 3
    assert trend(nn_ms, **auto | {"dimension": 6})[1].embedding == (1, 6)


def test_auto_waits_for_a_baseline_that_varies():
    values, index = trend(np.concatenate((np.full(500, 800.0), heart(1100))), delay="auto")
    assert np.isnan(values[:500]).all() and np.isfinite(values[-1])
    assert index.embedding is not None


@pytest.mark.parametrize("fixed", [{}, {"dimension": 20}, {"delay": 40}])
def test_auto_fits_a_short_window(fixed):
    settings = {
        "delay": "auto",
        "dimension": "auto",
        "window_beats": 200,
        "min_beats": 200,
        "baseline_beats": 2000,
    }
    _, index = trend(800 + 5 * linear_noise(0, (-0.98,), 2000), **settings | fixed)
    delay, dimension = index.embedding
    assert needed_length(dimension, delay, 11) <= 200


@pytest.mark.parametrize(
    "bad", [{"min_scale_ms": 50}, {"min_scale_sd": 1}, {"window_beats": 250}, {"dimension": 20, "delay": 50}]
)
def test_settings_that_could_never_give_a_value_are_refused(bad):
    with pytest.raises(msgspec.ValidationError):
        msgspec.convert(bad, WolfSettings)


def test_an_overflow_gives_no_estimate():
    x = heart(600)
    x[50::100], x[51::100] = 1e308, -1e308
    assert wolf_lle(x, **DEFAULTS) is None
