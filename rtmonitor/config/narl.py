"""Settings of the point-process model."""

from .section import Section


class NarlSettings(Section, frozen=True):
    """The point-process NARL model and the IDLE."""
