"""Settings for reading the load of an exercise test."""

from typing import Annotated

from .section import AnalysisSection, about


class LoadSettings(AnalysisSection, frozen=True):
    """Where the load, such as power or speed, is read from."""

    channel: Annotated[
        str,
        about(
            'Its label or index in a file or an LSL stream; "auto" finds it, and "none" leaves out that of '
            "the main source."
        ),
    ] = "auto"
