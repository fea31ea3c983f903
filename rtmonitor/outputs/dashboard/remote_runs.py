"""The monitors that have published under one subject name: which of them live, and what each has showing."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from ...alarms.board import Showing
from ...alarms.general import SUBJECT_CLASH
from ...base.events import Alert
from ...mqtt.bodies import MISSED_STATUSES, WILL_DETAIL, StatusBody
from .remote_alarms import HasSeen, Listing, RemoteAlarms, monitor_of

UNNAMED = ""
"""Stands for every monitor whose messages have no `run`, as those of the first release have not."""
_UNCLAIMED = "\0"
"""Holds alerts that came ahead of their monitor's status, since an alert does not name its run."""
MAX_RUNS = 16
# A broker that shuts down sends every last will, and so does one that a monitor is reconnecting to.
WILL_GRACE_S = 1.0


@dataclass
class Run:
    """One monitor, from its start to its end. The times are those of this computer's monotonic clock."""

    name: str
    known_since_s: float
    awaited_since_s: float
    """Its silence counts from here."""
    every_s: float
    heard_at_s: float = -math.inf
    """Retained messages do not count: they outlive their sender."""
    is_alive: bool = True
    death: str = ""
    """Why it is not alive, unless it was ended on purpose."""
    status: StatusBody | None = None
    will_counts_at_s: float = math.inf
    """Its last will has come, and is believed at this time unless the monitor is heard again."""
    alarms: RemoteAlarms = field(default_factory=RemoteAlarms)

    @property
    def silence_limit_s(self) -> float:
        return MISSED_STATUSES * self.every_s

    @property
    def has_finished(self) -> bool:
        """Whether it was ended on purpose. So was a monitor that lives on after the gateway that it analyses was."""
        has_source_ended = bool(self.status and self.status["source"] == "ended")
        return not self.death and (not self.is_alive or has_source_ended)

    def showing(self) -> Iterator[Showing]:
        for key, entry in self.alarms.by_id.items():
            is_past_clash = entry.raised.name == SUBJECT_CLASH.name and not self.is_alive
            if key not in self.alarms.dismissed and not is_past_clash:
                yield entry

    def take_raised(self, alert: Alert) -> None:
        """An older monitor lists its alarms only when they change, so no list would ever correct a stray one."""
        lists_on_change = self.status is not None and "alarms" not in self.status
        self.alarms.take_raised(alert, awaits_list=lists_on_change and self.alarms.listed_time_s >= 0)


class Runs:
    def __init__(self, every_s: float, has_seen: HasSeen) -> None:
        self.by_name: dict[str, Run] = {}
        self._every_s, self._has_seen = every_s, has_seen
        self._stepped_back_at_s = (-math.inf, -math.inf)
        """The last two moments at which an unnamed status had an earlier time than the one before it.

        Once is a restart. Twice in quick succession means that two such monitors take turns.
        """
        self._has_had_outage = False

    def _run(self, name: str, now_s: float) -> Run:
        if name not in self.by_name:
            if len(self.by_name) >= MAX_RUNS:
                spare = min(self.by_name.values(), key=lambda run: (run.is_alive, any(run.showing())))
                del self.by_name[spare.name]
            self.by_name[name] = Run(name, now_s, now_s, self._every_s)
        return self.by_name[name]

    def hear_status(self, status: StatusBody, steps_back: bool, is_retained: bool, now_s: float) -> bool:
        """Returns whether it is believed. A last will may tell of the broker's end, and not the monitor's."""
        run = self._run(status.get("run", UNNAMED), now_s)
        if run.is_alive and status["state"] == "offline" and status["detail"] == WILL_DETAIL:
            if not is_retained:
                run.will_counts_at_s = min(run.will_counts_at_s, now_s + WILL_GRACE_S)
                return False
            if run.status or self._has_had_outage:  # If the monitor has died too, its silence will show.
                return False
        run.will_counts_at_s = math.inf
        run.status, run.every_s = status, status.get("every_s", run.every_s)
        if status["state"] == "offline":
            run.is_alive = False
            run.death = "" if status["source"] == "ended" else status["detail"] or "the monitor has stopped"
        elif not is_retained:
            run.alarms.dismissed.clear()
            run.is_alive, run.death, run.heard_at_s, run.awaited_since_s = True, "", now_s, now_s
            if steps_back and run.name == UNNAMED:
                self._stepped_back_at_s = self._stepped_back_at_s[1], now_s
        if not is_retained:
            self._claim(run)
        return True

    def _claim(self, run: Run) -> None:
        """Gives this run the alerts that came before any run was known."""
        if unclaimed := self.by_name.pop(_UNCLAIMED, None):
            for entry in unclaimed.showing():
                run.take_raised(entry.raised)
            run.alarms.follow_alerts(self._has_seen)

    def hear_unnamed(self, now_s: float) -> None:
        """Any message will do as a sign of life from a monitor that does not say how often its status comes."""
        if run := self.by_name.get(UNNAMED):
            run.awaited_since_s = now_s

    def hear_alarms(self, name: str, listing: Listing, is_retained: bool, now_s: float) -> None:
        run = self._run(name, now_s)
        if is_retained and name != UNNAMED and listing.time_s < run.alarms.listed_time_s:
            return  # A broker that was killed comes back with what it last saved.
        if not is_retained:
            self._claim(run)
        for other in self.by_name.values():
            for entry in listing.entries:
                other.alarms.forget(entry.raised.id)
        run.alarms.take_listing(listing, may_be_shared=name == UNNAMED)
        run.alarms.follow_alerts(self._has_seen)

    def hear_alert(self, alert: Alert, now_s: float) -> None:
        if alert.state == "raised":
            self._sender(alert, now_s).take_raised(alert)
        for run in self.by_name.values():
            run.alarms.follow_alerts(self._has_seen)

    def _sender(self, alert: Alert, now_s: float) -> Run:
        for run in self.by_name.values():
            if alert.id in run.alarms.by_id or run.alarms.monitor == monitor_of(alert) != "":
                return run
        possible = [run for run in self.alive() if not run.alarms.monitor]
        return max(possible, key=lambda run: run.heard_at_s) if possible else self._run(_UNCLAIMED, now_s)

    def review(self, now_s: float, is_listening: bool) -> None:
        """Silence counts against a monitor only while its messages could have come."""
        self._has_had_outage |= not is_listening
        for run in list(self.by_name.values()):
            if not is_listening:
                run.awaited_since_s, run.will_counts_at_s = now_s, math.inf
            elif run.is_alive and now_s >= run.will_counts_at_s:
                run.is_alive, run.death = False, WILL_DETAIL
            elif run.is_alive and now_s - run.awaited_since_s > run.silence_limit_s:
                run.is_alive = False
                run.death = f"the monitor has sent no status for {run.silence_limit_s:g} s"
            if not run.is_alive and any(other.known_since_s > run.heard_at_s for other in self.alive()):
                self._retire(run)

    def _retire(self, run: Run) -> None:
        """A later run watches the subject now. Only what latches is left of this one."""
        run.death = ""
        run.alarms.keep_only_latching()
        if not run.alarms.by_id:
            del self.by_name[run.name]

    def alive(self) -> list[Run]:
        return [run for run in self.by_name.values() if run.is_alive]

    def clash(self, now_s: float) -> bool:
        """Whether two runs have each been heard since the other appeared. After a mere restart, the earlier is not."""
        alive = self.alive()
        unnamed = self.by_name.get(UNNAMED)
        if unnamed and unnamed.is_alive and now_s - self._stepped_back_at_s[0] < unnamed.silence_limit_s:
            return True
        return any(
            a is not b and a.heard_at_s >= b.known_since_s and b.heard_at_s >= a.known_since_s
            for a in alive
            for b in alive
        )
