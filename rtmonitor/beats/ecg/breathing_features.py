"""What breathing changes in a beat, as the chest turns the heart's axis and moves the electrodes.

The features are the columns that `base/heartbeat.py` lists. They have no part in finding beats.
"""

import math

from ...base.arrays import Floats
from ...base.compiling import helper
from ...base.heartbeat import AREA, BASELINE, CENTRE, SIZE, SWAY_COS, SWAY_SIN, TILT, WIDTH
from .trace import BASELINE_STEPS, SLOT, STEP_HZ, Trace

QRS_STEPS = 7  # To either side of the mark.
NEEDED_STEPS = QRS_STEPS + 3  # After it.
CYCLE_PARTS, LONGEST_CYCLE_STEPS = 8, 2 * STEP_HZ
_COS = tuple(2 * math.cos(math.tau * part / CYCLE_PARTS) / CYCLE_PARTS for part in range(CYCLE_PARTS))
_SIN = tuple(2 * math.sin(math.tau * part / CYCLE_PARTS) / CYCLE_PARTS for part in range(CYCLE_PARTS))


@helper
def _between(values: Floats, step: int, u: float) -> float:
    """The cubic through four steps, at `u` past the second. A straight line would make size depend on `u`."""
    a, b = values[(step - 1) & SLOT], values[step & SLOT]
    c, d = values[(step + 1) & SLOT], values[(step + 2) & SLOT]
    return float(b + 0.5 * u * (c - a + u * (2 * a - 5 * b + 4 * c - d + u * (3 * (b - c) + d - a))))


@helper
def _mean(wave: Floats, first_step: float, stop_step: float) -> float:
    """Each step's value lasts until the next step."""
    first, stop = int(first_step), int(stop_step)
    total = (stop_step - stop) * wave[stop & SLOT] - (first_step - first) * wave[first & SLOT]
    for step in range(first, stop):
        total += wave[step & SLOT]
    return float(total / (stop_step - first_step))


@helper
def _measure_sway(wave: Floats, end_step: float, cycle_steps: float, row: Floats) -> None:
    """The first harmonic of the cardiac cycle before the beat, once a straight line is taken out."""
    part_steps = cycle_steps / CYCLE_PARTS
    newest = _mean(wave, end_step - part_steps, end_step)
    drift = _mean(wave, end_step - cycle_steps - part_steps, end_step - cycle_steps) - newest
    cos = sin = 0.0
    for part in range(1, CYCLE_PARTS):
        stop_step = end_step - part * part_steps
        level = _mean(wave, stop_step - part_steps, stop_step) - newest - drift * part / CYCLE_PARTS
        cos, sin = cos + level * _COS[part], sin + level * _SIN[part]
    row[SWAY_COS], row[SWAY_SIN] = cos, sin


@helper
def measure_breathing_features(trace: Trace, mark_step: float, elapsed_steps: float, row: Floats) -> None:
    mark_step = min(mark_step, trace.now - NEEDED_STEPS)
    wave, step, u = trace.wave, int(mark_step), mark_step - int(mark_step)
    power = moment = square_moment = 0.0
    earlier, here = _between(wave, step - QRS_STEPS - 1, u), _between(wave, step - QRS_STEPS, u)
    for offset in range(-QRS_STEPS, QRS_STEPS + 1):
        later = _between(wave, step + offset + 1, u)
        square = (later - earlier) ** 2
        power, moment = power + square, moment + offset * square
        square_moment += offset**2 * square
        earlier, here = here, later
    centre = moment / power
    row[SIZE], row[CENTRE], row[WIDTH] = (
        math.sqrt(power),
        centre,
        math.sqrt(max(square_moment / power - centre**2, 0.0)),
    )

    middle = mark_step + 0.5
    first, last = middle - QRS_STEPS + 0.5, middle + QRS_STEPS - 0.5
    rising, falling = _mean(wave, first, middle), _mean(wave, middle, last)
    edges = _mean(wave, first - 3, first) + _mean(wave, last, last + 3)
    row[AREA], row[TILT] = 0.5 * (rising + falling - edges), falling - rising
    row[BASELINE] = _mean(wave, middle - BASELINE_STEPS - 2.5, middle - BASELINE_STEPS + 2.5)
    _measure_sway(
        wave, middle - BASELINE_STEPS, min(max(elapsed_steps, CYCLE_PARTS), LONGEST_CYCLE_STEPS), row
    )
