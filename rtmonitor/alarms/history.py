"""The alarms of a whole recording as episodes, in bounded memory that keeps the gravest and counts the rest."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from ..base.events import Alert, Priority

MAX_EPISODES_OF_A_KIND = 10_000
"""A kind is a name with a priority. Each has its own room, so that no flood drives another kind out."""
_FIRST_SLOTS_S = (15, 60, 300, 900, 3600)
"""The spans within which lesser episodes are joined into one. Each divides an hour, so each hour keeps its count."""


@dataclass(frozen=True, slots=True)
class Episode:
    """One alarm, from its raising to its clearing."""

    alert: Alert
    """The alert that raised it."""
    cleared_s: float | None = None
    acknowledged_s: float | None = None
    count: int = 1
    """How many episodes it stands for: itself, and any lesser ones of about the same time that were joined to it."""
    others_s: float = 0.0
    """How long those lesser ones rang."""

    @property
    def end_s(self) -> float:
        return math.inf if self.cleared_s is None else self.cleared_s

    def rang_s(self, until_s: float) -> float:
        """How long it rang, together with the episodes that it stands for."""
        return min(self.end_s, until_s) - self.alert.time_s + self.others_s

    @property
    def gravity(self) -> float:
        """Among alarms of its name, the higher the graver."""
        alert = self.alert
        if alert.value is not None and alert.name == "pause":
            return alert.value
        if alert.value is not None and alert.name in ("bradycardia", "hypotension"):
            return -alert.value
        return self.end_s - alert.time_s


def _slot_lengths_s() -> Iterator[int]:
    yield from _FIRST_SLOTS_S
    slot_s = _FIRST_SLOTS_S[-1]
    while True:
        yield (slot_s := 2 * slot_s)


def _as_one(gravest_first: list[Episode]) -> Episode:
    gravest, *others = gravest_first
    rang_s = sum(other.cleared_s - other.alert.time_s for other in others if other.cleared_s is not None)
    return replace(
        gravest,
        count=sum(episode.count for episode in gravest_first),
        others_s=rang_s + sum(episode.others_s for episode in gravest_first),
    )


class _Kind:
    def __init__(self) -> None:
        self.by_id: dict[str, Episode] = {}
        self._slot_s = 0
        self._joined_slots: set[float] = set()

    def add(self, raised: Alert) -> None:
        self.by_id[raised.id] = Episode(raised)
        if len(self.by_id) > MAX_EPISODES_OF_A_KIND:
            self._thin()

    def has_joined(self, time_s: float) -> bool:
        if not self._slot_s:
            return False
        return any(time_s // self._slot_s + step in self._joined_slots for step in (-1, 0, 1))

    def _thin(self) -> None:
        """Open episodes and the gravest stay. Of the others, the gravest in each slot of time stands for the rest."""
        ranked = sorted(self.by_id.values(), key=lambda e: (e.cleared_s is not None, -e.gravity))
        kept, lesser = ranked[: MAX_EPISODES_OF_A_KIND // 4], ranked[MAX_EPISODES_OF_A_KIND // 4 :]
        self._slot_s = next(
            slot_s
            for slot_s in _slot_lengths_s()
            if slot_s >= self._slot_s
            and len({episode.alert.time_s // slot_s for episode in lesser}) <= MAX_EPISODES_OF_A_KIND // 2
        )
        slots: dict[float, list[Episode]] = defaultdict(list)
        for episode in lesser:
            slots[episode.alert.time_s // self._slot_s].append(episode)
        kept += map(_as_one, slots.values())
        self.by_id = {episode.alert.id: episode for episode in kept}
        self._joined_slots = {e.alert.time_s // self._slot_s for e in kept if e.count > 1}


class AlarmHistory:
    def __init__(self, alerts: Iterable[Alert] = ()) -> None:
        self._kinds: dict[tuple[str, Priority], _Kind] = defaultdict(_Kind)
        for alert in alerts:
            self.add(alert)

    def add(self, alert: Alert) -> None:
        kind = self._kinds[alert.name, alert.priority]
        if alert.state == "raised":
            kind.add(alert)
        elif (episode := kind.by_id.get(alert.id)) and alert.state == "cleared":
            kind.by_id[alert.id] = replace(episode, cleared_s=alert.time_s)
        elif episode:
            kind.by_id[alert.id] = replace(episode, acknowledged_s=alert.time_s)

    def episodes(self) -> list[Episode]:
        """In time order."""
        episodes = (episode for kind in self._kinds.values() for episode in kind.by_id.values())
        return sorted(episodes, key=lambda episode: episode.alert.time_s)

    def may_have_joined(self, raised: Alert) -> bool:
        """Whether an episode like this one may be hidden in another's count."""
        kind = self._kinds.get((raised.name, raised.priority))
        return kind is not None and kind.has_joined(raised.time_s)
