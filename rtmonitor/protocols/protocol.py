"""What a test protocol is. Each is a module here, named in config/protocol_names.py, with a `PROTOCOL`."""

import importlib
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from ..alarms.engine import Engine
from ..base.arrays import Floats
from ..base.events import Beats
from ..base.heartbeat import Observation
from ..base.load import LoadTrace
from ..base.pressure import PressureReading
from ..base.summaries import Finding, Guide, PhaseSummary, ProtocolSummary
from ..config.settings import Config


class ReportTable(NamedTuple):
    """A table in the report. Its first column names the row."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]


class InferredStage(NamedTuple):
    """A stage that the measured load began, and no marker."""

    stage: str
    start_s: float | None
    """None withdraws the stage that was inferred last."""


def plain_label(label: str) -> str:
    """The label with ordinary spaces and hyphens, and without invisible characters."""
    text = unicodedata.normalize("NFKC", label.replace("\N{MASCULINE ORDINAL INDICATOR}", "\N{DEGREE SIGN}"))
    text = re.sub("[\u2010-\u2015\u2212]", "-", text.replace("\N{ZERO WIDTH SPACE}", " "))
    return " ".join("".join(char for char in text if unicodedata.category(char) != "Cf").split())


def matches(pattern: str, label: str) -> bool:
    """Whether the whole label fits, as it was typed or with its spaces and hyphens made plain."""
    # An accent may be typed as part of its letter, or as a character after it.
    pattern, label = (unicodedata.normalize("NFC", text) for text in (pattern, label))
    spellings = label, plain_label(label), re.sub(r"[-_ ]+", " ", plain_label(label))
    return any(re.fullmatch(pattern, text.strip(" .,;:!\t"), re.IGNORECASE) for text in spellings)


def known(value: float) -> float | None:
    """The value as a summary holds it: None in place of NaN or infinity."""
    return value if math.isfinite(value) else None


class Protocol:
    """The monitor calls these methods, and a protocol overrides those it needs. Its alarm rules go into `engine`.

    The static methods turn a summary into words and cells. They also get summaries that an earlier release stored.
    """

    heading = ""
    """The heading of its part of the report."""
    next_markers: Mapping[str, str] = {}
    """For each stage, the marker that the dashboard's key sets."""
    other_markers: Sequence[str] = ()
    """The markers that the operator may choose just now in place of the next one."""
    kept_intervals = 0
    """How many of each phase's last NN intervals `extend_phase` needs."""
    stage = "rest"
    stage_start_s = 0.0
    """Set by a protocol whose stages can begin anew, or without a marker."""
    at_rest = True
    due_s = math.inf
    """When `on_due` is next to be called."""
    infers_stages = False
    """Whether `take_inferred` ever gives any."""
    load: LoadTrace | None = None
    alpha1_levels: tuple[float, float] | None = None
    """The two levels that a screen draws across the trend of DFA alpha 1."""

    def __init__(self, engine: Engine, config: Config) -> None:
        self.engine, self.config = engine, config

    def mark(self, label: str, time_s: float, now_s: float) -> None:
        """A marker for `time_s` has arrived at `now_s`."""

    def note(self, label: str, time_s: float) -> None:
        """A marker that starts no phase."""

    def understands(self, label: str) -> bool:
        """Whether it made use of the label that it was last given, even where that changes no stage."""
        return False

    def on_due(self, now_s: float) -> None:
        """The clock has reached `due_s`."""

    def measure_load(self, trace: LoadTrace) -> None:
        """More of a load signal has come, perhaps ahead of its time."""
        self.load = trace

    def read_load(self, until_s: float) -> None:
        """All input up to this time has come. What the load shows by then may bring `due_s` forward."""

    def take_inferred(self) -> list[InferredStage]:
        """The stages that were inferred since the last call. They may have begun some time ago."""
        return []

    def load_at(self, time_s: Floats) -> Floats:
        return self.load.at(time_s) if self.load else np.full(len(time_s), np.nan)

    def observe(self, seen: Observation) -> None:
        """What can be seen of the heart has changed."""

    def beats(self, time_s: Floats, seen_s: Floats, rate_bpm: Floats) -> None:
        """Beats as they are detected: when each occurred, when it was detected, and the smoothed rate there."""

    def intervals(self, time_s: Floats, interval_s: Floats) -> None:
        """The same beats' intervals as `pause` counts them: NaN where noise or the pulses put one in doubt."""

    def shapes(self, time_s: Floats, shape: Floats) -> None:
        """How like the subject's usual beat each of them is, from 0 to 1; NaN without an ECG."""

    def ectopic_beat(self, time_s: float) -> None:
        """A reviewer has called the beat at this time ectopic."""

    def pressure(self, reading: PressureReading) -> None:
        """A pressure, as soon as it is known."""

    def rows(self, beats: Beats) -> None:
        """Finished rows, with their labels and pressures. They come a few seconds after their beats."""

    def finish(self, now_s: float) -> None:
        """The input has ended."""

    def guide(self, now_s: float) -> Guide | None:
        """What the subject is to do just now."""
        return None

    def next_marker(self, now_s: float) -> str:
        return self.next_markers.get(self.stage, "")

    def warnings(self) -> list[str]:
        """Sentences that name the input which the protocol did not use."""
        return []

    def status(self, now_s: float) -> str:
        """One line for the operator."""
        return ""

    def extend_phase(self, phase: PhaseSummary, nn_ms: Floats) -> PhaseSummary:
        """The phase with any figures of the protocol's own. `nn_ms` has its last `kept_intervals` intervals."""
        return phase

    def findings(self, now_s: float) -> list[Finding]:
        """The findings that need hindsight. Those that can be told at once are rules in `engine`."""
        return []

    def summary(self, now_s: float, phases: Sequence[PhaseSummary]) -> ProtocolSummary:
        return ProtocolSummary(name=self.config.protocol.name)

    @staticmethod
    def cohort_cells(summary: Any, phase: PhaseSummary) -> dict[str, float | str | None]:
        """Its own figures for this phase's row of cohort.csv, by column."""
        return {}

    @staticmethod
    def faint(summary: Any, phase: PhaseSummary) -> Literal["within", "before"] | None:
        """Whether a faint came within this phase, or before it, so that the phase is the recovery."""
        return None

    @staticmethod
    def headline(summary: Any) -> str:
        """The result in a sentence, with which the report opens."""
        return ""

    @staticmethod
    def report(summary: Any) -> list[str | ReportTable]:
        """The paragraphs and tables that show its `summary`."""
        return []

    @staticmethod
    def appendix(summary: Any) -> list[str | ReportTable]:
        """The paragraphs and tables that few readers want, which go to the report's appendix."""
        return []


def find_protocol(name: str) -> type[Protocol]:
    protocol: type[Protocol] = importlib.import_module(f"{__package__}.{name}").PROTOCOL
    return protocol
