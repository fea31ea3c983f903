"""The alarms that were raised live, each paired with its like in today's analysis."""

from collections import defaultdict, deque
from collections.abc import Iterator
from typing import NamedTuple

from ...alarms.general import REPORTED_FAULTS
from ...alarms.history import AlarmHistory, Episode

SAME_S = 1.0
"""Two times this near are not worth a reader's attention."""
NEAR_S = 10.0
"""Alarms of one name are the same episode if they overlap, or come this near."""


class Pair(NamedTuple):
    live: Episode | None
    today: Episode | None

    @property
    def either(self) -> Episode:
        return next(episode for episode in self if episode)

    @property
    def differs(self) -> bool:
        return bool(self.difference) and self.either.alert.name not in REPORTED_FAULTS

    @property
    def difference(self) -> str:
        """Of today's analysis from the live one, in words."""
        live, today = self
        if live is None:
            return "raised today, but not live"
        if today is None:
            return "concerns the live run only" if live.alert.name in REPORTED_FAULTS else "not raised today"
        parts = [f"{today.alert.priority} priority"] * (today.alert.priority != live.alert.priority)
        parts += _shift("raised", today.alert.time_s - live.alert.time_s)
        if today.cleared_s is not None and live.cleared_s is not None:
            parts += _shift("cleared", today.cleared_s - live.cleared_s)
        elif today.cleared_s != live.cleared_s:
            parts.append("never cleared" if today.cleared_s is None else "cleared")
        live_value, value = live.alert.value or 0.0, today.alert.value or 0.0
        if abs(value - live_value) > 0.05 * abs(live_value):
            parts.append(today.alert.message)
        return "today: " + ", ".join(parts) if parts else ""


def _shift(what: str, shift_s: float) -> list[str]:
    return [f"{what} {abs(shift_s):.0f} s {'later' if shift_s > 0 else 'earlier'}"] * (abs(shift_s) > SAME_S)


def _paired(live: deque[Episode], today: deque[Episode]) -> Iterator[Pair]:
    """Takes the episodes of one name off the front of both queues."""
    while live and today:
        is_live_first = live[0].alert.time_s <= today[0].alert.time_s
        earlier, later = (live, today) if is_live_first else (today, live)
        first, partner_s = earlier[0], later[0].alert.time_s
        is_near = partner_s <= first.end_s + NEAR_S
        is_next_nearer = len(earlier) > 1 and (
            abs(earlier[1].alert.time_s - partner_s) < abs(first.alert.time_s - partner_s)
        )
        if is_near and not is_next_nearer:
            yield Pair(live.popleft(), today.popleft())
        else:
            yield Pair(live.popleft(), None) if is_live_first else Pair(None, today.popleft())
    yield from (Pair(episode, None) for episode in live)
    yield from (Pair(None, episode) for episode in today)


def compare(live: AlarmHistory, today: AlarmHistory, until_s: float) -> list[Pair]:
    """Every episode of either history up to a time, once, in time order."""
    by_name: dict[str, tuple[deque[Episode], deque[Episode]]] = defaultdict(lambda: (deque(), deque()))
    for side, history in enumerate((live, today)):
        for episode in history.episodes():
            if episode.alert.time_s <= until_s:
                by_name[episode.alert.name][side].append(episode)

    def is_doubtful(pair: Pair) -> bool:
        """In a flood of alarms, each history may have kept another episode to stand for the same few seconds."""
        alert = pair.either.alert
        return (live.may_have_joined(alert) or today.may_have_joined(alert)) and bool(pair.difference)

    pairs = (pair for queues in by_name.values() for pair in _paired(*queues) if not is_doubtful(pair))
    return sorted(pairs, key=lambda pair: pair.either.alert.time_s)
