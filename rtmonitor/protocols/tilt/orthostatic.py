"""Initial, classical and delayed orthostatic hypotension: falls from the supine pressure."""

import math
from dataclasses import dataclass
from typing import Literal

from ...base.pressure import PressureReading
from ...config.tilt import TiltSettings
from .pressures import Pressure, SteadyPressure

FallKind = Literal["initial", "classical", "delayed"]

# A sustained fall is read from the median of the pulses of this long.
FALL_MEDIAN_S = 20.0
# A fall that has counted is over once it is under this share of its limit.
RECOVERED_SHARE = 0.5
# Pulses that are further apart do not show what lay between them.
LONGEST_GAP_S = 15.0
# The reading "at three minutes" is typed a little later.
CUFF_LATE_S = 30.0
# One low cuff reading stands, unless the next comes this soon and is not low.
CUFF_CHECKED_WITHIN_S = 90.0
MAX_FALLS = 20


@dataclass
class Fall:
    kind: FallKind
    start_s: float
    lowest: Pressure
    seen_s: float
    """When it was last seen."""
    end_s: float = math.nan
    counts: bool = False
    """Whether it has met its criterion."""
    readings: int = 0
    mean_dbp_mmhg: float = 0.0

    def add(self, time_s: float, steady: Pressure) -> None:
        self.lowest, self.seen_s = min(self.lowest, steady), time_s
        self.readings += 1
        self.mean_dbp_mmhg += (steady.dbp_mmhg - self.mean_dbp_mmhg) / self.readings


class OrthostaticFalls:
    """Give it the upright readings of one device."""

    def __init__(self, settings: TiltSettings, start_s: float, supine: Pressure) -> None:
        self._settings, self._start_s, self._supine = settings, start_s, supine
        self._steady = SteadyPressure(FALL_MEDIAN_S)
        self._previous_dip = 0.0
        self._initial: Fall | None = None
        self._ended: list[Fall] = []
        self.present: Fall | None = None
        """The sustained fall that is under way, whether or not it counts yet."""

    def _depth(self, pressure: Pressure, systolic_mmhg: float, diastolic_mmhg: float) -> float:
        """The fall from the supine pressure as a multiple of its limit, systolic or diastolic, whichever is greater.

        An unknown diastolic pressure is NaN, which `max` passes over in second place.
        """
        return max(
            (self._supine.sbp_mmhg - pressure.sbp_mmhg) / systolic_mmhg,
            (self._supine.dbp_mmhg - pressure.dbp_mmhg) / diastolic_mmhg,
        )

    def add(self, reading: PressureReading) -> None:
        steady = self._steady.after(reading)
        if reading.measured_s - self._start_s <= self._settings.initial_within_s:
            self._follow_dip(reading)
        elif steady:
            self._follow_fall(reading, steady)

    def _follow_dip(self, reading: PressureReading) -> None:
        s, pressure = self._settings, Pressure(reading.sbp_mmhg, reading.dbp_mmhg)
        dip = self._depth(pressure, s.initial_systolic_mmhg, s.initial_diastolic_mmhg)
        # The lowest pulse counts as it is, but not a lone one, as an ectopic beat gives.
        if dip > 1 and (reading.is_spot or self._previous_dip > RECOVERED_SHARE):
            time_s = reading.measured_s
            self._initial = dipped = self._initial or Fall("initial", time_s, pressure, time_s, counts=True)
            dipped.lowest = min(dipped.lowest, pressure)
        self._previous_dip = dip

    def _follow_fall(self, reading: PressureReading, steady: Pressure) -> None:
        s, fall = self._settings, self.present
        # A median describes the middle of its span.
        time_s = reading.measured_s - (0 if reading.is_spot else FALL_MEDIAN_S / 2)
        depth = self._depth(steady, s.fall_systolic_mmhg, s.fall_diastolic_mmhg)
        if self._initial and math.isnan(self._initial.end_s) and depth < 1:
            self._initial.end_s = max(time_s, self._start_s + s.initial_within_s)
        if fall and self._is_over(fall, time_s, depth, reading.is_spot):
            fall.end_s = time_s
            is_refuted = reading.is_spot and time_s - fall.start_s < CUFF_CHECKED_WITHIN_S
            if fall.counts and not (is_refuted and fall.readings == 1):
                self._keep(fall)
            self.present = fall = None
        if depth >= 1 and not fall:
            is_early = time_s - self._start_s <= s.fall_within_s + CUFF_LATE_S * reading.is_spot
            self.present = fall = Fall("classical" if is_early else "delayed", time_s, steady, time_s)
        if fall:
            fall.add(time_s, steady)
            classical_s = 0 if reading.is_spot else s.fall_sustained_s
            needed_s = classical_s if fall.kind == "classical" else s.delayed_sustained_s
            fall.counts |= time_s - fall.start_s >= needed_s

    @staticmethod
    def _is_over(fall: Fall, time_s: float, depth: float, is_spot: bool) -> bool:
        if is_spot:
            return depth < (RECOVERED_SHARE if fall.counts and fall.readings > 1 else 1)
        if fall.counts:
            return depth < RECOVERED_SHARE
        return depth < 1 or time_s - fall.seen_s > LONGEST_GAP_S

    def _keep(self, fall: Fall) -> None:
        """If there are too many falls, the shallowest is dropped, but never the first."""
        self._ended.append(fall)
        if len(self._ended) > MAX_FALLS:
            self._ended.remove(max(self._ended[1:], key=lambda ended: ended.lowest.sbp_mmhg))

    def falls(self) -> list[Fall]:
        """The falls that met their criterion, in order. A dip that did not recover only starts a classical fall."""
        present, s = self.present, self._settings
        # The end of the tilt may have cut a delayed fall short.
        is_kept = present and (
            present.counts or present.seen_s - present.start_s >= s.delayed_sustained_s / 2
        )
        sustained = [*self._ended, *([present] if present and is_kept else [])]
        if not self._initial or math.isnan(self._initial.end_s):
            return sustained
        has_stayed = sustained and sustained[0].start_s <= self._start_s + s.initial_within_s
        return sustained if has_stayed else [self._initial, *sustained]
