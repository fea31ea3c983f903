"""Rate, pressure and load on one time axis, with the stages, the symptoms and the grave alarms."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats
from .course import HOLE_S, Course, Note, Stage
from .gravity import choose_gravest
from .incidents import Incident
from .measuring import SHEET_WIDTH_MM, SMALL_MM, width_mm
from .scales import TIME_AXIS_MM, Scale, draw_levels, draw_time_axis, scale_around
from .svg import Drawing, lines_through, runs, thinned
from .wording import shortened

LEFT_MM, RIGHT_MARGIN_MM = 12.0, 3.0
LABEL_DEGREES, LABEL_PITCH_MM = 30.0, 6.4
"""Labels slant, so that a faint's many can stand side by side."""
_LABELS_OF_EACH_KIND = 3
MAX_NOTE_MM, _LONGEST_REACH_MM = 26.0, 42.0
_LEADER_MM, _STAGES_MM, _BETWEEN_PANELS_MM = 3.5, 3.8, 3.0
_AFTERMATHS = ("release", "recovery")
"""These stages are neither rest nor shaded."""


class Label(NamedTuple):
    time_s: float
    text: str
    css_class: str
    kind: str
    """Labels of one kind tell of the same thing, as two asystoles of different lengths do."""


def _note_label(note: Note) -> Label:
    text = note.text
    while width_mm(text, SMALL_MM) > MAX_NOTE_MM:
        text = shortened(text, len(text) - 1)
    return Label(note.time_s, text, "drug" if note.is_drug else "symptom", kind=text)


def _labels(course: Course, alarms: Sequence[Incident], from_s: float, to_s: float) -> list[Label]:
    """The most important first: high priority, drugs, symptoms, medium priority."""
    incidents = [
        incident
        for incident in sorted(alarms, key=lambda incident: incident.rank)
        if incident.priority != "low"
    ]
    of_alarms = [
        Label(incident.start_s, incident.label, f"alarm {incident.priority}", incident.words)
        for incident in incidents
    ]
    # Symptoms are short, and remarks on the apparatus long.
    notes = sorted(dict.fromkeys(course.notes_between(from_s, to_s + 1e-3)), key=lambda note: len(note.text))
    of_notes = [_note_label(note) for note in notes]
    css_classes = ["alarm high", "drug", "symptom", "alarm medium"]
    ranked = sorted(of_alarms + of_notes, key=lambda label: css_classes.index(label.css_class))
    return [label for label in ranked if from_s <= label.time_s <= to_s]


def spread(wanted_mm: Sequence[float], latest_mm: Sequence[float]) -> list[float]:
    """Places in the same order, at least a pitch apart, as near as can be to those wanted, and none past its latest."""
    # Without the pitches, the places need only not decrease. Neighbours that would are pooled at their mean.
    groups: list[list[float]] = []
    for index, x_mm in enumerate(wanted_mm):
        groups.append([x_mm - index * LABEL_PITCH_MM])
        while len(groups) > 1 and np.mean(groups[-2]) > np.mean(groups[-1]):
            groups[-2:] = [groups[-2] + groups[-1]]
    starts_mm = [max(float(np.mean(group)), 2.0) for group in groups for _ in group]
    places_mm = [start_mm + index * LABEL_PITCH_MM for index, start_mm in enumerate(starts_mm)]
    limit_mm = math.inf
    for index in reversed(range(len(places_mm))):
        places_mm[index] = min(places_mm[index], latest_mm[index], limit_mm)
        limit_mm = places_mm[index] - LABEL_PITCH_MM
    return places_mm


class CourseFigure(Drawing):
    def __init__(
        self,
        course: Course,
        alarms: Sequence[Incident],
        height_mm: float,
        span_s: tuple[float, float] | None = None,
        paper_mm: float = SHEET_WIDTH_MM,
    ) -> None:
        has_load = bool(np.isfinite(course.load).any())
        *others, last = ["Rate", *["pressure"] * course.has_pressure, *["load"] * has_load]
        super().__init__(f"{', '.join(others)} and " * bool(others) + f"{last} over time", paper_mm)
        self.height_mm, self._course = height_mm, course
        self._from_s, self._to_s = span_s or (0.0, max(course.end_s, 1.0))
        self._time = Scale(self._from_s, self._to_s, LEFT_MM, paper_mm - RIGHT_MARGIN_MM)
        self._hole_mm = max(self._time.mm(HOLE_S) - self._time.mm(0.0), 0.1)
        self._beatless_mm = self._time.spans_mm(course.beatless_s)
        self.arrests = [s for s in alarms if s.arrest_s and s.end_s > self._from_s and s.start_s < self._to_s]
        labels = _labels(course, alarms, self._from_s, self._to_s)
        labels += self._short_manoeuvres()
        most = int((paper_mm - _LONGEST_REACH_MM) // LABEL_PITCH_MM) + 1
        self.unlabelled = max(len(labels) - most, 0)
        labels = sorted(choose_gravest(labels, lambda label: label.kind, most, _LABELS_OF_EACH_KIND))

        slant = math.sin(math.radians(LABEL_DEGREES))
        labels_mm = max(
            (slant * self._length_mm(label) + SMALL_MM + _LEADER_MM for label in labels), default=1
        )
        top_mm, bottom_mm = labels_mm + _STAGES_MM * (len(course.stages) > 1), height_mm - TIME_AXIS_MM
        self._draw_stages(labels_mm, top_mm, bottom_mm)
        tilt_s = course.tilts[0].start_s if len(course.tilts) == 1 else None
        draw_time_axis(self, self._time, top_mm, bottom_mm, tilt_s)
        self.bars("no-beats", self._beatless_mm, top_mm, bottom_mm)
        self.bars("pause", self._time.spans_mm((s.start_s, s.end_s) for s in self.arrests), top_mm, bottom_mm)
        self._draw_labels(labels, labels_mm, top_mm, bottom_mm)
        if has_load:
            load_mm = (0.24 if course.has_pressure else 0.36) * (bottom_mm - top_mm)
            self._draw_load(bottom_mm - load_mm + _BETWEEN_PANELS_MM, bottom_mm)
            bottom_mm -= load_mm
        if course.has_pressure:
            middle_mm = top_mm + 0.54 * (bottom_mm - top_mm)
            self._draw_pressure(top_mm, middle_mm - _BETWEEN_PANELS_MM)
            top_mm = middle_mm
        self._draw_rate(top_mm, bottom_mm)

    @staticmethod
    def _length_mm(label: Label) -> float:
        return 1.1 * width_mm(label.text, SMALL_MM)  # It may be bold.

    def _has_room_for_name(self, stage: Stage) -> bool:
        return (
            width_mm(stage.name, SMALL_MM)
            < self._time.inside_mm(stage.end_s) - self._time.inside_mm(stage.start_s) - 0.7
        )

    def _short_manoeuvres(self) -> list[Label]:
        return [
            Label(stage.start_s, stage.name, "stage", stage.name)
            for stage in self._course.stages
            if stage.is_manoeuvre
            and stage.name not in _AFTERMATHS
            and not self._has_room_for_name(stage)
            and self._from_s <= stage.start_s <= self._to_s
        ]

    def _draw_stages(self, names_mm: float, top_mm: float, bottom_mm: float) -> None:
        for stage in self._course.stages if top_mm > names_mm else ():
            left_mm, right_mm = self._time.inside_mm(stage.start_s), self._time.inside_mm(stage.end_s)
            if stage.is_manoeuvre and stage.name not in _AFTERMATHS and right_mm > left_mm:
                self.box("manoeuvre", left_mm, names_mm, max(right_mm - 0.2, left_mm + 0.1), bottom_mm)
            if self._has_room_for_name(stage):
                self.text("faint", left_mm + 0.5, top_mm - 1.1, stage.name)

    def _draw_labels(self, labels: Sequence[Label], foot_mm: float, top_mm: float, bottom_mm: float) -> None:
        reach = math.cos(math.radians(LABEL_DEGREES))
        wanted_mm = [self._time.inside_mm(label.time_s) for label in labels]
        latest_mm = [self.width_mm - 1 - reach * self._length_mm(label) for label in labels]
        for label, x_mm, place_mm in zip(labels, wanted_mm, spread(wanted_mm, latest_mm), strict=True):
            self.line(f"leader {label.css_class}", (place_mm, foot_mm - _LEADER_MM), (x_mm, foot_mm))
            self.line(f"moment {label.css_class}", (x_mm, top_mm), (x_mm, bottom_mm))
            self.text(label.css_class, place_mm + 0.5, foot_mm - _LEADER_MM - 0.2, label.text, LABEL_DEGREES)

    def _panel(self, title: str, top_mm: float, bottom_mm: float, values: Floats) -> Scale:
        """Its scale holds the usual range, so that a steady trace looks steady, and every value."""
        low, high = np.nanmin(values), np.nanmax(values)
        tick_step = next(
            (s for s in (10, 20, 40, 50) if s * (bottom_mm - top_mm) / (high - low + s) >= 3.2), 100
        )
        panel = Scale(10 * math.floor(low / 10), 10 * math.ceil(high / 10), bottom_mm, top_mm)
        ticks = np.arange(tick_step * math.ceil(panel.low / tick_step), panel.high + 1, tick_step)
        draw_levels(self, self._time, panel, [(panel.mm(tick), f"{tick:.0f}") for tick in ticks.tolist()])
        self.text("middle", 3.0, (top_mm + bottom_mm) / 2, title, 90)
        return panel

    def _draw_pressure(self, top_mm: float, bottom_mm: float) -> None:
        course, span_s = self._course, (self._from_s, self._to_s + 1e-3)
        values = np.concatenate([*course.pressures.between(*span_s)[1:], (50.0, 140.0)])
        panel = self._panel("Pressure, mmHg", top_mm, bottom_mm, values)
        time_s, *pressures_mmhg = course.pulses.between(*span_s)
        x_mm, (upper_mm, lower_mm) = self._time.mm(time_s), map(panel.mm, pressures_mmhg)
        outlines = []
        for run in runs(np.isfinite(lower_mm), np.diff(x_mm, prepend=x_mm[:1]) > self._hole_mm):
            there, back = (
                np.array(thinned(x_mm[run], upper_mm[run])),
                np.array(thinned(x_mm[run], lower_mm[run])),
            )
            outlines.append(lines_through(*np.concatenate((there, back[:, ::-1]), axis=1)))
        self.path("pulse-pressure", "".join(outlines))
        self.trace("pressure systolic", x_mm, upper_mm, self._hole_mm)
        self.trace("pressure diastolic", x_mm, lower_mm, self._hole_mm)

        time_s, *pressures_mmhg = course.cuffs.between(*span_s)
        places_mm = np.array([self._time.mm(time_s), *map(panel.mm, pressures_mmhg)]).round(1)
        marks = (
            f"M{x:g} {upper:g}l-.8 -1.4h1.6z" + f"V{lower:g}l-.8 1.4h1.6l-.8 -1.4z" * math.isfinite(lower)
            for x, upper, lower in places_mm.T.tolist()
        )
        self.path("cuff", "".join(dict.fromkeys(marks)))

    def _draw_load(self, top_mm: float, bottom_mm: float) -> None:
        course = self._course
        inside = course.beats_between(self._from_s, self._to_s + 1e-3)
        panel = scale_around(np.append(course.load[inside], 0.0), 1.0, bottom_mm, top_mm)
        draw_levels(self, self._time, panel, panel.ticks(3.2))
        title = ", ".join(filter(None, ("Load", course.load_unit)))
        self.text("middle", 3.0, (top_mm + bottom_mm) / 2, title, 90)
        self.trace("load", self._time.mm(course.beat_s[inside]), panel.mm(course.load[inside]), self._hole_mm)

    def _draw_rate(self, top_mm: float, bottom_mm: float) -> None:
        inside = self._course.beats_between(self._from_s, self._to_s + 1e-3)
        time_s, rate_bpm = self._course.beat_s[inside], self._course.rate_bpm[inside].copy()
        values = np.concatenate((rate_bpm, (0.0 if self.arrests else 50.0, 110.0)))
        title = "Pulse, bpm" if self._course.has_pulse_beats else "Rate, bpm"
        panel = self._panel(title, top_mm, bottom_mm, values)
        for arrest in self.arrests:  # False beats may fill it.
            rate_bpm[slice(*time_s.searchsorted((arrest.start_s + 0.1, arrest.end_s + 0.1)))] = np.nan
        self.trace("rate", self._time.mm(time_s), panel.mm(rate_bpm), self._hole_mm)

    @property
    def caption(self) -> str:
        course = self._course
        sentences = [
            "Systolic and diastolic pressure of each pulse; a hole is unknown."
            * bool(len(course.pulses.time_s)),
            "Triangles are cuff readings." * bool(len(course.cuffs.time_s)),
            "The rate is a mean over about 4 s.",
            "A red bar is a pause." * bool(self.arrests),
            "In a grey bar no beats could be read." * bool(self._beatless_mm),
            f"Notes and alarms with no label here: {self.unlabelled:,}." * bool(self.unlabelled),
        ]
        return " ".join(filter(None, sentences))
