"""Running averages of the subject's own beat shapes. They recognise a beat, and time it between samples."""

import math

import numpy as np

from ...compiled import helper
from .outlines import learn_lead_in, outline_likeness
from .state import LAGS, OUTLINE_POINTS, SLOT, TEMPLATE_TICKS, TEMPLATES, State

CENTRE = TEMPLATE_TICKS // 2
ZERO_LAG = LAGS // 2
MAX_SHIFT = 6
SAME_SHAPE = 0.85
SAME_OUTLINE = 0.7
RELATED_SHAPE = 0.7
FADING = 0.97


@helper
def vertex(before: float, peak: float, after: float) -> float:
    """How far from the middle of three points the parabola through them turns."""
    bend = before - 2 * peak + after
    return min(max(0.5 * (before - after) / bend, -0.5), 0.5) if bend != 0 else 0.0


@helper
def compare(s: State, at: int) -> None:
    """Correlate the slope around a tick with each template, at the best shift."""
    scale = 1 / s.envelope[at & SLOT]
    for i in range(TEMPLATE_TICKS + LAGS):
        s.segment[i] = min(max(scale * s.slope[(at - CENTRE - ZERO_LAG + i) & SLOT], -1e6), 1e6)
    for lag in range(LAGS):
        s.scales[lag] = 1e-12
    for i in range(TEMPLATE_TICKS):
        for lag in range(LAGS):
            s.scales[lag] += s.segment[i + lag] * s.segment[i + lag]
    for lag in range(LAGS):
        s.scales[lag] = np.float32(1) / np.sqrt(s.scales[lag])
    s.closest = s.dominant
    for k in range(TEMPLATES):
        s.likeness[k] = s.shifts[k] = 0.0
        if s.support[k] == 0:
            continue
        for lag in range(LAGS):
            total = np.float32(0)
            for i in range(TEMPLATE_TICKS):
                total += s.templates[k, i] * s.segment[i + lag]
            s.products[lag] = total * s.scales[lag]
        best = ZERO_LAG - MAX_SHIFT
        for lag in range(best + 1, ZERO_LAG + MAX_SHIFT + 1):
            if s.products[lag] > s.products[best]:
                best = lag
        before, peak, after = s.products[best - 1], s.products[best], s.products[best + 1]
        offset = vertex(np.float64(before), np.float64(peak), np.float64(after))
        s.likeness[k] = min(peak + 0.25 * (after - before) * offset, 1.0)
        s.shifts[k] = best - ZERO_LAG + offset
    # A well-supported template wins a close call, so that one shape is not split over several.
    best_claim = -2.0
    for k in range(TEMPLATES):
        claim = s.likeness[k] + 0.08 * s.support[k] / (s.support[k] + 4)
        if claim > best_claim:
            best_claim, s.closest = claim, k


@helper
def _main_deflection(s: State, k: int) -> float:
    """Where the template's wave lies furthest from its ends, favouring the present mark."""
    mean = 0.0
    for i in range(TEMPLATE_TICKS):
        mean += s.templates[k, i] / TEMPLATE_TICKS
    wave = best = 0.0
    mark = float(CENTRE)
    for i in range(TEMPLATE_TICKS - 1):
        slope, following = np.float64(s.templates[k, i]), np.float64(s.templates[k, i + 1])
        wave += slope - mean
        if slope * following <= 0 and slope != following and abs(i - CENTRE) <= 8:
            size = abs(wave) * (1.6 if abs(i + 0.5 - s.marks[k]) < 2 else 1.0)
            if size > best:
                best, mark = size, i + slope / (slope - following)
    return mark


@helper
def learn(s: State, at: int, trust: float, on_time: bool) -> float:
    """Average the beat last compared into its template, or start one. Returns the tick of its mark."""
    k = s.closest
    if outline_likeness(s, at, k) < SAME_OUTLINE or s.likeness[k] < SAME_SHAPE:
        k = (s.dominant + 1) % TEMPLATES if s.beats else s.dominant
        for other in range(TEMPLATES):
            if other != s.dominant and s.support[other] < s.support[k]:
                k = other
        s.support[k], s.shifts[k], s.marks[k] = 0.0, 0.0, -TEMPLATE_TICKS
        outline_likeness(s, at, k)
    share = max(trust / (s.support[k] + trust), 0.08 * trust)
    for i in range(OUTLINE_POINTS):
        s.outlines[k, i] += share * (s.outline[i] / s.envelope[at & SLOT] - s.outlines[k, i])
    if k == s.dominant:
        learn_lead_in(s, at, share)
    whole = math.floor(s.shifts[k])
    t = s.shifts[k] - whole
    scale = share * s.scales[ZERO_LAG + round(s.shifts[k])]
    length = 1e-12
    for i in range(TEMPLATE_TICKS):
        j = min(ZERO_LAG + whole + i, TEMPLATE_TICKS + LAGS - 3)
        a, b, c, d = s.segment[j - 1], s.segment[j], s.segment[j + 1], s.segment[j + 2]
        cubic = b + 0.5 * t * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)))
        value = (1 - share) * s.templates[k, i] + scale * cubic
        s.templates[k, i] = value
        length += value * value
    scale = 1 / math.sqrt(length)
    for i in range(TEMPLATE_TICKS):
        s.templates[k, i] *= scale
    s.heights[k] += max(share, 0.25 * trust) * (s.envelope[at & SLOT] - s.heights[k])

    # Any move of a mark goes into an interval, so once set it only creeps.
    reach = 0.02 if s.support[k] > 0 else 2.0 * TEMPLATE_TICKS
    s.marks[k] += min(max(_main_deflection(s, k) - s.marks[k], -reach), reach)
    timed_by = k
    if s.likeness[s.dominant] > (SAME_SHAPE if s.support[k] > 2 else RELATED_SHAPE):
        timed_by = s.dominant
    mark: float = at + s.shifts[timed_by] + s.marks[timed_by] - CENTRE
    if timed_by != k and s.support[k] == 0:
        s.marks[k] = min(max(mark - at, -8.0), 8.0) + CENTRE

    # Early beats count for less, so that in bigeminy the sinus beat is the dominant one.
    for other in range(TEMPLATES):
        s.support[other] *= 1 - (1 - FADING) * trust
    s.support[k] += trust * (1.0 if on_time else 0.4)
    if s.support[k] > 1.2 * s.support[s.dominant]:
        s.dominant = k
    return mark
