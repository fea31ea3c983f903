"""Runs rules through the state machine, and turns its changes into episodes and findings."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.events import Beats
from ..base.summaries import Finding
from . import machine
from .episodes import Episodes
from .machine import Change, RuleState, Stage
from .rule import Cause, Measure, Rule

MAX_FINDINGS = 1000
Subjects = tuple[Rule | Measure, ...]
"""What the values of an observation are for: a rule itself, or every rule that reads a measure."""
Details = Sequence[object] | Floats
"""One for each observation. A rule's message may use it."""


class _Turn(NamedTuple):
    """The start or end of an episode. The first three fields give the order of alerts."""

    time_s: float
    by_delay: bool
    rule: int
    since_s: float
    cause: Cause | None
    """None at the end."""
    since_bpm: float = math.nan


def _length_s(finding: Finding) -> float:
    return math.inf if finding["end_s"] is None else finding["end_s"] - finding["start_s"]


class Engine:
    def __init__(self, episodes: Episodes) -> None:
        self.rules: list[Rule] = []
        self.findings: list[Finding] = []
        self._dropped_findings = 0
        self._episodes = episodes
        self._numbers: dict[str, int] = {}
        self._readers: dict[Subjects, tuple[Ints, list[int]]] = {}
        self.column_rules: list[Rule] = []
        """Those that `observe_rows` is for."""
        self._explaining: frozenset[str] = frozenset()
        self._states: Any = np.zeros(0, RuleState.dtype)
        self._last_details: dict[int, Details] = {}
        self._due_s = math.inf  # No delay ends before this.
        self._scratch: Any = np.zeros(0, Change.dtype)
        self._turns: list[_Turn] = []
        self._open_findings: dict[str, Finding] = {}

    def add(self, *rules: Rule, is_on: bool = True) -> None:
        self._states = np.append(self._states, np.repeat(np.asarray(RuleState().memory), len(rules)))
        for rule in rules:
            self._numbers[rule.name] = len(self.rules)
            self.rules.append(rule)
            self._state(rule).is_on = is_on
            self.revise(rule)
        self._readers.clear()
        self.column_rules = [rule for rule in self.rules if rule.reads_column]
        self._scratch = np.zeros(len(self.rules) * machine.MAX_CHANGES_PER_STEP, Change.dtype)

    def _state(self, rule: Rule) -> RuleState:
        return RuleState.over(self._states[self._numbers[rule.name]])

    def revise(self, rule: Rule) -> None:
        """Give the rule of this name new limits, delays and words. Its episode goes on."""
        self.rules[self._numbers[rule.name]] = rule
        state = self._state(rule)
        state.sign, state.raise_at = -1 if rule.below else 1, rule.raise_at
        state.clear_at = math.nan if rule.clear_at is None else rule.clear_at
        state.raise_after_s, state.clear_after_s = rule.raise_after_s, rule.clear_after_s
        state.includes_limit, state.restarts = rule.includes_limit, rule.restarts
        self._due_s = -math.inf

    def switch_on(self, *rules: Rule) -> None:
        for state in map(self._state, rules):
            state.is_on = state.may_be_raised = True

    def switch_off(self, *rules: Rule, now_s: float) -> None:
        for rule in rules:
            self.end(rule, now_s)
            self._state(rule).is_on = False

    def raise_no_more(self, rule: Rule) -> None:
        """Begin no new episode of this rule until it is switched on again. One that has begun runs its course."""
        self._state(rule).may_be_raised = False

    def set_circumstance(self, words: str) -> None:
        """From now on, these words end the message of each physiological alarm and finding."""
        self.write_episodes()
        self._episodes.circumstance = words

    def hold_back_for(self, alarms: Collection[str], now_s: float) -> None:
        """End the rules that these alarms explain, and keep them from reading anything until those are over."""
        if self._explaining == (explaining := frozenset(alarms)):
            return
        self._explaining = explaining
        for rule in (rule for rule in self.rules if rule.explained_by):
            self._state(rule).is_held_back = is_explained = not explaining.isdisjoint(rule.explained_by)
            if is_explained:
                self.end(rule, now_s)

    def end(self, rule: Rule, now_s: float) -> None:
        if self._state(rule).stage >= Stage.ACTIVE:
            self._turns.append(_Turn(now_s, False, self._numbers[rule.name], now_s, None))
        self._state(rule).stage = Stage.QUIET

    def observe(
        self,
        values: Mapping[Rule | Measure, Floats | float],
        seen_s: Floats | float,
        onset_s: Floats | float | None = None,
        hr_bpm: Floats | float = math.nan,
        details: Details | None = None,
    ) -> None:
        """Take one observation, or a block. Delays count from `onset_s`, and alerts from `seen_s`."""
        parts = (seen_s, seen_s if onset_s is None else onset_s, hr_bpm, *values.values())
        observations = np.empty((len(parts), len(seen_s) if isinstance(seen_s, np.ndarray) else 1))
        for index, part in enumerate(parts):
            observations[index] = part
        self.observe_block(tuple(values), observations, details)

    def observe_block(self, subjects: Subjects, observations: Floats, details: Details | None = None) -> None:
        """The same, for a caller whose kernel has already laid the observations out as `machine.py` says."""
        readers, rules = self._readers.get(subjects) or self._find_readers(subjects)
        room = observations.shape[1] * len(rules) * machine.MAX_CHANGES_PER_STEP
        changes = self._scratch if room <= len(self._scratch) else np.empty(room, Change.dtype)
        count, due_s = machine.observe(self._states, readers, observations, changes)
        if due_s < self._due_s:
            self._due_s = due_s
        if count:
            self._keep(changes[:count], details)
        if details is not None:
            for rule in rules:
                self._last_details[rule] = details

    def _find_readers(self, subjects: Subjects) -> tuple[Ints, list[int]]:
        readers = [
            (number, column)
            for column, subject in enumerate(subjects)
            for number, rule in enumerate(self.rules)
            if (rule.name == subject.name if isinstance(subject, Rule) else rule.reads is subject)
        ]
        found = np.array(readers, np.int64).reshape(-1, 2), [number for number, _ in readers]
        return self._readers.setdefault(subjects, found)

    def observe_rows(self, beats: Beats, seen_s: Floats) -> None:
        values: dict[Rule | Measure, Floats] = {rule: beats[rule.reads_column] for rule in self.column_rules}
        self.observe(values, seen_s, beats["time_s"], beats["hr_bpm"])

    def advance(self, now_s: float) -> None:
        if now_s >= self._due_s:
            count, self._due_s = machine.advance(self._states, len(self._states), float(now_s), self._scratch)
            self._keep(self._scratch[:count], None)

    def _keep(self, changes: np.ndarray, details: Details | None) -> None:
        for time_s, by_delay, rule, stage, since_s, value, hr_bpm, since_bpm, row in changes.tolist():
            if details is None or row == machine.EARLIER:
                detail = self._last_details.get(rule, (None,))[-1]
            else:
                detail = details[row]
            cause = Cause(value, hr_bpm, detail) if stage == Stage.ACTIVE else None
            self._turns.append(_Turn(time_s, by_delay, rule, since_s, cause, since_bpm))

    def write_episodes(self) -> None:
        """Write down what has been raised and cleared since the last call, in time order."""
        if not self._turns:
            return
        turns, self._turns = sorted(self._turns, key=lambda turn: turn[:3]), []
        for turn in turns:
            rule = self.rules[turn.rule]
            if rule.priority is None:
                self._note_finding(rule, turn)
            elif turn.cause is None:
                self._episodes.end(turn.time_s, rule.name)
            else:
                is_high = rule.high_from is not None and turn.cause.value >= rule.high_from
                priority = "high" if is_high else rule.priority
                self._episodes.begin(turn.time_s, rule.name, priority, rule.kind, *rule.describe(turn.cause))

    def _note_finding(self, rule: Rule, turn: _Turn) -> None:
        if turn.cause is None:
            if finding := self._open_findings.pop(rule.name, None):
                finding["end_s"] = turn.since_s
        else:
            hr_bpm = None if math.isnan(turn.since_bpm) else turn.since_bpm
            message = rule.describe(turn.cause)[1] + self._episodes.circumstance
            self.findings.append(
                Finding(name=rule.name, start_s=turn.since_s, end_s=None, hr_bpm=hr_bpm, message=message)
            )
            self._open_findings[rule.name] = self.findings[-1]
            if len(self.findings) > MAX_FINDINGS:
                self.findings.remove(min(self.findings, key=_length_s))
                self._dropped_findings += 1

    def remarks(self) -> dict[str, str]:
        dropped = self._dropped_findings
        remark = f"there is room for {MAX_FINDINGS:,} findings, so the {dropped:,} shortest are left out"
        return {"findings": remark} if dropped else {}
