"""A manoeuvre as it was marked, and the figures that summary.json gives for it."""

import math
from dataclasses import dataclass
from typing import Any, Literal, TypedDict, cast

Verdict = Literal["within", "borderline", "below"]
# A manoeuvre that was not performed looks like a failing reflex, so these remarks put a low result in doubt.
NO_BREATHS_SEEN = "the rate did not follow slow breaths: check that they were taken"
NO_STRAIN_SEEN = "no strain shows in the rate, and there is no pressure to prove the effort"


@dataclass
class Manoeuvre:
    kind: str
    start_s: float
    end_s: float
    """The end of the breathing, the strain or the standing: as planned, unless it is marked."""
    lying_from_s: float
    """Since when the subject has been lying, as far as the markers tell."""
    is_end_marked: bool = False
    next_start_s: float = math.inf
    """When the next manoeuvre began."""


class SpoiltError(Exception):
    """The manoeuvre gives no ratio."""

    def __init__(self, cause: str, reason: str) -> None:
        super().__init__(reason)
        self.cause, self.reason = cause, reason


def cut_short(manoeuvre: Manoeuvre, needed_until_s: float, reason: str) -> SpoiltError:
    """The error for a manoeuvre that did not last until the time that its ratio needs."""
    if manoeuvre.next_start_s <= needed_until_s:
        return SpoiltError("next too soon", f"the next manoeuvre came too soon: {reason}")
    return SpoiltError("too short", f"too short: {reason}")


class ManoeuvreFigures(TypedDict):
    """Every manoeuvre has every key, null where it does not apply or is unknown."""

    kind: str
    start_s: float
    end_s: float
    is_end_marked: bool
    spoilt: str | None
    """Why there is no ratio, in a word or two. `reason` says more."""
    reason: str | None
    remarks: list[str]
    verdicts: dict[str, Verdict]
    """For each figure that is known and has a limit."""
    shortest_rr_ms: float | None
    longest_rr_ms: float | None
    ei_ratio: float | None
    swing_bpm: float | None
    breaths: int | None
    breaths_per_min: float | None
    valsalva_ratio: float | None
    baseline_sbp_mmhg: float | None
    phase_1_sbp_mmhg: float | None
    phase_2_early_sbp_mmhg: float | None
    phase_2_late_sbp_mmhg: float | None
    phase_3_sbp_mmhg: float | None
    phase_4_sbp_mmhg: float | None
    pressure_recovery_s: float | None
    has_pressure_recovered: bool | None
    """If not, `pressure_recovery_s` is how long it was watched, and the true time is longer."""
    ratio_30_15: float | None
    sbp_fall_mmhg: float | None
    dbp_fall_mmhg: float | None
    orthostatic_hypotension: list[str] | None
    """The criteria that are met."""


def blank_figures(manoeuvre: Manoeuvre, now_s: float) -> ManoeuvreFigures:
    given: dict[str, Any] = {
        "kind": manoeuvre.kind,
        "start_s": manoeuvre.start_s,
        "end_s": max(min(manoeuvre.end_s, manoeuvre.next_start_s, now_s), manoeuvre.start_s),
        "is_end_marked": manoeuvre.is_end_marked,
        "remarks": [],
        "verdicts": {},
    }
    return cast(ManoeuvreFigures, dict.fromkeys(ManoeuvreFigures.__annotations__) | given)
