"""Times Polar ECG frames by sample count, at the rate that the strap's own stamps show.

Two things can show that nothing was lost before a frame, and either is enough. One is its stamp, but an H10's
stamps can jump back and forth by a frame for hours. The other is its arrival, but a link can stall. A frame with
neither is held for a moment: stamps that jumped come back and a stalled link catches up, while a loss stays in both.

While the stamps are jumping, a frame that is lost during a stall can be marked a frame or two off, and stalls that
follow each other closely can pass for a loss.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from rtmonitor.base.inputs import Input

from ..live.timeline import Timeline
from .packets import ECG_RATE_HZ, EcgFrame

# True rates lie within 1.6 % of the nominal one, and a stamp that comes back from a jump shows two frames' error.
RATE_SPREAD = 0.04
MEMORY_FRAMES = 50
# Frames are lost whole, so one that is later than this share of its length may follow a loss.
LATE_SHARE = 0.75
# With the lost frame and the held one, this must stay under the 3 s after which a late ECG counts as a gap.
WAIT_S = 1.2
# So many frames that are equally late show a link that has caught up. Without them, it gets this long to do so.
STEADY_FRAMES, MAX_STALL_S = 3, 4.0
CATCHING_UP_S = 0.2
# Stamps that differ by less than this agree.
STAMP_ERROR_S = 0.05
# The least lag may rise this fast, since the two clocks differ.
FLOOR_DRIFT = 0.0005
# Should a stall ever be taken for a loss, the time axis gets no further ahead of the computer's clock.
MAX_LEAD_S = 1.0


class _Arrived(NamedTuple):
    frame: EcgFrame
    arrival_s: float

    @property
    def length(self) -> int:
        return len(self.frame.microvolts)

    @property
    def stamp_s(self) -> float:
        return self.frame.last_sample_ns / 1e9


class _Placed(NamedTuple):
    frame: EcgFrame
    offset_s: float
    """Its stamp, less its time on our axis. This changes only when the stamps jump."""
    samples: int
    """So far, up to its end."""


class _Shortfall(NamedTuple):
    """How much time seems to be missing before a frame."""

    by_stamp_s: float
    by_arrival_s: float

    def rules_out_loss(self, frame_s: float) -> bool:
        return abs(self.by_stamp_s) < frame_s / 2 or self.by_arrival_s < LATE_SHARE * frame_s


class FrameClock:
    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        self._period_s = 1 / ECG_RATE_HZ
        self._steps = 0
        self._samples = self._samples_at_gap = 0
        self._recent: deque[_Placed] = deque(maxlen=MEMORY_FRAMES)
        self._held: list[_Arrived] = []
        self._due_s = self._arrival_s = 0.0
        self._floor_s = 0.0
        """The least lag of a frame's arrival behind its time: that of a link with no backlog."""

    @property
    def rate_hz(self) -> float:
        return 1 / self._period_s

    def add(self, frame: EcgFrame, arrival_s: float) -> list[Input]:
        if self._is_repeat(frame):
            return []
        if not self._timeline.flowing:
            self._recent.clear()
            self._floor_s = np.inf
            return [self._place(_Arrived(frame, arrival_s), arrival_s)]
        self._held.append(_Arrived(frame, arrival_s))
        return self.poll(arrival_s)

    def poll(self, now_s: float) -> list[Input]:
        """Hand over the held frames that can be decided. Call this a few times a second."""
        items: list[Input] = []
        while self._held:
            shortfalls = self._shortfalls()
            span_s = self._held[0].length * self._period_s
            if any(each.rules_out_loss(span_s) for each in shortfalls):
                items.append(self._follow_on(self._held.pop(0)))
                continue
            least_s = min(shortfall.by_arrival_s for shortfall in shortfalls)
            least_late = [at for at, d in enumerate(shortfalls) if d.by_arrival_s < least_s + CATCHING_UP_S]
            # Stamps that have been jumping show neither that there is a loss, nor where in a backlog it lies.
            have_jumped = np.ptp([placed.offset_s for placed in self._recent]) > STAMP_ERROR_S
            wait_s = MAX_STALL_S if have_jumped and len(least_late) < STEADY_FRAMES else WAIT_S
            if now_s - self._held[least_late[0]].arrival_s <= wait_s:
                break
            first = least_late[0] if have_jumped else 0
            items += self._resume(first, _Shortfall(shortfalls[first].by_stamp_s, least_s))
        return items

    def flush(self) -> list[Input]:
        """Wait no longer. This must come before anyone else cuts the timeline."""
        return self.poll(np.inf)

    def _is_repeat(self, frame: EcgFrame) -> bool:
        """A frame that is delivered twice must not be counted twice. Flat ones are alike by nature."""
        return any(
            known.last_sample_ns == frame.last_sample_ns
            and np.array_equal(known.microvolts, frame.microvolts)
            and np.ptp(frame.microvolts) > 0
            for known in [placed.frame for placed in self._recent] + [held.frame for held in self._held]
        )

    def _shortfalls(self) -> list[_Shortfall]:
        """For each held frame. A loss lifts all later stamps, so one at the lowest recent offset rules it out."""
        lowest_s = min(placed.offset_s for placed in self._recent)
        due_s, shortfalls = self._due_s, []
        for held in self._held:
            due_s += held.length * self._period_s
            shortfalls.append(
                _Shortfall(held.stamp_s - lowest_s - due_s, held.arrival_s - self._floor_s - due_s)
            )
        return shortfalls

    def _follow_on(self, arrived: _Arrived) -> Input:
        """The rate is measured from the newest frame whose stamp has the same offset, if there is one."""
        nominal_s = arrived.length / ECG_RATE_HZ
        for earlier in reversed(self._recent):
            due_s = arrived.stamp_s - earlier.offset_s
            if abs((due_s - self._due_s) / nominal_s - 1) < RATE_SPREAD:
                if earlier.samples > self._samples_at_gap:
                    step_s = (arrived.frame.last_sample_ns - earlier.frame.last_sample_ns) / 1e9
                    period_s = step_s / (self._samples + arrived.length - earlier.samples)
                    self._steps += 1
                    self._period_s += (period_s - self._period_s) / min(self._steps, MEMORY_FRAMES)
                return self._place(arrived, due_s)
        return self._place(arrived, self._due_s + arrived.length * self._period_s)

    def _resume(self, first: int, shortfall: _Shortfall) -> list[Input]:
        """Go on from this held frame, after a gap. The stamps give its length, if the arrivals allow that much."""
        arrived = self._held[first]
        span_s = arrived.length * self._period_s
        most_s = math.floor(shortfall.by_arrival_s / span_s + 1 - LATE_SHARE) * span_s  # Whole frames.
        lost_s = shortfall.by_stamp_s if 0 < shortfall.by_stamp_s < most_s + STAMP_ERROR_S else most_s
        due_s = self._due_s + lost_s + sum(held.length for held in self._held[: first + 1]) * self._period_s
        del self._held[: first + 1]
        gap = self._timeline.cut("lost frame" if shortfall.by_stamp_s > 0 else "the strap's clock jumped")
        return [*gap, self._place(arrived, min(due_s, arrived.arrival_s + MAX_LEAD_S))]

    def _place(self, arrived: _Arrived, due_s: float) -> Input:
        opens = not self._timeline.flowing
        chunk = self._timeline.samples(arrived.frame.microvolts, self._period_s, due_s)
        if opens:
            due_s, self._samples_at_gap = self._timeline.end_s, self._samples
        self._samples += arrived.length
        self._recent.append(_Placed(arrived.frame, arrived.stamp_s - due_s, self._samples))
        risen_s = self._floor_s + FLOOR_DRIFT * (arrived.arrival_s - self._arrival_s)
        self._floor_s = min(risen_s, arrived.arrival_s - due_s)
        self._due_s, self._arrival_s = due_s, arrived.arrival_s
        return chunk
