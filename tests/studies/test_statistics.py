import math

import numpy as np
import pytest
from scipy import stats

from rtmonitor.studies.statistics import are_outliers, compare_paired, compare_unpaired, holm

# Student's (1908) hours of extra sleep, and the miles per gallon of R's mtcars by transmission.
SLEEP_1 = np.array([0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0.0, 2.0])
SLEEP_2 = np.array([1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4])
AUTOMATIC = "21.4 18.7 18.1 14.3 24.4 22.8 19.2 17.8 16.4 17.3 15.2 10.4 10.4 14.7 21.5 15.5 15.2 13.3 19.2"
MANUAL = "21.0 21.0 22.8 32.4 30.4 33.9 27.3 26.0 30.4 15.8 19.7 15.0 21.4"


def test_pairs_agree_with_r_and_its_effectsize():
    outcome = compare_paired(SLEEP_1, SLEEP_2, 0.95)
    assert outcome.difference == pytest.approx((1.58, 0.7001142, 2.4598858), abs=1e-7)
    assert (outcome.t, outcome.df, outcome.p) == pytest.approx((4.0621, 9, 0.002833), rel=2e-4)
    assert outcome.effect == pytest.approx((1.28, 0.41, 2.12), abs=0.005)
    # Nine differences are positive and one is 0.
    assert outcome.p_rank == pytest.approx(2 / 2**9)


def test_groups_agree_with_r_and_its_effectsize():
    outcome = compare_unpaired(SLEEP_1, SLEEP_2, 0.95)
    assert outcome.difference == pytest.approx((1.58, -0.2054832, 3.3654832), abs=1e-7)
    assert (outcome.t, outcome.df, outcome.p) == pytest.approx((1.8608, 17.776, 0.07939), rel=1e-4)
    cars = compare_unpaired(np.array(MANUAL.split(), float), np.array(AUTOMATIC.split(), float), 0.95)
    assert cars.difference == pytest.approx((-7.24, -11.28, -3.21), abs=0.005)
    assert cars.effect == pytest.approx((-1.41, -2.26, -0.53), abs=0.005)


@pytest.mark.parametrize("n", [2, 3, 12, 300])
@pytest.mark.parametrize("shift", [0, -0.5, 3, 40, -1e5])
def test_the_ends_of_an_effect_leave_the_right_tails(n, shift):
    outcome = compare_paired(np.zeros(n), shift + np.random.default_rng(n).normal(size=n), 0.9)

    def share_below(effect):
        """t is (Z + noncentrality) / S, so the share is a mean over the quantiles of S."""
        quantiles = (np.arange(2000) + 0.5) / 2000
        deviation = np.sqrt(stats.chi2.ppf(quantiles, n - 1) / (n - 1))
        return stats.norm.cdf(outcome.t * deviation - effect * math.sqrt(n)).mean()

    assert [share_below(end) for end in outcome.effect[1:]] == pytest.approx([0.95, 0.05], abs=0.001)


@pytest.mark.parametrize(
    ("test", "a", "b", "difference", "remark"),
    [
        (compare_paired, [1], [3], 2, "one subject"),
        (compare_paired, [0.1, 0.2, 0.7], [0.4, 0.5, 1.0], 0.3, "same difference"),
        (compare_unpaired, [1], [3, 5], 3, "one subject"),
        (compare_unpaired, [0, 0], [1, 1, 1], 1, "all alike"),
    ],
)
def test_what_cannot_be_tested_has_a_reason_and_no_p(test, a, b, difference, remark):
    outcome = test(np.array(a, float), np.array(b, float), 0.95)
    assert outcome.difference == (pytest.approx(difference), None, None)
    assert outcome.p is outcome.p_rank is outcome.effect is None and remark in outcome.remark


def test_one_constant_side_is_tested():
    values = np.array([1.0, 2.0, 4.0])
    assert compare_unpaired(np.zeros(3), values, 0.95).p == pytest.approx(stats.ttest_1samp(values, 0).pvalue)


def test_holm_steps_down_never_falls_and_skips_the_unknown():
    assert holm([0.01, 0.04, None, 0.03, 0.005]) == pytest.approx([0.03, 0.06, None, 0.06, 0.02])
    assert holm([0.6, 0.7]) == [1, 1]


def test_only_a_value_far_beyond_enough_others_is_far_out():
    assert are_outliers(np.array([*range(9), 40.0])).tolist() == [False] * 9 + [True]
    assert not are_outliers(np.array([*range(9), 15.0])).any()
    assert not are_outliers(np.array([1.0, 2.0, 3.0, 1000.0])).any()
