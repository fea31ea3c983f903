"""Settings of the test protocols."""

import re
from typing import Annotated

from .protocol_names import MarkerTimes, ProtocolName
from .section import AnalysisSection, about

_USUAL = "Unless you change this, the usual wordings count too."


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


class TiltSettings(AnalysisSection, frozen=True):
    """The tilt protocol. Patterns are regular expressions for a whole marker label, in any letter case."""

    upright_pattern: Annotated[str, about(f"Markers that mean upright. {_USUAL}")] = (
        "upright|stand( up|ing)?|(initiate .*)?tilt up"
    )
    supine_pattern: Annotated[str, about(f"Markers that mean supine. {_USUAL}")] = (
        "(.* to )?supine|(initiate .*)?tilt down"
    )
    supine_rate_s: Annotated[
        float, about("The supine rate is the median over this long before standing.", "s", 10, 600)
    ] = 120.0
    rise_bpm: Annotated[float, about("Orthostatic tachycardia: a rise of this much.", "bpm", 1, 150)] = 30.0
    adolescent_rise_bpm: Annotated[float, about("The rise that counts at ages 12 to 19.", "bpm", 1, 150)] = (
        40.0
    )
    rise_sustained_s: Annotated[
        float, about("A reading of the rise is the median over this long.", "s", 0, 600)
    ] = 30.0
    rise_readings_apart_s: Annotated[
        float, about("The rise must last from one reading to another this much later.", "s", 0, 600)
    ] = 60.0
    rise_floor_bpm: Annotated[
        float, about("For the criterion, a supine rate under this is taken as this.", "bpm", 0, 100)
    ] = 60.0
    rise_within_s: Annotated[
        float, about("The rise counts only if it comes within this long of going upright.", "s", 10, 7200)
    ] = 600.0
    drop_bpm: Annotated[float, about("Rate drop: a rate this far under the upright peak.", "bpm", 6, 150)] = (
        30.0
    )
    drop_sustained_s: Annotated[float, about("How long the drop must last.", "s", 0, 600)] = 3.0
    drop_settle_s: Annotated[
        float,
        about("The peak leaves out this first stretch upright, in which the rate overshoots.", "s", 0, 600),
    ] = 30.0
    slow_bpm: Annotated[
        float,
        about(
            "A rate under this is reported as a finding, if it lasts for longer than slow_s.", "bpm", 10, 100
        ),
    ] = 40.0
    slow_s: Annotated[
        float, about("How long a rate under slow_bpm must last to be reported.", "s", 0, 600)
    ] = 10.0

    def __post_init__(self) -> None:
        check_patterns(upright_pattern=self.upright_pattern, supine_pattern=self.supine_pattern)


class ExerciseSettings(AnalysisSection, frozen=True):
    """The exercise protocol. The predicted maximum is max_at_birth_bpm - max_per_year_bpm x age."""

    load_pattern: Annotated[str, about(f"Markers that mean load. {_USUAL}")] = r"(load|exercise)\b.*"
    recovery_pattern: Annotated[str, about(f"Markers that mean recovery. {_USUAL}")] = r"recovery\b.*"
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
