"""Running averages of the subject's own beat shapes. They recognise a beat, and time it between samples."""

import math

import numpy as np

from ...base.arrays import Floats, Samples
from ...base.compiling import helper
from ...base.lanes import SINGLES, load, root, spread, store
from ...base.records import Record, array
from .trace import SLOT, Trace

TEMPLATES, TEMPLATE_STEPS, LAGS = 4, 24, SINGLES
CENTRE, ZERO_LAG, MAX_SHIFT = TEMPLATE_STEPS // 2, LAGS // 2, 6
SAME_SHAPE, RELATED_SHAPE, SAME_OUTLINE = 0.85, 0.7, 0.7  # Correlations.
FADING, LEAST_GAIN, LEAST_HEIGHT_GAIN = 0.97, 0.08, 0.25  # For each fully trusted beat.
ESTABLISHED_SUPPORT, TAKEOVER_RATIO = 2, 1.2
EARLY_SUPPORT = 0.4  # Early beats count for less, so that in bigeminy the sinus beat is the dominant one.
SUPPORT_BONUS = 0.08  # A well-supported template wins a close call, or one shape would split over several.
MARK_RANGE_STEPS, MARK_LOYALTY = 8.0, 1.6  # Another deflection must be this much larger to draw the mark.
MARK_CREEP_STEPS = 0.02  # Any move of a mark goes into an interval, so once set it only creeps.
# Slopes miss the slow parts of a beat: its broad outline, and the lead-in that holds its P wave.
OUTLINE_POINTS, _OUTLINE_START, _OUTLINE_STRIDE = 12, -16, 3
LEAD_IN_STEPS, _LEAD_IN_END, _P_STEPS = 30, -8, 14
_MIDDLE = (OUTLINE_POINTS - 1) / 2
_SPREAD = sum((i - _MIDDLE) ** 2 for i in range(OUTLINE_POINTS))


class Templates(Record):
    slopes: Samples = array(TEMPLATES, TEMPLATE_STEPS)  # Of unit length.
    outlines: Floats = array(TEMPLATES, OUTLINE_POINTS)
    support: Floats = array(TEMPLATES)  # A fading count of the beats that matched.
    heights: Floats = array(TEMPLATES)
    marks: Floats = array(TEMPLATES)  # The fiducial point, as an index into the slopes.
    dominant: int
    lead_in: Floats = array(LEAD_IN_STEPS)  # The slope before the dominant beat, as a share of its height.
    # Of the candidate last compared:
    correlation: Floats = array(TEMPLATES)
    shifts: Floats = array(TEMPLATES)  # Where each template fitted best.
    closest: int
    segment: Samples = array(TEMPLATE_STEPS + LAGS)
    scales: Samples = array(LAGS)
    products: Samples = array(LAGS)
    outline: Floats = array(OUTLINE_POINTS)
    stretch: Floats = array(_P_STEPS)


@helper
def vertex(before: float, peak: float, after: float) -> float:
    """How far from the middle of three points the parabola through them turns."""
    bend = before - 2 * peak + after
    return min(max(0.5 * (before - after) / bend, -0.5), 0.5) if bend != 0 else 0.0


@helper
def compare(templates: Templates, trace: Trace, at_step: int) -> None:
    """Correlate the slope around a step with each template, at the best shift."""
    segment, scales, products = templates.segment, templates.scales, templates.products
    scale = 1 / trace.envelope[at_step & SLOT]
    for i in range(TEMPLATE_STEPS + LAGS):
        segment[i] = min(max(scale * trace.slope[(at_step - CENTRE - ZERO_LAG + i) & SLOT], -1e6), 1e6)
    squares = spread(np.float32(1e-12))
    for i in range(TEMPLATE_STEPS):
        squares += load(segment, i) * load(segment, i)
    store(scales, 0, 1 / root(squares))
    templates.closest = templates.dominant
    for k in range(TEMPLATES):
        templates.correlation[k] = templates.shifts[k] = 0.0
        if templates.support[k] == 0:
            continue
        sums = spread(np.float32(0))
        for i in range(TEMPLATE_STEPS):
            sums += templates.slopes[k, i] * load(segment, i)
        store(products, 0, sums * load(scales, 0))
        best = ZERO_LAG - MAX_SHIFT
        for lag in range(best + 1, ZERO_LAG + MAX_SHIFT + 1):
            if products[lag] > products[best]:
                best = lag
        before, peak, after = products[best - 1], products[best], products[best + 1]
        offset = vertex(np.float64(before), np.float64(peak), np.float64(after))
        templates.correlation[k] = min(peak + 0.25 * (after - before) * offset, 1.0)
        templates.shifts[k] = best - ZERO_LAG + offset
    best_claim = -2.0
    for k in range(TEMPLATES):
        claim = templates.correlation[k] + SUPPORT_BONUS * templates.support[k] / (templates.support[k] + 4)
        if claim > best_claim:
            best_claim, templates.closest = claim, k


@helper
def outline_correlation(templates: Templates, trace: Trace, at_step: int, k: int) -> float:
    """Trace the wave, less its trend, where template k fitted, and correlate it with that template's."""
    outline, usual, whole = templates.outline, templates.outlines, math.floor(templates.shifts[k])
    part = templates.shifts[k] - whole
    mean = trend = 0.0
    for i in range(OUTLINE_POINTS):
        step = at_step + whole + _OUTLINE_START + _OUTLINE_STRIDE * i
        before, after = trace.wave[step & SLOT], trace.wave[(step + 1) & SLOT]
        outline[i] = before - trace.wave[at_step & SLOT] + part * (after - before)
        mean += outline[i] * (1 / OUTLINE_POINTS)
        trend += outline[i] * (i - _MIDDLE) * (1 / _SPREAD)
    product = own = other = 0.0
    for i in range(OUTLINE_POINTS):
        outline[i] -= mean + trend * (i - _MIDDLE)
        product += outline[i] * usual[k, i]
        own += outline[i] * outline[i]
        other += usual[k, i] * usual[k, i]
    return product / math.sqrt(own * other) if own * other > 0 else 0.0


@helper
def p_wave_correlation(templates: Templates, trace: Trace, at_step: int) -> tuple[float, float]:
    """The candidate's best correlation with any part of the lead-in, and that part's size beside its own."""
    stretch, lead_in, own = templates.stretch, templates.lead_in, 0.0
    for i in range(_P_STEPS):
        stretch[i] = trace.slope[(at_step - _P_STEPS // 2 + i) & SLOT]
        own += stretch[i] * stretch[i]
    best, best_power = 0.0, 0.0
    for lag in range(LEAD_IN_STEPS - _P_STEPS + 1):
        product = power = 0.0
        for i in range(_P_STEPS):
            product += stretch[i] * lead_in[lag + i]
            power += lead_in[lag + i] * lead_in[lag + i]
        if product > best:
            best, best_power = product, power
    if best == 0:
        return 0.0, 0.0
    size = templates.heights[templates.dominant] * math.sqrt(best_power / own)
    return best / math.sqrt(own * best_power), size


@helper
def _main_deflection(templates: Templates, k: int) -> float:
    """Where the template's wave lies furthest from its ends, favouring the present mark."""
    slopes, mean = templates.slopes, 0.0
    for i in range(TEMPLATE_STEPS):
        mean += slopes[k, i] / TEMPLATE_STEPS
    wave = best = 0.0
    mark = float(CENTRE)
    for i in range(TEMPLATE_STEPS - 1):
        slope, following = np.float64(slopes[k, i]), np.float64(slopes[k, i + 1])
        wave += slope - mean
        if slope * following <= 0 and slope != following and abs(i - CENTRE) <= MARK_RANGE_STEPS:
            size = abs(wave) * (MARK_LOYALTY if abs(i + 0.5 - templates.marks[k]) < 2 else 1.0)
            if size > best:
                best, mark = size, i + slope / (slope - following)
    return mark


@helper
def _template_for(templates: Templates, trace: Trace, at_step: int, is_first: bool) -> int:
    """The closest template, if it fits the beat. Otherwise the least supported one is emptied for the new shape."""
    k, support = templates.closest, templates.support
    if (
        outline_correlation(templates, trace, at_step, k) < SAME_OUTLINE
        or templates.correlation[k] < SAME_SHAPE
    ):
        k = templates.dominant if is_first else (templates.dominant + 1) % TEMPLATES
        for other in range(TEMPLATES):
            if other != templates.dominant and support[other] < support[k]:
                k = other
        support[k], templates.shifts[k], templates.marks[k] = 0.0, 0.0, -TEMPLATE_STEPS
        outline_correlation(templates, trace, at_step, k)  # Traces the outline again, without the shift.
    return k


@helper
def _average_slow_parts(templates: Templates, trace: Trace, at_step: int, k: int, gain: float) -> None:
    """The outline, and for the dominant beat the lead-in."""
    height = trace.envelope[at_step & SLOT]
    for i in range(OUTLINE_POINTS):
        templates.outlines[k, i] += gain * (templates.outline[i] / height - templates.outlines[k, i])
    if k == templates.dominant:
        scale, start = 1 / height, at_step + round(templates.shifts[k]) + _LEAD_IN_END - LEAD_IN_STEPS
        for i in range(LEAD_IN_STEPS):
            slope = min(max(scale * trace.slope[(start + i) & SLOT], -1.0), 1.0)
            templates.lead_in[i] += gain * (slope - templates.lead_in[i])


@helper
def _average_slopes(templates: Templates, k: int, gain: float) -> None:
    """The segment is moved onto the template by cubic interpolation, and the result has unit length again."""
    segment, shift = templates.segment, templates.shifts[k]
    whole = math.floor(shift)
    t = shift - whole
    scale = gain * templates.scales[ZERO_LAG + round(shift)]
    length = 1e-12
    for i in range(TEMPLATE_STEPS):
        j = min(ZERO_LAG + whole + i, TEMPLATE_STEPS + LAGS - 3)
        a, b, c, d = segment[j - 1], segment[j], segment[j + 1], segment[j + 2]
        cubic = b + 0.5 * t * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)))
        value = (1 - gain) * templates.slopes[k, i] + scale * cubic
        templates.slopes[k, i] = value
        length += value * value
    scale = 1 / math.sqrt(length)
    for i in range(TEMPLATE_STEPS):
        templates.slopes[k, i] *= scale


@helper
def _place_mark(templates: Templates, at_step: int, k: int) -> float:
    """A beat that is near enough to the dominant shape is timed by that, so that its intervals stay true."""
    marks, is_new = templates.marks, templates.support[k] == 0
    reach = 2.0 * TEMPLATE_STEPS if is_new else MARK_CREEP_STEPS
    marks[k] += min(max(_main_deflection(templates, k) - marks[k], -reach), reach)
    close_enough = SAME_SHAPE if templates.support[k] > ESTABLISHED_SUPPORT else RELATED_SHAPE
    timed_by = templates.dominant if templates.correlation[templates.dominant] > close_enough else k
    mark_step: float = at_step + templates.shifts[timed_by] + marks[timed_by] - CENTRE
    if timed_by != k and is_new:
        marks[k] = min(max(mark_step - at_step, -MARK_RANGE_STEPS), MARK_RANGE_STEPS) + CENTRE
    return mark_step


@helper
def _add_support(templates: Templates, k: int, trust: float, claim: float) -> None:
    support = templates.support
    for other in range(TEMPLATES):
        if claim or other != templates.dominant:
            support[other] *= 1 - (1 - FADING) * trust
    support[k] += trust * (claim or EARLY_SUPPORT)
    if claim and support[k] > TAKEOVER_RATIO * support[templates.dominant]:
        templates.dominant = k


@helper
def learn_shape(
    templates: Templates, trace: Trace, at_step: int, trust: float, claim: float, is_first: bool
) -> float:
    """Average the beat last compared into its template, or start one. Returns the step of its mark.

    `claim` is how much the beat counts towards making its shape the dominant one. At 0, that stays as it is.
    """
    k = _template_for(templates, trace, at_step, is_first)
    gain = max(trust / (templates.support[k] + trust), LEAST_GAIN * trust)
    _average_slow_parts(templates, trace, at_step, k, gain)
    _average_slopes(templates, k, gain)
    height_gain = max(gain, LEAST_HEIGHT_GAIN * trust)
    templates.heights[k] += height_gain * (trace.envelope[at_step & SLOT] - templates.heights[k])
    mark_step = _place_mark(templates, at_step, k)
    _add_support(templates, k, trust, claim)
    return mark_step
