"""Views of the monitors on a broker, kept up from their messages and from their silence."""

import time
from collections import deque
from collections.abc import Callable, Sequence

import msgspec

from ...alarms.general import BROKER_DOWN
from ...base.columns import Column
from ...config.alarms import AlarmSettings
from ...config.outputs import MqttSettings
from ...mqtt.messages import Message
from .remote_view import CentralView, RemoteView
from .view import View

KINDS = ("status", "alarms", "alert", "marker", "beat")
MAX_NEWS = 10_000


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
        self.is_full = False
        self.news: deque[Message] = deque(maxlen=MAX_NEWS)
        """What the screen has found out for itself."""
        self.pressed: deque[tuple[CentralView, set[str]]] = deque()
        """Where the screen's thread puts each acknowledgement, with the ids that were showing."""
        self.link = CentralView("", (), self.news, reminder_s)
        self._offer_acknowledging(self.link)
        self.is_listening = True
        self._by_name: dict[str, RemoteView] = {}

    def _offer_acknowledging(self, view: CentralView) -> None:
        view.acknowledge = lambda: self.pressed.append((view, {entry.raised.id for entry in view.alarms}))

    def receive(
        self, subject: str, kind: str, payload: bytes, is_retained: bool = False
    ) -> dict[str, object] | None:
        """Returns the message, or None for a repeat. Raises ValueError for one that is to be skipped."""
        if subject not in self._by_name and len(self.views) >= self._max_subjects:
            self.is_full = True
            raise ValueError("too many subjects")
        view = self._by_name.get(subject) or RemoteView(
            subject, self._columns, self.news, self._every_s, self._reminder_s
        )
        try:
            message = msgspec.json.decode(payload, type=dict[str, object])
            is_new = view.receive(kind, message, is_retained, self._clock())
        except (msgspec.MsgspecError, KeyError) as error:
            raise ValueError(str(error)) from None
        # The broker gives its retained messages in any order, so they are judged together, at the next review.
        if kind != "beat" and not is_retained:
            view.review(self._clock(), self.is_listening)
        if subject not in self._by_name:
            self._offer_acknowledging(view)
            self._by_name[subject] = view
            self.views.append(view)
        return message if is_new else None

    def review(self, link_problem: str) -> None:
        """Call this a few times a second, with why the broker cannot be heard, or nothing."""
        self.is_listening = not link_problem
        # One outage is one episode, whatever each attempt to end it runs into.
        if not (link_problem and self.link.alarms):
            self.link.set_fault(BROKER_DOWN, link_problem)
        now_s = self._clock()
        for view in self._by_name.values():
            view.review(now_s, self.is_listening)
            view.remind(now_s)
        self.link.remind(now_s)
