"""What a study found, in the sentences with which its page opens."""

from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from ...base.load import load_text
from ...base.text import listed
from ...config.settings import Config
from ..comparisons import SMALL_N, Comparison, Family
from ..contrasts import subjects_with
from ..gathering import Gathered
from ..wording import counted
from .numbers import difference_texts

_MOST_ANSWERS = 4
_MOST_MEASURES = 3
_TINY_N = 5
_TINY_CAUTION = (
    f" With fewer than {_TINY_N}, a p rests wholly on a normal distribution that cannot be checked, "
    "so take the figures as a description."
)


class Answer(NamedTuple):
    verdict: str
    findings: str = ""


def p_limit(config: Config) -> float:
    return round(1 - config.study.confidence_pct / 100, 9)


def differing(family: Family, config: Config) -> list[Comparison]:
    """The largest effect comes first."""
    found = [c for c in family.comparisons if c.p_holm is not None and c.p_holm < p_limit(config)]
    return sorted(found, key=lambda c: -abs(c.tested.effect.value) if c.tested.effect else 0.0)


def size_text(family: Family) -> str:
    a, b = len(family.contrast.a.subjects), len(family.contrast.b.subjects)
    return counted(a, "subject") if family.contrast.is_paired else f"{b:,} against {counted(a, 'subject')}"


def _finding(comparison: Comparison, config: Config) -> str:
    value, interval = difference_texts(comparison)
    return f"{comparison.measure.caption} {value} ({config.study.confidence_pct:g} % CI {interval})"


def _answer(family: Family, config: Config) -> Answer:
    opening, found = f"{family.contrast.title} ({size_text(family)})", differing(family, config)
    if not family.size:
        return Answer(f"{opening}: the differences could not be tested.")
    if family.size == 1:
        only = next(comparison for comparison in family.comparisons if comparison.p_holm is not None)
        verdict = "the one measure differs" if found else "no difference was shown"
        return Answer(f"{opening}: {verdict}.", f"{_finding(only, config)}.")
    if not found:
        return Answer(f"{opening}: no difference was shown in {family.size} measures, after correction.")
    verb = "differs" if len(found) == 1 else "differ"
    findings = "; ".join(_finding(comparison, config) for comparison in found[:_MOST_MEASURES])
    return Answer(
        f"{opening}: {len(found)} of {family.size} measures {verb} after correction.",
        "The largest effects: " * (len(found) > _MOST_MEASURES) + f"{findings}.",
    )


def _without_comparison(gathered: Gathered) -> str:
    everyone = list(gathered.subjects.values())
    sizes = {c.name: size for c in gathered.conditions if (size := len(subjects_with(everyone, c)))}
    if not sizes:
        return "No recording gave figures, so nothing could be compared."
    described = listed(f"{name} ({counted(size, 'subject')})" for name, size in sizes.items())
    return f"There are no two conditions or groups to compare. The figures describe {described}."


def _of_thresholds(gathered: Gathered) -> list[Answer]:
    """The median thresholds, which are an exercise test's result although no comparison of its stages shows them."""
    if len(gathered.load_units) > 1:
        return []
    unit, sentences = next(iter(gathered.load_units), ""), []
    for condition in gathered.conditions:
        averages = [average for average in gathered.averages() if average.condition == condition]
        for name in ("first", "second"):
            rates_bpm, loads = (
                [value for average in averages if (value := average.figure(f"{name}_threshold_{figure}"))]
                for figure in ("bpm", "load")
            )
            if rates_bpm:
                load = f" and {load_text(median(loads), unit)}" if loads else ""
                whose = f"{condition.sheet}, " * bool(condition.sheet) + counted(len(rates_bpm), "subject")
                sentences.append(f"{name} at {median(rates_bpm):.0f} bpm{load} ({whose})")
    return [Answer(f"Median thresholds: {'; '.join(sentences)}.")] * bool(sentences)


def headline(gathered: Gathered, families: Sequence[Family], of_nights: str, config: Config) -> list[Answer]:
    """In the order of the tables, whatever they found: picking the best would hide how many were tried."""
    answers = _of_thresholds(gathered) + [_answer(family, config) for family in families[:_MOST_ANSWERS]]
    if len(families) > _MOST_ANSWERS:
        rest = families[_MOST_ANSWERS:]
        showing = sum(bool(differing(family, config)) for family in rest)
        further = counted(len(rest), "further comparison")
        answers.append(Answer(f"Of {further}, {showing or 'none'} showed a difference."))
    if of_nights:
        answers.append(Answer(of_nights))
    return answers or [Answer(_without_comparison(gathered))]


def small_n_caution(families: Sequence[Family]) -> str:
    sizes = [min(len(f.contrast.a.subjects), len(f.contrast.b.subjects)) for f in families]
    if not (small := [size for size in sizes if size < SMALL_N]):
        return ""
    size = str(small[0]) if len(set(small)) == 1 else f"{min(small)} to {max(small)}"
    where = "" if len(small) == len(sizes) else f" in {len(small)} of the {len(sizes)} comparisons"
    return (
        f"The sample is small{where} (n = {size}). Only large effects can be shown, those that are shown are "
        "likely to be overestimated, and finding no difference does not mean that there is none."
    ) + _TINY_CAUTION * (min(small) < _TINY_N)
