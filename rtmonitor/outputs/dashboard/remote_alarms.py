"""One remote monitor's alarms. Its lists and its alerts each suffice, since a broker may deny either."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ...alarms.board import Showing, urgency
from ...base.events import Alert

HasSeen = Callable[[str, str], bool]
"""Takes an id and a state, and says whether such an alert has come."""


class Listing(NamedTuple):
    """A monitor's list of its alarms, from an `alarms` or `status` message."""

    entries: list[Showing]
    time_s: float
    omitted: int
    """How many of the least urgent were left out, to fit the broker's limit."""


def monitor_of(alert: Alert) -> str:
    """An alert's id is a part that all of one monitor's share, a hyphen and a count."""
    return alert.id.rpartition("-")[0]


@dataclass
class RemoteAlarms:
    by_id: dict[str, Showing] = field(default_factory=dict)
    unlisted: set[str] = field(default_factory=set)
    """Those that no list bears out and no alert has ended. They may be a namesake's, or an earlier run's."""
    dismissed: set[str] = field(default_factory=set)
    """Acknowledged on this screen alone, until the monitor is heard again."""
    monitor: str = ""
    """How its ids begin, once a list has shown one."""
    listed_time_s: float = -math.inf

    def take_listing(self, listing: Listing, may_be_shared: bool) -> None:
        """The list replaces the known alarms, with two exceptions.

        If several monitors may share this run, as those of the first release do, the others' alarms stay. If the
        list was cut to fit the broker, the alarms that may have been cut from it stay.
        """
        listed = {entry.raised.id: entry for entry in listing.entries}
        senders = {monitor_of(entry.raised) for entry in listing.entries}
        others = {
            key: entry
            for key, entry in self.by_id.items()
            if may_be_shared and monitor_of(entry.raised) not in senders and key not in self.dismissed
        }
        least = max((urgency(entry)[:2] for entry in listing.entries), default=(0, False))
        cut = {
            key: entry for key, entry in self.by_id.items() if listing.omitted and urgency(entry)[:2] >= least
        }
        self.by_id, self.unlisted = others | cut | listed, set(others)
        self.monitor, self.listed_time_s = min(senders, default=self.monitor), listing.time_s

    def take_raised(self, alert: Alert, awaits_list: bool) -> None:
        """As on the monitor's own board, the later episode of an alarm takes the earlier one's place."""
        for key, entry in list(self.by_id.items()):
            old = entry.raised
            if (monitor_of(old), old.name, old.priority) == (monitor_of(alert), alert.name, alert.priority):
                if key == alert.id or old.time_s > alert.time_s:
                    return
                self.forget(key)
        self.by_id[alert.id] = Showing(alert)
        if awaits_list:
            self.unlisted.add(alert.id)

    def follow_alerts(self, has_seen: HasSeen) -> None:
        """Applies each clearing and acknowledgement that has come, since a list may be older than they are."""
        for key, entry in list(self.by_id.items()):
            if later := entry.after(has_seen(key, "cleared"), has_seen(key, "acknowledged")):
                self.by_id[key] = later
            else:
                self.forget(key)

    def forget(self, key: str) -> None:
        self.by_id.pop(key, None)
        self.unlisted.discard(key)

    def dismiss(self, ids: set[str], can_be_asked: bool) -> None:
        """The operator has acknowledged these. `can_be_asked` says whether their monitor can be told so."""
        for key in ids & self.unlisted:
            self.forget(key)
        if not can_be_asked:
            self.dismissed |= ids & self.by_id.keys()

    def keep_only_latching(self) -> None:
        self.by_id = {
            key: replace(entry, active=False)
            for key, entry in self.by_id.items()
            if entry.latches and key not in self.dismissed
        }
        self.unlisted.clear()
