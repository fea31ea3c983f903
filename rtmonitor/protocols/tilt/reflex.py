"""The fall of the pressure in a reflex faint.

The monitor sees no symptoms, so a steep fall from the level that was held upright stands in for the faint.
"""

import math
from dataclasses import dataclass

from ...base.pressure import PressureReading
from ...config.tilt import TiltSettings
from .pressures import Pressure
from .window import Window

# The upright level is the median of four minutes that end half a minute ago, after the dip on standing.
LEVEL_S, LEVEL_DELAY_S = 240.0, 30.0
# A fall that was seen this shortly before the lowering, or after it, is what ended the tilt.
ENDING_S = 30.0
CUFF_ENDING_S = 120.0
# After the lowering, a fall must have begun within the first time and is followed for the second. Lying down lowers
# some healthy pressures a little later.
ONSET_AFTER_LOWERING_S, NADIR_AFTER_LOWERING_S = 10.0, 20.0
# A fall that does not end the tilt, as when the lowering was not marked, must be deeper by this factor and last
# this long. The pressure must then come back: one that stays down is orthostatic hypotension.
PASSING_DEPTH, PASSING_S, RECOVERY_S = 1.5, 10.0, 180.0
# A fall this many times as deep counts at any pressure, since some subjects faint at one that others live with.
ANY_LEVEL_DEPTH = 1.4


def is_after_nadir(reading: PressureReading, end_s: float) -> bool:
    """Whether a reading comes too long after the lowering to belong to the faint. An arm cuff's is slow, so never."""
    return not reading.is_spot and reading.measured_s > end_s + NADIR_AFTER_LOWERING_S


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
        self._level = Window(LEVEL_S, LEVEL_DELAY_S)
        self._upright_sbp_mmhg = math.nan
        self._latest: Nadir | None = None
        """The lowest point of the last fall, which lasted at least until `_latest_seen_s`."""
        self._latest_seen_s = -math.inf
        self._ending_s = ENDING_S
        self._deep_since_s = math.inf
        self._deep: Nadir | None = None
        """The lowest point of a deep fall from which the pressure has not yet come back."""
        self._passing: Nadir | None = None
        """The lowest point of the deep falls that passed while the subject was upright."""

    def add(self, reading: PressureReading, steady: Pressure, rate_bpm: float, end_s: float) -> None:
        """`steady` is the pressure at this reading. `end_s` is when the table was lowered, or infinite."""
        s, time_s = self._settings, reading.measured_s
        self._ending_s = CUFF_ENDING_S if reading.is_spot else ENDING_S
        self._follow_level(reading, steady.sbp_mmhg)
        now = Nadir(time_s, steady, self._upright_sbp_mmhg, rate_bpm)
        needed_pct = s.reflex_fall_pct * (1 if steady.sbp_mmhg < s.reflex_systolic_mmhg else ANY_LEVEL_DEPTH)
        is_low = now.fall_pct >= needed_pct
        is_new_fall = time_s - self._latest_seen_s > self._ending_s
        is_late = is_new_fall and not reading.is_spot and time_s > end_s + ONSET_AFTER_LOWERING_S
        if is_low and not is_late:
            self._latest, self._latest_seen_s = _lower(None if is_new_fall else self._latest, now), time_s
        if time_s <= end_s:
            self._follow_passing(now, is_low, 0 if reading.is_spot else PASSING_S)

    def _follow_level(self, reading: PressureReading, sbp_mmhg: float) -> None:
        if reading.measured_s > self._start_s + self._settings.initial_within_s:
            self._level.add(reading.measured_s, sbp_mmhg)
        # Cuff readings may be further apart than the window is long. The last level then holds, or the first reading.
        if len(self._level):
            self._upright_sbp_mmhg = self._level.median()
        elif reading.is_spot and math.isnan(self._upright_sbp_mmhg):
            self._upright_sbp_mmhg = sbp_mmhg

    def _follow_passing(self, now: Nadir, is_low: bool, needed_s: float) -> None:
        fall_pct, deep = self._settings.reflex_fall_pct, self._deep
        is_deep = is_low and now.fall_pct >= PASSING_DEPTH * fall_pct
        self._deep_since_s = min(self._deep_since_s, now.time_s) if is_deep else math.inf
        if now.time_s - self._deep_since_s >= needed_s:
            self._deep = self._latest
        elif deep and now.time_s - deep.time_s > RECOVERY_S:
            self._deep = None
        elif deep and now.pressure.sbp_mmhg > (1 - fall_pct / 100) * deep.upright_sbp_mmhg:
            self._passing, self._deep = _lower(self._passing, deep), None

    def ended_the_tilt(self, end_s: float) -> bool:
        return self._latest_seen_s >= end_s - self._ending_s

    def nadir(self, end_s: float) -> Nadir | None:
        return self._latest if self.ended_the_tilt(end_s) else self._passing


def _lower(earlier: Nadir | None, later: Nadir) -> Nadir:
    return earlier if earlier and earlier.pressure.sbp_mmhg <= later.pressure.sbp_mmhg else later
