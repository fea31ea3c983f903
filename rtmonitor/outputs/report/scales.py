"""The scales of a drawing: where a value or a time goes, and the ticks that say so."""

import math
from collections.abc import Iterable
from typing import NamedTuple, TypeVar

import numpy as np

from ...base.arrays import Floats
from ...base.text import clock_text
from .measuring import SMALL_MM, width_mm
from .svg import Drawing
from .wording import minutes_text

Values = TypeVar("Values", float, Floats)
TIME_AXIS_MM = 7.5
"""What the time's ticks and title need under a plot."""
_TICK_STEPS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 86400, 172800, 604800, 2419200)
_TICKS_APART_MM, _CLOCK_TICKS_APART_MM = 10.0, 14.0
_MINUS = "\N{MINUS SIGN}"


class Scale(NamedTuple):
    low: float
    high: float
    low_mm: float
    high_mm: float

    def mm(self, value: Values) -> Values:
        return self.low_mm + (value - self.low) * ((self.high_mm - self.low_mm) / (self.high - self.low))

    def inside_mm(self, value: float) -> float:
        return self.mm(min(max(value, self.low), self.high))

    def spans_mm(self, spans: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
        """What the scale holds of them."""
        return [(self.inside_mm(a), self.inside_mm(b)) for a, b in spans if b >= self.low and a <= self.high]

    def ticks(self, apart_mm: float) -> list[tuple[float, str]]:
        """The places and the texts of round values that are at least this far apart."""
        least_step = apart_mm * (self.high - self.low) / abs(self.high_mm - self.low_mm)
        decade = 10.0 ** math.floor(math.log10(least_step))
        step = next(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= least_step)
        decimals = max(-math.floor(math.log10(step) + 1e-9), 0)
        counts = range(math.ceil(self.low / step - 1e-9), math.floor(self.high / step + 1e-9) + 1)
        return [(self.mm(n * step), f"{n * step:.{decimals}f}".replace("-", _MINUS)) for n in counts]


def scale_around(values: Floats, least_span: float, low_mm: float, high_mm: float) -> Scale:
    """A scale with room for all the known values, of which there must be one."""
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    margin = max(0.03 * (high - low), (least_span - (high - low)) / 2)
    return Scale(max(low - margin, 0.0) if low >= 0 else low - margin, high + margin, low_mm, high_mm)


def draw_levels(drawing: Drawing, across: Scale, up: Scale, ticks: list[tuple[float, str]]) -> None:
    """A plot's two axes, and a rule with its value for each tick of the upright one."""
    for y_mm, text in ticks:
        drawing.line("rule", (across.low_mm - 0.8, y_mm), (across.high_mm, y_mm))
        drawing.text("end", across.low_mm - 1.3, y_mm + 0.9, text)
    drawing.line("axis", (across.low_mm, up.high_mm), (across.low_mm, up.low_mm), (across.high_mm, up.low_mm))


def draw_time_axis(
    drawing: Drawing, time: Scale, top_mm: float, bottom_mm: float, tilt_s: float | None = None
) -> None:
    """It counts from the tilt, if that is given."""
    zero_s, mm_per_s = tilt_s or 0.0, time.mm(1.0) - time.mm(0.0)
    is_clock = tilt_s is None and time.low >= 3600  # Nobody can place minute 1,398 of a day.
    apart_mm = _CLOCK_TICKS_APART_MM if is_clock else _TICKS_APART_MM
    step_s = next((step for step in _TICK_STEPS_S if step * mm_per_s >= apart_mm), time.high)
    unit, unit_s = ("Hours", 3600) if step_s >= 3600 else ("Minutes", 60)
    for count in range(math.ceil((time.low - zero_s) / step_s), int((time.high - zero_s) // step_s) + 1):
        x_mm, since_s = time.inside_mm(zero_s + count * step_s), abs(count * step_s)
        drawing.line("rule", (x_mm, top_mm), (x_mm, bottom_mm + 1))
        text = minutes_text(since_s) if step_s < 60 else f"{since_s / unit_s:g}"
        text = clock_text(since_s) if is_clock else _MINUS * (count < 0) + text
        if x_mm + width_mm(text, SMALL_MM) / 2 < drawing.width_mm:
            drawing.text("middle", x_mm, bottom_mm + 3.6, text)
    title = f"{'Time' if is_clock else unit} from the {'start' if tilt_s is None else 'tilt'}"
    drawing.text("middle", (time.low_mm + time.high_mm) / 2, bottom_mm + 6.8, title)
