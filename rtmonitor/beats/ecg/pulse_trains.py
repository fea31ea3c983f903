"""Deflections that repeat over a quiet baseline count as beats, so that a signal generator's shapes are found.

A train without any noise loses up to about its first 2 s, and may be FLAT until then. Box-shaped pulses give no
beats if they last 0.1 s or more without noise, or 0.2 s with it. A flat line whose last bit flickers to one side
can give up to about three beats.
"""

import math

from ...base.compiling import helper
from ...base.records import Record
from .trace import ENVELOPE_LAG, FIRST_WAIT_STEPS, REFRACTORY_STEPS, SLOT, STEP_HZ, Trace, highest

_FLANK = FIRST_WAIT_STEPS - ENVELOPE_LAG
QUIET_SHARE = 0.25  # Of a pulse's height.
LEAST_QUANTA = 1.2  # A peak no higher than this may be the flicker of the converter's last bit.
HEIGHT_TOLERANCE, BULK_TOLERANCE, INTERVAL_TOLERANCE = 0.3, 0.55, 0.2  # Between a pulse and its repeat.
LONGEST_INTERVAL_STEPS, SHORTEST_TRAIN_STEPS = 3.2 * STEP_HZ, 0.75 * STEP_HZ
STEADY_STEPS, MOST_STEADY_STEPS, UNSTEADY_PENALTY_STEPS = 1.4 * STEP_HZ, 8 * STEP_HZ, 2 * STEP_HZ


class PulseTrain(Record):
    last_step: int  # The last candidate that was not dwarfed by the one before.
    height: float
    bulk: float  # Its squared deflection, summed with its sign; NaN if it was no pulse.
    middle: float
    interval_steps: float
    train_steps: float  # How long each pulse has been like the one before.
    repeated_step: int  # The last that belonged to a train.
    steady_steps: float  # How long pulses of one quantum have kept time, less a fine for each that did not.


@helper
def converter_unit(pulses: PulseTrain, quantum: float) -> float:
    """The converter's unit. In a pulse train without noise the smallest change is the pulse, so it is unknown."""
    return 0.0 if pulses.steady_steps > STEADY_STEPS else quantum


@helper
def is_near(value: float, other: float, tolerance: float) -> bool:
    return abs(value - other) <= tolerance * max(abs(value), abs(other))


@helper
def is_pulse(trace: Trace, at_step: int) -> bool:
    """Whether the trace is at rest before and after the candidate, and at the same level."""
    height, before, after = (
        trace.envelope[at_step & SLOT],
        (at_step - _FLANK) & SLOT,
        (at_step + _FLANK) & SLOT,
    )
    resting = max(trace.envelope[before], trace.envelope[after]) < QUIET_SHARE * height
    return bool(resting and abs(trace.wave[after] - trace.wave[before]) < height)


@helper
def is_quiet_before(trace: Trace, at_step: int, since: float) -> bool:
    """Whether nothing came near the candidate's size after the deflection at `since`."""
    start = int(max(since + _FLANK, at_step - LONGEST_INTERVAL_STEPS))
    return bool(highest(trace, start, at_step - _FLANK) < QUIET_SHARE * trace.envelope[at_step & SLOT])


@helper
def follow_pulses(pulses: PulseTrain, trace: Trace, at_step: int, quantum: float) -> None:
    """Note whether the candidate repeats the last pulse, with nothing of their size between the two."""
    wave, height, elapsed_steps = trace.wave, trace.envelope[at_step & SLOT], at_step - pulses.last_step
    if (
        elapsed_steps < LONGEST_INTERVAL_STEPS
        and height < (2 if elapsed_steps < REFRACTORY_STEPS else QUIET_SHARE) * pulses.height
    ):
        return
    base = 0.5 * (wave[(at_step - _FLANK) & SLOT] + wave[(at_step + _FLANK) & SLOT])
    bulk = power = moment = 0.0
    for i in range(-_FLANK, _FLANK):
        deflection = wave[(at_step + i) & SLOT] - base
        bulk += deflection * abs(deflection)
        power += deflection * deflection
        moment += deflection * deflection * i
    alone = is_pulse(trace, at_step)
    repeats = (
        alone
        and elapsed_steps < LONGEST_INTERVAL_STEPS
        and is_near(height, pulses.height, HEIGHT_TOLERANCE)
        and abs(bulk - pulses.bulk) < BULK_TOLERANCE * max(power, abs(pulses.bulk))
        and is_quiet_before(trace, at_step, float(pulses.last_step))
    )
    pulses.train_steps = pulses.train_steps + elapsed_steps if repeats else 0.0
    if pulses.train_steps > SHORTEST_TRAIN_STEPS:
        pulses.repeated_step = at_step
    # Only their rhythm tells pulses of one quantum from flicker.
    middle = at_step + moment / power  # The candidate itself may lie on either edge.
    if height < LEAST_QUANTA * quantum and pulses.height > 0:
        interval_steps = middle - pulses.middle
        steady = repeats and (
            pulses.interval_steps == 0 or is_near(interval_steps, pulses.interval_steps, INTERVAL_TOLERANCE)
        )
        pulses.steady_steps += interval_steps if steady else -UNSTEADY_PENALTY_STEPS
        pulses.steady_steps = min(max(pulses.steady_steps, -MOST_STEADY_STEPS), MOST_STEADY_STEPS)
        pulses.interval_steps = interval_steps
    pulses.last_step, pulses.middle, pulses.height = at_step, middle, height
    pulses.bulk = bulk if alone else math.nan
