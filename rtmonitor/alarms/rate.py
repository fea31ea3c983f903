"""The heart rates that the screen shows, the protocols follow and the rate alarms count, from the beats as detected."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.compiling import helper, kernel
from ..base.records import Memory, Record, array
from ..beats.ecg.results import MIN_QUALITY
from ..config.alarms import AlarmSettings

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


class _Recent(Record):
    rr_ms: Floats = array(MAX_INTERVALS)
    trusted: Ints = array(MAX_INTERVALS)
    held: int
    newest_s: float


class _State(Record):
    detected: _Recent
    believed: _Recent
    slow_beats: int
    fast_beats: int


class Rates(NamedTuple):
    smooth_bpm: Floats
    """Noise does not blank it."""
    shown_bpm: Floats
    """The same where most of its beats are trusted."""
    slow_bpm: Floats
    fast_bpm: Floats
    """Over the few believed intervals that each rate alarm counts."""


@helper
def _push(recent: _Recent, time_s: float, rr_ms: float, is_trusted: bool) -> None:
    if not np.isnan(rr_ms):
        slot = recent.held % MAX_INTERVALS
        recent.rr_ms[slot], recent.trusted[slot] = rr_ms, is_trusted
        recent.held, recent.newest_s = recent.held + 1, time_s
    if time_s - recent.newest_s > KEPT_S:
        recent.held = 0


@helper
def _mean_ms(recent: _Recent, count: int) -> float:
    """Of the newest intervals, less a lone long one."""
    total_ms = longest_ms = 0.0
    for back in range(count):
        interval_ms = recent.rr_ms[(recent.held - 1 - back) % MAX_INTERVALS]
        total_ms, longest_ms = total_ms + interval_ms, max(longest_ms, interval_ms)
    if longest_ms <= OUTLIER_RATIO * (total_ms - longest_ms) / (count - 1):
        return total_ms / count
    reach, reach_ms, as_long = min(recent.held, RECURRENCE_INTERVALS), 0.0, 0
    for back in range(reach):
        interval_ms = recent.rr_ms[(recent.held - 1 - back) % MAX_INTERVALS]
        reach_ms += interval_ms
        as_long += interval_ms >= RECURRENCE_SHARE * longest_ms
    return reach_ms / reach if as_long > 1 else (total_ms - longest_ms) / (count - 1)


@helper
def _counted_bpm(recent: _Recent, count: int) -> float:
    return 60000 / _mean_ms(recent, count) if recent.held >= count else np.nan


@kernel
def _rates(
    states: Memory[_State], time_s: Floats, rr_ms: Floats, quality: Floats, believed: Floats, rates: Floats
) -> None:
    state = states[0]
    recent = state.detected
    for beat in range(len(rr_ms)):
        is_trusted = quality[beat] >= MIN_QUALITY or believed[beat] == 1
        _push(recent, time_s[beat], rr_ms[beat], is_trusted)
        _push(state.believed, time_s[beat], np.nan if believed[beat] == 0 else rr_ms[beat], is_trusted)
        total_ms = longest_ms = 0.0
        count = trusted = 0
        while count < min(recent.held, MAX_INTERVALS) and (
            count < MIN_INTERVALS or total_ms - longest_ms < SPAN_MS
        ):
            slot = (recent.held - 1 - count) % MAX_INTERVALS
            total_ms += recent.rr_ms[slot]
            longest_ms = max(longest_ms, recent.rr_ms[slot])
            trusted += recent.trusted[slot]
            count += 1
        bpm = 60000 / (_mean_ms(recent, count) if count >= MIN_INTERVALS else total_ms / count)
        is_shown = (
            count >= MIN_SHOWN_INTERVALS and 2 * trusted > count and time_s[beat] - recent.newest_s <= SHOWN_S
        )
        rates[0, beat], rates[1, beat] = (
            bpm if count >= MIN_INTERVALS else np.nan,
            bpm if is_shown else np.nan,
        )
        rates[2, beat] = _counted_bpm(state.believed, state.slow_beats)
        rates[3, beat] = _counted_bpm(state.believed, state.fast_beats)


class Rate:
    def __init__(self, settings: AlarmSettings) -> None:
        self._state = _State()
        self._state.slow_beats, self._state.fast_beats = (
            settings.bradycardia_beats,
            settings.tachycardia_beats,
        )

    def feed(self, time_s: Floats, rr_ms: Floats, quality: Floats, believed: Floats) -> Rates:
        """`believed` is the detector's verdict on each interval, or NaN without an ECG."""
        rates = np.empty((len(Rates._fields), len(rr_ms)))
        _rates(self._state.memory, time_s, rr_ms, quality, believed, rates)
        return Rates(rates[0], rates[1], rates[2], rates[3])  # Unpacking an array is slow.
