"""Which loads count as work, and when a load that is read once a second changed."""

from ...base.load import LoadTrace

# Less is standing still or unloaded pedalling.
LEAST_LOADS = {"W": 10.0, "W/kg": 0.15, "km/h": 1.0, "MET": 1.5}
LEAST_OTHER_LOAD = 0.5
LOW_SHARE = 2 / 3
"""A load of no more than this share of the bout's peak is a break or a cool-down."""


def least_load(unit: str) -> float:
    return LEAST_LOADS.get(unit, LEAST_OTHER_LOAD)


def change_s(trace: LoadTrace, second: float) -> float:
    """The exact time of a change that was first read at this second."""
    exact_s = trace.last_change_s(second)
    return exact_s if exact_s > second - 1 else float(second)
