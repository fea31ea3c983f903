"""Events as the JSON objects of the JSON lines and of MQTT."""

import functools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields
from datetime import UTC, datetime
from typing import Any, cast

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.columns import Column, without
from ..base.events import LABEL_NAMES, Alert, Beats, Estimates, Event
from ..base.inputs import OFFLINE_STATES, DeviceStatus, Marker
from ..base.pressure import PressureReading
from ..base.row_layout import OPTIONAL_COLUMNS
from ..base.summaries import MarkerFields
from .bodies import SCHEMA, AlertBody, PressureBody, StatusBody

Message = dict[str, Any]


@functools.cache
def _layout(columns: tuple[Column, ...], absent: tuple[Column, ...]) -> tuple[tuple[str, ...], Ints, Floats]:
    """The names of the columns that are sent, their places, and the scales for rounding them."""
    sent = without(absent, columns)
    places = np.array([columns.index(column) for column in sent], np.int64)
    return tuple(column.name for column in sent), places, 10.0 ** np.array([c.decimals for c in sent])


def alert_fields(alert: Alert) -> AlertBody:
    given = {field.name: getattr(alert, field.name) for field in fields(alert)}  # `asdict` would copy deeply.
    return cast(AlertBody, given | {"time_s": round(alert.time_s, 6)})


def pressure_fields(reading: PressureReading) -> PressureBody:
    return PressureBody(
        time_s=round(reading.time_s, 6),
        measured_s=round(reading.measured_s, 6),
        sbp_mmhg=round(reading.sbp_mmhg, 1),
        dbp_mmhg=None if math.isnan(reading.dbp_mmhg) else round(reading.dbp_mmhg, 1),
        map_mmhg=None if math.isnan(reading.map_mmhg) else round(reading.map_mmhg, 1),
        is_spot=reading.is_spot,
    )


class Messages:
    def __init__(
        self,
        subject: str,
        utc: Callable[[float], datetime] = lambda _: datetime.now(UTC),
        absent_columns: Callable[[], tuple[Column, ...]] = lambda: OPTIONAL_COLUMNS,
    ) -> None:
        self._subject = subject
        self._utc = utc
        self._absent_columns, self._absent = absent_columns, absent_columns()
        self._columns: tuple[Column, ...] = ()
        self._layout = _layout((), ())
        self.time_s = 0.0
        """The latest time seen in any event."""

    def make(self, kind: str, time_s: float, body: Mapping[str, Any]) -> Message:
        self.time_s = max(self.time_s, time_s)
        head = {"type": kind, "schema": SCHEMA, "subject": self._subject, "time_s": round(time_s, 6)}
        return {**head, "utc": self._utc(time_s), **body}

    def _rows(self, table: Beats | Estimates) -> Iterator[Message]:
        """Rounded as in the CSV files."""
        # Finding the layout in its cache would mean hashing every column, for every live beat.
        if table.columns is not self._columns or self._absent_columns() != self._absent:
            self._columns, self._absent = table.columns, self._absent_columns()
            self._layout = _layout(table.columns, self._absent)
        names, places, scales = self._layout
        for values in (np.rint(table.values.take(places, axis=1) * scales) / scales).tolist():
            row = dict(zip(names, values, strict=True))
            if "label" in row:
                row["label"] = LABEL_NAMES[int(row["label"])]
            yield row

    def of(self, event: Event) -> Iterator[Message]:
        match event:
            case Beats() | Estimates():
                kind = "beat" if isinstance(event, Beats) else "estimate"
                for row in self._rows(event):
                    yield self.make(kind, row["time_s"], row)
            case PressureReading():
                yield self.make("pressure", event.time_s, pressure_fields(event))
            case Alert():
                yield self.make("alert", event.time_s, alert_fields(event))
            case Marker():
                yield self.make(
                    "marker",
                    event.time_s,
                    MarkerFields(time_s=round(event.time_s, 6), label=event.label, is_note=event.is_note),
                )
            case DeviceStatus():
                yield self.status(event, event.state not in OFFLINE_STATES)

    def status(self, device: DeviceStatus, online: bool) -> Message:
        body = StatusBody(
            state="online" if online else "offline",
            source=device.state,
            detail=device.detail,
            battery_pct=device.battery_pct,
            contact=device.contact,
        )
        return self.make("status", self.time_s, body)
