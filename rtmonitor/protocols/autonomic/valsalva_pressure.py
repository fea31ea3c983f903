"""The systolic pressure in the phases of a Valsalva manoeuvre, and its recovery time.

It rises as the strain begins (I), falls (early II), and is brought back by the reflex (late II). It dips at the
release (III), and then overshoots (IV). The recovery time runs from the bottom of that dip to the baseline,
after Vogel, Sandroni and Low, Neurology 65(10), 2005.
"""

import math
from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats
from ..protocol import known
from .manoeuvre import ManoeuvreFigures
from .sinus import Fault
from .stretch import Stretch

# Each span is in seconds from the start of the strain, or from the release. A marker may be a second or two off.
BASELINE_S, PHASE_1_S = (-30.0, -3.0), (-1.0, 5.0)
PHASE_3_S, PHASE_4_UNTIL_S = (-1.0, 6.0), 20.0
LEAST_BASELINE_PULSES = 5
WATCHED_S = 90.0
"""The pressure is given this long to recover."""
LONG_RECOVERY_S = 20.0
"""A recovery whose end is not seen is reported as "over" the time that it was watched, if that is at least this."""
LONGEST_HOLE_S = 4.0
"""A figure is unknown if more of its span is unreadable at a stretch. A finger cuff's calibration is shorter."""
# The pressure shows a strain if it ranges half as wide again as at rest. A range under LEAST_STRAIN_MMHG never does,
# and one of SURE_STRAIN_MMHG always.
LEAST_STRAIN_MMHG, SURE_STRAIN_MMHG = 15.0, 30.0


class _Point(NamedTuple):
    time_s: float
    mmhg: float


class _Systolic:
    """The systolic pressure of each pulse, without the weak pulses of ectopic beats and the strong ones after them."""

    def __init__(self, stretch: Stretch, until_s: float) -> None:
        pulses = [(p.measured_s, p.sbp_mmhg) for p in stretch.pressures if not p.is_spot]
        time_s, mmhg = np.array(pulses, float).reshape(-1, 2).T
        is_ectopic = np.append(False, stretch.faults == Fault.ECTOPY)
        is_kept = ~is_ectopic[stretch.beats.time_s.searchsorted(time_s, side="right")] & (time_s <= until_s)
        self.time_s, self.mmhg, self._read_s = time_s[is_kept], mmhg[is_kept], time_s

    def between(self, from_s: float, to_s: float) -> tuple[Floats, Floats]:
        is_within = (from_s <= self.time_s) & (self.time_s <= to_s)
        return self.time_s[is_within], self.mmhg[is_within]

    def is_whole(self, from_s: float, to_s: float) -> bool:
        read_s = self._read_s[(from_s <= self._read_s) & (self._read_s <= to_s)]
        longest_hole_s = np.diff([from_s, *read_s, to_s]).max()
        return bool(len(self.between(from_s, to_s)[0]) and longest_hole_s <= LONGEST_HOLE_S)

    def extreme(self, from_s: float, to_s: float, is_highest: bool) -> _Point:
        """The highest or lowest pulse of the span. It is NaN if an unreadable stretch could hide it."""
        if not self.is_whole(from_s, to_s):
            return _Point(math.nan, math.nan)
        time_s, mmhg = self.between(from_s, to_s)
        pulse = mmhg.argmax() if is_highest else mmhg.argmin()
        return _Point(float(time_s[pulse]), float(mmhg[pulse]))


def measure_pressure(stretch: Stretch, until_s: float, figures: ManoeuvreFigures) -> bool | None:
    """Returns whether the pressure shows a strain, or None if it cannot tell."""
    start_s, release_s = figures["start_s"], figures["end_s"]
    systolic = _Systolic(stretch, until_s)
    resting_mmhg = systolic.between(*np.add(start_s, BASELINE_S))[1]
    if not len(systolic.between(start_s + BASELINE_S[0], release_s + PHASE_4_UNTIL_S)[0]):
        return None
    has_seen_strain = _shows_strain(systolic, resting_mmhg, start_s, release_s + PHASE_3_S[1])
    if has_seen_strain is False:
        return False
    baseline_mmhg = float(np.median(resting_mmhg)) if len(resting_mmhg) >= LEAST_BASELINE_PULSES else math.nan
    first = systolic.extreme(start_s + PHASE_1_S[0], start_s + PHASE_1_S[1], is_highest=True)
    falling_from_s = start_s if math.isnan(first.time_s) else first.time_s
    dip_from_s, dip_to_s = np.add(release_s, PHASE_3_S).tolist()
    early = systolic.extreme(falling_from_s, dip_from_s - 1, is_highest=False)
    third = systolic.extreme(dip_from_s, dip_to_s, is_highest=False)
    released_s = release_s if math.isnan(third.time_s) else third.time_s
    late = systolic.extreme(early.time_s, released_s, is_highest=True)
    fourth = systolic.extreme(released_s, min(release_s + PHASE_4_UNTIL_S, until_s), is_highest=True)
    figures["baseline_sbp_mmhg"], figures["phase_1_sbp_mmhg"] = known(baseline_mmhg), known(first.mmhg)
    figures["phase_2_early_sbp_mmhg"], figures["phase_2_late_sbp_mmhg"] = known(early.mmhg), known(late.mmhg)
    figures["phase_3_sbp_mmhg"], figures["phase_4_sbp_mmhg"] = known(third.mmhg), known(fourth.mmhg)
    if np.isnan([baseline_mmhg, first.mmhg, early.mmhg, late.mmhg, third.mmhg, fourth.mmhg]).any():
        figures["remarks"].append("the pressure could not be read throughout")
    if math.isfinite(third.mmhg + baseline_mmhg):
        _time_recovery(systolic, third, baseline_mmhg, figures)
    return has_seen_strain


def _shows_strain(systolic: _Systolic, resting_mmhg: Floats, from_s: float, to_s: float) -> bool | None:
    mmhg = systolic.between(from_s + PHASE_1_S[0], to_s)[1]
    resting_range_mmhg = np.ptp(resting_mmhg) if len(resting_mmhg) else 0.0
    if len(mmhg) and np.ptp(mmhg) >= np.clip(1.5 * resting_range_mmhg, LEAST_STRAIN_MMHG, SURE_STRAIN_MMHG):
        return True
    return False if systolic.is_whole(from_s, to_s) else None


def _time_recovery(
    systolic: _Systolic, bottom: _Point, baseline_mmhg: float, figures: ManoeuvreFigures
) -> None:
    time_s, mmhg = systolic.between(bottom.time_s, bottom.time_s + WATCHED_S)
    holes = np.flatnonzero(np.diff(time_s) > LONGEST_HOLE_S)
    # A hole matters only if the pressure may have come back within it.
    seen_count = next(
        (hole + 1 for hole in holes if mmhg[hole : hole + 2].max() > 0.9 * baseline_mmhg), len(mmhg)
    )
    if len(back := np.flatnonzero(mmhg[:seen_count] >= baseline_mmhg)):
        crossing = slice(max(back[0] - 1, 0), back[0] + 1)
        back_s = float(np.interp(baseline_mmhg, mmhg[crossing], time_s[crossing]))
        figures["pressure_recovery_s"], figures["has_pressure_recovered"] = back_s - bottom.time_s, True
        return
    watched_s = float(time_s[seen_count - 1]) - bottom.time_s
    figures["remarks"].append(
        f"the pressure was not back at its baseline in the {watched_s:.0f} s that were seen"
    )
    if watched_s >= LONG_RECOVERY_S:
        figures["pressure_recovery_s"], figures["has_pressure_recovered"] = watched_s, False
