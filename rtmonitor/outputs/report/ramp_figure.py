"""An exercise test's ramp: rate and alpha 1 against the load, with the thresholds and the zones."""

import math
from collections.abc import Sequence

import numpy as np

from ...base.arrays import Floats
from ...protocols.exercise.results import ExerciseSummary, Threshold
from .measuring import SHEET_WIDTH_MM, SMALL_MM, width_mm
from .scales import TIME_AXIS_MM, Scale, draw_levels, draw_time_axis, scale_around
from .svg import Drawing

LEAST_POINTS = 6
LEAST_LOAD_CORRELATION = 0.8
"""Of the load with time. Against a load that does not rise, the points would lie on top of each other."""
_LEFT_MM, _RIGHT_MARGIN_MM, _NAMES_MM, _BETWEEN_PANELS_MM = 13.0, 3.0, 5.0, 4.0
_CAP_MM, _DOTS_APART_MM = 0.9, 0.3


def _column(test: ExerciseSummary, name: str) -> Floats:
    return np.array([dict(point)[name] for point in test["ramp"]], float)


def has_ramp(test: ExerciseSummary) -> bool:
    return bool(np.isfinite(_column(test, "bpm")).sum() >= LEAST_POINTS)


def _rises(load: Floats, time_s: Floats) -> bool:
    """Whether the load can serve as the axis."""
    is_known = np.isfinite(load)
    if is_known.mean() < 0.5 or np.ptp(load[is_known]) < 0.01:
        return False
    return bool(np.corrcoef(time_s[is_known], load[is_known])[0, 1] >= LEAST_LOAD_CORRELATION)


class RampFigure(Drawing):
    """Where the load is unknown or does not rise, time takes its place."""

    def __init__(
        self, test: ExerciseSummary, unit: str, height_mm: float, paper_mm: float = SHEET_WIDTH_MM
    ) -> None:
        time_s, load = _column(test, "time_s"), _column(test, "load")
        self._test, self._found = test, [each for each in test["thresholds"] if each["bpm"] is not None]
        self._is_by_load = _rises(load, time_s) and all(each["load"] is not None for each in self._found)
        super().__init__(
            f"Heart rate and DFA alpha 1 against {'load' if self._is_by_load else 'time'}", paper_mm
        )
        self.height_mm = height_mm
        bottom_mm = height_mm - TIME_AXIS_MM
        middle_mm = _NAMES_MM + 0.52 * (bottom_mm - _NAMES_MM)

        along = load if self._is_by_load else time_s
        reach = [value for each in self._found for value in (self._place(each), *self._range(each))]
        held = np.append(along, reach)
        self._across = scale_around(
            held, 1.0 if self._is_by_load else 60.0, _LEFT_MM, paper_mm - _RIGHT_MARGIN_MM
        )
        self._x_mm = self._across.mm(along)
        # The lines begin at the end of the first step, in which the rate's settling would be an upright stroke.
        first_step_end = np.nanmin(along) + 0.002 * np.ptp(held[np.isfinite(held)])
        has_moved_on = np.append(along[1:], np.inf) > first_step_end
        self._is_on_line = np.logical_or.accumulate(has_moved_on) & np.isfinite(along)
        panels_mm = (_NAMES_MM, middle_mm), (middle_mm + _BETWEEN_PANELS_MM, bottom_mm)
        self._draw_zones(panels_mm)
        if self._is_by_load:
            self._draw_load_axis(unit, bottom_mm)
        else:
            draw_time_axis(self, self._across, bottom_mm, bottom_mm)
        for x_mm in (self._across.mm(self._place(each)) for each in self._found):
            self.line("threshold", (x_mm, 0.0), (x_mm, bottom_mm))
        self._draw_rate(*panels_mm[0])
        self._draw_alpha1(*panels_mm[1])

    def _place(self, threshold: Threshold) -> float:
        return (threshold["load"] if self._is_by_load else threshold["time_s"]) or 0.0

    def _range(self, threshold: Threshold) -> tuple[float, ...]:
        return tuple(threshold["load_range"] or ()) if self._is_by_load else ()

    def _draw_zones(self, panels_mm: Sequence[tuple[float, float]]) -> None:
        across = self._across
        edges_mm = {each["bpm"]: across.mm(self._place(each)) for each in self._found}
        for zone in self._test["zones"]:
            name = zone["name"]
            left_mm = edges_mm.get(zone["from_bpm"], across.low_mm)
            right_mm = edges_mm.get(zone["to_bpm"], across.high_mm)
            self.box(f"zone name {name}", left_mm, 0.0, right_mm, _NAMES_MM)
            for top_mm, bottom_mm in panels_mm:
                self.box(f"zone {name}", left_mm, top_mm, right_mm, bottom_mm)
            if 1.1 * width_mm(name, SMALL_MM) < right_mm - left_mm:
                self.text("middle strong", (left_mm + right_mm) / 2, _NAMES_MM - 1.6, name.capitalize())

    def _draw_load_axis(self, unit: str, bottom_mm: float) -> None:
        for x_mm, text in self._across.ticks(9.0):
            self.line("axis", (x_mm, bottom_mm), (x_mm, bottom_mm + 1))
            self.text("middle", x_mm, bottom_mm + 3.6, text)
        middle_mm = (self._across.low_mm + self._across.high_mm) / 2
        self.text("middle", middle_mm, bottom_mm + 6.8, f"Load, {unit or 'in an unknown unit'}")

    def _panel(self, title: str, values: Floats, least_span: float, top_mm: float, bottom_mm: float) -> Scale:
        span = float(np.nanmax(values) - np.nanmin(values))
        panel = scale_around(values, max(least_span, 1.14 * span), bottom_mm, top_mm)  # With room for a mark.
        draw_levels(self, self._across, panel, panel.ticks(4.5))
        self.text("middle", 3.0, (top_mm + bottom_mm) / 2, title, 90)
        return panel

    def _line_values(self, name: str) -> Floats:
        return np.where(self._is_on_line, _column(self._test, name), np.nan)

    def _draw_range(self, start_mm: tuple[float, float], end_mm: tuple[float, float]) -> None:
        self.line("range", start_mm, end_mm)
        dx_mm, dy_mm = (_CAP_MM, 0.0) if start_mm[0] == end_mm[0] else (0.0, _CAP_MM)
        for x_mm, y_mm in (start_mm, end_mm):
            self.line("range", (x_mm - dx_mm, y_mm - dy_mm), (x_mm + dx_mm, y_mm + dy_mm))

    def _draw_rate(self, top_mm: float, bottom_mm: float) -> None:
        rate_bpm = self._line_values("bpm")
        reach_bpm = [bpm for each in self._found for bpm in each["bpm_range"] or ()]
        reach_bpm.append(np.nanmax(_column(self._test, "bpm")))
        panel = self._panel("Heart rate, bpm", np.append(rate_bpm, reach_bpm), 30.0, top_mm, bottom_mm)
        self.trace("ramp-rate", self._x_mm, panel.mm(rate_bpm))
        for each in self._found:
            x_mm, y_mm = self._across.mm(self._place(each)), panel.mm(each["bpm"] or math.nan)
            if range_bpm := each["bpm_range"]:
                self._draw_range((x_mm, panel.mm(range_bpm[0])), (x_mm, panel.mm(range_bpm[1])))
            if loads := self._range(each):
                self._draw_range((self._across.mm(loads[0]), y_mm), (self._across.mm(loads[1]), y_mm))
            self.line("numbered", (x_mm, y_mm), (x_mm, y_mm))
            self.text("middle strong inverse", x_mm, y_mm + 0.93, "1" if each["name"] == "first" else "2")

    def _draw_alpha1(self, top_mm: float, bottom_mm: float) -> None:
        across, thresholds = self._across, self._test["thresholds"]
        alpha1, fitted = _column(self._test, "dfa_alpha1"), self._line_values("fitted_alpha1")
        is_known = np.isfinite(alpha1 + self._x_mm)
        fitted[~np.logical_or.accumulate(is_known[::-1])[::-1]] = np.nan  # It ends with its dots.
        held = np.concatenate((alpha1, fitted, [each["dfa_alpha1"] for each in thresholds]))
        panel = self._panel("DFA alpha 1", held, 0.5, top_mm, bottom_mm)
        if is_known.any():
            self.dots("alpha1", self._x_mm[is_known], panel.mm(alpha1[is_known]), _DOTS_APART_MM)
        self.trace("regression", self._x_mm, panel.mm(fitted))
        for each in thresholds:
            y_mm, text = panel.mm(each["dfa_alpha1"]), f"{each['name']} level, {each['dfa_alpha1']:g}"
            self.line("reference", (across.low_mm, y_mm), (across.high_mm, y_mm))
            # Alpha 1 falls, so it leaves room at the end of the upper level and the start of the lower.
            css_class, x_mm = (
                ("end", across.high_mm - 1) if each["name"] == "first" else ("", across.low_mm + 1)
            )
            self.text(f"faint {css_class}", x_mm, y_mm - 0.9, text)

    @property
    def caption(self) -> str:
        by_peak = [each["by_peak_bpm"] is not None for each in self._found]
        sentences = [
            "1 and 2 are the thresholds, with their ranges." * (len(self._found) == 2),
            "The numbered mark is the threshold, with its range." * (len(self._found) == 1),
            "Alpha 1 describes the pattern of the heartbeats, and falls as the effort grows.",
            "The line through its dots is fitted against the rate."
            * bool(np.isfinite(_column(self._test, "fitted_alpha1")).any()),
            "A threshold also draws on the peak rate, so it need not lie where that line meets its level."
            * any(by_peak),
            "The curves are smoothed, and stop short of the peak.",
            "Dots are missing where the signal was lost or poor."
            * bool(np.isnan(_column(self._test, "dfa_alpha1")).any()),
        ]
        return " ".join(filter(None, sentences))
