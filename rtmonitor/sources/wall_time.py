"""The time on the wall: from a source's start and `time_s` to local times, right across midnight and summer time."""

import math
import zoneinfo
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from typing import TypedDict

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.errors import InputError
from .clocks import utc_offset_s
from .dates import DAY_S, EPOCH
from .kinds import SourceInfo
from .written_times import stamp_in
from .zones import computer_zone, zone_named

# A header that gives another year is damaged, or was never filled in.
_YEARS = range(1900, 3000)
_EXAMPLE = "such as 2026-03-28 22:30, or 2026-03-28T22:30:00+01:00"


class ClockFields(TypedDict):
    """When the recording began."""

    start: str
    """ISO 8601, with its offset."""
    time_zone: str | None
    """Null where only the offset is known."""


def whole_ms(time_s: float) -> int:
    """Rounded from the microseconds that the tables show, so that a row's clock follows from its own time."""
    return round(round(time_s * 1e6) / 1000)


@dataclass(frozen=True, eq=False)
class Clock:
    """Turns a recording's seconds into local times."""

    start: datetime
    """The local time at `time_s` = 0, to the millisecond."""

    @staticmethod
    def from_fields(fields: ClockFields) -> "Clock":
        start, zone = datetime.fromisoformat(fields["start"]), zone_named(fields["time_zone"])
        return Clock(start.astimezone(zone) if zone else start)

    @property
    def time_zone(self) -> str | None:
        return self.start.tzinfo.key if isinstance(self.start.tzinfo, zoneinfo.ZoneInfo) else None

    def fields(self) -> ClockFields:
        return ClockFields(
            start=self.text(0.0, has_ms=bool(self.start.microsecond)), time_zone=self.time_zone
        )

    def at(self, time_s: float) -> datetime:
        """To the millisecond. Python adds and subtracts times of one zone by the wall, so this goes through UTC."""
        later = timedelta(milliseconds=whole_ms(time_s))
        return (self.start.astimezone(UTC) + later).astimezone(self.start.tzinfo)

    def unix_ms(self, times_s: Floats) -> Ints:
        """`at`, for many."""
        later_ms: Ints = np.rint(np.rint(times_s * 1e6) / 1000).astype(np.int64)
        return later_ms + round(self.start.timestamp() * 1000)

    def time_s(self, moment: datetime) -> float:
        """The inverse of `at`. A moment without a zone is in the clock's own."""
        moment = moment if moment.tzinfo else moment.replace(tzinfo=self.start.tzinfo)
        return (moment.astimezone(UTC) - self.start.astimezone(UTC)).total_seconds()

    def text(self, time_s: float, has_ms: bool = False) -> str:
        return self.at(time_s).isoformat(timespec="milliseconds" if has_ms else "seconds")

    def __eq__(self, other: object) -> bool:
        """Python takes the two 02:30 of an autumn night for equal."""
        return isinstance(other, Clock) and self.fields() == other.fields()


def of_day_s(moment: datetime) -> float:
    return 3600 * moment.hour + 60 * moment.minute + moment.second + moment.microsecond / 1e6


def offset_changes(zone: tzinfo | None, first_s: float, last_s: float) -> Iterator[tuple[int, float, float]]:
    """The Unix time of each change of summer time between these two, with the offsets before and after it."""

    def offset_s(unix_s: int) -> float:
        local = (EPOCH + timedelta(seconds=unix_s)).astimezone(zone)
        return (local.utcoffset() or timedelta()).total_seconds()

    for day_s in range(math.floor(first_s), math.floor(last_s), int(DAY_S)):
        seconds = range(day_s, math.floor(min(day_s + DAY_S, last_s)) + 1)
        before_s, after_s = offset_s(seconds[0]), offset_s(seconds[-1])
        if before_s != after_s:
            yield seconds[bisect_left(seconds, True, key=lambda s: offset_s(s) == after_s)], before_s, after_s


def clock_of(info: SourceInfo) -> Clock | None:
    """Of a source whose clock has been set. A replay has none, and neither has a time of day without a date."""
    start, zone = info.start, zone_named(info.time_zone)
    if not start or info.is_replay or start.year not in _YEARS:
        return None
    if not zone and start.tzinfo in (None, UTC):  # This computer's zone has no name.
        offset = timezone(timedelta(seconds=utc_offset_s(start if start.year > 1970 else datetime.now())))
        start = start.astimezone(offset) if start.tzinfo else start.replace(tzinfo=offset)
    start = start if start.tzinfo else start.replace(tzinfo=zone)
    in_utc = start.astimezone(UTC) - timedelta(microseconds=start.microsecond % 1000)
    return Clock(in_utc.astimezone(zone or timezone(start.utcoffset() or timedelta())))


def local_start(info: SourceInfo) -> datetime | None:
    """In the source's zone if it has one, and otherwise as the source gives it."""
    return clock.start if info.time_zone and (clock := clock_of(info)) else info.start


def live_info(info: SourceInfo, start: datetime, asked_zone: str) -> SourceInfo:
    """A live source as its recording would describe it, given the moment of its time 0."""
    zone = asked_zone or computer_zone()
    return replace(info, start=start.astimezone(zone_named(zone)), time_zone=zone)


def _fits(name: str | None, start: datetime) -> bool:
    """Whether the zone has the start's offset. Any zone fits a start that has none, or that is a Unix time."""
    zone = zone_named(name)
    return bool(zone) and (
        start.tzinfo in (None, UTC) or start.astimezone(zone).utcoffset() == start.utcoffset()
    )


def _take_start(info: SourceInfo, given: date) -> None:
    if not isinstance(given, datetime):
        if info.start and not info.is_replay:
            given = datetime.combine(given, info.start.timetz())
        elif info.start_of_day_s:  # Headers give 0:00:00 for an unknown time.
            given = datetime.combine(given, time.min) + timedelta(seconds=info.start_of_day_s)
        else:
            raise InputError(f"{info.name} has no time of day, so its start needs one too, {_EXAMPLE}")
    info.start, info.is_replay = given, False


def set_clock(info: SourceInfo, asked_zone: str, local_zone: str | None, start: date | None = None) -> None:
    """Chooses the source's zone: the one asked for, else its own, else `local_zone` where that fits its offset.

    `start` replaces the source's own, and a mere date keeps its time of day.
    """
    if start:
        _take_start(info, start)
    if not info.start or info.is_replay or info.start.year not in _YEARS:
        return
    if asked_zone or not zone_named(info.time_zone):
        info.time_zone = asked_zone or (local_zone if _fits(local_zone, info.start) else None)
        info.is_zone_assumed = not asked_zone and info.start.tzinfo in (None, UTC)
    if not info.start.tzinfo and (zone := zone_named(info.time_zone)):
        first, second = (info.start.replace(tzinfo=zone, fold=f).isoformat("T", "seconds") for f in (0, 1))
        if first != second:
            info.warn(
                f"the clocks of {zone.key} changed around its start, which is taken as {first}; "
                f"if that is wrong, give the start {second}"
            )


def parse_start(given: str | date) -> date:
    """A start as a user gives it: a datetime, with or without its offset, or a mere date. Raises InputError."""
    start = _written_start(given.strip()) if isinstance(given, str) else given
    if not isinstance(start, date) or start.year not in _YEARS:
        raise InputError(f"'{given}' is not a date and time; write one {_EXAMPLE}")
    if not isinstance(start, datetime):
        return start
    # Only the offset of its zone is kept, since that is all that ISO 8601 can store.
    return datetime.fromisoformat(start.isoformat())


def _written_start(text: str) -> date | None:
    for kind in (date, datetime):
        with suppress(ValueError):
            return kind.fromisoformat(text)
    if not (stamp := stamp_in(text)) or not stamp.dates:
        return None
    if len(stamp.dates) > 1:
        days = " or ".join(f"{day:%Y-%m-%d}" for day in stamp.dates)
        raise InputError(f"'{text}' may be on {days}; write the year first, {_EXAMPLE}")
    return datetime.combine(stamp.dates[0], stamp.of_day)
