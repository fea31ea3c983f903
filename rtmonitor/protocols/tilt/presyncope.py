"""The warning before a reflex faint: the pressure sinks, and the rate gives way where it should rise."""

import math
from typing import NamedTuple

from ...base.pressure import PressureReading
from ...config.tilt import TiltSettings
from .pressures import MIN_PULSES
from .window import Window

# The present pressure lies midway between the medians of these two spans, so a brief dip counts only half.
BRIEF_S, LASTING_S = 5.0, 20.0
# The usual pressure is the lower quartile of the four minutes that ended a minute ago.
# A subject whose pressure swings widely thus has more room.
USUAL_S, USUAL_DELAY_S, USUAL_SHARE = 240.0, 60.0, 0.25
# The rate's peak leaves out its highest twentieth, which an artefact could set.
PEAK_S, PEAK_SHARE = 180.0, 0.95
# After this long without a newer reading, the pressure is unknown.
PULSE_HOLDS_S, CUFF_HOLDS_S = 5.0, 90.0
# The warning ends when the sum of the falls has been under this share of its limit for this long.
CLEAR_SHARE, CLEAR_AFTER_S = 0.5, 10.0
# A warning that has stood this long rings again if the pressure is down to this share of what it was.
RING_AGAIN_S, RING_AGAIN_SHARE = 120.0, 0.9


class Signs(NamedTuple):
    """What the warning is made of, at one time."""

    time_s: float
    sbp_mmhg: float
    measure: str
    """Which pressure the next two are: mean, or systolic where the source has no other."""
    mmhg: float
    usual_mmhg: float
    bpm: float
    peak_bpm: float

    @property
    def pressure_fall_pct(self) -> float:
        return 100 * (1 - self.mmhg / self.usual_mmhg)

    @property
    def rate_fall_pct(self) -> float:
        """0 if the rate is unknown."""
        return 100 * (1 - self.bpm / self.peak_bpm) if self.bpm < self.peak_bpm else 0.0

    def __str__(self) -> str:
        systolic = f"systolic {self.sbp_mmhg:.0f}, " * (self.measure == "mean")
        fall = f"{self.measure} {self.mmhg:.0f} mmHg, {self.pressure_fall_pct:.0f} % under its usual"
        rate = f"; rate {self.bpm:.0f} bpm, down from {self.peak_bpm:.0f}" * (self.rate_fall_pct >= 1)
        return f"{systolic}{fall} {self.usual_mmhg:.0f}{rate}"


class _PressureTrend:
    """The present and the usual pressure by one device: the pulses, or the arm cuff."""

    def __init__(self) -> None:
        self._systolic, self._brief, self._lasting = Window(BRIEF_S), Window(BRIEF_S), Window(LASTING_S)
        self._earlier = Window(USUAL_S, USUAL_DELAY_S)
        self.measure = ""
        self.sbp_mmhg = self.mmhg = self.usual_mmhg = math.nan
        self.holds_until_s = -math.inf

    def _mmhg_of(self, reading: PressureReading) -> float:
        """The mean pressure, measured or estimated. A device whose first reading has none goes by the systolic."""
        mean_mmhg = reading.map_mmhg
        if math.isnan(mean_mmhg):
            mean_mmhg = (reading.sbp_mmhg + 2 * reading.dbp_mmhg) / 3
        self.measure = self.measure or ("systolic" if math.isnan(mean_mmhg) else "mean")
        return mean_mmhg if self.measure == "mean" else reading.sbp_mmhg

    def add(self, reading: PressureReading) -> None:
        time_s, mmhg, previous_mmhg = reading.measured_s, self._mmhg_of(reading), self.mmhg
        self._systolic.add(time_s, reading.sbp_mmhg)
        self._brief.add(time_s, mmhg)
        self._lasting.add(time_s, mmhg)
        if len(self._brief) < (1 if reading.is_spot else MIN_PULSES):
            return
        brief_mmhg = self._brief.median()
        self._earlier.add(time_s, brief_mmhg)
        self.sbp_mmhg, self.mmhg = self._systolic.median(), (brief_mmhg + self._lasting.median()) / 2
        # Cuff readings may be further apart than the window is long.
        is_sparse = reading.is_spot and not len(self._earlier)
        self.usual_mmhg = previous_mmhg if is_sparse else self._earlier.quantile(USUAL_SHARE)
        self.holds_until_s = reading.time_s + (CUFF_HOLDS_S if reading.is_spot else PULSE_HOLDS_S)


class Trends:
    """Follows every pressure and the upright rates, and gives the `Signs` at any time."""

    def __init__(self) -> None:
        self._pulses, self._cuff = _PressureTrend(), _PressureTrend()
        self.begin_tilt(settled_s=math.inf)

    def begin_tilt(self, settled_s: float) -> None:
        """By `settled_s` the pressure's dip and the rate's overshoot are over."""
        self._settled_s = settled_s
        self._rates, self._earlier_rates = Window(BRIEF_S), Window(PEAK_S)
        self.bpm = self._peak_bpm = math.nan

    def add_rate(self, beat_s: float, bpm: float) -> None:
        self._rates.add(beat_s, bpm)
        self.bpm = self._rates.median()
        self._earlier_rates.add(beat_s, self.bpm if beat_s >= self._settled_s else math.nan)
        self._peak_bpm = self._earlier_rates.quantile(PEAK_SHARE)

    def add_pressure(self, reading: PressureReading) -> None:
        (self._cuff if reading.is_spot else self._pulses).add(reading)

    def signs(self, now_s: float) -> Signs | None:
        """From the pulses, or from the cuff while there are none. None while the pressure is unknown."""
        trend = self._pulses if now_s <= self._pulses.holds_until_s else self._cuff
        if now_s < self._settled_s or now_s > trend.holds_until_s or math.isnan(trend.usual_mmhg):
            return None
        return Signs(
            now_s, trend.sbp_mmhg, trend.measure, trend.mmhg, trend.usual_mmhg, self.bpm, self._peak_bpm
        )


class Presyncope:
    """When the warning rings, rings again and ends, in one tilt."""

    def __init__(self, settings: TiltSettings) -> None:
        self._settings = settings
        self._calm_since_s = math.inf
        self.rung_for: Signs | None = None
        """The signs at which the warning last rang. None while it is off."""
        self.last_on_s = -math.inf

    def total_pct(self, signs: Signs) -> float:
        return signs.pressure_fall_pct + min(signs.rate_fall_pct, self._settings.presyncope_rate_pct)

    def changes_at(self, signs: Signs) -> bool:
        """Whether it rings or ends now. `rung_for` then says which."""
        s, total_pct, before = self._settings, self.total_pct(signs), self.rung_for
        is_calm = total_pct < CLEAR_SHARE * s.presyncope_pct
        self._calm_since_s = min(self._calm_since_s, signs.time_s) if is_calm else math.inf
        is_met = total_pct >= s.presyncope_pct and signs.sbp_mmhg < s.presyncope_systolic_mmhg
        if is_met and (not before or _is_worse(signs, before)):
            self.rung_for = signs
        elif signs.time_s - self._calm_since_s >= CLEAR_AFTER_S:
            self.rung_for = None
        if self.rung_for:
            self.last_on_s = signs.time_s
        return self.rung_for is not before


def _is_worse(signs: Signs, earlier: Signs) -> bool:
    return signs.time_s - earlier.time_s >= RING_AGAIN_S and signs.mmhg <= RING_AGAIN_SHARE * earlier.mmhg
