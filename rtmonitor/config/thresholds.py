"""Settings for the thresholds of an exercise test."""

from typing import Annotated

from .section import AnalysisSection, about


class ThresholdSettings(AnalysisSection, frozen=True):
    """The two thresholds of an exercise test, from a line fitted to DFA alpha 1 over the ramp."""

    first_alpha1: Annotated[float, about("DFA alpha 1 at the first threshold.", "", 0, 2)] = 1.0
    second_alpha1: Annotated[float, about("DFA alpha 1 at the second threshold.", "", 0, 2)] = 0.5
