"""The ECG and the pressure wave around an event, on paper that can be measured."""

import math
from typing import NamedTuple

import numpy as np

from ...alarms.general import VENTRICULAR
from ...base.arrays import Floats
from ...base.events import LABEL_NAMES, Label
from ...base.text import clock_text
from .course import Course
from .incidents import Incident
from .measuring import SHEET_WIDTH_MM, SMALL_MM, width_mm
from .svg import NARROW_MM, Drawing
from .tape import Tape

MM_PER_S, MM_PER_MV = 25.0, 10.0
LEFT_MM = 10.0
ROW_S = (SHEET_WIDTH_MM - LEFT_MM) / MM_PER_S
AROUND_S = 3.0
"""The least that is shown before and after an arrest."""
BIG_SQUARE_MM = 5.0
LOWEST_ROW_MM, HIGHEST_ROW_MM = 10.0, 35.0
UNDER_ECG_MM, ALONE_MM, LOWEST_WAVE_MM = 12.0, 21.0, 8.0
"""The height of a row of the pressure wave."""
_USUAL_BEAT_MM = (3.0, 26.0)
"""A beat outside these is drawn at another gain."""
_UNCALIBRATED_BEAT_MM = 12.0
_POSSIBLE_BEAT_MV = (0.01, 100.0)
_HEAD_MM, _BETWEEN_ROWS_MM, _OMISSION_MM = 3.4, 1.0, 5.0
_BEATS_ON_EACH_SIDE = 2
_NAMED_LABELS = (Label.ECTOPIC, Label.MISSED, Label.EXTRA, Label.NOISY)


class EcgScale(NamedTuple):
    mm_per_unit: float
    mm_per_mv: float | None
    """None if the ECG's unit is not known."""

    @classmethod
    def of(cls, usual_height: float, mv_per_unit: float | None) -> "EcgScale":
        if not (mv_per_unit and _POSSIBLE_BEAT_MV[0] < mv_per_unit * usual_height < _POSSIBLE_BEAT_MV[1]):
            return cls(_UNCALIBRATED_BEAT_MM / (usual_height or 1.0), None)
        gain = MM_PER_MV * (2 if MM_PER_MV * mv_per_unit * usual_height < _USUAL_BEAT_MM[0] else 1)
        while gain * mv_per_unit * usual_height > _USUAL_BEAT_MM[1]:
            gain /= 2
        return cls(gain * mv_per_unit, gain)

    @property
    def words(self) -> str:
        if self.mm_per_mv is None:
            return "The ECG's unit is unknown, so its height is not calibrated."
        scaled = f"The ECG is scaled to {self.mm_per_mv:g} mm/mV, in place of the usual {MM_PER_MV:g}."
        return (
            f"{MM_PER_MV:g} mm/mV, with a calibration pulse of 1 mV."
            if self.mm_per_mv == MM_PER_MV
            else scaled
        )


class _Row(NamedTuple):
    start_s: float
    time_s: Floats
    ecg_mm: Floats
    paper_mm: float


def _span_of_arrest_s(arrest: Incident, course: Course) -> tuple[float, float]:
    """With a few beats on each side, as far as they lie within a row of it."""
    first, last = course.beat_s.searchsorted((arrest.start_s - 0.1, arrest.end_s - 0.1))
    before_s = course.beat_s[:first][-_BEATS_ON_EACH_SIDE:]
    after_s = course.beat_s[last:][: _BEATS_ON_EACH_SIDE + 1]
    from_s = min([arrest.start_s - AROUND_S, *(before_s - 0.5)])
    to_s = max([arrest.end_s + AROUND_S, *(after_s + 0.6)])
    return max(from_s, arrest.start_s - ROW_S), min(to_s, arrest.end_s + ROW_S)


def _span_s(incident: Incident, course: Course) -> tuple[float, float]:
    """What to show: a whole arrest, or else the time at which things were worst."""
    if incident.arrest_s:
        return _span_of_arrest_s(incident, course)
    from_s, to_s = incident.start_s - AROUND_S, incident.end_s + 1e-3  # An alarm rings after its cause.
    lowest = None
    if incident.name in ("presyncope", "hypotension", "orthostatic_hypotension"):
        lowest = course.lowest_pressure(from_s, to_s)
    elif incident.name in ("bradycardia", "rate_drop", "slow_rate", "slowest_rate"):
        lowest = course.lowest_rate(from_s, to_s)
    middle_s = lowest.time_s if lowest else from_s
    return middle_s - ROW_S, middle_s + ROW_S * (2 if incident.name in VENTRICULAR else 1)


class PaperStrip(Drawing):
    """Empty if there is neither an ECG nor a pressure wave at that time."""

    def __init__(
        self,
        incident: Incident,
        course: Course,
        tape: Tape,
        scale: EcgScale,
        room_mm: float,
        paper_mm: float = SHEET_WIDTH_MM,
    ) -> None:
        self.incident, self._course, self._tape, self._scale = incident, course, tape, scale
        self._room_mm, self._row_s = room_mm, (paper_mm - LEFT_MM) / MM_PER_S
        rows = [self._read_row(start_s) for start_s in self._row_starts_s()]
        self.has_ecg = any(np.isfinite(row.ecg_mm).any() for row in rows)
        waves = [tape.waves.pressure_wave.between(row.start_s, row.start_s + self._row_s)[1] for row in rows]
        known_mmhg = (mmhg := np.concatenate(waves))[np.isfinite(mmhg)]
        self._has_wave, self._is_clipped = bool(len(known_mmhg)), False
        super().__init__("ECG around an alarm" if self.has_ecg else "Pressure wave around an alarm", paper_mm)
        if self._has_wave:
            self._low_mmhg = 20 * math.floor(known_mmhg.min() / 20)
            self._high_mmhg = max(20 * math.ceil(known_mmhg.max() / 20), self._low_mmhg + 60)
        self._wave_mm = (UNDER_ECG_MM if self.has_ecg else ALONE_MM) * self._has_wave
        if self.has_ecg or self._has_wave:
            self._draw_rows(self._fitting(rows, room_mm))

    def narrow(self) -> "PaperStrip":
        """For a phone, in more and shorter rows."""
        room_mm = self._room_mm * SHEET_WIDTH_MM / NARROW_MM
        return PaperStrip(self.incident, self._course, self._tape, self._scale, room_mm, NARROW_MM)

    def _row_starts_s(self) -> list[float]:
        """Whole rows, with the incident in their middle. Of very many, only the first and the last that could fit."""
        from_s, to_s = _span_s(self.incident, self._course)
        from_s, to_s = max(from_s, 0.0), min(to_s, self._course.end_s)
        count = max(math.ceil((to_s - from_s) / self._row_s - 1e-6), 1)
        length_s = count * self._row_s
        start_s = max(min((from_s + to_s - length_s) / 2, self._course.end_s - length_s), 0.0)
        most = int(self._room_mm // (_HEAD_MM + LOWEST_WAVE_MM))
        numbers = range(count) if count <= 2 * most else [*range(most), *range(count - most, count)]
        return [start_s + self._row_s * number for number in numbers]

    def _read_row(self, start_s: float) -> _Row:
        """Each row is as high as its trace needs, and has that trace in its middle."""
        time_s, values = self._tape.waves.ecg.between(start_s, start_s + self._row_s)
        ecg_mm = values * self._scale.mm_per_unit
        if not np.isfinite(ecg_mm).any():
            return _Row(start_s, time_s, ecg_mm, LOWEST_ROW_MM)
        low_mm, level_mm, high_mm = np.nanpercentile(ecg_mm, (0, 50, 100))
        needed_mm = BIG_SQUARE_MM * math.ceil((high_mm - low_mm + 1) / BIG_SQUARE_MM)
        paper_mm = min(max(needed_mm, LOWEST_ROW_MM, self._scale.mm_per_mv or 0), HIGHEST_ROW_MM)
        middle_mm = np.clip((low_mm + high_mm) / 2, level_mm - 0.45 * paper_mm, level_mm + 0.45 * paper_mm)
        return _Row(start_s, time_s, ecg_mm - middle_mm, paper_mm)

    def _row_mm(self, row: _Row) -> float:
        return _HEAD_MM + row.paper_mm * self.has_ecg + self._wave_mm + _BETWEEN_ROWS_MM

    def _fitting(self, rows: list[_Row], room_mm: float) -> list[_Row]:
        """For a long arrest the pressure wave is drawn lower. If that is not enough, its middle is left out."""
        if self._has_wave and (excess_mm := sum(map(self._row_mm, rows)) - room_mm) > 0:
            self._wave_mm = max(self._wave_mm - math.ceil(excess_mm / len(rows)), LOWEST_WAVE_MM)
        if sum(map(self._row_mm, rows)) > room_mm:
            room_mm -= _OMISSION_MM
        while len(rows) > 2 and sum(map(self._row_mm, rows)) > room_mm:
            del rows[len(rows) // 2]
        return rows

    def _draw_rows(self, rows: list[_Row]) -> None:
        due_s = rows[0].start_s
        for row in rows:
            if (omitted_s := row.start_s - due_s) > 1:
                words = f"{omitted_s:,.0f} s are left out here. The viewer shows them."
                self.text("middle", self.width_mm / 2, self.height_mm + 3.2, words)
                self.height_mm += _OMISSION_MM
            top_mm = self.height_mm + _HEAD_MM
            if self.has_ecg:
                self._draw_ecg(row, top_mm)
            if self._has_wave:
                self._draw_wave(row, top_mm + row.paper_mm * self.has_ecg)
            self._draw_beats(row, top_mm)
            self.height_mm, due_s = self.height_mm + self._row_mm(row), row.start_s + self._row_s

    def _grid(
        self, css_class: str, top_mm: float, height_mm: float, across_mm: float, down_mm: float
    ) -> None:
        uprights = (
            f"M{x:g} {top_mm:g}v{height_mm:g}" for x in np.arange(LEFT_MM, self.width_mm + 0.1, across_mm)
        )
        levels = (
            f"M{LEFT_MM:g} {top_mm + y:g}H{self.width_mm:g}" for y in np.arange(0, height_mm + 0.1, down_mm)
        )
        self.path(css_class, "".join((*uprights, *levels)))

    def _draw_ecg(self, row: _Row, top_mm: float) -> None:
        self._grid("small-squares", top_mm, row.paper_mm, 1.0, 1.0)
        self._grid("big-squares", top_mm, row.paper_mm, BIG_SQUARE_MM, BIG_SQUARE_MM)
        half_mm = row.paper_mm / 2
        self._is_clipped |= bool((np.abs(row.ecg_mm) > half_mm).any())
        y_mm = top_mm + half_mm - np.clip(row.ecg_mm, -half_mm, half_mm)
        self.trace("ecg", LEFT_MM + MM_PER_S * (row.time_s - row.start_s), y_mm)
        if (pulse_mm := self._scale.mm_per_mv) and pulse_mm <= row.paper_mm:
            foot_mm = top_mm + BIG_SQUARE_MM * math.ceil((half_mm + pulse_mm / 2) / BIG_SQUARE_MM)
            self.path("calibration", f"M1 {foot_mm:g}h1.5v{-pulse_mm:g}h{BIG_SQUARE_MM:g}v{pulse_mm:g}h1.5")

    def _draw_wave(self, row: _Row, top_mm: float) -> None:
        top_mm, height_mm = top_mm + 0.8, self._wave_mm - 0.8
        self._grid("rule", top_mm, height_mm, BIG_SQUARE_MM, height_mm / 2)
        self.text("end pressure-scale", LEFT_MM - 1, top_mm + 1.9, f"{self._high_mmhg}")
        self.text("end pressure-scale", LEFT_MM - 1, top_mm + height_mm / 2 + 0.9, "mmHg")
        self.text("end pressure-scale", LEFT_MM - 1, top_mm + height_mm, f"{self._low_mmhg}")
        time_s, mmhg = self._tape.waves.pressure_wave.between(row.start_s, row.start_s + self._row_s)
        y_mm = top_mm + height_mm * (self._high_mmhg - mmhg) / (self._high_mmhg - self._low_mmhg)
        self.trace("pressure", LEFT_MM + MM_PER_S * (time_s - row.start_s), y_mm)

    def _draw_beats(self, row: _Row, top_mm: float) -> None:
        """Over the paper: the time, each beat's tick, and the intervals in ms."""
        course, incident = self._course, self.incident

        def x_mm(time_s: float) -> float:
            return LEFT_MM + MM_PER_S * min(max(time_s - row.start_s, 0.0), self._row_s)

        self.text("faint", 0, top_mm - 1, clock_text(row.start_s))
        inside = course.beats_between(row.start_s, row.start_s + self._row_s)
        for beat_s, rr_ms, label in zip(
            course.beat_s[inside], course.rr_ms[inside], course.label[inside], strict=True
        ):
            self.line("axis", (x_mm(beat_s), top_mm - 1.8), (x_mm(beat_s), top_mm))
            if math.isnan(rr_ms) or (
                incident.arrest_s and incident.start_s + 0.1 < beat_s < incident.end_s + 0.1
            ):
                continue
            left_mm, right_mm = x_mm(beat_s - rr_ms / 1000), x_mm(beat_s)
            doubt = f" {LABEL_NAMES[int(label)]}" * (label in _NAMED_LABELS)
            fitting = (
                t
                for t in (f"{rr_ms:.0f}{doubt}", f"{rr_ms:.0f}")
                if width_mm(t, SMALL_MM) + 1 < right_mm - left_mm
            )
            if text := next(fitting, ""):
                self.text("middle faint", (left_mm + right_mm) / 2, top_mm - 1, text)
        left_mm, right_mm = x_mm(incident.start_s), x_mm(incident.end_s)
        if incident.arrest_s and right_mm > left_mm:
            self.box("pause", left_mm, top_mm - 0.6, right_mm, top_mm)
            if 1.1 * width_mm(incident.label, SMALL_MM) + 2 < right_mm - left_mm:
                self.text("middle alarm high", (left_mm + right_mm) / 2, top_mm - 1.2, incident.label)

    @property
    def caption(self) -> str:
        sentences = [
            f"{MM_PER_S:g} mm/s when printed at 100 %.",
            self._scale.words if self.has_ecg else "There is no ECG here, so this is the pressure wave.",
            "The trace is cut off at the paper's edge." * self._is_clipped,
            "The pressure wave is under the ECG." * (self.has_ecg and self._has_wave),
            f"{'Pulse intervals' if self._course.has_pulse_beats else 'Intervals'} are in ms.",
        ]
        return " ".join(filter(None, sentences))
