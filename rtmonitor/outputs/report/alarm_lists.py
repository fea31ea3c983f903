"""The printed lists of alarms. One that is too long keeps the gravest, and says what it leaves out."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic

from ...alarms.history import Episode
from ...base.text import alarm_words
from .advisories import ADVISORIES
from .gravity import Item, alarm_rank, choose_gravest
from .live_alarms import Pair
from .opening import LISTED_OF_EACH_KIND, MAX_LISTED


@dataclass(frozen=True)
class AlarmList(Generic[Item]):
    rows: Sequence[Item]
    note: str


def _counts(episodes: Sequence[Episode]) -> Counter[str]:
    counts: Counter[str] = Counter()
    for episode in episodes:
        counts[episode.alert.name] += episode.count
    return counts


def alarm_list(items: Sequence[Item], episode_of: Callable[[Item], Episode]) -> AlarmList[Item]:
    """The items come in time order, which a whole list keeps. An advisory is listed only a few times."""
    ranked, seen = [], Counter[str]()
    for item in sorted(items, key=lambda item: alarm_rank(episode_of(item))):
        seen[name := episode_of(item).alert.name] += 1
        if name not in ADVISORIES or seen[name] <= LISTED_OF_EACH_KIND:
            ranked.append(item)
    rows = choose_gravest(ranked, lambda item: episode_of(item).alert.name, MAX_LISTED, LISTED_OF_EACH_KIND)
    if len(rows) == len(items):
        return AlarmList(items, "")
    counts = _counts([episode_of(item) for item in items])
    left_out = counts - Counter(episode_of(row).alert.name for row in rows)
    named = ", ".join(f"{count:,} {alarm_words(name)}" for name, count in left_out.items())
    return AlarmList(
        rows, f"These are {len(rows)} of {counts.total():,}, the gravest first. Left out: {named}."
    )


def live_lists(pairs: Sequence[Pair]) -> tuple[AlarmList[Pair], AlarmList[Pair]]:
    """The alarms that were raised live, and the differences that this list does not show."""
    live = alarm_list([pair for pair in pairs if pair.live], lambda pair: pair.either)
    shown = set(live.rows)
    further = [pair for pair in pairs if pair not in shown and (pair.differs or not pair.live)]
    return live, alarm_list(further, lambda pair: pair.either)
