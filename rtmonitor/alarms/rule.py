"""How a limit on a value is declared as an alarm."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum, auto
from typing import Any, NamedTuple

from ..base.events import Kind, Priority


class Measure(StrEnum):
    """What the monitor keeps measuring. Any rule may read one. A yes is 1, a no 0, and unknown is NaN."""

    INTERVAL_S = auto()
    RATE_BPM = auto()
    """Smoothed over about four seconds."""
    SLOW_RATE_BPM = auto()
    FAST_RATE_BPM = auto()
    """Over the beats that bradycardia and tachycardia count."""
    IS_IRREGULAR = auto()
    BATTERY_PCT = auto()


class Cause(NamedTuple):
    """The last observation before an alarm was raised."""

    value: float
    hr_bpm: float
    detail: Any
    """Whatever the observer gave with it."""


@dataclass(frozen=True, eq=False)
class Rule:
    """Raised when its value has been beyond `raise_at` for `raise_after_s`; cleared likewise at `clear_at`.

    The value comes from `reads`, or from `reads_column`, or else from whoever observes the rule itself.
    """

    name: str
    priority: Priority | None
    """None makes it a finding: it goes into the summary and raises no alert."""
    describe: Callable[[Cause], tuple[float | None, str]]
    """The alert's value and message."""
    reads: Measure | None = None
    reads_column: str = ""
    """Any of beats.csv but the pressures, which come later. hypotension.py shows a rule on those."""
    kind: Kind = "physiological"
    below: bool = False
    raise_at: float = 0.5
    includes_limit: bool = False
    """Whether a value of exactly `raise_at` is beyond it."""
    clear_at: float | None = 0.5
    """None if no value clears it."""
    raise_after_s: float = 0.0
    clear_after_s: float = 0.0
    restarts: bool = False
    """Each time that it is met, the episode ends and the delay starts again."""
    high_from: float | None = None
    """A value from which the episode is of high priority."""
    explained_by: tuple[str, ...] = ()
    """Alarms of the table of states. While one is on, this rule is not; afterwards it starts afresh."""


def says(message: str) -> Callable[[Cause], tuple[None, str]]:
    return lambda _: (None, message)


def says_detail(cause: Cause) -> tuple[None, str]:
    return None, cause.detail
