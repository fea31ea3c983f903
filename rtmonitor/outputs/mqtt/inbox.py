"""What a monitor hears under its own name: acknowledgements from a central screen, and any namesake."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import msgspec

from ...alarms.board import PRIORITY_RANK, AlarmBoard
from ...alarms.general import SUBJECT_CLASH
from ...base.inputs import OutputStatus
from ...base.text import printable
from ...config.outputs import MqttSettings
from ...mqtt.bodies import MISSED_STATUSES, AcknowledgeBody, AlarmsBody, StatusBody
from ...mqtt.causes import explain_refusal
from ...mqtt.connection import Connection
from ..sink import SinkContext

CLASH = "another monitor publishes under this name; give each its own --subject"


class Inbox:
    def __init__(
        self,
        run: str,
        topic: str,
        board: AlarmBoard,
        settings: MqttSettings,
        context: SinkContext,
        publish_again: Callable[..., None],
    ) -> None:
        self._run, self._topic, self._board, self._settings = run, topic, board, settings
        self._context, self._publish_again = context, publish_again
        self._may_subscribe = True
        self._clash_ends_at_s = math.inf

    async def listen(self, client: Connection) -> None:
        """Raises as soon as the link is lost."""
        if self._settings.results:
            await self._subscribe(client)
        async for message in client.messages:
            # A retained message may be an earlier run's.
            if not client.is_retained(message):
                with suppress(msgspec.MsgspecError, RecursionError, UnicodeError):
                    self._receive(message.topic.value.removeprefix(self._topic), message.payload)

    async def _subscribe(self, client: Connection) -> None:
        if self._settings.remote_acknowledge:
            topic = self._topic + "acknowledge"
            refusal = (await client.listen([(topic, 1)])).get(topic, "")
            self._context.report(
                OutputStatus("acknowledgements", not refusal, explain_refusal(topic, refusal))
            )
        # A monitor need not be allowed to read. Some brokers hang up on one that tries. The flag then stays
        # false, so that the next connection does not try again.
        if self._may_subscribe:
            self._may_subscribe = False
            await client.listen([(self._topic + kind, 0) for kind in ("status", "alarms")])
            self._may_subscribe = True

    def _receive(self, kind: str, payload: bytes) -> None:
        message = msgspec.json.decode(payload, type=dict[str, Any])
        is_ours = message.get("run") == self._run
        if kind == "acknowledge" and is_ours:
            self._acknowledge(msgspec.convert(message, AcknowledgeBody))
        elif kind == "status" and not is_ours:
            self._hear_namesake(msgspec.convert(message, StatusBody))
        elif kind == "alarms" and not is_ours:
            self._outrank(msgspec.convert(message, AlarmsBody))

    def _acknowledge(self, request: AcknowledgeBody) -> None:
        """An acknowledgement covers every alarm, so it is ignored if one has begun since the operator looked."""
        ringing = {entry.raised.id for entry in self._board.showing() if not entry.acknowledged}
        if self._settings.remote_acknowledge and ringing and ringing <= set(request["ids"]):
            self._context.acknowledge(printable(request["by"]))

    def _hear_namesake(self, status: StatusBody) -> None:
        if status["state"] == "online":
            every_s = status.get("every_s", self._settings.timeout_s)
            self._set_clash(time.monotonic() + MISSED_STATUSES * every_s)
        else:
            self._set_clash(math.inf)
            self._publish_again("alarms", "status")

    def _outrank(self, theirs: AlarmsBody) -> None:
        """The broker retains only one list of alarms under a name. If ours is the more urgent, it must be that one."""
        their_ranks = [PRIORITY_RANK[alarm["priority"]] for alarm in theirs["alarms"] + theirs["latched"]]
        ours = self._board.showing()
        if ours and PRIORITY_RANK[ours[0].raised.priority] < min(their_ranks, default=math.inf):
            self._publish_again("alarms")

    def expire_clash(self) -> None:
        if time.monotonic() > self._clash_ends_at_s:
            self._set_clash(math.inf)

    def _set_clash(self, ends_at_s: float) -> None:
        """Infinity stands for no clash."""
        if math.isinf(ends_at_s) != math.isinf(self._clash_ends_at_s):
            self._context.report(OutputStatus("MQTT", math.isinf(ends_at_s), CLASH, SUBJECT_CLASH.name))
            self._publish_again("status")  # So that the namesake need not wait to hear of us.
        self._clash_ends_at_s = ends_at_s
