"""What is on the network: each stream's description, what it holds, and the choice of one."""

import re
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any, Literal

from rtmonitor.base.errors import DeviceError
from rtmonitor.base.signals import MIN_RATE_HZ
from rtmonitor.sources import Candidate
from rtmonitor.sources.channels import is_ecg, is_heart_rate, mentions_intervals, role_of
from rtmonitor.sources.choosing.channel_info import ChannelInfo
from rtmonitor.sources.choosing.pressure import is_pressure
from rtmonitor.sources.choosing.row_channels import ROW_ROLES
from rtmonitor.sources.liblsl import OWN_SOURCE_PREFIX, load_pylsl
from rtmonitor.sources.listing import listing

from .selector import STREAM_KEYS, selector_text

CALL_TIMEOUT_S = 2.0
Content = Literal["ecg", "rr", "bpm", "pressure", "signal", "markers", "other"]

# pylsl invents an id for a sender that gives none, and a different one each time the sender starts.
_INVENTED_ID = re.compile(r"-?\d{16,19}")


@dataclass(frozen=True)
class Channel:
    label: str = ""
    sensor: str = ""
    unit: str = ""

    @property
    def holds(self) -> Literal["ecg", "rr"] | None:
        for text in (self.label, self.sensor):
            if mentions_intervals(text):
                return "rr"
            if is_heart_rate(text):
                return None
            if is_ecg(text):
                return "ecg"
        return None


@dataclass(frozen=True)
class Stream:
    handle: Any
    name: str
    type: str
    source_id: str
    host: str
    uid: str
    rate_hz: float
    is_text: bool
    channels: tuple[Channel, ...]

    @property
    def identity(self) -> tuple[object, ...]:
        """What stays the same when a sender restarts. Many give every device one source id."""
        source_id = "" if _INVENTED_ID.fullmatch(self.source_id) else self.source_id
        return self.name, self.type, source_id, self.host, len(self.channels), self.is_text

    @property
    def content(self) -> Content:
        if self.is_text:
            return "markers"
        labelled = [channel.holds for channel in self.channels]
        if "ecg" in labelled and not 0 < self.rate_hz < MIN_RATE_HZ / 2:
            return "ecg"
        if "rr" in labelled:
            return "rr"
        for text in (self.type, self.name):
            if mentions_intervals(text) and self.rate_hz < MIN_RATE_HZ:
                return "rr"
            if is_heart_rate(text) and self.rate_hz < MIN_RATE_HZ:
                return "bpm"
            if is_ecg(text):
                return "ecg"
        if any(map(is_pressure, self._described(self.type, self.name))):
            return "pressure"
        if self.rate_hz >= MIN_RATE_HZ:
            return "signal"
        return "other" if self.rate_hz else "markers"

    @property
    def holds_load_or_breathing(self) -> bool:
        named = [(self.type, ""), *((each.label, each.unit) for each in self.channels)]
        return (
            self.content in ("signal", "other", "markers")
            and not self.is_text
            and any(role_of(*each) in ROW_ROLES for each in named)
        )

    def describe_channels(self) -> list[ChannelInfo]:
        names = (self.type, self.name, "ECG") if self.content == "ecg" else (self.type, self.name)
        return self._described(*names)

    def _described(self, *names: str) -> list[ChannelInfo]:
        return [
            ChannelInfo(each.label, each.unit, self.rate_hz, each.sensor, names, has_stamps=True)
            for each in self.channels
        ]

    def matches(self, properties: dict[str, str]) -> bool:
        return all(getattr(self, key) == value for key, value in properties.items())

    def summary(self) -> str:
        content = {
            "ecg": "ECG",
            "rr": "intervals",
            "bpm": "heart rate only, of no use here",
            "pressure": "blood pressure (for --with; a wave also gives beats by itself)",
            "signal": "no labelled ECG (name one with --channel, or give it to --with)",
            "markers": "markers (for lsl.markers)",
            "other": "neither ECG nor intervals (for --with)",
        }[self.content]
        content = "load or breathing (for --with)" if self.holds_load_or_breathing else content
        rate = f"{self.rate_hz:g} Hz" if self.rate_hz else "irregular"
        channels = "1 channel" if len(self.channels) == 1 else f"{len(self.channels)} channels"
        return f"{content}; type {self.type or 'none'}, {channels}, {rate}, on {self.host}"


def announced(handle: Any) -> Stream:
    """A stream as its answer to a search describes it, which is without its channels' labels."""
    return Stream(
        handle,
        handle.name(),
        handle.type(),
        handle.source_id(),
        handle.hostname(),
        handle.uid(),
        handle.nominal_srate(),
        handle.channel_format() == load_pylsl().cf_string,
        (Channel(),) * handle.channel_count(),
    )


def find_streams(duration_s: float) -> list[Stream]:
    """Blocks. It waits the whole time, since only then is it known that there is no second candidate."""
    streams = map(announced, load_pylsl().resolve_streams(duration_s))
    foreign = [stream for stream in streams if not stream.source_id.startswith(OWN_SOURCE_PREFIX)]
    with ThreadPoolExecutor(8) as pool:
        return sorted(pool.map(_with_labels, foreign), key=lambda each: (each.name, each.source_id, each.uid))


def _with_labels(stream: Stream) -> Stream:
    try:
        description = load_pylsl().StreamInlet(stream.handle, 1, recover=False).info(CALL_TIMEOUT_S)
        channels = list(stream.channels)
        node = description.desc().child("channels").child("channel")
        for index in range(len(channels)):
            label = node.child_value("label") or node.child_value("name")
            sensor = node.child_value("sensor") or node.child_value("type")
            channels[index] = Channel(label, sensor, node.child_value("unit"))
            node = node.next_sibling()
    except (RuntimeError, UnicodeDecodeError):
        return stream
    return replace(stream, channels=tuple(channels))


def candidates(streams: Sequence[Stream], among: Sequence[Stream]) -> list[Candidate]:
    return [Candidate("lsl:" + _shortest_selector(stream, among), stream.summary()) for stream in streams]


def _shortest_selector(stream: Stream, among: Sequence[Stream]) -> str:
    properties = {"name": stream.name}
    rivals = [other for other in among if other.matches(properties)]
    for key in STREAM_KEYS:
        narrower = properties | {key: getattr(stream, key)}
        if len(left := [other for other in rivals if other.matches(narrower)]) < len(rivals):
            properties, rivals = narrower, left
    return selector_text(properties)


def choose(
    streams: Sequence[Stream], properties: dict[str, str], *preferences: Callable[[Stream], bool]
) -> Stream | None:
    """The one match that meets the first preference that any meets. Several are never guessed among."""
    matches = [stream for stream in streams if stream.matches(properties)]
    for preferred in preferences:
        chosen = [stream for stream in matches if preferred(stream)]
        if len(chosen) > 1:
            raise DeviceError(listing("several LSL streams match; choose one:", candidates(chosen, streams)))
        if chosen:
            return chosen[0]
    return None
