"""The load of a simulated exercise test: equal steps from its marker `load` to its marker `recovery`."""

from collections.abc import Iterator

import numpy as np

from rtmonitor.base.signals import Series, Signal

from .scenario import Scenario

POWER = Signal("power", "load", "W")
FIRST_STEP_W, RISE_W, STEP_S = 50.0, 25.0, 60.0
_BLOCK_S = 600


def bout_s(scenario: Scenario) -> tuple[float, float] | None:
    """None for a scenario that is no exercise test."""
    times_s = {label: time_s for time_s, label in scenario.markers}
    return (times_s["load"], times_s["recovery"]) if {"load", "recovery"} <= times_s.keys() else None


def power_chunks(start_s: float, end_s: float, duration_s: float) -> Iterator[Series]:
    """One value a second, as an ergometer sends them."""
    for first_s in np.arange(0, duration_s, _BLOCK_S):
        time_s = np.arange(first_s, min(first_s + _BLOCK_S, duration_s))
        power_w = FIRST_STEP_W + RISE_W * ((time_s - start_s) // STEP_S)
        yield Series(np.where((start_s <= time_s) & (time_s < end_s), power_w, 0.0), time_s, POWER)
