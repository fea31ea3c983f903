"""What summary.json says of a tilt test."""

from typing import Literal, TypedDict

from ...base.summaries import ProtocolSummary
from ..drugs import Drug
from .orthostatic import FallKind

Response = Literal[
    "none", "orthostatic_tachycardia", "orthostatic_hypotension", "vasodepressor", "mixed", "cardioinhibitory"
]


class FallFigures(TypedDict):
    """An orthostatic hypotension, with its lowest pressure."""

    kind: FallKind
    start_s: float
    end_s: float | None
    sbp_mmhg: float
    dbp_mmhg: float | None
    after_drug: str | None


class ReflexFigures(TypedDict):
    """The lowest point of a steep fall from the upright pressure."""

    time_s: float
    sbp_mmhg: float
    dbp_mmhg: float | None
    upright_sbp_mmhg: float
    fall_pct: float
    bpm: float | None
    rate_fall_pct: float | None
    """From the tilt's `peak_bpm`."""


class PressureFigures(TypedDict):
    source: Literal["beats", "cuff"]
    supine_sbp_mmhg: float | None
    supine_dbp_mmhg: float | None
    lowest_sbp_mmhg: float | None
    """The lowest median of 5 s, up to 20 s after the lowering."""
    lowest_dbp_mmhg: float | None
    """At the time of the lowest systolic pressure."""
    orthostatic_hypotension: list[FallFigures]
    reflex_fall: ReflexFigures | None
    presyncope_s: float | None
    """When that alarm was first raised."""


class TiltFigures(TypedDict):
    start_s: float
    upright_s: float
    supine_bpm: float | None
    """The median rate of the two minutes before the tilt."""
    peak_bpm: float | None
    """The highest median of 15 beats, after the first 30 s upright, in which the rate overshoots."""
    rise_bpm: float | None
    """From `supine_bpm` to `sustained_bpm`."""
    sustained_bpm: float | None
    """The highest rate that lasted, within the first 10 minutes upright."""
    meets_rise_criterion: bool | None
    remark: str
    lowest_bpm: float | None
    longest_pause_s: float | None
    slow_s: float
    """The longest stretch under `tilt.slow_bpm`."""
    pressure: PressureFigures | None
    response: Response | None
    response_reason: str
    """The figures that decided it, or why the signals cannot tell."""
    response_s: float | None
    """When its criterion was met."""
    after_drug: str | None
    """The last drug before that time, or before the tilt's end if none was met."""


class TiltSummary(ProtocolSummary):
    rise_criterion_bpm: float | None
    rise_criterion: str
    time_upright_s: float
    tilts: list[TiltFigures]
    drugs: list[Drug]
