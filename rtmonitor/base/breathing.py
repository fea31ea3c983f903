"""The breathing rate, and the signals that hold it."""

from .columns import Column

BREATHING_COLUMN = Column("breathing_per_min", 1, "Breathing", "/min", shown_decimals=0, least_span=10)
