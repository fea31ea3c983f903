"""The load of an exercise test, and the signals that hold it."""

from .columns import Column

LOAD_COLUMN = Column("load", 2, "Load", shown_decimals=0, least_span=10)
"""Its unit is its signal's, such as W or km/h."""


def load_text(load: float, unit: str | None) -> str:
    """Watts are whole, and a speed has a decimal."""
    return f"{load:.{int(unit != 'W' and load < 50)}f} {unit or ''}".strip()
