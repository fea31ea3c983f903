"""Brings a load, in whatever unit it was stored, into the one that results give."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..base.arrays import Bools
from ..base.inputs import Input
from ..base.signals import Series, Signal, Waveform

_MILE_KM = 1.609344
_FACTORS = {"kW": ("W", 1000.0), "kpm/min": ("W", 9.80665 / 60)}
_FACTORS |= {"mph": ("km/h", _MILE_KM), "m/s": ("km/h", 3.6), "m/min": ("km/h", 0.06)}
_PACES = {"min/km": ("km/h", 60.0), "min/mi": ("km/h", 60 * _MILE_KM)}
_CONVERSIONS = _FACTORS | _PACES
_HIGHEST = {"W": 3000.0, "": 3000.0, "W/kg": 40.0, "km/h": 130.0, "MET": 40.0}
"""Beyond a sprinter's. More is a device's code for no reading, or the sum of a column."""
_OFFSET_SHARE = 0.002
"""Of the highest. An analogue output rests a little off zero."""


def usual_signal(signal: Signal) -> Signal:
    is_converted = signal.role == "load" and signal.unit in _CONVERSIONS
    return replace(signal, unit=_CONVERSIONS[signal.unit][0]) if is_converted else signal


def _converted(values: np.ndarray, unit: str) -> np.ndarray:
    if unit not in _CONVERSIONS:
        return values
    with np.errstate(over="ignore", divide="ignore"):
        factor = _CONVERSIONS[unit][1]
        # A pace of zero is written for standing still.
        return np.round(np.where(values == 0, 0, factor / values) if unit in _PACES else values * factor, 6)


def are_impossible(values: np.ndarray, unit: str) -> Bools:
    highest = _HIGHEST.get(_CONVERSIONS[unit][0] if unit in _CONVERSIONS else unit, math.inf)
    values = _converted(values, unit)
    return np.asarray((values > highest) | (values < -_OFFSET_SHARE * highest))


def in_usual_unit(item: Input, warn: Callable[[str], None]) -> Input:
    """A load in W or km/h, and unknown where it is impossible. Anything else stays as it is."""
    if not (isinstance(item, Waveform | Series) and item.signal.role == "load"):
        return item
    written = item.samples if isinstance(item, Waveform) else item.values
    values, signal = _converted(written, item.signal.unit), usual_signal(item.signal)
    if (is_impossible := are_impossible(values, signal.unit)).any():
        warn(f"its {signal.name} has values that no load can have; the load is unknown there")
        values = np.where(is_impossible, np.nan, values)
    if isinstance(item, Waveform):
        return Waveform(values, item.rate_hz, item.start_s, signal)
    return Series(values, item.time_s, signal)
