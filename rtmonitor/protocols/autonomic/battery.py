"""Follows the markers through the battery, tells the subject what to do, and has each manoeuvre measured."""

import copy
import math
from collections.abc import Sequence
from dataclasses import replace

from ...alarms.engine import Engine
from ...alarms.rule import Cause, Rule
from ...base.arrays import Floats
from ...base.events import Beats
from ...base.pressure import PressureReading
from ...base.summaries import Guide, PhaseSummary
from ...config.settings import Config
from ..drugs import ProtocolWithDrugs, after_drug
from . import deep_breathing, results, stand, valsalva
from .limits import judge, limits_for
from .manoeuvre import Manoeuvre, ManoeuvreFigures, SpoiltError, blank_figures
from .markers import DEEP_BREATHING, MANOEUVRES, RECOVERY, RELEASE, REST, STAND, VALSALVA, stage_named
from .results import AutonomicSummary
from .stand_pressure import StandingAlarms
from .stretch import History

MAX_MANOEUVRES = 500
"""Further markers change no stage, and are listed as such."""
LEAD_IN_S = 60.0
"""The beats of so long before a manoeuvre show what is usual."""
ROWS_LAG_S = 5.0
"""A beat's finished row comes up to this long after the beat."""
SETTLED_AFTER_S = 240.0
"""So long after a manoeuvre's start, no beat, pressure or marker can change its figures."""
GETTING_UP_S = 30.0
"""A second marker for standing within this long belongs to the same rise."""
FIRST_STANDING_RESULT_S = 45.0
"""By then the beats of the 30:15 ratio have come, so the screen can show it."""
SHORT_REST_S = 30.0
"""A manoeuvre that follows the one before it sooner than this gets a remark."""
EXPECTED_IN_STRAIN = ("hypotension", "tachycardia")
_LATEST_MARKED_END_S = {
    DEEP_BREATHING: deep_breathing.LONGEST_S,
    VALSALVA: valsalva.LONGEST_STRAIN_S,
    STAND: stand.STAND_S,
}
_INSTRUCTIONS = {
    DEEP_BREATHING: "Breathe deeply and evenly",
    VALSALVA: "Blow, and hold 40 mmHg",
    STAND: "Stand up at once, then stand still",
}
_MEASURES = {DEEP_BREATHING: deep_breathing.measure, VALSALVA: valsalva.measure, STAND: stand.measure}


class Autonomic(ProtocolWithDrugs):
    heading = "Autonomic battery"
    cohort_cells = staticmethod(results.cohort_cells)
    headline = staticmethod(results.headline)
    report = staticmethod(results.report)

    def __init__(self, engine: Engine, config: Config) -> None:
        super().__init__(engine, config)
        self._settings = s = config.autonomic
        self._limits = limits_for(config.protocol.age_years, s)
        self._planned_s = {DEEP_BREATHING: s.breaths * s.breath_s, VALSALVA: s.strain_s, STAND: stand.STAND_S}
        self._history, self._standing = History(), StandingAlarms(engine, config)
        self._lying_from_s = -math.inf
        self._manoeuvres: list[Manoeuvre] = []
        self._settled: list[ManoeuvreFigures] = []
        """The figures of the earlier manoeuvres, which can no longer change."""
        self._last_result = ""
        self._results_due_s: list[float] = []
        self._stage_ends_s = math.inf
        self._enter(REST, 0.0)
        for rule in [rule for rule in engine.rules if rule.name in EXPECTED_IN_STRAIN]:
            engine.revise(self._naming_the_strain(rule))

    def _naming_the_strain(self, rule: Rule) -> Rule:
        """The same rule, whose message says when it comes in a strain. It still rings, since a subject can faint."""

        def describe(cause: Cause) -> tuple[float | None, str]:
            value, message = rule.describe(cause)
            return value, message + " (in a Valsalva manoeuvre)" * (self.stage in (VALSALVA, RELEASE))

        return replace(rule, describe=describe)

    def mark(self, label: str, time_s: float, now_s: float) -> None:
        self.note(label, time_s)
        if self._manoeuvres:  # A marker that is dated back cannot reach before the last manoeuvre.
            time_s = max(time_s, self._manoeuvres[-1].start_s)
        before, was_standing = (self.stage, self.stage_start_s), self.stage == STAND
        if stage := stage_named(label, self.stage, self._settings):
            self._move_to(stage, time_s)
        if (self.stage, self.stage_start_s) != before:
            self._follow_posture(was_standing, time_s, now_s)
        self._set_due(now_s)

    def _move_to(self, stage: str, time_s: float) -> None:
        """A marker that makes no sense here, such as a release without a strain, changes nothing."""
        last = self._manoeuvres[-1] if self._manoeuvres else None
        if stage in MANOEUVRES:
            is_same_rise = stage == self.stage == STAND and time_s < self.stage_start_s + GETTING_UP_S
            if not is_same_rise and len(self._manoeuvres) < MAX_MANOEUVRES:
                self._begin(stage, time_s)
        elif stage == RELEASE:
            if last and last.kind == VALSALVA and self._end(last, time_s):
                self._enter(RELEASE, time_s, lasts_s=valsalva.AFTER_RELEASE_S)
        elif self.stage != REST:
            if last and self._is_ended_by(stage, last, time_s):
                self._end(last, time_s)
            self._enter(stage, time_s)

    def _follow_posture(self, was_standing: bool, time_s: float, now_s: float) -> None:
        self._standing.end(now_s)
        if self.stage == STAND:
            self._standing.begin(time_s)
        elif was_standing:
            self._lying_from_s = time_s

    def _is_ended_by(self, stage: str, last: Manoeuvre, time_s: float) -> bool:
        """Whether a marker for rest or recovery ends this manoeuvre. Only breathing may thus outlast its plan."""
        if (stage, last.kind) == (RECOVERY, DEEP_BREATHING):
            return True
        return self.stage == last.kind and time_s < last.end_s

    def _begin(self, kind: str, time_s: float) -> None:
        if self._manoeuvres:
            self._manoeuvres[-1].next_start_s = time_s
        # One who stands up again has lain down without a marker.
        lying_from_s = time_s - GETTING_UP_S if self.stage == STAND else self._lying_from_s
        manoeuvre = Manoeuvre(kind, time_s, time_s + self._planned_s[kind], lying_from_s)
        self._manoeuvres.append(manoeuvre)
        self._last_result = ""
        # The release may yet be marked after its planned time, and the subject stands until told otherwise.
        lasts_s = {VALSALVA: valsalva.LONGEST_STRAIN_S, STAND: math.inf}.get(kind, self._planned_s[kind])
        self._enter(kind, time_s, lasts_s)
        self._expect_results(manoeuvre)

    def _end(self, manoeuvre: Manoeuvre, time_s: float) -> bool:
        """Takes this time as the manoeuvre's end. Returns False if it has one already, or this is too late."""
        if manoeuvre.is_end_marked or time_s > manoeuvre.start_s + _LATEST_MARKED_END_S[manoeuvre.kind]:
            return False
        manoeuvre.end_s, manoeuvre.is_end_marked = time_s, True
        self._expect_results(manoeuvre)
        return True

    def _expect_results(self, manoeuvre: Manoeuvre) -> None:
        """Sets the times at which the screen is to show this manoeuvre's result."""
        known_s = [manoeuvre.end_s + (valsalva.AFTER_RELEASE_S if manoeuvre.kind == VALSALVA else 0)]
        if manoeuvre.kind == STAND:
            known_s.append(manoeuvre.start_s + FIRST_STANDING_RESULT_S)
        self._results_due_s = sorted(time_s + ROWS_LAG_S for time_s in known_s)

    def _enter(self, stage: str, time_s: float, lasts_s: float = math.inf) -> None:
        self.stage, self.stage_start_s, self._stage_ends_s = stage, time_s, time_s + lasts_s
        self.at_rest = stage == REST
        first, *self.other_markers = dict.fromkeys(self._offered_markers())
        self.next_markers = {stage: first}

    def _offered_markers(self) -> list[str]:
        """What the operator may mark now, the likeliest first: going on, then repeating, then skipping."""
        if not self._manoeuvres:
            return [*MANOEUVRES]
        last = self._manoeuvres[-1].kind
        if self.stage == STAND:
            return [REST]
        if self.stage not in (REST, RECOVERY):
            return [RELEASE if self.stage == VALSALVA else RECOVERY, last]
        following = MANOEUVRES[MANOEUVRES.index(last) + 1 :]
        offered = [*following[:1], last, *following, *MANOEUVRES]
        return [*offered, REST] if self.stage == RECOVERY else offered

    def _settles_s(self) -> float:
        is_open = len(self._settled) < len(self._manoeuvres)
        return self._manoeuvres[len(self._settled)].start_s + SETTLED_AFTER_S if is_open else math.inf

    def _set_due(self, now_s: float) -> None:
        self.due_s = max(min(self._stage_ends_s, self._settles_s(), *self._results_due_s), now_s)

    def on_due(self, now_s: float) -> None:
        if self._stage_ends_s <= now_s:
            self._enter(RECOVERY, self._stage_ends_s)
        elif self._settles_s() <= now_s:
            self._settled.append(self._measure(len(self._settled), now_s))
            if len(self._settled) == len(self._manoeuvres):
                self._last_result = results.brief(self._settled[-1])
        else:
            del self._results_due_s[0]
            self._last_result = results.brief(self._measure(len(self._manoeuvres) - 1, now_s))
        self._set_due(now_s)

    def beats(self, time_s: Floats, seen_s: Floats, rate_bpm: Floats) -> None:
        self._standing.add_rates(time_s, seen_s, rate_bpm)

    def intervals(self, time_s: Floats, interval_s: Floats) -> None:
        self._history.add_intervals(time_s, interval_s)

    def shapes(self, time_s: Floats, shape: Floats) -> None:
        self._history.add_shapes(time_s, shape)

    def ectopic_beat(self, time_s: float) -> None:
        self._history.add_ectopic_beat(time_s)

    def rows(self, beats: Beats) -> None:
        self._history.add_rows(beats)

    def pressure(self, reading: PressureReading) -> None:
        self._history.add_pressure(reading)
        self._standing.add_pressure(reading)

    def _measure(self, number: int, now_s: float) -> ManoeuvreFigures:
        manoeuvre = self._manoeuvres[number]
        figures = blank_figures(manoeuvre, now_s)
        if number and (rest_s := manoeuvre.start_s - self._manoeuvres[number - 1].end_s) < SHORT_REST_S:
            figures["remarks"].append(f"only {max(rest_s, 0):.0f} s after the manoeuvre before")
        if drug := self.drugs.before(manoeuvre.start_s):
            figures["remarks"].append(after_drug(drug).lstrip(", "))
        stretch = self._history.stretch(manoeuvre.start_s - LEAD_IN_S, now_s)
        try:
            _MEASURES[manoeuvre.kind](manoeuvre, stretch, self.config, figures)
        except SpoiltError as spoilt:
            figures["spoilt"], figures["reason"] = spoilt.cause, spoilt.reason
        figures["verdicts"] = judge(figures, self._limits)
        return figures

    def guide(self, now_s: float) -> Guide:
        s = self._settings
        if self.stage == REST:
            return self._waiting("Lie still and breathe normally", self.stage_start_s, s.rest_s, now_s)
        last = self._manoeuvres[-1]
        if self.stage in MANOEUVRES and now_s < last.end_s:
            instruction = _INSTRUCTIONS[last.kind]
            breath_s = s.breath_s if last.kind == DEEP_BREATHING else None
            return Guide(instruction=instruction, start_s=last.start_s, end_s=last.end_s, breath_s=breath_s)
        if last.kind == STAND:
            return Guide(instruction="Done: sit or lie down", start_s=last.end_s, end_s=None, breath_s=None)
        if last.kind == VALSALVA and now_s < (quiet_s := last.end_s + valsalva.AFTER_RELEASE_S):
            instruction = "Let go. Breathe normally, and do not move or speak"
            return Guide(instruction=instruction, start_s=last.end_s, end_s=quiet_s, breath_s=None)
        return self._waiting("Rest and breathe normally", last.end_s, s.recovery_s, now_s)

    def _waiting(self, instruction: str, start_s: float, lasts_s: float, now_s: float) -> Guide:
        if now_s < start_s + lasts_s:
            return Guide(instruction=instruction, start_s=start_s, end_s=start_s + lasts_s, breath_s=None)
        return Guide(
            instruction="Ready for the next manoeuvre", start_s=start_s + lasts_s, end_s=None, breath_s=None
        )

    def status(self, now_s: float) -> str:
        return self._last_result or self.stage

    def summary(self, now_s: float, phases: Sequence[PhaseSummary]) -> AutonomicSummary:
        open_ones = [
            self._measure(number, now_s) for number in range(len(self._settled), len(self._manoeuvres))
        ]
        manoeuvres = copy.deepcopy(self._settled) + open_ones
        limits, drugs = copy.deepcopy((self._limits, self.drugs.given))
        return AutonomicSummary(name="autonomic", limits=limits, manoeuvres=manoeuvres, drugs=drugs)
