"""What a monitor says of itself, as typed dictionaries. The JSON Schemas in docs/ are generated from these."""

from collections.abc import Sequence
from typing import Annotated, NotRequired, TypedDict

from msgspec import Meta

from .signals import MAX_TIME_S
from .text import alarm_words, clock_text, printable

MUCH_UNUSABLE_SHARE = 0.05
# Every recording loses a little at its ends.
MUCH_UNUSABLE_S = 10.0

# The bounds matter where these come back from a broker.
Time = Annotated[float, Meta(gt=-MAX_TIME_S, lt=MAX_TIME_S)]
Number = Annotated[float, Meta(gt=-1e15, lt=1e15)]
Figures = dict[str, Number | None]
"""By column."""
Band = tuple[Number, Number, Number]
"""The 10th, 50th and 90th percentiles."""


class Guide(TypedDict):
    """What the subject is to do. A screen counts down and paces the breaths by the subject's clock."""

    instruction: str
    start_s: Time
    end_s: Time | None
    breath_s: Number | None
    """To pace breathing: from `start_s` on, breathe in for half of this and out for the other half."""


class MonitorStatus(TypedDict, total=False):
    """What a screen needs beside the events."""

    phase: str
    stage: str
    next_marker: str
    other_markers: list[str]
    phase_start_s: Time
    phase_change: Figures
    protocol: str
    protocol_name: str
    guide: Guide | None
    has_pressure: bool
    beats_are_pulses: bool
    """Both are left out for a subject without pressure."""
    load_unit: str
    load: Number | None
    """Both are left out for a subject without a load."""
    alpha1_levels: tuple[Number, Number]
    """In an exercise test: DFA alpha 1 at the first and the second threshold."""
    baseline: dict[str, Band]
    remarks: dict[str, str]


class Totals(TypedDict):
    duration_s: float
    beats: int
    labels: dict[str, int]
    gaps: int
    gaps_s: float
    alerts: dict[str, int]
    usable_s: float
    """The time in intervals that the indices can use: not in gaps, noise, pauses or excluded stretches."""


class BreathingFigures(TypedDict):
    breathing_per_min: float | None
    """The median of the rows that look back on this phase alone."""
    breathing_from: str | None
    """What gave most of those: "respiration", "ecg" or "intervals"."""
    breathing_outside_hf: bool | None
    """Whether it, or much of the phase, lies outside the HF band, so that LF and HF mislead."""
    breathing_remark: str
    """Why there is no rate, or what qualifies it."""


class SteadySummary(BreathingFigures):
    """A phase without the time after its marker, in stretches of one length."""

    start_s: float
    stretches: int
    """Those that gave figures."""
    rejected: int
    """Those with too many bad intervals."""
    stretch_s: float | None
    """Their mean length. It is under `steady.stretch_s` for a phase that is a little too short."""
    used_s: float
    corrected_share: float | None
    remark: str
    """Why there is no stretch."""
    hrv: Figures
    """The mean over the stretches."""
    hrv_remarks: dict[str, str]
    mean: Figures
    pressure: NotRequired[Figures]


class PhaseSummary(BreathingFigures):
    """A protocol may add figures of its own."""

    label: str
    stage: str
    start_s: float
    end_s: float
    is_baseline: bool
    beats: int
    corrected_share: float | None
    min_hr_bpm: float | None
    max_hr_bpm: float | None
    hrv: Figures
    """From the phase's own NN intervals, while `mean` averages windows that reach back before it."""
    hrv_remarks: dict[str, str]
    """Why each null in `hrv` is null."""
    mean: Figures
    change: Figures
    usable_s: float
    """As in the totals. An interval counts in the phase in which it ends."""
    pressure: NotRequired[Figures]
    """With pressure: the means `sbp_mmhg`, `dbp_mmhg` and `map_mmhg`, `brs_ms_per_mmhg` and `brs_sequences`."""
    pressure_remarks: NotRequired[dict[str, str]]
    """Why each null in `pressure` is null."""
    steady: NotRequired[SteadySummary]
    """In a study, or with `steady.stretch_s`."""


class UnusedLabel(TypedDict):
    """Markers that changed no stage of the protocol."""

    label: str
    count: int
    first_s: float


class ProtocolSummary(TypedDict):
    """Each protocol adds its own figures."""

    name: str


class Finding(TypedDict):
    name: str
    start_s: float
    end_s: float | None
    hr_bpm: float | None
    message: str


class MarkerFields(TypedDict):
    time_s: float
    label: str
    is_note: bool


class WolfEmbedding(TypedDict):
    delay: int
    dimension: int


class Summary(TypedDict):
    totals: Totals
    phases: list[PhaseSummary]
    protocol: ProtocolSummary
    findings: list[Finding]
    markers: list[MarkerFields]
    unused_labels: list[UnusedLabel]
    baseline: dict[str, float]
    wolf_embedding: WolfEmbedding | None
    remarks: dict[str, str]
    load_unit: NotRequired[str]
    """Only with a load, and empty if its source does not say."""


def describe_unused(unused: Sequence[UnusedLabel], most: int = 12) -> list[str]:
    """A sentence that names the labels that changed no stage, if there are any."""
    named = [
        f"'{printable(u['label'][:60])}'" + f" ({u['count']:,} times)" * (u["count"] > 1) for u in unused
    ]
    more = " and more, which summary.json lists" * (len(named) > most)
    return [f"Markers that changed no stage: {', '.join(named[:most])}{more}"] * bool(named)


def is_much_unusable(totals: Totals) -> bool:
    duration_s = totals["duration_s"]
    return duration_s - totals["usable_s"] > max(MUCH_UNUSABLE_SHARE * duration_s, MUCH_UNUSABLE_S)


def describe_totals(totals: Totals) -> str:
    alarms = ", ".join(f"{count} {alarm_words(name)}" for name, count in totals["alerts"].items()) or "none"
    beats = f"{totals['beats']:,} beat" + "s" * (totals["beats"] != 1)
    duration_s, usable_s, usable = totals["duration_s"], totals["usable_s"], ""
    if is_much_unusable(totals):
        usable = f", of which {clock_text(usable_s)} ({100 * usable_s / duration_s:.0f} %) is usable"
    return f"{beats} in {clock_text(duration_s)}{usable}; alarms: {alarms}"
