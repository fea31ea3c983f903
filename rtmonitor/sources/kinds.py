"""What a source is: stored, live, or a group of live ones."""

from abc import ABC, abstractmethod
from collections.abc import AsyncGenerator, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

from ..alarms.history import AlarmHistory
from ..base.inputs import Gap, Input
from ..base.signals import PULSE_WAVE, Signal, check_rate
from ..base.text import clock_text
from ..config.settings import Config
from .identity import Identity
from .zones import computer_zone

PULSE_INTERVALS = (
    "the beats are pulse intervals from blood pressure, which are less exact than an ECG's RR intervals"
)
HeartKind = Literal["ecg", "rr", "pressure"]
"""What a source's beats come from: an ECG, a list of intervals or a pressure wave."""
_KIND_WORDS = {"ecg": "ECG", "rr": "intervals", "pressure": "pulse intervals from blood pressure", None: ""}
_MOST_NAMED = 6


@dataclass(frozen=True)
class SourceOptions:
    """The user's --channel, --rate and --unit, and the settings."""

    channel: str | None = None
    rate_hz: float | None = None
    unit: str | None = None
    config: Config = field(default_factory=Config)
    is_further: bool = False
    """For --with: the source is to give its signals under their own names, in place of the heart's."""
    local_zone: str | None = field(default_factory=computer_zone)
    """The time zone of the computer that gave the command. A cluster's worker may have another."""

    def __post_init__(self) -> None:
        if self.rate_hz is not None:
            check_rate(self.rate_hz)


@dataclass
class SourceInfo:
    """What was understood. A source may fill in more as it reads."""

    name: str
    """A file's stem or a device's name: the subject's id unless the user gives one."""
    format: str
    kind: HeartKind | None = None
    channel: str | None = None
    rate_hz: float | None = None
    unit: str | None = None
    duration_s: float | None = None
    start: datetime | None = None
    skipped: int = 0
    """Rows or packets that could not be read."""
    warnings: list[str] = field(default_factory=list)
    signals: list[Signal] = field(default_factory=list)
    """The further signals that it gives."""
    origin_s: float = 0.0
    """What the file's own times read at time 0: since midnight for a time of day, since 1970 for a date."""
    start_of_day_s: float | None = None
    """Seconds since midnight at time 0, for a file that has a time of day but no date."""
    selection: str | None = None
    """A --channel such as ID=2, which picks one of the recordings in a file."""
    unused: list[str] = field(default_factory=list)
    """The channels or columns that it has and does not read."""
    is_replay: bool = False
    """For a recording of a replay or a simulation: `start` is when that was played, and no test's date."""
    time_zone: str | None = None
    """The IANA name of the zone of its clock times. A reader gives it only if the file names one."""
    is_zone_assumed: bool = False
    """Whether that is merely the zone of the computer that it was analysed on."""

    @property
    def analysed_subject(self) -> str:
        """The id that `analyze` gives it by default: `athletes-ID-3` for --channel ID=3 of athletes.csv."""
        return f"{self.name}-{self.selection.replace('=', '-')}" if self.selection else self.name

    def warn(self, message: str) -> None:
        """Each warning is given once."""
        if message not in self.warnings:
            self.warnings.append(message)

    def take_beats_from_pressure(self) -> None:
        self.kind, self.unit = "pressure", PULSE_WAVE.unit
        self.warn(PULSE_INTERVALS)

    def gaps(self, time_s: float, reason: str) -> list[Gap]:
        """One in the heart's signal, and one in each further signal."""
        return [Gap(time_s, reason, name) for name in ("", *(signal.name for signal in self.signals))]

    def describe(self) -> str:
        parts = [self.format, _KIND_WORDS[self.kind]]
        if self.channel:
            parts.append(f"channel {self.channel}")
        if self.rate_hz:
            parts.append(f"{self.rate_hz:.6g} Hz")
        if self.unit:
            parts.append(f"in {self.unit}")
        if self.signals:
            parts.append(f"with {' and '.join(signal.name for signal in self.signals)}")
        if self.duration_s is not None:
            parts.append(f"{clock_text(self.duration_s)} long")
        return ", ".join(part for part in parts if part)

    def describe_in_full(self) -> str:
        text = self.describe()
        if self.unused:
            text += "; not used: " + ", ".join(f"'{name[:40]}'" for name in self.unused[:_MOST_NAMED])
        if len(self.unused) > _MOST_NAMED:
            text += f" and {len(self.unused) - _MOST_NAMED} more"
        if self.is_zone_assumed:
            zone = self.time_zone or "this computer's zone"
            text += f"; clock times assume {zone} (--time-zone changes that)"
        return text


@dataclass(frozen=True)
class LiveAlerts:
    """The alerts as they came while a recording was made, and the version of rtmonitor that made it."""

    history: AlarmHistory
    version: str


class StoredSource(ABC):
    """A file or a simulation: it can be read at any speed, and the runtime paces it."""

    info: SourceInfo
    recorded_settings: dict[str, Any] | None = None
    """The settings with which a recording was made; its replay starts from them."""
    files: Sequence[Path] = ()
    """Every file that it reads: for a packed one, the archive and not the unpacked copy."""
    identity: Identity | None = None
    """Unless the source knows better, it is given one when it is opened."""

    @abstractmethod
    def read(self) -> Iterator[Input]:
        """Yield the input from its start, in time order and in chunks of bounded size.

        Markers may come ahead of their time. Raises InputError for what cannot be read.
        """

    def live_alerts(self) -> LiveAlerts | None:
        """Only a recording has them."""
        return None


class LiveSource(ABC):
    """A device or a stream. Time 0 is the moment at which `stream` starts."""

    info: SourceInfo
    sends_ticks = False
    """While no data comes the runtime feeds ticks, counted on from the last data, unless this is set."""

    async def prepare(self) -> None:  # noqa: B027
        """Choose the device and fill in `info`, before any output opens. Raises DeviceError."""

    @abstractmethod
    def stream(self) -> AsyncGenerator[Input, None]:
        """Yield input as it arrives, reconnecting for ever. Closing or cancelling releases the device."""


class SourceGroup(ABC):
    """Many subjects behind one address, who become known as they appear."""

    info: SourceInfo

    @abstractmethod
    def members(self) -> AsyncGenerator[LiveSource, None]:
        """Yield each new subject's source, which works for as long as this generator runs."""


Source = StoredSource | LiveSource | SourceGroup


@dataclass(frozen=True)
class Candidate:
    """A device or stream that a scan found."""

    source: str
    """The text to give to `rtmonitor run`."""
    description: str
