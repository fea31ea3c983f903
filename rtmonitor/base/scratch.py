"""Working arrays that are used again. For a single beat, making an array costs more than filling it."""

from collections.abc import Callable
from typing import TypeVar

Arrays = TypeVar("Arrays")
MAX_KEPT_COUNT = 4


class Scratch(dict[int, Arrays]):
    """`scratch[count]` gives the arrays for a block of so many rows. Only those of small blocks are kept.

    The next block overwrites them, so they must never be handed out in an event.
    """

    def __init__(self, make: Callable[[int], Arrays]) -> None:
        self._make = make

    def __missing__(self, count: int) -> Arrays:
        arrays = self._make(count)
        if count <= MAX_KEPT_COUNT:
            self[count] = arrays
        return arrays

    def __reduce__(self) -> tuple[type, tuple[object]]:
        """A copy starts empty, since copied views would no longer share their memory."""
        return Scratch, (self._make,)
