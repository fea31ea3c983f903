"""Settings for reading blood pressure."""

from typing import Annotated

from .section import AnalysisSection, about


class PressureSettings(AnalysisSection, frozen=True):
    """Where the blood pressure is read from."""

    channel: Annotated[
        str,
        about(
            'Its label or index in a file or an LSL stream; "auto" finds it, and "none" leaves out that of '
            "the main source."
        ),
    ] = "auto"
