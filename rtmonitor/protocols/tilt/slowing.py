"""The slowing of the heart in a reflex faint: its longest pause, and its longest stretch at a slow rate."""

import math
from collections import deque
from typing import NamedTuple

from ...base.heartbeat import Activity, Observation
from ...config.tilt import TiltSettings

KEPT_GAPS = 16
NEAR_GAP_S = 30.0
"""A gap in the beats that is this near to a faint may hide its pause."""
UNCONFIRMED_S = 1.0
"""The beat that ends a silence can take this long to be confirmed."""


class Pause(NamedTuple):
    length_s: float
    start_s: float
    is_closed: bool
    """Whether a beat was seen to end it. If not, it lasted at least so long."""


class Slowing:
    def __init__(self, settings: TiltSettings) -> None:
        self._slow_bpm, self._pause_limit_s = settings.slow_bpm, settings.cardioinhibitory_pause_s
        self._gaps: deque[tuple[float, float]] = deque(maxlen=KEPT_GAPS)
        """The end and the length of the last gaps that could hide a pause."""
        self._last_beat_s = math.nan
        self._slow_since_s = math.inf
        self._silence: Observation | None = None
        # The longest pause whose end was not seen, and the longest that a beat ended.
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
        if math.isnan(interval_s) and beat_s - self._last_beat_s > self._pause_limit_s:
            self._gaps.append((beat_s, beat_s - self._last_beat_s))
        self._last_beat_s = beat_s

    def observe(self, seen: Observation) -> None:
        """Noise, a gap or the recording's end can take away the beat that would close an arrest."""
        # Pulses report their pauses as intervals. A silence of theirs that no pulse ends may be a cuff that emptied.
        is_cut_off = self._silence and not self._silence.witness.watches_pulses
        if is_cut_off and seen.activity not in (Activity.BEATING, Activity.SILENT):
            self._unclosed = max(self._unclosed, self._silent_for(seen.time_s))
        is_quiet = seen.activity is Activity.SILENT and seen.witness.sees_quiet_trace
        self._silence = seen if is_quiet else None

    def _silent_for(self, now_s: float) -> Pause:
        """The silence that is under way. Its length is 0 until it is surely over the limit."""
        seen = self._silence
        silent_s = now_s - seen.evidence_s - seen.witness.delay_s if seen else 0.0
        is_arrest = silent_s > self._pause_limit_s + UNCONFIRMED_S
        return Pause(silent_s if is_arrest else 0.0, seen.evidence_s if seen else math.nan, is_closed=False)

    def longest_pause(self, now_s: float) -> Pause:
        unclosed = max(self._unclosed, self._silent_for(now_s))
        return unclosed if unclosed.length_s > self._closed.length_s + UNCONFIRMED_S else self._closed

    def longest_gap_near_s(self, time_s: float) -> float:
        """The longest gap in the beats near this time, or 0."""
        return max(
            (gap_s for end_s, gap_s in self._gaps if abs(end_s - time_s) <= NEAR_GAP_S + gap_s), default=0
        )
