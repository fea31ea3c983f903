"""Steady pressures from single readings, and the supine pressure."""

import math
import statistics
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from ...base.pressure import PressureReading, pressure_text
from .window import Window

# A median of fewer pulses would follow one ectopic beat.
MIN_PULSES = 3
SUPINE_CUFF_READINGS, SUPINE_CUFF_S = 3, 900.0
MAX_PULSES_PER_S = 5


class Pressure(NamedTuple):
    sbp_mmhg: float = math.nan
    dbp_mmhg: float = math.nan

    def __str__(self) -> str:
        return f"{pressure_text(*self)} mmHg"


class SteadyPressure:
    """The median of the pulses of `span_s`. A cuff's reading is steady as it is."""

    def __init__(self, span_s: float) -> None:
        self._systolic, self._diastolic = Window(span_s), Window(span_s)

    def after(self, reading: PressureReading) -> Pressure | None:
        if reading.is_spot:
            return Pressure(reading.sbp_mmhg, reading.dbp_mmhg)
        self._systolic.add(reading.measured_s, reading.sbp_mmhg)
        self._diastolic.add(reading.measured_s, reading.dbp_mmhg)
        if len(self._systolic) < MIN_PULSES:
            return None
        return Pressure(self._systolic.median(), self._diastolic.median())


def _median(values: Iterable[float]) -> float:
    return statistics.median([value for value in values if not math.isnan(value)] or [math.nan])


class SupinePressure:
    """Pulses and cuff readings are kept apart, since a finger and an arm differ by as much as the criteria ask."""

    def __init__(self, span_s: float) -> None:
        self._span_s = span_s
        self._pulses: deque[PressureReading] = deque(maxlen=int(span_s * MAX_PULSES_PER_S))
        self._spots: deque[PressureReading] = deque(maxlen=SUPINE_CUFF_READINGS)

    def add(self, reading: PressureReading) -> None:
        (self._spots if reading.is_spot else self._pulses).append(reading)

    def before(self, start_s: float, is_spot: bool) -> Pressure:
        readings, span_s = (self._spots, SUPINE_CUFF_S) if is_spot else (self._pulses, self._span_s)
        recent = [reading for reading in readings if start_s - span_s <= reading.measured_s <= start_s]
        return Pressure(_median(r.sbp_mmhg for r in recent), _median(r.dbp_mmhg for r in recent))
