"""Which alarms are the gravest."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

from ...alarms.board import PRIORITY_RANK
from ...alarms.history import Episode
from ..alarm_titles import alarm_title

Item = TypeVar("Item")
SIGNS_OF_A_FAINT = ("hypotension", "bradycardia", "presyncope", "rate_drop", "slow_rate")
GRAVEST_FIRST = ("rapid_oscillation", "asystole", "ventricular_tachycardia", "pause", *SIGNS_OF_A_FAINT)
"""What a collapse sets off."""


def gravity_place(name: str) -> int:
    """The place of an alarm in `GRAVEST_FIRST`. All others share the place after those."""
    return GRAVEST_FIRST.index(name) if name in GRAVEST_FIRST else len(GRAVEST_FIRST)


def alarm_rank(episode: Episode) -> tuple[int, bool, int, str, float]:
    """The gravest sorts first."""
    alert = episode.alert
    return (
        PRIORITY_RANK[alert.priority],
        alert.kind == "technical",
        gravity_place(alert.name),
        alert.name,
        -episode.gravity,
    )


def choose_gravest(
    gravest_first: Sequence[Item], kind_of: Callable[[Item], Hashable], most: int, of_each: int = 1
) -> list[Item]:
    """At most `most` items, in their order.

    The first `of_each` of every kind are chosen before any others, so that a flood of one kind hides no rare one.
    """
    seen: Counter[Hashable] = Counter()
    turns = []
    for item in gravest_first:
        turns.append(min(seen[kind := kind_of(item)], of_each))
        seen[kind] += 1
    chosen = sorted(range(len(turns)), key=turns.__getitem__)[:most]
    return [gravest_first[index] for index in sorted(chosen)]


def lanes(episodes: Iterable[Episode]) -> dict[str, list[Episode]]:
    """By their title, the gravest first."""
    by_title = defaultdict(list)
    for episode in sorted(episodes, key=alarm_rank):
        by_title[alarm_title(episode.alert)].append(episode)
    return by_title
