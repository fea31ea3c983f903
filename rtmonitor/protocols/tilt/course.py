"""All that is followed through one tilt, and through the minute after it, in which a faint is often at its worst."""

import math

from ...base.pressure import PressureReading
from ...config.settings import Config
from ...config.tilt import TiltSettings
from .orthostatic import Fall, OrthostaticFalls
from .pressures import Pressure, SteadyPressure, SupinePressure
from .reflex import ReflexFall, is_after_nadir
from .rise import Rise
from .slowing import Slowing

# The lowest pressure, and a reflex fall, are read from the median of the pulses of this long.
NADIR_MEDIAN_S = 5.0
# For how long a reading shows what the pressure is doing.
PULSE_COVERS_S, CUFF_COVERS_S = 20.0, 180.0
MIN_COVERED_SHARE = 0.5
# A fall that began this shortly before a reflex's nadir is the reflex's own, unless the pressure never held upright.
REFLEX_LEAD_S, HELD_S = 300.0, 60.0


class DeviceCourse:
    """What one device saw: the pulses, or the cuff's readings."""

    def __init__(self, settings: TiltSettings, start_s: float, supine: Pressure, is_spot: bool) -> None:
        self._settings, self._start_s = settings, start_s
        self.supine, self.is_spot = supine, is_spot
        self.orthostatic = OrthostaticFalls(settings, start_s, supine)
        self.reflex = ReflexFall(settings, start_s)
        self._steady = SteadyPressure(NADIR_MEDIAN_S)
        self.latest = self.lowest = Pressure()
        self.first_s, self.last_s = math.inf, -math.inf
        """The times of the first and last upright readings, not counting those of the initial dip."""
        self._covers_s, self._covered_s = CUFF_COVERS_S if is_spot else PULSE_COVERS_S, 0.0

    def add(self, reading: PressureReading, rate_bpm: float, end_s: float) -> None:
        time_s, steady = reading.measured_s, self._steady.after(reading)
        if steady and not is_after_nadir(reading, end_s):
            self.reflex.add(reading, steady, rate_bpm, end_s)
            self.latest = steady
            if math.isnan(self.lowest.sbp_mmhg) or steady.sbp_mmhg < self.lowest.sbp_mmhg:
                self.lowest = steady
        if time_s > end_s:
            return
        self.orthostatic.add(reading)
        if time_s > max(self.last_s, self._start_s + self._settings.initial_within_s):
            self._covered_s += min(time_s - max(self.last_s, self._start_s), self._covers_s)
            self.first_s, self.last_s = min(self.first_s, time_s), time_s

    def is_current(self, now_s: float) -> bool:
        """Whether the last upright reading still tells what the pressure is."""
        return now_s - self.last_s <= self._covers_s

    def covers_most(self, end_s: float) -> bool:
        return self._covered_s >= MIN_COVERED_SHARE * (end_s - self._start_s)

    def began_on_standing(self, fall: Fall) -> bool:
        """Whether the pressure never held upright: it fell in the first minute, or was low at the first reading."""
        was_low_at_first = fall.kind == "classical" and fall.start_s <= self.first_s
        return was_low_at_first or fall.start_s <= self._start_s + HELD_S

    def falls(self, faint_s: float) -> list[Fall]:
        """The orthostatic falls, without those that are part of a faint at `faint_s`, which is NaN if none came."""
        return [fall for fall in self.orthostatic.falls() if not self._leads_into_faint(fall, faint_s)]

    def _leads_into_faint(self, fall: Fall, faint_s: float) -> bool:
        had_recovered = fall.end_s < faint_s - HELD_S
        is_shortly_before = faint_s - REFLEX_LEAD_S <= fall.start_s <= faint_s
        return is_shortly_before and not had_recovered and not self.began_on_standing(fall)


class TiltCourse:
    def __init__(self, config: Config, start_s: float, supine_bpm: float, supine: SupinePressure) -> None:
        self.settings, self.start_s, self.end_s = config.tilt, start_s, math.inf
        self.rise, self.slowing = Rise(config, start_s, supine_bpm), Slowing(config.tilt)
        self.pulses, self.cuff = (
            DeviceCourse(config.tilt, start_s, supine.before(start_s, is_spot), is_spot)
            for is_spot in (False, True)
        )
        self.last_bpm = self.last_beat_s = math.nan
        """The last steady rate upright, and its time."""
        self.presyncope_s = math.inf

    def follows(self, time_s: float) -> bool:
        """Whether this time belongs to the tilt, or to the minute after it."""
        return self.start_s < time_s <= self.end_s + self.settings.reflex_after_s

    def add_pressure(self, reading: PressureReading) -> None:
        (self.cuff if reading.is_spot else self.pulses).add(reading, self.last_bpm, self.end_s)

    def leading_device(self, now_s: float) -> DeviceCourse | None:
        """The pulses, or the cuff while they are lost or have no supine pressure."""
        usable = (d for d in (self.pulses, self.cuff) if d.is_current(now_s) and d.supine.sbp_mmhg > 0)
        return next(usable, None)

    def systolic_change_mmhg(self, now_s: float) -> float:
        device = self.leading_device(now_s)
        return device.latest.sbp_mmhg - device.supine.sbp_mmhg if device else math.nan
