"""What a study compares: pairs of conditions, pairs of groups, and the groups' changes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Literal, TypeVar

from ..base.text import listed
from .conditions import Condition
from .gathering import Gathered, Subject

MOST_IN_ALL_PAIRS = 6
"""With more conditions or groups, the pairs would run into hundreds, so each is compared with the first."""
Level = TypeVar("Level", Condition, str)


@dataclass(frozen=True)
class Side:
    name: str
    subjects: Sequence[Subject]
    condition: Condition
    since: Condition | None = None
    """If the figures are changes: the condition that they start from."""


@dataclass(frozen=True)
class Contrast:
    """One table of the page, and one family for the correction of p."""

    kind: Literal["conditions", "groups", "changes"]
    a: Side
    b: Side
    is_paired: bool = False
    group: str = ""
    """The one within which conditions are compared; empty for all subjects."""
    remark: str = ""

    @property
    def condition(self) -> str:
        """The one within which groups are compared."""
        if self.a.since:
            return f"{self.a.condition.name} minus {self.a.since.name}"
        return self.a.condition.name if self.kind == "groups" else ""

    @property
    def title(self) -> str:
        against = f"{self.b.name} against {self.a.name}"
        if self.a.since:
            return f"{against}, in the change from {self.a.since.name} to {self.a.condition.name}"
        within = self.condition or self.group
        return f"{against}, in {within}" if within else against


def _pairs(
    levels: Sequence[Level], is_comparable: Callable[[Level, Level], bool]
) -> Iterator[tuple[Level, Level]]:
    """All comparable pairs of conditions or groups, or with many of them only each against the first."""
    if len(levels) <= MOST_IN_ALL_PAIRS:
        yield from (pair for pair in combinations(levels, 2) if is_comparable(*pair))
        return
    for place, b in enumerate(levels):
        # A crossed design has two firsts: the same phase of the first visit, and the first phase of this one.
        firsts: list[Level] = []
        for a in levels[:place]:
            if is_comparable(a, b) and not any(is_comparable(first, a) for first in firsts):
                firsts.append(a)
                yield a, b


def subjects_with(subjects: Sequence[Subject], *conditions: Condition) -> list[Subject]:
    """Those who have figures in all of these conditions."""
    return [s for s in subjects if all(c in s.averages and s.averages[c].repeats for c in conditions)]


def _of_conditions(subjects: Sequence[Subject], a: Condition, b: Condition, group: str) -> Contrast:
    """In pairs, unless each condition has more subjects of its own than the two share."""
    both = subjects_with(subjects, a, b)
    shared = dict.fromkeys(subject.name for subject in both)
    only_a, only_b = ([s for s in subjects_with(subjects, c) if s.name not in shared] for c in (a, b))
    if both and len(both) >= min(len(only_a), len(only_b)):
        unpaired = listed(subject.name for subject in (*only_a, *only_b))
        remark = f"without {unpaired}, who had only one of the two" * bool(unpaired)
        return Contrast("conditions", Side(a.name, both, a), Side(b.name, both, b), True, group, remark)
    remark = "different subjects had these conditions, so they are compared apart"
    remark += f", without {listed(shared)}, who had both" * bool(both)
    return Contrast("conditions", Side(a.name, only_a, a), Side(b.name, only_b, b), False, group, remark)


def _measured_conditions(gathered: Gathered) -> list[Condition]:
    everyone = list(gathered.subjects.values())
    return [condition for condition in gathered.conditions if subjects_with(everyone, condition)]


def _candidates(gathered: Gathered) -> Iterator[Contrast]:
    everyone, conditions = list(gathered.subjects.values()), _measured_conditions(gathered)
    members = {group: [s for s in everyone if s.group == group] for group in gathered.groups}
    condition_pairs = [
        pair
        for is_night in (False, True)
        for pair in _pairs([c for c in conditions if c.is_night == is_night], Condition.is_comparable)
    ]
    group_pairs = list(_pairs(gathered.groups, lambda a, b: True))

    def of_groups(kind: Literal["groups", "changes"], *over: Condition) -> Iterator[Contrast]:
        for groups in group_pairs:
            a, b = (Side(group, subjects_with(members[group], *over), *over) for group in groups)
            yield Contrast(kind, a, b)

    for a, b in condition_pairs:
        yield _of_conditions(everyone, a, b, "")
    for condition in conditions:
        yield from of_groups("groups", condition)
    for a, b in condition_pairs:
        yield from of_groups("changes", b, a)
    for a, b in condition_pairs if group_pairs else ():
        yield from (_of_conditions(subjects, a, b, group) for group, subjects in members.items())


def find_contrasts(gathered: Gathered) -> list[Contrast]:
    return [contrast for contrast in _candidates(gathered) if contrast.a.subjects and contrast.b.subjects]


def too_many_levels(gathered: Gathered) -> Iterator[str]:
    days = [condition for condition in _measured_conditions(gathered) if not condition.is_night]
    for noun, count in (("conditions", len(days)), ("groups", len(gathered.groups))):
        if count > MOST_IN_ALL_PAIRS:
            yield f"There are {count} {noun}, so each is compared with the first, and not with every other."
