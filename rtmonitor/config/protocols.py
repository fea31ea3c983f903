"""Settings of the test protocols."""

import math
import re
from typing import Annotated, Literal

from .protocol_names import MarkerTimes, ProtocolName
from .section import AnalysisSection, about

FASTEST_RISES_PER_MIN = {"W": 200.0, "km/h": 10.0}
USUAL_WORDINGS = "Unless you change this, the other wordings that rtmonitor knows count too."
SLOW_ACTIVE_BPM, SLOW_PASSIVE_BPM = 12.0, 18.0


class ProtocolSettings(AnalysisSection, frozen=True):
    """The kind of test; --protocol, --age, --operator and --marker-times set these."""

    name: Annotated[ProtocolName, about("The test whose stages, criteria and report apply.")] = "none"
    age_years: Annotated[float, about("The subject's age; 0 if unknown.", "years", 0, 120)] = 0.0
    operator: Annotated[
        str, about("Who ran the test, for the report. If it is empty, the report has a line to write on.")
    ] = ""
    marker_times: Annotated[
        MarkerTimes,
        about(
            'How the times in --markers are read: as time since the start ("elapsed"), on the recording\'s own '
            'time axis ("file"), or as times of day ("clock").'
        ),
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
        float,
        about(
            "Slow recovery: a fall of this or less after one minute. Unless you change this, it is "
            f"{SLOW_PASSIVE_BPM:g} for a passive cool-down.",
            "bpm",
            0,
            100,
        ),
    ] = SLOW_ACTIVE_BPM
    first_crossing: Annotated[
        float, about("The finding dfa_first_crossing reports when DFA alpha 1 falls under this.", "", 0, 2)
    ] = 0.75
    second_crossing: Annotated[
        float, about("The finding dfa_second_crossing reports when DFA alpha 1 falls under this.", "", 0, 2)
    ] = 0.5
    crossing_sustained_s: Annotated[
        float, about("How long DFA alpha 1 must stay under either level to be reported.", "s", 0, 600)
    ] = 30.0
    cool_down: Annotated[
        Literal["active", "passive"],
        about("Whether the subject keeps moving after the load, or lies down at once."),
    ] = "active"
    step_s: Annotated[
        float,
        about(
            "The length of each step of the test, if its load is neither measured nor given in markers; 0 for "
            "no steps.",
            "s",
            0,
            7200,
        ),
    ] = 0.0
    first_step_s: Annotated[
        float, about("The length of the first step; 0 for that of the others.", "s", 0, 7200)
    ] = 0.0
    first_load: Annotated[float, about("The load of the first step.", "", 0, 5000)] = 0.0
    load_increment: Annotated[float, about("How much load each further step adds.", "", 0, 5000)] = 0.0
    step_loads: Annotated[
        str,
        about(
            'The load of each step, such as "2.7 4.0 5.5 6.8 8.0", in place of first_load and load_increment.'
        ),
    ] = ""
    load_unit: Annotated[str, about("The unit of these loads.")] = "W"

    def __post_init__(self) -> None:
        check_patterns(load_pattern=self.load_pattern, recovery_pattern=self.recovery_pattern)
        has_increments = bool(self.first_load or self.load_increment)
        if self.step_loads and not re.fullmatch(r"\s*(\d{1,4}(\.\d+)?(\s+|, +|$))+", self.step_loads):
            raise ValueError(f"step_loads must be numbers with spaces between them, not '{self.step_loads}'")
        if self.step_loads and has_increments:
            raise ValueError("give either step_loads, or first_load and load_increment")
        if (self.step_loads or has_increments or self.first_step_s) and not self.step_s:
            raise ValueError("the steps need a length: set step_s")
        if self.step_s and not (self.step_loads or has_increments):
            raise ValueError("the steps need their loads: set first_load and load_increment, or step_loads")
        rise_per_min = 60 * self.load_increment / (self.step_s or math.inf)
        if rise_per_min > FASTEST_RISES_PER_MIN.get(self.load_unit, math.inf):
            raise ValueError(
                f"the load would rise by {rise_per_min:g} {self.load_unit} a minute; step_s is in seconds"
            )
        if len(self.load_unit) > 12 or not self.load_unit.isprintable():
            raise ValueError("load_unit must be a short unit, such as W or km/h")

    @property
    def slow_fall_bpm(self) -> float:
        """The limit of slow recovery that is in force."""
        is_usual = self.slow_recovery_bpm == SLOW_ACTIVE_BPM
        return SLOW_PASSIVE_BPM if is_usual and self.cool_down == "passive" else self.slow_recovery_bpm

    def planned_loads(self, most: int) -> list[float]:
        """Of each step. The last goes on until the load ends."""
        if self.step_loads or not self.step_s:
            return [float(load) for load in self.step_loads.replace(",", " ").split()[:most]]
        return [round(self.first_load + step * self.load_increment, 6) for step in range(most)]

    def predicted_max_bpm(self, age_years: float) -> float:
        """NaN for an age of 0, which is unknown."""
        return self.max_at_birth_bpm - self.max_per_year_bpm * (age_years or math.nan)
