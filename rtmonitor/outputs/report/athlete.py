"""The athlete's page, which opens the report of an exercise test and always prints as one page."""

from collections.abc import Sequence
from typing import NamedTuple

from ...base.load import load_decimals
from ...base.text import clock_text, number_text
from ...protocols.exercise.answer import bout_end_s, hardest_bout, recovered_bout, top_load
from ...protocols.exercise.results import BoutFigures, ExerciseSummary, Threshold, Zone
from ..results import Results
from .athlete_cautions import Quality, grave_alarms
from .course import Course
from .course_figure import CourseFigure
from .findings import Findings
from .measuring import BODY_MM, SHEET_HEIGHT_MM, SHEET_WIDTH_MM, SMALL_MM, paragraph_mm
from .opening import Opening
from .ramp_figure import RampFigure, has_ramp
from .svg import NARROW_MM
from .wording import shortened

MAX_REMARK_LETTERS = 240
_TALK = {"easy": "is comfortable", "moderate": "takes effort", "hard": "a few words at a time"}
_COOL_DOWNS = {"active": "an active cool-down (moving on gently)", "passive": "a passive cool-down (at rest)"}
_LAST_OF_LOAD_S = 10.0
# These are as in templates/athlete.css.
_CARD_MM, _CARD_TEXT_MM, _HEADING_MM, _ZONE_ROW_MM, _TILES_MM = 24.0, 84.0, 7.5, 5.6, 14.5
_FOOT_MM, _COMMENTS_MM = 5.0, 18.0
_LEAST_FIGURE_MM, _MOST_FIGURE_MM, _NARROW_FIGURE_MM = 50.0, 100.0, 95.0


class KeyNumber(NamedTuple):
    """A number to be seen at a glance."""

    name: str
    value: str
    unit: str
    note: str = ""


class Card(NamedTuple):
    """A threshold. Without figures, its remark is the reason."""

    name: str
    figures: list[KeyNumber]
    remark: str


class Loads(NamedTuple):
    unit: str
    decimals: int

    def text(self, load: float | None) -> str:
        return number_text(load, self.decimals)


def _sentence(text: str) -> str:
    text = shortened(text, MAX_REMARK_LETTERS)
    return text and text[0].upper() + text[1:].removesuffix(".") + "."


def _range_note(bounds: Sequence[float] | None, decimals: int) -> str:
    low, high = (number_text(bound, decimals) for bound in bounds or (None, None))
    return f"range {low} to {high}" * (low != high)


def _card(threshold: Threshold, loads: Loads) -> Card:
    name, bpm, load = threshold["name"], threshold["bpm"], threshold["load"]
    if bpm is None:
        return Card(name, [], _sentence(threshold["reason"] or ""))
    figures = [KeyNumber("Heart rate", f"{bpm:.0f}", "bpm", _range_note(threshold["bpm_range"], 0))]
    if load is not None:
        note = _range_note(threshold["load_range"], loads.decimals)
        figures.append(KeyNumber("Load", loads.text(load), loads.unit or "load", note))
    return Card(name, figures, _sentence(threshold["remark"]))


def _span(low: float | None, high: float | None, decimals: int, unit: str) -> str:
    texts = [number_text(bound, decimals) for bound in (low, high) if bound is not None]
    return f"{'under ' * (low is None)}{'over ' * (high is None)}{' to '.join(texts)} {unit}".strip()


def _zone_row(zone: Zone, loads: Loads) -> tuple[str, str, str, str]:
    bounds = (zone["from_bpm"], zone["from_load"]), (zone["to_bpm"], zone["to_load"])
    has_loads = all(load is not None for bpm, load in bounds if bpm is not None)
    return (
        zone["name"],
        _span(zone["from_bpm"], zone["to_bpm"], 0, "bpm"),
        _span(zone["from_load"], zone["to_load"], loads.decimals, loads.unit) * has_loads,
        _TALK.get(zone["name"], ""),
    )


def _peaks(test: ExerciseSummary, loads: Loads, course: Course) -> list[KeyNumber]:
    hardest = hardest_bout(test["bouts"])
    percent, max_bpm = hardest["peak_pct_of_predicted"], test["predicted_max_bpm"]
    share = f"{percent:.0f} % of the predicted {max_bpm:.0f}" if percent and max_bpm else ""
    end_s = bout_end_s(hardest)
    if any(from_s < end_s - _LAST_OF_LOAD_S and end_s <= to_s for from_s, to_s in course.beatless_s):
        share = "or more: a gap hid the end"
    peaks = [KeyNumber("Peak heart rate", number_text(hardest["peak_bpm"], 0), "bpm", share)]
    if (load := top_load(test["bouts"])) is not None:
        peaks.append(KeyNumber("Peak load", loads.text(load), loads.unit, "unit unknown" * (not loads.unit)))
    return peaks


def _falls(bout: BoutFigures) -> list[KeyNumber]:
    end_bpm, figures = bout["end_of_load_bpm"], []
    for name, fall_bpm in (
        ("1 minute", bout["recovery_1_min_bpm"]),
        ("2 minutes", bout["recovery_2_min_bpm"]),
    ):
        if fall_bpm is None or end_bpm is None:
            figures.append(KeyNumber(f"Fall after {name}", number_text(None), "", "not measured"))
        else:
            note = f"from {end_bpm:.0f} to {round(end_bpm) - round(fall_bpm)}"
            figures.append(KeyNumber(f"Fall after {name}", number_text(fall_bpm, 0), "bpm", note))
    return figures


def _verdict(test: ExerciseSummary, bout: BoutFigures, end_s: float) -> str:
    if (fall_bpm := bout["recovery_1_min_bpm"]) is not None:
        return f"The recovery was {'slow' if fall_bpm <= test['slow_recovery_bpm'] else 'not slow'}."
    load_end_s = bout_end_s(bout)
    if end_s - load_end_s < 1:
        return "No recovery was recorded or marked."
    if end_s - load_end_s < 60:
        return "The recording ended within a minute of the load."
    if any(bout["start_s"] < other["start_s"] <= load_end_s + 60 for other in test["bouts"]):
        return "The load began again within a minute."
    return "The rate was unknown at the end of the load, or a minute later."


def _recovery_words(test: ExerciseSummary, bout: BoutFigures, end_s: float) -> str:
    count, is_measured = len(test["bouts"]), bout["recovery_1_min_bpm"] is not None
    sentences = [
        _verdict(test, bout, end_s),
        f"A fall of {test['slow_recovery_bpm']:g} bpm or less after 1 minute counts as slow.",
        f"That limit assumes {_COOL_DOWNS[test['cool_down']]}.",
        "".join(test["recovery_remark"].partition(". ")[:2]).strip(),  # What follows is for the operator.
        f"These falls follow the bout that ended at {clock_text(bout_end_s(bout))}, one of {count}."
        * (is_measured and count > 1),
    ]
    return " ".join(filter(None, sentences))


def _banner_mm(text: str) -> float:
    return paragraph_mm(f"Mind the signal. {text}", BODY_MM, SHEET_WIDTH_MM - 4) + 0.5


class AthletePage:
    def __init__(
        self, test: ExerciseSummary, results: Results, opening: Opening, course: Course, findings: Findings
    ) -> None:
        bouts = test["bouts"]
        loads = Loads(course.load_unit, load_decimals(top_load(bouts) or 0, course.load_unit))
        self.cards = [_card(threshold, loads) for threshold in test["thresholds"]]
        has_threshold = any(card.figures for card in self.cards)
        self.has_cards = has_threshold or self.cards[0].remark != self.cards[1].remark
        """False if both thresholds are missing for one reason, which the headline then gives."""
        self.caveat = test["caveat"] * has_threshold
        self.zones = [_zone_row(zone, loads) for zone in test["zones"]]
        self.figures, self.recovery = [], ""
        if bouts:
            bout = recovered_bout(bouts)
            self.figures = _peaks(test, loads, course) + _falls(bout)
            self.recovery = _recovery_words(test, bout, course.end_s)
        self.alarms = grave_alarms(findings)
        self.quality = Quality.of(results, opening, findings)

        def drawing(height_mm: float, paper_mm: float) -> RampFigure | CourseFigure:
            if has_ramp(test):
                return RampFigure(test, loads.unit, height_mm, paper_mm)
            return CourseFigure(course, findings.incidents, height_mm, paper_mm=paper_mm)

        self.narrow = drawing(_NARROW_FIGURE_MM, NARROW_MM)
        room_mm = SHEET_HEIGHT_MM - self._text_mm(opening) - paragraph_mm(self.narrow.caption, SMALL_MM)
        self.has_comments = room_mm - _COMMENTS_MM >= 0.8 * _MOST_FIGURE_MM
        room_mm -= _COMMENTS_MM * self.has_comments
        self.wide = drawing(min(max(room_mm, _LEAST_FIGURE_MM), _MOST_FIGURE_MM), SHEET_WIDTH_MM)

    def _text_mm(self, opening: Opening) -> float:
        """All but the figure and the comments."""
        remarks_mm = max(paragraph_mm(c.remark, SMALL_MM, _CARD_TEXT_MM) * bool(c.remark) for c in self.cards)
        parts_mm = [
            opening.fields_mm + _HEADING_MM + _FOOT_MM,
            _CARD_MM + remarks_mm + paragraph_mm(self.caveat) if self.has_cards else opening.headline_mm,
            (_HEADING_MM + _ZONE_ROW_MM * len(self.zones)) * bool(self.zones),
            (_HEADING_MM + _TILES_MM + paragraph_mm(self.recovery, SMALL_MM)) * bool(self.figures),
            _banner_mm(self.alarms) * bool(self.alarms),
            _banner_mm(self.quality.text)
            if self.quality.is_poor
            else paragraph_mm(self.quality.text, SMALL_MM),
        ]
        return sum(parts_mm)
