"""The heart rates that the screen shows, the protocols follow and the rate alarms count, from the beats as detected.

A beat is *trusted* if its quality is good. An interval is *believed* unless the front end suspects a false or a missed
beat in it. Only believed intervals can raise `pause`, `bradycardia` or `tachycardia`.
"""

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.columns import Column, Shown
from ..base.compiling import helper, kernel
from ..base.events import Detections
from ..base.heartbeat import (
    BELIEVED,
    EMITTED_S,
    MIN_QUALITY,
    QUALITY,
    RR_MS,
    TIME_S,
    VENTRICULAR,
    FoundBeats,
    Observation,
)
from ..base.records import Memory, Record, array
from ..config.alarms import AlarmSettings
from .machine import FIRST_VALUE, HR_BPM, ONSET_S, SEEN_S
from .rule import Measure

# The smooth rate is the mean of the newest intervals that fill this span. A median would jump about in bigeminy.
SPAN_MS = 4000.0
MIN_INTERVALS, MIN_SHOWN_INTERVALS = 4, 3
MAX_INTERVALS = 24
_RING_SLOTS = 32  # A power of two, so that finding a slot needs no division.
# One interval this much longer than the others is a pause or a missed beat, and not the rate.
OUTLIER_RATIO = 1.8
# But it does count if another like it lies among this many: regularly dropped beats do slow the heart.
RECURRENCE_INTERVALS = 12
RECURRENCE_SHARE = 0.8
# Intervals are kept through a gap for KEPT_S, or small dropouts would silence the rate alarms. The rate is shown for
# only SHOWN_S after the last of them.
KEPT_S, SHOWN_S = 7.0, 3.0
# A rule's delay counts from the beat, but a backlog must not run it out.
MOST_LATE_S = 4.0

RATE_MEASURES = (Measure.INTERVAL_S, Measure.RATE_BPM, Measure.SLOW_RATE_BPM, Measure.FAST_RATE_BPM)
INTERVAL_S, SMOOTH_BPM, _SLOW_BPM, _FAST_BPM = range(FIRST_VALUE, FIRST_VALUE + len(RATE_MEASURES))
"""Where they lie in an observation. An interval is NaN unless it is believed. Noise does not blank the smooth rate."""
DETECTION_COLUMNS = (
    Column("time_s", 6),
    Column("emitted_s", 6),
    Column("rr_ms", 6, "RR", "ms", Shown.TREND | Shown.REPORT_PLOT, shown_decimals=0, least_span=100),
    # The smooth rate, where most of its beats are trusted. The dashboard gives it a place of its own.
    Column("hr_bpm", 2, "HR", "bpm", Shown.EVERYWHERE & ~(Shown.TREND | Shown.OVERVIEW), shown_decimals=0),
    Column("quality", 3),
)


class _Recent(Record):
    rr_ms: Floats = array(_RING_SLOTS)
    trusted: Ints = array(_RING_SLOTS)
    held: int
    newest_s: float


class _State(Record):
    detected: _Recent
    believed: _Recent
    slow_beats: int
    fast_beats: int
    fast_limit_bpm: float
    arrest_ms: float
    since_arrest: int  # The believed intervals that have followed the last one so long.


@helper
def _push(recent: _Recent, time_s: float, rr_ms: float, is_trusted: bool) -> None:
    if not np.isnan(rr_ms):
        slot = recent.held % _RING_SLOTS
        recent.rr_ms[slot], recent.trusted[slot] = rr_ms, is_trusted
        recent.held, recent.newest_s = recent.held + 1, time_s
    if time_s - recent.newest_s > KEPT_S:
        recent.held = 0


@helper
def _mean_ms(recent: _Recent, count: int) -> float:
    """Of the newest intervals, less a lone long one."""
    total_ms = longest_ms = 0.0
    for back in range(count):
        interval_ms = recent.rr_ms[(recent.held - 1 - back) % _RING_SLOTS]
        total_ms, longest_ms = total_ms + interval_ms, max(longest_ms, interval_ms)
    if longest_ms <= OUTLIER_RATIO * (total_ms - longest_ms) / (count - 1):
        return total_ms / count
    reach, reach_ms, as_long = min(recent.held, RECURRENCE_INTERVALS), 0.0, 0
    for back in range(reach):
        interval_ms = recent.rr_ms[(recent.held - 1 - back) % _RING_SLOTS]
        reach_ms += interval_ms
        as_long += interval_ms >= RECURRENCE_SHARE * longest_ms
    return reach_ms / reach if as_long > 1 else (total_ms - longest_ms) / (count - 1)


@helper
def _counted_bpm(recent: _Recent, count: int) -> float:
    return 60000 / _mean_ms(recent, count) if recent.held >= count else np.nan


@helper
def _fast_bpm(state: _State) -> float:
    """What came before an arrest is stale. The few intervals since then may clear the alarm, but not raise it."""
    count = min(state.fast_beats, state.since_arrest)
    bpm = _counted_bpm(state.believed, count) if count >= 2 else np.nan
    return bpm if count == state.fast_beats or bpm <= state.fast_limit_bpm else np.nan


@helper
def _smooth_bpm(recent: _Recent, time_s: float) -> tuple[float, float]:
    """The smooth rate, and the rate to show."""
    total_ms = longest_ms = 0.0
    count = trusted = 0
    while count < min(recent.held, MAX_INTERVALS) and (
        count < MIN_INTERVALS or total_ms - longest_ms < SPAN_MS
    ):
        slot = (recent.held - 1 - count) % _RING_SLOTS
        total_ms += recent.rr_ms[slot]
        longest_ms = max(longest_ms, recent.rr_ms[slot])
        trusted += recent.trusted[slot]
        count += 1
    if count < MIN_SHOWN_INTERVALS:
        return np.nan, np.nan
    bpm = 60000 / (_mean_ms(recent, count) if count >= MIN_INTERVALS else total_ms / count)
    is_shown = 2 * trusted > count and time_s - recent.newest_s <= SHOWN_S
    return bpm if count >= MIN_INTERVALS else np.nan, bpm if is_shown else np.nan


@kernel
def _rates(
    states: Memory[_State], beats: Floats, pause_s: float, now_s: float, rates: Floats, detections: Floats
) -> None:
    state = states[0]
    for row in range(len(beats)):
        time_s, rr_ms, believed = beats[row, TIME_S], beats[row, RR_MS], beats[row, BELIEVED]
        rates[SEEN_S, row] = seen_s = max(beats[row, EMITTED_S], now_s)
        rates[ONSET_S, row] = max(time_s, seen_s - MOST_LATE_S)
        interval_s = pause_s if row == 0 and not np.isnan(pause_s) else rr_ms / 1000
        rates[INTERVAL_S, row] = np.nan if believed == 0 else interval_s

        is_trusted = beats[row, QUALITY] >= MIN_QUALITY or believed == 1
        believed_ms = np.nan if believed == 0 else rr_ms
        _push(state.detected, time_s, rr_ms, is_trusted)
        _push(state.believed, time_s, believed_ms, is_trusted)
        if 1000 * interval_s >= state.arrest_ms:
            state.since_arrest = 0
        elif not np.isnan(believed_ms):
            state.since_arrest += 1
        rates[SMOOTH_BPM, row], rates[HR_BPM, row] = _smooth_bpm(state.detected, time_s)
        rates[_SLOW_BPM, row] = _counted_bpm(state.believed, state.slow_beats)
        rates[_FAST_BPM, row] = _fast_bpm(state)
        # In the order of DETECTION_COLUMNS.
        detections[row, 0], detections[row, 1], detections[row, 2] = time_s, seen_s, rr_ms
        detections[row, 3], detections[row, 4] = rates[HR_BPM, row], beats[row, QUALITY]


class Rate:
    def __init__(self, settings: AlarmSettings) -> None:
        self._state = state = _State()
        state.slow_beats, state.fast_beats = settings.bradycardia_beats, settings.tachycardia_beats
        state.fast_limit_bpm, state.arrest_ms = settings.tachycardia_bpm, 1000 * settings.asystole_s
        self._is_ventricular = False

    def observe(self, seen: Observation) -> None:
        """The beats of a ventricular episode say nothing of the rate after it."""
        if self._is_ventricular:
            self._state.believed.held = self._state.since_arrest = 0
        self._is_ventricular = seen.activity in VENTRICULAR

    def feed(self, beats: FoundBeats, now_s: float) -> tuple[Detections, Floats]:
        """Returns the beats with their rates, and the engine's observations of RATE_MEASURES at them."""
        count = len(beats.rows)
        rates, detections = np.empty((_FAST_BPM + 1, count)), np.empty((count, len(DETECTION_COLUMNS)))
        _rates(self._state.memory, beats.rows, beats.pause_s, float(now_s), rates, detections)
        return Detections(DETECTION_COLUMNS, detections), rates
