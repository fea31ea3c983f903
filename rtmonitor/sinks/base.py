"""The one interface of every output of a running monitor."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from ..events import Column, Event
from ..inputs import Input, OutputStatus


@dataclass
class SinkContext:
    subject: str
    start: datetime
    """The UTC time of `time_s` = 0. A forwarded source corrects it with its first input."""
    report: Callable[[OutputStatus], None]
    """Tells the monitor that this output failed or recovered. Safe from any thread."""
    is_live: bool = True
    status: Callable[[], dict[str, Any]] = dict
    """The monitor's `status()`. Call it only on the event loop."""
    columns: Sequence[Column] = ()
    """Of the monitor's beats."""

    def utc(self, time_s: float) -> datetime:
        """A replay is stamped as it is played."""
        return self.start + timedelta(seconds=time_s) if self.is_live else datetime.now(UTC)


class Sink(ABC):
    """A slow or dead sink must never delay beats or alarms."""

    name: str
    state = ""
    """A word or two for the screen."""
    outlives_run = False
    """Whether it still takes events after `close`, as a screen that shows other subjects does."""

    async def open(self, context: SinkContext) -> None:  # noqa: B027
        """Start, just before the source does. Raises OutputError only for what a retry cannot mend."""

    @abstractmethod
    def offer(self, fed: Input | None, events: Sequence[Event]) -> None:
        """Take an input and the events that it caused, or None and events that no input did. Never blocks."""

    async def ready(self) -> None:  # noqa: B027
        """Wait for room. Only a replay at `--speed max` asks, having no clock to keep."""

    async def close(self) -> str | None:
        """Deliver what is waiting, in bounded time. Returns what the user must be told was lost."""
        return None
