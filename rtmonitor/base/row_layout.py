"""Where the columns lie in a block of beats, for the code that reads them by place.

A row has the beat's own columns, the indices, the shares of corrected beats, and then `LAST_COLUMNS`.
"""

import math
from typing import NamedTuple

from .breathing import BREATHING_COLUMN
from .columns import Column
from .load import LOAD_COLUMN
from .pressure import PRESSURE_COLUMNS
from .signals import Role

TIME_S, EMITTED_S, RR_MS, LABEL, NN_MS, HR_BPM, QUALITY = range(7)


class Held(NamedTuple):
    """A signal whose last value each beat gets."""

    column: Column
    hold_s: float
    """A timed value that is older than this is unknown, since its sensor may have died."""


HELD_SIGNALS: dict[Role, Held] = {
    "load": Held(LOAD_COLUMN, hold_s=math.inf),  # A table may state each step only once.
}
"""A new one goes at the end."""
LAST_COLUMNS = (*PRESSURE_COLUMNS, BREATHING_COLUMN, *(held.column for held in HELD_SIGNALS.values()))
"""Those that further signals fill."""
OPTIONAL_COLUMNS = tuple(column for column in LAST_COLUMNS if column != BREATHING_COLUMN)
"""Files and messages leave these out until their signal has come. Breathing is also found from the beats."""


def place_of(column: Column) -> int:
    """Of one of `LAST_COLUMNS`, counted back from the end of the row."""
    return LAST_COLUMNS.index(column) - len(LAST_COLUMNS)


PRESSURES = slice(place_of(PRESSURE_COLUMNS[0]), place_of(PRESSURE_COLUMNS[-1]) + 1)
BREATHING = place_of(BREATHING_COLUMN)
