"""Runs rules through the state machine, and turns its changes into alerts and findings."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats
from ..events import Alert, Kind, Priority
from . import machine
from .board import AlarmBoard
from .machine import Stage

NEVER = math.inf
MAX_FINDINGS = 1000


class Change(NamedTuple):
    """A row of `machine.CHANGE`. The first three fields give the order of alerts."""

    time_s: float
    by_delay: int
    rule: int
    raised: int
    since_s: float
    value: float
    hr_bpm: float
    detail: float


@dataclass(frozen=True)
class Rule:
    """Raised when its value has been beyond `raise_at` for `raise_after_s`; cleared likewise at `clear_at`."""

    name: str
    priority: Priority | None
    """None makes it a finding: it goes into the summary and raises no alert."""
    describe: Callable[[Change], tuple[float | None, str]]
    """The alert's value and message."""
    kind: Kind = "physiological"
    below: bool = False
    raise_at: float = 0.5
    clear_at: float = 0.5
    raise_after_s: float = 0.0
    clear_after_s: float = 0.0
    restarts: bool = False
    high_from: float = NEVER
    """A value from which the episode is of high priority."""


class Engine:
    def __init__(self, run_id: str) -> None:
        self.board = AlarmBoard()
        self.raised_counts: Counter[str] = Counter()
        self.findings: list[dict[str, Any]] = []
        self._run_id = run_id
        self._rules: list[Rule] = []
        self._index: dict[str, int] = {}
        self._groups: dict[tuple[str, ...], np.ndarray] = {}
        self._states = np.zeros(0, machine.RULE_STATE)
        self._scratch = np.zeros(64, machine.CHANGE)
        self._changes: list[Change] = []
        self._episodes: dict[str, Alert] = {}
        self._open_findings: dict[str, dict[str, Any]] = {}

    def add(self, *rules: Rule) -> None:
        for rule in rules:
            self._index[rule.name] = len(self._rules)
            self._rules.append(rule)
            self._states = np.append(self._states, np.zeros(1, machine.RULE_STATE))
            limits = ("raise_at", "clear_at", "raise_after_s", "clear_after_s", "restarts")
            self.set(rule.name, sign=-1 if rule.below else 1, **{key: getattr(rule, key) for key in limits})

    def set(self, name: str, **limits: float) -> None:
        for key, value in limits.items():
            self._states[key][self._index[name]] = value

    def get(self, name: str, key: str) -> float:
        return float(self._states[key][self._index[name]])

    def is_raised(self, name: str) -> bool:
        return self.get(name, "stage") >= Stage.ACTIVE

    def observe(
        self,
        values: dict[str, Floats | float],
        seen_s: Floats | float,
        onset_s: Floats | float | None = None,
        hr_bpm: Floats | float = math.nan,
        detail: Floats | float = math.nan,
    ) -> None:
        """Give some rules their values, one or a block. Delays count from `onset_s`, alerts from `seen_s`."""
        names = tuple(values)
        if names not in self._groups:
            self._groups[names] = np.array([self._index[name] for name in names], np.int64)
        columns: Sequence[Floats | float] = (
            *(seen_s, seen_s if onset_s is None else onset_s, hr_bpm, detail),
            *values.values(),
        )
        rows = len(seen_s) if isinstance(seen_s, np.ndarray) else 1
        observations = np.empty((rows, len(columns)))
        for index, column in enumerate(columns):
            observations[:, index] = column
        room = rows * len(names) * machine.MAX_CHANGES_PER_STEP
        changes = self._scratch if room <= len(self._scratch) else np.empty(room, machine.CHANGE)
        self._keep(changes, machine.observe(self._states, self._groups[names], observations, changes))

    def advance(self, now_s: float) -> None:
        self._keep(self._scratch, machine.advance(self._states, float(now_s), self._scratch))

    def _keep(self, changes: np.ndarray, count: int) -> None:
        if count:
            self._changes += map(Change._make, changes[:count].tolist())

    def end(self, name: str, now_s: float) -> None:
        """End an episode at once, because its phase has ended."""
        if self.is_raised(name):
            self._changes.append(Change(now_s, 0, self._index[name], 0, now_s, math.nan, math.nan, math.nan))
        self.set(name, stage=Stage.QUIET)

    def take_alerts(self) -> list[Alert]:
        if not self._changes:
            return []
        changes, self._changes = sorted(self._changes, key=lambda change: change[:3]), []
        alerts = []
        for change in changes:
            rule = self._rules[change.rule]
            if rule.priority is None:
                self._note_finding(rule, change)
            else:
                alerts.append(self._alert(rule, rule.priority, change))
                self.board.apply(alerts[-1])
        return alerts

    def _alert(self, rule: Rule, priority: Priority, change: Change) -> Alert:
        if not change.raised:
            raised = self._episodes.pop(rule.name)
            message = f"ended after {change.time_s - raised.time_s:.1f} s: {raised.message}"
            return replace(raised, time_s=change.time_s, state="cleared", value=None, message=message)
        self.raised_counts[rule.name] += 1
        value, message = rule.describe(change)
        alert = self._episodes[rule.name] = Alert(
            time_s=change.time_s,
            id=f"{self._run_id}-{self.raised_counts.total()}",
            name=rule.name,
            state="raised",
            priority="high" if change.value >= rule.high_from else priority,
            kind=rule.kind,
            value=None if value is None else round(value, 4),
            message=message,
        )
        return alert

    def _note_finding(self, rule: Rule, change: Change) -> None:
        if not change.raised:
            self._open_findings.pop(rule.name, {})["end_s"] = change.since_s
        elif len(self.findings) < MAX_FINDINGS:
            hr_bpm = None if math.isnan(change.hr_bpm) else change.hr_bpm
            finding = {"name": rule.name, "start_s": change.since_s, "end_s": None, "hr_bpm": hr_bpm}
            self.findings.append(finding | {"message": rule.describe(change)[1]})
            self._open_findings[rule.name] = self.findings[-1]

    def acknowledge(self, now_s: float) -> list[Alert]:
        alerts = [
            replace(entry.raised, time_s=now_s, state="acknowledged")
            for entry in self.board.showing()
            if not entry.acknowledged
        ]
        for alert in alerts:
            self.board.apply(alert)
        return alerts
