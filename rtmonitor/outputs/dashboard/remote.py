"""Views of the monitors on a broker, kept up from their messages and from their silence.

`watch` has one `RemoteViews`. That has a `RemoteView` for each subject name, which has a `Run` for each monitor
that has used the name, and each run has its `RemoteAlarms`.
"""

import time
from collections import deque
from collections.abc import Callable, Sequence

import msgspec

from ...alarms.board import PRIORITY_RANK
from ...alarms.general import BROKER_DOWN
from ...base.columns import Column
from ...config.alarms import AlarmSettings
from ...config.outputs import MqttSettings
from ...mqtt.messages import Message
from .remote_view import CentralView, RemoteView
from .view import View

KINDS = ("status", "alarms", "alert", "marker", "beat", "pressure")
TREND_KINDS = ("beat", "pressure")
"""They come with every beat, and only a subject's figures and plots need them."""
MAX_NEWS = 10_000
_SILENT_RANK = PRIORITY_RANK["low"]
MAX_UNSHOWN = 2000
"""So many further subjects are followed without their beats, to be shown as soon as they ring."""


def _claim_to_a_place(view: RemoteView) -> tuple[bool, int, int, bool]:
    """A key for sorting: subjects that ring, then those with acknowledged or low alarms, quiet ones, and ended runs."""
    ranks = [(PRIORITY_RANK[entry.raised.priority], entry.acknowledged) for entry in view.alarms]
    ringing = min((rank for rank, is_acknowledged in ranks if not is_acknowledged), default=_SILENT_RANK)
    gravest = min((rank for rank, _ in ranks), default=len(PRIORITY_RANK))
    return view.has_finished, ringing, gravest, not view.is_online


def _is_stored_all_clear(kind: str, message: dict[str, object], is_retained: bool) -> bool:
    return is_retained and kind == "alarms" and not message.get("alarms") and not message.get("latched")


class RemoteViews:
    def __init__(
        self,
        max_subjects: int,
        columns: Sequence[Column],
        every_s: float = MqttSettings().timeout_s,
        clock: Callable[[], float] = time.monotonic,
        reminder_s: float = AlarmSettings().reminder_s,
    ) -> None:
        """`every_s` is how often a status is expected of a monitor that does not say."""
        self._max_subjects, self._columns, self._every_s, self._clock = max_subjects, columns, every_s, clock
        self._reminder_s = reminder_s
        self.views: list[View] = []
        """Those that are shown."""
        self.news: deque[Message] = deque(maxlen=MAX_NEWS)
        """Messages about what the screen has found out for itself, such as a monitor that has gone silent."""
        self.pressed: deque[tuple[CentralView, set[str]]] = deque()
        """Where the screen's thread puts each acknowledgement, with the ids that were showing."""
        self.link = CentralView("", (), self.news, reminder_s)
        self._offer_acknowledging(self.link)
        self.is_listening = True
        self._by_name: dict[str, RemoteView] = {}
        self._unshown: dict[str, RemoteView] = {}
        self._has_had_outage = False
        self._has_forgotten = False
        """Whether there were ever more subjects than could be followed."""
        self.left_out = ""
        """Says what the limit keeps off the screen, if anything."""

    def _offer_acknowledging(self, view: CentralView) -> None:
        view.acknowledge = lambda: self.pressed.append((view, {entry.raised.id for entry in view.alarms}))

    def receive(
        self, subject: str, kind: str, payload: bytes, is_retained: bool = False
    ) -> dict[str, object] | None:
        """Returns the message, or None if it is no news. Raises ValueError for one that is to be skipped."""
        is_known = subject in self._by_name
        has_no_place = subject in self._unshown if is_known else len(self.views) >= self._max_subjects
        if has_no_place and kind in TREND_KINDS:
            raise ValueError("too many subjects")
        view = self._by_name[subject] if is_known else self._new_view(subject)
        try:
            message = msgspec.json.decode(payload, type=dict[str, object])
            if self._has_forgotten and not is_known and _is_stored_all_clear(kind, message, is_retained):
                return None  # Without the status that was forgotten, it would pass for a monitor gone silent.
            is_new = view.receive(kind, message, is_retained, self._clock())
        except (msgspec.MsgspecError, KeyError) as error:
            raise ValueError(str(error)) from None
        # The broker gives its retained messages in any order, so they are judged together, at the next review.
        if kind not in TREND_KINDS and not is_retained:
            view.review(self._clock(), self.is_listening)
        if not is_known:
            self._by_name[subject] = view
            if has_no_place:
                self._unshown[subject] = view
            else:
                self.views.append(view)
        if len(self._unshown) > 2 * MAX_UNSHOWN:  # Too many to wait for the next review.
            self._review_views()
        elif has_no_place and not is_known and not is_retained:
            self._choose_shown()
        return message if is_new and (subject not in self._unshown or kind in ("alert", "alarms")) else None

    def _new_view(self, subject: str) -> RemoteView:
        view = RemoteView(subject, self._columns, self.news, self._every_s, self._reminder_s)
        self._offer_acknowledging(view)
        if self._has_had_outage:  # The view must know of it, to doubt a last will.
            view.review(self._clock(), is_listening=False)
        return view

    def _choose_shown(self) -> None:
        """Among equals, those on the screen stay."""
        ranked = sorted(
            self._by_name.values(), key=lambda view: (_claim_to_a_place(view), view.name in self._unshown)
        )
        self.views[:], rest = ranked[: self._max_subjects], ranked[self._max_subjects :]
        self._unshown = {view.name: view for view in rest[:MAX_UNSHOWN]}
        for view in rest[MAX_UNSHOWN:]:
            del self._by_name[view.name]
            self._has_forgotten = True
        live, alarmed = sum(not view.has_finished for view in rest), sum(bool(view.alarms) for view in rest)
        self.left_out = (
            f"{'over ' * self._has_forgotten}{len(self._unshown)} not shown ({live} unfinished, "
            f"{alarmed} with alarms): raise mqtt.max_subjects"
        )

    def review(self, link_problem: str) -> None:
        """Call this a few times a second. `link_problem` says why the broker cannot be heard, or is empty."""
        self.is_listening = not link_problem
        self._has_had_outage |= not self.is_listening
        # One outage is one episode, whatever each attempt to end it runs into.
        if not (link_problem and self.link.alarms):
            self.link.set_fault(BROKER_DOWN, link_problem)
        self.link.remind(self._clock())
        self._review_views()

    def _review_views(self) -> None:
        now_s = self._clock()
        for view in self._by_name.values():
            view.review(now_s, self.is_listening)
            view.remind(now_s)
        if self._unshown:
            self._choose_shown()
