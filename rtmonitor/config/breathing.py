"""Settings for the breathing rate."""

from typing import Annotated

from .section import AnalysisSection, about


class BreathingSettings(AnalysisSection, frozen=True):
    """The breathing rate. It comes from a respiration channel if there is one, and otherwise from the beats."""

    channel: Annotated[
        str,
        about(
            'Its label or index in a file or an LSL stream; "auto" finds it, and "none" leaves out that of '
            "the main source."
        ),
    ] = "auto"
