"""The last columns of every block of beats, which come after the indices and the shares of corrected beats."""

from .breathing import BREATHING_COLUMN
from .load import LOAD_COLUMN
from .pressure import PRESSURE_COLUMNS

LAST_COLUMNS = (*PRESSURE_COLUMNS, BREATHING_COLUMN, LOAD_COLUMN)
PRESSURES, BREATHING, LOAD = slice(-5, -2), -2, -1
"""Where they lie in a row."""
OPTIONAL_COLUMNS = (*PRESSURE_COLUMNS, LOAD_COLUMN)
"""Files and messages leave these out until their signal has come."""
