"""The one decision among the ways in which a source could be read. What is in doubt is refused, never guessed."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import Generic, Literal, NamedTuple, Self, TypeVar

import numpy as np

from ...base.arrays import Floats
from ...base.errors import InputError
from ...base.signals import MAX_RATE_HZ, MIN_RATE_HZ
from ..refusals import NothingNamed, OptionNeeded
from .plausibility import Outcome, Verdict, judge_ecg, judge_flags, judge_intervals

ReadingKind = Literal[
    "ECG", "intervals", "intervals in samples", "beat times", "sample numbers of beats", "flags of beats"
]


class Standing(IntEnum):
    """How much speaks for a reading, the most first."""

    NAMED = 0
    """Its name says what it holds, or the user does."""
    CONFIRMED = 1
    """Something else in the file agrees with its values."""
    BY_VALUES = 2
    """Only its own values speak for it."""
    POSSIBLE = 3
    """It is offered, and never taken unasked."""


@dataclass
class Reading:
    """One way to read a source, with what speaks for and against it."""

    indexes: tuple[int, ...]
    """The index of its channel, or those of several columns that hold the intervals in turn."""
    label: str
    kind: ReadingKind
    standing: Standing
    rank: int = 0
    """Among readings of one standing, the lowest is taken."""
    part: Hashable = None
    """The sheet or stream that it lies in. Two parts may hold two people."""
    unit: str | None = None
    rate_hz: float | None = None
    lacks_rate: bool = False
    first_values: Callable[[], Floats] | None = None
    """What it would yield: samples, or else intervals in ms. A live stream has none yet."""
    is_borne_out: bool = False
    """Its intervals are the steps of a clock beside them, so that they need no test."""
    tolerated: Outcome = Outcome.BEATS
    """The worst outcome with which it is still taken, under a warning. A name or the user's word allows more."""
    objection: str = ""
    """Why it is not taken unasked, though it may be offered."""
    is_refuted: bool = False
    """It is wrong, and is not even offered."""
    warnings: list[str] = field(default_factory=list)

    def refute(self, objection: str) -> Self:
        self.objection, self.is_refuted = objection, True
        return self

    @cached_property
    def values(self) -> Floats:
        return self.first_values() if self.first_values else np.empty(0)

    @cached_property
    def verdict(self) -> Verdict:
        # A named ECG may start with minutes of noise or fibrillation, which the alarms are there to report.
        is_named_ecg = self.kind == "ECG" and self.standing is Standing.NAMED
        if is_named_ecg or self.is_borne_out or not self.first_values:
            return Verdict()
        judge = {"ECG": judge_ecg, "flags of beats": judge_flags}.get(self.kind)
        return judge(self.values, self.rate_hz) if judge else judge_intervals(self.values)

    @property
    def finding(self) -> str:
        """What its test found, with any advice, as the cause of a refusal."""
        _, finding, advice = self.verdict
        return "; ".join(filter(None, (f"'{self.label}' {finding}", advice))) if finding else ""

    @property
    def may_be_offered(self) -> bool:
        return not self.is_refuted and self.verdict.outcome <= Outcome.UNCLEAR

    def is_copy_of(self, other: "Reading") -> bool:
        """An ECG in another unit is a copy too, since it has the same beats."""
        if self.kind != other.kind or len(self.values) != len(other.values) or len(self.values) < 2:
            return False
        own, theirs = (np.nan_to_num(each.values.astype(float)) for each in (self, other))
        if self.kind == "ECG":
            own, theirs = (np.abs(each - each.mean()) / (each.std() or 1) for each in (own, theirs))
        is_same_rate = not (self.rate_hz and other.rate_hz) or abs(self.rate_hz / other.rate_hz - 1) < 1e-3
        return is_same_rate and np.allclose(own, theirs, rtol=0, atol=0.01)


R = TypeVar("R", bound=Reading)


def wrong_rate(reading: Reading) -> str:
    rates = f"{MIN_RATE_HZ:g}-{MAX_RATE_HZ:g} Hz"
    return f"'{reading.label}' is sampled at {reading.rate_hz:.6g} Hz, which is no ECG's rate ({rates})"


def _leaders(found: Sequence[R]) -> list[R]:
    """The readings of the best standing that pass their test, the best first. Lesser ones are not even read."""
    # A named reading stays in even when it is refuted, so that no reading with less support is taken in its place.
    running = [each for each in found if each.standing is Standing.NAMED or not each.is_refuted]
    for standing in (Standing.NAMED, Standing.CONFIRMED, Standing.BY_VALUES):
        own = [each for each in running if each.standing is standing]
        if passed := [each for each in own if each.verdict.outcome <= each.tolerated]:
            return sorted(
                passed, key=lambda each: (bool(each.objection), _grade(each), each.rank, each.lacks_rate)
            )
    return []


def _grade(reading: Reading) -> Outcome:
    """The outcome by which readings are compared. A named one has the best, and all failures count alike."""
    if reading.standing is Standing.NAMED:
        return Outcome.BEATS
    return min(reading.verdict.outcome, Outcome.NO_BEATS)


def _rivals(best: R, peers: list[R]) -> list[R]:
    """Those of its peers that may be another person's heart. Named channels of one part are one person's leads."""
    elsewhere = [each for each in peers if each.part != best.part]
    if best.standing is Standing.NAMED:
        rivals = [each for each in elsewhere if each.kind == best.kind]
    else:
        rivals = [each for each in peers if each.rank == best.rank] + elsewhere
    return [each for each in rivals if not each.is_copy_of(best)]


def _doubts(best: R, peers: list[R]) -> Iterator[str]:
    if best.verdict.finding:
        yield f"'{best.label}' {best.verdict.finding}; check that it should be read as {best.kind}"
    if best.kind == "intervals":
        twins = [each for each in peers if each.rank == best.rank and not each.is_copy_of(best)]
        if twins:
            yield f"'{best.label}' is read, though '{twins[0].label}' holds intervals too"


class Wording(NamedTuple, Generic[R]):
    """How a refusal is put, which differs between the columns of a table and the channels of other sources."""

    remedy: Callable[[list[R]], str]
    """The options that select each of these readings."""
    why_none: Callable[[], str]
    """Why no reading passes; empty if nothing in particular is wrong."""
    nothing_named: str = ""
    """What is said in that case."""
    empty_channel: str = ""
    """Says that a channel which is named as the heart's has nothing in it, if that is so."""


def decide(found: Sequence[R], wording: Wording[R]) -> R:
    """The reading of the best standing that yields heartbeats, if nothing speaks against it and it has no rival.

    Raises OptionNeeded if an option would settle it, and otherwise InputError.
    """

    def refusal(cause: str, candidates: Iterable[R]) -> InputError:
        offered = sorted((each for each in candidates if each.may_be_offered), key=lambda each: each.standing)
        if not offered:
            return InputError(cause or wording.nothing_named)
        remedy = wording.remedy(offered)
        if cause:
            return OptionNeeded(f"{cause}; {remedy}")
        return NothingNamed(f"{wording.nothing_named}; {remedy}", remedy)

    if not (leaders := _leaders(found)):
        raise refusal(wording.empty_channel or wording.why_none(), found)
    best, *others = leaders
    if wording.empty_channel and best.standing is not Standing.NAMED:
        raise refusal(wording.empty_channel, found)
    if best.objection:
        raise refusal(best.objection, found)
    peers = [each for each in others if not each.objection and _grade(each) == _grade(best)]
    if rivals := _rivals(best, peers):
        raise refusal("it can be read in several ways", [best, *rivals])
    if best.lacks_rate:
        held = "ECG samples" if best.kind == "ECG" else best.kind
        raise refusal(f"'{best.label}' holds {held}, with no stated rate and no steady time column", leaders)
    best.warnings.extend(_doubts(best, peers))
    if wording.empty_channel and best.kind != "ECG":
        best.warnings.append(wording.empty_channel)
    return best
