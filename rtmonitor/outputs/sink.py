"""The one interface of every output of a running monitor."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from ..base.columns import Column
from ..base.events import Event
from ..base.inputs import Input, OutputStatus
from ..base.pressure import PRESSURE_COLUMNS
from ..base.row_layout import OPTIONAL_COLUMNS
from ..base.summaries import MonitorStatus
from ..config.settings import Config
from ..monitor.pipeline import Monitor
from ..sources.kinds import LiveSource, SourceInfo, StoredSource
from ..sources.wall_time import clock_of, live_info
from .dashboard.view import View
from .line_writer import LineWriter
from .origin import Origin


@dataclass(frozen=True)
class SinkRequest:
    """What was asked for one subject. Each output decides from this whether it runs."""

    subject: str
    source: StoredSource | LiveSource
    config: Config
    monitor: Monitor
    warn: Callable[[str], None]
    recording: Path | None = None
    """With `recording.daily`, each file has its start added to this name."""
    folder: Path | None = None
    """For the results."""
    report: Path | None = None
    lines: LineWriter | None = None
    """For JSON lines."""
    view: View | None = None
    """For the dashboard."""
    origin: Origin = field(default_factory=Origin)
    log: Callable[[str], None] | None = None
    """Takes the lines of the log, and never blocks."""
    say: Callable[[str], None] = lambda _: None
    """Takes words for the user, from any thread."""


@dataclass
class SinkContext:
    """What a sink can learn from its running subject, and ask of it."""

    subject: str
    start: datetime
    """The UTC time of `time_s` = 0. A forwarded source corrects it with its first input."""
    report: Callable[[OutputStatus], None]
    """Tells the monitor that this output failed or recovered. Safe from any thread."""
    is_live: bool = True
    status: Callable[[], MonitorStatus] = MonitorStatus
    """The monitor's `status()`. Call it only on the event loop."""
    columns: Sequence[Column] = ()
    """Of the monitor's beats."""
    acknowledge: Callable[[str], None] = lambda _: None
    """Acknowledges the alarms for the named central screen. Call it only on the event loop."""
    time_s: Callable[[], float] = lambda: 0.0
    """How far the monitor's input has run."""
    when_convenient: Callable[[Callable[[], None]], None] = lambda chore: chore()
    """Runs what is not urgent. With many subjects it waits a moment, to be done together with theirs."""
    absent_columns: Callable[[], tuple[Column, ...]] = lambda: OPTIONAL_COLUMNS
    """Those of `columns` whose signal has not come yet."""
    slept_s: float = 0.0
    """The part of `time_s` that the computer slept through, and that its monotonic clocks did not count."""

    def has_pressure(self) -> bool:
        return PRESSURE_COLUMNS[0] not in self.absent_columns()

    def utc(self, time_s: float) -> datetime:
        """A replay is stamped as it is played."""
        return self.start + timedelta(seconds=time_s) if self.is_live else datetime.now(UTC)

    def dated(self, info: SourceInfo, asked_zone: str) -> SourceInfo:
        """`info` with the start and time zone to record. A replay keeps its own date, if it has one."""
        if not self.is_live and (clock := clock_of(info)):
            return replace(info, start=clock.start)
        return replace(live_info(info, self.start, asked_zone), is_replay=not self.is_live)


class Sink(ABC):
    """A slow or dead sink must never delay beats or alarms."""

    name: str
    state = ""
    """A word or two for the screen."""
    trouble = ""
    """While something is wrong, the screen shows these words in place of `state`, and highlights them."""
    first_words = last_words = ""
    """Printed for the user once it has opened, and once it has closed."""
    outlives_run = False
    """Whether it still takes events after `close`, as a screen that shows other subjects does."""

    async def open(self, context: SinkContext) -> None:  # noqa: B027
        """Start, just before the source does. Raises OutputError only for what a retry cannot mend."""

    @abstractmethod
    def offer(self, fed: Input | None, events: Sequence[Event]) -> None:
        """Take an input and the events that it caused, or None and events that no input did. Never blocks."""

    async def ready(self) -> None:  # noqa: B027
        """Wait for room. Only a replay at `--speed max` calls this, since it can afford to wait."""

    async def close(self) -> str | None:
        """Deliver what is waiting, in bounded time. Returns what the user must be told was lost."""
        return None
