"""Settings for reading blood pressure."""

from .section import AnalysisSection, ChannelName


class PressureSettings(AnalysisSection, frozen=True):
    """Where the blood pressure is read from."""

    channel: ChannelName = "auto"
