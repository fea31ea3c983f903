"""Settings of live sources."""

from .section import Section


class BleSettings(Section, frozen=True):
    """Bluetooth chest straps."""


class LslSettings(Section, frozen=True):
    """Lab Streaming Layer."""
