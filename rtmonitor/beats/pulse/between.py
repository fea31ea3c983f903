"""What the wave does between pulses: it runs off, as blood drains from the arteries, or it shows a fault.

A pause is believed only on positive evidence. A trace that merely has no pulse is unreadable.
"""

import math

from ...base.arrays import Floats
from ...base.compiling import helper
from ...base.heartbeat import SILENT_AFTER_S
from ...base.pressure import SYSTOLIC_MMHG
from .results import WaveState
from .state import RING_STEPS, Wave, age_s, enter, height_mmhg, is_readable, is_steady, note_fault

LOWEST_MMHG = 5.0
# A finger cuff calibrates itself on plateaus of one beat each, which start well above the pulse's foot.
PLATEAU_S, PLATEAU_HEIGHT_SHARE, PLATEAU_MMHG = 0.4, 0.25, 4.0
PLATEAU_INTERVAL_SHARE = 0.55
FLAT_MMHG, FLAT_HEIGHT_SHARE = 1.1, 0.05
# A stopped heart's pressure also levels out, but only under this.
LONG_FLAT_S, HIGHEST_STANDSTILL_MMHG = 1.0, 50.0
# Arterial pressure stays over this share of the last foot, which decays with this time constant.
FLOOR_SHARE, FLOOR_DECAY_S = 0.5, 3.5
# From early diastole on it never drops so far in so short a time.
STEP_S, STEP_SHARE, STEP_MMHG = 0.15, 0.25, 12.0
# Between early diastole and the time when it counts as silence, a pause lowers the pressure by at least this much.
EARLY_DIASTOLE_S, RUN_OFF_SHARE, RUN_OFF_MMHG = 0.7, 0.06, 2.0
# At a brisk rate a pulse has sunk to this share of its height by early diastole, unless a cuff above traps the blood.
DRAINED_SHARE, BRISK_S = 0.5, 1.1
# By the time of its alarm, an asystole has taken the pressure under this share of the last foot, or this level.
ASYSTOLE_FOOT_SHARE, LOW_STANDSTILL_MMHG = 0.8, 35.0
LONGEST_PULSELESS_S = 60.0
# Asystole waits this much longer, so that a pulse that comes just in time can be seen to rise.
UPSTROKE_S = 0.1


@helper
def _flat_s(wave: Wave, mmhg: float) -> float:
    """For how long the trace has stood still."""
    low_mmhg, high_mmhg = min(wave.flat_low_mmhg, mmhg), max(wave.flat_high_mmhg, mmhg)
    if high_mmhg - low_mmhg > max(FLAT_MMHG, FLAT_HEIGHT_SHARE * wave.height.value):
        wave.flat_since_step, low_mmhg, high_mmhg = wave.step, mmhg, mmhg
    wave.flat_low_mmhg, wave.flat_high_mmhg = low_mmhg, high_mmhg
    return (wave.step - wave.flat_since_step) / wave.step_hz


@helper
def _is_plateau(wave: Wave, mmhg: float) -> bool:
    flat_s = _flat_s(wave, mmhg)
    if flat_s < min(PLATEAU_S, PLATEAU_INTERVAL_SHARE * (wave.usual_interval_s or 1.0)):
        return False
    if not wave.is_unbroken:
        # After a fault the level says nothing, but a slow heart's diastole is no plateau.
        return flat_s >= LONG_FLAT_S or wave.flat_high_mmhg - wave.flat_low_mmhg <= FLAT_MMHG
    if flat_s >= LONG_FLAT_S and mmhg > HIGHEST_STANDSTILL_MMHG and wave.state != WaveState.PULSELESS.value:
        return wave.flat_high_mmhg - wave.flat_low_mmhg <= FLAT_MMHG
    raised_mmhg = max(PLATEAU_MMHG, PLATEAU_HEIGHT_SHARE * height_mmhg(wave.last))
    is_raised = mmhg > max(wave.last.foot_mmhg, wave.foot.value) + raised_mmhg
    return is_raised and wave.state == WaveState.PULSING.value


@helper
def _is_under_floor(wave: Wave, mmhg: float) -> bool:
    """Whether the pressure has fallen faster than blood can drain from the arteries."""
    foot_mmhg = min(wave.last.foot_mmhg, wave.foot.value)
    if not is_readable(wave) or mmhg > FLOOR_SHARE * foot_mmhg:
        return False
    return mmhg < FLOOR_SHARE * foot_mmhg * math.exp(-age_s(wave) / FLOOR_DECAY_S)


@helper
def _has_stepped_down(wave: Wave, mmhg: float) -> bool:
    if not is_readable(wave) or wave.is_rising or age_s(wave) < EARLY_DIASTOLE_S:
        return False
    earlier_mmhg = wave.mmhg[(wave.step - round(STEP_S * wave.step_hz)) % RING_STEPS]
    return bool(earlier_mmhg - mmhg > max(STEP_SHARE * earlier_mmhg, STEP_MMHG))


@helper
def watch_for_faults(wave: Wave, reports: Floats, mmhg: float) -> None:
    is_plateau = _is_plateau(wave, mmhg)
    if _is_under_floor(wave, mmhg):
        wave.collapsed_from_mmhg = wave.usual_foot_mmhg if is_steady(wave) else 0.0
        note_fault(wave, reports, WaveState.COLLAPSED.value)
    elif not LOWEST_MMHG <= mmhg <= SYSTOLIC_MMHG[1]:
        note_fault(wave, reports, WaveState.OUT_OF_RANGE.value)
    elif _has_stepped_down(wave, mmhg):
        note_fault(wave, reports, WaveState.ERRATIC.value)
    elif is_plateau and wave.state != WaveState.COLLAPSED.value:
        note_fault(wave, reports, WaveState.FLAT.value)


@helper
def _runs_off(wave: Wave, mmhg: float) -> bool:
    has_drained = wave.early_diastole_mmhg - wave.last.foot_mmhg < DRAINED_SHARE * height_mmhg(wave.last)
    is_trapped = 0 < wave.last_interval_s < BRISK_S and not has_drained
    return not is_trapped and wave.early_diastole_mmhg - mmhg >= max(RUN_OFF_MMHG, RUN_OFF_SHARE * mmhg)


@helper
def follow_silence(wave: Wave, reports: Floats, mmhg: float) -> None:
    """For a step of a readable wave that is not part of an upstroke."""
    silent_s = age_s(wave)
    if silent_s <= EARLY_DIASTOLE_S:
        wave.early_diastole_mmhg = mmhg
    elif wave.state == WaveState.PULSING.value and silent_s >= SILENT_AFTER_S:
        if _runs_off(wave, mmhg):
            wave.steady_peak_mmhg = 0.0
            enter(wave, reports, WaveState.RUNNING_OFF.value)
        else:
            note_fault(wave, reports, WaveState.FLAT.value)
    elif wave.state == WaveState.RUNNING_OFF.value and silent_s >= wave.asystole_s + UPSTROKE_S:
        if mmhg <= max(ASYSTOLE_FOOT_SHARE * wave.last.foot_mmhg, LOW_STANDSTILL_MMHG):
            enter(wave, reports, WaveState.PULSELESS.value)
        else:
            note_fault(wave, reports, WaveState.FLAT.value)
    elif silent_s >= wave.asystole_s + LONGEST_PULSELESS_S:
        note_fault(wave, reports, WaveState.FLAT.value)
