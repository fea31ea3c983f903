"""Alarms as episodes, and those that were raised live beside those of today's analysis."""

from collections import defaultdict, deque
from typing import NamedTuple

from ...alarms.general import REPORTED_FAULTS
from ...base.events import Alert

SAME_S = 1.0
"""Two times this near are not worth a reader's attention."""
NEAR_S = 10.0
"""Alarms of one name are the same episode if they overlap, or come this near."""


class Episode(NamedTuple):
    alert: Alert
    cleared_s: float | None
    acknowledged_s: float | None

    @property
    def end_s(self) -> float:
        return float("inf") if self.cleared_s is None else self.cleared_s


def episodes(alerts: list[Alert]) -> list[Episode]:
    """Each raised alert, with when it was cleared and when it was acknowledged."""
    times_s = {(alert.id, alert.state): alert.time_s for alert in alerts}
    return [
        Episode(alert, times_s.get((alert.id, "cleared")), times_s.get((alert.id, "acknowledged")))
        for alert in alerts
        if alert.state == "raised"
    ]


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


def compare(live: list[Alert], today: list[Alert], until_s: float) -> list[Pair]:
    """Every episode of either up to a time, once, in time order."""
    by_name: dict[str, tuple[deque[Episode], deque[Episode]]] = defaultdict(lambda: (deque(), deque()))
    for side, alerts in enumerate((live, today)):
        for episode in episodes(alerts):
            if episode.alert.time_s <= until_s:
                by_name[episode.alert.name][side].append(episode)
    pairs = []
    for then, now in by_name.values():
        while then and now:
            is_live_first = then[0].alert.time_s <= now[0].alert.time_s
            earlier, later = (then, now) if is_live_first else (now, then)
            # The next on the earlier side may be the better partner.
            distances_s = [
                abs(earlier[i].alert.time_s - later[0].alert.time_s) for i in range(len(earlier))[:2]
            ]
            if later[0].alert.time_s <= earlier[0].end_s + NEAR_S and distances_s[0] <= distances_s[-1]:
                pairs.append(Pair(then.popleft(), now.popleft()))
            else:
                pairs.append(Pair(then.popleft(), None) if is_live_first else Pair(None, now.popleft()))
        pairs += [Pair(episode, None) for episode in then] + [Pair(None, episode) for episode in now]
    return sorted(pairs, key=lambda pair: pair.either.alert.time_s)
