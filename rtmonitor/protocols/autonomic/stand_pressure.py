"""The pressure on standing, by the tilt protocol's criteria and with its alarms."""

import math

import numpy as np

from ...alarms.engine import Engine
from ...base.arrays import Floats
from ...base.pressure import PressureReading
from ...config.settings import Config
from ...config.tilt import TiltSettings
from ..protocol import known
from ..tilt.course import Course
from ..tilt.orthostatic import CUFF_LATE_S, STEADY_S, OrthostaticFalls
from ..tilt.pressure_alarms import PressureAlarms
from ..tilt.pressures import SteadyPressure, SupinePressure
from .manoeuvre import Manoeuvre, ManoeuvreFigures
from .stretch import Stretch

LEAST_SEEN_S = 60.0
"""Without a pressure from so long after standing up, a fall is not ruled out."""


def measure_fall(
    manoeuvre: Manoeuvre, stretch: Stretch, settings: TiltSettings, figures: ManoeuvreFigures
) -> None:
    """From the pulses, or else from the cuff."""
    start_s, end_s = figures["start_s"], figures["end_s"]
    earlier = SupinePressure(settings.supine_rate_s)
    for reading in stretch.pressures:
        if manoeuvre.lying_from_s <= reading.measured_s <= start_s:
            earlier.add(reading)
    for is_spot in (False, True):
        supine = earlier.before(start_s, is_spot)
        until_s = min(end_s + CUFF_LATE_S * (is_spot and not manoeuvre.is_end_marked), manoeuvre.next_start_s)
        falls, steady, levels = OrthostaticFalls(settings, start_s, supine), SteadyPressure(STEADY_S), []
        upright = [r for r in stretch.pressures if r.is_spot == is_spot and start_s < r.measured_s <= until_s]
        for reading in upright:
            falls.add(reading)
            level = steady.after(reading)
            # A median reaches back, and is to leave out the dip of getting up.
            if level and reading.measured_s > start_s + settings.initial_within_s + STEADY_S * (not is_spot):
                levels.append(level)
        met = list(dict.fromkeys(fall.kind for fall in falls.falls()))
        if not levels or math.isnan(supine.sbp_mmhg):
            continue
        seen_s, lowest = upright[-1].measured_s - start_s, np.fmin.reduce(levels).tolist()
        figures["baseline_sbp_mmhg"] = supine.sbp_mmhg
        figures["sbp_fall_mmhg"] = supine.sbp_mmhg - lowest[0]
        figures["dbp_fall_mmhg"] = known(supine.dbp_mmhg - lowest[1])
        if seen_s < settings.fall_within_s - CUFF_LATE_S:
            figures["remarks"].append(f"the pressure is known only up to {seen_s:.0f} s of standing")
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
        self._course: Course | None = None
        self._has_pressure = False

    def begin(self, start_s: float) -> None:
        self._course = Course(self._config, start_s, math.nan, self._supine)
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
