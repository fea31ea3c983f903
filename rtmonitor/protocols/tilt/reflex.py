"""The two sides of a reflex faint: the fall of the pressure, and the slowing of the heart."""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from ...base.heartbeat import Activity, Observation
from ...base.pressure import PressureReading
from ...config.tilt import TiltSettings
from .pressures import Pressure, SteadyPressure
from .window import Window

STEADY_S = 5.0
# The upright level is the median of four minutes that end half a minute ago, after the dip on standing.
LEVEL_S, LEVEL_DELAY_S = 240.0, 30.0
# A fall that was seen this shortly before the lowering, or after it, is what ended the tilt.
ENDING_S = 30.0
CUFF_ENDING_S = 120.0
# A fall must be there this soon after the lowering, since lying down lowers some healthy pressures a little later.
ONSET_AFTER_LOWERING_S, NADIR_AFTER_LOWERING_S = 10.0, 20.0
# A fall that does not end the tilt, as when the lowering was not marked, must be deeper by this factor and last
# this long. The pressure must then come back: one that stays down is orthostatic hypotension.
PASSING_DEPTH, PASSING_S, RECOVERY_S = 1.5, 10.0, 180.0
KEPT_GAPS = 16
# The beat that ends a silence can take this long to be confirmed.
UNCONFIRMED_S = 1.0
# A fall this many times as deep counts at any pressure, since some subjects faint at one that others live with.
ANY_LEVEL_DEPTH = 1.4


def is_after_nadir(reading: PressureReading, end_s: float) -> bool:
    """A cuff takes its time, so its reading is never too late."""
    return not reading.is_spot and reading.measured_s > end_s + NADIR_AFTER_LOWERING_S


@dataclass(frozen=True)
class Nadir:
    time_s: float
    pressure: Pressure
    upright_sbp_mmhg: float
    rate_bpm: float

    @property
    def fall_pct(self) -> float:
        return 100 * (1 - self.pressure.sbp_mmhg / self.upright_sbp_mmhg)


class ReflexFall:
    """A steep fall from the pressure that was held upright. Give it the readings of one device."""

    def __init__(self, settings: TiltSettings, start_s: float) -> None:
        self._settings, self._start_s = settings, start_s
        self._steady = SteadyPressure(STEADY_S)
        self._level = Window(LEVEL_S, LEVEL_DELAY_S)
        self._upright_sbp_mmhg = math.nan
        self._latest: Nadir | None = None
        """Of the last fall, which lasted at least until `_latest_seen_s`."""
        self._latest_seen_s = -math.inf
        self._ending_s = ENDING_S
        self._deep_since_s = math.inf
        self._deep: Nadir | None = None
        """Of a deep fall, until the pressure has come back."""
        self._passing: Nadir | None = None

    def add(self, reading: PressureReading, rate_bpm: float, end_s: float) -> None:
        """`end_s` is when the table was lowered, or infinite."""
        s, time_s, steady = self._settings, reading.measured_s, self._steady.after(reading)
        if not steady or is_after_nadir(reading, end_s):
            return
        self._ending_s = CUFF_ENDING_S if reading.is_spot else ENDING_S
        if time_s > self._start_s + s.initial_within_s:
            self._level.add(time_s, steady.sbp_mmhg)
        if len(self._level):  # Cuff readings may be further apart than the window is long.
            self._upright_sbp_mmhg = self._level.median()
        elif reading.is_spot and math.isnan(self._upright_sbp_mmhg):
            self._upright_sbp_mmhg = steady.sbp_mmhg
        now = Nadir(time_s, steady, self._upright_sbp_mmhg, rate_bpm)
        needed_pct = s.reflex_fall_pct * (1 if steady.sbp_mmhg < s.reflex_systolic_mmhg else ANY_LEVEL_DEPTH)
        is_low = now.fall_pct >= needed_pct
        is_new = time_s - self._latest_seen_s > self._ending_s
        is_late = is_new and not reading.is_spot and time_s > end_s + ONSET_AFTER_LOWERING_S
        if is_low and not is_late:
            self._latest, self._latest_seen_s = _lower(None if is_new else self._latest, now), time_s
        if time_s <= end_s:
            self._follow_passing(now, is_low, 0 if reading.is_spot else PASSING_S)

    def _follow_passing(self, now: Nadir, is_low: bool, needed_s: float) -> None:
        fall_pct, deep = self._settings.reflex_fall_pct, self._deep
        is_deep = is_low and now.fall_pct >= PASSING_DEPTH * fall_pct
        self._deep_since_s = min(self._deep_since_s, now.time_s) if is_deep else math.inf
        if now.time_s - self._deep_since_s >= needed_s:
            self._deep = self._latest
        elif deep and now.time_s - deep.time_s > RECOVERY_S:
            self._deep = None
        elif deep and now.pressure.sbp_mmhg > (1 - fall_pct / 100) * deep.upright_sbp_mmhg:
            self._passing, self._deep = _lower(self._passing, deep), None

    def ended_the_tilt(self, end_s: float) -> bool:
        return self._latest_seen_s >= end_s - self._ending_s

    def nadir(self, end_s: float) -> Nadir | None:
        return self._latest if self.ended_the_tilt(end_s) else self._passing


def _lower(earlier: Nadir | None, later: Nadir) -> Nadir:
    return earlier if earlier and earlier.pressure.sbp_mmhg <= later.pressure.sbp_mmhg else later


class Pause(NamedTuple):
    length_s: float
    start_s: float
    is_closed: bool
    """Whether a beat was seen to end it. If not, it lasted at least so long."""


class Slowing:
    """The longest pause, and the longest stretch under the slow rate."""

    def __init__(self, settings: TiltSettings) -> None:
        self._slow_bpm, self._longest_s = settings.slow_bpm, settings.cardioinhibitory_pause_s
        self._unseen: deque[tuple[float, float]] = deque(maxlen=KEPT_GAPS)
        """The end and the length of the last gaps that could hide a pause."""
        self._last_beat_s = math.nan
        self._slow_since_s = math.inf
        self._silence: Observation | None = None
        self._unclosed = Pause(0.0, math.nan, is_closed=False)
        self._closed = Pause(0.0, math.nan, is_closed=True)
        self.slow_s = 0.0
        self.slow_start_s = self.lowest_bpm = math.nan

    @property
    def is_in_silence(self) -> bool:
        return self._silence is not None

    def add_rate(self, beat_s: float, bpm: float) -> None:
        """A rate holds until the next beat, as it does for the finding `slow_rate`."""
        if beat_s - self._slow_since_s > self.slow_s and not math.isnan(bpm):
            self.slow_s, self.slow_start_s = beat_s - self._slow_since_s, self._slow_since_s
        self._slow_since_s = min(self._slow_since_s, beat_s) if bpm < self._slow_bpm else math.inf
        if bpm < self.lowest_bpm or math.isnan(self.lowest_bpm):
            self.lowest_bpm = bpm

    def add_interval(self, beat_s: float, interval_s: float) -> None:
        if interval_s > self._closed.length_s:
            self._closed = Pause(interval_s, beat_s - interval_s, is_closed=True)
        if math.isnan(interval_s) and beat_s - self._last_beat_s > self._longest_s:
            self._unseen.append((beat_s, beat_s - self._last_beat_s))
        self._last_beat_s = beat_s

    def observe(self, seen: Observation) -> None:
        """Noise, a gap or the recording's end can take away the beat that would close an arrest."""
        # The pulses give their own pauses as intervals, unless it was a cuff that emptied.
        is_cut_off = self._silence and not self._silence.witness.watches_pulses
        if is_cut_off and seen.activity not in (Activity.BEATING, Activity.SILENT):
            self._unclosed = max(self._unclosed, self._silent_for(seen.time_s))
        is_quiet = seen.activity is Activity.SILENT and seen.witness.sees_quiet_trace
        self._silence = seen if is_quiet else None

    def _silent_for(self, now_s: float) -> Pause:
        seen = self._silence
        silent_s = now_s - seen.evidence_s - seen.witness.delay_s if seen else 0.0
        is_arrest = silent_s > self._longest_s + UNCONFIRMED_S
        return Pause(silent_s if is_arrest else 0.0, seen.evidence_s if seen else math.nan, is_closed=False)

    def longest_pause(self, now_s: float) -> Pause:
        unclosed = max(self._unclosed, self._silent_for(now_s))
        return unclosed if unclosed.length_s > self._closed.length_s + UNCONFIRMED_S else self._closed

    def unseen_around_s(self, time_s: float) -> float:
        """The longest gap in the beats near this time, or 0."""
        return max(
            (gap_s for end_s, gap_s in self._unseen if abs(end_s - time_s) <= ENDING_S + gap_s), default=0
        )
