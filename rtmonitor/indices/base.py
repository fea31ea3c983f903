"""The one interface of every streaming index."""

from dataclasses import dataclass
from typing import Protocol

from ..arrays import Bytes, Floats
from ..events import Column

CORRECTED = 1
"""Flag: this NN interval was mended, not measured."""
AFTER_BREAK = 2
"""Flag: beats were lost or left out between the previous NN interval and this one."""


@dataclass(frozen=True, slots=True)
class IndexColumn(Column):
    gate_beats: int = 256
    """Which window's share of bad beats blanks this column: 64, 256 or 1024."""


class Index(Protocol):
    """Causal and chunk-invariant, to the last bit, with bounded state."""

    @property
    def columns(self) -> tuple[IndexColumn, ...]: ...

    def update(self, nn_ms: Floats, flags: Bytes) -> Floats:
        """One row for each interval, with that interval included. NaN where there is no value; never inf."""

    def remark(self, column: str) -> str:
        """Why the column's latest value is empty ("warming up 120/300"), or what qualifies it, or ""."""
