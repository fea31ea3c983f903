"""A ring buffer for kernels. Each value is stored twice, so the newest ones always lie in one plain slice."""

import numpy as np

from ..base.arrays import Floats
from ..base.compiling import helper


def new_ring(capacity: int) -> Floats:
    return np.zeros(2 * capacity)


@helper
def ring_push(ring: Floats, count: int, value: float) -> int:
    """Store a value after `count` earlier ones. Returns `end`: the newest n are then `ring[end - n : end]`."""
    capacity = len(ring) // 2
    slot = count % capacity
    ring[slot] = ring[slot + capacity] = value
    return slot + capacity + 1
