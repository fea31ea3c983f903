"""Settings of the autonomic battery."""

from typing import Annotated

from .protocols import check_patterns
from .section import AnalysisSection, about


class AutonomicSettings(AnalysisSection, frozen=True):
    """The autonomic battery. Each pattern is a regular expression for a whole marker label, and adds to the
    wordings that rtmonitor knows."""

    deep_breathing_pattern: Annotated[str, about("Further markers that start deep breathing.")] = ""
    valsalva_pattern: Annotated[str, about("Further markers that start a Valsalva strain.")] = ""
    release_pattern: Annotated[str, about("Further markers that end a strain.")] = ""
    stand_pattern: Annotated[str, about("Further markers that mean standing up.")] = ""
    rest_s: Annotated[
        float, about("The length of the rest that the dashboard counts down.", "s", 0, 3600)
    ] = 300.0
    recovery_s: Annotated[
        float, about("The time that the dashboard counts down between two manoeuvres.", "s", 30, 3600)
    ] = 120.0
    breaths: Annotated[int, about("How many deep breaths are paced.", "", 3, 10)] = 6
    breath_s: Annotated[float, about("The length of a paced breath, in and out.", "s", 8, 12)] = 10.0
    strain_s: Annotated[
        float, about("The length of a strain, unless its release is marked.", "s", 10, 25)
    ] = 15.0
    lowest_ei_ratio: Annotated[
        float, about("Your own lower limit of normal for the E:I ratio; 0 for the published one.", "", 0, 3)
    ] = 0.0
    lowest_swing_bpm: Annotated[
        float,
        about(
            "Your own lower limit for the swing in rate during deep breathing; 0 for the published one.",
            "bpm",
            0,
            60,
        ),
    ] = 0.0
    lowest_valsalva_ratio: Annotated[
        float, about("Your own lower limit for the Valsalva ratio; 0 for the published one.", "", 0, 3)
    ] = 0.0
    lowest_ratio_30_15: Annotated[
        float, about("Your own lower limit for the 30:15 ratio; 0 for the published one.", "", 0, 3)
    ] = 0.0

    def __post_init__(self) -> None:
        check_patterns(
            deep_breathing_pattern=self.deep_breathing_pattern,
            valsalva_pattern=self.valsalva_pattern,
            release_pattern=self.release_pattern,
            stand_pattern=self.stand_pattern,
        )
