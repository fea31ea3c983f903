"""The pressure on standing, by the tilt protocol's criteria and with its alarms."""

import math

import numpy as np

from ...alarms.engine import Engine
from ...base.arrays import Floats
from ...base.pressure import PressureReading
from ...config.settings import Config
from ...config.tilt import TiltSettings
from ..protocol import known
from ..tilt.course import TiltCourse
from ..tilt.orthostatic import CUFF_LATE_S, FALL_MEDIAN_S, OrthostaticFalls
from ..tilt.pressure_alarms import PressureAlarms
from ..tilt.pressures import Pressure, SteadyPressure, SupinePressure
from .manoeuvre import Manoeuvre, ManoeuvreFigures
from .stretch import Stretch

LEAST_SEEN_S = 60.0
"""Without a pressure from so long after standing up, a fall is not ruled out."""


def _lowest_sustained(upright: list[PressureReading], settled_s: float) -> Pressure | None:
    """The lowest systolic and the lowest diastolic level after the dip of getting up, which ends at `settled_s`."""
    steady, levels = SteadyPressure(FALL_MEDIAN_S), []
    for reading in upright:
        level = steady.after(reading)
        reaches_back_s = 0 if reading.is_spot else FALL_MEDIAN_S
        if level and reading.measured_s > settled_s + reaches_back_s:
            levels.append(level)
    return Pressure(*np.fmin.reduce(levels).tolist()) if levels else None


def measure_fall(
    manoeuvre: Manoeuvre, stretch: Stretch, settings: TiltSettings, figures: ManoeuvreFigures
) -> None:
    """Fills in the fall on standing from the pulses, or from the cuff if the pulses cannot settle the question."""
    start_s, end_s = figures["start_s"], figures["end_s"]
    lying = SupinePressure(settings.supine_rate_s)
    for reading in stretch.pressures:
        if manoeuvre.lying_from_s <= reading.measured_s <= start_s:
            lying.add(reading)
    for is_spot in (False, True):
        late_s = CUFF_LATE_S if is_spot and not manoeuvre.is_end_marked else 0
        until_s = min(end_s + late_s, manoeuvre.next_start_s)
        upright = [r for r in stretch.pressures if r.is_spot == is_spot and start_s < r.measured_s <= until_s]
        supine = lying.before(start_s, is_spot)
        lowest = _lowest_sustained(upright, start_s + settings.initial_within_s)
        if lowest is None or math.isnan(supine.sbp_mmhg):
            continue
        figures["baseline_sbp_mmhg"] = supine.sbp_mmhg
        figures["sbp_fall_mmhg"] = supine.sbp_mmhg - lowest.sbp_mmhg
        figures["dbp_fall_mmhg"] = known(supine.dbp_mmhg - lowest.dbp_mmhg)
        seen_s = upright[-1].measured_s - start_s
        if seen_s < settings.fall_within_s - CUFF_LATE_S:
            figures["remarks"].append(f"the pressure is known only up to {seen_s:.0f} s of standing")
        falls = OrthostaticFalls(settings, start_s, supine)
        for reading in upright:
            falls.add(reading)
        met = list(dict.fromkeys(fall.kind for fall in falls.falls()))
        if met or seen_s >= LEAST_SEEN_S:
            figures["orthostatic_hypotension"] = [*met]
            return
    if stretch.pressures and figures["sbp_fall_mmhg"] is None:
        figures["remarks"].append("no fall in pressure can be told without readings both lying and standing")


class StandingAlarms:
    """`presyncope` and `orthostatic_hypotension`, for as long as the subject stands."""

    def __init__(self, engine: Engine, config: Config) -> None:
        self._config, self._alarms = config, PressureAlarms(engine, config.tilt)
        self._supine = SupinePressure(config.tilt.supine_rate_s)
        self._course: TiltCourse | None = None
        self._has_pressure = False

    def begin(self, start_s: float) -> None:
        self._course = TiltCourse(self._config, start_s, math.nan, self._supine)
        self._supine = SupinePressure(self._config.tilt.supine_rate_s)
        self._alarms.begin_tilt(start_s)

    def end(self, now_s: float) -> None:
        if self._course:
            self._course = None
            self._alarms.end_tilt(now_s)

    def add_rates(self, time_s: Floats, seen_s: Floats, rate_bpm: Floats) -> None:
        if self._course and self._has_pressure:
            for beat in np.flatnonzero(np.isfinite(rate_bpm)).tolist():
                self._alarms.add_rate(self._course, time_s.item(beat), seen_s.item(beat), rate_bpm.item(beat))

    def add_pressure(self, reading: PressureReading) -> None:
        self._has_pressure = True
        if not self._course:
            self._supine.add(reading)
        elif self._course.follows(reading.measured_s):
            self._course.add_pressure(reading)
        self._alarms.add_pressure(self._course, reading)
