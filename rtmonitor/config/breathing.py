"""Settings for the breathing rate."""

from .section import AnalysisSection, ChannelName


class BreathingSettings(AnalysisSection, frozen=True):
    """The breathing rate. It comes from a respiration channel if there is one, and otherwise from the beats."""

    channel: ChannelName = "auto"
