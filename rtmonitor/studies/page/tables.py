"""The tables of a study's page, as text."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats
from ...base.columns import Column
from ...base.text import clock_text, number_text
from ...config.settings import Config
from ...protocols.protocol import ReportTable
from ..comparisons import Comparison, Family
from ..conditions import Condition
from ..contrasts import subjects_with
from ..gathering import Gathered, Subject
from ..measures import log_measures
from .answer import differing, p_limit
from .numbers import difference_texts, estimate_texts, p_text, spread_text

_COLUMNS_IN_A_TABLE = 5


class Sample(NamedTuple):
    """The subjects of one group who have figures in one condition."""

    group: str
    condition: Condition
    subjects: Sequence[Subject]

    def values(self, measure: Column) -> Floats:
        """NaN for a subject who lacks it."""
        return np.array([s.averages[self.condition].figure(measure.name) for s in self.subjects], float)


def find_samples(gathered: Gathered) -> list[Sample]:
    samples = []
    for group in [*gathered.groups, ""]:
        members = [subject for subject in gathered.subjects.values() if subject.group == group]
        name = group or "no group" * bool(gathered.groups)
        samples += [
            Sample(name, condition, subjects_with(members, condition)) for condition in gathered.conditions
        ]
    return [sample for sample in samples if sample.subjects]


class PaperRow(NamedTuple):
    measure: str
    a: str
    b: str
    difference: tuple[str, str]
    effect: tuple[str, str]
    p_values: tuple[str, str, str]
    """Uncorrected, corrected, and the rank test's."""
    n: str
    differs: bool
    note: str
    """The letter of its footnote."""


class PaperTable:
    def __init__(self, family: Family, config: Config) -> None:
        self.family, self.contrast, self._limit = family, family.contrast, p_limit(config)
        remarks = dict.fromkeys(c.remark for c in family.comparisons if c.remark)
        self.notes = {remark: chr(ord("a") + place) for place, remark in enumerate(remarks)}
        self.differing = {comparison.measure for comparison in differing(family, config)}
        self.has_ratios = any(comparison.logarithms for comparison in family.comparisons)

    def _row(self, c: Comparison) -> PaperRow:
        limit = self._limit
        return PaperRow(
            c.measure.caption,
            spread_text(c.a, c.measure, bool(c.logarithms)),
            spread_text(c.b, c.measure, bool(c.logarithms)),
            difference_texts(c),
            estimate_texts(c.tested.effect),
            (p_text(c.tested.p, limit), p_text(c.p_holm, limit), p_text(c.tested.p_rank, limit)),
            str(len(c.a)) if self.contrast.is_paired else f"{len(c.a)}, {len(c.b)}",
            c.measure in self.differing,
            self.notes.get(c.remark, ""),
        )

    @property
    def rows(self) -> list[PaperRow]:
        return [self._row(comparison) for comparison in self.family.comparisons]


def descriptive_tables(
    samples: Sequence[Sample], measures: Sequence[Column], shown: Sequence[Family], config: Config
) -> Iterator[ReportTable]:
    """Tables of the figures that none of the `shown` comparisons gives, each narrow enough for the paper."""
    skewed = log_measures(config)
    given = {
        (side.condition, comparison.measure)
        for family in shown
        for side in (family.contrast.a, family.contrast.b)
        for comparison in family.comparisons
    }

    def is_new(sample: Sample, measure: Column) -> bool:
        return (sample.condition, measure) not in given and bool(np.isfinite(sample.values(measure)).any())

    def cell(sample: Sample, measure: Column) -> str:
        known = (values := sample.values(measure))[np.isfinite(values)]
        fewer = f" (n = {len(known)})" * (0 < len(known) < len(values))
        return spread_text(known, measure, measure in skewed) + fewer

    samples = [sample for sample in samples if any(is_new(sample, measure) for measure in measures)]
    for first in range(0, len(samples), _COLUMNS_IN_A_TABLE):
        own = samples[first : first + _COLUMNS_IN_A_TABLE]
        names = [f"{s.group}, " * bool(s.group) + f"{s.condition.name} (n = {len(s.subjects)})" for s in own]
        new = [measure for measure in measures if any(is_new(sample, measure) for sample in own)]
        yield ReportTable(["Measure", *names], [[m.caption, *(cell(s, m) for s in own)] for m in new])


def _doubtful_share(subject: Subject) -> float:
    """From 0 to 3: the shares of unusable time and of corrected beats, plus 1 if a recording failed."""
    if not (subject.duration_s and subject.beats):
        return 3.0
    lost = 1 - subject.usable_s / subject.duration_s
    return bool(subject.failed) + lost + subject.corrected_beats / subject.beats


def _of(used: int, lost: int) -> str:
    return f"{used:,} of {used + lost:,}" if lost else f"{used:,}"


def _quality_cells(subject: Subject) -> dict[str, str]:
    phases = [average for average in subject.averages.values() if not average.condition.is_night]
    usable_pct = 100 * subject.usable_s / subject.duration_s if subject.duration_s else None
    corrected_pct = 100 * subject.corrected_beats / subject.beats if subject.beats else None
    return {
        "Subject": subject.name,
        "Group": subject.group,
        "Age": "" if subject.age_years is None else f"{subject.age_years:g}",
        "Recordings": _of(subject.recordings, subject.failed),
        "Length": clock_text(subject.duration_s),
        "Usable (%)": number_text(usable_pct, 1),
        "Corrected (%)": number_text(corrected_pct, 1),
        "Gaps": f"{subject.gaps:,}",
        "Edits": f"{subject.edits:,}" * bool(subject.edits),
        "Repeats": _of(sum(a.repeats for a in phases), sum(a.lost_repeats for a in phases)),
        "Stretches": _of(sum(a.stretches for a in phases), sum(a.rejected for a in phases)),
        "Time used": clock_text(sum(average.used_s for average in phases)),
    }


def quality_table(subjects: Sequence[Subject]) -> ReportTable:
    """Without the columns that nobody fills."""
    rows = [_quality_cells(subject) for subject in subjects]
    header = list(dict.fromkeys(name for row in rows[:1] for name in row if any(r[name] for r in rows)))
    return ReportTable(header, [[row[name] for name in header] for row in rows])


def poorest(subjects: Sequence[Subject], count: int) -> list[Subject]:
    return sorted(subjects, key=_doubtful_share, reverse=True)[:count]
