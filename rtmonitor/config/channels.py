"""Settings that choose the channels of blood pressure, load and breathing."""

from typing import Annotated

from .section import AnalysisSection, about

ChannelName = Annotated[
    str,
    about(
        'The channel\'s label or index in a file or an LSL stream. "auto" finds it by itself. "none" ignores any such '
        "channel in the main source, but not one that comes through --with."
    ),
]


class PressureSettings(AnalysisSection, frozen=True):
    """Where the blood pressure is read from."""

    channel: ChannelName = "auto"


class LoadSettings(AnalysisSection, frozen=True):
    """Where the load, such as power or speed, is read from."""

    channel: ChannelName = "auto"


class BreathingSettings(AnalysisSection, frozen=True):
    """The breathing rate. It comes from a respiration channel if there is one, and otherwise from the beats."""

    channel: ChannelName = "auto"
