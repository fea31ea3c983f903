"""A table, what the user has said about it, and a way in which it could be read."""

from dataclasses import dataclass

from rtmonitor.sources.choosing.deciding import Reading, ReadingKind, Standing

from .columns import Columns
from .witnesses import BeatClock


@dataclass(kw_only=True)
class TableReading(Reading):
    """One way to read a table, by the columns that it would take."""

    columns: Columns
    clock: BeatClock | None = None
    """For intervals: the column that times them."""


@dataclass(frozen=True)
class TableRequest:
    """A table, and what the user has said about it."""

    columns: Columns
    chosen: tuple[int, ...] | None
    """The columns that --channel names."""
    unit: str | None
    rate_hz: float | None
    is_one_of_several: bool = False
    """The table is one kind of row among others, so that no column of it is alone."""

    def reading(
        self,
        indexes: tuple[int, ...],
        kind: ReadingKind,
        standing: Standing,
        rank: int = 0,
        unit: str | None = None,
    ) -> TableReading:
        label = "+".join(map(self.columns.table.label, indexes))
        return TableReading(indexes, label, kind, standing, rank, self.columns, unit, columns=self.columns)

    @property
    def stated_hz(self) -> float | None:
        return self.rate_hz or self.columns.table.hints.rate_hz

    def is_alone(self, indexes: tuple[int, ...]) -> bool:
        """Whether the user chose these columns, or no other could be the heart's. A copy of them does not count."""
        columns = self.columns
        if self.chosen:
            return True
        if self.is_one_of_several or not set(indexes) <= set(columns.may_hold_heart):
            return False
        return all(
            index in indexes or columns.are_same(index, indexes[0]) for index in columns.may_hold_heart
        )
