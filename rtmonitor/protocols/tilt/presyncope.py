"""The warning before a reflex faint: the pressure sinks, and the rate gives way where it should rise."""

import math
from typing import NamedTuple

from ...base.pressure import PressureReading
from ...config.tilt import TiltSettings
from .pressures import MIN_PULSES
from .window import Window

# The present pressure and rate are the medians of this long.
PRESENT_S = 5.0
USUAL_S, USUAL_DELAY_S, USUAL_SHARE = 300.0, 60.0, 0.1
PEAK_S, PEAK_SHARE = 180.0, 0.9
MOST_FROM_RATE_PCT = 25.0
PULSE_HOLDS_S, CUFF_HOLDS_S = 5.0, 90.0
CLEAR_SHARE, CLEAR_AFTER_S = 0.5, 10.0
# A warning that has stood this long rings again if the pressure is down to this share of what it was.
RING_AGAIN_S, RING_AGAIN_SHARE = 120.0, 0.9


class Signs(NamedTuple):
    """What the warning is made of."""

    measure: str
    """Which pressure it is: mean, or systolic where the source has no other."""
    mmhg: float
    usual_mmhg: float
    bpm: float
    peak_bpm: float

    @property
    def fall_pct(self) -> float:
        return 100 * (1 - self.mmhg / self.usual_mmhg)

    @property
    def turn_pct(self) -> float:
        turn_pct = 100 * (1 - self.bpm / self.peak_bpm)
        return min(turn_pct, MOST_FROM_RATE_PCT) if turn_pct > 0 else 0.0

    @property
    def total_pct(self) -> float:
        return self.fall_pct + self.turn_pct

    def __str__(self) -> str:
        fall = (
            f"{self.measure} pressure {self.mmhg:.0f} mmHg, {self.fall_pct:.0f} % under {self.usual_mmhg:.0f}"
        )
        return fall + f"; rate {self.bpm:.0f} bpm, down from {self.peak_bpm:.0f}" * (self.turn_pct >= 1)


class Turn(NamedTuple):
    """The warning rings, with its signs, or ends, without."""

    time_s: float
    signs: Signs | None


class _PressureTrend:
    """Of one device."""

    def __init__(self) -> None:
        self._present, self._earlier = Window(PRESENT_S), Window(USUAL_S, USUAL_DELAY_S)
        self.measure = ""
        self.mmhg = self.usual_mmhg = math.nan
        self.holds_until_s = -math.inf

    def _mmhg_of(self, reading: PressureReading) -> float:
        mean_mmhg = reading.map_mmhg
        if math.isnan(mean_mmhg):
            mean_mmhg = (reading.sbp_mmhg + 2 * reading.dbp_mmhg) / 3
        self.measure = self.measure or ("systolic" if math.isnan(mean_mmhg) else "mean")
        return mean_mmhg if self.measure == "mean" else reading.sbp_mmhg

    def add(self, reading: PressureReading) -> None:
        self._present.add(reading.measured_s, self._mmhg_of(reading))
        if len(self._present) >= (1 if reading.is_spot else MIN_PULSES):
            self.mmhg = self._present.median()
            self._earlier.add(reading.measured_s, self.mmhg)
            self.usual_mmhg = self._earlier.quantile(USUAL_SHARE)
            self.holds_until_s = reading.time_s + (CUFF_HOLDS_S if reading.is_spot else PULSE_HOLDS_S)


class Presyncope:
    """Give it every pressure, and the upright rates. It judges at each of them."""

    def __init__(self, settings: TiltSettings) -> None:
        self._settings = settings
        self._pulses, self._cuff = _PressureTrend(), _PressureTrend()
        self.end_tilt()

    def begin_tilt(self, start_s: float) -> None:
        self._settled_s = start_s + self._settings.drop_settle_s

    def end_tilt(self) -> None:
        self._settled_s = self._calm_since_s = math.inf
        self._rates, self._earlier_rates = Window(PRESENT_S), Window(PEAK_S)
        self.bpm = self._peak_bpm = math.nan
        self._warning: Turn | None = None
        self._ended_s = -math.inf

    def rang_since(self, time_s: float) -> bool:
        return bool(self._warning) or self._ended_s >= time_s

    def add_rate(self, beat_s: float, seen_s: float, bpm: float) -> Turn | None:
        self._rates.add(beat_s, bpm)
        self.bpm = self._rates.median()
        self._earlier_rates.add(beat_s, self.bpm if beat_s >= self._settled_s else math.nan)
        self._peak_bpm = self._earlier_rates.quantile(PEAK_SHARE)
        return self._judge(seen_s)

    def add_pressure(self, reading: PressureReading) -> Turn | None:
        (self._cuff if reading.is_spot else self._pulses).add(reading)
        return self._judge(reading.time_s)

    def signs(self, now_s: float) -> Signs | None:
        """From the pulses, or from the cuff while there are none. None until the dip on standing is over."""
        trend = self._pulses if now_s <= self._pulses.holds_until_s else self._cuff
        if now_s < self._settled_s or now_s > trend.holds_until_s or math.isnan(trend.usual_mmhg):
            return None
        return Signs(trend.measure, trend.mmhg, trend.usual_mmhg, self.bpm, self._peak_bpm)

    def _judge(self, now_s: float) -> Turn | None:
        if not (signs := self.signs(now_s)):
            return None
        limit_pct, total_pct = self._settings.presyncope_pct, signs.total_pct
        is_calm = total_pct < CLEAR_SHARE * limit_pct
        self._calm_since_s = min(self._calm_since_s, now_s) if is_calm else math.inf
        if total_pct >= limit_pct and self._is_news(signs, now_s):
            self._warning = Turn(now_s, signs)
            return self._warning
        if self._warning and now_s - self._calm_since_s >= CLEAR_AFTER_S:
            self._warning, self._ended_s = None, now_s
            return Turn(now_s, None)
        return None

    def _is_news(self, signs: Signs, now_s: float) -> bool:
        if not self._warning or not self._warning.signs:
            return True
        has_stood = now_s - self._warning.time_s >= RING_AGAIN_S
        return has_stood and signs.mmhg <= RING_AGAIN_SHARE * self._warning.signs.mmhg
