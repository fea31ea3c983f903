"""What a source is, and how its text on the command line finds it.

A driver is a module named in the entry-point group `rtmonitor.sources`, under its scheme. It has
`open_source(address, options)`, where the address is the text after `scheme:`, and, if it can look for
devices, `async scan(options) -> list[Candidate]`. Text with no known scheme goes to the `file` driver.
"""

import os
from abc import ABC, abstractmethod
from collections.abc import AsyncGenerator, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from importlib.metadata import EntryPoints, entry_points
from typing import Any, Literal

from .config.settings import Config
from .errors import InputError
from .inputs import Input


@dataclass(frozen=True)
class SourceOptions:
    """The user's --channel, --rate and --unit, and the settings."""

    channel: str | None = None
    rate_hz: float | None = None
    unit: str | None = None
    config: Config = field(default_factory=Config)


@dataclass
class SourceInfo:
    """What was understood. A source may fill in more as it reads."""

    name: str
    """A file's stem or a device's name: the subject's id unless the user gives one."""
    format: str
    kind: Literal["ecg", "rr"] | None = None
    channel: str | None = None
    rate_hz: float | None = None
    unit: str | None = None
    duration_s: float | None = None
    start: datetime | None = None
    skipped: int = 0
    """Rows or packets that could not be read."""
    warnings: list[str] = field(default_factory=list)

    def describe(self) -> str:
        parts = [self.format, {"ecg": "ECG", "rr": "intervals", None: ""}[self.kind]]
        if self.channel:
            parts.append(f"channel {self.channel}")
        if self.rate_hz:
            parts.append(f"{self.rate_hz:.6g} Hz")
        if self.unit:
            parts.append(f"in {self.unit}")
        if self.duration_s is not None:
            parts.append(f"{clock_text(self.duration_s)} long")
        return ", ".join(part for part in parts if part)


def clock_text(time_s: float) -> str:
    minutes, seconds = divmod(int(max(time_s, 0)), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


class StoredSource(ABC):
    """A file or a simulation: it can be read at any speed, and the runtime paces it."""

    info: SourceInfo
    recorded_settings: dict[str, Any] | None = None
    """The settings with which a recording was made; its replay starts from them."""

    @abstractmethod
    def read(self) -> Iterator[Input]:
        """Yield the input from its start, in time order and in chunks of bounded size.

        Markers may come ahead of their time. Raises InputError for what cannot be read.
        """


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


def drivers() -> EntryPoints:
    return entry_points(group="rtmonitor.sources")


def find_driver(text: str) -> tuple[Any, str]:
    """The driver module for a source's text, and the address to give it."""
    known = drivers()
    scheme, colon, address = text.partition(":")
    if colon and scheme.lower() in known.names:
        return known[scheme.lower()].load(), text if address.startswith("//") else address
    if text.lower() in known.names - {"file"} and not os.path.exists(text):
        raise InputError(
            f"there is no file '{text}'; for that kind of source, write '{text}:' with the colon"
        )
    if "file" not in known.names:
        raise InputError("no source drivers are installed; install the package with `pip install .`")
    if colon and len(scheme) > 1 and scheme.isalpha() and not os.path.exists(text):
        schemes = ", ".join(f"{name}:" for name in sorted(known.names - {"file"}))
        raise InputError(f"'{scheme}:' is not a kind of source and there is no such file; use {schemes}")
    return known["file"].load(), text


def open_source(text: str, options: SourceOptions) -> Source:
    driver, address = find_driver(text)
    source: Source = driver.open_source(address, options)
    return source


def open_stored(text: str, options: SourceOptions) -> StoredSource:
    source = open_source(text, options)
    if not isinstance(source, StoredSource):
        raise InputError(f"{source.info.format} is a live source; record it with `rtmonitor run` first")
    return source
