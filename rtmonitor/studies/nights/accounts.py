"""Where a subject's beats and time went, file by file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...base.summaries import Totals
from ..study import Entry
from .hours import Hours
from .joining import JoinedRecordings
from .sums import Row, has_figures, numbers

_AMOUNTS = ("duration_s", "usable_s", "gaps", "gaps_s", "beats")


@dataclass(frozen=True, slots=True)
class FileLine:
    """What is not known is None."""

    file: str
    remark: str = ""
    start: str | None = None
    wear_s: float | None = None
    duration_s: float | None = None
    usable_s: float | None = None
    gaps: int | None = None
    gaps_s: float | None = None
    beats: int | None = None


@dataclass(frozen=True)
class Account:
    files: list[FileLine]
    """In the order of their starts, and then those that have none."""
    between_s: float | None
    """The time between the first file and the last that none of them has."""
    night_beats: int
    day_beats: int
    overlapped_beats: int
    unplaced_beats: int

    @property
    def total(self) -> FileLine:
        totals: dict[str, Any] = {}
        for name in ("wear_s", *_AMOUNTS):
            known = [amount for line in self.files if (amount := getattr(line, name)) is not None]
            totals[name] = sum(known) if known else None
        return FileLine("Total", **totals)


def _line(
    entry: Entry, totals: Totals | None, remark: str, start: str | None = None, wear_s: float | None = None
) -> FileLine:
    if not totals:
        return FileLine(entry.file, entry.error or "its results cannot be read")
    amounts: dict[str, Any] = {name: amount for name, amount in totals.items() if name in _AMOUNTS}
    return FileLine(entry.file, remark, start, wear_s, **amounts)


def account_of(
    joined: JoinedRecordings, unplaced: Mapping[Entry, Totals | None], nights: Sequence[Row]
) -> Account:
    remarks = {overlap.later.entry: overlap.words for overlap in joined.overlaps} | joined.problems
    lines = []
    for recording in joined.recordings:
        entry, start = recording.entry, f"{recording.clock.start:%Y-%m-%d %H:%M:%S}"
        lines.append(_line(entry, recording.totals, remarks.get(entry, ""), start, joined.wear_s.get(entry)))
    lines += [_line(entry, totals, "its start is not known") for entry, totals in unplaced.items()]
    unread = [recording.totals for recording in joined.recordings if recording.entry in joined.problems]
    night_beats = round(numbers(nights, "beats").sum())
    return Account(
        lines,
        joined.between_s if joined.recordings else None,
        night_beats,
        joined.counted_beats - night_beats,
        joined.overlapped_beats,
        sum(totals["beats"] for totals in (*unplaced.values(), *unread) if totals),
    )


@dataclass(frozen=True)
class SubjectNights:
    name: str
    nights: list[Row]
    hours: Hours
    account: Account

    @property
    def good_nights(self) -> int:
        return sum(map(has_figures, self.nights))
