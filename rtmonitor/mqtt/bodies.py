"""What each type of message holds beside its head.

docs/messages.schema.json is generated from these, and their docstrings are the descriptions that users read there.
"""

from datetime import datetime
from typing import Annotated, Any, Literal, NotRequired, TypedDict

from msgspec import Meta

from ..base.events import AlertState, Kind, Priority
from ..base.inputs import SourceState
from ..base.summaries import MarkerFields, MonitorStatus, Time

SCHEMA = 1
MISSED_STATUSES = 3
"""A monitor that misses this many is offline."""
WILL_DETAIL = "the monitor stopped answering"
"""Marks the status that is a last will."""
Utc = Annotated[datetime, Meta(tz=True)]
Run = Annotated[str, Meta(max_length=64)]
"""Tells apart the monitors that have used one subject name."""
Count = Annotated[int, Meta(ge=0)]
Mmhg = Annotated[float, Meta(ge=0, lt=999)]


class Head(TypedDict):
    """Every message has these. `time_s` counts from the start of the run.

    `utc` is the time of the event, or for a replay the time at which it was played. A `beat` adds a row of
    beats.csv, with its pressures and load only once the subject has had any. An `estimate` adds a row of
    estimates.csv. Over MQTT, `beat` and `pressure` go at QoS 0, and the others at QoS 1.
    """

    type: str
    schema: Literal[1]
    subject: str
    time_s: Time
    utc: Utc


class AlertBody(TypedDict):
    """A row of alerts.csv. Over MQTT it may arrive twice, and `seq` gives the order of a run's alerts and markers."""

    time_s: Time
    id: str
    name: Annotated[str, Meta(pattern="^[a-z_]+$")]
    state: AlertState
    priority: Priority
    kind: Kind
    value: float | None
    message: str
    seq: NotRequired[int]


class ShowingAlert(AlertBody):
    """An alarm as it was raised, and whether it has been acknowledged since."""

    acknowledged: NotRequired[bool]


class AlarmsBody(TypedDict):
    """`alarms` are active, and `latched` ones ended unacknowledged. It is repeated while there are any.

    `run` tells apart the monitors that have used one subject name. `omitted` counts the least urgent alarms that
    were left out to fit the broker's limit on size.
    """

    alarms: list[ShowingAlert]
    latched: list[ShowingAlert]
    run: NotRequired[Run]
    omitted: NotRequired[Count]


class AcknowledgeBody(TypedDict):
    """A screen, named in `by`, asks the monitor of this `run` to acknowledge. `ids` must list all that ring."""

    run: Run
    ids: list[str]
    by: Annotated[str, Meta(min_length=1, max_length=200)]


class PressureBody(TypedDict):
    """One pulse, or with `is_spot` one reading of a cuff. It is sent also while the heart's signal is lost.

    `measured_s` is the time of the upstroke or the reading, and `time_s` is when it became known.
    """

    time_s: Time
    measured_s: Time
    sbp_mmhg: Mmhg
    dbp_mmhg: Mmhg | None
    map_mmhg: Mmhg | None
    is_spot: bool


class StatusBody(MonitorStatus):
    """The state of the monitor and its source. Over MQTT it is repeated every `every_s`, and is also the last will.

    When `state` is offline, `source` is ended if that was on purpose. Otherwise it is failed, and `detail` says why.
    `run`, `alarms`, `latched` and `omitted` are as in an `alarms` message.
    `last_beat_age_s` is the time since the last beat by the monitor's own clock, or null before the first.
    `quality` is the mean quality of the last minute's beats, in which a missed or false beat counts as 0.
    `beats_dropped` counts the beats that could not be published.
    `remote_acknowledge` says whether the monitor takes acknowledgements.
    With pressure, it has `has_pressure`, the last `cuff` reading, and `beats_are_pulses`, which is true if the
    beats come from the pressure wave. With a load, it has `load` and `load_unit`.
    In an exercise test, `alpha1_levels` are the values of DFA alpha 1 at the two thresholds.
    """

    state: Literal["online", "offline"]
    source: SourceState
    detail: str
    battery_pct: int | None
    contact: bool | None
    cuff: NotRequired[PressureBody]
    last_beat_age_s: NotRequired[Annotated[float, Meta(ge=0)] | None]
    quality: NotRequired[Annotated[float, Meta(ge=0, le=1)] | None]
    beats_dropped: NotRequired[int]
    run: NotRequired[Run]
    every_s: NotRequired[Annotated[float, Meta(gt=0, le=600)]]
    remote_acknowledge: NotRequired[bool]
    alarms: NotRequired[list[ShowingAlert]]
    latched: NotRequired[list[ShowingAlert]]
    omitted: NotRequired[Count]


class RawBody(TypedDict):
    """One input of a gateway: `kind`, `fields` and `data` are as in a recording. One over 1 MiB is skipped.

    `seq` counts from 0 in each `run`, and `start` is the time at which that began. The last message is a tick with
    an `ending`: the cause, or empty if the run was ended on purpose.
    """

    run: Run
    seq: Count
    start: Utc
    kind: str
    fields: dict[str, Any]
    data: bytes
    ending: NotRequired[str]


BODIES = {
    "alert": AlertBody,
    "marker": MarkerFields,
    "pressure": PressureBody,
    "status": StatusBody,
    "alarms": AlarmsBody,
    "raw": RawBody,
    "acknowledge": AcknowledgeBody,
}
"""The types `beat` and `estimate` hold a row of their table."""
