"""What summary.json says of an exercise test. Loads are in `load_unit`, and null is unknown."""

from typing import Literal, TypedDict

from ...base.summaries import ProtocolSummary
from .cosine_response import CosineResponse


class BoutFigures(TypedDict):
    start_s: float
    load_s: float
    peak_bpm: float | None
    peak_pct_of_predicted: float | None
    end_of_load_bpm: float | None
    recovery_1_min_bpm: float | None
    recovery_2_min_bpm: float | None
    peak_load: float | None
    """Of the highest step that was held for 10 s, or at the end of a continuous ramp."""


class Step(TypedDict):
    label: str
    start_s: float
    end_s: float
    load: float | None
    bpm: float | None
    """Over its last 30 s."""
    dfa_alpha1: float | None
    """Of its own beats."""
    breathing_per_min: float | None
    corrected_share: float | None


class Threshold(TypedDict):
    name: Literal["first", "second"]
    dfa_alpha1: float
    """The level that gives `by_alpha1_bpm`."""
    time_s: float | None
    bpm: float | None
    load: float | None
    bpm_range: tuple[float, float] | None
    load_range: tuple[float, float] | None
    """Where the ventilatory threshold is to be expected, for two people in three."""
    reason: str | None
    """Why there is none."""
    remark: str
    """What to bear in mind about one that was found."""
    by_alpha1_bpm: float | None
    by_peak_bpm: float | None
    """`bpm` is the mean of these two estimates, or the first alone."""


class Zone(TypedDict):
    """The lowest has no lower limit, and the highest no upper one."""

    name: str
    from_bpm: float | None
    to_bpm: float | None
    from_load: float | None
    to_load: float | None


class RampPoint(TypedDict):
    """The middle of a window of alpha 1, with the rate and the load there."""

    time_s: float
    load: float | None
    bpm: float | None
    dfa_alpha1: float | None
    fitted_alpha1: float | None
    """The line that was fitted against the rate."""


class ThresholdFigures(TypedDict):
    thresholds: list[Threshold]
    """Always two."""
    zones: list[Zone]
    ramp: list[RampPoint]
    caveat: str
    """How far the thresholds can be trusted, in words for the athlete."""


class ExerciseSummary(ProtocolSummary, ThresholdFigures):
    predicted_max_bpm: float | None
    target_bpm: float | None
    bouts: list[BoutFigures]
    cosine: CosineResponse
    load_unit: str | None
    """Null without a load, and empty if its source does not say."""
    cool_down: Literal["active", "passive"]
    slow_recovery_bpm: float
    """The limit, which assumes that kind of cool-down."""
    recovery_remark: str
    """If the load after the hardest bout speaks for the other kind."""
    steps: list[Step]
