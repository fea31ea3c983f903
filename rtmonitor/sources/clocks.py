"""Moving input along the time axis, and noticing that the computer's clock is wrong or has leapt."""

import time
from dataclasses import replace
from datetime import datetime

from ..base.inputs import Input, Timed
from ..base.signals import Chunk

# A computer without a battery for its clock starts at 1970, 2000, or the day that its system was built.
EARLIEST_YEAR = 2020
MIN_LEAP_S = 2.0


def is_plausible(moment: datetime) -> bool:
    return moment.year >= EARLIEST_YEAR


def utc_offset_s(moment: datetime) -> int:
    """Of this computer's time zone. Windows knows none before 1970."""
    return time.localtime(max(moment.timestamp(), 0)).tm_gmtoff


def start_of(item: Input) -> float | None:
    if isinstance(item, Chunk):
        return span_s[0] if (span_s := item.span_s) else None
    return item.time_s if isinstance(item, Timed) else None


def shifted(item: Input, offset_s: float) -> Input:
    if not offset_s or not isinstance(item, Chunk | Timed):
        return item
    return item.shifted(offset_s) if isinstance(item, Chunk) else replace(item, time_s=item.time_s + offset_s)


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
