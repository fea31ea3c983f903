"""One measure's figure: each subject's line between conditions, or a dot, beside the mean and its SD."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import groupby, pairwise

import numpy as np

from ...base.arrays import Floats
from ...base.columns import Column
from ...base.text import printable
from ...outputs.report.measuring import SHEET_WIDTH_MM, SMALL_MM, width_mm
from ...outputs.report.scales import Scale, draw_levels, scale_around
from ...outputs.report.svg import Drawing, lines_through, runs
from ..colours import GROUP_CLASSES
from .tables import Sample

_WIDTHS_MM = (59.0, 90.0, SHEET_WIDTH_MM)
"""Three, two or one to a row."""
_LEFT_MM, _TOP_MM, _BOTTOM_MM = 11.0, 6.5, 42.0
_LEAST_SLOT_MM, _MOST_SLOT_MM = 11.0, 26.0
_SLANT_DEGREES, _LONGEST_LABEL_MM = 40.0, 32.0
_MOST_SHAPES = 40
"""In a larger group several subjects share a shape, so that the page stays light."""


def _shortened(text: str, room_mm: float) -> str:
    text = printable(text[:200])
    while width_mm(text, SMALL_MM) > room_mm and len(text) > 2:
        text = text[:-2] + "\N{HORIZONTAL ELLIPSIS}"
    return text


def _log_ticks(up: Scale) -> list[tuple[float, str]]:
    """The scale is in powers of ten."""
    span = up.high - up.low
    factors = (1,) if span > 4 else (1, 3) if span > 2.2 else (1, 2, 5)
    decades = range(math.floor(up.low), math.ceil(up.high) + 1, math.ceil(span / 8))
    values = [factor * 10.0**decade for decade in decades for factor in factors]
    if span < 1:
        values = [float(text) for _, text in Scale(10**up.low, 10**up.high, up.low_mm, up.high_mm).ticks(6)]
    return [(up.mm(math.log10(v)), f"{v:g}") for v in values if 10**up.low <= v <= 10**up.high]


def _draw_subjects(
    drawing: Drawing,
    css_class: str,
    samples: Sequence[Sample],
    x_mm: Floats,
    y_mm: Sequence[Floats],
    slot_mm: float,
) -> None:
    """Those of one group. A line joins neighbouring conditions, where it makes sense to compare them."""
    by_subject: dict[str, Floats] = {}
    for place, (sample, heights_mm) in enumerate(zip(samples, y_mm, strict=True)):
        for subject, height_mm in zip(sample.subjects, heights_mm, strict=True):
            by_subject.setdefault(subject.name, np.full(len(samples), np.nan))[place] = height_mm
    is_apart = np.array([True, *(not a.condition.is_comparable(b.condition) for a, b in pairwise(samples))])
    names = list(by_subject)
    css_class += " crowded" * (len(names) > _MOST_SHAPES)
    for first in range(min(len(names), _MOST_SHAPES)):
        lines, dots = "", ""
        for number in range(first, len(names), _MOST_SHAPES):
            heights_mm = by_subject[names[number]]
            # Steps of the golden ratio spread lone dots evenly, and alike in every run.
            aside_mm = ((number * 0.618 + 0.5) % 1 - 0.5) * min(0.45 * slot_mm, 2 + 0.3 * len(names))
            for run in runs(np.isfinite(heights_mm), is_apart):
                count = int(run.stop - run.start)
                lines += lines_through(x_mm[run], heights_mm[run]) * (count > 1)
                dots += lines_through(x_mm[run] + aside_mm * (count == 1), heights_mm[run], range(count))
        tooltip = printable(names[first]) * (len(names) <= _MOST_SHAPES)
        drawing.path(f"subject-line {css_class}", lines, tooltip)
        drawing.path(f"subject-dot {css_class}", dots, tooltip)


def _mean_and_ends(values: Floats) -> Floats:
    known = values[np.isfinite(values)]
    return (
        np.asarray(known.mean() + known.std(ddof=1) * np.array([0, -1, 1])) if len(known) > 1 else known[:0]
    )


def _draw_names(drawing: Drawing, samples: Sequence[Sample], x_mm: Floats, slot_mm: float) -> float:
    """Returns the height that is left under them."""
    names = [sample.condition.name for sample in samples]
    if max(width_mm(name, SMALL_MM) for name in names) <= slot_mm - 0.5:
        for name, middle_mm in zip(names, x_mm, strict=True):
            drawing.text("middle", middle_mm, _BOTTOM_MM + 3.6, printable(name))
        return _BOTTOM_MM + 5
    slant, longest_mm = math.radians(_SLANT_DEGREES), 0.0
    for name, end_mm in zip(names, x_mm, strict=True):
        text = _shortened(name, min(_LONGEST_LABEL_MM, end_mm / math.cos(slant)))
        drawing.text("end", end_mm + 1, _BOTTOM_MM + 2.8, text, _SLANT_DEGREES)
        longest_mm = max(longest_mm, width_mm(text, SMALL_MM))
    return _BOTTOM_MM + 4 + longest_mm * math.sin(slant)


def _width_for(samples: Sequence[Sample]) -> float:
    """The narrowest in which the names fit, if they are not very long."""
    slots = Counter(sample.group for sample in samples)
    names_mm = [width_mm(sample.condition.name, SMALL_MM) for sample in samples]
    names_mm += [width_mm(group, SMALL_MM) / count for group, count in slots.items()]
    needed_mm = _LEFT_MM + 1 + len(samples) * min(max(_LEAST_SLOT_MM, max(names_mm) + 0.5), _MOST_SLOT_MM)
    return next((width for width in _WIDTHS_MM if width >= needed_mm), SHEET_WIDTH_MM)


def draw_measure(measure: Column, samples: Sequence[Sample], is_skewed: bool) -> Drawing | None:
    """None if nobody has it. A skewed measure gets a logarithmic scale, and its mean and SD are those on it."""
    css_classes = {
        group: GROUP_CLASSES[n % len(GROUP_CLASSES)] for n, group in enumerate({s.group: 0 for s in samples})
    }
    if not (samples := [sample for sample in samples if np.isfinite(sample.values(measure)).any()]):
        return None
    values = [sample.values(measure) for sample in samples]
    if is_log := is_skewed and np.nanmin(np.concatenate(values)) > 0:
        values = [np.log10(own) for own in values]
    means = [_mean_and_ends(own) for own in values]
    whole_mm = _width_for(samples)
    drawing = Drawing(f"{measure.caption} of each subject", whole_mm)
    across = Scale(-0.5, len(samples) - 0.5, _LEFT_MM, whole_mm - 1)
    x_mm, slot_mm = across.mm(np.arange(len(samples), dtype=float)), across.mm(1.0) - across.mm(0.0)
    least_span = 0.1 if is_log else 4 * 10.0**-measure.shown_decimals
    up = scale_around(np.concatenate([*values, *means]), least_span, _BOTTOM_MM, _TOP_MM)
    draw_levels(drawing, across, up, _log_ticks(up) if is_log else up.ticks(5))
    drawing.text("title", 0.5, 3.2, measure.caption + ", log scale" * bool(is_log))
    drawing.height_mm = names_end_mm = _draw_names(drawing, samples, x_mm, slot_mm)
    for group, numbers in groupby(range(len(samples)), lambda number: samples[number].group):
        own = list(numbers)
        heights_mm = [up.mm(values[n]) for n in own]
        _draw_subjects(drawing, css_classes[group], [samples[n] for n in own], x_mm[own], heights_mm, slot_mm)
        if group:
            name = _shortened(group, slot_mm * len(own))
            drawing.text(f"middle title {css_classes[group]}", x_mm[own].mean(), names_end_mm + 2.5, name)
            drawing.height_mm = names_end_mm + 4
    for middle_mm, mean in zip(x_mm, means, strict=True):
        if len(mean):
            mean_mm, low_mm, high_mm = up.mm(mean)
            drawing.line("deviation", (middle_mm, low_mm), (middle_mm, high_mm))
            drawing.line("mean", (middle_mm - 2, mean_mm), (middle_mm + 2, mean_mm))
    return drawing
