"""Settings of Wolf's exponent and the whole-series methods."""

from .section import Section


class WolfSettings(Section, frozen=True):
    """Wolf's largest Lyapunov exponent."""


class PointwiseSettings(Section, frozen=True):
    """The pointwise dimension as a live trend."""


class ChaosSettings(Section, frozen=True):
    """The chaos command."""
