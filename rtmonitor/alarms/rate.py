"""The heart rate that the screen shows and the rate alarms read, from the beats as detected."""

import numpy as np

from ..arrays import Floats, Records
from ..compiled import kernel

# The mean of the newest intervals that fill this span. A median would jump about in bigeminy.
SPAN_MS = 4000.0
MIN_INTERVALS, MIN_SHOWN_INTERVALS = 4, 3
MAX_INTERVALS = 24
# One interval this much longer than the others is a pause or a missed beat, and not the rate.
OUTLIER_RATIO = 1.8
# Unless another like it lies among this many: regularly dropped beats do slow the heart.
RECURRENCE_INTERVALS = 12
RECURRENCE_SHARE = 0.8
# The rate outlasts gaps for this long after its last interval, or small dropouts would silence its alarms.
KEPT_S, SHOWN_S = 7.0, 3.0
TRUSTED_QUALITY = 0.5
_STATE = np.dtype(
    [("rr_ms", "f8", MAX_INTERVALS), ("trusted", "i8", MAX_INTERVALS), ("held", "i8"), ("newest_s", "f8")]
)


@kernel
def _rates(
    states: Records, time_s: Floats, rr_ms: Floats, quality: Floats, rate: Floats, shown: Floats
) -> None:
    state = states[0]
    for beat in range(len(rr_ms)):
        if not np.isnan(rr_ms[beat]):
            slot = state["held"] % MAX_INTERVALS
            state["rr_ms"][slot], state["trusted"][slot] = rr_ms[beat], quality[beat] >= TRUSTED_QUALITY
            state["held"], state["newest_s"] = state["held"] + 1, time_s[beat]
        age_s = time_s[beat] - state["newest_s"]
        if age_s > KEPT_S:
            state["held"] = 0
        held = state["held"]

        total_ms = longest_ms = 0.0
        count = trusted = 0
        while count < min(held, MAX_INTERVALS) and (count < MIN_INTERVALS or total_ms - longest_ms < SPAN_MS):
            slot = (held - 1 - count) % MAX_INTERVALS
            total_ms += state["rr_ms"][slot]
            longest_ms = max(longest_ms, state["rr_ms"][slot])
            trusted += state["trusted"][slot]
            count += 1
        mean_ms = total_ms / count
        if count >= MIN_INTERVALS and longest_ms > OUTLIER_RATIO * (total_ms - longest_ms) / (count - 1):
            reach, reach_ms, as_long = min(held, RECURRENCE_INTERVALS), 0.0, 0
            for back in range(reach):
                interval_ms = state["rr_ms"][(held - 1 - back) % MAX_INTERVALS]
                reach_ms += interval_ms
                as_long += interval_ms >= RECURRENCE_SHARE * longest_ms
            mean_ms = reach_ms / reach if as_long > 1 else (total_ms - longest_ms) / (count - 1)
        rate[beat] = 60000 / mean_ms if count >= MIN_INTERVALS else np.nan
        is_shown = count >= MIN_SHOWN_INTERVALS and 2 * trusted > count and age_s <= SHOWN_S
        shown[beat] = 60000 / mean_ms if is_shown else np.nan


class Rate:
    def __init__(self) -> None:
        self._state = np.zeros(1, _STATE)

    def feed(self, time_s: Floats, rr_ms: Floats, quality: Floats) -> tuple[Floats, Floats]:
        """The rate for the alarms, which noise does not blank, and the rate to show, which it does."""
        rate_bpm, shown_bpm = np.empty(len(rr_ms)), np.empty(len(rr_ms))
        _rates(self._state, time_s, rr_ms, quality, rate_bpm, shown_bpm)
        return rate_bpm, shown_bpm
