"""Which alarms are showing, worked out from the alerts alone, so that every screen agrees."""

from dataclasses import dataclass, replace

from ..base.events import Alert

PRIORITY_RANK = {"high": 0, "medium": 1, "low": 2}
_LAST_OF_THEIR_PRIORITY = ("hypotension", "complexity_loss")
"""These come early and last, so by their age they would hide what matters more. Hypotension precedes an arrest, and
any tilt or exercise lowers the complexity long before a criterion of the test is met."""


@dataclass(frozen=True)
class Showing:
    """One alarm on a screen, with the alert that raised it."""

    raised: Alert
    active: bool = True
    acknowledged: bool = False

    @property
    def latches(self) -> bool:
        return self.raised.priority == "high" and not self.acknowledged

    def after(self, is_cleared: bool, is_acknowledged: bool) -> "Showing | None":
        """None once there is nothing left to show."""
        entry = replace(
            self, active=self.active and not is_cleared, acknowledged=self.acknowledged or is_acknowledged
        )
        return entry if entry.active or entry.latches else None


class AlarmBoard:
    """The active alarms, and those of high priority that ended unacknowledged: they stay latched."""

    def __init__(self) -> None:
        # With the priority in the key, a lesser episode of the same alarm cannot push out a latched one.
        self._entries: dict[tuple[str, str], Showing] = {}

    def apply(self, alert: Alert) -> None:
        key = alert.name, alert.priority
        entry = self._entries.get(key)
        if entry is None or entry.raised.id != alert.id:
            if alert.state == "raised":
                self._entries[key] = Showing(alert)
            return
        if entry := entry.after(alert.state == "cleared", alert.state == "acknowledged"):
            self._entries[key] = entry
        else:
            del self._entries[key]

    def showing(self) -> list[Showing]:
        """The most urgent first."""
        return sorted(self._entries.values(), key=urgency)


def urgency(entry: Showing) -> tuple[int, bool, bool, bool, float]:
    """The key that sorts the most urgent first. Among equals, that is the oldest."""
    alert = entry.raised
    gives_way = alert.name in _LAST_OF_THEIR_PRIORITY
    return PRIORITY_RANK[alert.priority], entry.acknowledged, not entry.active, gives_way, alert.time_s
