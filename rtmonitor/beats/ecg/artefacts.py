"""Two shapes that no heart makes: a shift of the baseline, and a spike with nothing after it."""

import math

from ...base.compiling import helper
from .state import DetectorState
from .templates import SAME_SHAPE, outline_correlation
from .trace import FIRST_WAIT_STEPS, JUMPS, SLOT, Trace

_CORE = 6  # Steps either side within which the resampler's answer to a shift or a spike has ended.
_EARLY = _CORE + 4  # Samples arrive half a filter ahead of their steps.
_MEDIAN_RADIUS = 3
LEAST_RISE_HEIGHTS, LEAST_JUMP_HEIGHTS, BARE_HEIGHTS = 1.5, 2.2, 0.55  # In the candidate's own heights.
STRAY_DURING, STRAY_BEFORE, STRAY_AFTER = 0.8, 0.4, 0.5  # How far a shift may stray, as shares of its rise.
SPIKY, RINGING, SPIKE_MARGIN = 0.62, 0.7, 0.04
TOWERING_HEIGHTS = 1.4  # Of the beats that are no spikes.


@helper
def _farthest(trace: Trace, start: int, stop: int, origin: float) -> float:
    farthest = 0.0
    for step in range(start, stop):
        farthest = max(farthest, abs(trace.wave[step & SLOT] - origin))
    return farthest


@helper
def is_baseline_shift(s: DetectorState, at_step: int) -> bool:
    """Whether the trace moves from one level to another and stays, as the subject's beats do not."""
    trace, k = s.trace, s.templates.dominant
    before, after = trace.wave[(at_step - _CORE) & SLOT], trace.wave[(at_step + _CORE) & SLOT]
    rise = abs(after - before)
    return bool(
        rise > LEAST_RISE_HEIGHTS * trace.envelope[at_step & SLOT]
        and _farthest(trace, at_step - _CORE, at_step + _CORE, 0.5 * (before + after)) < STRAY_DURING * rise
        and _farthest(trace, at_step - FIRST_WAIT_STEPS, at_step - _CORE, before) < STRAY_BEFORE * rise
        and _farthest(trace, at_step + _CORE, at_step + FIRST_WAIT_STEPS, after) < STRAY_AFTER * rise
        and min(s.templates.correlation[k], outline_correlation(s.templates, trace, at_step, k)) < SAME_SHAPE
    )


@helper
def has_body(trace: Trace, at_step: int) -> bool:
    """Whether a wave is left at and after the candidate, once a median has taken spikes out."""
    wave, low, high = trace.wave, math.inf, -math.inf
    for step in range(at_step - _CORE - 2, at_step + FIRST_WAIT_STEPS - _MEDIAN_RADIUS):
        median = math.inf
        for i in range(step - _MEDIAN_RADIUS, step + _MEDIAN_RADIUS + 1):
            not_above = 0
            for j in range(step - _MEDIAN_RADIUS, step + _MEDIAN_RADIUS + 1):
                not_above += wave[j & SLOT] <= wave[i & SLOT]
            if not_above > _MEDIAN_RADIUS:
                median = min(median, wave[i & SLOT])
        low, high = min(low, median), max(high, median)
    return bool(high - low > BARE_HEIGHTS * trace.envelope[at_step & SLOT])


@helper
def sharpness(trace: Trace, at_step: int) -> float:
    """The candidate's curvature over its slope.

    Most QRS complexes have 0.3 to 0.6. A spike has 0.64 or more, even behind a monitor's 40 Hz filter.
    """
    wave, bend, slope = trace.wave, 0.0, 0.0
    for step in range(at_step - _CORE + 1, at_step + _CORE):
        before, here, after = wave[(step - 1) & SLOT], wave[step & SLOT], wave[(step + 1) & SLOT]
        bend += ((after - here) - (here - before)) ** 2
        slope += (after - before) ** 2
    return math.sqrt(bend / slope)


@helper
def is_spiky(s: DetectorState, sharp: float) -> bool:
    return sharp > max(SPIKY, s.past.usual_sharpness + SPIKE_MARGIN)


@helper
def _is_too_brief(s: DetectorState, at_step: int) -> bool:
    """Whether the unfiltered samples jump further than any wave that the filter lets through would."""
    jump = 0.0
    for step in range(at_step - _EARLY, at_step):
        jump = max(jump, s.trace.jumps[step % JUMPS])
    jump -= 2 * s.amplifier.mean_change  # Hum and hiss jump too.
    return bool(jump > LEAST_JUMP_HEIGHTS * s.trace.envelope[at_step & SLOT])


@helper
def is_bare_spike(s: DetectorState, at_step: int) -> bool:
    """Whether the candidate is sharper than the subject's beats, and has no complex under or after it.

    The narrowest real complexes are like that too. So a spike must also be much taller than the beats, or come on a
    trace that seems quiet, or be too brief for the filter.
    """
    height, sharp = s.trace.envelope[at_step & SLOT], sharpness(s.trace, at_step)
    if not is_spiky(s, sharp):
        return False
    towers = sharp > RINGING and height > TOWERING_HEIGHTS * s.past.blunt_height > 0
    is_suspect = towers or s.heart.is_doubted or _is_too_brief(s, at_step)
    return bool(is_suspect and not has_body(s.trace, at_step))
