"""Which alarms are showing, worked out from the alerts alone, so that every screen agrees."""

from dataclasses import dataclass

from ..events import Alert

PRIORITY_RANK = {"high": 0, "medium": 1, "low": 2}


@dataclass
class Showing:
    raised: Alert
    active: bool = True
    acknowledged: bool = False


class AlarmBoard:
    """The active alarms, and those of high priority that ended unacknowledged: they stay latched."""

    def __init__(self) -> None:
        self._by_name: dict[str, Showing] = {}

    def apply(self, alert: Alert) -> None:
        entry = self._by_name.get(alert.name)
        if entry is None or entry.raised.id != alert.id:
            if alert.state == "raised":
                self._by_name[alert.name] = Showing(alert)
            return
        entry.active &= alert.state != "cleared"
        entry.acknowledged |= alert.state == "acknowledged"
        if not entry.active and (entry.acknowledged or entry.raised.priority != "high"):
            del self._by_name[alert.name]

    def showing(self) -> list[Showing]:
        """The most urgent first."""
        return sorted(self._by_name.values(), key=urgency)


def urgency(entry: Showing) -> tuple[int, bool, bool, float]:
    return PRIORITY_RANK[entry.raised.priority], entry.acknowledged, not entry.active, entry.raised.time_s
