"""A ring buffer for kernels. Each value is stored twice, so the newest ones always lie in one plain slice."""

import numpy as np

from ..arrays import Floats
from ..compiled import helper


def new_ring(capacity: int) -> Floats:
    return np.zeros(2 * capacity)


@helper
def ring_push(ring: Floats, count: int, value: float) -> None:
    """Store a value after `count` earlier ones."""
    capacity = len(ring) // 2
    slot = count % capacity
    ring[slot] = value
    ring[slot + capacity] = value


@helper
def ring_last(ring: Floats, count: int, length: int) -> Floats:
    """A view of the newest `length` of the `count` values pushed, oldest first."""
    capacity = len(ring) // 2
    end = (count - 1) % capacity + capacity + 1
    return ring[end - length : end]
