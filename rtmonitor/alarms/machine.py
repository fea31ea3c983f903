"""The alarm state machine. Every rule is a row of one table, and every change of state a cell of another.

A rule's last observation holds until the next. A delay therefore runs out at an exact time, whether a beat or
a tick reveals it, and that is what makes alerts independent of how the input was cut.
"""

from enum import IntEnum

import numpy as np

from ..arrays import Floats, Ints, Records
from ..compiled import helper, kernel


class Stage(IntEnum):
    QUIET = 0
    PENDING = 1
    ACTIVE = 2
    CLEARING = 3


class Condition(IntEnum):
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

RULE_STATE = np.dtype(
    [
        ("sign", "f8"),  # 1 to watch for high values, -1 for low ones
        ("raise_at", "f8"),
        ("clear_at", "f8"),
        ("raise_after_s", "f8"),
        ("clear_after_s", "f8"),
        ("restarts", "i8"),  # each time it is met, the episode ends and the delay starts again
        ("stage", "i8"),
        ("since_s", "f8"),
        ("seen_s", "f8"),
        ("value", "f8"),
        ("hr_bpm", "f8"),
        ("detail", "f8"),
    ]
)
CHANGE = np.dtype(
    [
        ("time_s", "f8"),
        ("by_delay", "i8"),
        ("rule", "i8"),
        ("raised", "i8"),
        ("since_s", "f8"),
        ("value", "f8"),
        ("hr_bpm", "f8"),
        ("detail", "f8"),
    ]
)
# The columns that open each observation; one value for each observed rule follows.
SEEN_S, ONSET_S, HR_BPM, DETAIL, FIRST_VALUE = range(5)
# A delay that ran out earlier, a restart, and a new episode with no delay.
MAX_CHANGES_PER_STEP = 3


@helper
def _log(states: Records, rule: int, time_s: float, changes: Records, written: Ints) -> None:
    state, change = states[rule], changes[written[0]]
    change["time_s"], change["by_delay"], change["rule"] = time_s, time_s > state["seen_s"], rule
    change["raised"] = state["stage"] == Stage.ACTIVE.value
    change["since_s"], change["value"] = state["since_s"], state["value"]
    change["hr_bpm"], change["detail"] = state["hr_bpm"], state["detail"]
    written[0] += 1


@helper
def _run_delay(states: Records, rule: int, now_s: float, changes: Records, written: Ints) -> None:
    state = states[rule]
    following = NEXT_STAGE[state["stage"], Condition.DELAY_OVER.value]
    delay_s = state["raise_after_s"] if state["stage"] == Stage.PENDING.value else state["clear_after_s"]
    due_s = max(state["since_s"] + delay_s, state["seen_s"])
    # An observation at the very end of a delay comes first, and may cancel it.
    if following != state["stage"] and (due_s < now_s or due_s == state["seen_s"]):
        state["stage"] = following
        _log(states, rule, due_s, changes, written)


@kernel
def observe(states: Records, rules: Ints, observations: Floats, changes: Records) -> int:
    """Apply a block of observations to some rules. Returns how many changes were written."""
    written = np.zeros(1, np.int64)
    for column in range(len(rules)):
        rule = rules[column]
        state = states[rule]
        for row in range(len(observations)):
            seen_s, value = observations[row, SEEN_S], observations[row, FIRST_VALUE + column]
            _run_delay(states, rule, seen_s, changes, written)
            condition = Condition.BETWEEN.value
            if state["sign"] * value > state["sign"] * state["raise_at"]:
                condition = Condition.MET.value
            elif state["sign"] * value <= state["sign"] * state["clear_at"]:
                condition = Condition.GONE.value
            state["seen_s"], state["value"] = seen_s, value
            state["hr_bpm"], state["detail"] = observations[row, HR_BPM], observations[row, DETAIL]
            if state["restarts"] and condition == Condition.MET.value:
                was_raised = state["stage"] >= Stage.ACTIVE.value
                state["stage"] = Stage.QUIET.value
                if was_raised:
                    _log(states, rule, seen_s, changes, written)
            following = NEXT_STAGE[state["stage"], condition]
            if following != state["stage"]:
                state["stage"], state["since_s"] = following, observations[row, ONSET_S]
            _run_delay(states, rule, seen_s, changes, written)
    return int(written[0])


@kernel
def advance(states: Records, now_s: float, changes: Records) -> int:
    """Let time pass for every rule."""
    written = np.zeros(1, np.int64)
    for rule in range(len(states)):
        _run_delay(states, rule, now_s, changes, written)
    return int(written[0])
