"""The book of alarm episodes. Whoever decides an alarm writes it here, and the alerts follow."""

from collections import Counter
from dataclasses import replace

from ..base.events import Alert, Kind, Priority
from .board import AlarmBoard


class Episodes:
    """An alarm has at most one open episode."""

    def __init__(self, run_id: str) -> None:
        self.raised_counts: Counter[str] = Counter()
        self.circumstance = ""
        """Words that end the message of every physiological alarm, such as the drug that it follows."""
        self._run_id = run_id
        self._open: dict[str, Alert] = {}
        self._board = AlarmBoard()
        self._alerts: list[Alert] = []

    def take_alerts(self) -> list[Alert]:
        alerts, self._alerts = self._alerts, []
        return alerts

    def _announce(self, alert: Alert) -> None:
        self._board.apply(alert)
        self._alerts.append(alert)

    def begin(
        self, time_s: float, name: str, priority: Priority, kind: Kind, value: float | None, message: str
    ) -> None:
        """An episode of this alarm that is still open gives way to the new one."""
        self.end(time_s, name, "rings again")
        self.raised_counts[name] += 1
        episode = f"{self._run_id}-{self.raised_counts.total()}"
        message += self.circumstance * (kind == "physiological")
        rounded = None if value is None else round(value, 4)
        self._open[name] = Alert(time_s, episode, name, "raised", priority, kind, rounded, message)
        self._announce(self._open[name])

    def end(self, time_s: float, name: str, how: str = "ended") -> None:
        if raised := self._open.pop(name, None):
            # The clock stands still while a stalled source is awaited. A length of 0 is then unknown, and left out.
            after = f" after {time_s - raised.time_s:.1f} s" * (time_s > raised.time_s)
            message = f"{how}{after}: {raised.message}"
            self._announce(replace(raised, time_s=time_s, state="cleared", value=None, message=message))

    def acknowledge(self, time_s: float, by: str = "") -> None:
        origin = by and f" (acknowledged from {by})"
        for raised in (entry.raised for entry in self._board.showing() if not entry.acknowledged):
            self._announce(
                replace(raised, time_s=time_s, state="acknowledged", message=raised.message + origin)
            )
