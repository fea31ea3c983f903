"""The last four seconds of the signal, and the peaks in them that may be beats.

Past the resampler everything runs at one rate. A sample at that rate is a step, and times are in steps.
"""

import math

from ...base.arrays import Floats, Ints
from ...base.compiling import helper, inline_helper
from ...base.records import Record, array

STEP_HZ = 125.0
HISTORY_STEPS = 512
SLOT = HISTORY_STEPS - 1  # A step is kept at `step & SLOT`.
ENVELOPE_LAG = 6  # The envelope is centred, so it is known only up to this many steps ago.
PEAK_RADIUS = 7  # A candidate is the envelope's highest point within this many steps.
# Steps after a candidate at which it is judged, and again if in doubt.
FIRST_WAIT_STEPS, SECOND_WAIT_STEPS = 24, 52
REFRACTORY_STEPS = round(0.2 * STEP_HZ)
BASELINE_STEPS = 10  # This far from its middle, a QRS complex has not begun or is over.
QUEUE, JUMPS = 16, 64
BLOCK_STEPS = 32  # The trace as a whole is judged after each block.
_WINDOW = tuple(math.cos(math.pi * i / (2 * ENVELOPE_LAG)) ** 2 / ENVELOPE_LAG for i in range(ENVELOPE_LAG))


class Trace(Record):
    now: int = HISTORY_STEPS
    wave: Floats = array(HISTORY_STEPS)
    slope: Floats = array(HISTORY_STEPS)
    envelope: Floats = array(HISTORY_STEPS)  # Its value at a candidate is that candidate's height.
    jumps: Floats = array(JUMPS)  # The largest difference between neighbouring samples before each step,
    jump: float  # and since the last.
    candidates: Ints = array(QUEUE)
    queued: int
    judged: int
    wait_steps: int  # FIRST_WAIT_STEPS or SECOND_WAIT_STEPS, for the oldest candidate.


@inline_helper
def advance(trace: Trace, value: float) -> None:
    """Extend the trace by a step, and queue a peak of the envelope."""
    trace.now += 1
    now, slope, envelope = trace.now, trace.slope, trace.envelope
    trace.wave[now & SLOT] = value
    trace.jumps[now % JUMPS], trace.jump = trace.jump, 0.0
    slope[(now - 1) & SLOT] = value - trace.wave[(now - 2) & SLOT]
    slope[(now + FIRST_WAIT_STEPS) & SLOT] = 0.0
    middle = now - ENVELOPE_LAG
    power = _WINDOW[0] * slope[middle & SLOT] ** 2
    for i in range(1, ENVELOPE_LAG):
        power += _WINDOW[i] * (slope[(middle - i) & SLOT] ** 2 + slope[(middle + i) & SLOT] ** 2)
    envelope[middle & SLOT] = math.sqrt(power)

    at_step = middle - PEAK_RADIUS
    height = envelope[at_step & SLOT]
    for i in range(1, PEAK_RADIUS + 1):
        if height <= envelope[(at_step - i) & SLOT] or height < envelope[(at_step + i) & SLOT]:
            return
    trace.candidates[trace.queued % QUEUE] = at_step
    trace.queued += 1


@inline_helper
def is_candidate_due(trace: Trace) -> bool:
    oldest_step = trace.candidates[trace.judged % QUEUE]
    return bool(trace.judged < trace.queued and trace.now >= oldest_step + trace.wait_steps)


@helper
def highest(trace: Trace, start: int, stop: int) -> float:
    top = 0.0
    for step in range(start, stop, 3):
        top = max(top, trace.envelope[step & SLOT])
    return top
