"""Whether a study's intervals hold the truth as often as they say, and whether Holm's correction holds."""

import math

import numpy as np

from benchmarks.common import print_table
from rtmonitor.studies.statistics import compare_paired, compare_unpaired, holm

STUDIES, FAMILIES, MEASURES = 2000, 1000, 20


def _pairs(n, effect):
    def draw(rng):
        a = rng.normal(size=n)
        return compare_paired(a, a + rng.normal(effect, size=n), 0.95), effect, effect

    return draw


def _groups(n_a, n_b, sd_b):
    def draw(rng):
        outcome = compare_unpaired(rng.normal(size=n_a), rng.normal(1, sd_b, n_b), 0.95)
        return outcome, 1, 1 / math.sqrt((1 + sd_b**2) / 2)

    return draw


def _halved_powers(as_logarithms):
    """Subjects differ by a factor of e, and each one's ratio by a factor of 1.65, as standard deviations."""

    def draw(rng):
        a = rng.normal(size=10)
        b = a + rng.normal(math.log(0.5), 0.5, 10)
        if as_logarithms:
            return compare_paired(a, b, 0.95), math.log(0.5), math.log(0.5) / 0.5
        return compare_paired(np.exp(a), np.exp(b), 0.95), 0.5 * math.exp(1.25 / 2) - math.exp(1 / 2), None

    return draw


def _coverage(draw, rng):
    drawn = [draw(rng) for _ in range(STUDIES)]
    difference = np.mean([o.difference.low <= truth <= o.difference.high for o, truth, _ in drawn])
    if (true_effect := drawn[0][2]) is None:
        return f"{100 * difference:.1f}", "", ""
    effect = np.mean([o.effect.low <= true_effect <= o.effect.high for o, _, _ in drawn])
    excess = np.median([o.effect.value for o, _, _ in drawn]) / true_effect - 1
    return f"{100 * difference:.1f}", f"{100 * effect:.1f}", f"{100 * excess:+.0f}"


def _false_findings(test, n, rng):
    """The measures are independent, which is the hardest case for the correction."""
    families = [[test(*rng.normal(size=(2, n)), 0.95).p for _ in range(MEASURES)] for _ in range(FAMILIES)]
    shares = [np.mean([min(correct(p)) < 0.05 for p in families]) for correct in (list, holm)]
    return [f"{100 * share:.1f}" for share in shares]


def main():
    rng = np.random.default_rng(0)
    designs = {
        "3 pairs": _pairs(3, 0.8),
        "10 pairs": _pairs(10, 0.8),
        "10 pairs, an effect of 3": _pairs(10, 3),
        "60 pairs": _pairs(60, 0.8),
        "groups of 3 and 3": _groups(3, 3, 1),
        "groups of 10 and 10": _groups(10, 10, 1),
        "groups of 30 and 6, the smaller with three times the SD": _groups(30, 6, 3),
        "10 pairs of skewed powers, as logarithms": _halved_powers(True),
        "the same, as they are": _halved_powers(False),
    }
    print_table(
        ["Design", "Difference covered (%)", "Effect covered (%)", "Median error of the effect (%)"],
        ([name, *_coverage(draw, rng)] for name, draw in designs.items()),
    )
    print_table(
        ["Design", "Uncorrected (%)", "Corrected (%)"],
        (
            [name, *_false_findings(test, 10, rng)]
            for name, test in (("10 pairs", compare_paired), ("groups of 10 and 10", compare_unpaired))
        ),
    )


if __name__ == "__main__":
    main()
