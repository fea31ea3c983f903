"""The course of a test as the first pages show it: its stages, rate, pressure, and what was noted."""

from bisect import bisect_left
from itertools import groupby
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from ...base.arrays import Floats
from ...base.pressure import pressure_text, without_typed_pressure
from ...base.summaries import Summary
from ...monitor.course import BASELINE_MARKER
from ...protocols.protocol import find_protocol
from .tape import Tape
from .wording import minutes_text, shortened

if TYPE_CHECKING:
    from ...protocols.exercise.results import ExerciseSummary

MAX_UNIT_LETTERS = 10
UPRIGHT = "upright"
HOLE_S = 3.0
"""A trace is broken where it has no value for longer."""


class Stage(NamedTuple):
    """An unbroken time in one stage of the protocol."""

    name: str
    start_s: float
    end_s: float
    is_manoeuvre: bool


class Note(NamedTuple):
    time_s: float
    text: str
    is_drug: bool = False


class Pressures(NamedTuple):
    time_s: Floats
    sbp_mmhg: Floats
    dbp_mmhg: Floats

    def between(self, from_s: float, to_s: float) -> "Pressures":
        inside = _inside(self.time_s, from_s, to_s)
        return Pressures(*(column[inside] for column in self))


class Extreme(NamedTuple):
    time_s: float
    value: float
    number_text: str
    unit: str

    @property
    def text(self) -> str:
        return f"{self.number_text} {self.unit}"


def _inside(time_s: Floats, from_s: float, to_s: float) -> slice:
    return slice(*time_s.searchsorted((from_s, to_s)))


def exercise_of(summary: Summary) -> "ExerciseSummary | None":
    return cast("ExerciseSummary", summary["protocol"]) if summary["protocol"]["name"] == "exercise" else None


def load_unit(summary: Summary) -> str:
    test = exercise_of(summary)
    return shortened((test and test["load_unit"]) or summary.get("load_unit") or "", MAX_UNIT_LETTERS)


def _stages(summary: Summary) -> list[Stage]:
    resting_name, stages = find_protocol(summary["protocol"]["name"]).stage, []
    for name, group in groupby(summary["phases"], lambda phase: phase["stage"]):
        phases = list(group)
        start_s, end_s = phases[0]["start_s"], phases[-1]["end_s"]
        if end_s > start_s:
            stages.append(Stage(name, start_s, end_s, is_manoeuvre=name != resting_name))
    return stages


def _notes(summary: Summary, stages: list[Stage]) -> list[Note]:
    """Drugs, and every marker that is neither the start of a stage nor a cuff's reading."""
    given = cast(dict[str, Any], summary["protocol"]).get("drugs", [])
    drugs = {(drug["time_s"], drug["label"]) for drug in given}
    notes = [Note(time_s, shortened(label), is_drug=True) for time_s, label in drugs]
    changes_s = {stage.start_s for number, stage in enumerate(stages) if number or stage.is_manoeuvre}
    stage_names = {BASELINE_MARKER, *(stage.name for stage in stages if changes_s)}
    unused = {label["label"] for label in summary["unused_labels"]}
    for marker in summary["markers"]:
        time_s, label = marker["time_s"], marker["label"]
        names_stage = label.strip().casefold() in stage_names or (time_s in changes_s and label not in unused)
        begins_stage = names_stage and not marker["is_note"]
        if not (begins_stage or (time_s, label) in drugs):
            notes.append(Note(time_s, shortened(without_typed_pressure(label))))
    return sorted(note for note in notes if note.text)


def _beatless_s(beat_s: Floats, rr_ms: Floats, end_s: float) -> list[tuple[float, float]]:
    """The stretches that lie in no interval, as gaps do and pauses do not."""
    from_s, to_s = np.append(0.0, beat_s), np.append(beat_s - np.nan_to_num(rr_ms) / 1000, end_s)
    is_hole = to_s - from_s > HOLE_S
    return list(zip(from_s[is_hole].tolist(), to_s[is_hole].tolist(), strict=True))


class Course:
    def __init__(self, summary: Summary, tape: Tape) -> None:
        self.end_s = summary["totals"]["duration_s"]
        self.beat_s, self.rr_ms, self.nn_ms, self.label = tape.beats.columns()
        self.has_every_beat = tape.holds_every_beat(summary["totals"])
        self.beats_kept_until_s = self.end_s if self.has_every_beat else float(self.beat_s[-1])
        self.beatless_s = _beatless_s(self.beat_s, self.rr_ms, self.beats_kept_until_s)
        (self.rate_bpm,) = tape.rates.columns()
        self.load_unit = load_unit(summary)
        self.load = tape.trend("load") if exercise_of(summary) else np.empty(0)
        """At each beat of an exercise test."""
        readings = tape.pressures.columns()
        time_s, sbp_mmhg, dbp_mmhg, _, is_spot = readings[:, readings[0].argsort(kind="stable")]
        self.pulses, self.cuffs = (
            Pressures(time_s[chosen], sbp_mmhg[chosen], dbp_mmhg[chosen])
            for chosen in (is_spot == 0, is_spot == 1)
        )
        self.pressures = Pressures(time_s, sbp_mmhg, dbp_mmhg)
        self.has_pressure = bool(len(time_s))
        self.gaps_s = [(start_s, min(end_s, self.end_s)) for start_s, end_s in tape.waves.gaps_s]
        self.has_pulse_beats = tape.waves.has_pulse_beats
        self.has_ecg = bool(len(tape.waves.ecg.finish()))
        self.can_see_arrest = self.has_ecg or bool(len(self.pulses.time_s))
        """To intervals alone, an arrest and a lost signal look the same."""
        self.stages = _stages(summary)
        self.notes = _notes(summary, self.stages)
        self.drugs = [note for note in self.notes if note.is_drug]
        self.tilts = [stage for stage in self.stages if stage.name == UPRIGHT]

    def beats_between(self, from_s: float, to_s: float) -> slice:
        return _inside(self.beat_s, from_s, to_s)

    def notes_between(self, from_s: float, to_s: float) -> list[Note]:
        return self.notes[bisect_left(self.notes, (from_s,)) : bisect_left(self.notes, (to_s,))]

    def lowest_rate(self, from_s: float, to_s: float) -> Extreme | None:
        inside = self.beats_between(from_s, to_s)
        if not np.isfinite(rate_bpm := self.rate_bpm[inside]).any():
            return None
        at = np.nanargmin(rate_bpm)
        return Extreme(self.beat_s[inside][at], rate_bpm[at], f"{rate_bpm[at]:.0f}", "bpm")

    def lowest_pressure(self, from_s: float, to_s: float) -> Extreme | None:
        time_s, sbp_mmhg, dbp_mmhg = self.pressures.between(from_s, to_s)
        if not len(time_s):
            return None
        at = sbp_mmhg.argmin()
        return Extreme(time_s[at], sbp_mmhg[at], pressure_text(sbp_mmhg[at], dbp_mmhg[at]), "mmHg")

    def time_upright(self, time_s: float) -> str:
        """Such as " (3:39 upright)", or nothing outside a tilt."""
        for tilt in self.tilts:
            if tilt.start_s <= time_s < tilt.end_s:
                return f" ({minutes_text(time_s - tilt.start_s)} upright)"
        return ""
