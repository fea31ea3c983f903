"""The central screen's work: listening to a broker, noticing silence, and passing on acknowledgements."""

import asyncio
import socket
import threading
import time
from collections.abc import Callable, Sequence

from ..base.columns import Column
from ..base.json_text import encode
from ..config.settings import Config
from ..mqtt.bodies import MISSED_STATUSES, AcknowledgeBody
from ..mqtt.broker import Broker, cancel
from ..mqtt.messages import Message, Messages
from ..mqtt.subscription import Subscription
from ..outputs.dashboard.remote import KINDS, TREND_KINDS, RemoteViews
from ..outputs.dashboard.remote_view import CentralView, RemoteView
from ..outputs.jsonl import DROP_BEATS_AT_BYTES
from ..outputs.line_writer import LineWriter

POLL_S = 0.2
REMARK_S = 15.0
NOT_ALLOWED = "acknowledge at its monitor, or run that with mqtt.remote_acknowledge"
NOBODY = "no monitor is heard: none is running, or the access list does not let this user read"


class Watch:
    def __init__(
        self, broker: Broker, config: Config, columns: Sequence[Column], lines: LineWriter | None
    ) -> None:
        self.remote = RemoteViews(
            config.mqtt.max_subjects, columns, config.mqtt.timeout_s, reminder_s=config.alarms.reminder_s
        )
        self.subscription = Subscription(
            broker, [kind for kind in KINDS if not (lines and kind in TREND_KINDS)]
        )
        self._broker, self._lines = broker, lines
        self._started_at_s = time.monotonic()
        self._remark = "", 0.0
        self._asking: set[asyncio.Task[None]] = set()

    @property
    def _state(self) -> str:
        has_waited = time.monotonic() - self._started_at_s > MISSED_STATUSES * self._broker.timeout_s
        state = self.subscription.state
        return (
            f"{state}, but {NOBODY}"
            if state == "connected" and has_waited and not self.remote.views
            else state
        )

    def notice(self) -> str:
        remark, until_s = self._remark
        if time.monotonic() < until_s:
            return remark
        skipped = f", {self.subscription.skipped} messages skipped" * bool(self.subscription.skipped)
        return "; ".join(filter(None, (self.remote.left_out, f"{self._broker}: {self._state}{skipped}")))

    async def run(self, stopping: threading.Event, duration_s: float, say: Callable[[str], None]) -> None:
        listening = asyncio.create_task(self.subscription.run(self._receive))
        told = self._state, False
        end_s = time.monotonic() + duration_s
        while not stopping.is_set() and not listening.done() and time.monotonic() < end_s:
            situation = self._state, bool(self.remote.left_out)
            if situation != told and self._lines:  # Otherwise the screen shows it.
                say(self.notice())
            told = situation
            self._review()
            while self.remote.pressed:
                self._acknowledge(*self.remote.pressed.popleft())
            self._print_news()
            await asyncio.sleep(POLL_S)
        has_failed = listening.done()
        await cancel(listening, *self._asking)
        if self._lines:
            await self._lines.drain()
        if has_failed:
            listening.result()

    def _review(self) -> None:
        state = self.subscription.state
        self.remote.review("" if state in ("connecting", "connected") else f"{self._broker}: {state}")

    def _receive(self, subject: str, kind: str, payload: bytes, is_retained: bool) -> None:
        if message := self.remote.receive(subject, kind, payload, is_retained):
            self._print(message)

    def _print_news(self) -> None:
        while self.remote.news:
            self._print(self.remote.news.popleft())

    def _print(self, message: Message) -> None:
        if self._lines and self._lines.waiting_bytes < DROP_BEATS_AT_BYTES:
            self._lines.put(encode(message) + b"\n")

    def _acknowledge(self, view: CentralView, ids: set[str]) -> None:
        if not isinstance(view, RemoteView):
            view.acknowledge_own()
            return
        for run, is_allowed in view.acknowledge_here(ids, self.remote.is_listening).items():
            if is_allowed:
                task = asyncio.create_task(self._ask(view, run, ids))
                self._asking.add(task)
                task.add_done_callback(self._asking.discard)
            else:
                self._not_acknowledged(view, NOT_ALLOWED)

    async def _ask(self, view: RemoteView, run: str, ids: set[str]) -> None:
        """The alarm rings on until the monitor's own list shows it as acknowledged."""
        user = f"{self._broker.username}@" if self._broker.username else ""
        body = AcknowledgeBody(run=run, ids=sorted(ids), by=f"watch at {user}{socket.gethostname()}"[:200])
        payload = encode(Messages(view.name).make("acknowledge", view.time_s, body))
        if problem := await self.subscription.send(view.name, "acknowledge", payload):
            self._not_acknowledged(view, problem)
            return
        await asyncio.sleep(self._broker.timeout_s)
        if any(entry.raised.id in ids and not entry.acknowledged for entry in view.alarms):
            self._not_acknowledged(view, "its monitor did not answer; try again, and check the access list")

    def _not_acknowledged(self, view: RemoteView, why: str) -> None:
        self._remark = f"{view.name} not acknowledged: {why}", time.monotonic() + REMARK_S
        view.write(view.time_s, f"not acknowledged: {why}", "medium")
