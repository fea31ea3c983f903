"""Where one day ends and the next begins, so that each file by itself gives the beats that were found live.

That is the first moment from the turnover on that lies in a gap, or between two ordinary beats. So no pause is
cut in two. A detector that starts cold can miss its first beats, so in an ECG each moment is tried out first.
In a pulse wave it always misses them, so nothing is gained by waiting. While a moment is tried out, up to about
7 s of input wait in memory.
"""

import bisect
import itertools
import math
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...base.events import Detections, Event
from ...base.heartbeat import LONGEST_PAUSE_S, SILENT_AFTER_S, TIME_S, FoundBeats
from ...base.inputs import Input, end_of
from ...base.signals import EcgChunk, Waveform
from ...front_ends.intake import Intake
from ...monitor.pipeline import Monitor
from .cutting import split_input

LONGEST_DELAY_S = LONGEST_PAUSE_S
"""So long after the turnover, any moment will do."""
TRIAL_S = 4.0
LEAST_TRIAL_BEATS = 3
"""With fewer in the trial, a fresh detector has seen no rhythm, and would not name an asystole that follows."""
SAME_BEAT_S = 0.1
# So long after a beat, the detector has reported it or the strap has sent it.
_REPORTED_S = 1.0

Offer = tuple[Input | None, Sequence[Event]]


class _Beat(NamedTuple):
    time_s: float
    emitted_s: float
    rr_ms: float


def up_to_whole_ms(time_s: float) -> float:
    """Rounds a time in seconds up, since a day's start is stored to the millisecond."""
    return math.ceil(round(time_s * 1000, 3)) / 1000


def first_gap_s(monitor: Monitor, from_s: float) -> float:
    """The first moment from this time on that lies in a gap; infinite if there is none yet."""
    edges = monitor.gap_log.edges
    first = max(bisect.bisect_left(edges, from_s, key=lambda edge: edge.time_s) - 1, 0)
    for before, after in itertools.pairwise(edges[first:]):
        if after.gaps_s > before.gaps_s and after.time_s > from_s:
            return max(before.time_s, from_s)
    return math.inf if monitor.missing_data[1] is None else max(edges[-1].time_s, from_s)


class Seam:
    """Input from the turnover on waits here, for a few seconds at most, until its day is known."""

    def __init__(self, monitor: Monitor, due_s: float) -> None:
        self.earliest_s = due_s
        """All up to here belongs to the old day."""
        self.held: deque[Offer] = deque()
        self._monitor, self._deadline_s = monitor, due_s + LONGEST_DELAY_S
        self._beats: deque[_Beat] = deque()
        self._now_s = 0.0

    def add(self, fed: Input | None, events: Sequence[Event]) -> None:
        self.held.append((fed, events))
        self._now_s = max(self._now_s, end_of(fed) if fed else 0.0)
        for event in events:
            if isinstance(event, Detections):
                self._beats += map(_Beat, *(event[name].tolist() for name in _Beat._fields))

    def take_old(self) -> Iterator[Offer]:
        while self.held and not ((fed := self.held[0][0]) and end_of(fed) > self.earliest_s):
            yield self.held.popleft()

    def find(self) -> float | None:
        """The time at which the day ends, or None while more input is needed.

        The held beats are tried in order. Each that gives no good cut moves `earliest_s` past itself.
        """
        if self._now_s <= self.earliest_s:
            return None
        gap_s = first_gap_s(self._monitor, self.earliest_s)
        waves = [fed for fed, _ in self.held if isinstance(fed, Waveform)]
        is_ecg = bool(waves) and isinstance(waves[-1], EcgChunk)
        while self._beats and self._beats[0].time_s <= gap_s:
            if waves and len(self._beats) == 1:
                break  # A wave is cut between two beats, and the second has not come.
            cut_s = self._after_first_beat() if waves else self._before_first_beat()
            if cut_s is not None:
                if not is_ecg or cut_s >= self._deadline_s:
                    return cut_s
                can_be_tried = self._now_s >= cut_s + TRIAL_S + _REPORTED_S
                if can_be_tried and self._passes_trial(cut_s, waves):
                    return cut_s
                if not can_be_tried and gap_s == math.inf:
                    return None
            self._pass_over(self._beats.popleft().time_s)
        if gap_s < math.inf:
            return max(up_to_whole_ms(gap_s), self.earliest_s)
        self._pass_over(self._now_s - SILENT_AFTER_S - _REPORTED_S)  # Any earlier time lies in a pause.
        return self.earliest_s if self.earliest_s >= self._deadline_s else None

    def _pass_over(self, time_s: float) -> None:
        self.earliest_s = max(self.earliest_s, up_to_whole_ms(time_s))

    def _before_first_beat(self) -> float | None:
        """A cut for a source of intervals: as early as may be, if that lies within an ordinary interval."""
        beat = self._beats[0]
        is_ordinary = beat.rr_ms < 1000 * SILENT_AFTER_S
        return self.earliest_s if is_ordinary and beat.time_s > self.earliest_s else None

    def _after_first_beat(self) -> float | None:
        """A cut for a wave: half-way to the second beat, but not before the detector had decided on the first."""
        first, second = self._beats[0], self._beats[1]
        if not second.rr_ms < 1000 * SILENT_AFTER_S:
            return None
        cut_s = up_to_whole_ms(max((first.time_s + second.time_s) / 2, first.emitted_s))
        return cut_s if self.earliest_s <= cut_s < second.time_s - SAME_BEAT_S else None

    def _passes_trial(self, cut_s: float, waves: Sequence[Waveform]) -> bool:
        """Whether a fresh detector, started at the cut, finds the same first beats as the running one."""
        live_s = [beat.time_s for beat in self._beats if cut_s < beat.time_s <= cut_s + TRIAL_S]
        if len(live_s) < LEAST_TRIAL_BEATS:
            return False
        intake = Intake(self._monitor.config.alarms)
        for wave in waves:
            if isinstance(rest := split_input(wave, cut_s)[1], Waveform):
                intake.feed(rest.part(0, rest.count_until(cut_s + TRIAL_S + _REPORTED_S)).shifted(-cut_s))
        found = (item.rows[:, TIME_S] + cut_s for item in intake.take(False) if isinstance(item, FoundBeats))
        cold_s = [time_s for block in found for time_s in block if time_s < live_s[-1] + SAME_BEAT_S]
        return len(cold_s) == len(live_s) and all(
            abs(cold - live) < SAME_BEAT_S for cold, live in zip(cold_s, live_s, strict=True)
        )
