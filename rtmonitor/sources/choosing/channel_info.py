"""A reader's description of a channel, and a choice among several."""

import re
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field

from ...base.arrays import Floats
from ...base.signals import Role, Signal
from .. import channels as names
from ..units import MS_IN, known_unit

AUTOMATIC, NONE = "auto", "none"
"""What a setting such as `pressure.channel` may say in place of a channel's name."""
MIN_WAVEFORM_HZ = 10.0
"""A signal that is sampled more slowly is a series, in which each value has its own time."""
_NOT_VOLTS = ("bpm", "mmhg", "kpa", "%", "hz")


@dataclass(frozen=True)
class ChannelInfo:
    """What a reader knows of one channel."""

    label: str
    unit: str = ""
    rate_hz: float = 0.0
    """0 if it is not sampled steadily."""
    sensor: str = ""
    stream: tuple[str, ...] = ()
    """What its stream, or the format itself, calls all the channels in it."""
    part: Hashable = None
    """Any value that it shares with the channels of its own stream or sheet, and with no others."""
    full_label: str = ""
    """Its label with its stream's name, in a file that has several streams."""
    has_stamps: bool = False
    """Each value has a time stamp, so there can be one for each beat."""
    is_general_purpose: bool = False
    """It is from a laboratory's recorder, where V1 or D1 may as well be a voltage or a digital input."""
    first_values: Callable[[], Floats] | None = None
    """Reads the start of the channel. None for a live stream, which has no values yet."""
    first_readings: Callable[[], Floats] | None = None
    """Reads the first values that are known and not zero, however late they come."""

    @property
    def title(self) -> str:
        return self.full_label or self.label or self.sensor

    @property
    def may_be_volts(self) -> bool:
        """A channel that is computed from the ECG often keeps its name, but not its unit."""
        return self.unit.lower() not in _NOT_VOLTS and known_unit(self.unit) not in MS_IN

    @property
    def is_named_ecg(self) -> bool:
        return names.is_ecg(self.label) or names.is_ecg(self.sensor)

    @property
    def is_in_ecg_stream(self) -> bool:
        return any(map(names.is_ecg, self.stream))


def index_named(channels: Sequence[ChannelInfo], wanted: str) -> int:
    """A channel's own label needs no stream's name before it, if no other has the same."""
    own = [channel.label.casefold() for channel in channels]
    if own.count(wanted.casefold()) == 1 and not wanted.isdecimal():
        return own.index(wanted.casefold())
    return names.named_channel([channel.title for channel in channels], wanted)


def unmatched_setting(role: Role, wanted: str, channels: Sequence[ChannelInfo]) -> list[str]:
    """The warning for a setting such as `load.channel` that names none of these. A lone channel needs none."""
    titles = names.numbered_labels([channel.title for channel in channels])
    warning = f"{role}.channel is '{wanted}', which names no one channel among {titles}"
    return [warning] if len(channels) > 1 else []


@dataclass
class Choice:
    """The further signals that were chosen, and what the user should know of that choice."""

    signals: dict[int, Signal] = field(default_factory=dict)
    """By the index of their channel."""
    warnings: list[str] = field(default_factory=list)


def signal_name(channel: ChannelInfo) -> str:
    return re.sub(r"\W+", "_", (channel.label or channel.title).casefold()).strip("_")[:40] or "signal"
