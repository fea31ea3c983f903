"""The pulse detector. It is causal, and any way of cutting the wave gives the same reports."""

import math

import numpy as np

from ...base.arrays import Floats, Samples
from ...base.compiling import helper, kernel
from ...base.records import Memory
from .between import follow_silence, watch_for_faults
from .pulses import follow_cycle, follow_rise, look_for_rise
from .results import REPORT_COLUMNS, WaveState
from .state import RING_STEPS, Wave, is_readable, note_fault

HIGHEST_STEP_HZ = 150.0
SMOOTHING_S = 0.016
BRIDGED_S = 0.06
# A reading, a pulse, and a change of state before and after each.
MOST_REPORTS_PER_STEP = 6
BLOCK_REPORTS = 256


@helper
def _smoothed_mmhg(wave: Wave) -> float:
    count, sum_mmhg = min(wave.smoothed_steps, wave.step - wave.first_step + 1), 0.0
    for back in range(count):
        sum_mmhg += wave.raw_mmhg[(wave.step - back) % RING_STEPS]
    return sum_mmhg / count


@helper
def _take_step(wave: Wave, reports: Floats, raw_mmhg: float) -> None:
    wave.step += 1
    if math.isnan(raw_mmhg):
        note_fault(wave, reports, WaveState.MISSING.value)
        wave.first_step = wave.flat_since_step = wave.step + 1
        return
    wave.raw_mmhg[wave.step % RING_STEPS] = raw_mmhg
    wave.mmhg[wave.step % RING_STEPS] = mmhg = _smoothed_mmhg(wave)
    watch_for_faults(wave, reports, mmhg)
    if wave.is_rising:
        follow_rise(wave, reports, mmhg)
        return
    if is_readable(wave):
        follow_silence(wave, reports, mmhg)
    if wave.is_measuring:
        follow_cycle(wave, reports, mmhg)
    look_for_rise(wave, reports, mmhg)


@kernel
def _detect(memory: Memory[Wave], samples: Samples, mmhg_per_unit: float, reports: Floats) -> int:
    """Returns how many samples it took before the reports were full."""
    wave = memory[0]
    wave.reports = 0
    for index in range(len(samples)):
        if wave.reports + MOST_REPORTS_PER_STEP > len(reports):
            return index
        if math.isfinite(samples[index]):
            wave.held_mmhg, wave.missing_samples = float(samples[index]) * mmhg_per_unit, 0
        else:
            wave.missing_samples += 1
            if wave.missing_samples > BRIDGED_S * wave.step_hz * wave.samples_per_step:
                wave.held_mmhg = np.nan
        wave.sum_mmhg += wave.held_mmhg
        wave.samples += 1
        if wave.samples % wave.samples_per_step == 0:
            _take_step(wave, reports, wave.sum_mmhg / wave.samples_per_step)
            wave.sum_mmhg = 0.0
    return len(samples)


class PulseDetector:
    def __init__(self, rate_hz: float, asystole_s: float, mmhg_per_unit: float = 1.0) -> None:
        self._wave = wave = Wave()
        wave.samples_per_step = math.ceil(rate_hz / HIGHEST_STEP_HZ)
        wave.step_hz, wave.asystole_s = rate_hz / wave.samples_per_step, asystole_s
        wave.smoothed_steps = max(round(SMOOTHING_S * wave.step_hz), 1)
        wave.last.upstroke_step = -math.inf
        self._mmhg_per_unit = mmhg_per_unit
        self._reports = np.zeros((BLOCK_REPORTS, REPORT_COLUMNS))

    @property
    def state(self) -> WaveState:
        return WaveState(self._wave.state)

    def feed(self, samples: Samples) -> Floats:
        """Returns a row for each report."""
        blocks = []
        while True:
            taken = _detect(self._wave.memory, samples, self._mmhg_per_unit, self._reports)
            blocks.append(self._reports[: self._wave.reports].copy())
            if taken == len(samples):
                return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)
            samples = samples[taken:]
