"""A runner's strides, which can look just like a ventricular rhythm, and can dwarf the beats.

Their history tells them apart. They are noise that is as steep as the QRS complex, repeats at a runner's cadence,
and has gone on for seconds without being taken for a ventricular rhythm. An arrest is recognised sooner than that.
A size here is the trace's mean slope as a share of the QRS complex's; a clean ECG has 0.1 to 0.35.

While they bury the beats, nothing counts as evidence of a heartbeat or enters the rate shown. While they last, a
ventricular alarm needs several seconds of evidence, or less once they have shrunk suddenly, as in a collapse.
"""

import math

from ...base.arrays import Floats
from ...base.compiling import helper
from ...base.records import Record, array
from .trace import BLOCK_STEPS, ENVELOPE_LAG, SLOT, STEP_HZ, Trace

# A stride is two footfalls, at 125 to 215 footfalls a minute. As everywhere here, a step is a sample of the trace.
SHORTEST_STRIDE_STEPS, STRIDE_LAGS = round(0.56 * STEP_HZ), 50
SIZE_GAIN, USUAL_SIZE_GAIN, CORRELATION_GAIN = 0.2, 0.02, 0.125  # For each block.
ONSET_SIZE, END_SIZE = 0.4, 0.25
STOPPED_SHARE = 0.45  # Of their usual size. Strides fade slowly, so such a fall may mean a collapse.
BURYING_ONSET_SIZE, BURYING_END_SIZE = 0.8, 0.6
REPEATING_CORRELATION, CADENCE_TOLERANCE_LAGS = 0.4, 3
ONSET_BLOCKS = 12
OWN_TOLERANCE_STEPS, PLAIN_QRS_PROBABILITY = 8, 0.6
# A runner may stumble or slow down, but after so long without a sign of strides the trace is something else.
LONGEST_LAPSE_BLOCKS = 120


class Strides(Record):
    are_present: bool
    bury_beats: bool
    have_shrunk: bool
    keep_time: bool  # Whether the trace still repeats at the cadence that was found.
    mean_slope: float
    usual_slope: float
    power: float
    # Of the slope with itself one stride earlier, for each length of stride.
    products: Floats = array(STRIDE_LAGS)
    lag: int
    onset_blocks: int
    lapse_blocks: int


@helper
def _correlate(strides: Strides, trace: Trace) -> int:
    """Take in the newest block, and return the lag at which the trace repeats best."""
    slope, first_step, best = trace.slope, trace.now - BLOCK_STEPS, 0
    power = 0.0
    for step in range(first_step, trace.now):
        power += slope[step & SLOT] ** 2
    strides.power += CORRELATION_GAIN * (power - strides.power)
    for lag in range(STRIDE_LAGS):
        product = 0.0
        for step in range(first_step, trace.now):
            product += slope[step & SLOT] * slope[(step - SHORTEST_STRIDE_STEPS - lag) & SLOT]
        strides.products[lag] += CORRELATION_GAIN * (product - strides.products[lag])
        if strides.products[lag] > strides.products[best]:
            best = lag
    return best


@helper
def _forget(strides: Strides) -> None:
    strides.are_present = strides.bury_beats = strides.keep_time = False
    strides.power, strides.onset_blocks, strides.lapse_blocks = 0.0, 0, 0
    for lag in range(STRIDE_LAGS):
        strides.products[lag] = 0.0


@helper
def _follow_size(strides: Strides, trace: Trace, qrs_height: float) -> float:
    """Take in the newest block, and return the size."""
    total = 0.0
    for step in range(trace.now - ENVELOPE_LAG - BLOCK_STEPS, trace.now - ENVELOPE_LAG):
        total += trace.envelope[step & SLOT]
    strides.mean_slope += SIZE_GAIN * (total / BLOCK_STEPS - strides.mean_slope)
    strides.usual_slope += USUAL_SIZE_GAIN * (strides.mean_slope - strides.usual_slope)
    return strides.mean_slope / qrs_height if qrs_height else math.nan


@helper
def is_own_tachycardia(strides: Strides, interval_steps: float, qrs_probability: float) -> bool:
    """A fast heart fills the trace and repeats as strides do. Taking it for them would delay a later alarm."""
    has_their_cadence = abs(SHORTEST_STRIDE_STEPS + strides.lag - 2 * interval_steps) < OWN_TOLERANCE_STEPS
    return has_their_cadence and qrs_probability > PLAIN_QRS_PROBABILITY


@helper
def follow_strides(
    strides: Strides, trace: Trace, qrs_height: float, is_noisy: bool, is_ventricular: bool
) -> None:
    """Take the block that has just ended. `qrs_height` is from when the trace was last clear, or 0."""
    size = _follow_size(strides, trace, qrs_height)
    has_lapsed = strides.lapse_blocks > LONGEST_LAPSE_BLOCKS
    if is_ventricular or has_lapsed or not size > (END_SIZE if strides.are_present else ONSET_SIZE):
        if strides.power:
            _forget(strides)
        return
    lag = _correlate(strides, trace)
    repeats = strides.products[lag] > REPEATING_CORRELATION * strides.power
    strides.have_shrunk = strides.mean_slope < STOPPED_SHARE * strides.usual_slope
    strides.keep_time = (
        repeats and not strides.have_shrunk and abs(lag - strides.lag) <= CADENCE_TOLERANCE_LAGS
    )
    if strides.keep_time or not strides.are_present:
        strides.lag = lag
    if strides.are_present:
        strides.lapse_blocks = (
            0 if strides.keep_time and (is_noisy or size > ONSET_SIZE) else strides.lapse_blocks + 1
        )
        strides.bury_beats = size > (BURYING_END_SIZE if strides.bury_beats else BURYING_ONSET_SIZE)
    else:
        strides.onset_blocks = max(strides.onset_blocks + (1 if strides.keep_time and is_noisy else -1), 0)
        strides.are_present = strides.onset_blocks >= ONSET_BLOCKS
