import math

import numpy as np
import pytest

from rtmonitor import RtmonitorError, pfd
from rtmonitor.indices.pfd import WINDOWS, Pfd


def direct(rr_ms):
    points = list(enumerate(rr_ms))
    length = math.fsum(map(math.dist, points, points[1:]))
    return 1 + math.log(length / max(math.dist(points[0], point) for point in points)) / math.log(len(points))


def test_a_straight_line_has_dimension_one():
    assert pfd(np.linspace(600, 900, 50)) == pytest.approx(1, abs=1e-12)


def test_a_worked_example():
    # Two steps of length sqrt(2), and the last point 2 away from the first.
    assert pfd([800, 801, 800]) == pytest.approx(1 + math.log(math.sqrt(2)) / math.log(3))


def test_it_equals_the_direct_formula_after_a_million_beats():
    rng = np.random.default_rng(0)
    count = 1_000_000
    nn_ms = (
        850
        + 200 * np.sin(np.arange(count) / 900)
        + rng.normal(0, 1, count) * rng.choice([2, 40], count // 5000).repeat(5000)
    )
    nn_ms[rng.integers(0, count, 300)] = 2900
    values = Pfd().update(nn_ms, np.zeros(count, np.uint8))
    for end in [*rng.integers(1024, count, 150), 1024, count]:
        for column, size in enumerate(WINDOWS):
            assert values[end - 1, column] == pytest.approx(direct(nn_ms[end - size : end]), abs=1e-9)
    assert pfd(nn_ms[-300:]) == pytest.approx(direct(nn_ms[-300:]), abs=1e-12)


@pytest.mark.parametrize("series", [[], [800, 810], [800, math.nan, 810], [[1, 2, 3]] * 3])
def test_an_unusable_series_is_refused(series):
    with pytest.raises(RtmonitorError, match="at least 3 finite"):
        pfd(series)
