"""The recent pulses, and whether they are clear enough to overrule the heart's own signal."""

import math
import statistics
from collections import deque
from itertools import pairwise

from .evidence import Pulse

TRANSIT_S = 0.6
"""A beat's pulse reaches the finger within this time."""
CLEAR_MMHG = 10.0
# A clear pulse is within this factor of the height of those before it.
HEIGHT_RATIO, COMPARED_PULSES = 2.0, 5
KEPT_PULSES = 256


class ClearPulses:
    def __init__(self, slow_s: float) -> None:
        """`slow_s` is the interval at the limit of bradycardia."""
        self.last_s = -math.inf
        """The newest pulse, clear or not."""
        self.reassuring_s = -math.inf
        """The newest clear one that did not end an interval of bradycardia."""
        self._slow_s = slow_s
        self._heights_mmhg: deque[float] = deque(maxlen=COMPARED_PULSES)
        self._clear_s: deque[float] = deque(maxlen=KEPT_PULSES)

    def add(self, pulse: Pulse) -> None:
        usual_mmhg = statistics.median(self._heights_mmhg or [math.inf])
        if max(usual_mmhg / HEIGHT_RATIO, CLEAR_MMHG) <= pulse.height_mmhg <= usual_mmhg * HEIGHT_RATIO:
            self._clear_s.append(pulse.upstroke_s)
            if not pulse.follows_on or pulse.upstroke_s - self.last_s <= self._slow_s:
                self.reassuring_s = pulse.upstroke_s
        self._heights_mmhg.append(pulse.height_mmhg)
        self.last_s = pulse.upstroke_s

    def longest_stretch_s(self, first_beat_s: float, next_beat_s: float) -> float | None:
        """The longest time without a clear pulse between two beats. None if no pulse shows a beat between them."""
        between_s = [time_s for time_s in self._clear_s if first_beat_s + TRANSIT_S < time_s < next_beat_s]
        if not between_s:
            return None
        own_s = [time_s for time_s in self._clear_s if first_beat_s < time_s <= first_beat_s + TRANSIT_S]
        times_s = [own_s[0] if own_s else first_beat_s, *between_s, next_beat_s]
        return max(later_s - earlier_s for earlier_s, later_s in pairwise(times_s))
