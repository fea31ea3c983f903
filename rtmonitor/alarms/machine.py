"""The state machine of the rules. Every rule is a row of one table, and every change of state a cell of another.

A rule's last observation holds until the next. A delay therefore runs out at an exact time, whether a beat or
a tick reveals it, and that is what makes alerts independent of how the input was cut.
"""

import math
from enum import IntEnum

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.compiling import helper, kernel
from ..base.records import Memory, Record


class Stage(IntEnum):
    QUIET = 0
    PENDING = 1
    ACTIVE = 2
    CLEARING = 3


class Stimulus(IntEnum):
    MET = 0
    BETWEEN = 1
    """Inside the hysteresis band, or unknown."""
    GONE = 2
    DELAY_OVER = 3


_Q, _P, _A, _C = Stage
NEXT_STAGE = np.array(
    [
        # MET, BETWEEN, GONE, DELAY_OVER
        [_P, _Q, _Q, _Q],  # QUIET
        [_P, _Q, _Q, _A],  # PENDING
        [_A, _A, _C, _A],  # ACTIVE
        [_A, _A, _C, _Q],  # CLEARING
    ],
    dtype=np.int64,
)


class RuleState(Record):
    sign: float  # 1 to watch for high values, -1 for low ones.
    raise_at: float
    includes_limit: bool
    clear_at: float
    raise_after_s: float
    clear_after_s: float
    restarts: bool
    is_on: bool = True
    is_held_back: bool
    may_be_raised: bool = True
    stage: int
    since_s: float
    seen_s: float
    value: float
    hr_bpm: float
    since_bpm: float  # The rate at `since_s`.


class Change(Record):
    time_s: float
    by_delay: bool
    rule: int
    stage: int
    since_s: float
    value: float
    hr_bpm: float
    since_bpm: float
    row: int  # The last observation before it, or EARLIER if that came in an earlier call.


EARLIER = -1
# Each observation is a column of an array. These are its first rows, and the rules' values follow.
SEEN_S, ONSET_S, HR_BPM, FIRST_VALUE = range(4)
# A delay that ran out earlier, a restart, and a new episode with no delay.
MAX_CHANGES_PER_STEP = 3


@helper
def _log(state: RuleState, rule: int, row: int, time_s: float, changes: Memory[Change], written: int) -> int:
    """Returns how many changes have now been written, as does `_run_delay`."""
    change = changes[written]
    change.time_s, change.by_delay, change.rule, change.row = time_s, time_s > state.seen_s, rule, row
    change.stage, change.since_bpm = state.stage, state.since_bpm
    change.since_s, change.value, change.hr_bpm = state.since_s, state.value, state.hr_bpm
    return written + 1


@helper
def _due_s(state: RuleState) -> float:
    """When the delay that it is waiting out ends."""
    if NEXT_STAGE[state.stage, Stimulus.DELAY_OVER.value] == state.stage:
        return math.inf
    delay_s = state.raise_after_s if state.stage == Stage.PENDING.value else state.clear_after_s
    return max(state.since_s + delay_s, state.seen_s)


@helper
def _run_delay(
    state: RuleState, rule: int, row: int, now_s: float, changes: Memory[Change], written: int
) -> int:
    due_s = _due_s(state)
    # An observation at the very end of a delay comes first, and may cancel it.
    if due_s < now_s or due_s == state.seen_s:
        state.stage = NEXT_STAGE[state.stage, Stimulus.DELAY_OVER.value]
        return _log(state, rule, row, due_s, changes, written)
    return written


@helper
def _stimulus(state: RuleState, value: float) -> int:
    is_beyond = state.sign * value > state.sign * state.raise_at or (
        state.includes_limit and value == state.raise_at
    )
    if is_beyond and state.may_be_raised:
        return Stimulus.MET.value
    return (
        Stimulus.GONE.value if state.sign * value <= state.sign * state.clear_at else Stimulus.BETWEEN.value
    )


@kernel
def observe(
    states: Memory[RuleState], readers: Ints, observations: Floats, changes: Memory[Change]
) -> tuple[int, float]:
    """Each row of `readers` is a rule and the value that it reads.

    Returns how many changes were written, and when the first of these rules' delays ends, as does `advance`.
    """
    written, due_s = 0, math.inf
    for reader in range(len(readers)):
        rule, column = readers[reader, 0], FIRST_VALUE + readers[reader, 1]
        state = states[rule]
        for row in range(observations.shape[1] if state.is_on and not state.is_held_back else 0):
            seen_s, value = observations[SEEN_S, row], observations[column, row]
            written = _run_delay(state, rule, row - 1, seen_s, changes, written)
            stimulus = _stimulus(state, value)
            state.seen_s, state.value, state.hr_bpm = seen_s, value, observations[HR_BPM, row]
            if state.restarts and stimulus == Stimulus.MET.value:
                was_raised = state.stage >= Stage.ACTIVE.value
                state.stage = Stage.QUIET.value
                if was_raised:
                    written = _log(state, rule, row, seen_s, changes, written)
            following = NEXT_STAGE[state.stage, stimulus]
            if following != state.stage:
                state.stage, state.since_s = following, observations[ONSET_S, row]
                state.since_bpm = state.hr_bpm
            written = _run_delay(state, rule, row, seen_s, changes, written)
        due_s = min(due_s, _due_s(state))
    return written, due_s


@kernel
def advance(
    states: Memory[RuleState], rules: int, now_s: float, changes: Memory[Change]
) -> tuple[int, float]:
    """Let time pass for every rule."""
    written, due_s = 0, math.inf
    for rule in range(rules):
        written = _run_delay(states[rule], rule, EARLIER, now_s, changes, written)
        due_s = min(due_s, _due_s(states[rule]))
    return written, due_s
