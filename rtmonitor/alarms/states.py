"""Follows the heartbeat stream through the table of alarm states. All that concerns hearts is in `table.py`."""

import math

from ..base.heartbeat import Activity, Observation, Visibility
from ..config.alarms import AlarmSettings
from .episodes import Episodes
from .table import AT_ONCE, MACHINES, NO_ALARM, Alarm, Condition, Move

AGAIN = " (again)"
_RINGING = math.inf
"""Stands for the time of an acknowledgement that has not yet come."""
_REMINDER = Condition("acknowledged", lambda _: True)
_CONDITIONS = {move.condition for moves in MACHINES.values() for move in moves}
_MOVES_FROM = [
    {start: [move for move in moves if start in move.starts] for each in moves for start in each.starts}
    for moves in MACHINES.values()
]


class AlarmStates:
    """An observation holds until the next, so each move has an exact time, whichever input reveals it."""

    def __init__(self, episodes: Episodes, settings: AlarmSettings) -> None:
        self.due_s = math.inf
        """When `move` is next to be called, unless an observation at or before that time changes it."""
        self.states = [NO_ALARM] * len(MACHINES)
        self.raised: dict[str, float] = {}
        """The alarms that are on, each with when it was acknowledged, or _RINGING."""
        self._episodes, self._settings = episodes, settings
        self._seen = Observation(0.0, Visibility.CLEAR, Activity.UNKNOWN)
        self._now_s = 0.0
        self._held_since_s: dict[Condition, float] = {}
        self._next: tuple[int, Move] | None = None

    def observe(self, seen: Observation) -> None:
        self._seen, self._now_s = seen, max(self._now_s, seen.time_s)
        self._held_since_s = {
            condition: self._held_since_s.get(condition, self._now_s)
            for condition in _CONDITIONS
            if condition.holds(seen)
        }
        self._settle()

    def acknowledge(self, now_s: float) -> None:
        self._now_s = now_s
        self.raised = {name: min(acknowledged_s, now_s) for name, acknowledged_s in self.raised.items()}
        self._settle()

    def remind(self, now_s: float) -> None:
        """A stalled source's clock stands still, so the caller says when its acknowledgement has run out."""
        if self._seen.stalled:
            self._now_s = now_s
            self.raised = {
                name: at_s if at_s == _RINGING else -math.inf for name, at_s in self.raised.items()
            }
            self._settle()

    def move(self) -> None:
        """The clock has reached `due_s`."""
        self._now_s = self.due_s
        self._settle()

    def _settle(self) -> None:
        """Makes every move that is due by now, and leaves `due_s` at the time of the next."""
        while True:
            self.due_s, self._next = math.inf, None
            for machine, state in enumerate(self.states):
                for move in _MOVES_FROM[machine][state]:
                    self._consider(machine, move, self._due_s(move))
                if state.rings and state.rings.priority != "low":
                    reminder_s = self.raised[state.rings.name] + self._settings.reminder_s
                    self._consider(machine, Move([state], _REMINDER, AT_ONCE, state), reminder_s)
            if self._next is None or self.due_s > self._now_s:
                return
            self._make(*self._next)

    def _consider(self, machine: int, move: Move, due_s: float) -> None:
        """Keeps the move that is due soonest. Of those that are overdue, that is the first in the table."""
        if (due_s := max(due_s, self._now_s)) < self.due_s:
            self.due_s, self._next = due_s, (machine, move)

    def _due_s(self, move: Move) -> float:
        if move.condition not in self._held_since_s:
            return math.inf
        since_s = move.wait.since_s(self._seen) if move.wait.since_s else self._held_since_s[move.condition]
        return since_s + move.wait.seconds(self._seen, self._settings)

    def _make(self, machine: int, move: Move) -> None:
        left, state = self.states[machine], move.end
        self.states[machine] = state
        for alarm in (left.rings, left.keeps):
            if alarm and alarm not in (state.rings, state.keeps):
                del self.raised[alarm.name]
                self._episodes.end(self._now_s, alarm.name)
        if state.rings and (move.starts_episode or self.raised.get(state.rings.name) != _RINGING):
            self._ring(state.rings)

    def _ring(self, alarm: Alarm) -> None:
        message = alarm.message(self._seen, self._settings) + AGAIN * (alarm.name in self.raised)
        value = self._now_s - self._seen.evidence_s if alarm.tells_silence else None
        self._episodes.begin(self._now_s, alarm.name, alarm.priority, alarm.kind, value, message)
        self.raised[alarm.name] = _RINGING
