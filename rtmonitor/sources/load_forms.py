"""Brings a load, however it was stored, into the form that a monitor reads."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from ..base.arrays import Bools
from ..base.inputs import Gap, Input
from ..base.load import KM_H_IN
from ..base.signals import Series, Signal, Waveform
from .clocks import from_zero

_FACTORS = {"kW": ("W", 1000.0), "kpm/min": ("W", 9.80665 / 60)}
_FACTORS |= {unit: ("km/h", factor) for unit, factor in KM_H_IN.items()}
_PACES = {"min/km": ("km/h", 60.0), "min/mi": ("km/h", 60 * KM_H_IN["mph"])}
_CONVERSIONS = _FACTORS | _PACES
_HIGHEST = {"W": 3000.0, "": 3000.0, "W/kg": 40.0, "km/h": 130.0, "MET": 40.0}
"""These are beyond a sprinter. A higher value is a device's code for no reading, or the sum of a column."""
_OFFSET_SHARE = 0.002
"""A load may lie below zero by this share of the highest, since an analogue output rests a little off zero."""
_FEWEST_LOGGED, _LONGEST_LOGGED_STEP_S, _LAST_HOLDS_S = 30, 15.0, 5.0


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


def stored_from_zero(inputs: Iterable[Input]) -> Iterator[Input]:
    """A file's further input from time 0 on.

    A load holds until its next value. So its last value before time 0 is given at 0, and a log ends in a gap.
    """
    earlier: Series | None = None
    name, count, first_s, last_s = "", 0, math.inf, 0.0
    for item in inputs:
        rest = from_zero(item)
        if isinstance(item, Waveform | Series) and item.signal.role == "load" and item.count and item.span_s:
            name, count = item.signal.name, count + item.count
            first_s, last_s = min(first_s, item.span_s[0]), item.span_s[1]
            if isinstance(item, Series) and (before := int(item.time_s.searchsorted(0.0))):
                earlier = Series(item.values[before - 1 : before], [0.0], item.signal)
            if earlier and isinstance(rest, Series):
                if rest.time_s[0] > 0:
                    yield earlier
                earlier = None
        if rest:
            yield rest
    # The last of a list of steps goes on, but the log of an ergometer that was switched off does not.
    step_s = (last_s - first_s) / count if count >= _FEWEST_LOGGED else math.inf
    if last_s > 0 and step_s < _LONGEST_LOGGED_STEP_S:
        yield Gap(last_s + max(2 * step_s, _LAST_HOLDS_S), "its values have ended", name)
