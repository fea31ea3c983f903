"""A pulse is a quick rise that falls again. Its cycle, from its foot to the next, gives its three pressures."""

import math

from ...base.arrays import Floats
from ...base.compiling import helper
from ...base.heartbeat import SILENT_AFTER_S
from ...base.pressure import DIASTOLIC_MMHG, SYSTOLIC_MMHG
from . import loose_cuff
from .results import (
    DBP_MMHG,
    FOLLOWS_ON,
    HEIGHT_MMHG,
    MAP_MMHG,
    PULSE,
    READING,
    SBP_MMHG,
    WaveState,
)
from .state import (
    MOST_TRUST,
    RING_STEPS,
    Wave,
    add_value,
    age_s,
    enter,
    height_mmhg,
    is_readable,
    is_steady,
    note_fault,
    report,
)

RISE_S, LEAST_RISE_MMHG = 0.2, 4.0
REFRACTORY_S = 0.24
# Until the dicrotic wave is over a rise must reach this share of a pulse's height. Then less will do, and ever less.
DICROTIC_SHARE, LATE_SHARE, LATE_DECAY_S = 0.55, 0.25, 2.0
# The dicrotic wave starts before LATEST_NOTCH_S. It is over sooner if a bump of BUMP_MMHG has come and gone.
LATEST_NOTCH_S, EARLIEST_AFTER_BUMP_S, BUMP_MMHG = 0.42, 0.38, 2.0
# A cuff leaves its calibration with a jerk.
SETTLING_S, JERK_SHARE = 0.15, 0.5
FALL_SHARE, FALL_WITHIN_S = 0.25, 1.1
SYSTOLE_S = 0.3
# A squeeze of the finger: so many times the typical height, and so far over the typical peak.
SPIKE_RATIO, SPIKE_MMHG = 2.0, 45.0
# A heartbeat as early as this, and at this share of the interval before, has no blood to eject.
TREMOR_S, TREMOR_SHARE = 0.35, 0.7
SAME_RATE_SHARE, RECOVERED_MMHG = 0.3, 90.0
# A smaller pulse than this share of its foot is damped, so that its peak says nothing.
DAMPED_SHARE = 0.1
# A clean cycle goes up and down by twice its height, and somewhat more for its dicrotic wave.
MOST_PATH_RATIO, PATH_SLACK_MMHG = 4.0, 1.0
# Each clean cycle adds one to the trust, and each spoilt one takes two. A fault this long takes it all.
TRUSTED, TRUST_KEPT_S = 2, 8.0

_usual_gain = helper(loose_cuff.usual_gain)
_has_collapsed = helper(loose_cuff.has_collapsed)
_has_recovered = helper(loose_cuff.has_recovered)


@helper
def _needed_rise_mmhg(wave: Wave, foot_step: int) -> float:
    """How far the pressure must rise from this foot to count as a new pulse."""
    usual_mmhg, since_s = min(height_mmhg(wave.last), wave.height.value), age_s(wave)
    if since_s < REFRACTORY_S or wave.step - wave.fault_step < SETTLING_S * wave.step_hz:
        return math.inf
    may_be_notch = foot_step - wave.last.upstroke_step < LATEST_NOTCH_S * wave.step_hz
    if may_be_notch and not (wave.has_bump_passed and since_s >= EARLIEST_AFTER_BUMP_S):
        needed_mmhg = DICROTIC_SHARE * height_mmhg(wave.last)
    elif not wave.is_unbroken and since_s < TRUST_KEPT_S:
        needed_mmhg = JERK_SHARE * usual_mmhg
    else:
        needed_mmhg = LATE_SHARE * usual_mmhg * math.exp((LATEST_NOTCH_S - since_s) / LATE_DECAY_S)
    # The rebound from a dip under the last foot is no rise.
    dip_mmhg = max(wave.last.foot_mmhg - wave.mmhg[foot_step % RING_STEPS], 0.0) if may_be_notch else 0.0
    return float(max(needed_mmhg + dip_mmhg, LEAST_RISE_MMHG))


@helper
def _top_mmhg(wave: Wave, mmhg: float) -> float:
    """The newest value, or the top of the parabola through a peak just before it, which a slow rate steps over."""
    before, middle = wave.mmhg[(wave.step - 2) % RING_STEPS], wave.mmhg[(wave.step - 1) % RING_STEPS]
    if not before <= middle > mmhg:
        return mmhg
    return float(middle + (mmhg - before) ** 2 / (8 * (2 * middle - before - mmhg)))


@helper
def _distrust(wave: Wave, reports: Floats) -> None:
    wave.trust = max(wave.trust - 2, 0)
    note_fault(wave, reports, WaveState.ERRATIC.value)


@helper
def _end_cycle(wave: Wave, reports: Floats, end_step: int) -> None:
    """Report the last pulse's three pressures, if its cycle was clean and the wave is trusted."""
    pulse, wave.is_measuring = wave.last, False
    if wave.cycle_path_mmhg > MOST_PATH_RATIO * max(height_mmhg(pulse), wave.height.value):
        _distrust(wave, reports)
        return
    wave.trust = min(wave.trust + 1, MOST_TRUST)
    is_possible = pulse.foot_mmhg >= DIASTOLIC_MMHG[0] and pulse.peak_mmhg >= SYSTOLIC_MMHG[0]
    if wave.trust >= TRUSTED and is_possible and height_mmhg(pulse) >= DAMPED_SHARE * pulse.foot_mmhg:
        for step in range(end_step, wave.step + 1):
            wave.cycle_sum_mmhg -= wave.mmhg[step % RING_STEPS]
        row = report(wave, reports, READING, pulse.upstroke_step)
        reports[row, SBP_MMHG], reports[row, DBP_MMHG] = pulse.peak_mmhg, pulse.foot_mmhg
        reports[row, MAP_MMHG] = wave.cycle_sum_mmhg / (end_step - pulse.foot_step)


@helper
def follow_cycle(wave: Wave, reports: Floats, mmhg: float) -> None:
    wave.cycle_sum_mmhg += mmhg
    # The slack keeps the jitter of the last digit out of the path.
    end_mmhg = min(max(wave.path_end_mmhg, mmhg - PATH_SLACK_MMHG), mmhg + PATH_SLACK_MMHG)
    wave.cycle_path_mmhg += abs(end_mmhg - wave.path_end_mmhg)
    wave.path_end_mmhg = end_mmhg
    if age_s(wave) < SYSTOLE_S:  # A reflected wave can top the first peak.
        wave.last.peak_mmhg = max(wave.last.peak_mmhg, _top_mmhg(wave, mmhg))
    elif age_s(wave) >= SILENT_AFTER_S:
        _end_cycle(wave, reports, wave.step)


@helper
def _start_of_rise(wave: Wave, step: int) -> int:
    """A damped pulse began to rise before it was quick enough to be noticed."""
    earliest_step = max(step - round(RISE_S * wave.step_hz), wave.first_step)
    while step > earliest_step and wave.mmhg[(step - 1) % RING_STEPS] < wave.mmhg[step % RING_STEPS]:
        step -= 1
    return step


@helper
def look_for_rise(wave: Wave, reports: Floats, mmhg: float) -> None:
    foot_step = wave.step
    earliest_step = max(wave.step - round(RISE_S * wave.step_hz), wave.first_step)
    for step in range(wave.step - 1, earliest_step - 1, -1):
        if wave.mmhg[step % RING_STEPS] < wave.mmhg[foot_step % RING_STEPS]:
            foot_step = step
    foot_mmhg = wave.mmhg[foot_step % RING_STEPS]
    if foot_step <= wave.last.upstroke_step:
        return
    if mmhg - foot_mmhg >= BUMP_MMHG:
        wave.has_bump_begun = True
    elif wave.has_bump_begun and mmhg < wave.mmhg[(wave.step - 1) % RING_STEPS]:
        wave.has_bump_passed = True
    if mmhg - foot_mmhg >= LEAST_RISE_MMHG and mmhg - foot_mmhg >= _needed_rise_mmhg(wave, foot_step):
        foot_step = _start_of_rise(wave, foot_step)
        if wave.is_measuring:
            _end_cycle(wave, reports, foot_step)
        wave.is_rising = True
        wave.rising.foot_step, wave.rising.peak_mmhg = foot_step, mmhg
        wave.rising.foot_mmhg = wave.mmhg[foot_step % RING_STEPS]


@helper
def _upstroke_step(wave: Wave) -> float:
    half_mmhg, step = (wave.rising.foot_mmhg + wave.rising.peak_mmhg) / 2, wave.rising.foot_step + 1
    while wave.mmhg[step % RING_STEPS] < half_mmhg:
        step += 1
    before_mmhg, after_mmhg = wave.mmhg[(step - 1) % RING_STEPS], wave.mmhg[step % RING_STEPS]
    return float(step - (after_mmhg - half_mmhg) / (after_mmhg - before_mmhg))


@helper
def _follow_collapse(wave: Wave) -> bool:
    """Returns whether the cuff is loose: small pulses go on at a level that was never the subject's."""
    pulse = wave.rising
    is_peak_low = _has_collapsed(pulse.peak_mmhg, wave.usual_peak_mmhg)
    is_foot_low = _has_collapsed(pulse.foot_mmhg, wave.usual_foot_mmhg)
    is_on_time = abs(age_s(wave) - wave.usual_interval_s) < SAME_RATE_SHARE * wave.usual_interval_s
    has_slipped = _has_collapsed(pulse.peak_mmhg, wave.steady_peak_mmhg)
    has_faded = is_peak_low and is_foot_low and is_on_time and is_steady(wave)
    if has_slipped or has_faded:
        wave.collapsed_from_mmhg = wave.usual_foot_mmhg
    if _has_recovered(pulse.foot_mmhg, wave.collapsed_from_mmhg) or pulse.peak_mmhg >= RECOVERED_MMHG:
        wave.collapsed_from_mmhg = 0.0
    return wave.collapsed_from_mmhg > 0


@helper
def _follow_usual(wave: Wave, interval_s: float) -> None:
    gain = _usual_gain(interval_s) if wave.usual_interval_s else 1.0
    wave.usual_peak_mmhg += gain * (wave.rising.peak_mmhg - wave.usual_peak_mmhg)
    wave.usual_foot_mmhg += gain * (wave.rising.foot_mmhg - wave.usual_foot_mmhg)
    wave.steady_peak_mmhg = min(wave.rising.peak_mmhg, wave.usual_peak_mmhg)
    wave.usual_interval_s += gain * (interval_s - wave.usual_interval_s)


@helper
def _is_spike(wave: Wave) -> bool:
    excess_mmhg = wave.rising.peak_mmhg - wave.foot.value - wave.height.value
    is_tall = height_mmhg(wave.rising) > SPIKE_RATIO * wave.height.value
    return wave.trust > 0 and is_tall and excess_mmhg > SPIKE_MMHG


@helper
def _is_tremor(wave: Wave) -> bool:
    interval_s = (_upstroke_step(wave) - wave.last.upstroke_step) / wave.step_hz
    return wave.is_unbroken and interval_s < min(TREMOR_S, TREMOR_SHARE * wave.last_interval_s)


@helper
def _begin_cycle(wave: Wave) -> None:
    pulse, rising = wave.last, wave.rising
    upstroke_step = _upstroke_step(wave)
    wave.last_interval_s = (upstroke_step - pulse.upstroke_step) / wave.step_hz if wave.is_unbroken else 0.0
    pulse.foot_step, pulse.upstroke_step = rising.foot_step, upstroke_step
    pulse.foot_mmhg, pulse.peak_mmhg = rising.foot_mmhg, rising.peak_mmhg
    wave.cycle_sum_mmhg = 0.0
    for step in range(pulse.foot_step, wave.step + 1):
        wave.cycle_sum_mmhg += wave.mmhg[step % RING_STEPS]
    wave.path_end_mmhg = wave.mmhg[wave.step % RING_STEPS]
    wave.cycle_path_mmhg = pulse.peak_mmhg - wave.path_end_mmhg
    wave.is_measuring = wave.is_unbroken = True
    wave.has_bump_begun = wave.has_bump_passed = False


@helper
def _take_pulse(wave: Wave, reports: Floats) -> None:
    if not wave.is_unbroken and age_s(wave) > TRUST_KEPT_S:
        wave.trust = 0
    is_collapsed, is_spike = _follow_collapse(wave), _is_spike(wave)
    add_value(wave.height, height_mmhg(wave.rising))
    add_value(wave.foot, wave.rising.foot_mmhg)
    if is_collapsed:
        note_fault(wave, reports, WaveState.COLLAPSED.value)
    elif is_spike or _is_tremor(wave) or wave.rising.foot_mmhg < DIASTOLIC_MMHG[0]:
        _distrust(wave, reports)
    else:
        follows_on = wave.is_unbroken and is_readable(wave)
        if follows_on and is_steady(wave):
            _follow_usual(wave, age_s(wave))
        _begin_cycle(wave)
        if wave.trust >= TRUSTED:
            enter(wave, reports, WaveState.PULSING.value)
            row = report(wave, reports, PULSE, wave.last.upstroke_step)
            reports[row, HEIGHT_MMHG], reports[row, FOLLOWS_ON] = height_mmhg(wave.last), follows_on


@helper
def follow_rise(wave: Wave, reports: Floats, mmhg: float) -> None:
    """A rise becomes a pulse once the pressure falls again. One that does not fall in time is a fault."""
    rising = wave.rising
    rising.peak_mmhg = max(rising.peak_mmhg, _top_mmhg(wave, mmhg))
    if mmhg <= rising.peak_mmhg - FALL_SHARE * height_mmhg(rising):
        wave.is_rising = False
        _take_pulse(wave, reports)
    elif wave.step - rising.foot_step > FALL_WITHIN_S * wave.step_hz:
        _distrust(wave, reports)
