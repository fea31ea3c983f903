"""The results of a run or an analysis, as summary.json holds them, and the interface of what writes them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NotRequired

import msgspec

from ..base.edits import AppliedEdit
from ..base.events import Event
from ..base.inputs import Input
from ..base.json_text import encode
from ..base.summaries import Summary
from ..base.version import VERSION
from ..config.settings import Config, analysis_settings
from ..monitor.pipeline import Monitor
from ..mqtt.bodies import SCHEMA
from ..sources.kinds import SourceInfo
from ..sources.wall_time import ClockFields, clock_of


class Results(Summary):
    """summary.json. Later versions may add keys."""

    version: str
    schema: int
    subject: str
    source: SourceInfo
    settings: dict[str, Any]
    edits: NotRequired[list[AppliedEdit]]
    clock: NotRequired[ClockFields | None]


def summarise(subject: str, info: SourceInfo, monitor: Monitor) -> Results:
    edits = monitor.editing.applied() if monitor.editing else []
    return results_of(subject, info, monitor.summary(), monitor.config, edits)


def results_of(
    subject: str, info: SourceInfo, summary: Summary, config: Config, edits: Sequence[AppliedEdit] = ()
) -> Results:
    settings, clock = analysis_settings(config), clock_of(info)
    return Results(
        version=VERSION,
        schema=SCHEMA,
        subject=subject,
        source=info,
        clock=clock.fields() if clock else None,
        **summary,
        edits=list(edits),
        settings=settings,
    )


def summary_json(results: Results) -> bytes:
    return msgspec.json.format(encode(results)) + b"\n"


class FileOutput(ABC):
    """One step in writing results. It may block, and raises OutputError.

    An analysis calls it directly, and a run calls it from the thread of `file_sink.py`.
    """

    name: str
    last_words = ""

    @abstractmethod
    def add(self, fed: Input | None, events: Sequence[Event]) -> None: ...

    @abstractmethod
    def complete(self, results: Results) -> None: ...

    def discard(self) -> None:  # noqa: B027
        """Leave nothing of an unfinished output behind."""
