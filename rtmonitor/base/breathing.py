"""The breathing rate, and the signals that hold it."""

from enum import IntEnum

from .columns import Column, Shown

PER_MINUTE = "/min"
"""The unit of a channel that holds a rate. Any other holds a wave."""
BREATHING_COLUMN = Column(
    "breathing_per_min",
    1,
    "Breathing",
    PER_MINUTE,
    Shown.FIGURE | Shown.REPORT_PLOT,
    shown_decimals=0,
    least_span=10,
)
PLAUSIBLE_PER_MIN = (2.0, 120.0)
"""A single rate outside these is a device's way of saying that it has none."""
PLAUSIBLE_MEDIAN_PER_MIN = (3.0, 90.0)
"""A channel whose median lies outside these holds something else, although single rates may."""
LOOK_BACK_S = 32.0
"""A row's rate is that of about this time before it."""


class BreathingSource(IntEnum):
    """The codes in a block's `breathing_from`. Summaries carry the name in lower case."""

    INTERVALS = 0
    ECG = 1
    RESPIRATION = 2


CHANNEL_FAILED = 4
"""A flag on such a code: there is a respiration channel, but it gave no rate for this row."""
