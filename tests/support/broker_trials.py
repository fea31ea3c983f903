"""A monitor that publishes alerts while its broker is killed or frozen."""

import asyncio
import math
import threading
import time
from collections.abc import AsyncGenerator, Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from rtmonitor import Alert, Config, Event, Input, RrChunk
from rtmonitor.mqtt.broker import parse_broker
from rtmonitor.outputs.mqtt.publisher import MqttSink
from rtmonitor.outputs.sink import Sink
from rtmonitor.runtime.loop import run_loop
from rtmonitor.runtime.subject import Subject
from rtmonitor.sources import LiveSource, SourceInfo
from tests.support.mosquitto import DURABLE, Listener, Mosquitto, wait_until


class Pauses(LiveSource):
    """A pause for each one allowed, and so two alerts."""

    info = SourceInfo("pauses", "scripted")
    sends_ticks = True
    allowed = sent = 0
    is_over = False

    async def stream(self) -> AsyncGenerator[Input, None]:
        while not self.is_over or self.sent < self.allowed:
            if self.sent < self.allowed:
                self.sent += 1
                yield RrChunk([3500, *[900] * 8])
            await asyncio.sleep(0.005)


class Witness(Sink):
    name = "witness"

    def __init__(self) -> None:
        self.alerts: list[Alert] = []

    def offer(self, fed: Input | None, events: Sequence[Event]) -> None:
        self.alerts += [event for event in events if isinstance(event, Alert)]

    def outages(self, state: str) -> int:
        return sum(alert.name == "output_down" and alert.state == state for alert in self.alerts)


@dataclass
class Delivery:
    made: list[tuple[str, str, float]]
    received: list[tuple[str, str, float]]
    outages: int

    @property
    def first_copies(self) -> list[tuple[str, str, float]]:
        return list(dict.fromkeys(self.received))


def deliver(
    folder: Path, upset: Callable[[Mosquitto, Pauses, Witness], None], timeout_s: float = 5.0
) -> Delivery:
    """Runs a monitor while `upset` mistreats its broker."""
    config = Config().changed({"mqtt.timeout_s": timeout_s, "mqtt.exit_wait_s": 30, "mqtt.retry_s": 0.1})
    with (
        Mosquitto(folder, f"allow_anonymous true\n{DURABLE}") as broker,
        Listener(broker.port, "rtmonitor/+/alert") as listener,
    ):
        source, witness = Pauses(), Witness()
        sink = MqttSink(parse_broker(broker.url, config.mqtt), config.mqtt)
        subject = Subject("pauses", source, config, [sink, witness])
        thread = threading.Thread(
            target=run_loop, args=(asyncio.new_event_loop(), subject.run()), daemon=True
        )
        thread.start()
        try:
            source.allowed += 1
            wait_until(lambda: listener.received)
            upset(broker, source, witness)
            wait_until(lambda: witness.outages("cleared") == witness.outages("raised"))
        finally:
            source.is_over = True
            thread.join(60)
        wait_until(lambda: any(m["seq"] == len(witness.alerts) - 1 for m in listener.messages("alert")))
        made = [(alert.id, alert.state, round(alert.time_s, 6)) for alert in witness.alerts]
        received = [(m["id"], m["state"], m["time_s"]) for m in listener.messages("alert")]
        return Delivery(made, received, witness.outages("raised"))


def restarts(count: int, pauses_each: int) -> Callable[[Mosquitto, Pauses, Witness], None]:
    def upset(broker: Mosquitto, source: Pauses, witness: Witness) -> None:
        for done in range(1, count + 1):
            source.allowed += pauses_each
            time.sleep(0.05)  # So that it dies with alerts in flight.
            broker.kill()
            wait_until(lambda done=done: witness.outages("raised") >= done)
            broker.start()
            wait_until(lambda done=done: witness.outages("cleared") >= done)

    return upset


def freeze(seconds: float) -> Callable[[Mosquitto, Pauses, Witness], None]:
    def upset(broker: Mosquitto, source: Pauses, witness: Witness) -> None:
        broker.freeze(True)
        for _ in range(math.ceil(seconds)):
            source.allowed += 5
            time.sleep(1)
        wait_until(lambda: witness.outages("raised") and source.sent == source.allowed)
        broker.freeze(False)

    return upset
