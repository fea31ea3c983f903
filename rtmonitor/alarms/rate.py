"""The heart rate that the screen shows and the rate alarms read, from the beats as detected."""

import numpy as np

from ..arrays import Floats
from ..compiled import kernel

# The mean of the newest intervals that fill this span. A median would jump about in bigeminy.
SPAN_MS = 4000.0
MIN_INTERVALS = 4
MAX_INTERVALS = 24
# One interval this much longer than the others is a pause or a missed beat, and not the rate.
OUTLIER_RATIO = 1.8
TRUSTED_QUALITY = 0.5


@kernel
def _rates(rr_ms: Floats, quality: Floats, recent: Floats, held: int, rate: Floats, shown: Floats) -> int:
    for beat in range(len(rr_ms)):
        rate[beat] = shown[beat] = np.nan
        if np.isnan(rr_ms[beat]):
            held = 0
            continue
        recent[held % MAX_INTERVALS, 0], recent[held % MAX_INTERVALS, 1] = rr_ms[beat], quality[beat]
        held += 1
        total_ms = longest_ms = 0.0
        count = trusted = 0
        while count < min(held, MAX_INTERVALS) and (count < MIN_INTERVALS or total_ms - longest_ms < SPAN_MS):
            slot = (held - 1 - count) % MAX_INTERVALS
            total_ms += recent[slot, 0]
            longest_ms = max(longest_ms, recent[slot, 0])
            trusted += recent[slot, 1] >= TRUSTED_QUALITY
            count += 1
        mean_ms = total_ms / count
        if count > 1 and longest_ms > OUTLIER_RATIO * (total_ms - longest_ms) / (count - 1):
            mean_ms = (total_ms - longest_ms) / (count - 1)
        if count >= MIN_INTERVALS:
            rate[beat] = 60000 / mean_ms
        if 2 * trusted > count:
            shown[beat] = 60000 / mean_ms
    return held


class Rate:
    def __init__(self) -> None:
        self._recent = np.zeros((MAX_INTERVALS, 2))
        self._held = 0

    def feed(self, rr_ms: Floats, quality: Floats) -> tuple[Floats, Floats]:
        """The rate for the alarms, which noise does not blank, and the rate to show, which it does."""
        rate_bpm, shown_bpm = np.empty(len(rr_ms)), np.empty(len(rr_ms))
        self._held = _rates(rr_ms, quality, self._recent, self._held, rate_bpm, shown_bpm)
        return rate_bpm, shown_bpm
