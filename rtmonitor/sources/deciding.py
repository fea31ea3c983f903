"""The one decision among the ways in which a source could be read. What is in doubt is refused, never guessed."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Literal, Self, TypeVar

from ..base.errors import InputError

Kind = Literal["ECG", "intervals", "beat times", "sample numbers of beats"]


class Standing(IntEnum):
    NAMED = 0
    CONFIRMED = 1
    """Its values fit, and so does something else in the file."""
    ALONE = 2
    """Its values fit, and no other channel comes into question."""
    POSSIBLE = 3
    """It is offered, and never taken unasked."""


@dataclass
class Reading:
    """One way to read a source, with what speaks for and against it."""

    indexes: tuple[int, ...]
    """Of its channel, or of several that take turns."""
    label: str
    kind: Kind
    standing: Standing
    rank: int = 0
    """Among readings of one standing, the lowest is taken."""
    part: Hashable = None
    """The sheet or stream that it lies in. Two parts may hold two people."""
    unit: str | None = None
    lacks_rate: bool = False
    objection: str = ""
    """Why it is not taken."""
    is_refuted: bool = False
    """It is not even offered."""
    warnings: list[str] = field(default_factory=list)

    def refute(self, objection: str) -> Self:
        self.objection, self.is_refuted = objection, True
        return self


R = TypeVar("R", bound=Reading)


def decide(
    found: Sequence[R], why_none: Callable[[], str], remedy: Callable[[list[R]], str], empty: str = ""
) -> R:
    """The reading of the best standing, if nothing speaks against it and it has no rival.

    `remedy` words the options that select each of some readings. `empty` says that a channel which is named as a
    heart's has nothing in it.
    """

    def refusal(cause: str, candidates: list[R]) -> InputError:
        offered = [each for each in candidates if not each.is_refuted]
        return InputError(f"{cause}; {remedy(offered)}" if offered else cause)

    # A name that the values contradict still bars the readings that rest on less.
    running = [each for each in found if each.standing is Standing.NAMED or not each.is_refuted]
    running.sort(key=lambda each: (each.standing, bool(each.objection), each.rank))
    if not running or running[0].standing is Standing.POSSIBLE:
        raise refusal(empty or why_none(), running)
    best = running[0]
    if empty and best.standing is not Standing.NAMED:
        raise refusal(empty, running)
    if best.objection:
        raise refusal(best.objection, running)
    peers = [each for each in running[1:] if each.standing is best.standing and not each.objection]
    equals = [each for each in peers if each.rank == best.rank]
    elsewhere = [each for each in peers if each.part != best.part]
    is_named = best.standing is Standing.NAMED
    if rivals := [each for each in elsewhere if each.kind == best.kind] if is_named else equals + elsewhere:
        raise refusal("it can be read in several ways", [best, *rivals])
    if best.lacks_rate:
        cause = f"'{best.label}' holds ECG samples, with no stated rate and no steady time column"
        raise refusal(cause, [best, *peers])
    if equals and best.kind == "intervals":
        best.warnings.append(f"'{best.label}' is read, though '{equals[0].label}' holds intervals too")
    if empty and best.kind != "ECG":
        best.warnings.append(empty)
    return best
