"""One way in which a table could be read, with what speaks for and against it."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Literal

from .columns import Columns
from .witnesses import BeatClock


class Standing(IntEnum):
    NAMED = 0
    CONFIRMED = 1
    """Its values fit, and so does something else in the file."""
    ALONE = 2
    """Its values fit, and no other column comes into question."""
    POSSIBLE = 3
    """It is offered, and never taken unasked."""


@dataclass
class Reading:
    columns: Columns
    indexes: tuple[int, ...]
    kind: Literal["ECG", "intervals", "beat times", "sample numbers of beats"]
    standing: Standing
    rank: int = 0
    """Among readings of one standing, the lowest is taken."""
    unit: str | None = None
    lacks_rate: bool = False
    objection: str = ""
    """Why it is not taken."""
    is_refuted: bool = False
    """It is not even offered."""
    clock: BeatClock | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def label(self) -> str:
        return "+".join(map(self.columns.table.label, self.indexes))

    def refute(self, objection: str) -> "Reading":
        self.objection, self.is_refuted = objection, True
        return self


@dataclass(frozen=True)
class Question:
    """A table, and what the user has said about it."""

    columns: Columns
    chosen: tuple[int, ...] | None
    unit: str | None
    rate_hz: float | None
    is_one_of_several: bool = False
    """The table is one kind of row among others, so that no column of it is alone."""

    def is_alone(self, indexes: tuple[int, ...]) -> bool:
        return bool(self.chosen) or (self.columns.unknown == list(indexes) and not self.is_one_of_several)
