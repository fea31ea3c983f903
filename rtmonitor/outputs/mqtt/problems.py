"""What is wrong between a monitor and its broker. Each kind is reported when it begins and when it ends."""

from collections.abc import Callable

from ...base.inputs import OutputStatus
from ...mqtt.broker import Broker
from ...mqtt.causes import explain_refusal
from ...mqtt.size_limit import SizeLimit

# Told apart, so that the alarm names the one that holds.
_LINK, _TOPIC, _SIZE = "MQTT", "MQTT topic", "MQTT size"


class Problems:
    def __init__(
        self,
        broker: Broker,
        report: Callable[[OutputStatus], None],
        warn: Callable[[str], None],
        show: Callable[[str], None],
    ) -> None:
        """`show` is given the blockage whenever that may have changed."""
        self.limit = SizeLimit(self._too_large)
        self.refusals: dict[str, str] = {}
        """By topic."""
        self.last_refusal = ""
        self._broker, self._report, self._warn, self._show = broker, report, warn, show
        self._causes = dict.fromkeys((_LINK, _TOPIC, _SIZE), "")

    @property
    def link(self) -> str:
        return self._causes[_LINK]

    @property
    def blockage(self) -> str:
        """Why messages have to wait."""
        return self.link or self._causes[_TOPIC]

    def set_link(self, cause: str) -> None:
        self._set(_LINK, cause)

    def connected(self, max_packet_bytes: float) -> None:
        """Once a limit on size has cost a message, it stays a problem until the broker states another limit."""
        if self.limit.follow(max_packet_bytes):
            self._set(_SIZE, "")

    def answered(self, topic: str, refusal: str) -> None:
        if refusal:
            self.refusals[topic] = self.last_refusal = explain_refusal(topic, refusal)
        if refusal or self.refusals.pop(topic, ""):
            self._set(_TOPIC, next(iter(self.refusals.values()), ""))

    def _too_large(self, topic: str, is_dropped: bool) -> None:
        limit = f"takes no message over {self.limit.max_packet_bytes} bytes"
        effect = f"larger ones on {topic} are {'dropped' if is_dropped else 'shortened'}"
        if is_dropped and not self._causes[_SIZE]:
            self.last_refusal = f"it {limit}, so {effect}"
            self._set(_SIZE, self.last_refusal)
        else:
            self._warn(f"{self._broker} {limit}, so {effect}")

    def _set(self, kind: str, cause: str) -> None:
        has_changed = bool(cause) != bool(self._causes[kind])
        self._causes[kind] = cause
        self._show(self.blockage)
        if has_changed:
            self._report(OutputStatus(kind, not cause, f"{self._broker}: {cause}"))
