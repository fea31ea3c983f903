"""Moving input along the time axis, and noticing that the computer's clock is wrong or has leapt."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import UTC, datetime

from ..base.inputs import Gap, Input, Timed
from ..base.signals import Chunk, RrChunk, Waveform, sum_intervals

# A computer without a battery for its clock starts at 1970, 2000, or the day that its system was built.
EARLIEST_YEAR = 2020
MIN_LEAP_S = 2.0
# A longer leap is a clock being set.
LONGEST_SLEEP_S = 7 * 86_400.0


def is_plausible(moment: datetime) -> bool:
    return moment.year >= EARLIEST_YEAR


def utc_offset_s(moment: datetime) -> int:
    """Of this computer's time zone. Windows knows none before 1970."""
    return time.localtime(max(moment.timestamp(), 0)).tm_gmtoff


def _in_zone_of(moment: datetime, other: datetime) -> datetime:
    """A moment without a zone is put in the other's, or in this computer's if the other is a Unix time."""
    if moment.tzinfo or not other.tzinfo:
        return moment
    return moment.astimezone() if other.tzinfo is UTC else moment.replace(tzinfo=other.tzinfo)


def seconds_between(earlier: datetime, later: datetime) -> float:
    first, second = _in_zone_of(earlier, later), _in_zone_of(later, earlier)
    # Python subtracts two times of one zone by the wall, which leaps with summer time.
    return (second - (first.astimezone(UTC) if first.tzinfo else first)).total_seconds()


def start_of(item: Input) -> float | None:
    if isinstance(item, Chunk):
        return span_s[0] if (span_s := item.span_s) else None
    return item.time_s if isinstance(item, Timed) else None


def shifted(item: Input, offset_s: float) -> Input:
    if not offset_s or not isinstance(item, Chunk | Timed):
        return item
    return item.shifted(offset_s) if isinstance(item, Chunk) else replace(item, time_s=item.time_s + offset_s)


def from_zero(item: Input) -> Input | None:
    """As much of it as lies at time 0 or later."""
    if (start_of(item) or 0.0) >= 0:
        return item
    if not isinstance(item, Chunk):
        return None
    rest = item.part(item.count_until(-1e-9), item.count)
    # A waveform's sample that straddles zero is still there.
    rest = rest.part(1, rest.count) if (start_of(rest) or 0.0) < -1e-9 else rest
    return rest if rest.count else None


def with_beat_times(inputs: Iterable[Input]) -> Iterator[Input]:
    """Gives bare intervals the times that a monitor would, and drops empty chunks.

    An empty chunk of a further waveform is kept, since it tells a monitor to expect that wave.
    """
    clock_s = 0.0
    for item in inputs:
        is_further_wave = isinstance(item, Waveform) and item.signal.is_further
        if isinstance(item, Chunk) and not (item.count or is_further_wave):
            continue
        if isinstance(item, RrChunk):
            time_s = sum_intervals(clock_s, item.rr_ms) if item.time_s is None else item.time_s
            item, clock_s = RrChunk(item.rr_ms, time_s), float(time_s[-1])
        elif isinstance(item, Gap) and not item.signal:
            clock_s = max(clock_s, item.time_s)
        yield item


class WallClock:
    """Sources keep time by the monotonic clock, which stands still while Linux or macOS sleeps."""

    def __init__(self) -> None:
        self._lead_s = time.time() - time.monotonic()

    def leap_s(self) -> float:
        """How far the wall clock has leapt since the last call; 0 for mere drift."""
        before_s, wall_s = time.monotonic(), time.time()
        if time.monotonic() - before_s > MIN_LEAP_S / 10:  # Held up between the two readings.
            return 0.0
        earlier_s, self._lead_s = self._lead_s, wall_s - before_s
        return self._lead_s - earlier_s if abs(self._lead_s - earlier_s) > MIN_LEAP_S else 0.0
