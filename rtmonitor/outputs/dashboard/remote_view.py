"""One subject on the central screen, with the alarms that only that screen can raise."""

import math
import time
import uuid
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import msgspec

from ...alarms.board import AlarmBoard, Showing, urgency
from ...alarms.general import MONITOR_OFFLINE, SUBJECT_CLASH
from ...alarms.rule import Rule
from ...base.columns import Column
from ...base.events import LABEL_NAMES, Alert
from ...base.inputs import DeviceStatus, Marker
from ...base.pressure import PressureReading
from ...base.summaries import Figures, Time
from ...mqtt.bodies import AlarmsBody, AlertBody, PressureBody, StatusBody
from ...mqtt.messages import Message, Messages
from .remote_alarms import Listing
from .remote_runs import UNNAMED, Run, Runs
from .view import View

REMEMBERED_ALERTS = 2000
CLASH = "two monitors publish under this name; give each its own --subject"
CUT_LIST = "lesser alarms may be missing here: their list is too long for the broker"
# Other programs may publish too, and leave these out.
_OPTIONAL: dict[str, object] = {"detail": "", "battery_pct": None, "contact": None, "latched": []}


def _new_episode() -> str:
    return f"{uuid.uuid4().hex[:16]}-1"


class CentralView(View):
    """A view with alarms of the screen's own. It puts a message in `news` for each change."""

    def __init__(self, name: str, columns: Sequence[Column], news: deque[Message], reminder_s: float) -> None:
        super().__init__(name, columns)
        self._news, self._messages = news, Messages(name)
        self._own = AlarmBoard()
        self._reminder_s = reminder_s
        self._silent_since_s: dict[str, float] = {}

    def set_fault(self, rule: Rule, cause: str) -> None:
        """Raises the alarm, or clears it if there is no cause."""
        raised = next((entry.raised for entry in self._own.showing() if entry.raised.name == rule.name), None)
        if raised and raised.message != cause:
            self._announce(replace(raised, time_s=self.time_s, state="cleared"))
        if cause and rule.priority and not (raised and raised.message == cause):
            self._announce(
                Alert(self.time_s, _new_episode(), rule.name, "raised", rule.priority, rule.kind, None, cause)
            )

    def remind(self, now_s: float) -> None:
        """Call this often. An alarm of its own that has been acknowledged for too long begins a new episode."""
        silent = [entry.raised for entry in self._own.showing() if entry.acknowledged]
        self._silent_since_s = {alert.id: self._silent_since_s.get(alert.id, now_s) for alert in silent}
        for alert in silent:
            if now_s - self._silent_since_s[alert.id] >= self._reminder_s:
                self._announce(replace(alert, time_s=self.time_s, state="cleared"))
                self._announce(replace(alert, time_s=self.time_s, id=_new_episode()))

    def acknowledge_own(self) -> None:
        for entry in self._own.showing():
            if not entry.acknowledged:
                self._announce(replace(entry.raised, time_s=self.time_s, state="acknowledged"))

    def _announce(self, alert: Alert) -> None:
        self._own.apply(alert)
        self.add_alert(alert)
        self._news.extend(self._messages.of(alert))
        self._show_alarms()

    def _show_alarms(self) -> None:
        self.alarms = self._own.showing()


class RemoteView(CentralView):
    def __init__(
        self, name: str, columns: Sequence[Column], news: deque[Message], every_s: float, reminder_s: float
    ) -> None:
        super().__init__(name, columns, news, reminder_s)
        self._seen: dict[tuple[str, str], None] = {}
        self._runs = Runs(every_s, lambda episode, state: (episode, state) in self._seen)
        self._status_time_s = 0.0
        self._is_shared = self.has_finished = False
        self._has_warned_of_cut = False
        self._beat_was_at_s = -math.inf
        """By this computer's monotonic clock."""
        self._is_beat_from_store = False
        """Whether that time comes from a retained status."""
        self._stated_quality: float | None = None

    @property
    def since_beat_s(self) -> float:
        """A retained status may be of any age. It is trusted only for a live monitor, which will soon correct it."""
        is_unknown = self._is_beat_from_store and not self.is_online
        return math.inf if is_unknown else time.monotonic() - self._beat_was_at_s

    def receive(self, kind: str, message: dict[str, object], is_retained: bool, now_s: float) -> bool:
        """Returns whether the message is new. Raises KeyError or msgspec's errors for a malformed one."""
        time_s = msgspec.convert(message["time_s"], Time)
        if not is_retained and "run" not in message and len(self._runs.by_name) == 1:
            self._runs.hear_unnamed(now_s)
        if kind == "beat":
            if not self._is_shared:  # Beats do not say whose they are.
                self._add_beat(message, time_s)
        elif kind == "pressure":
            if not self._is_shared:
                self._add_reading(msgspec.convert(message, PressureBody))
        elif kind == "status":
            return self._hear_status(message, time_s, is_retained, now_s)
        elif kind == "alarms":
            self._hear_alarms(message, time_s, is_retained, now_s)
        elif kind == "marker":
            marker = msgspec.convert(message, Marker)
            if marker in self.markers:
                return False
            self.add_marker(marker)
        else:
            return self._hear_alert(msgspec.convert(msgspec.convert(message, AlertBody), Alert), now_s)
        return True

    def _hear_status(
        self, message: dict[str, object], time_s: float, is_retained: bool, now_s: float
    ) -> bool:
        """Returns whether it is believed."""
        status = msgspec.convert(_OPTIONAL | message, StatusBody)
        if not self._runs.hear_status(status, time_s < self._status_time_s, is_retained, now_s):
            return False
        self._hear_of_last_beats(status, is_retained)
        if "alarms" in status:
            self._hear_alarms(message, time_s, is_retained, now_s)
        if status["state"] == "online":
            self.status, self.time_s, self._status_time_s = status, max(self.time_s, time_s), time_s
            self.has_pressure = status.get("has_pressure", False)
            if "cuff" in status and not self._is_shared:
                self._add_reading(status["cuff"])
        return True

    def _hear_alert(self, alert: Alert, now_s: float) -> bool:
        """Returns whether it is new. An alert may be delivered more than once."""
        if (alert.id, alert.state) in self._seen:
            return False
        self._seen[alert.id, alert.state] = None
        if len(self._seen) > REMEMBERED_ALERTS:
            del self._seen[next(iter(self._seen))]
        self.add_alert(alert)
        self._runs.hear_alert(alert, now_s)
        return True

    def _hear_of_last_beats(self, status: StatusBody, is_retained: bool) -> None:
        self._stated_quality = status.get("quality")
        has_heard_better = is_retained and math.isfinite(self._beat_was_at_s)
        if (age_s := status.get("last_beat_age_s")) is not None and not has_heard_better:
            self._beat_was_at_s, self._is_beat_from_store = time.monotonic() - age_s, is_retained

    def _hear_alarms(
        self, message: dict[str, object], time_s: float, is_retained: bool, now_s: float
    ) -> None:
        listed = msgspec.convert(_OPTIONAL | message, AlarmsBody)
        entries = [
            Showing(msgspec.convert(fields, Alert), active, fields.get("acknowledged", False))
            for active, group in ((True, listed["alarms"]), (False, listed["latched"]))
            for fields in group
        ]
        listing = Listing(entries, time_s, listed.get("omitted", 0))
        self._runs.hear_alarms(listed.get("run", UNNAMED), listing, is_retained, now_s)
        if listing.omitted and not self._has_warned_of_cut:
            self.write(self.time_s, CUT_LIST, "medium")
            self._has_warned_of_cut = True

    def review(self, now_s: float, is_listening: bool) -> None:
        self._runs.review(now_s, is_listening)
        runs, alive = list(self._runs.by_name.values()), self._runs.alive()
        death = next((run.death for run in runs if run.death), "")
        if runs:
            self._show_state(
                max(runs, key=lambda run: (run.is_alive, run.status is not None, run.known_since_s))
            )
        self.has_finished = bool(runs) and all(run.has_finished for run in runs)
        self.is_online = is_listening and bool(alive or not runs) and not self.has_finished
        self._is_shared = self._runs.clash(now_s)
        # A monitor that may read its own topics raises the clash itself.
        is_raised = any(entry.raised.name == SUBJECT_CLASH.name for run in alive for entry in run.showing())
        self.set_fault(SUBJECT_CLASH, CLASH if self._is_shared and not is_raised else "")
        self.set_fault(MONITOR_OFFLINE, death)
        self._show_alarms()

    def _show_state(self, run: Run) -> None:
        """A run that has died without saying so gets a status of the screen's own making."""
        if run.death and (run.status is None or run.status["state"] == "online"):
            if self.device != (device := DeviceStatus("failed", run.death)):
                self.set_device(device)
                self._messages.time_s = self.time_s
                named = {"run": run.status["run"]} if run.status and "run" in run.status else {}
                self._news.append(self._messages.status(device, online=False) | named)
        elif status := run.status:
            self.set_device(DeviceStatus(status["source"], status["detail"], status["battery_pct"]))

    def _show_alarms(self) -> None:
        theirs = [entry for run in self._runs.by_name.values() for entry in run.showing()]
        self.alarms = sorted(theirs + self._own.showing(), key=urgency)

    def acknowledge_here(self, ids: set[str], is_listening: bool) -> dict[str, bool]:
        """Dismisses those alarms that no monitor can be asked about.

        Returns the runs that must be asked about the rest, and whether each allows it.
        """
        self.acknowledge_own()
        to_ask = {}
        for run in self._runs.by_name.values():
            run.alarms.dismiss(ids, can_be_asked=run.is_alive and is_listening)
            if any(not entry.acknowledged and entry.raised.id in ids for entry in run.showing()):
                to_ask[run.name] = bool(run.status and run.status.get("remote_acknowledge"))
        self._show_alarms()
        return to_ask

    def _add_reading(self, body: PressureBody) -> None:
        dbp_mmhg, map_mmhg = (
            math.nan if mmhg is None else mmhg for mmhg in (body["dbp_mmhg"], body["map_mmhg"])
        )
        time_s, is_spot = body["time_s"], body["is_spot"]
        if not (is_spot and self.cuff and self.cuff.time_s == time_s):  # Each status repeats the last.
            self.time_s = max(self.time_s, time_s)
            self.add_pressure(
                PressureReading(time_s, body["measured_s"], body["sbp_mmhg"], dbp_mmhg, map_mmhg, is_spot)
            )

    def _forget_earlier_run(self, time_s: float) -> None:
        self.time_s, self.detected_s, self.markers, self.phases = time_s, [], [], []
        self.rows, self.exercise_rows = self.rows[:0], self.exercise_rows[:0]
        self.pressures, self.pulse, self.cuff = self.pressures[:0], None, None

    def _add_beat(self, message: dict[str, object], time_s: float) -> None:
        label = message.get("label")
        given = {name: message.get(name) for name in self.names} | {
            "label": LABEL_NAMES.index(label) if label in LABEL_NAMES else 0
        }
        numbers = msgspec.convert(given, Figures)
        row = {name: math.nan if value is None else value for name, value in numbers.items()}
        if self.detected_s and time_s < self.detected_s[-1]:  # The monitor has started again.
            self._forget_earlier_run(time_s)
        self.time_s = max(self.time_s, time_s)
        self.add_detections([time_s], row["hr_bpm"], row["quality"])
        self.add_rows(lambda name: [row[name]])
        if self._stated_quality is not None:  # The monitor knows the whole minute.
            self.mean_quality = self._stated_quality
        # Beats that waited for the broker are old, and the status that went ahead of them has said how old.
        if time_s > self._status_time_s or "last_beat_age_s" not in self.status:
            self._beat_was_at_s, self._is_beat_from_store = time.monotonic(), False
