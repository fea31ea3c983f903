"""Settings for reading the load of an exercise test."""

from .section import AnalysisSection, ChannelName


class LoadSettings(AnalysisSection, frozen=True):
    """Where the load, such as power or speed, is read from."""

    channel: ChannelName = "auto"
