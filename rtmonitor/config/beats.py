"""Settings of beat labels and the conventional indices."""

from .section import Section


class LabelSettings(Section, frozen=True):
    """Beat labels and correction."""


class HrvSettings(Section, frozen=True):
    """RMSSD, SDNN and DFA alpha 1."""
