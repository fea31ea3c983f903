"""What the pulse detector reports. This module imports nothing heavy, so that any stage may name these."""

from enum import IntEnum

REPORT_COLUMNS = 6
SEEN, POSITION, KIND = range(3)
"""The columns of every report. The first two count samples: when it was decided, and what it is about."""
PULSE, READING, CHANGE = range(3)
"""The kinds of report. Each has further columns of its own."""
HEIGHT_MMHG, FOLLOWS_ON = 3, 4
SBP_MMHG, DBP_MMHG, MAP_MMHG = 3, 4, 5
WAVE_STATE = 3


class WaveState(IntEnum):
    PULSING = 0
    RUNNING_OFF = 1
    """No pulse has come for two seconds, and the pressure is sinking as it does in a pause."""
    PULSELESS = 2
    """That has gone on for as long as makes an asystole."""
    # In all the others the wave cannot be read.
    STARTING = 3
    FLAT = 4
    OUT_OF_RANGE = 5
    COLLAPSED = 6
    """It fell faster than blood can drain from the arteries."""
    ERRATIC = 7
    MISSING = 8
