import math

import numpy as np
import pytest

from rtmonitor.base.medians import median


@pytest.mark.parametrize("count", [1, 2, 3, 10, 1001])
def test_it_is_numpys_median(count):
    values = np.random.default_rng(count).normal(size=count)
    assert median(values) == np.median(values)
    assert math.isnan(median(np.insert(values, 0, np.nan)))


def test_no_values_give_the_default():
    assert math.isnan(median([]))
    assert median([], 0.0) == 0
