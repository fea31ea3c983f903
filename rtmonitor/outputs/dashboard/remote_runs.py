"""The monitors that have published under one subject name: which of them live, and what each has showing."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

from ...alarms.board import Showing
from ...alarms.general import SUBJECT_CLASH
from ...base.events import Alert
from ...mqtt.bodies import MISSED_STATUSES, StatusBody

UNNAMED = ""
"""Stands for every monitor whose messages have no `run`, as those of the first release have not."""
MAX_RUNS = 16


@dataclass
class Run:
    name: str
    known_since_s: float
    awaited_since_s: float
    every_s: float
    heard_at_s: float = -math.inf
    """Retained messages do not count: they outlive their sender."""
    is_alive: bool = True
    death: str = ""
    """Why it is not alive, unless it was ended on purpose."""
    status: StatusBody | None = None
    alarms: dict[str, Showing] = field(default_factory=dict)
    unlisted: set[str] = field(default_factory=set)
    """Alarms that left the list without an alert to end them, and so may be a namesake's."""
    dismissed: set[str] = field(default_factory=set)
    """Acknowledged on this screen alone, until the monitor is heard again."""

    @property
    def silence_limit_s(self) -> float:
        return MISSED_STATUSES * self.every_s

    def showing(self) -> Iterator[Showing]:
        for key, entry in self.alarms.items():
            if key not in self.dismissed and (self.is_alive or entry.raised.name != SUBJECT_CLASH.name):
                yield entry

    def dismiss(self, ids: set[str], can_be_asked: bool) -> None:
        for key in ids & self.unlisted:
            del self.alarms[key]
        self.unlisted -= ids
        if not can_be_asked:
            self.dismissed |= ids & self.alarms.keys()


def _monitor_of(alert: Alert) -> str:
    return alert.id.rpartition("-")[0]


class Runs:
    def __init__(self, every_s: float, has_seen: Callable[[str, str], bool]) -> None:
        """`has_seen(id, state)` says whether such an alert has come."""
        self.by_name: dict[str, Run] = {}
        self._every_s, self._has_seen = every_s, has_seen
        self._stepped_back_at_s = (-math.inf, -math.inf)

    def _run(self, name: str, now_s: float) -> Run:
        if name not in self.by_name:
            if len(self.by_name) >= MAX_RUNS:
                spare = min(self.by_name.values(), key=lambda run: (run.is_alive, any(run.showing())))
                del self.by_name[spare.name]
            self.by_name[name] = Run(name, now_s, now_s, self._every_s)
        return self.by_name[name]

    def hear_status(self, status: StatusBody, steps_back: bool, is_retained: bool, now_s: float) -> None:
        run = self._run(status.get("run", UNNAMED), now_s)
        run.status, run.every_s = status, status.get("every_s", run.every_s)
        if status["state"] == "offline":
            run.is_alive = False
            run.death = "" if status["source"] == "ended" else status["detail"] or "the monitor has stopped"
        elif not is_retained:
            run.dismissed.clear()
            run.is_alive, run.death, run.heard_at_s, run.awaited_since_s = True, "", now_s, now_s
            if steps_back and run.name == UNNAMED:
                self._stepped_back_at_s = self._stepped_back_at_s[1], now_s

    def hear_unnamed(self, now_s: float) -> None:
        """Any message will do as a sign of life from a monitor that does not say how often its status comes."""
        if run := self.by_name.get(UNNAMED):
            run.awaited_since_s = now_s

    def hear_alarms(self, name: str, entries: list[Showing], now_s: float) -> None:
        run = self._run(name, now_s)
        listed = {entry.raised.id: entry for entry in entries}
        senders = {_monitor_of(entry.raised) for entry in entries}
        kept = {
            key: entry
            for key, entry in run.alarms.items()
            if name == UNNAMED and _monitor_of(entry.raised) not in senders and key not in run.dismissed
        }
        run.alarms, run.unlisted = kept | listed, set(kept)

    def review(self, now_s: float, is_listening: bool) -> None:
        """Silence counts against a monitor only while its messages could have come."""
        for run in list(self.by_name.values()):
            if not is_listening:
                run.awaited_since_s = now_s
            elif run.is_alive and now_s - run.awaited_since_s > run.silence_limit_s:
                run.is_alive = False
                run.death = f"the monitor has sent no status for {run.silence_limit_s:g} s"
            for key in list(run.unlisted):
                self._follow_alerts(run, key)
            if not run.is_alive and any(other.known_since_s > run.heard_at_s for other in self.alive()):
                self._retire(run)

    def _follow_alerts(self, run: Run, key: str) -> None:
        if entry := run.alarms[key].after(
            self._has_seen(key, "cleared"), self._has_seen(key, "acknowledged")
        ):
            run.alarms[key] = entry
        else:
            del run.alarms[key]
            run.unlisted.remove(key)

    def _retire(self, run: Run) -> None:
        """A later run watches the subject now. Only what latches is left of this one."""
        run.death = ""
        run.alarms = {
            entry.raised.id: replace(entry, active=False) for entry in run.showing() if entry.latches
        }
        run.unlisted.clear()
        if not run.alarms:
            del self.by_name[run.name]

    def alive(self) -> list[Run]:
        return [run for run in self.by_name.values() if run.is_alive]

    def clash(self, now_s: float) -> bool:
        """A monitor that has restarted is no clash: its earlier run is never heard again."""
        alive = self.alive()
        unnamed = self.by_name.get(UNNAMED)
        if unnamed and unnamed.is_alive and now_s - self._stepped_back_at_s[0] < unnamed.silence_limit_s:
            return True
        return any(
            a is not b and a.heard_at_s >= b.known_since_s and b.heard_at_s >= a.known_since_s
            for a in alive
            for b in alive
        )
