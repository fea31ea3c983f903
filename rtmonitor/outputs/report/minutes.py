"""The table by the minute. To fit its room it goes into two columns, and then joins minutes."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...base.pressure import pressure_text
from ...base.text import alarm_words, clock_text
from .course import Course, Stage
from .findings import Findings
from .measuring import CELL_PADDING_MM, GAP_MM, SHEET_WIDTH_MM, SMALL_MM, paragraph_mm, row_mm
from .wording import minutes_text

MAX_REMARKS = 8
FIGURE_WIDTHS_MM = (13.5, 8.8, 12.7, 13.2, 11.0)
"""Of the columns before the remarks. Without pressure there are the first three."""
BETWEEN_HALVES_MM = 4.0
_JOINED_MINUTES = (
    *((1, 1), (2, 1), (5, 1), (10, 1), (5, 2), (10, 2), (10, 3), (10, 5)),
    *((minutes, minutes) for minutes in (10, 15, 30, 60, 120, 240, 720, 1440, 10080)),
)
"""How many minutes a row joins, at rest and in a manoeuvre. The first choice that fits the page is taken."""
_IN_HOURS_FROM_S = 6 * 3600
_LEAST_ROW_S, _MOST_BY_MINUTE_S = 5.0, 180.0
_ONE_LINE_MM = row_mm([""], [1.0])
_UNKNOWN, _MINUS = "\N{EN DASH}", "\N{MINUS SIGN}"


class Remark(NamedTuple):
    time_s: float
    text: str
    importance: int
    """The lowest is the last to be left out. An alarm of high priority has 0, and is printed in bold."""
    times: int = 1


@dataclass(frozen=True)
class Row:
    figures: Sequence[str] = ()
    remarks: Sequence[Remark] = ()
    heading: str = ""
    """A row with one begins a stage."""


def _remarks(course: Course, findings: Findings) -> list[Remark]:
    importance = {"high": 0, "medium": 2, "low": 4, None: 4}
    remarks = [
        Remark(incident.start_s, incident.label, importance[incident.priority], incident.count)
        for incident in findings.incidents
    ]
    remarks += [
        Remark(each.alert.time_s, alarm_words(each.alert.name), 3, each.count) for each in findings.faults
    ]
    remarks += [Remark(note.time_s, note.text, 1) for note in course.notes]
    if len(course.pulses.time_s):  # Otherwise they fill the columns of pressure.
        readings = zip(*course.cuffs, strict=True)
        remarks += [Remark(time_s, f"cuff {pressure_text(*mmhg)}", 3) for time_s, *mmhg in readings]
    return sorted(remarks)


def _condensed(remarks: Sequence[Remark], arrests_s: dict[str, float]) -> list[Remark]:
    """A row's remarks: each text once, the longest arrest for all arrests, and only the most important of too many."""
    alike: dict[str | None, list[Remark]] = {}
    for remark in remarks:
        alike.setdefault(None if remark.text in arrests_s else remark.text, []).append(remark)
    chosen = []
    for group in alike.values():
        worst = max(group, key=lambda remark: arrests_s.get(remark.text, 0.0))
        times = sum(remark.times for remark in group)
        among = f" (longest of {times:,})" if worst.text in arrests_s else f" ({times:,} times)"
        chosen.append(worst._replace(text=worst.text + among * (times > 1)))
    kept = sorted(sorted(chosen, key=lambda remark: remark.importance)[:MAX_REMARKS])
    return kept + [Remark(math.inf, f"and {len(chosen) - len(kept)} more", 4)] * (len(chosen) > len(kept))


def _edges_s(
    stage: Stage, zero_s: float, row_s: float, by_minute_s: tuple[float, float] | None
) -> list[float]:
    """The edges of a stage's rows, counted from `zero_s`.

    Within `by_minute_s` each minute has its own row. A few seconds at either end join the row beside them.
    """
    from_s, to_s = stage.start_s - zero_s, stage.end_s - zero_s
    inner_s = row_s * np.arange(from_s // row_s, to_s // row_s + 1)
    if by_minute_s and row_s < 3600:
        first, last = ((edge_s - zero_s) // 60 for edge_s in by_minute_s)
        inner_s = np.union1d(inner_s, 60 * np.arange(first, last + 2))
    return [from_s, *inner_s[(inner_s > from_s + _LEAST_ROW_S) & (inner_s < to_s - _LEAST_ROW_S)], to_s]


def _event_span_s(findings: Findings) -> tuple[float, float] | None:
    """The few minutes that lead to the gravest collapse."""
    if not (event := findings.gravest_collapse):
        return None
    worst_s = event.gravest.start_s
    return max(event.start_s - 60, worst_s - _MOST_BY_MINUTE_S), worst_s + 60


def _span_text(from_s: float, to_s: float, row_s: float) -> str:
    """A row is named by the minute that it ends, as laboratories count: the first after the tilt is 1."""
    if row_s >= 3600:
        first, last = math.floor(from_s / 3600), math.ceil((to_s - _LEAST_ROW_S) / 3600)
        return (f"{first} to {last} h" if last < 100 else f"{first}\N{EN DASH}{last}").replace("-", _MINUS)
    if to_s <= 0:
        nearest, farthest = round(-to_s / 60) + 1, math.ceil((-from_s - _LEAST_ROW_S) / 60)
        return f"{_MINUS}{farthest} to " * (farthest > nearest) + f"{_MINUS}{nearest}"
    first, last = round(from_s / 60) + 1, math.ceil((to_s - _LEAST_ROW_S) / 60)
    return f"{first}" + f"\N{EN DASH}{last}" * (last > first)


class MinuteTable:
    def __init__(self, course: Course, findings: Findings, room_mm: float) -> None:
        self._course, self._remarks = course, _remarks(course, findings)
        self._grave = [incident for incident in findings.incidents if incident.priority == "high"]
        self._arrests_s = {
            incident.label: incident.arrest_s for incident in findings.incidents if incident.arrest_s
        }
        self._by_minute_s = _event_span_s(findings)
        self.unit = "hour" if course.end_s >= _IN_HOURS_FROM_S else "minute"
        self.header = [self.unit.capitalize(), "Pulse" if course.has_pulse_beats else "Rate", "Range"]
        self.header += ["Pressure", "Lowest"] * course.has_pressure
        self.widths_mm = FIGURE_WIDTHS_MM[: len(self.header)]
        self.halves: list[list[Row]] = []
        self.caption, self.height_mm = "", 0.0
        whole = [Stage("", 0.0, course.end_s, False)]
        choices = [m for m in _JOINED_MINUTES if m[0] >= 60 or self.unit == "minute"]
        # With rows of over an hour, the stages would have little more than their headings.
        by_stage = [(course.stages, m) for m in choices if m[0] <= 60 and len(course.stages) > 1]
        for stages, minutes in [*by_stage, *((whole, m) for m in choices)]:
            if self._lay_out(stages, minutes, room_mm):
                break

    def _lay_out(self, stages: Sequence[Stage], minutes: tuple[int, int], room_mm: float) -> bool:
        """Returns whether it fits."""
        rows_s = [60.0 * minutes[stage.is_manoeuvre] for stage in stages]
        count = sum((s.end_s - s.start_s) / row_s for s, row_s in zip(stages, rows_s, strict=True))
        if max(count, len(stages)) * _ONE_LINE_MM > 2 * room_mm:
            return False
        rows = list(self._rows(stages, rows_s))
        self.caption = self._caption(stages, minutes)
        around_mm = _ONE_LINE_MM + GAP_MM + paragraph_mm(self.caption, SMALL_MM)
        self.halves, self.height_mm = [rows], around_mm + sum(self._heights_mm(rows, SHEET_WIDTH_MM))
        if self.height_mm > room_mm and len(rows) > 3:
            ends_mm = np.cumsum(self._heights_mm(rows, (SHEET_WIDTH_MM - BETWEEN_HALVES_MM) / 2))
            taller_mm = np.maximum(ends_mm, ends_mm[-1] - ends_mm)
            last = int(np.where([bool(row.heading) for row in rows], np.inf, taller_mm).argmin())
            left, right = rows[: last + 1], rows[last + 1 :]
            headings = [row.heading for row in left if row.heading]
            if headings and right and not right[0].heading:
                right.insert(0, Row(heading=f"{headings[-1]}, continued"))
            self.halves, self.height_mm = [left, right], around_mm + taller_mm[last] + _ONE_LINE_MM
        return self.height_mm <= room_mm

    def _heights_mm(self, rows: Sequence[Row], width_mm: float) -> list[float]:
        room_mm = (width_mm - sum(self.widths_mm) - CELL_PADDING_MM) / 1.04  # Some are bold.
        return [row_mm([", ".join(remark.text for remark in row.remarks)], [room_mm]) for row in rows]

    def _rows(self, stages: Sequence[Stage], rows_s: Sequence[float]) -> Iterator[Row]:
        for index, (stage, row_s) in enumerate(zip(stages, rows_s, strict=True)):
            counts_back = index == 0 and len(stages) > 1 and not stage.is_manoeuvre
            if stage.name:
                length = minutes_text(stage.end_s - stage.start_s)
                name = stage.name.capitalize()
                yield Row(heading=f"{name} for {length}, from {clock_text(stage.start_s)}")
            zero_s = stage.end_s if counts_back else stage.start_s
            edges_s = _edges_s(stage, zero_s, row_s, self._by_minute_s)
            for from_s, to_s in pairwise(edges_s):
                is_last = stage is stages[-1] and to_s == edges_s[-1]
                until_s = math.inf if is_last else zero_s + to_s
                yield self._row(_span_text(from_s, to_s, row_s), zero_s + from_s, until_s)

    def _row(self, minute: str, from_s: float, to_s: float) -> Row:
        course = self._course
        rate_bpm = course.rate_bpm[course.beats_between(from_s, to_s)]
        figures = [minute, _UNKNOWN, _UNKNOWN]
        if len(rate_bpm := rate_bpm[np.isfinite(rate_bpm)]):
            figures[1:] = f"{np.median(rate_bpm):.0f}", f"{rate_bpm.min():.0f}\N{EN DASH}{rate_bpm.max():.0f}"
        if course.has_pressure:
            _, sbp_mmhg, dbp_mmhg = course.pressures.between(from_s, to_s)
            known_dbp_mmhg, lowest = dbp_mmhg[np.isfinite(dbp_mmhg)], course.lowest_pressure(from_s, to_s)
            usual_dbp_mmhg = np.median(known_dbp_mmhg) if len(known_dbp_mmhg) else math.nan
            figures += (
                [pressure_text(np.median(sbp_mmhg), usual_dbp_mmhg), lowest.number_text]
                if lowest
                else [_UNKNOWN, _UNKNOWN]
            )
        first, stop = (bisect_left(self._remarks, (time_s,)) for time_s in (from_s, to_s))
        remarks = _condensed(self._remarks[first:stop], self._arrests_s)
        lasting = {
            incident.words: incident.end_s
            for incident in self._grave
            if incident.start_s < from_s < incident.end_s - 1
        }
        remarks[:0] = (Remark(from_s, f"{name} until {clock_text(s)}", 2) for name, s in lasting.items())
        return Row(figures, remarks)

    def _caption(self, stages: Sequence[Stage], minutes: tuple[int, int]) -> str:
        change = "each change of " + ("posture" if self._course.tilts else "stage")
        sentences = [
            f"{self.unit.capitalize()}s count from {change if len(stages) > 1 else 'the start'}.",
            "The rate is the median in bpm, with its lowest and highest mean of about 4 s.",
        ]
        if self._course.has_pressure:
            sentences.append(
                "The pressure is the median in mmHg, with the reading whose systolic was lowest."
            )
        at_rest, in_manoeuvre = minutes if any(s.is_manoeuvre for s in stages) else (minutes[0],) * 2
        if at_rest > (60 if self.unit == "hour" else 1):
            joined = f"{at_rest // 60} hours" if at_rest > 60 else f"{at_rest} minutes"
            if at_rest != in_manoeuvre:
                joined += " at rest"
            if 1 < in_manoeuvre < at_rest:
                joined += f" and {in_manoeuvre} otherwise"
            sentences.append(f"To fit the page, a row joins {joined}, and keeps their extremes.")
            if self._by_minute_s and at_rest < 60:
                sentences.append("Around the gravest event, each minute has its own.")
        return " ".join(sentences)
