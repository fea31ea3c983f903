"""Times beats by summing intervals, and finds lost packets by how far the sum falls behind the clock.

A packet's lag is its arrival minus the time of its last beat. On a sound link the lag lies between a floor
and that floor plus one interval, since a later beat would have been in the packet. A late packet raises the
lag once, and a lost one for good. So a packet with too much lag waits briefly to see which it was.
"""

from collections import deque

from rtmonitor.base.inputs import Input

from .timeline import Timeline

MARGIN_S = 0.2
WAIT_S = 2.0
# Waiting must never bring on the alarm for 8 s without a beat.
MAX_SILENCE_S = 6.0
# The floor may rise this fast: clocks differ, and some senders cut intervals to whole milliseconds.
FLOOR_DRIFT = 0.002


class IntervalClock:
    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        self._recent_s: deque[float] = deque(maxlen=4)
        self._held_ms: list[float] = []
        self._held_since_s = 0.0
        self._held_lag_s = 0.0
        self._floor_s = 0.0
        """The least lag of recent packets."""
        self._arrival_s = 0.0
        self._delivered_s = 0.0

    def add(self, rr_ms: list[float], arrival_s: float) -> list[Input]:
        """Take one packet's intervals."""
        self._floor_s += FLOOR_DRIFT * max(arrival_s - self._arrival_s, 0)
        self._arrival_s = arrival_s
        was_waiting = bool(self._held_ms)
        self._held_ms += rr_ms
        if not self._timeline.flowing:
            return self._resume()
        lag_s = arrival_s - self._timeline.end_s - sum(self._held_ms) / 1000
        usual_s = max(self._recent_s)
        if was_waiting:
            # Either the link has caught up, or the held beat was old only because this one was long coming.
            is_whole = lag_s - self._floor_s < usual_s or self._held_lag_s - self._floor_s < rr_ms[0] / 1000
        else:
            is_whole = lag_s - self._floor_s < usual_s + MARGIN_S
            self._held_since_s = arrival_s
        if is_whole:
            self._floor_s = min(self._floor_s, lag_s)
            return self._deliver()
        self._held_lag_s = lag_s
        # A backlog comes all at once, so the first packet after a long silence still gets a moment.
        return self.poll(arrival_s) if was_waiting else []

    def poll(self, now_s: float) -> list[Input]:
        """Give up waiting, if it is time. Call this a few times a second."""
        overdue = now_s - self._held_since_s > WAIT_S or (
            now_s - self._delivered_s > MAX_SILENCE_S and now_s - self._held_since_s > MARGIN_S
        )
        return self.flush() if overdue else []

    def flush(self) -> list[Input]:
        """Hand over what is held, after a gap: the intervals are true, whatever came before them."""
        return self._timeline.cut("lost packet") + self._resume() if self._held_ms else []

    def _resume(self) -> list[Input]:
        delivered = self._deliver()
        self._floor_s = self._arrival_s - self._timeline.end_s
        return delivered

    def _deliver(self) -> list[Input]:
        rr_ms, self._held_ms = self._held_ms, []
        self._recent_s.extend(interval_ms / 1000 for interval_ms in rr_ms)
        self._delivered_s = self._arrival_s
        return [self._timeline.beats(rr_ms, self._arrival_s)]
