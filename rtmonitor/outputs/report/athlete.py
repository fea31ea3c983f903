"""The athlete's page, which opens the report of an exercise test and always prints as one page."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from ...base.text import alarm_words, clock_text, number_text
from ...protocols.exercise.results import BoutFigures, ExerciseSummary, Threshold, Zone
from .course import Course, shortened
from .course_figure import CourseFigure
from .findings import Findings, Step
from .measuring import BODY_MM, SHEET_HEIGHT_MM, SHEET_WIDTH_MM, SMALL_MM, paragraph_mm
from .opening import Opening
from .ramp_figure import RampFigure, has_ramp
from .svg import NARROW_MM

if TYPE_CHECKING:
    from ..results import Results

MAX_ALARMS, MAX_REMARK_LETTERS = 3, 240
WHOLE_LOADS_FROM = 40.0
"""A test that goes higher has no use for decimals, and one in km/h does."""
_TALK = {"easy": "is comfortable", "moderate": "takes effort", "hard": "a few words at a time"}
# These are as in templates/athlete.css.
_CARD_MM, _CARD_TEXT_MM, _HEADING_MM, _ZONE_ROW_MM, _TILES_MM = 24.0, 84.0, 7.5, 5.6, 14.5
_FOOT_MM, _COMMENTS_MM = 5.0, 18.0
_FIGURE_MM, _NARROW_FIGURE_MM = (50.0, 100.0), 95.0


class Figure(NamedTuple):
    """A number to be seen at a glance."""

    name: str
    value: str
    unit: str
    note: str = ""


class Card(NamedTuple):
    """A threshold. Without figures, its remark is the reason."""

    name: str
    figures: list[Figure]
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
    figures = [Figure("Heart rate", f"{bpm:.0f}", "bpm", _range_note(threshold["bpm_range"], 0))]
    if load is not None:
        note = _range_note(threshold["load_range"], loads.decimals)
        figures.append(Figure("Load", loads.text(load), loads.unit or "load", note))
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


def _recovered_bout(bouts: Sequence[BoutFigures]) -> BoutFigures:
    """The hardest, or if the load went on too soon after that one, the next that has a recovery."""
    hardest = max(range(len(bouts)), key=lambda index: bouts[index]["peak_bpm"] or 0)
    return next((b for b in bouts[hardest:] if b["recovery_1_min_bpm"] is not None), bouts[hardest])


def _peaks(test: ExerciseSummary, loads: Loads) -> list[Figure]:
    hardest = max(test["bouts"], key=lambda bout: bout["peak_bpm"] or 0)
    percent, max_bpm = hardest["peak_pct_of_predicted"], test["predicted_max_bpm"]
    share = f"{percent:.0f} % of the predicted {max_bpm:.0f}" if percent and max_bpm else ""
    peaks = [Figure("Peak heart rate", number_text(hardest["peak_bpm"], 0), "bpm", share)]
    if known := [bout["peak_load"] for bout in test["bouts"] if bout["peak_load"] is not None]:
        peaks.append(
            Figure("Peak load", loads.text(max(known)), loads.unit, "unit unknown" * (not loads.unit))
        )
    return peaks


def _falls(bout: BoutFigures) -> list[Figure]:
    end_bpm, figures = bout["end_of_load_bpm"], []
    for name, fall_bpm in (
        ("1 minute", bout["recovery_1_min_bpm"]),
        ("2 minutes", bout["recovery_2_min_bpm"]),
    ):
        if fall_bpm is None or end_bpm is None:
            figures.append(Figure(f"Fall after {name}", number_text(None), "", "not measured"))
        else:
            note = f"from {end_bpm:.0f} to {round(end_bpm) - round(fall_bpm)}"
            figures.append(Figure(f"Fall after {name}", number_text(fall_bpm, 0), "bpm", note))
    return figures


def _recovery_words(test: ExerciseSummary, bout: BoutFigures, end_s: float) -> str:
    fall_bpm, limit_bpm = bout["recovery_1_min_bpm"], test["slow_recovery_bpm"]
    load_end_s = bout["start_s"] + bout["load_s"]
    if fall_bpm is not None:
        verdict = "The recovery was slow." if fall_bpm <= limit_bpm else "The recovery was not slow."
    elif end_s - load_end_s < 1:
        verdict = "No recovery was recorded or marked."
    elif end_s - load_end_s < 60:
        verdict = "The recording ended within a minute of the load."
    else:
        verdict = "The rate was unknown in the recovery, or the load began again."
    cool_down = {
        "active": "an active cool-down (moving on gently)",
        "passive": "a passive cool-down (keeping still)",
    }
    which = (
        f" These falls follow the bout that ended at {clock_text(load_end_s)}, one of {len(test['bouts'])}."
    )
    return (
        f"{verdict} A fall of {limit_bpm:g} bpm or less after 1 minute counts as slow; "
        f"that limit assumes {cool_down[test['cool_down']]}."
    ) + which * (len(test["bouts"]) > 1 and fall_bpm is not None)


def _grave_steps(findings: Findings) -> list[Step]:
    """The gravest of each kind."""
    kinds: dict[str, Step] = {}
    for step in sorted(findings.alarms, key=lambda step: step.rank):
        if step.shows_in_strip:
            kinds.setdefault(step.name, step)
    return list(kinds.values())


def _alarm_words(findings: Findings) -> str:
    steps, told = _grave_steps(findings), []
    for step in steps[:MAX_ALARMS]:
        count = sum(each.count for each in findings.alarms if each.name == step.name)
        among = f" (the gravest of {count:,})" * (count > 1)
        told.append(f"{step.words} at {clock_text(step.start_s)}, {shortened(step.detail, 100)}{among}")
    told += [f"also {', '.join(step.words for step in steps[MAX_ALARMS:])}"] * (len(steps) > MAX_ALARMS)
    return "; ".join(told)


def _signal_words(results: "Results", opening: Opening, findings: Findings) -> str:
    totals, sentences = results["totals"], []
    if totals["beats"]:
        corrected_pct = 100 - 100 * totals["labels"]["normal"] / totals["beats"]
        sentences.append(f"Beats corrected or left out: {corrected_pct:.1f} %.")
    sentences += [
        f"Poor signal: {each.share}."
        for each in opening.advisories.each
        if each.words == alarm_words("poor_signal")
    ]
    if faults := dict.fromkeys(alarm_words(fault.alert.name) for fault in findings.faults):
        sentences.append(f"Technical alarms: {', '.join(faults)}.")
    if edits := len(results.get("edits", [])):
        sentences.append(f"A reviewer made {edits} edit{'s' * (edits > 1)}.")
    if warnings := sum(
        caution.startswith("Warning") for caution in opening.cautions + opening.later_cautions
    ):
        sentences.append(f"The whole report has {warnings} warning{'s' * (warnings > 1)}.")
    return " ".join(sentences)


class AthletePage:
    def __init__(
        self, test: ExerciseSummary, results: "Results", opening: Opening, course: Course, findings: Findings
    ) -> None:
        bouts = test["bouts"]
        top_load = max((bout["peak_load"] or 0 for bout in bouts), default=0)
        loads = Loads(course.load_unit, int(top_load < WHOLE_LOADS_FROM and course.load_unit != "W"))
        self.cards = [_card(threshold, loads) for threshold in test["thresholds"]]
        self.has_threshold = any(card.figures for card in self.cards)
        self.caveat = test["caveat"] * self.has_threshold
        self.zones = [_zone_row(zone, loads) for zone in test["zones"]]
        self.figures, self.recovery = [], ""
        if bouts:
            bout = _recovered_bout(bouts)
            self.figures = _peaks(test, loads) + _falls(bout)
            self.recovery = _recovery_words(test, bout, course.end_s)
        self.alarms = _alarm_words(findings)
        self.signal = _signal_words(results, opening, findings)

        def drawing(height_mm: float, paper_mm: float) -> RampFigure | CourseFigure:
            if has_ramp(test):
                return RampFigure(test, loads.unit, height_mm, paper_mm)
            return CourseFigure(course, findings.alarms, height_mm, paper_mm=paper_mm)

        self.narrow = drawing(_NARROW_FIGURE_MM, NARROW_MM)
        room_mm = SHEET_HEIGHT_MM - self._text_mm(opening) - paragraph_mm(self.narrow.caption, SMALL_MM)
        self.has_comments = room_mm - _COMMENTS_MM >= 0.8 * _FIGURE_MM[1]
        room_mm -= _COMMENTS_MM * self.has_comments
        self.wide = drawing(min(max(room_mm, _FIGURE_MM[0]), _FIGURE_MM[1]), SHEET_WIDTH_MM)

    def _text_mm(self, opening: Opening) -> float:
        """All but the figure and the comments."""
        remarks_mm = max(paragraph_mm(c.remark, SMALL_MM, _CARD_TEXT_MM) * bool(c.remark) for c in self.cards)
        parts_mm = [
            opening.fields_mm + _HEADING_MM + _FOOT_MM,
            _CARD_MM + remarks_mm + paragraph_mm(self.caveat) if self.has_threshold else opening.headline_mm,
            (_HEADING_MM + _ZONE_ROW_MM * len(self.zones)) * bool(self.zones),
            (_HEADING_MM + _TILES_MM + paragraph_mm(self.recovery, SMALL_MM)) * bool(self.figures),
            (paragraph_mm(f"Alarms: {self.alarms}.", 1.05 * BODY_MM, SHEET_WIDTH_MM - 4) + 2)
            * bool(self.alarms),
            paragraph_mm(f"{opening.usable.share} {self.signal}", 1.03 * SMALL_MM),
        ]
        return sum(parts_mm)
