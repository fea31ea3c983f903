import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtmonitor.chaos.attractor import pointwise_dimension
from rtmonitor.chaos.pointwise import MAX_MISFIT
from rtmonitor.chaos.series import embed
from rtmonitor.config.chaos import PointwiseSettings
from rtmonitor.indices.pointwise import Pointwise

PHASE = 0.37 * np.arange(6000)
NOISE = 800 + 30 * np.random.default_rng(0).standard_normal(1300)


def trend(nn_ms, cuts=()):
    index = Pointwise(PointwiseSettings())
    blocks = [index.update(block, np.zeros(len(block), np.uint8)) for block in np.split(nn_ms, sorted(cuts))]
    return np.concatenate(blocks)[:, 0], index.remark("pointwise_dimension")


@pytest.mark.parametrize(("x", "known"), [(np.sin(PHASE), 1), (np.sin(PHASE) + np.sin(2**0.5 * PHASE), 2)])
def test_a_sine_and_a_torus(x, known):
    found = pointwise_dimension(x, references=300)
    assert found.mean == pytest.approx(known, rel=0.05)
    assert found.rejected < 15


def test_each_slope_is_that_of_the_counts_in_its_fit_range():
    found, points = pointwise_dimension(NOISE, 5, 1, references=50), embed(NOISE, 5, 1)
    accepted = np.flatnonzero(np.isfinite(found.dimension))
    assert found.rejected == 50 - len(accepted) < 25
    assert (found.misfit[accepted] <= MAX_MISFIT).all()
    for row in accepted:
        time = found.sample[row] - 4
        distances = np.linalg.norm(points - points[time], axis=1)[abs(np.arange(len(points)) - time) > 3]
        low, high = found.low_radius[row], found.high_radius[row]
        growth = np.sum(distances < high) / np.sum(distances < low)
        assert growth >= 8
        assert found.dimension[row] == pytest.approx(np.log(growth) / np.log(high / low), rel=0.15)


def test_points_without_scaling_are_rejected():
    found = pointwise_dimension(np.tile([700, 800, 950], 300))
    assert (found.rejected, found.mean) == (len(found.sample), None)


def test_the_trend_falls_when_noise_gives_way_to_a_cycle():
    values, remark = trend(np.concatenate((NOISE, 800 + 40 * np.sin(PHASE[:1200]))))
    assert np.isnan(values[:470]).all()
    assert values[1299] > 8
    assert (values[-1], remark) == (pytest.approx(1, abs=0.25), "")


@given(st.lists(st.integers(0, 1300), max_size=20))
def test_any_cut_gives_the_same_trend(cuts):
    np.testing.assert_array_equal(trend(NOISE, cuts)[0], trend(NOISE)[0])


def test_an_empty_trend_has_a_reason():
    assert trend(NOISE[:100])[1] == "warming up 100/502"
    for nn_ms in np.full(700, 800.0), np.tile([700.0, 900.0], 350):
        values, remark = trend(nn_ms)
        assert np.isnan(values).all()
        assert remark == "too few reference points scale"
