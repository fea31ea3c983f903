"""Settings of the test protocols."""

import math
import re
from typing import Annotated

from .protocol_names import MarkerTimes, ProtocolName
from .section import AnalysisSection, about

USUAL_WORDINGS = "Unless you change this, the usual wordings count too."


class ProtocolSettings(AnalysisSection, frozen=True):
    """The kind of test; --protocol, --age, --operator and --marker-times set these."""

    name: Annotated[ProtocolName, about("The protocol.")] = "none"
    age_years: Annotated[float, about("The subject's age; 0 if unknown.", "years", 0, 120)] = 0.0
    operator: Annotated[str, about("Who ran the test, for the report; empty for a line to write on.")] = ""
    marker_times: Annotated[
        MarkerTimes,
        about("The times in --markers: elapsed since the start, the file's own, or those of the clock."),
    ] = "auto"


def check_patterns(**patterns: str) -> None:
    for name, pattern in patterns.items():
        try:
            re.compile(pattern)
        except re.error as error:
            raise ValueError(f"{name} is not a regular expression: {error}") from None


class ExerciseSettings(AnalysisSection, frozen=True):
    """The exercise protocol. The predicted maximum is max_at_birth_bpm - max_per_year_bpm x age."""

    load_pattern: Annotated[str, about(f"Markers that mean load. {USUAL_WORDINGS}")] = r"(load|exercise)\b.*"
    recovery_pattern: Annotated[str, about(f"Markers that mean recovery. {USUAL_WORDINGS}")] = r"recovery\b.*"
    max_at_birth_bpm: Annotated[
        float, about("The predicted maximum rate at an age of 0.", "bpm", 190, 260)
    ] = 220.0
    max_per_year_bpm: Annotated[
        float, about("How much the predicted maximum falls with each year of age.", "bpm per year", 0, 1.2)
    ] = 1.0
    target_pct: Annotated[float, about("Target rate: this share of the maximum.", "%", 10, 120)] = 85.0
    target_delay_s: Annotated[float, about("How long the target rate must be held.", "s", 0, 600)] = 5.0
    limit_pct: Annotated[
        float, about("Under load, tachycardia is a rate over this share of the maximum.", "%", 50, 150)
    ] = 110.0
    min_limit_bpm: Annotated[
        float, about("Under load, the tachycardia limit is never lower than this.", "bpm", 60, 300)
    ] = 190.0
    unknown_age_limit_bpm: Annotated[
        float, about("The tachycardia limit under load when the age is unknown.", "bpm", 60, 300)
    ] = 210.0
    recovery_limit_s: Annotated[
        float, about("The raised tachycardia limit stays in force this far into recovery.", "s", 121, 7200)
    ] = 600.0
    slow_recovery_bpm: Annotated[
        float, about("Slow recovery: a fall of this or less after one minute.", "bpm", 0, 100)
    ] = 12.0
    first_crossing: Annotated[float, about("DFA alpha 1 at the first ventilatory threshold.", "", 0, 2)] = (
        0.75
    )
    second_crossing: Annotated[float, about("DFA alpha 1 at the second ventilatory threshold.", "", 0, 2)] = (
        0.5
    )
    crossing_sustained_s: Annotated[
        float, about("How long DFA alpha 1 must stay under either level to be reported.", "s", 0, 600)
    ] = 30.0

    def __post_init__(self) -> None:
        check_patterns(load_pattern=self.load_pattern, recovery_pattern=self.recovery_pattern)

    def predicted_max_bpm(self, age_years: float) -> float:
        """NaN for an age of 0, which is unknown."""
        return self.max_at_birth_bpm - self.max_per_year_bpm * (age_years or math.nan)
