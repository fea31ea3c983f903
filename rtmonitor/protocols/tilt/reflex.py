"""The two sides of a reflex faint: the fall of the pressure, and the slowing of the heart."""

import math
from dataclasses import dataclass

from ...base.pressure import PressureReading
from ...config.tilt import TiltSettings
from .pressures import Pressure, SteadyPressure
from .window import Window

STEADY_S = 5.0
# The upright level is the median of four minutes that end half a minute ago, after the dip on standing.
LEVEL_S, LEVEL_DELAY_S = 240.0, 30.0
# A fall that was seen this shortly before the lowering, or after it, is what ended the tilt.
ENDING_S = 30.0
CUFF_ENDING_S = 120.0
# Lying down lowers the pressure of some healthy subjects too, but later than this.
NADIR_AFTER_LOWERING_S = 20.0
# A fall from which the subject recovers upright must be deeper by this factor, and last this long.
PASSING_DEPTH, PASSING_S = 1.5, 10.0


@dataclass(frozen=True)
class Nadir:
    time_s: float
    pressure: Pressure
    upright_sbp_mmhg: float
    rate_bpm: float

    @property
    def fall_pct(self) -> float:
        return 100 * (1 - self.pressure.sbp_mmhg / self.upright_sbp_mmhg)


class ReflexFall:
    """A steep fall from the pressure that was held upright. Give it the readings of one device."""

    def __init__(self, settings: TiltSettings, start_s: float) -> None:
        self._settings, self._start_s = settings, start_s
        self._steady = SteadyPressure(STEADY_S)
        self._level = Window(LEVEL_S, LEVEL_DELAY_S)
        self._upright_sbp_mmhg = math.nan
        self._latest: Nadir | None = None
        """Of the last fall, which lasted at least until `_latest_seen_s`."""
        self._latest_seen_s = -math.inf
        self._ending_s = ENDING_S
        self._deep_since_s = math.inf
        self._passing: Nadir | None = None

    def add(self, reading: PressureReading, rate_bpm: float, end_s: float) -> None:
        """`end_s` is when the table was lowered, or infinite."""
        s, time_s, steady = self._settings, reading.measured_s, self._steady.after(reading)
        if not steady or time_s > end_s + NADIR_AFTER_LOWERING_S:
            return
        self._ending_s = CUFF_ENDING_S if reading.is_spot else ENDING_S
        if time_s > self._start_s + s.initial_within_s:
            self._level.add(time_s, steady.sbp_mmhg)
        if len(self._level):  # Cuff readings may be further apart than the window is long.
            self._upright_sbp_mmhg = self._level.median()
        elif reading.is_spot and math.isnan(self._upright_sbp_mmhg):
            self._upright_sbp_mmhg = steady.sbp_mmhg
        now = Nadir(time_s, steady, self._upright_sbp_mmhg, rate_bpm)
        is_low = steady.sbp_mmhg < s.reflex_systolic_mmhg
        if is_low and now.fall_pct >= s.reflex_fall_pct:
            is_new = time_s - self._latest_seen_s > self._ending_s
            self._latest, self._latest_seen_s = _lower(None if is_new else self._latest, now), time_s
        is_deep = is_low and now.fall_pct >= PASSING_DEPTH * s.reflex_fall_pct
        self._deep_since_s = min(self._deep_since_s, time_s) if is_deep else math.inf
        if time_s - self._deep_since_s >= (0 if reading.is_spot else PASSING_S):
            self._passing = _lower(self._passing, self._latest or now)

    def ended_the_tilt(self, end_s: float) -> bool:
        return self._latest_seen_s >= end_s - self._ending_s

    def nadir(self, end_s: float) -> Nadir | None:
        return self._latest if self.ended_the_tilt(end_s) else self._passing


def _lower(earlier: Nadir | None, later: Nadir) -> Nadir:
    return earlier if earlier and earlier.pressure.sbp_mmhg <= later.pressure.sbp_mmhg else later


class Slowing:
    """The longest pause, and the longest stretch under the slow rate."""

    def __init__(self, slow_bpm: float) -> None:
        self._slow_bpm = slow_bpm
        self._slow_since_s = math.inf
        self.slow_s = self.pause_s = 0.0
        self.slow_start_s = self.pause_start_s = self.lowest_bpm = math.nan

    def add_rate(self, beat_s: float, bpm: float) -> None:
        """A rate holds until the next beat, as it does for the finding `slow_rate`."""
        if beat_s - self._slow_since_s > self.slow_s and not math.isnan(bpm):
            self.slow_s, self.slow_start_s = beat_s - self._slow_since_s, self._slow_since_s
        self._slow_since_s = min(self._slow_since_s, beat_s) if bpm < self._slow_bpm else math.inf
        if bpm < self.lowest_bpm or math.isnan(self.lowest_bpm):
            self.lowest_bpm = bpm

    def add_interval(self, beat_s: float, interval_s: float) -> None:
        if interval_s > self.pause_s:
            self.pause_s, self.pause_start_s = interval_s, beat_s - interval_s
