"""What a test protocol is. Each is a module here, named in config/protocol_names.py, with a `PROTOCOL`."""

import importlib
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ..alarms.engine import Engine
from ..base.arrays import Floats
from ..base.summaries import PhaseSummary, ProtocolSummary
from ..config.settings import Config


class ReportTable(NamedTuple):
    """A table in the report. Its first column names the row."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]


def matches(pattern: str, label: str) -> bool:
    # An accent may be typed as part of its letter, or as a character after it.
    pattern, label = (unicodedata.normalize("NFC", text) for text in (pattern, label))
    return re.fullmatch(pattern, label.strip(" .,;:!\t"), re.IGNORECASE) is not None


def known(value: float) -> float | None:
    return value if math.isfinite(value) else None


class Protocol:
    """A protocol overrides what it needs. Its rules go into `engine`."""

    heading = ""
    """Of its part of the report."""
    next_markers: Mapping[str, str] = {}
    """For each stage, the marker that the dashboard's key sets."""
    kept_intervals = 0
    """How many of each phase's last NN intervals `extend_phase` needs."""
    stage = "rest"
    at_rest = True
    due_s = math.inf
    """When `on_due` is next to be called."""

    def __init__(self, engine: Engine, config: Config) -> None:
        self.engine, self.config = engine, config

    def mark(self, label: str, time_s: float, now_s: float) -> None:
        """A marker for `time_s` has arrived at `now_s`."""

    def on_due(self, now_s: float) -> None:
        """The clock has reached `due_s`."""

    def beats(self, time_s: Floats, seen_s: Floats, rate_bpm: Floats) -> None:
        """Beats, as they are detected."""

    def status(self, now_s: float) -> str:
        """One line for the operator."""
        return ""

    def extend_phase(self, phase: PhaseSummary, nn_ms: Floats) -> PhaseSummary:
        return phase

    def summary(self, now_s: float, phases: Sequence[PhaseSummary]) -> ProtocolSummary:
        return ProtocolSummary(name=self.config.protocol.name)

    @staticmethod
    def report(summary: Any) -> list[str | ReportTable]:
        """The paragraphs and tables that show its `summary`."""
        return []


def find_protocol(name: str) -> type[Protocol]:
    protocol: type[Protocol] = importlib.import_module(f"{__package__}.{name}").PROTOCOL
    return protocol
