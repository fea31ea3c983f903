"""Settings for the thresholds of an exercise test."""

from typing import Annotated

from .section import AnalysisSection, about

LEAST_PEAK_PCT = 30.0


class ThresholdSettings(AnalysisSection, frozen=True):
    """An exercise test's thresholds. Each is the mean of two estimates: by DFA alpha 1, and by the peak rate."""

    first_alpha1: Annotated[float, about("DFA alpha 1 at the first threshold.", "", 0, 2)] = 1.07
    second_alpha1: Annotated[float, about("DFA alpha 1 at the second threshold.", "", 0, 2)] = 0.5
    first_peak_pct: Annotated[
        float,
        about("The first threshold as a share of the peak rate; 0 to go by DFA alpha 1 alone.", "%", 0, 100),
    ] = 75.0
    second_peak_pct: Annotated[
        float,
        about("The second threshold as a share of the peak rate; 0 to go by DFA alpha 1 alone.", "%", 0, 100),
    ] = 93.0
    max_corrected_pct: Annotated[
        float, about("A window of alpha 1 with more corrected beats than this is left out.", "%", 0, 100)
    ] = 5.0

    def __post_init__(self) -> None:
        if self.first_alpha1 <= self.second_alpha1:
            raise ValueError("first_alpha1 must be over second_alpha1, since alpha 1 falls as the load rises")
        if any(0 < pct < LEAST_PEAK_PCT for pct in (self.first_peak_pct, self.second_peak_pct)):
            raise ValueError("a share of the peak rate is in per cent, such as 75")
        if self.first_peak_pct >= self.second_peak_pct > 0:
            raise ValueError("first_peak_pct must be under second_peak_pct")
