"""Delays, dimensions and views of the attractor, against plain formulas and known systems."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from rtmonitor.base.errors import InputError
from rtmonitor.chaos import attractor, delay, dimension, divergence
from rtmonitor.chaos.neighbours import Neighbourhood
from rtmonitor.chaos.series import embed, heart_rate, resolution, stretches
from rtmonitor_simulators import systems
from tests.support.known_systems import linear_noise

NOISE = linear_noise(0, (-0.8,), 1500)
SINE = np.sin(2 * np.pi * np.arange(4000) / 40.3)


@pytest.fixture(scope="module")
def known():
    return {"henon": (systems.henon(8000).x, 1), "lorenz": (systems.lorenz(20000).x, 3)}


def test_the_delays_of_a_sine():
    found = delay.choose_delay(SINE + 0.2 * linear_noise(1, (), 4000))
    assert found.autocorrelation_minimum == 20
    assert found.autocorrelation_1_over_e == 8
    assert found.chosen == found.mutual_information_minimum == pytest.approx(10, abs=1)
    clean = delay.choose_delay(SINE)
    assert clean.autocorrelation_inflection == pytest.approx(10, abs=1)
    assert 5 <= clean.displacement_40_percent <= 12


def test_the_delay_of_a_map_is_one_and_that_of_lorenz_the_published_one():
    assert delay.choose_delay(systems.henon(2000).x).chosen == 1
    assert delay.choose_delay(systems.lorenz(20000, 0.01).x).chosen == pytest.approx(17, abs=2)


def test_the_curves_equal_their_formulas():
    centred, points = NOISE - NOISE.mean(), embed(NOISE, 4, 7)
    assert delay.autocorrelation(NOISE)[7] == pytest.approx(centred[7:] @ centred[:-7] / (centred @ centred))
    displacement = np.linalg.norm(points - points[:, :1], axis=1).mean()
    assert delay.average_displacement(NOISE, dimension=4)[7] == pytest.approx(displacement)


def test_mutual_information_of_gaussian_noise():
    bits = delay.mutual_information(linear_noise(0, (-0.8,), 100000))
    assert bits[[1, 2, 40]] == pytest.approx(-0.5 * np.log2(1 - 0.64 ** np.array([1, 2, 40])), abs=0.03)


@pytest.mark.parametrize("x", [NOISE, np.round(2 * NOISE)])
def test_the_slabs_find_what_a_distance_matrix_does(x):
    search, radii = Neighbourhood(x, 1400, 6, 3, 12, 300), np.array([0.3, 1.1, 2.7])
    nearest, (counts, pairs) = search.nearest(), search.pairs_within(radii)
    apart = abs(search.references[:, None] - np.arange(1400)) > 12
    assert pairs == apart.sum()
    np.testing.assert_array_equal(search.pairs_within(radii, lowest_dimension=5)[0], counts[4:])
    for axis in range(6):
        points = embed(x, axis + 1, 3)[:1400]
        distances = np.where(apart, cdist(points[search.references], points), np.inf)
        assert distances[np.arange(300), nearest[:, axis]] == pytest.approx(distances.min(axis=1), abs=1e-5)
        assert counts[axis] == pytest.approx([(distances <= radius).sum() for radius in radii], abs=2)


@pytest.mark.parametrize("method", [dimension.correlation_dimension, dimension.box_counting_dimension])
@pytest.mark.parametrize(("name", "value", "within"), [("henon", 1.22, 0.1), ("lorenz", 2.05, 0.15)])
def test_correlation_dimension(known, method, name, value, within):
    assert method(*known[name], 6).plateau == pytest.approx(value, abs=within)


def test_box_counting_counts_the_pairs_that_share_a_box():
    cells = np.random.default_rng(0).random(500)
    for level, share in enumerate(dimension._shared_boxes(cells, 3, 2, 4)):
        _, filled = np.unique(np.floor(embed(cells, 3, 2) * 2 ** (4 - level)), axis=0, return_counts=True)
        assert share == pytest.approx((filled * (filled - 1)).sum() / (496 * 495))


@pytest.mark.parametrize(("name", "vanish_at"), [("henon", 2), ("lorenz", 3)])
def test_false_neighbours_vanish(known, name, vanish_at):
    assert dimension.false_neighbours(*known[name]).vanish_at == vanish_at


@pytest.mark.parametrize(
    "x", [NOISE, np.round(3 * NOISE), linear_noise(1, (), 5000), linear_noise(2, (), 400)]
)
def test_noise_is_not_low_dimensional(x):
    assert dimension.false_neighbours(x, 5).vanish_at is None
    assert dimension.correlation_dimension(x, 5).plateau is None


def test_the_exponent_levels_off_once_the_attractor_unfolds(known):
    bits = divergence.exponent_by_dimension(*known["henon"], 6)
    assert bits[0] > 1
    assert bits[1:] == pytest.approx(0.605, abs=0.03)


def test_a_sine_lies_in_a_plane():
    found = attractor.principal_components(SINE, 5, 8)
    assert found.variance_share == pytest.approx([0.5, 0.5, 0, 0, 0], abs=0.02)
    assert np.hypot(*found.coordinates[:, :2].T) == pytest.approx(np.sqrt(2.5), rel=0.03)


@pytest.mark.parametrize(("size", "stride"), [(1000, 1), (100, 8)])
def test_recurrences_are_distances_over_time_and_shift(size, stride):
    found, points = attractor.recurrences(NOISE, 4, 2, size), embed(NOISE, 4, 2)
    assert found.stride == stride
    for row, time in (0, 0), (17, 40), (len(found.distances) - 1,) * 2:
        distance = np.linalg.norm(points[time * stride] - points[(time + row + 1) * stride])
        assert found.distances[row, time] == pytest.approx(distance, rel=1e-5)
    assert np.mean(found.distances <= found.threshold) == pytest.approx(0.05, abs=0.01)


def test_preparing_a_series():
    assert heart_rate([1000] * 11 + [500] * 20)[[0, 20, 21, -1]] == pytest.approx([60, 60, 120, 120])
    assert len(heart_rate([750] * 401)) == 600
    mended = np.concatenate((np.round(3 * NOISE) * 7.8125, NOISE[:30]))
    assert (resolution(mended), resolution(NOISE)) == (pytest.approx(7.8125), 0)
    parts = stretches(np.arange(100000.0))
    assert [len(part) for part in parts] == [5000] * 8
    assert parts[-1][0] > 80000


METHODS = [
    dimension.false_neighbours,
    dimension.correlation_dimension,
    dimension.box_counting_dimension,
    divergence.exponent_by_dimension,
    divergence.separation,
    attractor.principal_components,
    attractor.pointwise_dimension,
    attractor.recurrences,
    delay.average_displacement,
]


@pytest.mark.parametrize("method", METHODS)
def test_a_short_series_is_told_the_length_that_will_do(method):
    with pytest.raises(InputError, match=r"needs \d+ values; there are 10") as raised:
        method(NOISE[:10], 4, 3)
    needed = int(str(raised.value).split("needs ")[1].split()[0])
    assert method(NOISE[:needed], 4, 3) is not None
    with pytest.raises(InputError, match="needs"):
        method(NOISE[: needed - 1], 4, 3)


@pytest.mark.parametrize("method", METHODS)
def test_bad_input_is_refused(method):
    with pytest.raises(InputError, match="constant"):
        method(np.full(1000, 0.8), 4, 3)
    with pytest.raises(InputError, match="NaN"):
        method(np.append(NOISE, np.nan), 4, 3)
    with pytest.raises(InputError, match="whole number"):
        method(NOISE, 0, 3)
