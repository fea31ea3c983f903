"""The printed trends: the alarms, the intervals, the rate and the indices of every beat, on one time axis."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ...alarms.history import Episode
from ...base.arrays import Floats
from ...base.columns import Column, without
from ...base.events import Label
from ...base.summaries import Summary
from .course import HOLE_S, Course, exercise_of
from .gravity import lanes
from .measuring import SHEET_WIDTH_MM, SMALL_MM, width_mm
from .plotted import levels
from .scales import TIME_AXIS_MM, Scale, draw_levels, draw_time_axis, scale_around
from .svg import Drawing, column_starts
from .tape import OCCASIONAL_TRENDS
from .wording import shortened

MAX_NAMED_PHASES = 30
LOG_SCALE_FROM_MS = 3000
"""On a linear scale, a pause would flatten the rest of the tachogram."""
COLUMN_MM, MEAN_COLUMN_MM = 0.25, 0.75
CROWDED_BEATS_PER_MM = 40
"""From here on a trace is a band between its extremes, and its mean is drawn over it."""
_LEFT_MM, _RIGHT_MARGIN_MM = 11.0, 3.0
_TITLE_MM, _LANE_MM, _PANEL_MM, _LEAST_PANEL_MM, _MOST_HEIGHT_MM = 4.6, 1.8, 19.0, 10.0, 225.0
_TICKS_APART_MM = 3.4
_LINE_CLASSES = ("first", "second")
"""For the lines that share a panel. They differ in width and darkness too, for a grey print."""


def _log_ticks(scale: Scale) -> list[tuple[float, str]]:
    """The finest round values that have room on a scale of logarithms."""
    decade_mm = scale.mm(0.0) - scale.mm(1.0)
    choices = (((1, 2, 5), 0.3), ((1, 3), 0.47))
    factors = next((each for each, apart in choices if apart * decade_mm >= _TICKS_APART_MM), (1,))
    values = (f * 10**power for power in range(math.floor(scale.low), math.ceil(scale.high)) for f in factors)
    return [(scale.mm(math.log10(v)), f"{v:.0f}") for v in values if scale.low <= math.log10(v) <= scale.high]


class Trends(Drawing):
    def __init__(
        self,
        summary: Summary,
        course: Course,
        alarms: Sequence[Episode],
        panels: Sequence[Sequence[Column]],
        values: Mapping[str, Floats],
        paper_mm: float = SHEET_WIDTH_MM,
    ) -> None:
        super().__init__(
            "Trends of the intervals, the rate and the indices, with phases and alarms", paper_mm
        )
        self._course, self._values, self._baseline = course, values, summary["baseline"]
        self._summary = summary
        self._time = time = Scale(0.0, max(course.end_s, 1.0), _LEFT_MM, paper_mm - _RIGHT_MARGIN_MM)
        self._x_mm, self._hole_mm = time.mm(course.beat_s), time.mm(HOLE_S) - time.mm(0.0)
        self._is_crowded = len(course.beat_s) > CROWDED_BEATS_PER_MM * paper_mm
        alarm_lanes = lanes(alarms)
        self._has_alarms = bool(alarm_lanes)
        top_mm = _TITLE_MM * (1 < len(summary["phases"]) <= MAX_NAMED_PHASES)
        lanes_end_mm = top_mm + len(alarm_lanes) * (_TITLE_MM + _LANE_MM)
        # Breathing and load share the room of the other panels, so that they add no page.
        usual_mm = (_TITLE_MM + _PANEL_MM) * sum(
            len(without(OCCASIONAL_TRENDS, columns[:1])) for columns in panels
        )
        room_mm = min(_MOST_HEIGHT_MM - lanes_end_mm, usual_mm) / len(panels) - _TITLE_MM
        panel_mm = max(room_mm, _LEAST_PANEL_MM)
        bottom_mm = lanes_end_mm + len(panels) * (_TITLE_MM + panel_mm)
        self.height_mm = bottom_mm + TIME_AXIS_MM
        if top_mm:
            self._draw_phases(summary, bottom_mm)
        draw_time_axis(self, time, top_mm, bottom_mm)
        for title, episodes in alarm_lanes.items():
            self._draw_lane(title, episodes, top_mm + _TITLE_MM)
            top_mm += _TITLE_MM + _LANE_MM
        for columns in panels:
            self._draw_panel(columns, top_mm + _TITLE_MM, top_mm + _TITLE_MM + panel_mm)
            top_mm += _TITLE_MM + panel_mm

    def _draw_phases(self, summary: Summary, bottom_mm: float) -> None:
        for number, phase in enumerate(summary["phases"], 1):
            left_mm, right_mm = self._time.inside_mm(phase["start_s"]), self._time.inside_mm(phase["end_s"])
            if number % 2 == 0:
                self.box("manoeuvre", left_mm, 0.0, right_mm, bottom_mm)
            names = f"{number} {shortened(phase['label'])}", str(number)
            if name := next((n for n in names if width_mm(n, SMALL_MM) + 1 < right_mm - left_mm), ""):
                self.text("faint", left_mm + 0.5, 3.2, name)

    def _draw_lane(self, title: str, episodes: Sequence[Episode], top_mm: float) -> None:
        time, count = self._time, sum(episode.count for episode in episodes)
        self.text("title", _LEFT_MM, top_mm - 0.9, f"{title} ({count:,})")
        edges_mm = time.spans_mm((episode.alert.time_s, episode.end_s) for episode in episodes)
        self.bars(f"lane {episodes[0].alert.priority}", edges_mm, top_mm, top_mm + _LANE_MM)

    def _draw_title(self, columns: Sequence[Column], y_mm: float) -> None:
        title = columns[0].title if len(columns) > 1 else columns[0].caption
        self.text("title", _LEFT_MM, y_mm, title)
        x_mm = _LEFT_MM + width_mm(title, SMALL_MM) + 4
        for column, css_class in zip(columns, _LINE_CLASSES, strict=False) if len(columns) > 1 else ():
            self.line(f"trend {css_class}", (x_mm, y_mm - 0.9), (x_mm + 4, y_mm - 0.9))
            self.text("faint", x_mm + 5, y_mm, column.unit)
            x_mm += width_mm(column.unit, SMALL_MM) + 8

    def _draw_panel(self, columns: Sequence[Column], top_mm: float, bottom_mm: float) -> None:
        time, first = self._time, columns[0]
        self._draw_title(columns, top_mm - 0.9)
        self.bars("no-beats", time.spans_mm(self._course.beatless_s), top_mm, bottom_mm)
        lines = np.array([self._values[column.name] for column in columns])
        if not np.isfinite(lines).any():
            draw_levels(self, time, Scale(0.0, 1.0, bottom_mm, top_mm), [])
            self.text("middle faint", (time.low_mm + time.high_mm) / 2, (top_mm + bottom_mm) / 2, "no values")
            return
        is_tachogram = first.name == "rr_ms"
        if is_log := is_tachogram and np.nanmax(lines) > LOG_SCALE_FROM_MS:
            lines = np.log10(np.maximum(lines, 1.0))
        marked = levels(first, self._summary)
        scale = scale_around(np.append(lines, marked), 0.0 if is_log else first.least_span, bottom_mm, top_mm)
        draw_levels(self, time, scale, _log_ticks(scale) if is_log else scale.ticks(_TICKS_APART_MM))
        self._draw_lines(scale.mm(lines))
        if is_tachogram:
            is_pause = (self._course.label == Label.PAUSE) & np.isfinite(lines[0])
            self.dots("pauses", self._x_mm[is_pause], scale.mm(lines[0][is_pause]))
        for y_mm in map(scale.mm, marked):
            self.line("level", (time.low_mm, y_mm), (time.high_mm, y_mm))
        if first.name in self._baseline and not is_log:
            y_mm = scale.inside_mm(self._baseline[first.name])
            self.line("reference", (time.low_mm, y_mm), (time.high_mm, y_mm))

    def _draw_lines(self, lines_mm: Floats) -> None:
        css_classes = list(zip(_LINE_CLASSES, lines_mm, strict=False))
        if not self._is_crowded:
            for css_class, y_mm in reversed(css_classes):
                self.trace(f"trend {css_class}", self._x_mm, y_mm, self._hole_mm, COLUMN_MM)
            return
        for css_class, y_mm in css_classes:
            self.trace(f"extremes {css_class}", self._x_mm, y_mm, self._hole_mm, COLUMN_MM)
        starts = column_starts(self._x_mm, MEAN_COLUMN_MM)
        for css_class, y_mm in reversed(css_classes):
            is_known = np.isfinite(y_mm)
            counts = np.add.reduceat(is_known, starts, dtype=float)
            counts[counts == 0] = np.nan
            mean_x_mm, mean_y_mm = (
                np.add.reduceat(np.where(is_known, mm, 0.0), starts) / counts for mm in (self._x_mm, y_mm)
            )
            self.trace(f"trend {css_class}", mean_x_mm, mean_y_mm, 2 * MEAN_COLUMN_MM)

    @property
    def caption(self) -> str:
        sentences = [
            "Alarms are at the top, marked !!! for high, !! for medium and ! for low priority."
            * self._has_alarms,
            "Each pale band reaches to the highest and lowest value of any beat, and its line is the mean."
            * self._is_crowded,
            "Red dots are pauses." * bool((self._course.label == Label.PAUSE).any()),
            "In a grey bar no beats could be read." * bool(self._course.beatless_s),
            "Dotted lines are alpha 1's levels for the thresholds." * bool(exercise_of(self._summary)),
            "Dashed lines are baselines. An index is absent while it warms up or its window cannot be trusted.",
        ]
        return " ".join(filter(None, sentences))
