import numba
import numpy as np
import pytest

from rtmonitor.base import lanes
from rtmonitor.base.lanes import DOUBLES, LINE_BYTES, SINGLES, load, store


@numba.njit
def each_operation(a, b, out):
    x, y = load(a, 0), load(b, 0)
    store(out, (0, 0), (x + y) * 2 - 1 / y)
    store(out, (1, 0), lanes.where((x < y) & (y >= 0.5), x, -7))
    store(out, (2, 0), lanes.lesser(x, y))
    store(out, (3, 0), lanes.greater(x, 0))
    store(out, (4, 0), lanes.root(lanes.magnitude(x)))
    store(out, (5, 0), lanes.spread(lanes.lane(x, 3)))
    store(out, (6, 0), lanes.fused(x, y, 1))
    return lanes.lowest(x), lanes.highest(x), lanes.total(x)


@pytest.mark.parametrize(("kind", "count"), [(np.float32, SINGLES), (np.float64, DOUBLES)])
def test_each_lane_rounds_as_numpy_does(kind, count):
    a, b = np.random.default_rng(0).normal(size=(2, count)).astype(kind)
    lowest, highest, total = each_operation(a, b, out := np.empty((7, count), kind))
    chosen = np.where((a < b) & (b >= 0.5), a, -7)
    exact = [(a + b) * 2 - 1 / b, chosen, np.minimum(a, b), np.maximum(a, 0), np.sqrt(abs(a)), [a[3]] * count]
    np.testing.assert_array_equal(out[:6], exact)
    np.testing.assert_allclose(out[6], a * b + 1, atol=1e-6)
    assert (lowest, highest, total) == (a.min(), a.max(), pytest.approx(a.sum(), abs=1e-5))


def test_a_wide_load_stores_only_its_own_numbers():
    @numba.njit
    def double_five(values):
        store(values, 2, 2 * lanes.load_wide(values, 2, 5))

    double_five(values := np.ones(9, np.float32))
    assert values.tolist() == [1, 1, 2, 2, 2, 2, 2, 1, 1]


@pytest.mark.parametrize("values", [np.zeros(32)[::2], np.zeros(16, int), np.zeros((2, 8))])
def test_an_array_that_would_be_misread_does_not_compile(values):
    with pytest.raises(numba.TypingError):
        numba.njit(lambda array: lanes.total(load(array, 0)))(values)


def test_bounds_reach_the_numbers_after_the_last_whole_lanes():
    bounds = numba.njit(lambda values: lanes.bounds(values))
    for count in range(1, 3 * DOUBLES):
        assert bounds(np.arange(count, 0.0, -1)) == (1, count)
        assert bounds(np.arange(float(count))) == (0, count - 1)


def test_an_aligned_copy_starts_a_cache_line():
    for count in range(1, 9):
        copy = lanes.aligned(values := np.arange(3.0 * count).reshape(count, 3))
        assert copy.ctypes.data % LINE_BYTES == 0 and np.array_equal(copy, values)
