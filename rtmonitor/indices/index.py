"""The one interface of every streaming index."""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np

from ..base.arrays import Bytes, Floats
from ..base.columns import Column


class Index(ABC):
    """Causal and chunk-invariant, to the last bit, with bounded state."""

    columns: tuple[Column, ...]

    @abstractmethod
    def fill(self, nn_ms: Floats, flags: Bytes, rows: Floats) -> None:
        """Write one row for each interval, with that interval included. NaN where there is no value; never inf.

        Nobody else writes to `rows`, so `remark` may go on reading the last of them.
        """

    def update(self, nn_ms: Floats, flags: Bytes) -> Floats:
        """The same, into new rows."""
        if len(flags) != len(nn_ms):
            raise ValueError(f"{len(nn_ms)} intervals came with {len(flags)} flags")
        rows = np.empty((len(nn_ms), len(self.columns)))
        self.fill(nn_ms, flags, rows)
        return rows

    @abstractmethod
    def remark(self, column: str) -> str:
        """Why the column's latest value is empty ("warming up 120/300"), or what qualifies it, or ""."""

    def inherit(self, earlier: Self) -> None:  # noqa: B027
        """After a long gap a new instance starts afresh. Here it keeps what must outlast the gap."""
