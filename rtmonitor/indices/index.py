"""The one interface of every streaming index."""

from abc import ABC, abstractmethod
from typing import Self

from ..base.arrays import Bytes, Floats
from ..base.columns import Column


class Index(ABC):
    """Causal and chunk-invariant, to the last bit, with bounded state."""

    columns: tuple[Column, ...]

    @abstractmethod
    def update(self, nn_ms: Floats, flags: Bytes) -> Floats:
        """One row for each interval, with that interval included. NaN where there is no value; never inf."""

    @abstractmethod
    def remark(self, column: str) -> str:
        """Why the column's latest value is empty ("warming up 120/300"), or what qualifies it, or ""."""

    def inherit(self, earlier: Self) -> None:  # noqa: B027
        """After a long gap a new instance starts afresh. Here it keeps what must outlast the gap."""
