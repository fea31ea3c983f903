"""The front end for intervals. It sees beats and their absence, but cannot tell a stopped heart from a lost packet."""

import numpy as np

from ..base.errors import InputError
from ..base.heartbeat import (
    LONGEST_PAUSE_S,
    SILENT_AFTER_S,
    Activity,
    FoundBeats,
    Visibility,
    Witness,
)
from ..base.inputs import Gap
from ..base.signals import RrChunk, sum_intervals
from ..config.alarms import AlarmSettings
from .front_end import FrontEnd, StreamWriter

RHYTHM_INTERVALS = 2
"""So many intervals, with skin contact, show that somebody wears the sensor."""
# Beats that arrive late must not ring asystole. Their lateness uses up at most this share of its delay.
MAX_LATE_SHARE = 0.5
NO_BEAT = f"no beat for {LONGEST_PAUSE_S / 60:g} minutes: check the patient, then the sensor"


class IntervalFrontEnd(FrontEnd):
    witness = Witness(sees_quiet_trace=False)

    def __init__(self, stream: StreamWriter, settings: AlarmSettings) -> None:
        super().__init__(stream, settings)
        self._follows_on = False
        """Whether the next interval begins at the last beat, with no gap between."""
        self._is_awaiting = False
        """Whether a beat is expected, so that its absence is silence."""
        self._intervals_with_contact = 0
        self._evidence_s = 0.0

    def feed(self, chunk: RrChunk) -> None:
        stream, rr_ms = self._stream, chunk.rr_ms
        start_s = stream.last_beat_s if self._follows_on else stream.time_s
        time_s = sum_intervals(start_s, rr_ms) if chunk.time_s is None else chunk.time_s
        if time_s[0] < stream.last_beat_s:
            raise InputError(f"a beat at {time_s[0]:g} s came after later ones; times must be in order")
        rr_ms = np.where(rr_ms > 1000 * LONGEST_PAUSE_S, np.nan, rr_ms)
        rows = FoundBeats.plain(time_s, rr_ms, float(stream.has_contact)).rows
        first = 0
        for stop in (*self._changes(time_s), len(rows)):
            self._before_beat(time_s.item(first))
            late_s = MAX_LATE_SHARE * self._settings.asystole_without_ecg_s
            self._evidence_s = max(time_s.item(stop - 1), stream.time_s - late_s)
            stream.add_beats(FoundBeats(rows[first:stop]))
            stream.reach(stream.last_beat_s)
            first = stop

    def _changes(self, time_s: np.ndarray) -> list[int]:
        """The beats after the first that may change what is observed: they end a silence, or make a rhythm."""
        if len(time_s) == 1:
            return []
        is_change = time_s[1:] > time_s[:-1] + SILENT_AFTER_S
        if not self._stream.has_seen_rhythm:
            is_change[: RHYTHM_INTERVALS - 1] = True
        changes: list[int] = (np.flatnonzero(is_change) + 1).tolist()
        return changes

    def _before_beat(self, time_s: float) -> None:
        """Observe the silence that leads up to a beat, and then that the heart beats, if either is news."""
        stream = self._stream
        self.wait(time_s)
        self._intervals_with_contact += stream.has_contact
        is_rhythm = stream.has_seen_rhythm or self._intervals_with_contact >= RHYTHM_INTERVALS
        activity = Activity.BEATING if is_rhythm else Activity.NO_RHYTHM_YET
        if self._follows_on and activity is stream.latest.activity and not stream.is_in_gap:
            return
        stream.end_gap(time_s)
        goes_on = self._is_awaiting and activity is stream.latest.activity
        stream.observe(
            time_s,
            poor_trace="",
            visibility=Visibility.CLEAR,
            activity=activity,
            evidence_s=stream.latest.evidence_s if goes_on else stream.time_s,
            witness=self.witness,
        )
        self._follows_on = self._is_awaiting = True

    def wait(self, time_s: float) -> None:
        silent_at_s = self._evidence_s + SILENT_AFTER_S
        if self._follows_on and time_s > silent_at_s and self._stream.latest.activity is Activity.BEATING:
            self._stream.observe(silent_at_s, activity=Activity.SILENT, evidence_s=self._evidence_s)
        lost_at_s = self._evidence_s + LONGEST_PAUSE_S
        if self._follows_on and time_s > lost_at_s and not self._stream.is_in_gap:
            # It is still silence too, so that the alarm for a heart that has truly stopped goes on ringing.
            self._stream.reach(lost_at_s)
            gap = Gap(self._stream.last_beat_s, NO_BEAT, is_long_interval=True)
            self._stream.begin_gap(gap, activity=self._stream.latest.activity)
        self._stream.reach(time_s)

    def lose(self, gap: Gap) -> None:
        self.wait(gap.time_s)
        self.stop()
        self._stream.begin_gap(gap)

    def expect(self) -> None:
        """A strap that is connected and sends no interval may be on a stopped heart."""
        stream = self._stream
        if not self._is_awaiting:
            self._is_awaiting = True
            activity = Activity.SILENT if stream.has_seen_rhythm else Activity.NO_RHYTHM_YET
            visibility = Visibility.NO_DATA if stream.is_in_gap else Visibility.CLEAR
            stream.observe(
                stream.time_s,
                visibility=visibility,
                activity=activity,
                evidence_s=stream.time_s,
                witness=self.witness,
            )

    def stop(self) -> None:
        self._follows_on = self._is_awaiting = False
