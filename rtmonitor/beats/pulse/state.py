"""The pulse detector's memory. It works in steps, each the mean of a few samples, at 20 to 150 Hz."""

import numpy as np

from ...base.arrays import Floats
from ...base.compiling import helper
from ...base.records import Record, array
from .results import CHANGE, KIND, POSITION, SEEN, WAVE_STATE, WaveState

RING_STEPS = 256
TYPICAL_PULSES = 5
MOST_TRUST = 6


class Pulse(Record):
    foot_step: int
    foot_mmhg: float
    peak_mmhg: float
    upstroke_step: float  # Where it passed half its height.


class Typical(Record):
    """The median of the last few values."""

    value: float
    recent: Floats = array(TYPICAL_PULSES)
    count: int


class Wave(Record):
    step_hz: float
    samples_per_step: int
    smoothed_steps: int
    asystole_s: float

    samples: int
    sum_mmhg: float  # Of the samples of the step under way.
    held_mmhg: float = np.nan  # The last sample that was there.
    missing_samples: int
    step: int = -1
    raw_mmhg: Floats = array(RING_STEPS)
    mmhg: Floats = array(RING_STEPS)
    first_step: int  # Since samples were last missing.

    state: int = WaveState.STARTING
    fault_step: int
    reports: int

    rising: Pulse  # It becomes a pulse once the pressure has fallen again.
    is_rising: bool
    last: Pulse
    last_interval_s: float  # 0 if it is unknown.
    is_unbroken: bool  # No fault has come since the last pulse.
    is_measuring: bool  # Its cycle is under way.
    cycle_sum_mmhg: float
    cycle_path_mmhg: float  # How far the pressure has gone, up and down.
    path_end_mmhg: float
    early_diastole_mmhg: float
    has_bump_begun: bool
    has_bump_passed: bool

    height: Typical
    foot: Typical
    usual_peak_mmhg: float  # These three are means of the steady pulses of the last seconds.
    usual_foot_mmhg: float
    usual_interval_s: float
    steady_peak_mmhg: float  # The last of those peaks, unless a pause has emptied the arteries since.
    trust: int
    collapsed_from_mmhg: float  # The foot before a collapse, until the pressure is back; otherwise 0.

    flat_since_step: int
    flat_low_mmhg: float
    flat_high_mmhg: float


@helper
def height_mmhg(pulse: Pulse) -> float:
    return pulse.peak_mmhg - pulse.foot_mmhg


@helper
def age_s(wave: Wave) -> float:
    """Since the last pulse."""
    return (wave.step - wave.last.upstroke_step) / wave.step_hz


@helper
def add_value(typical: Typical, value: float) -> None:
    typical.recent[typical.count % TYPICAL_PULSES] = value
    typical.count += 1
    held = min(typical.count, TYPICAL_PULSES)
    for candidate in range(held):
        lower = not_higher = 0
        for other in range(held):
            lower += typical.recent[other] < typical.recent[candidate]
            not_higher += typical.recent[other] <= typical.recent[candidate]
        if lower <= held // 2 < not_higher:
            typical.value = typical.recent[candidate]


@helper
def report(wave: Wave, reports: Floats, kind: int, at_step: float) -> int:
    """Begins a report, and returns its row."""
    row, wave.reports = wave.reports, wave.reports + 1
    middle_step = at_step - (wave.smoothed_steps - 1) / 2
    reports[row, SEEN], reports[row, KIND] = wave.samples, kind
    reports[row, POSITION] = (middle_step + 0.5) * wave.samples_per_step - 0.5
    return row


@helper
def is_readable(wave: Wave) -> bool:
    return wave.state <= WaveState.PULSELESS.value


@helper
def is_steady(wave: Wave) -> bool:
    """Whether the typical pulse is the subject's, and no artefact."""
    return is_readable(wave) and wave.trust == MOST_TRUST


@helper
def enter(wave: Wave, reports: Floats, state: int) -> None:
    if state != wave.state:
        wave.state = state
        reports[report(wave, reports, CHANGE, wave.step), WAVE_STATE] = state


@helper
def note_fault(wave: Wave, reports: Floats, state: int) -> None:
    """The pulse under way is not measured, and the interval that it starts is unknown."""
    wave.is_rising = wave.is_measuring = wave.is_unbroken = False
    wave.fault_step = wave.step
    if is_readable(wave) or state != WaveState.ERRATIC.value:  # ERRATIC does not replace another fault.
        enter(wave, reports, state)
