"""Events as the JSON objects of the JSON lines and of MQTT."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

import msgspec
import numpy as np

from .arrays import Floats
from .events import LABEL_NAMES, Alert, Beats, Column, Estimates, Event
from .inputs import DeviceStatus, Marker

SCHEMA = 1
Message = dict[str, Any]
encode = msgspec.json.Encoder().encode
"""Writes NaN as null."""


@functools.cache
def _layout(columns: tuple[Column, ...]) -> tuple[tuple[str, ...], Floats]:
    return tuple(column.name for column in columns), 10.0 ** np.array([column.decimals for column in columns])


def alert_fields(alert: Alert) -> Message:
    return asdict(alert) | {"time_s": round(alert.time_s, 6)}


class Messages:
    def __init__(self, subject: str, utc: Callable[[float], datetime] = lambda _: datetime.now(UTC)) -> None:
        self._subject = subject
        self._utc = utc
        self._columns: tuple[Column, ...] = ()
        self._layout = _layout(())
        self.time_s = 0.0
        """The latest time seen in any event."""

    def make(self, kind: str, time_s: float, fields: Message) -> Message:
        self.time_s = max(self.time_s, time_s)
        utc = self._utc(time_s)
        head = {
            "type": kind,
            "schema": SCHEMA,
            "subject": self._subject,
            "time_s": round(time_s, 6),
            "utc": utc,
        }
        return head | fields

    def of(self, event: Event) -> Iterator[Message]:
        match event:
            case Beats() | Estimates():
                if event.columns is not self._columns:
                    self._columns, self._layout = event.columns, _layout(event.columns)
                names, scales = self._layout
                for values in (np.rint(event.values * scales) / scales).tolist():
                    row = dict(zip(names, values, strict=True))
                    if "label" in row:
                        row["label"] = LABEL_NAMES[int(row["label"])]
                    yield self.make("beat" if "label" in row else "estimate", row["time_s"], row)
            case Alert():
                yield self.make("alert", event.time_s, alert_fields(event))
            case Marker():
                yield self.make("marker", event.time_s, {"label": event.label, "is_note": event.is_note})
            case DeviceStatus():
                yield self.status(event, event.state not in ("ended", "failed"))

    def status(self, device: DeviceStatus, online: bool) -> Message:
        fields = {"state": "online" if online else "offline", "source": device.state, "detail": device.detail}
        return self.make(
            "status", self.time_s, fields | {"battery_pct": device.battery_pct, "contact": device.contact}
        )
