"""The rate and the pressure as numbers. One that is not current is never shown as if it were."""

import math
from typing import NamedTuple

from ...base.pressure import PressureReading
from .canvas import Canvas
from .plots import DIGIT_ROWS, digits_width, draw_digits
from .view import View

UNKNOWN = "---"
STALE_PRESSURE_S = 6.0
"""A finger cuff's calibration usually hides the pulses for less than this."""
OLD_CUFF_S = 300.0


class _Caption(NamedTuple):
    text: str
    style: str
    reading: PressureReading | None = None
    """Only if it is current enough for the large digits."""


def rate_text(view: View) -> str:
    return UNKNOWN if view.is_stale or not view.hr_bpm < 999 else f"{view.hr_bpm:.0f}"


def _draw_caption(canvas: Canvas, y: int, scale: int, caption: str, style: str = "bold") -> None:
    canvas.text(max((digits_width(scale) - len(caption)) // 2, 0), y, caption, style, digits_width(scale) + 1)


def draw_rate(canvas: Canvas, y: int, scale: int, view: View) -> None:
    text = rate_text(view)
    draw_digits(canvas, 1, y, text, scale, "stale" if text == UNKNOWN else "rate")
    caption = f"pulse {text} bpm" if view.beats_are_pulses else f"{text} bpm"
    if math.isinf(view.since_beat_s):
        caption = "no beats yet"
    elif view.is_stale:
        age_s = view.since_beat_s if math.isinf(view.beat_age_s) else view.beat_age_s
        caption = f"stale: {age_text(age_s)} old" if view.is_online else "stale: offline"
    elif text == UNKNOWN:
        caption = "rate unknown"
    _draw_caption(canvas, y + DIGIT_ROWS * scale, scale, caption)


def _fraction(reading: PressureReading) -> str:
    return f"{reading.sbp_mmhg:.0f}/" + ("--" if math.isnan(reading.dbp_mmhg) else f"{reading.dbp_mmhg:.0f}")


def age_text(age_s: float) -> str:
    if age_s < 100:
        return f"{age_s:.0f} s"
    return f"{age_s / 60:.0f} min" if age_s < 6000 else f"{age_s / 3600:.0f} h"


def _current_pulse(view: View) -> PressureReading | None:
    return view.pulse if view.is_online and view.pulse_age_s <= STALE_PRESSURE_S else None


def _cuff_age_s(view: View, cuff: PressureReading) -> float:
    return max(view.time_s - cuff.measured_s, 0)


def _pressure_captions(view: View) -> list[_Caption]:
    """The most telling comes first: a current pulse, or else the later of a cuff's reading and a stale pulse."""
    captions = []
    if pulse := _current_pulse(view):
        mean = "" if math.isnan(pulse.map_mmhg) else f" ({pulse.map_mmhg:.0f})"
        captions.append(_Caption(f"{_fraction(pulse)}{mean} mmHg", "pressure", pulse))
    if cuff := view.cuff:
        age_s = _cuff_age_s(view, cuff)
        text = f"cuff {_fraction(cuff)}, {age_text(age_s) if view.is_online else 'old'}"
        is_recent = view.is_online and age_s < OLD_CUFF_S
        captions.append(_Caption(text, "pressure", cuff) if is_recent else _Caption(text, "dim"))
    if view.pulse and not pulse:
        stale = f"BP stale: {age_text(view.pulse_age_s)} old" if view.is_online else "BP stale: offline"
        is_cuff_newer = cuff is not None and cuff.measured_s > view.pulse.measured_s
        captions.insert(1 if is_cuff_newer else 0, _Caption(stale, "medium"))
    return captions or [_Caption("pressure unknown", "medium")]


def draw_pressure_line(canvas: Canvas, y: int, scale: int, view: View) -> None:
    first = _pressure_captions(view)[0]
    _draw_caption(canvas, y, scale, first.text, first.style)


def draw_pressure(canvas: Canvas, y: int, rows: int, view: View) -> None:
    """The systolic pressure in large digits, if there are rows for them, over the captions."""
    captions = _pressure_captions(view)
    if rows > DIGIT_ROWS:
        reading = captions[0].reading
        text = f"{reading.sbp_mmhg:.0f}" if reading else UNKNOWN
        draw_digits(canvas, 1, y, text, 1, "pressure" if reading else "stale")
        y, rows = y + DIGIT_ROWS, rows - DIGIT_ROWS
    for row, caption in enumerate(captions[:rows], y):
        _draw_caption(canvas, row, 1, caption.text, caption.style)


def pressure_text(view: View) -> str:
    """For a table. A cuff's reading has its age."""
    if pulse := _current_pulse(view):
        return _fraction(pulse)
    if view.cuff and view.is_online:
        return f"{_fraction(view.cuff)} {age_text(_cuff_age_s(view, view.cuff))}"
    return UNKNOWN if view.has_pressure else ""
