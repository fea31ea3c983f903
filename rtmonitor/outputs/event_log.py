"""The log of a run that has no screen: one plain line for each connection, dropout and alarm."""

import time
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import NamedTuple

from ..base.events import Alert, Event
from ..base.inputs import OFFLINE_STATES, DeviceStatus, Input
from ..base.text import clock_text, printable
from ..monitor.pipeline import Monitor
from .sink import Sink, SinkContext, SinkRequest

SHORTEST_DROPOUT_S = 1.0
"""A poor radio link loses single frames all the time, so those are not logged. If it loses many, an alarm says so."""
MAX_REASONS_OF_AN_OUTAGE = 3
"""A device may be looked for all night, and the reasons for not finding it must not fill the log."""


def _length_text(length_s: float) -> str:
    return f"{length_s:.1f} s" if length_s < 60 else clock_text(length_s)


def _gist(detail: str) -> str:
    """A device's message, without the list of other devices that may follow it."""
    return detail.partition("\n")[0].removesuffix(" Found:")


class _Moment(NamedTuple):
    source_s: float
    computer_s: float


class EventLog(Sink):
    name = "log"

    def __init__(self, monitor: Monitor, log: Callable[[str], None]) -> None:
        self._monitor, self._log = monitor, log
        self._is_connected = False
        self._disconnected: _Moment | None = None
        self._reasons: set[str] = set()
        self._earlier_gaps_s = 0.0
        self._is_in_dropout = False
        self._raised: dict[str, _Moment] = {}

    async def open(self, context: SinkContext) -> None:
        self._context = context

    def offer(self, fed: Input | None, events: Sequence[Event]) -> None:
        for event in events:
            if isinstance(event, DeviceStatus):
                self._follow_device(event, is_from_run=fed is None)
        self._follow_gaps()
        for event in events:
            if isinstance(event, Alert):
                self._note_alert(event)

    def _write(self, *parts: str, at_s: float | None = None) -> None:
        """A line has the computer's time, since a source's own stands still while it is missing."""
        now = datetime.now().astimezone().isoformat(timespec="seconds")
        at_s = self._monitor.time_s if at_s is None else at_s
        place = "" if self._context.is_live else f" at {clock_text(at_s)}"
        words = " ".join(": ".join(filter(None, parts)).split())
        self._log(printable(f"{now} {self._context.subject}{place}: {words}"))

    def _after(self, since: _Moment, until_s: float) -> str:
        waited_s = time.monotonic() - since.computer_s if self._context.is_live else 0.0
        return f"after {_length_text(max(until_s - since.source_s, waited_s))}"

    def _follow_device(self, device: DeviceStatus, is_from_run: bool) -> None:
        was_connected, self._is_connected = self._is_connected, device.state == "connected"
        if self._is_connected:
            if not was_connected:
                self._note_connection(device)
        elif device.state in OFFLINE_STATES:
            # The run calls each end that should ring "failed", even an orderly one, as by SIGTERM.
            self._write(
                "stopped" if is_from_run and device.state == "failed" else device.state, device.detail
            )
        elif was_connected:
            self._disconnected = _Moment(self._monitor.time_s, time.monotonic())
            self._reasons = {_gist(device.detail)}
            self._write("disconnected", device.detail)
        elif device.state in ("reconnecting", "stalled"):
            self._note_reason(device.detail)

    def _note_connection(self, device: DeviceStatus) -> None:
        since, self._disconnected = self._disconnected, None
        again = f" again {self._after(since, self._monitor.time_s)}" if since else ""
        battery = "" if device.battery_pct is None else f"battery {device.battery_pct} %"
        self._write(f"connected{again}", ", ".join(filter(None, (device.detail, battery))))

    def _note_reason(self, reason: str) -> None:
        if _gist(reason) not in self._reasons and len(self._reasons) < MAX_REASONS_OF_AN_OUTAGE:
            self._reasons.add(_gist(reason))
            self._write("not connected", reason)

    def _note_alert(self, alert: Alert) -> None:
        change, message = f"alarm {alert.state}", _gist(alert.message)
        if alert.state == "raised":
            self._raised[alert.id] = _Moment(alert.time_s, time.monotonic())
        elif alert.state == "cleared":
            change, message = f"{change} {self._after(self._raised.pop(alert.id), alert.time_s)}", ""
        self._write(change, f"{alert.name} ({alert.priority})", message, at_s=alert.time_s)

    def _follow_gaps(self) -> None:
        """Dropouts are the gaps that the monitor has counted, so that the log agrees with the results."""
        gaps_s, cause = self._monitor.missing_data
        length_s = gaps_s - self._earlier_gaps_s
        is_open = cause is not None
        edge_s = self._monitor.gap_log.edges[-1].time_s  # The gap's start while it is open, and then its end.
        if length_s >= SHORTEST_DROPOUT_S and not self._is_in_dropout:
            self._is_in_dropout = True
            self._write("dropout", cause or "no data", at_s=edge_s if is_open else edge_s - length_s)
        if not is_open:
            if self._is_in_dropout:
                self._write(f"dropout ended after {_length_text(length_s)}", at_s=edge_s)
            self._earlier_gaps_s, self._is_in_dropout = gaps_s, False


def sink_for(request: SinkRequest) -> Sink | None:
    return EventLog(request.monitor, request.log) if request.log else None
