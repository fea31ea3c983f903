"""Views of the monitors on a broker, kept up from their messages."""

import math
from collections import deque
from typing import Annotated, Literal

import msgspec

from ..alarms.board import Showing, urgency
from ..events import LABEL_NAMES, Alert
from ..inputs import MAX_TIME_S, DeviceStatus, Marker, SourceState
from .view import COLUMNS, LATEST, View

KINDS = ("status", "alarms", "alert", "marker", "beat")
REMEMBERED_ALERTS = 2000
_Time = Annotated[float, msgspec.Meta(gt=-MAX_TIME_S, lt=MAX_TIME_S)]
_Number = Annotated[float, msgspec.Meta(gt=-1e15, lt=1e15)]


class _Head(msgspec.Struct):
    time_s: _Time


class _Status(_Head):
    state: Literal["online", "offline"]
    source: SourceState
    detail: str = ""
    battery_pct: int | None = None
    phase: str = ""
    phase_start_s: _Time = 0.0
    phase_change: dict[str, _Number | None] = {}
    protocol: str = ""
    baseline: dict[str, tuple[_Number, _Number, _Number]] = {}
    remarks: dict[str, str] = {}


class _Listed(msgspec.Struct):
    alarms: list[dict[str, object]]
    latched: list[dict[str, object]] = []


def _alert(fields: object) -> Alert:
    msgspec.convert(fields, _Head)
    return msgspec.convert(fields, Alert)


class RemoteViews:
    def __init__(self, max_subjects: int) -> None:
        self.views: list[View] = []
        self.is_full = False
        self._max_subjects = max_subjects
        self._by_name: dict[str, View] = {}
        self._seen: deque[tuple[str, str, str]] = deque(maxlen=REMEMBERED_ALERTS)

    def receive(self, subject: str, kind: str, payload: bytes) -> dict[str, object] | None:
        """Returns the message, or None for a repeat. Raises ValueError for one that is to be skipped."""
        if subject not in self._by_name and len(self.views) >= self._max_subjects:
            self.is_full = True
            raise ValueError("too many subjects")
        view = self._by_name.get(subject) or View(subject)
        try:
            message = msgspec.json.decode(payload, type=dict[str, object])
            time_s = msgspec.convert(message, _Head).time_s
            is_new = self._apply(view, kind, message, time_s)
        except (msgspec.MsgspecError, KeyError) as error:
            raise ValueError(str(error)) from None
        if subject not in self._by_name:
            self._by_name[subject] = view
            self.views.append(view)
        return message if is_new else None

    def _apply(self, view: View, kind: str, message: dict[str, object], time_s: float) -> bool:
        if kind == "beat":
            _add_beat(view, message, time_s)
        elif kind == "status":
            status = msgspec.convert(message, _Status)
            view.set_device(DeviceStatus(status.source, status.detail, status.battery_pct))
            view.is_online = status.state == "online"
            if view.is_online:
                view.status, view.time_s = msgspec.structs.asdict(status), max(view.time_s, time_s)
        elif kind == "alarms":
            listed = msgspec.convert(message, _Listed)
            entries = [
                Showing(_alert(fields), active, fields.get("acknowledged") is True)
                for active, group in ((True, listed.alarms), (False, listed.latched))
                for fields in group
            ]
            view.alarms = sorted(entries, key=urgency)
        elif kind == "marker":
            marker = msgspec.convert(message, Marker)
            if marker in view.markers:
                return False
            view.add_marker(marker)
        else:
            alert = _alert(message)
            if (key := (view.name, alert.id, alert.state)) in self._seen:
                return False
            self._seen.append(key)
            view.add_alert(alert)
        return True


def _add_beat(view: View, message: dict[str, object], time_s: float) -> None:
    names = (*COLUMNS, *LATEST, "hr_bpm", "quality")
    label = message.get("label")
    given = {name: message.get(name) for name in names} | {
        "label": LABEL_NAMES.index(label) if label in LABEL_NAMES else 0
    }
    numbers = msgspec.convert(given, dict[str, _Number | None])
    row = {name: math.nan if value is None else value for name, value in numbers.items()}
    if view.detected_s and time_s < view.detected_s[-1]:  # The monitor has started again.
        view.rows, view.detected_s, view.markers, view.time_s = view.rows[:0], [], [], time_s
    view.time_s = max(view.time_s, time_s)
    view.add_detections([time_s], row["hr_bpm"], row["quality"])
    view.add_rows(lambda name: [row[name]], has_optional=False)
