"""Each contrast's measures, tested and corrected, and their rows of comparisons.csv."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Floats
from ..base.columns import Column
from ..base.text import listed
from ..config.settings import Config
from .averages import Cell, Row
from .contrasts import Contrast, Side
from .measures import LONG_WINDOWS, compared_measures, log_measures
from .statistics import Estimate, Inference, are_outliers, compare_paired, compare_unpaired, holm
from .wording import counted

SMALL_N = 15
"""With fewer pairs, a paired test misses even a large effect (dz 0.8) one time in five or more."""
COMPARISON_COLUMNS = (
    *("measure", "a", "b", "n", "difference", "p", "difference_low", "difference_high"),
    *("effect", "effect_low", "effect_high", "test", "t", "df"),
    *("p_holm", "family_size", "p_holm_study", "rank_test", "p_rank", "compares", "group", "condition"),
    *("n_a", "n_b", "mean_a", "sd_a", "mean_b", "sd_b", "ratio", "ratio_low", "ratio_high", "remark"),
)


@dataclass
class Comparison:
    """One measure, compared between the two sides of a contrast."""

    measure: Column
    a: Floats
    b: Floats
    """A value for each subject, in the measure's unit."""
    difference: Estimate
    tested: Inference
    logarithms: tuple[Floats, Floats] | None
    """What was tested in place of `a` and `b`."""
    remark: str
    p_holm: float | None = None
    p_holm_study: float | None = None

    @property
    def fewest(self) -> int:
        return min(len(self.a), len(self.b))

    @property
    def ratio(self) -> Estimate | None:
        """Of the geometric means."""
        if not self.logarithms:
            return None
        value, *ends = self.tested.difference
        # Two subjects can give an interval without any practical end.
        return Estimate(math.exp(value), *(None if end is None else math.exp(min(end, 700)) for end in ends))


@dataclass(frozen=True)
class Family:
    """The comparisons of one contrast, whose p values are corrected together."""

    contrast: Contrast
    comparisons: Sequence[Comparison]

    @property
    def size(self) -> int:
        return sum(comparison.tested.p is not None for comparison in self.comparisons)

    def n(self, comparison: Comparison) -> int:
        return len(comparison.a) + (0 if self.contrast.is_paired else len(comparison.b))

    def rows(self) -> Iterator[Row]:
        contrast, size = self.contrast, self.size
        test, rank_test = ("paired t", "Wilcoxon") if contrast.is_paired else ("Welch t", "Mann-Whitney")
        for comparison in self.comparisons:
            tested, fewest = comparison.tested, comparison.fewest
            is_tested = tested.p is not None
            small = f"small n ({fewest})" * (is_tested and fewest < SMALL_N)
            cells: Row = {
                "measure": comparison.measure.name,
                "a": contrast.a.name,
                "b": contrast.b.name,
                "n": self.n(comparison),
                **_estimate_cells("difference", comparison.difference),
                **_estimate_cells("effect", tested.effect),
                **_estimate_cells("ratio", comparison.ratio),
                **{name: getattr(tested, name) for name in ("p", "t", "df", "p_rank")},
                "test": test + " on logarithms" * bool(comparison.logarithms) if is_tested else None,
                "rank_test": rank_test if is_tested else None,
                "p_holm": comparison.p_holm,
                "family_size": size,
                "p_holm_study": comparison.p_holm_study,
                "compares": contrast.kind,
                "group": contrast.group or None,
                "condition": contrast.condition or None,
                **_side_cells("a", comparison.a),
                **_side_cells("b", comparison.b),
                "remark": "; ".join(filter(None, (small, comparison.remark, contrast.remark))) or None,
            }
            yield {name: _rounded(cells[name]) for name in COMPARISON_COLUMNS}


def _rounded(cell: Cell) -> Cell:
    return float(f"{cell:.10g}") if isinstance(cell, float) else cell


def _estimate_cells(name: str, estimate: Estimate | None) -> Row:
    return dict(zip((name, f"{name}_low", f"{name}_high"), estimate or (None,) * 3, strict=True))


def _side_cells(side: str, values: Floats) -> Row:
    deviation = float(values.std(ddof=1)) if len(values) > 1 else None
    return {f"n_{side}": len(values), f"mean_{side}": float(values.mean()), f"sd_{side}": deviation}


def _figures(side: Side, name: str) -> Floats:
    """A row for each subject, with the condition's figure, and before it the one that a change starts from."""
    conditions = [side.since, side.condition] if side.since else [side.condition]
    return np.array([[s.averages[c].figure(name) for c in conditions] for s in side.subjects], float)


def _values(figures: Floats) -> Floats:
    """Each subject's figure, or its change if `figures` has two columns."""
    return figures[:, 1] - figures[:, 0] if figures.shape[1] == 2 else figures[:, 0]


def _outliers(contrast: Contrast, known: Sequence[Bools], tested: Sequence[Floats]) -> list[str]:
    """The names of the subjects whose tested values, or changes, lie far from the others."""
    if contrast.is_paired:
        tested = [tested[1] - tested[0]]
    return [
        side.subjects[place].name
        for side, is_known, values in zip((contrast.a, contrast.b), known, tested, strict=False)
        for place in np.flatnonzero(is_known)[are_outliers(values)]
    ]


def _compare(contrast: Contrast, measure: Column, is_skewed: bool, confidence: float) -> Comparison | None:
    a, b = _figures(contrast.a, measure.name), _figures(contrast.b, measure.name)
    known = [np.asarray(np.isfinite(figures).all(axis=1)) for figures in (a, b)]
    if contrast.is_paired:
        known = [known[0] & known[1]] * 2
    a, b = a[known[0]], b[known[1]]
    if not (len(a) and len(b)):
        return None
    test = compare_paired if contrast.is_paired else compare_unpaired
    values = _values(a), _values(b)
    plain = tested = test(*values, confidence)
    logarithms, remarks = None, []
    if is_skewed and min(a.min(), b.min()) > 0:
        logarithms = _values(np.log(a)), _values(np.log(b))
        tested = test(*logarithms, confidence)
    elif is_skewed:
        remarks.append("not tested as logarithms, since a figure is not above 0")
    if outliers := _outliers(contrast, known, logarithms or values):
        remarks.append(f"outlying subjects ({listed(outliers, 4)}), so see the rank test")
    lacking_a, lacking_b = (int((~is_known).sum()) for is_known in known)
    if lacking := lacking_a if contrast.is_paired else lacking_a + lacking_b:
        remarks.append(f"without {counted(lacking, 'subject')} who had no such figure")
    if measure in LONG_WINDOWS:
        remarks.append("its window reaches back before the steady part")
    remark = "; ".join(filter(None, (tested.remark, *remarks)))
    return Comparison(measure, *values, plain.difference, tested, logarithms, remark)


def compare(contrasts: Sequence[Contrast], config: Config) -> list[Family]:
    """A measure that one side lacks altogether has no comparison."""
    measures, skewed = compared_measures(config), log_measures(config)
    confidence, families = config.study.confidence_pct / 100, []
    for contrast in contrasts:
        found = (_compare(contrast, measure, measure in skewed, confidence) for measure in measures)
        if comparisons := [comparison for comparison in found if comparison]:
            families.append(Family(contrast, comparisons))
            for comparison, p in zip(comparisons, holm([c.tested.p for c in comparisons]), strict=True):
                comparison.p_holm = p
    every = [comparison for family in families for comparison in family.comparisons]
    for comparison, p in zip(every, holm([c.tested.p for c in every]), strict=True):
        comparison.p_holm_study = p
    return families
