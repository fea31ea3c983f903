"""What a monitor is fed. Times are seconds from the start of the recording, on the source's own clock."""

from dataclasses import dataclass
from typing import Literal

from .signals import Chunk, Signal, check_time

SourceState = Literal[
    "searching", "connecting", "connected", "reconnecting", "stalled", "replaying", "ended", "failed"
]
"""A stalled source cannot say what time it is, and its data may yet come: `signal_lost`, but no gap."""
STALLED_STATES, OFFLINE_STATES = ("stalled", "failed"), ("ended", "failed")


@dataclass(frozen=True, slots=True)
class Timed:
    """An input that happens at one time."""

    time_s: float

    def __post_init__(self) -> None:
        check_time(self.time_s)
        object.__setattr__(self, "time_s", float(self.time_s))


@dataclass(frozen=True, slots=True)
class Gap(Timed):
    """Data is known to be missing from `time_s` until the next chunk."""

    reason: str = "no data"
    signal: str = ""
    """The name of the further signal that it is missing from. Without one, it is the heart's own signal."""
    is_long_interval: bool = False
    """Whether it stands for an interval too long to believe. A reviewer may add beats there, unlike in other gaps."""


@dataclass(frozen=True, slots=True)
class Tick(Timed):
    """The clock has reached `time_s` with no new data. This is how silence raises an alarm."""


@dataclass(frozen=True, slots=True)
class Marker(Timed):
    """Starts a phase, unless it is only a note. One fed ahead of its time waits for it."""

    label: str
    is_note: bool = False


@dataclass(frozen=True, slots=True)
class Acknowledge(Timed):
    """The operator has seen the alarms that are showing."""

    by: str = ""
    """Where it came from, if not from the monitor's own keyboard."""


@dataclass(frozen=True, slots=True)
class DeviceStatus:
    """The whole present state of the source. `detail` is shown to the operator as it is."""

    state: SourceState
    detail: str = ""
    battery_pct: int | None = None
    contact: bool | None = None
    kind: Literal["ecg", "rr", "pressure"] | None = None
    """What it is about to send. Unless that is a waveform, silence while connected raises asystole."""


@dataclass(frozen=True, slots=True)
class OutputStatus:
    """An output has failed or recovered. It is not recorded, since a replay has outputs of its own."""

    name: str
    ok: bool
    detail: str = ""
    alarm: str = "output_down"
    """The technical alarm that a failure raises."""


@dataclass(frozen=True, slots=True)
class Reminder:
    """By the wall clock, the last acknowledgement has run out. A stalled source's own clock would never say so."""


Input = Chunk | Gap | Tick | Marker | Acknowledge | DeviceStatus | OutputStatus | Reminder


def end_of(item: Input) -> float:
    """The time up to which this input carries a stream; 0 for one that carries it nowhere."""
    if further_signal(item):
        return 0.0
    if isinstance(item, Chunk):
        return span_s[1] if (span_s := item.span_s) else 0.0
    return item.time_s if isinstance(item, Tick | Gap) else 0.0


def further_signal(item: Input | None) -> str:
    """The name of the further signal that this input belongs to, or nothing. Such input lets no time pass."""
    if isinstance(item, Chunk):
        return item.signal.name if item.signal.is_further else ""
    return item.signal if isinstance(item, Gap) else ""


def gap_in(signal: Signal, time_s: float, reason: str) -> Gap:
    return Gap(time_s, reason, signal.name if signal.is_further else "")
